"""Capture histories, and how they are assembled from the records of any layout."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ipm.cautions import Caution
from ipm.data.files.cells import Grid, Row
from ipm.data.limits import LAST_YEAR, check_histories_size
from ipm.data.wording import at_row, counted, listed, rows_named
from ipm.errors import InputError

SEEN, NOT_SEEN, MISSED = "1", "0", "."


@dataclass(frozen=True, eq=False)
class Histories:
    """Who was seen when: one row for each animal, one column for each year."""

    path: Path
    years: NDArray[np.int64]
    """Consecutive. They count from 1 unless `labelled`."""
    labelled: bool
    seen: NDArray[np.bool_]
    missed: NDArray[np.bool_]
    """Where an animal was not looked for: MARK's dot, and the whole of a year with no survey."""
    surveyed: NDArray[np.bool_]
    """By year."""
    ids: tuple[str, ...]
    """Unique. They count from 1 in the order of the file unless `named`."""
    named: bool
    lost: NDArray[np.bool_]
    """By animal: not released after its last capture."""
    groups: tuple[str, ...] | None
    """By animal, if the file has groups."""
    covariates: pd.DataFrame
    """By animal: MARK's covariates as numbers, or a table's further columns as text."""
    rows: NDArray[np.int64]
    """By animal: its (first) row in the file."""
    notes: list[str]
    cautions: list[Caution]

    def error(self, i: int, problem: str, mend: str = "") -> InputError:
        """An error about animal `i`, which it names if the file does."""
        animal = f", animal {self.ids[i]}" if self.named else ""
        return InputError(problem, at_row(self.path, int(self.rows[i])) + animal, mend)


@dataclass
class Records:
    """What a layout hands over: histories of equal length, each for one animal or for several."""

    grid: Grid
    layout: str
    rows: list[Row]
    histories: list[str]
    years: Sequence[int] | None = None
    """The year of each character, in any order and with any gaps."""
    labelled: bool = False
    """Whether `years` are calendar years, and not only the numbers of occasions."""
    ids: Sequence[str] | None = None
    frequencies: Sequence[int] | None = None
    """Negative for losses on capture."""
    groups: Sequence[str] | None = None
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)


def assemble(records: Records, first_year: int | None, keep_unseen: bool) -> Histories:
    grid = records.grid
    path, notes = grid.source.path, grid.notes
    columns, years = _years(records, first_year)
    frequencies = [1] * len(records.rows) if records.frequencies is None else records.frequencies
    check_histories_size(max(sum(map(abs, frequencies)), len(frequencies)), len(years), path)

    codes = np.full((len(records.rows), len(years)), MISSED, dtype="S1")
    codes[:, columns] = np.frombuffer("".join(records.histories).encode(), "S1").reshape(-1, len(columns))
    counts = np.array(frequencies, dtype=np.int64)
    record = np.repeat(np.arange(len(counts)), np.abs(counts))
    ids = _ids(records, record)
    rows = np.array([row.number for row in records.rows])[record]
    seen = (codes == SEEN.encode())[record]
    if not seen.any():
        raise InputError("no animal was ever seen", path, "Mark each sighting with a 1.")
    keep = seen.any(axis=1) | keep_unseen
    if unseen := sorted(set(rows[~seen.any(axis=1)])):
        notes.append(f"Never seen{'' if keep_unseen else ', and left out'}: {rows_named(unseen)}.")
    if (counts == 0).any():
        zero = [row.number for row, count in zip(records.rows, counts, strict=True) if count == 0]
        notes.append(f"Left out, with a frequency of 0: {rows_named(zero)}.")
    record, seen = record[keep], seen[keep]
    missed = (codes == MISSED.encode())[record]
    surveyed = _surveyed(grid, years, seen, missed)

    histories = Histories(
        path=path,
        years=years,
        labelled=records.labelled or first_year is not None,
        seen=seen,
        missed=missed | ~surveyed,
        surveyed=surveyed,
        ids=tuple(name for name, kept in zip(ids, keep, strict=True) if kept),
        named=records.ids is not None,
        lost=(counts < 0)[record],
        groups=None if records.groups is None else tuple(records.groups[i] for i in record),
        covariates=records.covariates.reindex(record).reset_index(drop=True),
        rows=rows[keep],
        notes=notes,
        cautions=grid.cautions,
    )
    notes[:0] = _summary(histories, records.layout)
    return histories


