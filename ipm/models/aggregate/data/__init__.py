"""From files to checked observations, with the priors that suit them."""

from ipm.models.aggregate.data.description import describe
from ipm.models.aggregate.data.observations import Observations, load, peel_years, settle, truncate

__all__ = ["Observations", "describe", "load", "peel_years", "settle", "truncate"]
