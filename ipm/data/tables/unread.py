"""Every column of a file is accounted for: it is read, or named in `ignore`, or judged unable to change the answer.

A reader hands over the columns that it did not use, and asks of each whether it holds numbers or splits the rows into
groups. One that does draws a caution that quotes it. The judgement rests on a column's cells as well as its title, so
that a title in another language is no escape. Titles that speak of who, when and where are passed over, so that a
catalogue's photographers and camera settings do not bury the columns that matter.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ipm.data.files.cells import CellGrid, Row, is_missing, label_of, plain_name
from ipm.data.files.selection import chosen_columns, ignored_columns
from ipm.data.tables.dates import is_date
from ipm.data.tables.numbers import parse_number
from ipm.data.vocabulary import (
    KINDS_OF_ANIMAL,
    MAY_COUNT,
    OTHER_GROUPS,
    PLACES,
    QUALITIES,
    REMARKS,
    SESSIONS,
    SHARES,
    STOCKS,
    VERDICTS,
    in_words,
)
from ipm.data.wording import counted, listed, quoted

_VERDICTS = VERDICTS | QUALITIES
_GROUPS = STOCKS | PLACES | SESSIONS | OTHER_GROUPS | _VERDICTS

_ROW_NUMBER_TITLES = ("", "x", "x1", "v1", "1", "unnamed_0", "no", "nr", "obs")
_QUALIFIED_NUMBER = re.compile(r"(?:[~≈<>≤≥]|ca?\.)? ?(?P<number>[-+]?[\d.,' ]*\d%?)(?:[ *+†(±–-].*|[a-z])?")


@dataclass(frozen=True, eq=False)
class UnreadColumn:
    """A column that the reader did not use."""

    position: int
    title: str
    cells: Sequence[str]

    @property
    def name(self) -> str:
        """This is the name by which the config can refer to it."""
        return self.title or f"column {self.position + 1}"

    @cached_property
    def words(self) -> list[str]:
        """These are the words of its title, in lower case. A column with no title has one empty word."""
        return in_words(self.title).split(" ")

    @cached_property
    def labels(self) -> Counter[str]:
        """This counts the rows that have each value. Empty cells are not counted."""
        return Counter(label_of(cell) for cell in self.cells if not is_missing(cell))

    @cached_property
    def numbers(self) -> np.ndarray:
        """This is each row's number, or NaN. It is rough: '<5' and '4 (nets)' count, with either decimal mark."""
        numbers = {cell: _rough_number(cell) for cell in set(self.cells)}
        return np.array([numbers[cell] for cell in self.cells])

    @property
    def is_numeric(self) -> bool:
        """Say whether at least half of the cells that hold anything but a dash are numbers."""
        filled = sum(rows for label, rows in self.labels.items() if any(map(str.isalnum, label)))
        return 2 * np.isfinite(self.numbers).sum() >= filled > 0

    @property
    def is_remark(self) -> bool:
        """Say whether its title speaks of who, when, where or on what authority, as 'Survey date' does."""
        words = [word for word in self.words if word not in ("no", "number", "of", "year", "data")]
        if not words or words[-1] == "days":  # A number of days is effort.
            return False
        last = {words[-1], words[-1].removesuffix("s")}
        if last & MAY_COUNT and len(words) > 1 and self.is_numeric:
            return False
        return bool(last & REMARKS)

    def is_titled(self, words: Collection[str]) -> bool:
        """Return whether its title has any of these words, in the singular or the plural."""
        own = [*self.words, "".join(self.words)]
        return any(word in words or word.removesuffix("s") in words for word in own)


def _rough_number(cell: str) -> float:
    match = _QUALIFIED_NUMBER.fullmatch(cell)
    text = match["number"] if match else cell
    if not cell.isdigit() and is_date(cell):
        return np.nan
    readings = (parse_number(text, "point"), parse_number(text, "comma"))
    return next((number for number in readings if number is not None), np.nan)


