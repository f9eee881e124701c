"""Estimates of abundance, each with its error: read from a table, checked for slips, and shown in a figure."""

from ipm.models.shared.surveys.errors import is_census, log_sd
from ipm.models.shared.surveys.points import survey_points
from ipm.models.shared.surveys.reading import SERIES, YEAR, Surveys, read_surveys, refuse_repeats
from ipm.models.shared.surveys.slips import year_slips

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
