"""Which layout a table of capture histories has, as its header and its rows show."""

from typing import Literal

from ipm.data.files.cells import HEADER_WITHIN, CellGrid, Row, is_missing
from ipm.data.files.selection import columns_called
from ipm.data.histories.headed import is_headed
from ipm.data.histories.headerless import time_column
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.labels import occasion_labels
from ipm.data.histories.names import advice_on_names, unknown_names
from ipm.data.histories.strings import resembles_history
from ipm.data.histories.wide import is_binary, is_occasion, mostly_occasions, plain_code
from ipm.data.tables.columns import Names

Layout = Literal["ch", "wide", "headed", "sightings"]


def layout_of_table(grid: CellGrid, plan: ReadingPlan, names: Names, header: Row, rows: list[Row]) -> Layout:
    """Return the layout of a whole table, or refuse one whose header is not understood.

    A list of sightings can have numbered columns, such as Photo1 and Photo2, and a few of 0s and 1s. It is no table of
    histories unless most of its columns could be occasions.
    """
    layout = layout_of(names, header.cells, rows[0].cells)
    is_made_up = header.number == rows[0].number
    if layout not in ("wide", None) or is_made_up or occasion_labels(header.cells).kind != "numbers":
        return layout or "wide"
    columns = zip(*(row.cells for row in rows[:HEADER_WITHIN]), strict=True)
    occasions = sum(mostly_occasions(grid, plan, list(cells)) for cells in columns)
    found = names.matches(header.cells)
    if "id" in found and found.keys() & {"year", "date"}:
        ids = [row.cells[found["id"][0]] for row in rows]
        has_many_others = 2 * len(occasion_labels(header.cells).by_position) <= len(header.cells) - 4
        return "sightings" if has_many_others and len(set(ids)) < 0.9 * len(ids) else "wide"
    advice = advice_on_names(grid, plan, header, rows) if 2 * occasions <= len(header.cells) else ""
    if advice or (layout is None and occasions < 2 and not occasion_labels(header.cells).by_position):
        raise unknown_names(grid, header, advice)
    return "wide"


def layout_of(names: Names, cells: list[str], below: list[str]) -> Layout | None:
    """Return the layout that a row announces, if it is a header."""
    if len(cells) > 3 and set(cells[1:]) <= {"0", "1"}:
        return None  # most rows, told quickly
    if is_headed(cells):
        return "headed"
    found = names.matches(cells)
    if "ch" in found:
        return "ch"
    listed = "id" in found and ("year" in found or "date" in found)
    if listed and names.source.options.columns.keys() & {"year", "date"}:
        return "sightings"
    labels = occasion_labels(cells)
    below = below[1:] if len(below) == len(cells) + 1 and below[-1] else below  # R's row names
    under = [plain_code(below[i]) for i in labels.by_position if i < len(below)]
    codes = [cell for cell in under if len(cell) == 1 or is_missing(cell)]
    if len(codes) > 1 and (len(codes) > 2 or any(codes)):
        return "wide"
    if listed:
        return "sightings"
    return "wide" if labels.kind == "years" and len(labels.by_position) > 2 else None


def starts_table(names: Names, cells: list[str]) -> bool:
    is_header = layout_of(names, cells, ["0"] * len(cells)) is not None or is_named_in_config(names, cells)
    return is_header or is_animal(cells)


def is_named_in_config(names: Names, cells: list[str]) -> bool:
    """Say whether a row has the title of a column that the config names, which makes it a header."""
    options = names.source.options
    titles = [*options.columns.values(), *options.where, *options.ignore]
    return any(cells[i] and not is_binary(cells[i]) for title in titles for i in columns_called(title, cells))


def is_animal(cells: list[str]) -> bool:
    """Say whether a row could be an animal's history, or one of its sightings."""
    filled = [cell for cell in cells if cell]
    times = [time_column(cell) for cell in filled[1:3]]
    return (
        any(is_binary(cell) or (resembles_history(cell) and " " not in cell) for cell in filled)
        or (len(filled) > 1 and all(map(is_occasion, filled[1:])))
        or times in (["year"], ["date"], ["date", None])
    )
