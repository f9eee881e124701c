"""Histories cut into stretches and tallied, so that the cost of the likelihood does not grow with the animals.

A sighting that settles an animal's state makes its future independent of its past, so the history is cut there. A
*stretch* runs from one such release to the next, or to a recovery, a loss on capture or the end of the study.

A *cohort* is the stretches that are alike in all but their end: the same release, the same years in which the animal
was not sought, and the same sightings on the way that left its state in doubt. Its *fates* are the year and the code of
the next encounter, or never. A *cell* is one fate of one cohort. Where every sighting settles the state, the cohorts
are the rows of a multistate m-array.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ipm.arrays import Array
from ipm.parts.histories.multievent.design import MarksDesign
from ipm.parts.histories.multievent.encounters import NOT_MET, NOT_SOUGHT, UNSETTLED, Encounters


class Layout(NamedTuple):
    """The layout is what the compiled likelihood depends on, besides the shapes of its arrays.

    start, stop: the years of the model that the marks span, counted from 0 as in a slice.
    doubtful: the codes of the sightings that left some animal's state in doubt.
    """

    design: MarksDesign
    start: int
    stop: int
    doubtful: tuple[str, ...]


class CohortArrays(NamedTuple):
    """These are the data of the likelihood. Their years are those of the layout.

    released: (year, cohort), 1 + the place in `design.origins` in the year of release, and otherwise 0.
    living_sought, dead_sought: (year, cohort or 1), 1 if the next year's record could be a sighting, or a recovery.
    shown: for each doubtful code, (year, cohort), 1 if that is the next year's record.
    counts: (fate, cohort), the number of stretches. Fate t C + c is code c in year t, of C codes. The last is never.
    cells, cell_counts: (cell), the places in the flattened `counts` that have any stretch, and how many each has.
    """

    released: Array
    living_sought: Array
    dead_sought: Array
    shown: tuple[Array, ...]
    counts: Array
    cells: Array
    cell_counts: Array

    def padded(self) -> Self:
        """Return these arrays with empty cells added, up to a power of two.

        Simulated data sets of one design differ in their number of cells. Padded, they share a compiled sampler.
        """
        wanted = 2 ** (len(self.cells) - 1).bit_length()
        added = (0, wanted - len(self.cells))
        return self._replace(cells=np.pad(self.cells, added), cell_counts=np.pad(self.cell_counts, added))


class Stretches(NamedTuple):
    """These say in which cells the animals of one file lie. Animals with the same history are listed once.

    examples, animals: (history), the first animal that has it, and how many have it.
    history, cell: (stretch), whose it is, and where it is tallied.
    """

    examples: np.ndarray
    animals: np.ndarray
    history: np.ndarray
    cell: np.ndarray

    def by_cell(self, cells: int) -> np.ndarray:
        """Count the file's stretches in each of the cells."""
        return np.bincount(self.cell, self.animals[self.history], cells)


@dataclass(frozen=True, eq=False)
class Cohorts:
    """These are the cohorts of all files, and their cells. Years are those of the model, counted from 0.

    origin, start: (cohort), its place in `design.origins` and its year of release.
    record: (cohort, year), the record of its animals until they meet their fate.
    cohort, end, code, count: (cell), its cohort, the year and code of its fate, and its number of stretches. The code
        is `NOT_MET` for the fate never.
    is_alike: whether all cohorts have the same record, which the forward pass then needs only once.
    """

    layout: Layout
    origin: np.ndarray
    start: np.ndarray
    record: np.ndarray
    cohort: np.ndarray
    end: np.ndarray
    code: np.ndarray
    count: np.ndarray
    stretches: dict[str, Stretches]
    is_alike: bool

    def before(self, stop: int) -> Self:
        """Return the same cells with nothing sought in the year `stop` or after it. No array changes its shape."""
        record = self.record.copy()
        record[:, stop:] = NOT_SOUGHT
        return replace(self, record=record, code=np.where(self.end < stop, self.code, NOT_MET))

    def arrays(self) -> CohortArrays:
        """Lay the cohorts out for the forward pass."""
        design, start, stop, doubtful = self.layout
        years = np.arange(start, stop)
        released = np.where(years[:, None] == self.start, self.origin + 1, 0)

        # The pass makes a move after the last year too, in which nothing is recorded.
        following = np.full(released.shape, NOT_SOUGHT)
        following[:-1] = self.record.T[start + 1 : stop]
        shown = tuple((following == design.codes.index(code) + 1).astype(float) for code in doubtful)
        if self.is_alike:
            following = following[:, :1]

        never = len(years) * len(design.codes)
        fate = np.where(self.code == NOT_MET, never, (self.end - start) * len(design.codes) + self.code - 1)
        counts = np.zeros((never + 1, len(self.origin)))
        np.add.at(counts, (fate, self.cohort), self.count)
        return CohortArrays(
            released=released.astype(np.int32),
            living_sought=(following == NOT_MET).astype(float),
            dead_sought=((following != NOT_SOUGHT) & (following <= NOT_MET)).astype(float),
            shown=shown,
            counts=counts,
            cells=np.ravel_multi_index((fate, self.cohort), counts.shape).astype(np.int32),
            cell_counts=self.count.astype(float),
        )


