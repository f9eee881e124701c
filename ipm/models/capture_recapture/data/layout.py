"""The shape of a study: its occasions, states and animals, and the cells at which each rate exists."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ipm.data import UNITS_IN_A_YEAR
from ipm.models.capture_recapture.config import Structure
from ipm.models.capture_recapture.config.formulas import Formula
from ipm.models.capture_recapture.config.rates import SEEING

GROUP, TSM, TIME, WITHIN, TO = range(5)
"""The axes of a rate's cells. WITHIN is the state or the secondary occasion."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Live and dead encounters have one more time than occasions: the end of the last interval.

    times: calendar years if `in_years`, and otherwise in `time_unit`, which is the unit of survival.
    secondaries: (time), the occasions in each primary.
    factors: by animal, the columns that make its group.
    individual: by animal, its covariates: numbers, or text for a factor.
    """

    structure: Structure
    times: np.ndarray
    in_years: bool
    secondaries: np.ndarray
    states: tuple[str, ...]
    time_covariates: dict[str, np.ndarray]
    factors: pd.DataFrame
    individual: pd.DataFrame
    time_unit: str = "year"

    @property
    def kind(self) -> str:
        return self.structure.kind

    @property
    def occasions(self) -> int:
        return len(self.times) - (self.kind == "live_dead")

    @cached_property
    def elapsed(self) -> np.ndarray:
        """The time from the first occasion to each, in the unit of survival."""
        return (self.times - self.times[0]) * (UNITS_IN_A_YEAR[self.time_unit] if self.in_years else 1)

    @cached_property
    def intervals(self) -> np.ndarray:
        """The lengths of the intervals, in the unit of survival."""
        return np.diff(self.elapsed)

    def formula(self, rate: str) -> Formula:
        """Return a rate's formula. Entry in a robust design is a nuisance, so each group always has its own."""
        formula = self.structure.formula(rate)
        is_nuisance = (self.kind, rate) == ("robust_design", "entry")
        if is_nuisance and len(self.members) > 1 and not {"group", *self.factors} & set(formula.names):
            return formula._replace(terms=(("group",), *formula.terms))
        return formula

    @cached_property
    def labels(self) -> np.ndarray:
        """The times as tables show them: whole numbers if all are."""
        digits = max(4, int(1 - np.log10(np.diff(self.times).min(initial=1))))
        rounded = self.times.round(digits)
        return rounded.astype(int) if (rounded % 1 == 0).all() else rounded

    @cached_property
    def group(self) -> np.ndarray:
        """(animal): the index of its group."""
        if self.factors.columns.empty:
            return np.zeros(len(self.factors), int)
        return self.factors.groupby(list(self.factors), sort=True).ngroup().to_numpy()

    @cached_property
    def members(self) -> np.ndarray:
        """(group): one animal of each."""
        return np.unique(self.group, return_index=True)[1]

    @cached_property
    def group_names(self) -> list[str]:
        return [".".join(self.factors.iloc[animal]) or "all" for animal in self.members]

    def tsm_class(self, first: np.ndarray) -> np.ndarray:
        """(time, animal): the class of time since marking, given each animal's first occasion."""
        since = np.maximum(self.elapsed[:, None] - self.elapsed[first], 0)
        return np.searchsorted(self.structure.tsm_breaks, since + 1e-6) - 1

    def within(self, rate: str) -> tuple[str, list[str]]:
        """The factor that the axis WITHIN stands for, if any, and its levels."""
        if self.kind == "multistate":
            return "state", list(self.states)
        if self.kind == "robust_design" and rate in SEEING:
            return "secondary", [str(number + 1) for number in range(self.secondaries.max())]
        return "", [""]

    def cells(self, rate: str) -> np.ndarray:
        """(group, class, time, within, to): where the rate exists."""
        time, last = np.arange(len(self.times)), self.occasions - 1
        # The soonest after marking, and the last time, at which the rate applies.
        delay, end = {
            "detection": (int(self.kind not in ("popan", "robust_design")), last),
            "recapture": (0, last),
            "entry": (0, last),
            "stay_away": (1, last - 1),
            "fidelity": (0, last - 1),
        }.get(rate, (0, len(self.times) - 2))
        applies = (time[:, None] >= time + delay) & (time[:, None] <= end)
        classes = np.arange(len(self.structure.tsm_breaks))
        exists = (applies & (self.tsm_class(time) == classes[:, None, None])).any(axis=-1)[..., None, None]
        factor, levels = self.within(rate)
        if factor == "secondary":
            secondary = np.arange(len(levels))
            exists = (
                exists
                & ((secondary < self.secondaries[:, None]) & (secondary >= (rate == "recapture")))[..., None]
            )
        destinations = len(self.states) if rate == "transition" else 1
        return np.broadcast_to(exists, (len(self.members), *exists.shape[:2], len(levels), destinations))


def along(axis: int, values: np.ndarray | list[float] | list[bool]) -> np.ndarray:
    """Values laid along one axis of the cells."""
    return np.reshape(values, [-1 if other == axis else 1 for other in range(TO + 1)])
