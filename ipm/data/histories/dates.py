"""The dates of a list of sightings, where they are written in part or spread over several columns.

A date that lacks its day or month stands for a span of days. It is enough wherever that whole span falls in one
occasion. Such dates are rewritten in full here, so that the one reader of dates can take them with the rest.
"""

import calendar
import datetime
import re
from collections.abc import Mapping

import pandas as pd

from ipm.data.files.cells import CellGrid, Row
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.occasions import periods_of
from ipm.data.tables.dates import full_year, is_date, month_named
from ipm.data.wording import counted, quoted, rows_named

_YEAR = re.compile(r"[12][0-9]{3}")
_UNKNOWN_PART = re.compile(r"0+|\?+|x+|m+|d+|u+|na|nan|unk|99")


def with_date_column(
    plan: ReadingPlan, header: Row, rows: list[Row], positions: Mapping[str, int]
) -> tuple[Row, list[Row], Mapping[str, int]]:
    """Add a column of dates, made from those of year, month and day, if the file has none and the design needs one."""
    has_other_secondaries = "secondary" in positions or isinstance(plan.keys.secondary, tuple)
    is_needed = plan.date_key is not None or (
        plan.design.has_surveys_within_years and not has_other_secondaries
    )
    if not is_needed or "date" in positions or not {"year", "month"} <= positions.keys():
        return header, rows, positions
    parts = [positions[name] for name in ("year", "month", "day") if name in positions]
    dated = [row._replace(cells=[*row.cells, _joined(*(row.cells[i] for i in parts))]) for row in rows]
    return header._replace(cells=[*header.cells, "date"]), dated, {**positions, "date": len(header.cells)}


def _joined(year: str, month: str, day: str = "") -> str:
    """Write a date as year-month-day. A row with no year has no date."""
    year, month, day = (re.sub(r"[.,]0$", "", part) for part in (year, month, day))
    if not any(map(str.isdigit, year)):
        return ""
    if year.isdecimal() and len(year) <= 2:
        year = str(full_year(int(year)))
    return f"{year}-{month_named(month.rstrip('.')) or month or 'NA'}-{day or 'NA'}"


def with_whole_dates(grid: CellGrid, plan: ReadingPlan, rows: list[Row], position: int) -> list[Row]:
    """Give each partial date the middle day of its span, and refuse one whose span reaches into two occasions."""
    first_rows = {row.cells[position]: row for row in reversed(rows)}
    middles = {}
    for cell, row in reversed(first_rows.items()):
        span = None if is_date(cell) else _span(cell)
        if span is None:
            continue
        if not _in_one_occasion(grid, plan, span):
            problem = f"the date {quoted(cell)} is incomplete, and could fall in more than one occasion"
            raise grid.error(row, problem, "Write the whole date, such as 2024-03-31, or remove the row.")
        start, end = span
        middles[cell] = str(start + (end - start) / 2)
    if not middles:
        return rows

    partial = [row.number for row in rows if row.cells[position] in middles]
    grid.notes.append(
        f"{counted(len(partial), 'date')} with no day or no month ({rows_named(partial)}): each is taken as the "
        "middle of its month or year."
    )
    whole = []
    for row in rows:
        cells = list(row.cells)
        cells[position] = middles.get(cells[position], cells[position])
        whole.append(row._replace(cells=cells))
    return whole


def _span(cell: str) -> tuple[datetime.date, datetime.date] | None:
    """Return the first and last day of a year or a month, as in 2013, 2013-03-00, 03/2013 or Mar 2013."""
    text = cell.lower().removesuffix(".0")
    if packed := re.fullmatch(r"(\d{4})(\d\d)(00)?", text):
        text = f"{packed[1]}-{packed[2]}"
    parts = re.findall(r"\d+|[^\W\d_]+|\?+", text)
    if parts and _YEAR.fullmatch(parts[-1]):
        parts.reverse()
    if not 1 <= len(parts) <= 3 or not _YEAR.fullmatch(parts[0]):
        return None
    year = int(parts[0])
    known = [part for part in parts[1:] if not _UNKNOWN_PART.fullmatch(part)]
    if not known:
        return datetime.date(year, 1, 1), datetime.date(year, 12, 31)
    month = int(known[0][:3]) if known[0].isdecimal() else month_named(known[0])
    if len(known) > 1 or month is None or not 1 <= month <= 12:
        return None
    return datetime.date(year, month, 1), datetime.date(year, month, calendar.monthrange(year, month)[1])


def _in_one_occasion(grid: CellGrid, plan: ReadingPlan, span: tuple[datetime.date, datetime.date]) -> bool:
    units = [plan.date_unit]
    if plan.design.robust:
        units.append("month" if plan.keys.secondary == "month" else "date")
    unnoted = CellGrid(grid.source)
    days = pd.DatetimeIndex(span)
    return all(len(set(periods_of(unnoted, plan, days, unit))) == 1 for unit in units)
