"""Histories as a list of sightings: one row for each animal and year or date."""

import datetime
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ipm.data.files.cells import Grid, Row, name_key
from ipm.data.histories.columns import DATE, FREQ, ID, SIGHTED, TRAITS, YEAR
from ipm.data.histories.records import NOT_SEEN, SEEN, Records
from ipm.data.histories.wide import sighting_code
from ipm.data.limits import check_histories_size
from ipm.data.tables.table import note_ignored, read_columns
from ipm.data.wording import counted, listed, quoted

_FIRST_CALENDAR_YEAR = 1000
"""Smaller years are the numbers of occasions."""
_MIDYEAR = (7, 2)


def month_and_day(year_start: str) -> tuple[int, int]:
    try:
        start = datetime.datetime.strptime(f"2001-{year_start}", "%Y-%m-%d")
    except ValueError:
        raise ValueError(f"{year_start!r} is not a month and day. Write 12-01 for 1 December.") from None
    return start.month, start.day


def read_long(
    grid: Grid,
    header: Row,
    rows: list[Row],
    positions: Mapping[str, int],
    first_year: int | None,
    year_start: str | None,
) -> Records:
    when = DATE if "date" in positions and (year_start or "year" not in positions) else YEAR
    columns = [replace(ID, unique=False), when, SIGHTED, replace(FREQ, minimum=0)]
    columns = [replace(column, required=True) for column in columns if column.name in positions]
    frame = read_columns(grid, header, rows, columns, positions)
    used = {positions[column.name] for column in columns}
    note_ignored(grid, header, rows, used)
    years = (frame["year"] if when is YEAR else _survey_years(grid, frame["date"], year_start)).to_numpy(int)
    sighted = frame[[name for name in ("seen", "freq") if name in frame]].all(axis=1).to_numpy(bool)
    animals, ids = pd.factorize(frame["id"])
    if "seen" not in frame and len(rows) in (len(ids), len(ids) * len(set(years))):
        _refuse_unnamed_sightings(grid, header, rows, used)
    _note_similar_ids(grid, list(ids))

    start, end = int(years.min()), int(years.max())
    labelled = start >= _FIRST_CALENDAR_YEAR
    if not labelled and end >= _FIRST_CALENDAR_YEAR:
        raise grid.error(
            rows[int(years.argmin())], f"the year {start} is too early", "Write all four digits."
        )
    if not labelled:
        start = min(start, 1)
    elif first_year is not None:
        start = min(start, first_year)
    check_histories_size(len(ids), end - start + 1, f"{grid.source.path} ({start} to {end})")
    codes = np.full((len(ids), end - start + 1), NOT_SEEN, dtype="S1")
    codes[animals[sighted], years[sighted] - start] = SEEN
    if repeats := int(sighted.sum() - (codes == SEEN.encode()).sum()):
        grid.notes.append(
            f"Merged {counted(repeats, 'further sighting')} of the same animal in the same year."
        )
    return Records(
        grid,
        "a list of sightings",
        rows=[rows[i] for i in np.unique(animals, return_index=True)[1]],
        histories=[history.tobytes().decode() for history in codes],
        years=range(start, end + 1),
        labelled=labelled,
        ids=list(ids),
    )


def _survey_years(grid: Grid, dates: pd.Series, year_start: str | None) -> pd.Series:
    """A survey year takes the number of the calendar year that holds most of it."""
    if year_start is None:
        grid.notes.append("Dates are grouped by calendar year. Set data.year_start for another survey year.")
        return dates.dt.year
    month, day = month_and_day(year_start)
    late = (month, day) > _MIDYEAR
    years = dates.dt.year - (100 * dates.dt.month + dates.dt.day < 100 * month + day) + late
    first = int(years.min())
    grid.notes.append(f"The survey year {first} starts on {first - late}-{month:02}-{day:02}.")
    return years


def _refuse_unnamed_sightings(grid: Grid, header: Row, rows: list[Row], used: set[int]) -> None:
    """With a row for every animal and year, some other column says who was seen."""
    for i, title in enumerate(header.cells):
        if i in used or name_key(title) in TRAITS or not title:
            continue
        cells = {row.cells[i] for row in rows}
        if NOT_SEEN in map(sighting_code, cells) and all(c.isdigit() or sighting_code(c) for c in cells):
            raise grid.error(
                header,
                f"the column {quoted(title)} could say whether each animal was seen",
                f"If it does, set {grid.source.setting('columns')}.seen to its name. If not, remove it.",
            )


def _note_similar_ids(grid: Grid, ids: list[str]) -> None:
    alike = defaultdict(list)
    for name in ids:
        alike[re.sub(r"^0+|\.0$|\s", "", name).casefold()].append(quoted(name))
    if pairs := [" and ".join(names[:3]) for names in alike.values() if len(names) > 1]:
        grid.notes.append(f"These IDs are alike, but are read as different animals: {listed(pairs)}.")
