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
    """`years` spans the arrays. Only data up to `last_year` count."""

    years: np.ndarray
    last_year: int
    surveys: pd.DataFrame  # year, estimate, se, excluded
    hunt: pd.DataFrame  # year, reported, complete
    recaptures: Recaptures | None
    notes: list[str]
    cautions: list[Caution]

    @property
    def surveys_used(self) -> np.ndarray:
        return ((self.surveys["year"] <= self.last_year) & ~self.surveys["excluded"]).to_numpy()


class SurveyArrays(NamedTuple):
    """Those that are not excluded. `at` indexes the model's years."""

    at: Array
    estimate: Array
    se: Array
    used: Array


class Hunt(NamedTuple):
    """`counted` is over the model's years; the rest over those of the curve, which start at `curve_at[0]`."""

    counted: Array
    curve_at: Array
    reported: Array
    used: Array
    partial: Array  # (under-reported year, curve year): 1 where the two are the same


class Sources(NamedTuple):
    surveys: SurveyArrays
    hunt: Hunt
    m_array: MArray | None
    survival_estimate: Array | None  # its mean and SE


def as_arrays(config: CibwConfig, data: CibwObservations) -> Sources:
    years = data.years
    estimate = config.data.survival_estimate
    surveys = data.surveys[~data.surveys["excluded"]]
    surveyed = surveys["year"].to_numpy()
    curve_at = np.flatnonzero(np.isin(years, config.model.curve_years))
    known = data.hunt[data.hunt["year"] <= data.last_year].set_index("year")["reported"].reindex(years)
    counted = known.fillna(0).to_numpy(float)
    partial = data.hunt["year"][~data.hunt["complete"]].to_numpy()[:, None] == years[curve_at]
    estimates, errors = surveys[["estimate", "se"]].to_numpy(float).T
    return Sources(
        SurveyArrays(surveyed - years[0], estimates, errors, surveyed <= data.last_year),
        Hunt(counted, curve_at, counted[curve_at], known.notna().to_numpy()[curve_at], partial.astype(float)),
        data.recaptures.m_array() if data.recaptures else None,
        np.array([estimate.mean, estimate.se]) if estimate else None,
    )


def observed_years(config: CibwConfig, data: CibwObservations) -> list[int]:
    """Those of the fitted surveys, so that each peel drops one. Short of two, those of any observation."""
    years = set(data.surveys["year"][data.surveys_used])
    if len(years) < 2:
        years |= set(data.hunt["year"]) & set(config.model.curve_years)
        if data.recaptures:
            years |= set(data.recaptures.histories.years[1:][np.isfinite(data.recaptures.resightings())])
    return sorted(map(int, years))


def truncate(config: CibwConfig, data: CibwObservations, year: int) -> CibwObservations:
    recaptures = data.recaptures and replace(data.recaptures, last_year=year)
    earlier = replace(data, last_year=year, recaptures=recaptures)
    if year <= data.years[0] or (data.surveys_used.any() and not earlier.surveys_used.any()):
        raise InputError(f"no survey is left by {year}", "--peels", "Use fewer peels.")
    return earlier
