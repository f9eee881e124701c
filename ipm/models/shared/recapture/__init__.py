"""Capture histories: their Cormack–Jolly–Seber likelihood, and how well a model fits them."""

from ipm.models.shared.recapture.m_array import (
    SURVEYED_EVERY_YEAR,
    MArray,
    Recaptures,
    histories_table,
    log_likelihood,
    simulate_histories,
)

__all__ = [
    "SURVEYED_EVERY_YEAR",
    "MArray",
    "Recaptures",
    "histories_table",
    "log_likelihood",
    "simulate_histories",
]
