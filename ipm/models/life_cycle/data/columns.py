"""Lay out a table's column with a value for every year and age, as the lines of the model read it."""

import numpy as np

from ipm.data import listed
from ipm.errors import InputError
from ipm.models.life_cycle.data.tables import DataTable
from ipm.models.life_cycle.process.program import Program
from ipm.parts.remarks import Remarks


def column_grid(table: DataTable, column: str, program: Program, remarks: Remarks) -> np.ndarray:
    """Return a column as (year, age), where an axis that the table lacks has length 1. Gaps take the table's `fill`."""
    rows = table.frame[table.frame[column].notna()]
    _refuse_repeats(table, column, rows.index.tolist())
    years = program.years if "year" in table.keys else range(1)
    ages = program.ages if "age" in table.keys else range(1)
    grid = np.full((len(years), len(ages)), np.nan)
    year = places_of(table, "year", years, rows.index)
    age = places_of(table, "age", ages, rows.index)
    grid[year, age] = rows[column]
    if not np.isnan(grid).any():
        return grid

    lacking = _gaps_in_words(table, np.isnan(grid), years, ages)
    filled = _filled(grid, table)
    if np.isnan(filled).any():
        mend = f"Add the values, or set {table.source.setting('fill')} to a number or to linear."
        if table.fill is not None:
            lacking = _gaps_in_words(table, np.isnan(filled), years, ages)
            mend = "Add a value there, since a line can be drawn only through values that the table has."
        raise InputError(f"the column '{column}' has no value{lacking}", table.source.path, mend)
    how = "by a straight line, flat beyond the ends" if table.fill == "linear" else f"with {table.fill:g}"
    remarks.notes.append(f"{table.source.path.name}: '{column}' was filled in {how}{lacking}.")
    return filled


def places_of(table: DataTable, key: str, labels: range, rows: object) -> np.ndarray:
    """Return the place of each of these rows among the years or the ages. It is 0 if the table has no such column."""
    frame = table.frame.loc[rows]
    if key not in table.keys:
        return np.zeros(len(frame), int)
    return frame[key].to_numpy(int) - labels[0]


def _refuse_repeats(table: DataTable, column: str, rows: list[int]) -> None:
    seen: dict[tuple[float, ...], int] = {}
    for row, key in zip(rows, map(tuple, table.frame.loc[rows, table.keys].to_numpy()), strict=True):
        if key in seen:
            what = " and ".join(f"{name} {value:g}" for name, value in zip(table.keys, key, strict=True))
            problem = f"'{column}' has a second value for {what or 'a table with no year or age'}"
            where = table.source.setting("where")
            mend = f"The first is in row {seen[key]}. Keep one, or choose the rows with {where}."
            raise table.error(row, problem, mend)
        seen[key] = row


def _filled(grid: np.ndarray, table: DataTable) -> np.ndarray:
    """Fill the gaps of a grid. A straight line runs along the years of each age, or else along the ages."""
    if table.fill != "linear":
        return grid if table.fill is None else np.where(np.isnan(grid), float(table.fill), grid)
    filled = grid.copy()
    for series in filled.T if "year" in table.keys else filled:
        known = np.flatnonzero(~np.isnan(series))
        if known.size:
            series[:] = np.interp(np.arange(len(series)), known, series[known])
    return filled


def _gaps_in_words(table: DataTable, is_gap: np.ndarray, years: range, ages: range) -> str:
    words = ""
    if "year" in table.keys:
        words += f" for {listed(np.array(years)[is_gap.any(axis=1)])}"
    if "age" in table.keys:
        words += f" at age {listed(np.array(ages)[is_gap.any(axis=0)])}"
    return words
