"""Histories as a table, with one column for each occasion."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from ipm.data.files.cells import CellGrid, Row, is_missing, name_key
from ipm.data.histories.columns import (
    DATE,
    LAYOUTS,
    TRAITS,
    are_row_numbers,
    named_traits,
    with_animal_columns,
)
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.labels import Labels, occasion_labels, short_occasions
from ipm.data.histories.occasions import FIRST_CALENDAR_YEAR, Schedule, by_date, by_number, by_survey
from ipm.data.histories.records import MISSED, NOT_SEEN, FileHistories, state_names
from ipm.data.histories.slips import far_years
from ipm.data.limits import check_histories_size
from ipm.data.tables.values import read_column
from ipm.data.wording import listed, quoted

_MARK = re.compile(r"(\d)(?:[.,]0+)?(?:e\+0+)?", re.IGNORECASE | re.ASCII)


@lru_cache(maxsize=256)
def plain_code(cell: str) -> str:
    """A cell without its programs' flourishes: 1.0 and TRUE are 1."""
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
    """A header with no names but those of `positions` and of traits stands for none."""
    taken = {*positions.values(), *named_traits(plan, header).values()}
    titles = ["" if i in taken else title for i, title in enumerate(header.cells)]
    labels = occasion_labels([title or "id" for title in titles] if "id" in positions else titles)
    calendar = labels.kind != "numbers"
    if calendar and positions.get("year") == 0 and "id" not in positions:
        mend = "Transpose the table, so that each animal has a row and each year a column."
        raise grid.error(header, "the years seem to run down the first column", mend)
    columns = list(labels.by_position) or _unlabelled(plan, titles, rows, taken)
    if paired := _live_and_dead_columns(titles):
        if not plan.design.deaths:
            problem = f"the columns {listed(quoted(titles[i]) for i in paired[:2])} look like live and dead encounters"
            raise grid.error(header, problem, "Use model.kind: live_dead, or keep the live ones alone.")
        columns = paired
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
    records = read_occasions(grid, plan, header, rows, columns)
    return with_animal_columns(grid, plan, records, header, positions, columns)


def read_occasions(
    grid: CellGrid, plan: ReadingPlan, header: Row, rows: list[Row], columns: list[int]
) -> FileHistories:
    """The histories in those columns, placed in time if all their titles say when."""
    check_histories_size(len(rows), len(columns), grid.source.path)
    titles = [header.cells[i] for i in columns]
    live = titles[::2] if plan.design.deaths else titles
    labels = occasion_labels([*live, "id"])
    schedule = None
    if len(labels.by_position) == len(live) and (labels.kind != "numbers" or not plan.design.deaths):
        schedule = _schedule(grid, plan, header._replace(cells=live), labels)
    codes, states = _codes(grid, plan, header, rows, columns)
    layout = f"a table of {'0 and 1' if states == ('1',) else 'states'} {'with' if any(titles) else 'without'} a header"
    return FileHistories(layout, rows, codes, states, schedule, not_years=short_occasions(titles))


def _live_and_dead_columns(titles: list[str]) -> list[int]:
    """Those named in pairs, such as L1, D1 or 2011_live, 2011_dead."""
    words = [re.sub(r"^x?[\d_]+|[\d_]+$", "", name_key(t)) if re.search(r"\d", t) else "" for t in titles]
    pairs = [
        i
        for i, word in enumerate(words[:-1])
        if word in ("l", "live", "alive") and words[i + 1] in ("d", "dead")
    ]
    return [i + step for i in pairs for step in (0, 1)] if len(pairs) > 1 else []


def _unlabelled(plan: ReadingPlan, titles: list[str], rows: list[Row], taken: set[int]) -> list[int]:
    free = [i for i, title in enumerate(titles) if i not in taken and name_key(title) not in TRAITS]
    if not any(titles[i] for i in free):
        return free
    return [i for i in free if titles[i] and _mostly_occasions(plan, [row.cells[i] for row in rows])]


def _mostly_occasions(plan: ReadingPlan, cells: list[str]) -> bool:
    states = plan.design.states
    if states == () and "0" in cells:
        states = tuple(cell for cell in set(cells) if len(cell) == 1)
    return 2 * sum(is_occasion(cell) or cell in (states or ()) for cell in cells) >= len(cells)


