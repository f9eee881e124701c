"""What was seen of each animal, in the form that all kinds share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ipm.data import Histories


@dataclass(frozen=True, eq=False)
class CodedHistories:
    """These are the histories by primary and secondary occasion. Most kinds have one secondary in each primary.

    codes: (animal, time), 0 for no encounter, the code of a living state, or `living` + 1 for a death since the time
        before.
    living: the number of living states.
    seen, looked: (animal, time, secondary), whether it was seen alive, and whether it was looked for.
    reported: (time), whether deaths in the interval before it were on record.
    lost: (animal), whether it was not released after its last sighting.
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
        """Rearrange a file's histories. With `deaths` there is one more time, for those after the last occasion."""
        animals = len(histories.seen)
        living = len(histories.state_names)
        primary = histories.primary
        first_of_primary = np.searchsorted(primary, primary)  # by survey, the first survey of its primary
        secondary = np.arange(len(primary)) - first_of_primary
        occasions = primary[-1] + 1
        times = occasions + 1 if deaths else occasions
        shape = (animals, times, secondary.max() + 1)

        state = np.zeros(shape, np.int8)
        state[:, primary, secondary] = histories.state
        looked = np.zeros(shape, bool)
        looked[:, primary, secondary] = ~histories.missed
        codes = state.max(axis=2)
        if deaths:
            codes[:, 1:][histories.dead] = living + 1
        reported = np.full(times, deaths)
        return cls(codes, living, state > 0, looked, reported, histories.lost, np.arange(animals))

    @cached_property
    def first(self) -> np.ndarray:
        """Return the time of each animal's first sighting."""
        return (self.codes > 0).argmax(axis=1)

    @cached_property
    def last(self) -> np.ndarray:
        """Return the time of each animal's last encounter."""
        return self.codes.shape[1] - 1 - (self.codes[:, ::-1] > 0).argmax(axis=1)

    def until(self, occasions: int) -> Self:
        """Return the records as they stood after so many occasions and the next interval. Later times stay, empty."""
        time = np.arange(self.codes.shape[1])
        is_held = time < occasions
        reported = self.reported & (time <= occasions)
        is_death = self.codes > self.living
        is_on_record = np.where(is_death, reported, is_held)
        codes = self.codes * is_on_record
        seen = self.seen & is_held[:, None]
        looked = self.looked & is_held[:, None]
        lost = self.lost & ~self.codes[:, occasions:].any(axis=1)
        kept = codes.any(axis=1)
        return type(self)(
            codes[kept], self.living, seen[kept], looked[kept], reported, lost[kept], self.rows[kept]
        )

    @property
    def surveyed(self) -> np.ndarray:
        """Say by time whether any animal was looked for."""
        return self.looked.max(axis=(0, 2))

    def seen_again(self, codes: np.ndarray) -> np.ndarray:
        """Count the known animals seen alive at each time after the first, in their real or replicate `codes`."""
        is_later = np.arange(codes.shape[1]) > self.first[:, None]
        return ((codes > 0) & (codes <= self.living) & is_later).sum(axis=0)[1:]
