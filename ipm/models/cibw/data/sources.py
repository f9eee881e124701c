"""The checked data, as they stood in any year, and as the arrays that the model takes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.arrays import Array
from ipm.cautions import Caution
from ipm.errors import InputError
from ipm.models.cibw.config import CibwConfig
from ipm.parts.histories import MArray, Recaptures


@dataclass(frozen=True)
class CibwObservations:
    """The checked data. The model runs over `years`, but only data up to `last_year` count.

    That is before the last of `years` only in a retrospective fit.
    """

    years: np.ndarray
    last_year: int
    surveys: pd.DataFrame  # year, estimate, se, excluded
    hunt: pd.DataFrame  # year, reported, complete
    recaptures: Recaptures | None
    notes: list[str]
    cautions: list[Caution]

    @property
    def surveys_used(self) -> np.ndarray:
        """Mark the rows of `surveys` that are fitted: those that are neither excluded nor after `last_year`."""
        return ((self.surveys["year"] <= self.last_year) & ~self.surveys["excluded"]).to_numpy()


class SurveyArrays(NamedTuple):
    """The surveys that are not excluded. `at` indexes the model's years, and `used` is false after `last_year`."""

    at: Array
    estimate: Array
    se: Array
    used: Array


class Hunt(NamedTuple):
    """The reports of the hunt. In the years of the hunt curve, the model estimates how many were killed.

    counted: the reported kills in each of the model's years, or 0 where there is no report.
    curve_at: the indices, among the model's years, of the years of the curve.
    reported, used: the reported kills in each year of the curve, and whether that year has a report to fit.
    partial: (under-reported year, curve year), with 1 where the two are the same year.
    """

    counted: Array
    curve_at: Array
    reported: Array
    used: Array
    partial: Array


class Sources(NamedTuple):
    """All the data, as the arrays that the model takes. The m-array sums up the capture histories."""

    surveys: SurveyArrays
    hunt: Hunt
    m_array: MArray | None
    survival_estimate: Array | None  # its mean and SE


def as_arrays(config: CibwConfig, data: CibwObservations) -> Sources:
    """Lay out the data for the model. Surveys and reports after `last_year` keep their places, but are not used."""
    estimate = config.data.survival_estimate
    return Sources(
        surveys=_survey_arrays(data),
        hunt=_hunt_arrays(config, data),
        m_array=data.recaptures.m_array() if data.recaptures else None,
        survival_estimate=np.array([estimate.mean, estimate.se]) if estimate else None,
    )


def _survey_arrays(data: CibwObservations) -> SurveyArrays:
    surveys = data.surveys[~data.surveys["excluded"]]
    years = surveys["year"].to_numpy()
    estimate, se = surveys[["estimate", "se"]].to_numpy(float).T
    return SurveyArrays(at=years - data.years[0], estimate=estimate, se=se, used=years <= data.last_year)


def _hunt_arrays(config: CibwConfig, data: CibwObservations) -> Hunt:
    hunt = data.hunt
    curve_at = np.flatnonzero(np.isin(data.years, config.model.curve_years))
    known = hunt[hunt["year"] <= data.last_year]
    reports = known.set_index("year")["reported"].reindex(data.years)
    counted = reports.fillna(0).to_numpy(float)
    under_reported_years = hunt["year"][~hunt["complete"]].to_numpy()
    partial = under_reported_years[:, None] == data.years[curve_at]
    return Hunt(
        counted=counted,
        curve_at=curve_at,
        reported=counted[curve_at],
        used=reports.notna().to_numpy()[curve_at],
        partial=partial.astype(float),
    )


def observed_years(config: CibwConfig, data: CibwObservations) -> list[int]:
    """Return the years at which the peels of a retrospective may end.

    They are those of the fitted surveys, so that each peel drops one. With fewer than two surveys, they are those of
    any observation.
    """
    years = set(data.surveys["year"][data.surveys_used])
    if len(years) < 2:
        years |= set(data.hunt["year"]) & set(config.model.curve_years)
        if data.recaptures:
            is_observed = np.isfinite(data.recaptures.resightings())
            years |= set(data.recaptures.histories.years[1:][is_observed])
    return sorted(map(int, years))


def truncate(config: CibwConfig, data: CibwObservations, year: int) -> CibwObservations:
    """Return the data as they stood in a year. Refuse a year that would leave none of the surveys."""
    recaptures = replace(data.recaptures, last_year=year) if data.recaptures else None
    earlier = replace(data, last_year=year, recaptures=recaptures)
    if year <= data.years[0] or (data.surveys_used.any() and not earlier.surveys_used.any()):
        raise InputError(f"no survey is left by {year}", "--peels", "Use fewer peels.")
    return earlier
