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

_TARGET_TOLERANCE = 1e-4


class SeriesAndRemovals(NamedTuple):
    """All the data of a fit, as arrays. A year is given by its index among the modelled years, counting from 0.

    series: the surveys, and each index and series of counts.
    removals: the recorded low and high of each series of removals, as (2, year).
    floor_applies: (year,), whether the stock must stay above model.floor. It need not in the years that a
        retrospective hides.
    anchor: the index of the anchor year, or 0 if there is none.
    """

    series: dict[SeriesName, ObservedSeries]
    removals: dict[str, Array]
    floor_applies: Array
    anchor: Array

    @classmethod
    def over(
        cls,
        years: np.ndarray,
        structure: AggregateStructure,
        series: dict[SeriesName, ObservedSeries],
        removals: Arrays,
    ) -> Self:
        """Return the records of these modelled years, with no year hidden."""
        anchor = np.argmax(years == structure.anchor_year) if structure.anchored else 0
        return cls(series, removals, floor_applies=np.ones(len(years), bool), anchor=np.array(anchor))

    @property
    def length(self) -> int:
        """The number of modelled years."""
        return len(self.floor_applies)

    @property
    def observed_at(self) -> np.ndarray:
        """The indices of the years with an observation that is not hidden, in order."""
        by_series = [np.asarray(series.at)[series.used > 0] for series in self.series.values()]
        return np.unique(np.concatenate(by_series))

    @property
    def has_census(self) -> bool:
        return SURVEYS in self.series and is_census(self.series[SURVEYS].cv).any().item()

    @property
    def has_counts(self) -> bool:
        return any(source.kind == "counts" for source in self.series)

    @property
    def most_removed(self) -> np.ndarray:
        """The highest recorded removals of each year, summed over the series. Losses are not included."""
        total = np.zeros(self.length)
        for _, high in self.removals.values():
            total += np.asarray(high)
        return total

    def allows(self, form: "AggregateForm", p: Arrays, abundance: Array) -> Array:
        """Return whether each (..., year) path stays above the floor and, if there is an anchor, meets `N_anchor`."""
        year_is_allowed = (abundance > form.structure.lowest) | ~self.floor_applies
        stays_above = year_is_allowed.sum(axis=-1) == self.length
        if not form.structure.anchored:
            return stays_above
        return stays_above & meets(abundance[..., self.anchor], p["N_anchor"])


def meets(abundance: Array, target: Array) -> Array:
    """Return whether abundance is within 0.01% of its target, as it is when the search for K has succeeded."""
    return (abundance / target - 1) ** 2 < _TARGET_TOLERANCE**2


class AggregateForm(NamedTuple):
    """The model that is fitted, once the data have settled its defaults.

    structure: the section `model` of the config, with the floor that is in force.
    priors: those in use, by name, in the order in which they are drawn.
    flat_in_logs: the parameters that `model.py` samples under a flat prior on their logs. They are the q of each series
        of counts, and a trend's `N_first`, unless the user gives a prior. The flat q of an index is not among them,
        because the likelihood integrates it out.
    noisy: whether growth varies at random. It does in a trend, and with a K unless `process_variance` is fixed at 0.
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
        """Return the form that these priors give, in which any needed parameter that has none is flat in logs."""
        needed = [source.q for source in records.series if source.kind == "counts"]
        if not structure.has_capacity:
            needed.append("N_first")
        flat_in_logs = tuple(name for name in needed if name not in priors)
        noisy = not structure.has_capacity or priors["process_variance"].value != 0
        return cls(structure, tuple(priors.items()), flat_in_logs, noisy)

    @property
    def stated_priors(self) -> dict[str, Prior]:
        """The priors that a user is told of, which are all but the arbitrary size of a relative trend."""
        priors = dict(self.priors)
        if self.relative:
            del priors["N_first"]
        return priors