def cut_into_cohorts(design: MarksDesign, files: Sequence[Encounters]) -> Cohorts:
    """Cut every history at the sightings that settle the state, and tally the stretches of all files together."""
    cohorts: dict[tuple[int, int, bytes], int] = {}
    cells: dict[tuple[int, int, int], int] = {}
    stretches = {}
    for file in files:
        examples, history_of = file.distinct()
        pairs = []
        for history, animal in enumerate(examples):
            for origin, start, record, end, code in _stretches_of(design, file, animal):
                cohort = cohorts.setdefault((origin, start, record.tobytes()), len(cohorts))
                pairs.append((history, cells.setdefault((cohort, end, code), len(cells))))
        history, cell = np.array(pairs, int).reshape(-1, 2).T
        stretches[file.key] = Stretches(examples, np.bincount(history_of), history, cell)

    count = sum(file.by_cell(len(cells)) for file in stretches.values())
    origins = np.array([origin for origin, _, _ in cohorts], int)
    starts = np.array([start for _, start, _ in cohorts], int)
    years = len(files[0].effort)
    records = np.frombuffer(b"".join(record for _, _, record in cohorts), np.int8).reshape(-1, years)
    cohort_of_cell, ends, codes = np.array(list(cells), int).reshape(-1, 3).T

    first = int(starts.min(initial=years - 1))
    sought = np.flatnonzero((records != NOT_SOUGHT).any(axis=0))
    doubtful = tuple(design.codes[code - 1] for code in np.unique(records[records > 0]))
    layout = Layout(design, first, int(sought.max(initial=first)) + 1, doubtful)
    is_alike = bool((records[:, first + 1 :] == records[:1, first + 1 :]).all())
    return Cohorts(
        layout, origins, starts, records, cohort_of_cell, ends, codes, np.asarray(count), stretches, is_alike
    )


def _stretches_of(
    design: MarksDesign, file: Encounters, animal: int
) -> list[tuple[int, int, np.ndarray, int, int]]:
    """Cut one history. Each stretch is (origin, year of release, the cohort's record, year of fate, code of fate)."""
    record = file.record[animal]
    origin = file.origin[animal]
    cuts = np.flatnonzero(origin != UNSETTLED).tolist()
    last_met = int(np.flatnonzero(record > 0).max(initial=cuts[0]))
    is_dead = record[last_met] > len(design.seen_codes)
    is_sought_later = (record[last_met + 1 :] != NOT_SOUGHT).any()
    if is_dead or file.lost[animal] or not is_sought_later:
        ends = [*cuts[1:], last_met] if last_met > cuts[-1] else cuts[1:]
    else:
        ends = [*cuts[1:], len(record)]

    stretches = []
    for start, end in zip(cuts, ends, strict=False):
        # Outside the stretch the record is that of the whole file, so that as many stretches as possible share it.
        shared = file.effort.copy()
        shared[start + 1 : end] = record[start + 1 : end]
        code = int(record[end]) if end < len(record) else NOT_MET
        stretches.append((int(origin[start]), start, shared, end, code))
    return stretches
