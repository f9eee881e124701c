"""What was seen of each animal, in the form that all kinds share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ipm.data import Histories


@dataclass(frozen=True, eq=False)
class CodedHistories:
    """`codes` is (animal, time): 0, the code of a living state, or `living` + 1 for a death since the time before.

    seen, looked: (animal, time, secondary).
    reported: (time), whether deaths in the interval before it were on record.
    lost: (animal), not released after its last sighting.
    rows: (animal), its index in the histories.
    """

    codes: np.ndarray
    living: int
    seen: np.ndarray
    looked: np.ndarray
    reported: np.ndarray
    lost: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, histories: Histories, deaths: bool) -> Self:
        primary, animals = histories.primary, len(histories.seen)
        secondary = np.arange(len(primary)) - np.searchsorted(primary, primary)
        shape = (animals, primary[-1] + 1 + deaths, secondary.max() + 1)
        state, looked = np.zeros(shape, np.int8), np.zeros(shape, bool)
        state[:, primary, secondary], looked[:, primary, secondary] = histories.state, ~histories.missed
        codes, living = state.max(axis=2), len(histories.state_names)
        if deaths:
            codes[:, 1:][histories.dead] = living + 1
        reported = np.full(shape[1], deaths)
        return cls(codes, living, state > 0, looked, reported, histories.lost, np.arange(animals))

    @cached_property
    def first(self) -> np.ndarray:
        """(animal): the time of its first sighting."""
        return (self.codes > 0).argmax(axis=1)

    @cached_property
    def last(self) -> np.ndarray:
        """(animal): the time of its last encounter."""
        return self.codes.shape[1] - 1 - (self.codes[:, ::-1] > 0).argmax(axis=1)

    def until(self, occasions: int) -> Self:
        """As they stood after so many occasions, and the interval that follows them. Later times stay, empty."""
        time = np.arange(self.codes.shape[1])
        held, reported = time < occasions, self.reported & (time <= occasions)
        codes = self.codes * np.where(self.codes > self.living, reported, held)
        seen, looked = self.seen & held[:, None], self.looked & held[:, None]
        lost, kept = self.lost & ~self.codes[:, occasions:].any(axis=1), codes.any(axis=1)
        return type(self)(
            codes[kept], self.living, seen[kept], looked[kept], reported, lost[kept], self.rows[kept]
        )

    @property
    def surveyed(self) -> np.ndarray:
        """(time)."""
        return self.looked.max(axis=(0, 2))

    def seen_again(self, codes: np.ndarray) -> np.ndarray:
        """Known animals seen again alive, by time after the first, in these animals' real or replicate codes."""
        is_later = np.arange(codes.shape[1]) > self.first[:, None]
        return ((codes > 0) & (codes <= self.living) & is_later).sum(axis=0)[1:]
