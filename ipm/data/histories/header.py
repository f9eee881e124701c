"""Where the header of a table of histories is, and which rows below it are animals or sightings.

The header is optional, and titles, remarks and odd animals all resemble one. So a row is judged by the rows around it,
and by whether it announces a layout.
"""

import re
from collections import Counter, defaultdict

from ipm.data.files.cells import HEADER_WITHIN, CellGrid, Row
from ipm.data.files.grid import data_rows, has_row_names, skip_titles, squared
from ipm.data.files.selection import chosen_rows, ignored_columns
from ipm.data.histories.columns import LAYOUTS
from ipm.data.histories.headerless import made_up_header
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.labels import occasion_labels
from ipm.data.histories.layout import is_animal, is_named_in_config, layout_of
from ipm.data.histories.names import advice_on_names, kind_of_time, kind_of_times, unknown_names
from ipm.data.histories.strings import resembles_history
from ipm.data.histories.wide import is_occasion
from ipm.data.tables.columns import Names
from ipm.data.wording import listed, quoted
from ipm.errors import InputError


def header_and_rows(grid: CellGrid, plan: ReadingPlan, names: Names) -> tuple[Row, list[Row]]:
    """Return the header, made up if the file has none, and the animals' rows, all as wide as it.

    The rows that `where` leaves out are gone, and so are the columns that `ignore` names.
    """
    index = _find_header(grid, names)
    header, rows = _without_header(grid, plan) if index is None else _below_header(grid, index)
    ignored = ignored_columns(grid, header)
    if not ignored:
        return header, rows
    if len(ignored) == len(header.cells):
        raise grid.error(header, "every column is left out", f"Correct {grid.source.setting('ignore')}.")
    titles = listed(quoted(header.cells[i]) for i in sorted(ignored))
    grid.notes.append(f"Left out, as {grid.source.setting('ignore')} asks: {titles}.")
    kept = [i for i in range(len(header.cells)) if i not in ignored]
    header, *rows = (row._replace(cells=[row.cells[i] for i in kept]) for row in [header, *rows])
    return header, rows


def _is_code(cell: str) -> bool:
    return len(cell) == 1 or cell == "NA"


def _recurs(row: Row, others: list[Row]) -> bool:
    """Say whether a row is made of the same states as the others, and so is an animal although it has no 0."""
    others = [other for other in others if other is not row]
    if row.width > 2 and all(map(_is_code, row.cells[1:])):
        titled = not _is_code(row.cells[0]) and row.cells[0].isalpha()
        states = {cell for other in others for cell in other.cells[1:]}
        return not titled and set(row.cells[1:]) <= states | {"NA"}
    characters: dict[int, set[str]] = defaultdict(set)  # of the histories, by their length
    for cell in filter(resembles_history, (cell for other in others for cell in other.cells)):
        characters[len(cell)] |= set(cell)
    return any(len(cell) > 2 and set(cell) <= characters[len(cell)] for cell in row.cells)


def _is_remark(row: Row) -> bool:
    return row.commented and not re.match(r"#\w", row.cells[0])


def _find_header(grid: CellGrid, names: Names) -> int | None:
    """Return the index of the header. A row that could be an animal is one, unless the config says otherwise."""
    if grid.source.options.header is False:
        return None
    top = grid.rows[:HEADER_WITHIN]
    plain = [index for index, row in enumerate(top) if not _is_remark(row)]
    start = _start_of_times(top, plain)
    merits = {}
    for index, row in enumerate(top[:start]):
        below = top[next((other for other in plain if other > index), index)]
        merit = _merit_as_header(grid, names, row, below)
        if merit and not (all(map(_is_code, row.cells)) and _recurs(row, top)):
            merits[index] = merit
        if merit and row.commented and layout_of(names, row.cells, below.cells) == "sightings":
            break  # The rows of a list can look like a header of numbered occasions.
    if merits:
        return max(merits, key=merits.__getitem__)
    if start is not None and (titles := _titles_above(top, plain, start)) is not None:
        return titles
    first = next((index for index in plain if is_animal(top[index].cells)), None)
    if first is not None and first != plain[0]:
        above = plain[plain.index(first) - 1]
        named = _names_columns(top[above], top[first]) and not _recurs(top[above], top)
        if named and sum(map(is_occasion, top[first].cells)) > 1:
            return above
    return first if grid.source.options.header else None


