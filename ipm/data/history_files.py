"""The one reader of capture histories: which layout a file has, and where its animals start."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from pydantic import Field, field_validator

from ipm.config.reading import Source
from ipm.config.schema import DataSection, Year
from ipm.data.cells import HEADER_WITHIN, Grid, Row
from ipm.data.columns import Names
from ipm.data.dates import parse_date
from ipm.data.decoding import decode, read_bytes
from ipm.data.grid import data_rows, has_row_names, read_grid, skip_titles, squared
from ipm.data.histories import Histories, Records, assemble
from ipm.data.history_columns import COLUMNS
from ipm.data.history_long import month_and_day, read_long
from ipm.data.history_strings import read_strings, resembles_history
from ipm.data.history_wide import is_occasion, numbered_columns, read_wide, sighting_code, year_columns
from ipm.data.mark import is_mark, read_mark
from ipm.data.workbook import is_workbook
from ipm.errors import InputError

_LAYOUTS = "Give a column of 0 and 1 for each year, a column ch, or the columns id and year (or date)."


class HistoryData(DataSection):
    """The data keys of a model that reads capture histories."""

    histories: Path | None = Field(
        None, description="Capture histories: a 0/1 table, a ch column, a list of sightings, or a MARK file."
    )
    first_year: Year | None = Field(None, description="The first year of histories that carry no years.")
    year_start: str | None = Field(
        None, description="For dated sightings: the month and day on which a survey year starts, as in 12-01."
    )

    @field_validator("year_start")
    @classmethod
    def _is_a_day(cls, year_start: str | None) -> str | None:
        if year_start is not None:
            month_and_day(year_start)
        return year_start

    def read_histories(self, *, keep_unseen: bool = False) -> Histories:
        if self.histories is None:
            raise InputError("no capture histories are given", "data.histories", "Name their file.")
        source = self.source("histories")
        return read_histories(
            source, first_year=self.first_year, year_start=self.year_start, keep_unseen=keep_unseen
        )


def read_histories(
    source: Source,
    *,
    first_year: int | None = None,
    occasions: int | None = None,
    year_start: str | None = None,
    keep_unseen: bool = False,
) -> Histories:
    """Read capture histories in any layout, or raise `InputError`.

    `occasions` is the number of years, if known. `year_start` ("12-01") groups dates into survey years.
    Animals that were never seen are left out, with a note, unless `keep_unseen`.
    """
    if occasions and not source.options.occasions:
        source = replace(source, options=source.options.model_copy(update={"occasions": occasions}))
    content = read_bytes(source)
    notes: list[str] = []
    if not is_workbook(content) and is_mark(text := decode(content, source, notes), source):
        _refuse_year_start(source, year_start)
        records = read_mark(text, source, notes)
    else:
        records = _read_table(source, first_year, year_start)
    return assemble(records, first_year, occasions or source.options.occasions, keep_unseen)


def _refuse_year_start(source: Source, year_start: str | None) -> None:
    if year_start is not None:
        problem = "data.year_start is set, but the file has no column of dates"
        raise InputError(problem, source.path, "Remove data.year_start, or give the columns id and date.")


def _read_table(source: Source, first_year: int | None, year_start: str | None) -> Records:
    names = Names(source, COLUMNS)
    grid = read_grid(source, partial(_starts_table, names))
    index = _find_header(grid, names)
    header, rows = _without_header(grid) if index is None else _below_header(grid, index)
    positions = names.locate(grid, header, hints=False)
    layout = _layout(names, header.cells, rows[0].cells)
    if layout != "long" or "date" not in positions:
        _refuse_year_start(source, year_start)
    if layout == "long":
        return read_long(grid, header, rows, positions, first_year, year_start)
    return (read_strings if layout == "ch" else read_wide)(grid, header, rows, positions)


def _layout(names: Names, cells: list[str], below: list[str]) -> str | None:
    """The layout that a row announces, if it is a header."""
    found = names.matches(cells)
    if "ch" in found:
        return "ch"
    if (year_columns(cells) or numbered_columns(cells)) and sum(map(is_occasion, below)) > 1:
        return "wide"
    return "long" if "id" in found and ("year" in found or "date" in found) else None


def _starts_table(names: Names, cells: list[str]) -> bool:
    return _layout(names, cells, ["0", "0"]) is not None or _is_animal(cells)


def _is_animal(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return (
        any(sighting_code(cell) or (resembles_history(cell) and " " not in cell) for cell in filled)
        or (len(filled) > 1 and all(map(is_occasion, filled[1:])))
        or (len(filled) == 2 and _time_column(filled[1]) is not None)
    )


def _time_column(cell: str) -> str | None:
    if re.fullmatch(r"(1[7-9]|20)\d\d(\.0)?", cell):
        return "year"
    return "date" if not cell.isdigit() and (parse_date(cell, True) or parse_date(cell, False)) else None


def _is_remark(row: Row) -> bool:
    return row.commented and not re.match(r"#\w", row.cells[0])


def _find_header(grid: Grid, names: Names) -> int | None:
    """The index of the header. A row that could be an animal is one, unless the config says otherwise."""
    if grid.source.options.header is False:
        return None
    top = grid.rows[:HEADER_WITHIN]
    announcing = []
    for index, row in enumerate(top):
        below = next(
            (other for other in grid.rows[index + 1 : index + HEADER_WITHIN] if not _is_remark(other)), row
        )
        fits = grid.delimiter is None or 0 <= len(below.cells) - row.width <= 1
        padded = below.cells + [""] * (grid.delimiter is None) * (row.width - len(below.cells))
        if (fits or not row.commented) and _layout(names, row.cells, padded):
            announcing.append((not row.commented, fits and _is_animal(below.cells), row.width, -index))
    if announcing:
        return -max(announcing)[-1]
    plain = [index for index, row in enumerate(top) if not _is_remark(row)]
    first = next((index for index in plain if _is_animal(top[index].cells)), None)
    above = [i for i in plain if first is not None and i < first and top[i].width >= top[first].width - 1]
    if above and sum(map(bool, top[above[-1]].cells)) > 1 and not top[above[-1]].commented:
        return above[-1]
    return first if grid.source.options.header else None


def _below_header(grid: Grid, index: int) -> tuple[Row, list[Row]]:
    header = grid.rows[index]
    skip_titles(grid, grid.rows[:index], header.width)
    rows = data_rows(grid, grid.rows[index + 1 :], header.width, named=True)
    cells = header.cells[: header.width]
    if has_row_names(grid, header.cells, rows):
        cells = ["", *cells]
    return header._replace(cells=cells), squared(grid, rows, len(cells))


def _without_header(grid: Grid) -> tuple[Row, list[Row]]:
    """The animals' rows, and a header made up to suit them."""
    start = next(
        (i for i, row in enumerate(grid.rows) if not _is_remark(row) and _is_animal(row.cells)), None
    )
    if start is None:
        raise InputError("no capture histories were found", grid.source.path, _LAYOUTS)
    first = grid.rows[start]
    # A row as wide as the animals' rows is one of them, however odd its values.
    while start and (above := grid.rows[start - 1]).width == first.width > 1 and not above.commented:
        start, first = start - 1, above
    skip_titles(grid, grid.rows[:start], first.width + 1)
    rows = data_rows(grid, grid.rows[start:], first.width, named=True)
    width = max(row.width for row in rows)
    if grid.delimiter is not None:
        width = min(width, Counter(len(row.cells) for row in rows).most_common(1)[0][0])
    rows = squared(grid, rows, width)
    margin = next(i for i in range(width) if any(row.cells[i] for row in rows))
    rows = [row._replace(cells=row.cells[margin:]) for row in rows]
    return Row(rows[0].number, _made_up_header(grid, rows)), rows


