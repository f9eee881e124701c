"""Statistics of capture histories, each sensitive to one way in which animals break a model's assumptions.

The scores are near standard normal under any Cormack–Jolly–Seber model by occasion and group, whatever its rates.
So fitting a rate for every year cannot absorb them. Arrays here are (occasion, animal).
"""

from functools import cached_property

import numpy as np

LAGS = ("one occasion later", "two occasions later", "three or more occasions later")


class Symptoms:
    """Of one data set, real or replicate. `codes` is 0 for no encounter; those above `living` are deaths."""

    def __init__(
        self, codes: np.ndarray, living: int, looked: np.ndarray, lost: np.ndarray, group: np.ndarray
    ) -> None:
        self.codes, self.looked, self.group = codes, looked, group
        self.seen = seen = (codes > 0) & (codes <= living)
        self.seen_before, self.seen_later = np.zeros_like(seen), np.zeros_like(seen)
        for t in range(1, len(seen)):
            self.seen_before[t] = self.seen_before[t - 1] | seen[t - 1]
            self.seen_later[-t - 1] = self.seen_later[-t] | seen[-t]
        self.released = seen & (self.seen_later | ~lost)

    @cached_property
    def _members(self) -> np.ndarray:
        return (self.group[:, None] == np.arange(self.group.max() + 1)).astype(np.float32)

    def _count(self, animals: np.ndarray) -> np.ndarray:
        """(occasion, group)."""
        return (animals.astype(np.float32) @ self._members).astype(float)

    def _association(self, among: np.ndarray, cause: np.ndarray, effect: np.ndarray) -> float:
        """The Mantel–Haenszel score, over a two-by-two table for each occasion and group."""
        total = np.maximum(self._count(among), 1)
        causes, effects, both = (self._count(among & these) for these in (cause, effect, cause & effect))
        variance = (
            causes * effects * (total - causes) * (total - effects) / total**2 / np.maximum(total - 1, 1)
        )
        return score((both - causes * effects / total).sum(), variance.sum())

    def transience(self) -> float:
        """Whether new animals vanish more often than known ones seen with them (test 3.SR of program U-CARE)."""
        return self._association(self.released, ~self.seen_before, ~self.seen_later)

    def trap_dependence(self) -> float:
        """Whether, of animals known to be alive, those just seen are likelier to be seen next (test 2.CT)."""
        alive = (self.seen | self.seen_before) & self.seen_later & self.looked
        return self._association(alive[:-1] & self.looked[1:], self.seen[:-1], self.seen[1:])

    def heterogeneity(self) -> float:
        """Whether the sightings per animal, between its first and its last, are more scattered than chance."""
        alive = self.seen_before & self.seen_later & self.looked
        share = self._count(alive & self.seen) / np.maximum(self._count(alive), 1)
        expected = share.astype(np.float32)[:, self.group] * alive
        residual, variance = (alive & self.seen) - expected, expected * (1 - expected)
        return score(over_pairs(residual), 2 * over_pairs(variance))

    def m_array(self, codes: int) -> np.ndarray:
        """Counts by (group, occasion of release, its code, fate). The fates are `LAGS` by code, then never."""
        animal, occasion = np.nonzero(self.codes.T)
        code = self.codes[occasion, animal].astype(int) - 1
        lag = np.minimum(np.diff(occasion, append=0), len(LAGS)) - 1
        fate = np.where(np.diff(animal, append=-1) == 0, lag * codes + np.roll(code, -1), len(LAGS) * codes)
        shape = (self.group.max() + 1, len(self.codes), codes, len(LAGS) * codes + 1)
        cell = np.ravel_multi_index((self.group[animal], occasion, code, fate), shape)
        return np.bincount(cell[self.released[occasion, animal]], minlength=np.prod(shape)).reshape(shape)


def by_encounter(m_array: np.ndarray) -> np.ndarray:
    """(group, occasion, code): the animals of an m-array that are met then, one or two occasions after release."""
    codes, fates = m_array.shape[2], m_array.sum(axis=2)
    return np.roll(fates[..., :codes], 1, axis=1) + np.roll(fates[..., codes : 2 * codes], 2, axis=1)


def over_pairs(values: np.ndarray) -> float:
    """The sum of products over each animal's pairs of different occasions."""
    return float((values.sum(axis=0) ** 2 - (values**2).sum(axis=0)).sum(dtype=float))


def score(excess: float, variance: float) -> float:
    """Return an excess in units of its SD, or 0 if it cannot vary."""
    return float(excess / np.sqrt(variance)) if variance > 1e-4 else 0.0


def distance(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The Freeman–Tukey distance of each cell, which empty cells do not upset."""
    return 4 * (np.sqrt(counts) - np.sqrt(expected)) ** 2
