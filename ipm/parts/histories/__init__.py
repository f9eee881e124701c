"""Capture histories: their Cormack–Jolly–Seber likelihood, and how well a model fits them."""

from ipm.parts.histories.goodness import (
    Finding,
    GoodnessOfFit,
    Sightings,
    goodness_of_fit,
    goodness_table,
)
from ipm.parts.histories.m_array import (
    SURVEYED_EVERY_YEAR,
    MArray,
    Recaptures,
    histories_table,
    log_likelihood,
    resight,
    simulate_histories,
)

__all__ = [
    "SURVEYED_EVERY_YEAR",
    "Finding",
    "GoodnessOfFit",
    "MArray",
    "Recaptures",
    "Sightings",
    "goodness_of_fit",
    "goodness_table",
    "histories_table",
    "log_likelihood",
    "resight",
    "simulate_histories",
]
