"""The shape of a study: its occasions, states and animals, and the cells at which each rate exists.

A cell of a rate is one place in what MARK calls its parameter index matrices: a group, a class of time since marking
(tsm), a time, a state or secondary occasion, and a state moved to.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ipm.data import UNITS_IN_A_YEAR
from ipm.models.capture_recapture.config import Structure
from ipm.models.capture_recapture.config.formulas import Formula
from ipm.models.capture_recapture.config.kinds import KindTraits
from ipm.models.capture_recapture.config.rates import SEEING

GROUP, TSM, TIME, WITHIN, TO = range(5)
"""These are the axes of a rate's cells. WITHIN is the state or the secondary occasion."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A layout holds all that is known of a study besides what was seen.

    times: those of the occasions. They are calendar years if `in_years`, and otherwise in `time_unit`, which is the
        unit of survival. With dead recoveries there is one more, for the end of the last interval.
    secondaries: (time), the number of secondary occasions in each primary.
    states: the names of the living states.
    factors: by animal, the columns that make its group.
    individual: by animal, its covariates, as numbers or as the text of a factor.
    closed_year: the year of a closed population's last survey, if it is known. Its `times` only count the occasions.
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
    closed_year: int | None = None

    def by_occasion(self, year: int | None) -> Self:
        """Return the layout of a closed population of this year, whose time is the number of the occasion."""
        times = np.arange(1.0, len(self.times) + 1)
        return replace(self, times=times, in_years=False, time_unit="year", closed_year=year)

    @property
    def traits(self) -> KindTraits:
        return self.structure.traits

    @property
    def occasions(self) -> int:
        """Count the occasions at which living animals could be seen."""
        return len(self.times) - 1 if self.traits.has_recoveries else len(self.times)

    @cached_property
    def elapsed(self) -> np.ndarray:
        """Return the time from the first occasion to each, in the unit of survival."""
        units = UNITS_IN_A_YEAR[self.time_unit] if self.in_years else 1
        return (self.times - self.times[0]) * units

    @cached_property
    def intervals(self) -> np.ndarray:
        """Return the lengths of the intervals, in the unit of survival."""
        return np.diff(self.elapsed)

    def formula(self, rate: str) -> Formula:
        """Return a rate's formula, as it is fitted.

        Where entry is a nuisance and there are several groups, `group` is added to the formula of entry. A formula
        that already names `group` or any one grouping is left as it is.
        """
        formula = self.structure.formula(rate)
        is_nuisance = rate == "entry" and self.traits.entry_is_nuisance
        names_a_group = bool({"group", *self.factors} & set(formula.names))
        if is_nuisance and len(self.members) > 1 and not names_a_group:
            return formula._replace(terms=(("group",), *formula.terms))
        return formula

    @cached_property
    def labels(self) -> np.ndarray:
        """Return the times as tables show them: as whole numbers if all are, or else with digits enough to differ."""
        shortest = np.diff(self.times).min(initial=1)
        digits = max(4, int(1 - np.log10(shortest)))
        rounded = self.times.round(digits)
        return rounded.astype(int) if (rounded % 1 == 0).all() else rounded

    @property
    def abundance_labels(self) -> np.ndarray:
        """Return the times that have an abundance. A closed population has one, which is its year, or else 1."""
        if self.traits.is_closed:
            return np.array([self.closed_year or 1])
        return self.labels

    @cached_property
    def group(self) -> np.ndarray:
        """Return the index of each animal's group."""
        if self.factors.columns.empty:
            return np.zeros(len(self.factors), int)
        return self.factors.groupby(list(self.factors), sort=True, observed=True).ngroup().to_numpy()

    @cached_property
    def members(self) -> np.ndarray:
        """Return the index of one animal of each group."""
        return np.unique(self.group, return_index=True)[1]

    @cached_property
    def group_names(self) -> list[str]:
        """Name each group by its values, joined with dots. With no grouping, the one group is "all".

        Dots would give the values 1 and 1.1 the same name as 1.1 and 1. Where that happens, bars join them.
        """
        values = [list(self.factors.iloc[animal]) for animal in self.members]
        names = [".".join(own) or "all" for own in values]
        if len(set(names)) < len(names):
            return [" | ".join(own) for own in values]
        return names

    def tsm_class(self, first: np.ndarray) -> np.ndarray:
        """Return the (time, animal) class of time since marking, given each one's first occasion. It is 0 till then."""
        since = np.maximum(self.elapsed[:, None] - self.elapsed[first], 0)
        return np.searchsorted(self.structure.tsm_breaks, since + 1e-6) - 1

    def within(self, rate: str) -> tuple[str, list[str]]:
        """Return the factor that the axis WITHIN stands for in this rate, or "" for none, and its levels."""
        if self.traits.has_states:
            return "state", list(self.states)
        if self.traits.has_secondaries and rate in SEEING:
            return "secondary", [str(number + 1) for number in range(self.secondaries.max())]
        return "", [""]

    def cells(self, rate: str) -> np.ndarray:
        """Say by (group, class, time, within, to) whether the rate exists there."""
        delay, last_time = self._span(rate)
        time = np.arange(len(self.times))[:, None]
        marked_at = np.arange(len(self.times))
        applies = (time >= marked_at + delay) & (time <= last_time)
        classes = np.arange(len(self.structure.tsm_breaks))
        in_class = self.tsm_class(marked_at) == classes[:, None, None]
        exists = (applies & in_class).any(axis=-1)[..., None, None]  # (class, time, 1, 1)

        factor, levels = self.within(rate)
        if factor == "secondary":
            secondary = np.arange(len(levels))
            earliest = 1 if rate == "recapture" else 0
            is_held = (secondary >= earliest) & (secondary < self.secondaries[:, None])
            exists = exists & is_held[..., None]
        destinations = len(self.states) if rate == "transition" else 1
        return np.broadcast_to(exists, (len(self.members), *exists.shape[:2], len(levels), destinations))

    def _span(self, rate: str) -> tuple[int, int]:
        """Return how many occasions after marking a rate first applies, and the index of the last time that it does.

        Detection applies at marking only if first sightings are modelled. An animal is present when it is marked, so
        it can first stay away one interval later. An interval's rate has the time at its start.
        """
        last_occasion = self.occasions - 1
        last_interval = len(self.times) - 2
        spans = {
            "detection": (0 if self.traits.has_abundance else 1, last_occasion),
            "recapture": (0 if self.traits.has_secondaries else 1, last_occasion),
            "entry": (0, last_occasion),
            "stay_away": (1, last_occasion - 1),
            "fidelity": (0, last_occasion - 1),
        }
        return spans.get(rate, (0, last_interval))


def along(axis: int, values: np.ndarray | list[float] | list[bool]) -> np.ndarray:
    """Lay values along one axis of the cells, with length 1 along the others."""
    shape = [1] * (TO + 1)
    shape[axis] = -1
    return np.reshape(values, shape)
