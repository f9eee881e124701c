"""The one reader of capture histories, in any layout."""

import re
from functools import partial
from pathlib import Path

from pydantic import Field, field_validator

from ipm.config.reading import Source
from ipm.config.schema import DataSection, Year
from ipm.data.files.cells import HEADER_WITHIN, Grid
from ipm.data.files.grid import fill, open_file
from ipm.data.histories.columns import COLUMNS
from ipm.data.histories.layout import header_and_rows, layout_of, starts_table
from ipm.data.histories.mark import is_mark, read_mark
from ipm.data.histories.records import Histories, Records, assemble
from ipm.data.histories.sightings import month_and_day, read_long
from ipm.data.histories.strings import read_strings
from ipm.data.histories.wide import read_wide
from ipm.data.limits import MAX_ANIMALS, check_limit
from ipm.data.tables.columns import Names
from ipm.errors import InputError


class HistoryData(DataSection):
    """The data keys of a model that reads capture histories."""

    histories: Path | None = Field(
        None, description="Capture histories: a 0/1 table, a ch column, a list of sightings, or a MARK file."
    )
    first_year: Year | None = Field(None, description="The first year of histories that carry no years.")
    year_start: str | None = Field(
        None, description="For dated sightings: the month and day on which a survey year starts, as in 12-01."
    )

    @field_validator("year_start")
    @classmethod
    def _is_a_day(cls, year_start: str | None) -> str | None:
        if year_start is not None:
            month_and_day(year_start)
        return year_start

    def read_histories(self, *, keep_unseen: bool = False) -> Histories:
        if self.histories is None:
            raise InputError("no capture histories are given", "data.histories", "Name their file.")
        source = self.source("histories")
        return read_histories(
            source, first_year=self.first_year, year_start=self.year_start, keep_unseen=keep_unseen
        )


def read_histories(
    source: Source,
    *,
    first_year: int | None = None,
    year_start: str | None = None,
    keep_unseen: bool = False,
) -> Histories:
    """Read capture histories in any layout, or raise `InputError`.

    `year_start` ("12-01") groups dates into survey years.
    Animals that were never seen are left out, with a note, unless `keep_unseen`.
    """
    grid, content = open_file(source)
    if isinstance(content, str) and is_mark(content, source):
        _refuse_year_start(source, year_start)
        records = read_mark(content, grid)
    else:
        records = _read_table(grid, content, first_year, year_start)
    return assemble(records, first_year, keep_unseen)


def _refuse_year_start(source: Source, year_start: str | None) -> None:
    if year_start is not None:
        problem = "data.year_start is set, but the file has no column of dates"
        raise InputError(problem, source.path, "Remove data.year_start, or give the columns id and date.")


def _refuse_too_many_animals(text: str, source: Source) -> None:
    """The top of a huge file tells whether each row is an animal, long before the rest could be split."""
    if text.count("\n") <= MAX_ANIMALS:
        return
    *top, rest = text.split("\n", 2 * HEADER_WITHIN)
    names = Names(source, COLUMNS)
    grid = Grid(source)
    try:
        fill(grid, "\n".join(top), partial(starts_table, names))
        header, rows = header_and_rows(grid, names)
    except InputError:
        return  # Reading the whole file will name the fault.
    if layout_of(names, header.cells, rows[0].cells) != "long":
        animals = len(rows) + len(re.findall(r"^(?!# |//).*?\d", rest, re.MULTILINE))
        check_limit(animals, MAX_ANIMALS, "animals", source.path)


def _read_table(grid: Grid, content: str | bytes, first_year: int | None, year_start: str | None) -> Records:
    source = grid.source
    if isinstance(content, str):
        _refuse_too_many_animals(content, source)
    names = Names(source, COLUMNS)
    fill(grid, content, partial(starts_table, names))
    header, rows = header_and_rows(grid, names)
    positions = names.locate(grid, header, hints=False)
    layout = layout_of(names, header.cells, rows[0].cells)
    if layout != "long" or "date" not in positions:
        _refuse_year_start(source, year_start)
    if layout == "long":
        return read_long(grid, header, rows, positions, first_year, year_start)
    return (read_strings if layout == "ch" else read_wide)(grid, header, rows, positions)
