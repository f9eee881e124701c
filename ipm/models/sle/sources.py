"""The kinds of observation, and a checked set of each."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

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
class Series:
    """One source, a row per year in order.

    values: a number a year; for carcasses, counts by sex and age class.
    effort: a survey's SE, or the total that was classed; 1 where there is no such thing.
    used: false for years hidden from a retrospective fit.
    """

    years: np.ndarray
    values: np.ndarray
    effort: np.ndarray
    used: np.ndarray

    @classmethod
    def of(cls, years: object, values: object, effort: object = 1.0) -> Self:
        when, what = np.asarray(years, int), np.asarray(values, float)
        order = np.argsort(when)
        how = np.broadcast_to(np.asarray(effort, float), when.shape)
        return cls(when[order], what[order], how[order], np.ones(len(when), bool))

    def until(self, year: int) -> Self:
        return replace(self, used=self.used & (self.years <= year))
