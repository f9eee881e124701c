"""The kinds of observation, and a checked set of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipm.models.sle.config import SleConfig
from ipm.models.sle.data.covariates import StandardCovariates, standardise
from ipm.parts.remarks import Remarks

SURVEYS = ("photo_surveys", "visual_surveys")
TALLIES = {"calf_counts": "young", "necropsies": "dystocia", "hunted_grey": "grey"}
"""Sources that count some animals out of a total, with the column that holds those."""

UNITS = {
    "photo_surveys": "Animals",
    "visual_surveys": "Animals",
    "calf_counts": "Calves and yearlings",
    "carcasses": "Carcasses",
    "necropsies": "Deaths from dystocia",
    "grey_proportions": "Proportion grey",
    "hunted_grey": "Grey animals",
    "harvest": "Animals killed",
}
"""Every source, and what its values are."""


@dataclass(frozen=True, eq=False)
class SourceSeries:
    """The observations of one source, with a row for each observed year, in order.

    values: a number a year; for carcasses, counts by (year, sex, age class).
    effort: a survey's SE, or the total that was classed; 1 where there is no such thing.
    used: false for years hidden from a retrospective fit.
    span: the first and last year. JAX takes it as fixed, and so computes no year outside it.
    """

    years: np.ndarray
    values: np.ndarray
    effort: np.ndarray
    used: np.ndarray
    span: tuple[int, int]

    @classmethod
    def of(cls, years: ArrayLike, values: ArrayLike, effort: ArrayLike = 1.0) -> "SourceSeries":
        """Make a series from rows in any order, all of which are used."""
        when = np.asarray(years, int)
        order = np.argsort(when)
        efforts = np.broadcast_to(np.asarray(effort, float), when.shape)
        return cls(
            years=when[order],
            values=np.asarray(values, float)[order],
            effort=efforts[order],
            used=np.ones(len(when), bool),
            span=(int(when.min()), int(when.max())),
        )

    @property
    def informative(self) -> np.ndarray:
        """Mark the rows that the fit learns from: those that are used, and whose effort is not 0."""
        return self.used & (self.effort > 0)


@dataclass(frozen=True, eq=False)
class SleObservations:
    """The checked data.

    years: all the model's years.
    recent_years: those from `model.change_year` on, in which covariates and the natural year effects act.
    last_known: the last year whose data count. It is before the last of `years` only in a retrospective fit.
    sources: the series of each source that has any observation, by its key in `data`.
    environment: the covariates by year, as they were recorded.
    """

    years: np.ndarray
    recent_years: np.ndarray
    last_known: int
    sources: dict[str, SourceSeries]
    environment: pd.DataFrame
    remarks: Remarks

    @property
    def observed_years(self) -> list[int]:
        """Return the years in which any source informs the fit, in order."""
        years: set[int] = set()
        for series in self.sources.values():
            years.update(series.years[series.informative].tolist())
        return sorted(years)

    @property
    def gaps(self) -> pd.Series:
        """Return how many of the recent years each covariate lacks."""
        return self.environment.reindex(self.recent_years).isna().sum()

    def covariates(self, config: SleConfig) -> StandardCovariates:
        return standardise(config, self.environment, self.recent_years, self.last_known)
