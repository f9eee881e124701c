"""The Cormack–Jolly–Seber likelihood, through the m-array (Jacobson et al., equations 11–12).

Each history is cut at its sightings into releases, each ending in a resighting or in none. Functions take
`survival` by interval and `detection` by year after the first, both (..., years - 1), as NumPy or JAX arrays.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.arrays import Array
from ipm.data import Histories
from ipm.errors import InputError
from ipm.parts.histories.goodness import GoodnessOfFit, Sightings, goodness_of_fit

SURVEYED_EVERY_YEAR = {"read": {"histories": {"empty_years": "none_seen"}}}
"""The `data` settings of simulated histories."""

_IMPOSSIBLE = -500.0  # log probabilities below this come from a rate of exactly 0 or 1
_MOST_CELLS = 2_000_000
_MOST_POINTWISE = 50_000_000


class MArray(NamedTuple):
    """Animals that were looked for in the same years form a group; usually there is one."""

    counts: Array  # (group, release year, next sighting in year + 1, or last column for never)
    looked: Array  # (group, year after the first)


@dataclass(frozen=True)
class Recaptures:
    """Histories as far as `last_year`. Later years stay in the arrays, as years without a survey."""

    histories: Histories
    last_year: int

    @classmethod
    def of(cls, histories: Histories) -> "Recaptures":
        years = len(histories.years)
        if years < 2 or not histories.seen[:, :-1].any():
            raise InputError(
                "no animal is seen before the last year", histories.path, "Survival needs two years."
            )
        if len(np.unique(histories.missed, axis=0)) * years**2 > _MOST_CELLS:
            mend = "Drop the animals with years of their own marked as missed."
            raise InputError("has too many different patterns of missed years", histories.path, mend)
        return cls(histories, int(histories.years[-1]))

    @property
    def notes(self) -> list[str]:
        pooled = self.histories.groups is not None or len(self.histories.covariates.columns) > 0
        return (
            self.histories.notes
            + ["All animals are pooled: groups and covariates are not modelled."] * pooled
        )

    @property
    def seen(self) -> np.ndarray:
        return self.histories.seen & (self.histories.years <= self.last_year)

    @property
    def released(self) -> np.ndarray:
        """Every sighting but a loss on capture."""
        seen = self.histories.seen
        is_last = seen & (np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] == 1)
        return self.seen & ~(is_last & self.histories.lost[:, None])

    def _releases(self) -> tuple[MArray, np.ndarray, np.ndarray]:
        """The m-array, and the animal and flat cell of each release."""
        patterns, group = np.unique(self.histories.missed, axis=0, return_inverse=True)
        count = len(self.histories.years)
        next_sighting = np.where(self.seen, np.arange(count), count)[:, 1:]
        next_sighting = np.minimum.accumulate(next_sighting[:, ::-1], axis=1)[:, ::-1]
        animal, year = np.nonzero(self.released[:, :-1])
        shape = (len(patterns), count - 1, count)
        cell = np.ravel_multi_index((group.ravel()[animal], year, next_sighting[animal, year] - 1), shape)
        counts = np.bincount(cell, minlength=np.prod(shape)).reshape(shape)
        looked = ~patterns & (self.histories.years <= self.last_year)
        return MArray(counts.astype(float), looked[:, 1:].astype(float)), animal, cell

    def m_array(self) -> MArray:
        return self._releases()[0]

    def labels(self) -> list[str]:
        return [f"what followed the sightings of {year}" for year in self.histories.years[:-1]]

    def pointwise(self, survival: np.ndarray, detection: np.ndarray) -> tuple[np.ndarray, str, np.ndarray]:
        """(chain, draw, point) log-likelihoods, with the points' dimension and labels.

        A point is an animal, or a year's releases where that would not fit in memory.
        """
        from scipy.sparse import csr_array

        m_array, point, cell = self._releases()
        lead, years = survival.shape[:-1], self.histories.years
        dim, labels = "animal", np.array(self.histories.ids, dtype=object)
        if len(labels) * np.prod(lead) > _MOST_POINTWISE:
            dim, labels, point = "release_year", years[:-1], np.unravel_index(cell, m_array.counts.shape)[1]
        tally = csr_array((np.ones(len(cell)), (point, cell)), shape=(len(labels), m_array.counts.size))
        rates = [np.reshape(rate, (-1, len(years) - 1)) for rate in (survival, detection)]
        pieces = max(1, len(rates[0]) * m_array.counts.size // _MOST_CELLS)
        parts = [
            (tally @ log_cells(s, p, m_array.looked).reshape(len(s), m_array.counts.size).T).T
            for s, p in zip(*(np.array_split(rate, pieces) for rate in rates), strict=True)
        ]
        return np.concatenate(parts).reshape(*lead, -1), dim, labels

    def resightings(self) -> np.ndarray:
        """Known animals seen again, by year after the first; NaN without a survey."""
        again = (self.seen & (np.cumsum(self.seen, axis=1) > 1)).sum(axis=0)
        return np.where(self.histories.surveyed & (self.histories.years <= self.last_year), again, np.nan)[1:]

    def replicate(self, survival: np.ndarray, detection: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Simulated `resightings`, given the animals first seen and lost in each year."""
        so_far = np.cumsum(self.seen, axis=1)
        gained = (self.seen & (so_far == 1)).sum(axis=0) - (self.seen & ~self.released).sum(axis=0)
        alive, counts = np.zeros(survival.shape[:-1], int), []
        for t in range(survival.shape[-1]):
            known = so_far[:, t] > 0
            looked = 1 - self.histories.missed[known, t + 1].mean() if known.any() else 0.0
            alive = rng.binomial(np.maximum(alive + gained[t], 0), survival[..., t])
            counts.append(rng.binomial(alive, looked * detection[..., t]))
        return np.stack(counts, axis=-1)

    def goodness_of_fit(
        self, survival: np.ndarray, detection: np.ndarray, rng: np.random.Generator
    ) -> GoodnessOfFit:
        """The checks of fit, given posterior draws of the rates. All animals are pooled."""
        years, known = self.histories.years, self.seen.any(axis=1)
        seen, lost = self.seen[known], (self.seen & ~self.released).any(axis=1)[known]
        looked = ~self.histories.missed[known] & (years <= self.last_year)
        draws = np.stack([survival, detection], axis=-2).reshape(-1, 2, len(years) - 1)

        def replicate() -> np.ndarray:
            survives, is_seen = rng.choice(draws)
            return resight(seen.argmax(axis=1), survives, is_seen, rng)

        return goodness_of_fit(Sightings(seen, looked, lost, np.zeros(len(seen), int), years), replicate, rng)


