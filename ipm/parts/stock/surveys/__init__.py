"""Estimates of abundance, each with its error.

They are read from a table (`reading`), with an error that is given as a CV or an SE (`errors`) or as confidence limits
(`limits`). They are then searched for typing mistakes (`slips`), pooled where a year has several (`repeats`), and
shown in figures (`points`). Their own trend (`slope`) and their level are held against those of a model
(`against_model`).
"""

from ipm.parts.stock.surveys.errors import is_census, log_sd
from ipm.parts.stock.surveys.limit_headers import role_of
from ipm.parts.stock.surveys.points import survey_points
from ipm.parts.stock.surveys.reading import SERIES, YEAR, Surveys, read_surveys
from ipm.parts.stock.surveys.repeats import refuse_repeats
from ipm.parts.stock.surveys.slips import year_slips

__all__ = [
    "SERIES",
    "YEAR",
    "Surveys",
    "is_census",
    "log_sd",
    "read_surveys",
    "refuse_repeats",
    "role_of",
    "survey_points",
    "year_slips",
]
