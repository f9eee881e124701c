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
    """One source, a row per year in order.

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
        when = np.asarray(years, int)
        what = np.asarray(values, float)
        how = np.broadcast_to(np.asarray(effort, float), when.shape)
        order = np.argsort(when)
        return cls(
            when[order], what[order], how[order], np.ones(len(when), bool), (int(when.min()), int(when.max()))
        )

    @property
    def informative(self) -> np.ndarray:
        return self.used & (self.effort > 0)


@dataclass(frozen=True, eq=False)
class SleObservations:
    """`recent_years` have year effects. `last_known` is before the last year only in a retrospective fit."""

    years: np.ndarray
    recent_years: np.ndarray
    last_known: int
    sources: dict[str, SourceSeries]
    environment: pd.DataFrame
    remarks: Remarks

    @property
    def observed_years(self) -> list[int]:
        return sorted(
            {int(year) for series in self.sources.values() for year in series.years[series.informative]}
        )

    @property
    def gaps(self) -> pd.Series:
        """How many years of each covariate are missing."""
        return self.environment.reindex(self.recent_years).isna().sum()

    def covariates(self, config: SleConfig) -> StandardCovariates:
        return standardise(config, self.environment, self.recent_years, self.last_known)
