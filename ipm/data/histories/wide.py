"""Histories as a table, with one column for each occasion."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from ipm.data.files.cells import CellGrid, Row, is_missing, name_key
from ipm.data.files.selection import chosen_columns
from ipm.data.histories.columns import (
    LAYOUTS,
    TRAITS,
    are_row_numbers,
    named_traits,
    with_animal_columns,
)
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.labels import occasion_labels, short_occasions
from ipm.data.histories.live_dead import live_and_dead_pairs
from ipm.data.histories.mends import WITH_DEATHS, tried
from ipm.data.histories.records import MISSED, NOT_SEEN, FileHistories, state_names
from ipm.data.histories.titles import schedule_of_titles
from ipm.data.limits import check_histories_size
from ipm.data.tables.numbers import parse_number
from ipm.data.wording import listed, quoted

MADE_UP_TITLE = re.compile(r"(covariate|freq)_\d+")
"""A table with no header is given such titles for the columns beside its occasions."""

_COUNT_ABOVE_0 = re.compile(r"0*[1-9][0-9]*([.,]0+)?")
_MARK = re.compile(r"(\d)(?:[.,]0+)?(?:e\+0+)?", re.IGNORECASE | re.ASCII)


@lru_cache(maxsize=256)
def plain_code(cell: str) -> str:
    """Return a cell's code as it would be typed by hand: 1.0 and TRUE are 1."""
    cell = unicodedata.normalize("NFKC", cell)
    match = _MARK.fullmatch(cell)
    return match[1] if match else {"true": "1", "false": "0"}.get(cell.lower(), str(cell))


def is_binary(cell: str) -> bool:
    return plain_code(cell) in ("0", "1")


def is_occasion(cell: str) -> bool:
    return is_binary(cell) or is_missing(cell)


def read_wide(
    grid: CellGrid, plan: ReadingPlan, header: Row, rows: list[Row], positions: Mapping[str, int]
) -> FileHistories:
    """Read a table with a column for each occasion. A header that was made up leaves those without a title."""
    made_up = {i for i, title in enumerate(header.cells) if MADE_UP_TITLE.fullmatch(title)}
    taken = {*positions.values(), *named_traits(plan, header).values(), *made_up}
    titles = ["" if i in taken else title for i, title in enumerate(header.cells)]
    labels = occasion_labels([title or "id" for title in titles] if "id" in positions else titles)
    calendar = labels.kind != "numbers"
    if calendar and positions.get("year") == 0 and "id" not in positions:
        mend = "Transpose the table, so that each animal has a row and each year a column."
        raise grid.error(header, "the years seem to run down the first column", mend)
    taken |= chosen_columns(grid, header)
    columns = list(labels.by_position) or _unlabelled(grid, plan, titles, rows, taken)
    pairs = live_and_dead_pairs(titles)
    if pairs:
        columns = [i for pair in pairs for i in (pair.live, pair.dead)]
    if pairs and not plan.design.deaths:
        problem = (
            f"the columns {listed(quoted(titles[i]) for i in columns[:2])} look like live and dead encounters"
        )
        mend = f"Keep the live ones alone, or name the others in {grid.source.setting('ignore')}."
        raise grid.error(header, problem, mend + tried(grid, plan, WITH_DEATHS))
    if not calendar and "id" not in positions and columns[:1] == [0] and _first_holds_ids(grid, plan, rows):
        columns.pop(0)
        positions = {**positions, "id": 0}
        grid.notes.append("Took the first column as the animals' IDs.")
    if len(columns) < 2:
        raise grid.error(header, "no capture histories were found", LAYOUTS)
    if labels.by_position:
        _refuse_misnamed(grid, header, rows, columns, taken | set(positions.values()))
    elif any(titles[i] for i in columns):
        grid.notes.append(f"Took as successive occasions: {listed((titles[i] for i in columns), 50)}.")
    records = read_occasions(grid, plan, header, rows, columns, [f"x{pair.figures}" for pair in pairs])
    return with_animal_columns(grid, plan, records, header, positions, columns)


def read_occasions(
    grid: CellGrid,
    plan: ReadingPlan,
    header: Row,
    rows: list[Row],
    columns: list[int],
    paired: Sequence[str] = (),
) -> FileHistories:
    """Read the histories in these columns, and place them in time if all their titles say when.

    `paired` has a title for each occasion, if its live and dead columns were found by theirs.
    """
    check_histories_size(len(rows), len(columns), grid.source.path)
    titles = [header.cells[i] for i in columns]
    live = list(paired) or (titles[::2] if plan.design.deaths else titles)
    labels = occasion_labels([*live, "id"])
    numbers_places = labels.kind == "numbers" and plan.design.deaths and not paired  # as V1, V3, V5 do
    schedule = None
    if len(labels.by_position) == len(live) and not numbers_places:
        schedule = schedule_of_titles(grid, plan, header._replace(cells=live), labels)
    codes, states = _codes(grid, plan, header, rows, columns)
    if grid.source.options.cells:
        _refuse_total(grid, rows, columns)
    held = "counts of sightings" if grid.source.options.cells else "0 and 1" if states == ("1",) else "states"
    layout = f"a table of {held} {'with' if any(titles) else 'without'} a header"
    return FileHistories(layout, rows, codes, states, schedule, not_years=short_occasions(titles))