def unread_columns(grid: CellGrid, header: Row, rows: list[Row], used: Collection[int]) -> list[UnreadColumn]:
    """Return the columns that are neither among the positions `used`, nor those by which `where` chose the rows.

    One that has no title and no cells is no column.
    """
    accounted_for = {*used, *chosen_columns(grid, header)}
    columns = [
        UnreadColumn(i, title, [row.cells[i] for row in rows])
        for i, title in enumerate(header.cells)
        if i not in accounted_for
    ]
    return [column for column in columns if column.title or any(column.cells)]


def note_unread(grid: CellGrid, columns: list[UnreadColumn]) -> None:
    """List the unread columns in a note, whether or not they matter."""
    if columns:
        names = (quoted(column.title) if column.title else f"{column.name} (no name)" for column in columns)
        grid.notes.append(f"Ignored: {listed(names, 20)}.")


def unaccounted_for(grid: CellGrid, header: Row, columns: list[UnreadColumn]) -> list[UnreadColumn]:
    """Return those of the unread columns that are not named in `ignore`, and are not R's numbers of the rows."""
    ignored = ignored_columns(grid, header)
    return [column for column in columns if column.position not in ignored and not _numbers_rows(column)]


def _numbers_rows(column: UnreadColumn) -> bool:
    """Return whether a column only counts the rows. R and pandas put one first, with gaps if rows were dropped."""
    is_first = column.position == 0 and plain_name(column.title) in _ROW_NUMBER_TITLES
    return is_first and all(map(str.isdecimal, column.cells)) and len(column.labels) == len(column.cells)


def holds_numbers(column: UnreadColumn, *, beside_fractions: bool) -> bool:
    """Return whether a column has numbers that could be the series itself, a part of it, or a correction to it.

    The share of calves or of another kind of animal is none of these, unless the series too is of fractions.
    """
    if not column.is_numeric or column.is_remark:
        return False
    is_share = column.is_titled(SHARES) or "%" in column.title
    if is_share and column.is_titled(KINDS_OF_ANIMAL) and not beside_fractions:
        return False
    return bool(np.nan_to_num(column.numbers).any())


def splits_rows(column: UnreadColumn, titles: Collection[str] | None = None) -> bool:
    """Return whether a column puts the rows into groups, such as stocks, sites or methods.

    It does if its values differ and its title has one of the words `titles`. If none are given, any word for a group
    will do, and so will a column of any title that gives most rows one of a few labels. That suits a yearly table,
    but not a catalogue, which has many such columns.
    """
    filled = column.labels.total()
    if column.is_titled(_VERDICTS) and titles is None:
        return len(column.labels) > 1 or 0 < filled < len(column.cells)
    is_code = column.words[-1] in ("id", "code", "no") and REMARKS.isdisjoint(column.words[:-1])
    if len(column.labels) < 2 or (column.is_remark and not is_code):
        return False
    if titles is None and is_code and filled > len(column.labels):
        return True
    if column.is_titled(_GROUPS if titles is None else titles):
        return is_code or not _is_measurement(column)
    is_labelled = filled > len(column.labels) and filled >= 0.75 * len(column.cells)
    return titles is None and is_labelled and not column.is_numeric and not column.is_remark


def _is_measurement(column: UnreadColumn) -> bool:
    """Return whether a column's numbers measure something. Those that name groups are whole, and recur or are small."""
    if not column.is_numeric:
        return False
    numbers = column.numbers[np.isfinite(column.numbers)]
    recur = len(set(numbers)) < len(numbers)
    return bool((numbers % 1).any()) or not (recur or numbers.max() < 10)


def groups_in_words(columns: Sequence[UnreadColumn]) -> str:
    """Return the start of a caution on columns that split the rows. The first is described, and the rest are named."""
    first, *others = columns
    groups = listed((f"{quoted(label)} ({counted(rows, 'row')})" for label, rows in first.labels.items()), 4)
    also = f" The same goes for {listed(quoted(column.name) for column in others)}." if others else ""
    return f"the column {quoted(first.name)} is not read, so its groups are taken as one: {groups}.{also}"
