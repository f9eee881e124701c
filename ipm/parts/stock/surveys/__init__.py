"""Estimates of abundance, each with its error: read from a table, checked for slips, and shown in a figure."""

from ipm.parts.stock.surveys.errors import is_census, log_sd
from ipm.parts.stock.surveys.points import survey_points
from ipm.parts.stock.surveys.reading import SERIES, YEAR, Surveys, read_surveys, refuse_repeats
from ipm.parts.stock.surveys.slips import year_slips

__all__ = [
    "SERIES",
    "YEAR",
    "Surveys",
    "is_census",
    "log_sd",
    "read_surveys",
    "refuse_repeats",
    "survey_points",
    "year_slips",
]
