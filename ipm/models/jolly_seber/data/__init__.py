"""From files to a checked catalogue of animals, and the counted births.

`loading` is the way in. It builds a `catalogue` from NOAA's file (`noaa`) or from the user's tables (`individuals`),
and reads the `births`. `ageing` and `cohorts` work out how the animals came to have known ages. `records` holds the
result, and `reading` describes it to the user.
"""

from ipm.models.jolly_seber.data.loading import load, rows, truncate, years
from ipm.models.jolly_seber.data.reading import corrections, describe

__all__ = ["corrections", "describe", "load", "rows", "truncate", "years"]
