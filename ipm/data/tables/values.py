"""From a column's cells to checked values of its kind."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from ipm.data.files.cells import FLAGS, CellGrid, Cells, Row, Stored, is_missing, label_of
from ipm.data.limits import LAST_YEAR
from ipm.data.tables.columns import NUMERIC, PERCENT, Column
from ipm.data.tables.dates import Order, date_order, parse_date
from ipm.data.tables.missing import is_blank, say_what_is_missing
from ipm.data.tables.numbers import Decimal, parse_number
from ipm.data.wording import quoted
from ipm.data.writing import unguarded

WHOLE = ("year", "count")
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[-/_\\‐-―−] ?(\d{4}|\d\d?)", re.ASCII)
_LARGEST_COUNT = 1e15
_LARGEST_PLAIN_CV = 2.0
_RANGES: dict[str, tuple[float | None, float | None]] = {
    "year": (0, LAST_YEAR),
    "count": (0, _LARGEST_COUNT),
    "proportion": (0, 1),
    "cv": (0, None),
}

Value = float | bool | str | datetime.date


class _BadCellError(Exception):
    """Arguments: what is wrong with the cell, and the mend."""


def read_column(grid: CellGrid, column: Column, title: str, cells: Cells, decimal: Decimal) -> pd.Series:
    """Return the values of a column whose header is `title`."""
    parse = _parser(grid, column, title, cells, decimal)
    values: list[Value | None] = []
    first_row: dict[Value, int] = {}
    for row, cell in cells:
        if is_blank(column, cell):
            if not column.missing:
                problem = f"{column.name} is {quoted(cell) if cell else 'empty'}, but a value is needed"
                raise grid.error(row, problem, _mend(row, column, "Fill it in, or remove the row."))
            values.append(None)
            continue
        try:
            value = parse(cell)
        except _BadCellError as error:
            fault, mend = error.args
            raise grid.error(row, f"{column.name} {quoted(cell)} {fault}", _mend(row, column, mend)) from None
        if column.unique and first_row.setdefault(value, row.number) != row.number:
            problem = f"{column.name} {quoted(cell)} is repeated: it is also in row {first_row[value]}"
            raise grid.error(row, problem, f"Keep one row for each {column.name}.")
        values.append(value)
    if column.kind in NUMERIC and None in values:
        say_what_is_missing(grid, column, cells)
    return pd.Series(values, dtype=_dtype(column))


def _mend(row: Row, column: Column, usual: str) -> str:
    if column.kind in NUMERIC and not re.search(r"\d", "".join(row.cells)):
        return "If the row holds units or remarks, remove it or start it with #."
    return usual


def is_absent(text: str) -> bool:
    """Return whether a cell that should hold a name or a label has none. An animal may well be called Nan."""
    return is_missing(text) and text not in ("Nan", "Na")


def _dtype(column: Column) -> str:
    if column.kind in NUMERIC:
        return "int64" if column.kind in WHOLE and not column.missing else "float64"
    if column.kind == "flag":
        return "boolean" if column.missing else "bool"
    return "datetime64[s]" if column.kind == "date" else "object"


def _parser(
    grid: CellGrid, column: Column, title: str, cells: Cells, decimal: Decimal
) -> Callable[[str], Value]:
    if column.kind == "year":
        note_split_year(grid, next((cell for _, cell in cells if split_year(cell)), None))
        return partial(_year, grid, column, decimal)
    if column.kind in NUMERIC:
        return partial(_number, column, decimal, _in_percent(grid, column, title, cells, decimal))
    if column.kind == "date":
        return partial(_date, grid, date_order(grid, cells, to_the_year=column.to_the_year))
    if column.kind == "flag":
        return partial(_word, FLAGS, "Write 1 or 0, yes or no, or true or false.")
    if column.kind == "choice":
        choices = column.choices
        words = choices if isinstance(choices, Mapping) else {word: word for word in choices}
        mend = f"Use one of: {', '.join(words)}."
        return partial(_word, {spelling.casefold(): word for spelling, word in words.items()}, mend)
    _note_damaged_names(grid, column, cells)
    return _text


def _text(cell: str) -> str:
    if re.fullmatch(r"#(NAME\?|[A-Z/0]+!)", cell):
        raise _BadCellError("is a spreadsheet's error", "Correct the formula.")
    return unguarded(str(cell))


def _note_damaged_names(grid: CellGrid, column: Column, cells: Cells) -> None:
    for row, cell in cells:
        if isinstance(cell, Stored) or re.fullmatch(r"\d\.\d+E\+\d+", cell):
            grid.notes.append(
                f"A spreadsheet has stored {column.name} {quoted(cell)} (row {row.number}) as a number. "
                "Names such as 0506 or 1E05 may have been changed: format the column as text."
            )
            return


def _word(words: Mapping[str, Value], mend: str, cell: str) -> Value:
    """Look up a cell among the words allowed. If R has labelled its number, the label is tried first."""
    for text in (label_of(cell), cell):
        word = unicodedata.normalize("NFKC", text).casefold()
        for spelling in (word, word.removesuffix(".")):
            if spelling in words:
                return words[spelling]
    raise _BadCellError("is not understood", mend)


def split_year(cell: str) -> int | None:
    """Return the first year of a season that spans two, such as 2006/2007 or 2006-07, or None for any other cell."""
    match = _SPLIT_YEAR.fullmatch(cell)
    if match and str(int(match[1]) + 1).endswith(match[2]):
        return int(match[1])
    return None


def _year(grid: CellGrid, column: Column, decimal: Decimal, cell: str) -> float:
    year = split_year(cell)
    if year is None:
        return _number(column, decimal, False, cell)
    if grid.source.options.split_year == "last":
        year += 1
    _check_range(column, year)
    return year


def note_split_year(grid: CellGrid, season: str | None) -> None:
    """Say which year a season such as 2006/07 takes. `season` is one from the file, or None if it has none."""
    chosen = grid.source.options.split_year
    setting = grid.source.setting("split_year")
    if season:
        other = "first" if chosen == "last" else "last"
        grid.notes.append(
            f"A season such as {quoted(season)} takes its {chosen or 'first'} year. For the {other}, set {setting}."
        )
    elif chosen:
        grid.notes.append(f"No year is split, as 2006/07 is, so {setting} has no effect.")


def _date(grid: CellGrid, order: Order, cell: str) -> datetime.date:
    date = parse_date(cell, order)
    if date is None or not 1000 <= date.year <= LAST_YEAR:
        setting = grid.source.setting("date_order")
        raise _BadCellError(
            "is not a date", f"Write it as year-month-day, such as 2024-03-31, or check {setting}."
        )
    return date


def _in_percent(grid: CellGrid, column: Column, title: str, cells: Cells, decimal: Decimal) -> bool:
    """Say whether numbers without a percent sign are percentages all the same."""
    if column.kind not in ("cv", "proportion"):
        return False
    if column.kind == "cv" and grid.source.options.cv:
        return grid.source.options.cv == "percent"
    bare = [
        (value, row, cell)
        for row, cell in cells
        if not cell.endswith("%") and (value := parse_number(cell, decimal)) is not None and value > 0
    ]
    if not bare:
        return False
    largest, row, cell = max(bare, key=lambda entry: entry[0])
    if PERCENT.search(title) and not PERCENT.search(column.name):
        if column.kind == "proportion" or largest > 1:
            grid.notes.append(f"Read {quoted(title)} as percentages.")
            return True
    elif column.kind == "proportion" or (largest <= _LARGEST_PLAIN_CV and min(v for v, _, _ in bare) <= 1):
        return False
    raise grid.error(
        row,
        f"{column.name} {quoted(cell)} is ambiguous: it could be a percentage or a fraction",
        f"Set {grid.source.setting('cv')} to percent (43 means 43%) or fraction (0.43 means 43%).",
    )


def _number(column: Column, decimal: Decimal, percent: bool, cell: str) -> float:
    value = parse_number(cell, decimal)
    has_sign = cell.endswith(("%", "％"))
    if value is None or (has_sign and column.kind not in ("cv", "proportion")):
        if column.kind == "year":
            raise _BadCellError(
                "is not a year", "Write one year, such as 1994, or one season, such as 1994/95."
            )
        if_none = " Write NA if there is none." if column.missing else ""
        raise _BadCellError(
            "is not a number", f"Write the number alone, with a decimal {decimal} if any.{if_none}"
        )
    if percent or has_sign:
        value = float(f"{value / 100:.15g}")
    if column.kind in WHOLE:
        if abs(value - round(value)) > 1e-9:  # more than the rounding error of a formula
            raise _BadCellError("is not a whole number", "Correct it.")
        value = round(value)
    _check_range(column, value)
    return value


def _check_range(column: Column, value: float) -> None:
    if column.positive and value <= 0:
        raise _BadCellError("is negative" if value else "is zero", "It must be above 0.")
    low, high = _RANGES.get(column.kind, (None, None))
    low = low if column.minimum is None else column.minimum
    high = high if column.maximum is None else column.maximum
    if low is not None and value < low:
        raise _BadCellError("is negative" if low == 0 else "is too small", f"It must be {low:g} or more.")
    if high is not None and value > high:
        hint = " Write 43% as 0.43, or with its percent sign." if column.kind == "proportion" else ""
        raise _BadCellError("is too large", f"It must be {high:g} or less.{hint}")
