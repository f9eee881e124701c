"""The one reader of tables: it reads a long or a wide table, and then accounts for all that the file holds.

A mend that a caution advises is tried first, by reading the file again with it, so that following it cannot fail.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ipm.config.reading import HISTORY_OPTIONS, Source
from ipm.data.files.selection import idle_options
from ipm.data.tables.columns import Column, Kind, value_column
from ipm.data.tables.consistency import doubt_far_values, doubt_series
from ipm.data.tables.table import Table, read_as_it_stands
from ipm.data.tables.unread import (
    STOCKS,
    UnreadColumn,
    are_fractions,
    groups_in_words,
    holds_numbers,
    ignore_mend,
    splits_rows,
)
from ipm.data.tables.wide import read_wide
from ipm.data.wording import as_yaml, listed, quoted
from ipm.errors import InputError

Unread = Literal["all", "groups", "stocks"]
IsExplained = Callable[[UnreadColumn, Table], bool]

_NO_SERIES = (
    "cv",
    "se",
    "sd",
    "ci",
    "lcl",
    "ucl",
    "lower",
    "upper",
    "min",
    "max",
    "nmin",
    "pbr",
    "effort",
    "g0",
)
"""Words in the title of a column of numbers that no mend should offer as a series."""


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    others: Kind | Column | None = None,
    unread: Unread = "all",
    explained: IsExplained | None = None,
    takes_repeats: bool = False,
) -> Table:
    """Read a table from delimited text, a workbook or an R file, or raise `InputError`.

    others: the kind of all further columns, or a `Column` to use as their pattern. They are then kept under their
        `plain_name` and listed in `Table.others`. Without it, they are left unread.
    unread: which unread columns draw a caution. With "all", those that hold numbers or split the rows into groups.
        With "groups", only the second. With "stocks", which suits a catalogue, only one that names stocks.
    explained: says of an unread column of numbers that it only repeats what was read, and so needs no caution.
    takes_repeats: whether the caller acts on the option `repeats`.
    """
    table = _read(source, columns, others)
    _doubt_idle_options(table, takes_repeats)

    groups = [column for column in table.unread if _splits(table, column, unread)]
    if groups:
        mends = _mends_for_groups(table, groups[0])
        table.doubt(
            f"{source.key}.groups", " ".join([groups_in_words(groups), *mends, ignore_mend(source, groups)])
        )
    if unread == "all":
        candidates = [column for column in table.unread if column not in groups]
        _doubt_numbers(table, [c for c in candidates if not (explained and explained(c, table))])

    doubt_far_values(table)
    if value := value_column(columns):
        doubt_series(table, value)
    return table


def _read(source: Source, columns: Sequence[Column], others: Kind | Column | None = None) -> Table:
    if source.options.series_columns:
        return read_wide(source, columns)
    if source.options.cv_file:
        mend = f"Name the columns that the two files share in {source.setting('series_columns')}."
        raise InputError("is for a wide table", source.setting("cv_file"), mend)
    return read_as_it_stands(source, columns, others)


def _doubt_idle_options(table: Table, takes_repeats: bool) -> None:
    source = table.source
    found = idle_options(source, HISTORY_OPTIONS, "it is for capture histories")
    for option, kind in (("cv", "cv"), ("date_order", "date"), ("split_year", "year")):
        if not any(column.kind == kind and column.name in table.frame for column in table.columns):
            found += idle_options(source, [option], f"no {kind} is read from {table.path.name}")
    if not takes_repeats:
        found += idle_options(
            source, ["repeats"], "it is only for estimates of abundance, indices and counts"
        )
    table.cautions.extend(found)


def _splits(table: Table, column: UnreadColumn, unread: Unread) -> bool:
    """Return whether a column splits the rows. One that only describes each series does not, unless it names stocks."""
    if splits_rows(column, STOCKS):
        return True
    if unread == "stocks" or not splits_rows(column):
        return False
    if "series" not in table.frame:
        return True
    return len(set(zip(table.frame["series"], column.cells, strict=True))) > table.frame["series"].nunique()


def _advice(table: Table, condition: str, **option: Any) -> list[str]:
    """Return a sentence that advises one option on this condition, or none if the file cannot be read with it."""
    source = table.source
    options = source.options.model_validate(source.options.model_dump() | option)
    try:
        _read(replace(source, options=options), table.columns)
    except InputError:
        return []
    [(name, value)] = option.items()
    return [f"{condition}, set {source.setting(name)}: {as_yaml(value)}."]


def _mends_for_groups(table: Table, column: UnreadColumn) -> list[str]:
    options = table.source.options
    if column.labels.total() < len(column.cells):
        return ["To choose among the rows, fill in each of its cells."]
    commonest = column.labels.most_common(1)[0][0]
    mends = _advice(table, "To read one group", where={**options.where, column.name: commonest})
    if "series" not in table.frame and not column.is_titled(STOCKS):
        named = {**options.columns, "series": column.name}
        mends += _advice(table, "To make each a series", columns=named)
    return mends


def _doubt_numbers(table: Table, unread: list[UnreadColumn]) -> None:
    """Caution against columns of numbers beside those that were read, since they may be the ones that were meant."""
    values = [column.name for column in table.columns if column.is_value and column.name in table.frame]
    beside_fractions = any(are_fractions(table.frame[name].dropna().to_numpy()) for name in values)
    found = [column for column in unread if holds_numbers(column, beside_fractions=beside_fractions)]
    if not found:
        return
    names = listed(quoted(column.name) for column in found)
    sentences = [f"the numbers in {names} are not read."]
    value = value_column(table.columns)
    if value and value.name in table.titles:
        sentences.append(f"{quoted(table.titles[value.name])} is read as {value.name}.")
        sentences += _mends_for_numbers(table, value, found)
    table.doubt(f"{table.source.key}.unread", " ".join([*sentences, ignore_mend(table.source, found)]))


def _mends_for_numbers(table: Table, value: Column, found: list[UnreadColumn]) -> list[str]:
    """Advise reading the columns as further series, or the one with the largest numbers in place of the value."""
    rivals = [column for column in found if not column.is_titled(_NO_SERIES)]
    if not rivals:
        return []
    mends = []
    if set(table.frame) <= {"year", "cv", value.name}:
        every = [table.titles[value.name], *(column.name for column in rivals)]
        mends += _advice(table, "If each is a series of its own", series_columns=every)
    if value.name in table.source.options.columns:
        return mends
    largest = max(rivals, key=lambda column: np.nanmedian(column.numbers))
    named = {**table.source.options.columns, value.name: largest.name}
    return mends + _advice(table, f"If {quoted(largest.name)} is the one to read", columns=named)
