"""From files to checked observations, with the priors that suit them."""

from ipm.models.aggregate.data.description import describe
from ipm.models.aggregate.data.observations import AggregateObservations, load, peel_years, settle, truncate

__all__ = ["AggregateObservations", "describe", "load", "peel_years", "settle", "truncate"]
