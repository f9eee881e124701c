"""Which layout a table of capture histories has, and where its animals start."""

import re
from collections import Counter

from ipm.data.files.cells import HEADER_WITHIN, Grid, Row
from ipm.data.files.grid import data_rows, has_row_names, skip_titles, squared
from ipm.data.histories.columns import LAYOUTS
from ipm.data.histories.strings import resembles_history
from ipm.data.histories.wide import is_occasion, numbered_columns, sighting_code, year_columns
from ipm.data.tables.columns import Names
from ipm.data.tables.dates import parse_date
from ipm.errors import InputError


def header_and_rows(grid: Grid, names: Names) -> tuple[Row, list[Row]]:
    """The header, made up if the file has none, and the animals' rows, all as wide as it."""
    index = _find_header(grid, names)
    return _without_header(grid) if index is None else _below_header(grid, index)


def layout_of(names: Names, cells: list[str], below: list[str]) -> str | None:
    """The layout that a row announces, if it is a header."""
    if len(cells) > 3 and set(cells[1:]) <= {"0", "1"}:
        return None  # most rows, told quickly
    found = names.matches(cells)
    if "ch" in found:
        return "ch"
    if (year_columns(cells) or numbered_columns(cells)) and sum(map(is_occasion, below)) > 1:
        return "wide"
    if "id" in found and ("year" in found or "date" in found):
        return "long"
    return "wide" if len(year_columns(cells)) > 2 else None


def starts_table(names: Names, cells: list[str]) -> bool:
    return _is_animal(cells) or layout_of(names, cells, ["0", "0"]) is not None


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
    plain = [index for index, row in enumerate(top) if not _is_remark(row)]
    merits = {}
    for index, row in enumerate(top):
        below = top[next((other for other in plain if other > index), index)]
        if merit := _merit_as_header(grid, names, row, below):
            merits[index] = merit
    if merits:
        return max(merits, key=merits.__getitem__)
    first = next((index for index in plain if _is_animal(top[index].cells)), None)
    if first is not None and first != plain[0]:
        above = plain[plain.index(first) - 1]
        if _names_columns(top[above], top[first]) and sum(map(is_occasion, top[first].cells)) > 1:
            return above
    return first if grid.source.options.header else None


def _merit_as_header(grid: Grid, names: Names, row: Row, below: Row) -> tuple[int, ...] | None:
    """A title can hold the words of a header, so the row that best suits the one below it wins."""
    cells = below.cells + [""] * (0 if grid.delimiter else row.width - len(below.cells))
    layout = layout_of(names, row.cells, cells)
    fits = 0 <= len(cells) - row.width <= 1 and _is_animal(cells)
    if row.commented and layout != "wide":
        fits = fits and len(cells) == row.width and sum(map(is_occasion, cells)) < 2
    if layout is None or (row.commented and not fits):
        return None
    return not row.commented, fits, row.width


def _names_columns(row: Row, animal: Row) -> bool:
    """Whether a row of unknown words is as wide as the animal's below it, and so is no title."""
    words = sum(any(map(str.isalpha, cell)) for cell in row.cells)
    return words > 1 and animal.width <= row.width <= len(animal.cells)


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
        raise InputError("no capture histories were found", grid.source.path, LAYOUTS)
    first = grid.rows[start]
    while start and _same_shape(grid.rows[start - 1], first):
        start -= 1
    skip_titles(grid, grid.rows[:start], first.width + 1)
    rows = data_rows(grid, grid.rows[start:], first.width, named=True)
    width = max(row.width for row in rows)
    if grid.delimiter is not None:
        width = min(width, Counter(len(row.cells) for row in rows).most_common(1)[0][0])
    rows = squared(grid, rows, width)
    margin = next(i for i in range(width) if any(row.cells[i] for row in rows))
    if margin or len(first.cells) > width:
        grid.notes.append(
            "Ignored empty columns at the edge. If one is a year with no survey, fill it with NA."
        )
    rows = [row._replace(cells=row.cells[margin:]) for row in rows]
    header = _made_up_header(grid, rows)
    titled = start > 0 and _names_columns(grid.rows[start - 1], first) and not grid.rows[start - 1].commented
    if titled and ("freq" in header or not any(header)) and grid.source.options.header is not False:
        mend = f"{LAYOUTS} Other names can be given in {grid.source.setting('columns')}."
        raise grid.error(grid.rows[start - 1], "the names of the columns are not understood", mend)
    return Row(rows[0].number, header), rows


def _same_shape(row: Row, animal: Row) -> bool:
    """A row shaped like an animal's is an animal, however odd its values."""
    if row.commented or row.width != animal.width or not re.search(r"\d", "".join(row.cells)):
        return False
    return row.width > 1 or len(row.cells[0]) == len(animal.cells[0])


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
        grid.notes.append(f"Found no header that is known, and took the columns as {', '.join(header)}.")
    return header
