"""What a table's columns should hold, and which header names which."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from ipm.config.reading import Source
from ipm.data.files.cells import HEADER_WITHIN, CellGrid, Row, name_key
from ipm.data.files.selection import columns_called
from ipm.data.wording import as_yaml, listed, quoted
from ipm.errors import InputError, suggest

Kind = Literal["year", "count", "number", "proportion", "cv", "flag", "text", "choice", "date"]
NUMERIC = ("year", "count", "number", "proportion", "cv")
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
    `has_own_check` says that the caller looks for values far from the rest, so that the reader need not.
    `named_in` is the option in which the user gave the name, which then matches as the names in `columns` do.
    With `prefers_exact`, a title that is spelt exactly as the name wins over others, so that `N` can be told from `n`.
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
    has_own_check: bool = False
    named_in: str = ""
    prefers_exact: bool = False

    @property
    def is_value(self) -> bool:
        """Say whether it holds what the table is about, such as an estimate, and not its error or its year."""
        return self.required and self.kind in ("count", "number", "proportion")

    def needed(self, **changes: Any) -> Self:
        return replace(self, required=True, **changes)


def value_column(columns: Sequence[Column]) -> Column | None:
    """Return the column of values of a table that needs only that and a year, or None for any other table."""
    needed = [column for column in columns if column.required and column.name != "year"]
    has_year = any(column.name == "year" for column in columns)
    return needed[0] if has_year and len(needed) == 1 and needed[0].is_value else None


class Names:
    """Matches header cells to columns: by `data.read.<key>.columns`, else by name, else by alias.

    A cell that is named in `ignore` matches nothing.
    """

    def __init__(self, source: Source, columns: Sequence[Column]) -> None:
        self.source = source
        self.columns = columns
        renamed = source.options.columns
        known = [column.name for column in columns]
        for name in renamed.keys() - set(known):
            problem = f"{quoted(name)} is not a column that is read from this file"
            raise InputError(problem, source.setting("columns"), suggest(name, known))
        self._renamed = {column.name: column.name for column in columns if column.named_in} | renamed
        both = [title for title in self._renamed.values() if title in source.options.ignore]
        if both:
            problem = f"names {quoted(both[0])}, which is also to be read"
            raise InputError(problem, source.setting("ignore"), "Remove it there.")
        self._spellings = [
            {column.name: {name_key(column.name)} for column in columns},
            {column.name: set(map(name_key, column.aliases)) for column in columns},
        ]

    def matches(self, cells: Sequence[str]) -> dict[str, list[int]]:
        """Return, for each column that is found, the positions of the cells that name it."""
        keys = [name_key(cell) for cell in cells]
        ignored = {i for name in self.source.options.ignore for i in columns_called(name, cells)}
        found: dict[str, list[int]] = {}
        for name, title in self._renamed.items():
            if places := [i for i in columns_called(title, cells) if i not in ignored]:
                found[name] = places
        for spellings in self._spellings:
            claimed = ignored.union(*found.values())
            for column in self.columns:
                if column.name in found or column.name in self._renamed:
                    continue
                wanted = spellings[column.name]
                places = [i for i, key in enumerate(keys) if key and key in wanted]
                if column.prefers_exact and column.name in cells:
                    places = [i for i in places if cells[i] == column.name]
                if not places and column.kind in ("cv", "proportion"):
                    places = [i for i, cell in enumerate(cells) if name_key(PERCENT.sub("", cell)) in wanted]
                if places := [i for i in places if i not in claimed]:
                    found[column.name] = places
        return found

    def is_header(self, cells: list[str]) -> bool:
        found = self.matches(cells)
        return bool(found) and all(column.name in found for column in self.columns if column.required)

    def find_header(self, grid: CellGrid) -> int:
        """Return the index of the row that names the most columns."""

        def merit(index: int) -> tuple[int, bool, int, bool]:
            row = grid.rows[index]
            below = grid.rows[min(index + 1, len(grid.rows) - 1)]
            found = self.matches(row.cells)
            required = sum(column.required and column.name in found for column in self.columns)
            plain = bool(found) and not row.commented
            return required, plain, len(found), len(row.cells) == len(below.cells)

        return max(range(min(len(grid.rows), HEADER_WITHIN)), key=merit)

    def locate(self, grid: CellGrid, header: Row, *, hints: bool = True) -> dict[str, int]:
        """Return the position of each column that is there. A required or renamed one must be."""
        found = self.matches(header.cells)
        for name, places in found.items():
            if len(places) > 1:
                titles = [header.cells[i] for i in places]
                problem = f"more than one column could be '{name}': {listed(map(quoted, titles))}"
                raise grid.error(header, problem, self._choice(name, titles))
        positions = {name: places[0] for name, places in found.items()}
        spare = [cell for i, cell in enumerate(header.cells) if cell and i not in positions.values()]
        spare = [cell for cell in spare if spare.count(cell) == 1 and cell not in self.source.options.ignore]
        for column in self.columns:
            wanted = self._renamed.get(column.name, column.name)
            if column.name not in found and (column.required or column.name in self._renamed):
                raise grid.error(
                    header,
                    f"there is no column {quoted(wanted)} among {listed(map(quoted, header.cells), 20)}",
                    self._mend(column, spare, bool(found)),
                )
            if hints and column.name not in found and (near := _nearest(column.name, spare, 0.8)):
                grid.notes.append(f"There is no column '{column.name}'. {self._rename(column.name, near)}")
        return positions

    def _choice(self, name: str, titles: list[str]) -> str:
        """Advise `columns` only if it can tell the titles apart."""
        if len(set(titles)) < len(titles):
            return "Remove or rename one in the file."
        return f"Set {self.source.setting('columns')}.{name} to {' or '.join(map(as_yaml, titles))}."

    def _rename(self, name: str, cell: str) -> str:
        setting = self.source.setting("columns")
        return f"If {quoted(cell)} is that column, rename it or set {setting}.{name} to {as_yaml(cell)}."

    def _mend(self, column: Column, spare: list[str], any_found: bool) -> str:
        name = column.name
        if column.named_in:
            return f"Correct {self.source.setting(column.named_in)}. {suggest(name, spare)}"
        if near := _nearest(self._renamed.get(name, name), spare, 0.6):
            return self._rename(name, near)
        if not any_found:
            required = listed(column.name for column in self.columns if column.required)
            return (
                f"Start the table with a row that names the columns ({required}), "
                f"or give the names they have in {self.source.setting('columns')}."
            )
        mend = f"Add it, or give the name it has in {self.source.setting('columns')}.{name}."
        if column == value_column(self.columns) and any(other.name == "series" for other in self.columns):
            mend += f" If each series has a column of its own, list them in {self.source.setting('series_columns')}."
        return mend


def _nearest(name: str, cells: list[str], cutoff: float) -> str | None:
    by_key = {name_key(cell)[:100]: cell for cell in cells}
    near = difflib.get_close_matches(name_key(name), by_key, n=1, cutoff=cutoff)
    return by_key[near[0]] if near else None
