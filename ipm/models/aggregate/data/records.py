"""The data as arrays over the modelled years, and the form of the model that is fitted to them."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.config import Prior
from ipm.models.aggregate.config import AggregateStructure
from ipm.models.aggregate.likelihood import ObservedSeries, SeriesName
from ipm.parts.stock.surveys import is_census

SURVEYS = SeriesName("surveys", "surveys")

_ANCHOR_MET = 1e-4


class SeriesAndRemovals(NamedTuple):
    """removals: the low and high of each series, (2, year).
    followed: the years in which the floor holds: all but those that a retrospective hides.
    anchor: the index of the anchor year, or 0.
    """

    series: dict[SeriesName, ObservedSeries]
    removals: dict[str, Array]
    followed: Array
    anchor: Array

    @classmethod
    def over(
        cls,
        years: np.ndarray,
        structure: AggregateStructure,
        series: dict[SeriesName, ObservedSeries],
        removals: Arrays,
    ) -> Self:
        anchor = np.argmax(years == structure.anchor_year) if structure.anchored else 0
        return cls(series, removals, np.ones(len(years), bool), np.array(anchor))

    @property
    def length(self) -> int:
        return len(self.followed)

    @property
    def observed(self) -> np.ndarray:
        """The indices of the years with an observation, in order."""
        return np.unique(np.concatenate([np.asarray(s.at)[s.used > 0] for s in self.series.values()]))

    @property
    def has_census(self) -> bool:
        return SURVEYS in self.series and is_census(self.series[SURVEYS].cv).any().item()

    @property
    def has_counts(self) -> bool:
        return any(source.kind == "counts" for source in self.series)

    @property
    def most_removed(self) -> np.ndarray:
        """By year, before losses."""
        return sum((np.asarray(ranges[1]) for ranges in self.removals.values()), np.zeros(self.length))

    def allows(self, form: "AggregateForm", p: Arrays, abundance: Array) -> Array:
        """Whether each (..., year) path stays above the floor, and meets its anchor."""
        is_above = (abundance > form.structure.lowest) | ~self.followed
        above = is_above.sum(axis=-1) == self.length
        return above & meets(abundance[..., self.anchor], p["N_anchor"]) if form.structure.anchored else above


def meets(abundance: Array, target: Array) -> Array:
    return (abundance / target - 1) ** 2 < _ANCHOR_MET**2


class AggregateForm(NamedTuple):
    """priors: those in use, in the order in which they are drawn.
    flat_in_logs: the parameters that are sampled with no proper prior.
    noisy: whether growth varies at random.
    relative: whether nothing says how many animals there are. `N_first` is then fixed at an arbitrary size, and
        only the changes in abundance mean anything.
    """

    structure: AggregateStructure
    priors: tuple[tuple[str, Prior], ...]
    flat_in_logs: tuple[str, ...]
    noisy: bool
    relative: bool = False

    @classmethod
    def of(
        cls, structure: AggregateStructure, priors: Mapping[str, Prior], records: SeriesAndRemovals
    ) -> Self:
        needed = [source.q for source in records.series if source.kind == "counts"]
        needed += [] if structure.has_capacity else ["N_first"]
        noisy = not structure.has_capacity or priors["process_variance"].value != 0
        return cls(
            structure, tuple(priors.items()), tuple(name for name in needed if name not in priors), noisy
        )

    @property
    def stated_priors(self) -> dict[str, Prior]:
        """The priors that a user is told of: all but the arbitrary size of a relative trend."""
        return {name: prior for name, prior in self.priors if not (self.relative and name == "N_first")}