def log_cells(survival: Array, detection: Array, looked: Array) -> Array:
    """The log probability of each cell of the m-array: (..., group, release, next sighting or never)."""
    xp = survival.__array_namespace__()

    def log(x: Array) -> Array:
        return xp.log(xp.maximum(x, 1e-300))

    seen = detection[..., None, :] * looked
    survived = log(survival)[..., None, :]
    unseen = survived + log(1 - seen)
    before = xp.cumsum(unseen, axis=-1) - unseen
    later = np.triu(np.ones((survival.shape[-1],) * 2, bool))
    cells = xp.where(
        later, (before + survived + log(seen))[..., None, :] - before[..., :, None], 2 * _IMPOSSIBLE
    )
    never = log(1 - xp.exp(cells).sum(axis=-1, keepdims=True))
    return xp.concatenate([cells, never], axis=-1)


def log_likelihood(survival: Array, detection: Array, m_array: MArray) -> Array:
    """By year of release, without the multinomial constant: the sum is that of the individual histories."""
    xp = survival.__array_namespace__()
    cells = log_cells(survival, detection, m_array.looked)
    impossible = (cells < _IMPOSSIBLE) & (m_array.counts > 0)
    return xp.where(impossible, -xp.inf, m_array.counts * cells).sum(axis=(-3, -1))


def resight(
    first: np.ndarray, survival: np.ndarray, detection: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(animal, year) sightings of animals first seen in the years `first`. Rates are ([animal,] years - 1)."""
    seen, alive = first[:, None] == np.arange(survival.shape[-1] + 1), first == 0
    for t in range(1, seen.shape[1]):
        alive &= rng.random(len(first)) < survival[..., t - 1]
        seen[:, t] |= alive & (rng.random(len(first)) < detection[..., t - 1])
        alive |= first == t
    return seen


def simulate_histories(
    marked: np.ndarray, survival: np.ndarray, detection: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(animal, year) sightings, given how many animals are first seen in each year."""
    return resight(np.repeat(np.arange(len(marked)), marked), survival, detection, rng)


def histories_table(seen: np.ndarray, years: np.ndarray) -> pd.DataFrame:
    """Simulated sightings in the wide layout."""
    table = pd.DataFrame(seen.astype(int), columns=[f"y{year}" for year in years])
    table.insert(0, "id", [f"sim{i + 1:04d}" for i in range(len(seen))])
    return table
