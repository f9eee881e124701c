"""Dates as people write them, and whether a file puts the day or the month first."""

import datetime
import re
from collections.abc import Sequence

from ipm.data.files.cells import Grid, Row
from ipm.data.wording import quoted

_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(r"(T|,? )\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|[-+]\d\d:?(\d\d)?)?$", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})")


def parse_date(cell: str, day_first: bool) -> datetime.date | None:
    """The date in a cell, as written: a time of day and its zone are left aside."""
    text = _TIME.sub("", cell)
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, match.groups())
        if not day_first:
            day, month = month, day
    elif named := _with_month_name(text):
        year, month, day = named
    else:
        return None
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None


def _with_month_name(text: str) -> tuple[int, int, int] | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    figures = sorted(re.findall(r"\d+", text), key=len)
    if len(words) != 1 or len(words[0]) < 3 or [len(part) for part in figures] not in ([1, 4], [2, 4]):
        return None
    months = [number for number, name in enumerate(_MONTHS.split(), start=1) if name.startswith(words[0])]
    return (int(figures[1]), months[0], int(figures[0])) if months else None


def day_comes_first(grid: Grid, cells: Sequence[tuple[Row, str]]) -> bool:
    """The order that a day after the 12th shows. Where there is none and it matters, ask."""
    if grid.source.options.date_order:
        return grid.source.options.date_order == "day_first"
    shown: dict[bool, tuple[Row, str]] = {}
    doubtful = None
    for row, cell in cells:
        day_first, month_first = parse_date(cell, True), parse_date(cell, False)
        if day_first != month_first:
            if day_first and month_first:
                doubtful = doubtful or (row, cell)
            else:
                shown.setdefault(month_first is None, (row, cell))
    if len(shown) == 2:
        (first_row, first), (row, cell) = shown.values()
        problem = (
            f"{quoted(cell)} and {quoted(first)} (row {first_row.number}) order day and month differently"
        )
        raise grid.error(row, problem, "Write every date as year-month-day, such as 2024-03-31.")
    if shown:
        [(order, (_, cell))] = shown.items()
        grid.notes.append(f"Dates have the {'day' if order else 'month'} first, as {quoted(cell)} shows.")
        return order
    if doubtful:
        raise grid.error(
            doubtful[0],
            f"{quoted(doubtful[1])} is ambiguous: the day or the month could come first",
            f"Set {grid.source.setting('date_order')} to day_first or month_first.",
        )
    return True
