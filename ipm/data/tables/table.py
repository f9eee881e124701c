"""The one reader of tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import pandas as pd

from ipm.cautions import Caution
from ipm.config.reading import Source
from ipm.data.files.cells import CellGrid, Row, plain_name
from ipm.data.files.grid import data_rows, fill, has_row_names, open_file, skip_titles, squared
from ipm.data.files.selection import chosen_rows
from ipm.data.tables.columns import Column, Kind, Names
from ipm.data.tables.numbers import NumberCell, decimal_mark
from ipm.data.tables.values import NUMERIC, WHOLE, is_blank, read_column
from ipm.data.wording import at_row, counted, listed, quoted
from ipm.errors import InputError


@dataclass(frozen=True, eq=False)
class Table:
    """A checked table, in the order of the file."""

    path: Path
    frame: pd.DataFrame
    """Columns under their canonical names. An optional column that is absent or empty is left out."""
    rows: tuple[int, ...]
    """The row of the file that each row of the frame came from."""
    others: tuple[str, ...]
    """The columns of the frame that were not asked for by name."""
    notes: list[str]
    """What was understood, ignored and skipped, in sentences that name the file."""
    cautions: list[Caution]
    header: tuple[str, ...]
    """Every column name, as the file spells it."""

    def error(self, i: int, problem: str, mend: str = "") -> InputError:
        """An error about row `i` of the frame."""
        return InputError(problem, at_row(self.path, self.rows[i]), mend)


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    others: Kind | Column | None = None,
    unread: Literal["all", "groups"] = "all",
) -> Table:
    """Read a table from delimited text or a workbook, or raise `InputError`.

    Further columns are ignored, with a note, unless `others` gives their kind or a `Column` to use as a
    pattern. They are then kept under their `plain_name` and listed in `Table.others`.
    With `unread="groups"`, a column that is not read draws a caution only if it splits the rows into groups.
    """
    names = Names(source, columns)
    grid, content = open_file(source)
    fill(grid, content, names.is_header)
    index = names.find_header(grid)
    header = grid.rows[index]
    positions = names.locate(grid, header)
    skip_titles(grid, grid.rows[:index], header.width)
    named = any(column.kind == "text" and positions.get(column.name) == 0 for column in columns)
    rows = data_rows(grid, grid.rows[index + 1 :], header.width, named=named)
    if has_row_names(grid, header.cells, rows):
        header = header._replace(cells=["", *header.cells])
        positions = {name: position + 1 for name, position in positions.items()}
    header = header._replace(cells=header.cells[: header.width])
    rows = chosen_rows(grid, header, rows)

    further = _further_columns(grid, header, positions, others) if others else {}
    positions |= {column.name: position for position, column in further.items()}
    rows = squared(grid, rows, header.width, max(positions.values(), default=0) + 1)
    frame = read_columns(grid, header, rows, [*columns, *further.values()], positions)

    note_ignored(grid, header, rows, set(positions.values()))
    notes = grid.report([f"Read {counted(len(rows), 'row')} of {listed(frame.columns, 12)}."])
    kept = tuple(column.name for column in further.values() if column.name in frame)
    numbers = tuple(row.number for row in rows)
    return Table(source.path, frame, numbers, kept, notes, grid.cautions, tuple(header.cells))


def read_columns(
    grid: CellGrid, header: Row, rows: list[Row], columns: Sequence[Column], positions: Mapping[str, int]
) -> pd.DataFrame:
    """The checked values of those columns that have a position."""
    found = []
    for column in columns:
        if (position := positions.get(column.name)) is None:
            continue
        title = header.cells[position]
        cells = [(row, row.cells[position]) for row in rows]
        if not (column.required or column.missing) and all(is_blank(column, cell) for _, cell in cells):
            grid.notes.append(f"Ignored the column {quoted(title)}, which is empty.")
            continue
        if title and plain_name(title) != plain_name(column.name):
            grid.notes.append(f"Took the column {quoted(title)} as {column.name}.")
        found.append((column, title, cells))
    numbers = (
        NumberCell(row, cell, column.kind in WHOLE)
        for column, _, cells in found
        if column.kind in NUMERIC
        for row, cell in cells
    )
    decimal = decimal_mark(grid, numbers)
    values = {column.name: read_column(grid, column, title, cells, decimal) for column, title, cells in found}
    return pd.DataFrame(values, index=pd.RangeIndex(len(rows)))


def note_ignored(grid: CellGrid, header: Row, rows: list[Row], used: set[int]) -> None:
    ignored = [
        quoted(title) if title else f"column {i + 1} (no name)"
        for i, title in enumerate(header.cells)
        if i not in used and (title or any(row.cells[i] for row in rows))
    ]
    if ignored:
        grid.notes.append(f"Ignored: {listed(ignored, 20)}.")


def _further_columns(
    grid: CellGrid, header: Row, positions: Mapping[str, int], others: Kind | Column
) -> dict[int, Column]:
    pattern = others if isinstance(others, Column) else Column("", others)
    further: dict[int, Column] = {}
    taken = set(positions)
    for position, title in enumerate(header.cells):
        name = plain_name(title)
        # R calls its row names X once it has read and written them again, and pandas "Unnamed: 0".
        if not name or position in positions.values() or (position == 0 and title in ("X", "Unnamed: 0")):
            continue
        if name in taken:
            raise grid.error(header, f"two columns are called {quoted(name)}", "Remove or rename one.")
        taken.add(name)
        further[position] = replace(pattern, name=name)
    return further