def _years(records: Records, first_year: int | None) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The column of each character of a history, and the year of each column."""
    source = records.grid.source
    occasions = source.options.occasions
    check_histories_size(len(records.rows), len(records.histories[0]), source.path)
    labels = np.array(records.years or range(1, len(records.histories[0]) + 1), dtype=np.int64)
    start, span = int(labels.min()), int(np.ptp(labels)) + 1
    if records.labelled and first_year not in (None, start):
        problem = f"the file starts in {start}, but data.first_year is {first_year}"
        raise InputError(problem, source.path, "Remove data.first_year: this file carries its own years.")
    if occasions not in (None, span):
        mend = f"Correct the file, or {source.setting('occasions')}."
        raise InputError(f"the histories cover {counted(span, 'year')}, not {occasions}", source.path, mend)
    if first_year is None:
        first_year = start if records.labelled else 1
    if first_year + span - 1 > LAST_YEAR:
        raise InputError(
            f"the histories run past the year {LAST_YEAR}", source.path, "Check data.first_year."
        )
    return labels - start, first_year + np.arange(span)


def _ids(records: Records, record: NDArray[np.int64]) -> list[str]:
    if records.ids is None:
        return [str(number) for number in range(1, len(record) + 1)]
    sizes, so_far, taken = Counter(record.tolist()), Counter[int](), set(records.ids)
    ids = []
    for i in record.tolist():
        name = records.ids[i]
        while sizes[i] > 1 and name in taken:
            so_far[i] += 1
            name = f"{records.ids[i]}/{so_far[i]}"
        taken.add(name)
        ids.append(name)
    return ids


def _surveyed(
    grid: Grid, years: NDArray[np.int64], seen: NDArray[np.bool_], missed: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    skipped = np.asarray(missed.all(axis=0))
    empty = ~seen.any(axis=0) & ~skipped
    if skipped.any():
        grid.notes.append(f"No survey in {listed(years[skipped])}.")
    if grid.source.options.empty_years == "none_seen":
        if empty.any():
            grid.notes.append(f"Surveyed, but no animal was seen, in {listed(years[empty])}.")
        return ~skipped
    if empty.any():
        grid.notes.append(
            f"No animal was seen in {listed(years[empty])}, which is taken to mean no survey. "
            f"If there was one, set {grid.source.setting('empty_years')} to none_seen."
        )
    return ~skipped & ~empty


def _summary(histories: Histories, layout: str) -> list[str]:
    animals, span = histories.seen.shape
    period = f"{histories.years[0]} to {histories.years[-1]}"
    lines = [
        f"Read {layout}: {counted(animals, 'animal')} over {counted(span, 'year')} ({period}), "
        f"with {counted(int(histories.seen.sum()), 'sighting')}."
    ]
    if not histories.labelled:
        lines.append("The file carries no years. Set data.first_year to label them.")
    if histories.groups is not None:
        sizes = sorted(Counter(histories.groups).items())
        lines.append(f"Animals by group: {listed(f'{size} in {name}' for name, size in sizes)}.")
    if histories.lost.any():
        lines.append(f"Lost on capture: {counted(int(histories.lost.sum()), 'animal')}.")
    if gaps := int(histories.missed[:, histories.surveyed].sum()):
        lines.append(f"Marked as not looked for in a year with a survey: {counted(gaps, 'animal-year')}.")
    if len(histories.covariates.columns):
        lines.append(f"Covariates, not read as occasions: {listed(histories.covariates.columns)}.")
    return lines
