"""A table of estimates of abundance is read and checked here, in the same way for every model."""

from dataclasses import dataclass

import pandas as pd

from ipm.cautions import Caution
from ipm.config.reading import Source
from ipm.data import Column, Table, Unread, listed
from ipm.errors import InputError
from ipm.parts.stock.surveys.errors import error_columns, estimates_with_errors, has_no_error
from ipm.parts.stock.surveys.limits import read_with_limits
from ipm.parts.stock.surveys.repeats import pooled, refuse_repeats
from ipm.parts.stock.surveys.slips import slips

YEAR = Column("year", "year")
SERIES = Column("series", "text", required=False)


@dataclass(frozen=True, eq=False)
class Surveys:
    """The rows of a table that have an estimate.

    frame: `year`, `estimate` and `se`, in order of year. Its index suits `table.error`.
    table: the whole table, as it was read.
    notes, cautions: what to tell the user, including all that arose from reading the table.
    """

    frame: pd.DataFrame
    table: Table
    notes: list[str]
    cautions: list[Caution]


def read_surveys(
    source: Source,
    *,
    first_year: int = 0,
    allow_zero: bool = False,
    maximum: float | None = None,
    indices: bool = False,
    allow_census: bool = False,
    unread: Unread = "all",
    by_row: bool = False,
) -> Surveys:
    """Read a table of estimates. It must have at least one, and none before `first_year`.

    A year may have several only with `repeats: independent`, and they are then pooled into one. With `by_row`,
    it may have several in any case, and each is kept as it is.
    `first_year` is model.first_year. A table of `indices` may hold several series, which its column `series` tells
    apart. With `allow_zero`, an estimate may be 0. With `allow_census`, an error of 0 marks a complete count.
    `unread` is as in `read_table`.
    """
    aliases = ["abundance", "N", "N_hat"]
    keys = [YEAR]
    if indices:
        aliases.append("index")
        keys = [SERIES, YEAR]
    estimate = Column(
        "estimate",
        "number",
        missing=True,
        positive=not allow_zero,
        minimum=0,
        maximum=maximum,
        aliases=tuple(aliases),
        has_own_check=True,
    )
    table = read_with_limits(source, [*keys, estimate, *error_columns(allow_census)], unread)
    if not by_row:
        refuse_repeats(table, takes_repeats=True)
    frame = estimates_with_errors(table)
    if frame.empty:
        raise InputError("holds no estimate", table.path, "Add a row for each survey.")
    too_early = frame["year"][frame["year"] < first_year]
    if len(too_early):
        problem = f"{too_early.iloc[0]} is before {first_year}, the first year that the model can fit"
        raise table.error(
            too_early.index[0], problem, "Correct or remove the row, or lower model.first_year."
        )

    blank_years = table.frame["year"].drop(frame.index).to_list()
    mistyped = slips(source, table, frame)
    if source.options.repeats and not by_row:
        frame = pooled(table, frame)
    notes = list(table.notes)
    if blank_years:
        notes.append(f"{table.path.name} has no estimate in {', '.join(map(str, blank_years))}.")
    census_years = table.frame["year"][has_no_error(table.frame)].to_list()
    if census_years:
        notes.append(
            f"{table.path.name} has an error of 0 in {listed(census_years)}, so each is taken as a census."
        )
    return Surveys(frame.sort_values("year"), table, notes, table.cautions + mistyped)