def _start_of_times(top: list[Row], plain: list[int]) -> int | None:
    """Find the row at which a column of years or dates starts. It is data, and no row from there on is the header.

    `plain` has the indices of the rows that are no remarks.
    """
    for place, index in enumerate(plain):
        cells = top[index].cells
        times = [i for i, cell in enumerate(cells) if kind_of_time(cell)]
        if not times:
            continue
        below = [top[other].cells for other in plain[place:]]
        are_columns = [kind_of_times([row[i] for row in below if i < len(row)]) for i in times]
        return index if 2 * sum(map(bool, are_columns)) > len(times) else None
    return None


def _titles_above(top: list[Row], plain: list[int], start: int) -> int | None:
    """Find the row of words that heads a list. Two columns need none, since they can only be an ID and a time."""
    first = top[start]
    if first.quoted:
        first = first._replace(cells=first.cells[1:])  # R's row names have no title.
    above = [i for i in plain if i < start and top[i].width > 2]
    titles = [i for i in above if _names_columns(top[i], top[start]) or _names_columns(top[i], first)]
    return titles[-1] if titles else None


def _merit_as_header(grid: CellGrid, names: Names, row: Row, below: Row) -> tuple[int, ...] | None:
    """Score a row as the header by how it suits the row below, since a title can have a header's words."""
    cells = below.cells + [""] * (0 if grid.delimiter else row.width - len(below.cells))
    layout = layout_of(names, row.cells, cells)
    fits = 0 <= len(cells) - row.width <= 1 and is_animal(cells)
    if row.commented and layout == "sightings":
        has_figures = any(cell[:1].isdigit() for cell in cells) and occasion_labels(cells).kind == "numbers"
        fits = len(cells) == row.width and has_figures and not all(map(is_occasion, cells[1:]))
    elif row.commented and layout not in ("wide", "headed"):
        fits = fits and len(cells) == row.width and sum(map(is_occasion, cells)) < 2
    if (layout is None and not is_named_in_config(names, row.cells)) or (row.commented and not fits):
        return None
    return not row.commented, fits, row.width


def _names_columns(row: Row, animal: Row) -> bool:
    """Say whether a row of unknown words is as wide as the animal's below it, and so is no title."""
    words = sum(any(map(str.isalpha, cell)) for cell in row.cells)
    return words > 1 and animal.width <= row.width <= len(animal.cells)


def _below_header(grid: CellGrid, index: int) -> tuple[Row, list[Row]]:
    header = grid.rows[index]
    skip_titles(grid, grid.rows[:index], header.width)
    rows = data_rows(grid, grid.rows[index + 1 :], header.width, named=True)
    cells = header.cells[: header.width]
    if has_row_names(grid, header.cells, rows):
        cells = ["", *cells]
    # A known animal alone on its row is a sighting whose empty cells were trimmed.
    known = {row.cells[0] for row in rows if len(row.cells) > 1}
    rows = [
        row._replace(cells=row.cells + [""] * (len(cells) - 1))
        if len(row.cells) == 1 and row.cells[0] in known and len(row.cells[0]) > 1
        else row
        for row in rows
    ]
    header = header._replace(cells=cells)
    return header, squared(grid, chosen_rows(grid, header, rows), len(cells))


def _without_header(grid: CellGrid, plan: ReadingPlan) -> tuple[Row, list[Row]]:
    """Return the animals' rows, and a header made up to suit them."""
    start = next((i for i, row in enumerate(grid.rows) if not _is_remark(row) and is_animal(row.cells)), None)
    if start is None:
        raise InputError("no capture histories were found", grid.source.path, LAYOUTS)
    first = grid.rows[start]
    sample = grid.rows[:HEADER_WITHIN] if start < HEADER_WITHIN else []
    sample += grid.rows[start :: 1 + len(grid.rows) // HEADER_WITHIN]
    while start and _same_shape(grid.rows[start - 1], first, sample):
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
    header = made_up_header(grid, plan, rows)
    titled = start > 0 and _names_columns(grid.rows[start - 1], first) and not grid.rows[start - 1].commented
    if (
        titled
        and (set(header) - {"id", "ch", "year", "date"} or not any(header))
        and grid.source.options.header is not False
    ):
        titles = grid.rows[start - 1]._replace(cells=grid.rows[start - 1].cells[margin:width])
        raise unknown_names(grid, titles, advice_on_names(grid, plan, titles, rows))
    rows = chosen_rows(grid, Row(rows[0].number, header), rows)
    return Row(rows[0].number, header), rows


def _same_shape(row: Row, animal: Row, top: list[Row]) -> bool:
    """Say whether a row is shaped like an animal's, which makes it one however odd its values."""
    if row.commented or row.width != animal.width:
        return False
    has_figures = bool(re.search(r"\d", "".join(row.cells)))
    return (has_figures and (row.width > 1 or len(row.cells[0]) == len(animal.cells[0]))) or _recurs(row, top)