def _made_up_header(grid: Grid, rows: list[Row]) -> list[str]:
    columns = list(zip(*(row.cells for row in rows[:1000]), strict=True))
    id_column = grid.source.options.id_column
    strings = [
        2 * sum(resembles_history(cell) and not is_occasion(cell) for cell in cells) >= len(cells)
        and 2 * sum(set(cell) <= set("01.'eE+") for cell in cells) >= len(cells)
        for cells in columns[:2]
    ]
    header = [""] * len(columns)
    if len(columns) == 2 and (time := _time_column(columns[1][0])):
        header = ["id", time]
    elif strings[1:] == [True] and id_column is not False and len(columns) <= 3:
        header = ["id", "ch", "freq"][: len(columns)]
    elif len(columns) == 1 or (strings[0] and not id_column and len(columns) == 2):
        header = ["ch", "freq"][: len(columns)]
    elif strings[0] and not id_column and all(set(cell) <= set("01.") for cell in columns[0]):
        raise grid.error(
            rows[0],
            "the first column is ambiguous: it could hold histories or IDs",
            f"For IDs, set {grid.source.setting('id_column')} to true. For histories, add a header with ch.",
        )
    if any(header):
        grid.notes.append(f"The file has no header. Took its columns as {', '.join(header)}.")
    return header
