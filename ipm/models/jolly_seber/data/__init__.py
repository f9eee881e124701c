"""From files to a checked catalogue of animals, and the counted births."""

from ipm.models.jolly_seber.data.loading import load, rows, truncate, years
from ipm.models.jolly_seber.data.reading import corrections, describe

__all__ = ["corrections", "describe", "load", "rows", "truncate", "years"]