def _unlabelled(
    grid: CellGrid, plan: ReadingPlan, titles: list[str], rows: list[Row], taken: set[int]
) -> list[int]:
    free = [i for i, title in enumerate(titles) if i not in taken and name_key(title) not in TRAITS]
    if not any(titles[i] for i in free):
        return free
    return [i for i in free if titles[i] and mostly_occasions(grid, plan, [row.cells[i] for row in rows])]


def mostly_occasions(grid: CellGrid, plan: ReadingPlan, cells: list[str]) -> bool:
    """Say whether at least half of a column's cells could be those of an occasion."""
    states = plan.design.states
    if states == () and "0" in cells:
        states = tuple(cell for cell in set(cells) if len(cell) == 1)
    if grid.source.options.cells and cells.count("0") > 1:
        return True
    return 2 * sum(is_occasion(cell) or cell in (states or ()) for cell in cells) >= len(cells)


def _first_holds_ids(grid: CellGrid, plan: ReadingPlan, rows: list[Row]) -> bool:
    if grid.source.options.id_column is not None:
        return grid.source.options.id_column
    cells = [row.cells[0] for row in rows]
    recurs = "0" in cells or set(cells) <= {cell for row in rows for cell in row.cells[1:]}
    if len(cells) > 3 and recurs and len(set(cells)) <= len(cells) / 2:
        return False  # states
    return not mostly_occasions(grid, plan, cells) or cells in (
        ["1", "2"],
        ["0", "1", "2"],
        ["0", "1", "2", "3"],
    )


def _refuse_misnamed(
    grid: CellGrid, header: Row, rows: list[Row], columns: list[int], taken: set[int]
) -> None:
    for i, title in enumerate(header.cells):
        if (
            i in columns
            or i in taken
            or name_key(title) in TRAITS
            or (i == 0 and are_row_numbers(header, rows))
        ):
            continue
        is_word = title[:1].isalpha() and not is_missing(title) and len(re.findall(r"\d", title)) < 2
        suspect = min(columns) < i < max(columns) or not is_word
        cells = {row.cells[i] for row in rows}
        alike = "0" in cells and cells <= {row.cells[j] for row in rows[:1000] for j in columns}
        if suspect and any(cells) and (alike or all(map(is_occasion, cells))):
            problem = (
                f"column {i + 1} ({quoted(title)}) holds sightings, but its name is not a year like the rest"
            )
            raise grid.error(header, problem, "Correct its name, or remove it.")


def _codes(
    grid: CellGrid, plan: ReadingPlan, header: Row, rows: list[Row], columns: list[int]
) -> tuple[np.ndarray, tuple[str, ...]]:
    first: dict[str, tuple[Row, str]] = {}
    for row in rows:
        for i in columns:
            if row.cells[i] not in first:
                first[row.cells[i]] = (row, f"column {quoted(header.cells[i]) if header.cells[i] else i + 1}")
    meanings = {cell: plain_code(cell) for cell in first if not is_missing(cell)}
    if grid.source.options.cells:
        meanings |= {cell: "1" for cell in meanings if _COUNT_ABOVE_0.fullmatch(cell)}
    sightings = {meaning: first[cell] for cell, meaning in meanings.items() if meaning != "0"}
    mend = "Write 1 for seen, 0 for not seen, and NA for not looked for."
    states = state_names(grid, plan, sightings, mend)
    codes = {cell: ("0", *states).index(meaning) for cell, meaning in meanings.items()}
    if blanks := first.keys() - codes.keys() - {"."}:
        codes |= dict.fromkeys(blanks, _blank_code(grid, rows, columns, NOT_SEEN in codes.values()))
    return np.array([[codes.get(row.cells[i], MISSED) for i in columns] for row in rows], np.int8), states


def _refuse_total(grid: CellGrid, rows: list[Row], columns: list[int]) -> None:
    """Refuse a row of counts that is the sum of all the others, since it would be read as one more animal."""
    counts = np.array([[parse_number(row.cells[i], "point") or 0 for i in columns] for row in rows])
    is_total = (2 * counts == counts.sum(axis=0)).all(axis=1)
    if len(rows) > 3 and is_total.any():
        raise grid.error(rows[is_total.argmax()], "the row is the sum of the others", "Remove it.")


def _blank_code(grid: CellGrid, rows: list[Row], columns: list[int], has_zeros: bool) -> int:
    setting = grid.source.setting("empty_cells")
    if grid.source.options.empty_cells:
        return MISSED if grid.source.options.empty_cells == "missed" else NOT_SEEN
    if not has_zeros:
        grid.notes.append(f"The file has no 0, so empty and NA cells are read as not seen ({setting}).")
        return NOT_SEEN
    filled = [i for i in columns if not all(is_missing(row.cells[i]) for row in rows)]
    for row in rows:
        for i in filled:
            if not row.cells[i]:
                problem = f"column {i + 1} is empty, which could mean not seen or not looked for"
                raise grid.error(row, problem, f"Fill it in, or set {setting} to not_seen or missed.")
    return MISSED
