"""The groups and individual covariates that the config names, from what the file has on each animal."""

import numpy as np
import pandas as pd

from ipm.data.files.cells import CellGrid, Cells, label_of, levels_of, name_key
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.records import FileHistories
from ipm.data.tables.columns import Column
from ipm.data.tables.numbers import NumberCell, decimal_mark, parse_number
from ipm.data.tables.values import is_absent, read_column
from ipm.data.wording import counted, listed, quoted
from ipm.errors import InputError, suggest

_MOST_LEVELS = 50


def animal_traits(
    grid: CellGrid, plan: ReadingPlan, records: FileHistories, record: np.ndarray, group: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the factors, the individual covariates and the rest, given each animal's record and frequency column."""
    used, animal = np.unique(record, return_inverse=True)
    rest = records.traits.reindex(used)

    def take(name: str, key: str) -> Cells:
        titles = [title for title in rest if name_key(title) == name_key(name)]
        if not titles:
            mend = (
                suggest(name, list(rest)) if len(rest.columns) else "Add it to the file, or remove it here."
            )
            raise InputError(f"{grid.source.path.name} has no column {quoted(name)}", key, mend)
        return [(records.rows[i], _text(value)) for i, value in rest.pop(titles[0]).items()]

    groups = plan.keys.groups
    titles = set(map(name_key, rest))
    if records.group_names or (isinstance(groups, dict) and not titles & set(map(name_key, groups))):
        by_column = _by_column(grid, plan, records)
        factors = {name: pd.Series(values, dtype=object).take(group) for name, values in by_column.items()}
    else:
        levels = groups if isinstance(groups, dict) else dict.fromkeys(groups, ())
        factors = {
            name: _factor(grid, name, take(name, "data.groups"), levels[name]).take(animal) for name in groups
        }
    individual = {
        name: _covariate(grid, name, take(name, "data.covariates.individual")).take(animal)
        for name in plan.keys.covariates.individual
    }
    if not factors and "group" in rest:
        factors["group"] = _labels([cell or "NA" for _, cell in take("group", "")]).take(animal)
    index = pd.RangeIndex(len(record))
    return (
        pd.DataFrame({name: column.set_axis(index) for name, column in factors.items()}, index),
        pd.DataFrame({name: column.set_axis(index) for name, column in individual.items()}, index),
        rest.iloc[animal].set_axis(index),
    )


def _labels(cells: list[str]) -> pd.Series:
    """Return a factor's labels as text. Where R saved it as a factor, they are categories in R's order."""
    labels = pd.Series([str(label_of(cell)) for cell in cells], dtype=object)
    levels = [str(level) for level in levels_of(cells)]
    if not levels:
        return labels
    return labels.astype(pd.CategoricalDtype(list(dict.fromkeys([*levels, *labels]))))


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.17g}"


def _by_column(grid: CellGrid, plan: ReadingPlan, records: FileHistories) -> dict[str, tuple[str, ...]]:
    """Return each factor's value for each frequency column."""
    groups = plan.keys.groups
    name = grid.source.path.name
    count = len(records.group_names) or 1
    if not groups:
        return {"group": tuple(records.group_names)} if count > 1 else {}
    if not isinstance(groups, dict):
        mend = f"Give a value for each, as in {{{groups[0]}: [{listed(records.group_names)}]}}."
        raise InputError(
            f"names columns, but the groups of {name} are {count} frequencies", "data.groups", mend
        )
    for factor, values in groups.items():
        if len(values) != count:
            problem = (
                f"has {counted(len(values), 'value')}, but {name} has {counted(count, 'frequency column')}"
            )
            mend = "Give one value for each. For a table, name its columns instead, as in groups: [sex]."
            raise InputError(problem, f"data.groups.{factor}", mend)
    return groups


def _factor(grid: CellGrid, name: str, cells: Cells, levels: tuple[str, ...] = ()) -> pd.Series:
    """Check a column of labels. `levels` are those that the config allows, if it lists any."""
    if levels and not any(label_of(cell) in levels for _, cell in cells):
        # The config may list the numbers that R has labelled.
        cells = [(row, str(cell)) for row, cell in cells]
    spellings: dict[str, str] = {}
    for row, written in cells:
        cell = label_of(written)
        if is_absent(cell) and cell not in levels:
            mend = "Fill it in, with a value such as U for unknown, or remove the row."
            raise grid.error(
                row, f"{name} is {quoted(cell) if cell else 'empty'}, but a value is needed", mend
            )
        if levels and cell not in levels:
            raise grid.error(row, f"{name} {quoted(cell)} is not in data.groups", suggest(cell, levels))
        if (first := spellings.setdefault(cell.casefold(), cell)) != cell and not levels:
            raise grid.error(
                row, f"{name} is spelt both {quoted(first)} and {quoted(cell)}", "Use one spelling."
            )
        if len(spellings) > _MOST_LEVELS:
            mend = "A factor has a few values. Give a measurement as numbers, in data.covariates.individual."
            raise grid.error(row, f"{name} has more than {_MOST_LEVELS} different values", mend)
    return _labels([cell for _, cell in cells])


def _covariate(grid: CellGrid, name: str, cells: Cells) -> pd.Series:
    """Read a factor if R saved one. Else read numbers if most are, so that one slip does not make a factor."""
    filled = [cell for _, cell in cells if not is_absent(cell)]
    numbers = sum(
        parse_number(c, "point") is not None or parse_number(c, "comma") is not None for c in filled
    )
    if levels_of(filled) or 2 * numbers < len(filled):
        return _factor(grid, name, cells)
    decimal = decimal_mark(grid, (NumberCell(row, cell, whole=False) for row, cell in cells))
    return read_column(grid, Column(name, "number"), name, cells, decimal)