def _first_holds_ids(grid: CellGrid, plan: ReadingPlan, rows: list[Row]) -> bool:
    if grid.source.options.id_column is not None:
        return grid.source.options.id_column
    cells = [row.cells[0] for row in rows]
    if len(cells) > 3 and "0" in cells and len(set(cells)) <= len(cells) / 2:
        return False  # states
    return not _mostly_occasions(plan, cells) or cells in (["1", "2"], ["0", "1", "2"], ["0", "1", "2", "3"])


def _schedule(grid: CellGrid, plan: ReadingPlan, header: Row, labels: Labels) -> Schedule:
    """`header` has the titles of the occasions alone."""
    found = list(labels.by_position.values())
    if labels.kind == "dates":
        cells = [(header, label.survey) for label in found]
        dates = read_column(grid, DATE.needed(to_the_year=plan.to_the_year), "", cells, "point")
        _doubt_far_columns(grid, header, dates.dt.year.to_numpy())
        return by_date(grid, plan, dates)
    periods = np.array([label.period for label in found])
    numbers = [label.number for label in found]
    if labels.kind == "years":
        _doubt_far_columns(grid, header, periods)
    if (
        plan.keys.occasion in ("month", "season")
        and labels.kind == "years"
        and set(numbers) <= set(range(1, 13))
    ):
        return by_date(
            grid, plan, pd.to_datetime(pd.DataFrame({"year": periods, "month": numbers, "day": 15}))
        )
    if len(set(periods)) == len(periods):
        in_order = (np.diff(periods) > 0).all()
        if not in_order and periods.max() < FIRST_CALENDAR_YEAR and np.ptp(periods) >= len(periods):
            raise grid.error(header, "the order of the columns is unclear", "Name them by four-digit years.")
        return by_number(grid, plan, periods)

    asked = (
        plan.design.has_surveys_within_years
        or plan.keys.occasion == "year"
        or plan.keys.intervals is not None
    )
    mend = "For several surveys in each year, use model.kind: robust_design, or closed for one season."
    if plan.whole_years:
        mend += " This model needs one column for each year."
    else:
        mend += " Or pool them with data.occasion: year, or make each an occasion with data.intervals."
    for i, label in enumerate(found):
        if label in found[:i] and (label.survey or not asked):
            problem = f"the column {quoted(header.cells[i])} is repeated"
            raise grid.error(header, problem, f"Keep one column for each occasion. {mend}")
    if not asked:
        repeated = next(period for period in periods if (periods == period).sum() > 1)
        titles = listed((quoted(header.cells[i]) for i in np.flatnonzero(periods == repeated)), 4)
        raise grid.error(header, f"the columns {titles} are surveys within one year or period", mend)
    return by_survey(grid, plan, periods, np.arange(len(found)) if None in numbers else np.array(numbers))


def _doubt_far_columns(grid: CellGrid, header: Row, years: np.ndarray) -> None:
    """A study may pause for years, so a far column must also be out of order, or decades away."""
    far = far_years(years, min(1, len(years) // 4))
    for i in np.flatnonzero(far):
        steps = np.diff(years)
        if np.abs(np.delete(years, i) - years[i]).min() >= 30 or (steps.min() < 0 < steps.max()):
            message = f"the column {quoted(header.cells[i])} is far from all other years. Correct it if it is mistyped."
            grid.doubt("mistyped_year", message, header)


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
    sightings = {
        plain_code(c): place for c, place in first.items() if not is_missing(c) and plain_code(c) != "0"
    }
    states = state_names(
        grid, plan.design, sightings, "Write 1 for seen, 0 for not seen, and NA for not looked for."
    )
    codes = {cell: ("0", *states).index(plain_code(cell)) for cell in first if not is_missing(cell)}
    if blanks := first.keys() - codes.keys() - {"."}:
        codes |= dict.fromkeys(blanks, _blank_code(grid, rows, columns, NOT_SEEN in codes.values()))
    return np.array([[codes.get(row.cells[i], MISSED) for i in columns] for row in rows], np.int8), states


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
