"""The animals of one file, as the design understands them, laid on the years of the model."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from ipm.cautions import Caution

# An animal's record in a year is the number of its code, from 1, or one of these.
NOT_MET = 0
NOT_SOUGHT = -1  # nothing would have been recorded, whether the animal was alive or dead
ONLY_DEAD_SOUGHT = -2  # a death would have been recorded if it was found, but nobody looked for the living

UNSETTLED = -1


@dataclass(frozen=True, eq=False)
class Encounters:
    """These are the animals of one file, each from its first release in the years of the model.

    record: (animal, year), what followed that release. It is `NOT_MET` up to and including the release.
    origin: (animal, year), the place in `design.origins` of an animal that is released in a known state or mixture.
        Elsewhere it is `UNSETTLED`.
    effort: (year), the record of an animal that is not met, unless its own history says that it was not sought.
    lost: (animal), whether it was not released after its last sighting.
    first_code: (animal), the code of its first sighting, or "" if that came before the years of the model.
    ids, rows: (animal), its name, and its row in the file at `path`.
    is_m_array: whether each "animal" is one release in an m-array, which is followed only to its next sighting.
    """

    key: str
    record: np.ndarray
    origin: np.ndarray
    effort: np.ndarray
    lost: np.ndarray
    first_code: np.ndarray
    ids: np.ndarray
    rows: np.ndarray
    path: Path
    is_m_array: bool
    notes: list[str]
    cautions: list[Caution]

    @property
    def first(self) -> np.ndarray:
        """Give each animal's year of first release, counted from 0."""
        return (self.origin != UNSETTLED).argmax(axis=1)

    @property
    def is_followed(self) -> np.ndarray:
        """Say by (animal, year) whether the year comes after the animal's first release."""
        return np.arange(len(self.effort)) > self.first[:, None]

    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first animal with each distinct history, and each animal's place among those.

        They are in the order of the file, so that rival designs list the same histories, and can be compared.
        """
        first_code = np.unique(self.first_code, return_inverse=True)[1]
        whole = np.column_stack([self.record, self.origin, self.lost, first_code.astype(np.int16)])
        _, examples, place = np.unique(whole, axis=0, return_index=True, return_inverse=True)
        return np.unique(examples[place.ravel()], return_inverse=True)

    def before(self, stop: int) -> Self:
        """Return the same animals with nothing sought in the year `stop`, counted from 0, or after it."""
        is_later = np.arange(len(self.effort)) >= stop
        return replace(
            self,
            record=np.where(is_later, NOT_SOUGHT, self.record).astype(np.int8),
            effort=np.where(is_later, NOT_SOUGHT, self.effort).astype(np.int8),
            lost=self.lost & ~(self.record[:, is_later] > 0).any(axis=1),
        )
