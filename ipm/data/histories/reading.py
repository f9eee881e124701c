"""The one reader of capture histories, in any layout, and the data sections that call it."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from pydantic import Field

from ipm.cautions import Caution
from ipm.config.reading import SERIES_OPTIONS, Source
from ipm.config.schema import DataSection, Year
from ipm.data.files.cells import HEADER_WITHIN, CellGrid
from ipm.data.files.grid import fill, open_file
from ipm.data.files.selection import idle_options
from ipm.data.histories.assembly import assemble
from ipm.data.histories.columns import columns_for
from ipm.data.histories.headed import read_headed, without_roles
from ipm.data.histories.header import header_and_rows
from ipm.data.histories.histories import Histories
from ipm.data.histories.ids import without_ignored
from ipm.data.histories.keys import Design, ReadingPlan, RecaptureKeys, YearStart
from ipm.data.histories.layout import layout_of, layout_of_table, starts_table
from ipm.data.histories.m_array import is_m_array, read_m_array
from ipm.data.histories.mark import is_mark, read_mark, without_comments
from ipm.data.histories.records import FileHistories
from ipm.data.histories.sightings import read_sightings
from ipm.data.histories.strings import read_strings
from ipm.data.histories.unread import doubt_beside_histories
from ipm.data.histories.wide import read_wide
from ipm.data.limits import MAX_ANIMALS, check_limit
from ipm.data.tables.columns import Names
from ipm.errors import InputError

_LIVE = Design()
_WHOLE_HISTORIES = "This model needs to know which sightings are of the same animal."


class HistoryData(DataSection):
    """The data keys of a model that reads capture histories by year."""

    histories: Path | None = Field(
        None, description="Capture histories: a 0/1 table, a ch column, a list of sightings, or a MARK file."
    )
    first_year: Year | None = Field(None, description="The first year of histories that carry no years.")
    year_start: YearStart | None = Field(
        None, description="For dated sightings: the month and day on which a survey year starts, as in 12-01."
    )

    def read_histories(
        self,
        design: Design = _LIVE,
        *,
        keep_unseen: bool = False,
        m_array_refusal: str | None = _WHOLE_HISTORIES,
    ) -> Histories:
        if self.histories is None:
            raise InputError("no capture histories are given", "data.histories", "Name their file.")
        return read_histories(
            self.source("histories"),
            first_year=self.first_year,
            year_start=self.year_start,
            keep_unseen=keep_unseen,
            design=design,
            keys=self if isinstance(self, RecaptureKeys) else None,
            m_array_refusal=m_array_refusal,
        )


class RecaptureData(RecaptureKeys, HistoryData):
    """The data keys of a model whose occasions need not be years, and whose animals may differ."""


def read_histories(
    source: Source,
    *,
    first_year: int | None = None,
    year_start: str | None = None,
    keep_unseen: bool = False,
    design: Design = _LIVE,
    keys: RecaptureKeys | None = None,
    m_array_refusal: str | None = _WHOLE_HISTORIES,
) -> Histories:
    """Read capture histories in any layout, or raise `InputError`. Without `keys`, occasions are years.

    `year_start` ("12-01") groups dates into survey years.
    Animals that were never seen are left out, with a note, unless `keep_unseen`.
    `m_array_refusal` says why an m-array will not do for the model, or is None if it will.
    """
    plan = ReadingPlan(design, keys or RecaptureKeys(), keys is None, first_year, year_start)
    if plan.keys.secondary is not None and not design.robust:
        raise InputError(
            "is for a robust design", "data.secondary", "Use model.kind: robust_design, or remove it."
        )
    if year_start is not None and plan.keys.occasion not in (None, "year"):
        mend = "Remove it. Seasons start on the days in data.seasons."
        raise InputError(f"has no meaning with data.occasion: {plan.keys.occasion}", "data.year_start", mend)
    if source.options.cells and (design.states is not None or design.deaths):
        problem = "is for histories that say only whether an animal was seen"
        raise InputError(problem, source.setting("cells"), "Remove it.")

    def read_again(changed_source: Source, changed_plan: ReadingPlan) -> list[Caution]:
        return _read(changed_source, changed_plan, keep_unseen, m_array_refusal).cautions

    return _read(source, replace(plan, read_again=read_again), keep_unseen, m_array_refusal)


def _read(source: Source, plan: ReadingPlan, keep_unseen: bool, m_array_refusal: str | None) -> Histories:
    grid, content = open_file(source)
    grid.cautions += idle_options(source, SERIES_OPTIONS, "it is not for capture histories")
    if isinstance(content, str) and is_mark(content, source):
        return assemble(grid, plan, read_mark(grid, plan, content), keep_unseen)
    return assemble(grid, plan, _read_table(grid, plan, content, m_array_refusal), keep_unseen)


def _read_table(
    grid: CellGrid, plan: ReadingPlan, content: str | bytes, m_array_refusal: str | None
) -> FileHistories:
    names = Names(grid.source, columns_for(grid.source, plan))
    if isinstance(content, str):
        content = without_comments(grid, content)
        _refuse_too_many_animals(content, plan, names)
    fill(grid, content, partial(starts_table, names))
    if is_m_array(grid, plan, m_array_refusal):
        return read_m_array(grid, plan)
    header, rows = header_and_rows(grid, plan, names)
    positions = names.locate(grid, header, hints=False)
    layout = layout_of_table(grid, plan, names, header, rows)
    if layout == "headed":
        records = read_headed(grid, plan, header, rows)
        header = without_roles(header)
    else:
        rows = without_ignored(grid, rows, positions.get("id", 0))
        if layout == "sightings":
            grid.cautions += idle_options(grid.source, ["cells"], "the file is a list of sightings")
            return read_sightings(grid, plan, header, rows, positions)
        read = read_strings if layout == "ch" else read_wide
        records = read(grid, plan, header, rows, positions)
    doubt_beside_histories(grid, plan, header, records)
    return records


def _refuse_too_many_animals(text: str, plan: ReadingPlan, names: Names) -> None:
    """Refuse a huge file early, if its top shows that each row is an animal."""
    if text.count("\n") <= MAX_ANIMALS or names.source.options.where:
        return
    *top, rest = text.split("\n", 2 * HEADER_WITHIN)
    grid = CellGrid(names.source)
    try:
        fill(grid, "\n".join(top), partial(starts_table, names))
        header, rows = header_and_rows(grid, replace(plan, read_again=None), names)
    except InputError:
        return  # Reading the whole file will name the fault.
    if layout_of(names, header.cells, rows[0].cells) != "sightings":
        animals = len(rows) + len(re.findall(r"^(?!# |//).*?\d", rest, re.MULTILINE))
        check_limit(animals, MAX_ANIMALS, "animals", grid.source.path)
