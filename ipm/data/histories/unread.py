"""What the columns that are not read from a list of sightings say against those that are.

`spare` has their cells, by position.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ipm.data.files.cells import FLAGS, CellGrid, Row, name_key
from ipm.data.histories.columns import (
    DATE,
    ID_ALIASES,
    TRAITS,
)
from ipm.data.histories.wide import plain_code
from ipm.data.tables.dates import is_date
from ipm.data.tables.table import read_columns
from ipm.data.wording import listed, quoted, rows_named
from ipm.errors import InputError

_DEAD = re.compile(r"(found |recovered )?dead|died|deceased|carcass|mort|muerto", re.IGNORECASE)


def doubt_against_dates(
    grid: CellGrid, header: Row, rows: list[Row], positions: Mapping[str, int], years: np.ndarray
) -> None:
    """Each occasion should be a year after the one before, if the dates can be read."""
    with suppress(InputError):
        column = replace(DATE, missing=True, to_the_year=True)
        dates = read_columns(CellGrid(grid.source), header, rows, [column], positions)["date"].dt.year
        offsets = dates.to_numpy(float) - years
        if dates.notna().any() and len(off := np.flatnonzero(abs(offsets - np.nanmedian(offsets)) > 1)):
            year, date = (quoted(header.cells[positions[name]]) for name in ("year", "date"))
            grid.doubt(
                "occasions_not_years",
                f"the column {year} is read as years, but does not keep step with {date} "
                f"({rows_named(rows[i].number for i in off)}). Correct it, or set "
                f"{grid.source.setting('columns')}: {{date: {date}}} to go by the dates. "
                "Occasions that are not years need data.intervals, which kinds such as cjs take.",
            )


def refuse_unnamed_sightings(grid: CellGrid, header: Row, spare: dict[int, list[str]]) -> None:
    """With a row for every animal and year, some other column says who was seen."""
    for i, cells in spare.items():
        values = set(map(plain_code, cells))
        if name_key(header.cells[i]) in TRAITS or "0" not in values or len(values) == len(cells) > 5:
            continue
        if all(map(str.isdigit, values)):
            raise grid.error(
                header,
                f"the column {quoted(header.cells[i])} could say whether each animal was seen",
                f"If it does, set {grid.source.setting('columns')}.seen to its name. If not, remove it.",
            )


def doubt_deaths(
    grid: CellGrid, header: Row, rows: list[Row], animals: np.ndarray, spare: dict[int, list[str]]
) -> None:
    """A death on one of an animal's rows is its carcass. On all of them, it is only its later fate."""
    for i, cells in spare.items():
        flagged = bool(_DEAD.fullmatch(header.cells[i]))
        words = {c for c in set(cells) if _DEAD.fullmatch(c) or (flagged and FLAGS.get(c.casefold()))}
        marked = np.array([cell in words for cell in cells])
        if np.intersect1d(animals[marked], animals[~marked]).size:
            dead = [rows[j].number for j in np.flatnonzero(marked)]
            grid.doubt(
                "dead_recoveries",
                f"the column {quoted(header.cells[i])} marks animals as dead ({rows_named(dead)}), but every row "
                "is read as a live sighting. Remove the rows of carcasses, or use model.kind: live_dead.",
            )


def doubt_id_column(
    grid: CellGrid, header: Row, position: int, spare: dict[int, list[str]], occasions: np.ndarray
) -> None:
    """Nobody is seen twice. The IDs are likely in a column whose many values recur from occasion to occasion."""
    merits = {}
    for i, cells in spare.items():
        values = len(set(cells))
        named = name_key(header.cells[i]) in map(name_key, ("id", *ID_ALIASES))
        recur = len(set(zip(cells, occasions.tolist(), strict=True))) - values
        if recur and not is_date(cells[0]) and not re.fullmatch(r"-?\d+[.,:]\d.*", cells[0]):
            merits[quoted(header.cells[i])] = (named, values)
    if likely := sorted(merits, key=merits.__getitem__, reverse=True):
        others = f" (or {listed(likely[1:3])})" if likely[1:] and not merits[likely[0]][0] else ""
        grid.doubt(
            "no_resightings",
            f"no animal is ever seen again, so the column {quoted(header.cells[position])} seems to number the "
            f"sightings. The animals' IDs are likely in {likely[0]}{others}: set "
            f"{grid.source.setting('columns')}: {{id: {likely[0]}}}.",
        )
