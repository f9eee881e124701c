"""What a table's columns should hold, and which header names which."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from ipm.config.reading import Source
from ipm.data.files.cells import HEADER_WITHIN, CellGrid, Row, name_key
from ipm.data.wording import listed, quoted
from ipm.errors import InputError, suggest

Kind = Literal["year", "count", "number", "proportion", "cv", "flag", "text", "choice", "date"]
PERCENT = re.compile(r"%|(?<![a-z])(percent(age)?|pct)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """One column to read.

    Years and counts come as integers, flags as booleans. With `missing`, cells may be empty or NA: years
    and counts then come as floats with NaN, flags as pandas' nullable booleans, and text with None.
    `minimum` and `maximum` are inclusive, and replace the bounds of the kind.
    `choices` lists the words allowed, or maps each spelling to
    the word it stands for; case does not matter.
    Dates that are needed only `to_the_year` may leave it unclear whether day or month comes first.
    """

    name: str
    kind: Kind
    required: bool = True
    missing: bool = False
    unique: bool = False
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    aliases: Sequence[str] = ()
    choices: Sequence[str] | Mapping[str, str] = ()
    to_the_year: bool = False

    def needed(self, **changes: Any) -> Self:
        return replace(self, required=True, **changes)


class Names:
    """Matches header cells to columns: by `data.read.<key>.columns`, else by name, else by alias."""

    def __init__(self, source: Source, columns: Sequence[Column]) -> None:
        self.source = source
        self.columns = columns
        renamed = source.options.columns
        known = [column.name for column in columns]
        for name in renamed.keys() - set(known):
            problem = f"{quoted(name)} is not a column that is read from this file"
            raise InputError(problem, source.setting("columns"), suggest(name, known))
        taken = {name_key(name) for name in renamed.values()}
        self._spellings = {
            column.name: [{name_key(renamed[column.name])}]
            if column.name in renamed
            else [{name_key(column.name)} - taken, set(map(name_key, column.aliases)) - taken]
            for column in columns
        }

    def matches(self, cells: Sequence[str]) -> dict[str, list[int]]:
        """For each column found, the positions of the cells that name it."""
        keys = [name_key(cell) for cell in cells]
        found: dict[str, list[int]] = {}
        for rank in (0, 1):
            claimed = {i for places in found.values() for i in places}
            for column in self.columns:
                spellings = self._spellings[column.name][rank : rank + 1]
                if column.name in found or not spellings:
                    continue
                places = [i for i, key in enumerate(keys) if key and key in spellings[0]]
                if not places and column.kind in ("cv", "proportion"):
                    places = [i for i, c in enumerate(cells) if name_key(PERCENT.sub("", c)) in spellings[0]]
                if places := [i for i in places if i not in claimed]:
                    found[column.name] = places
        return found

    def is_header(self, cells: list[str]) -> bool:
        found = self.matches(cells)
        return bool(found) and all(column.name in found for column in self.columns if column.required)

    def find_header(self, grid: CellGrid) -> int:
        """The index of the row that names the most columns."""

        def merit(index: int) -> tuple[int, bool, int, bool]:
            row = grid.rows[index]
            below = grid.rows[min(index + 1, len(grid.rows) - 1)]
            found = self.matches(row.cells)
            required = sum(column.required and column.name in found for column in self.columns)
            plain = bool(found) and not row.commented
            return required, plain, len(found), len(row.cells) == len(below.cells)

        return max(range(min(len(grid.rows), HEADER_WITHIN)), key=merit)

    def locate(self, grid: CellGrid, header: Row, *, hints: bool = True) -> dict[str, int]:
        """The position of each column that is there. A required or renamed one must be."""
        found = self.matches(header.cells)
        for name, places in found.items():
            if len(places) > 1:
                both = listed(quoted(header.cells[i]) for i in places)
                mend = f"Remove or rename one, or choose in {self.source.setting('columns')}."
                raise grid.error(header, f"more than one column could be '{name}': {both}", mend)
        positions = {name: places[0] for name, places in found.items()}
        spare = [cell for i, cell in enumerate(header.cells) if cell and i not in positions.values()]
        for column in self.columns:
            wanted = self.source.options.columns.get(column.name, column.name)
            if column.name not in found and (column.required or column.name in self.source.options.columns):
                raise grid.error(
                    header,
                    f"there is no column {quoted(wanted)} among {listed(map(quoted, header.cells))}",
                    self._mend(column.name, spare, bool(found)),
                )
            if hints and column.name not in found and (near := _nearest(column.name, spare, 0.8)):
                grid.notes.append(f"There is no column '{column.name}'. {self._rename(column.name, near)}")
        return positions

    def _rename(self, name: str, cell: str) -> str:
        setting = self.source.setting("columns")
        return f"If {quoted(cell)} is that column, rename it or set {setting}.{name} to {quoted(cell)}."

    def _mend(self, name: str, spare: list[str], any_found: bool) -> str:
        if near := _nearest(name, spare, 0.6):
            return self._rename(name, near)
        if any_found:
            return f"Add it, or give the name it has in {self.source.setting('columns')}.{name}."
        required = listed(column.name for column in self.columns if column.required)
        return (
            f"Start the table with a row that names the columns ({required}), "
            f"or give the names they have in {self.source.setting('columns')}."
        )


def _nearest(name: str, cells: list[str], cutoff: float) -> str | None:
    by_key = {name_key(cell)[:100]: cell for cell in cells}
    near = difflib.get_close_matches(name_key(name), by_key, n=1, cutoff=cutoff)
    return by_key[near[0]] if near else None
