"""The columns that a table of histories may have beside its occasions."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ipm.config.reading import Source
from ipm.data.files.cells import CellGrid, Row, is_missing, name_key, plain_name
from ipm.data.files.selection import chosen_columns
from ipm.data.histories.ids import doubt_ids
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.mends import tried
from ipm.data.histories.records import FileHistories
from ipm.data.limits import MAX_ANIMALS
from ipm.data.mends import ignore_mend, naming
from ipm.data.tables.columns import Column
from ipm.data.tables.table import read_columns
from ipm.data.wording import quoted

_ANIMALS = ("animal", "individual", "ind", "indiv", "whale", "tag", "catalog", "catalogue", "eg")
ID_ALIASES = ("name", *(f"{word}{end}" for word in _ANIMALS for end in ("", "_id", "_no", "_number")))
"""Other names for a column of animal IDs."""

_optional = partial(Column, required=False)
ID = _optional("id", "text", unique=True, aliases=ID_ALIASES)
CH = _optional("ch", "text", aliases=("history", "capture_history", "encounter_history", "sighting_history"))
FREQ = Column(
    "freq",
    "count",
    required=False,
    minimum=-MAX_ANIMALS,
    maximum=MAX_ANIMALS,
    aliases=("frequency", "count", "n"),
)
GROUP = Column("group", "text", required=False, missing=True)
YEAR = Column("year", "year", required=False, aliases=("sighting_year", "survey_year", "occasion"))
MONTH = Column("month", "text", required=False)
DAY = Column("day", "text", required=False)
DATE = Column("date", "date", required=False, aliases=("sighting_date", "survey_date", "datetime"))
SIGHTED = Column("seen", "flag", required=False, aliases=("detected", "sighted", "observed", "captured"))
STATE = Column("state", "text", required=False, missing=True, aliases=("stratum", "area", "site"))
SECONDARY = Column("secondary", "count", required=False, aliases=("secondary_occasion", "survey", "visit"))
LAYOUTS = "Give a column of 0 and 1 for each year, a column ch, or the columns id and year (or date)."
TRAITS = frozenset({"sex", "male", "female", "age", "adult", "calf", "dead", "weight", "length", "mass"})
"""Names of columns that are neither occasions nor frequencies, whatever they hold."""


def columns_for(source: Source, plan: ReadingPlan) -> list[Column]:
    """List the columns to look for. A column of times that the config names wins over any that could stand for it."""
    named = source.options.columns
    columns = [ID, CH, FREQ, GROUP, YEAR, MONTH, DAY, DATE, SIGHTED]
    if plan.design.states is not None:
        columns.append(STATE)
    if plan.design.has_surveys_within_years:
        columns[columns.index(YEAR)] = replace(YEAR, aliases=(*YEAR.aliases, "primary", "primary_occasion"))
        columns.append(SECONDARY)
    beaten = {"year", "ch"} if "date" in named else {"ch"} if "year" in named else set()
    if "year" in named and plan.to_the_year:
        beaten.add("date")
    return [column for column in columns if column.name in named or column.name not in beaten]


def named_traits(plan: ReadingPlan, header: Row) -> dict[str, int]:
    """Return the positions of the groups and covariates that the config names."""
    keys = [name_key(title) for title in header.cells]
    return {name: keys.index(name_key(name)) for name in plan.traits if name_key(name) in keys}


def are_sexes(cells: Iterable[str]) -> bool:
    words = {cell.casefold() for cell in cells if not is_missing(cell)}
    known = {"f", "m", "female", "male", "♀", "♂"}
    return bool(words & known) and words <= known | {"u", "x", "?", "unk", "unknown"}


def further_name(header: Row, position: int) -> str:
    """Return the name under which a column that is no occasion is kept among the traits."""
    return plain_name(header.cells[position]) or f"column_{position + 1}"


def further_columns(header: Row, rows: list[Row], positions: Iterable[int]) -> pd.DataFrame:
    cells = {further_name(header, i): [row.cells[i] for row in rows] for i in positions}
    return pd.DataFrame({name: column for name, column in cells.items() if any(column)}, dtype=object)


def with_animal_columns(
    grid: CellGrid,
    plan: ReadingPlan,
    records: FileHistories,
    header: Row,
    positions: Mapping[str, int],
    occasions: Collection[int],
) -> FileHistories:
    """Return the records, with the IDs, frequencies and traits in the columns that are not occasions."""
    rows = records.rows
    traits = set(named_traits(plan, header).values())
    if "group" in positions and positions["group"] not in traits:
        header = header._replace(
            cells=["group" if i == positions["group"] else t for i, t in enumerate(header.cells)]
        )
    positions = {name: i for name, i in positions.items() if name in ("id", "freq") and i not in traits}
    if "freq" in positions and _counts_sightings(grid, records, header, positions):
        del positions["freq"]
    by_group = {title: i for i, title in enumerate(header.cells) if re.fullmatch(r"freq_\d+", title)}
    positions |= by_group
    spare = [i for i in range(len(header.cells)) if i not in occasions and i not in positions.values()]
    if spare[:1] == [0] and are_row_numbers(header, rows) and not grid.source.options.id_column:
        grid.notes.append("Ignored the first column, which numbers the rows.")
        spare.pop(0)
    unknown = [i for i in spare if i not in traits and header.cells[i] != "group"]
    if (
        "id" not in positions
        and unknown
        and unknown[0] < min(occasions)
        and _holds_ids(grid, header, rows, unknown[0])
    ):
        positions["id"] = unknown.pop(0)
        spare.remove(positions["id"])
    if "id" in positions:
        _refuse_repeated_ids(grid, rows, positions["id"])
    frame = read_columns(
        grid, header, rows, [ID, FREQ, *(FREQ.needed(name=name) for name in by_group)], positions
    )
    counts = frame.filter(regex="^freq")
    if "id" in frame:
        doubt_ids(grid, rows, frame["id"].tolist())
    elif counts.empty and len(np.unique(records.codes, axis=0)) == len(rows):
        _refuse_unnamed_frequencies(grid, plan, records, header, unknown)
    return replace(
        records,
        ids=frame["id"].tolist() if "id" in frame else None,
        frequencies=None if counts.empty else counts.to_numpy(int),
        group_names=[f"group {i + 1}" for i in range(counts.shape[1])] if counts.shape[1] > 1 else (),
        traits=further_columns(header, rows, spare),
    )


def _refuse_repeated_ids(grid: CellGrid, rows: list[Row], position: int) -> None:
    first: dict[str, int] = {}
    for row in rows:
        if not is_missing(name := row.cells[position]) and first.setdefault(name, row.number) != row.number:
            raise grid.error(
                row,
                f"id {quoted(name)} is repeated: it is also in row {first[name]}",
                "Keep one row for each animal. If this ID stands for unidentified animals, leave them out with "
                f"{grid.source.setting('ignore_ids')}: [{quoted(name)}].",
            )


def _is_row_total(records: FileHistories, position: int) -> bool:
    totals = list(map(str, (records.codes > 0).sum(axis=1)))
    return totals == [row.cells[position] for row in records.rows] and len(set(totals)) > 1


def _counts_sightings(
    grid: CellGrid, records: FileHistories, header: Row, positions: Mapping[str, int]
) -> bool:
    """Say whether a column called count or n describes one animal, and so is not a frequency."""
    title = name_key(header.cells[positions["freq"]])
    if title.startswith("freq") or "freq" in grid.source.options.columns:
        return False
    is_of_counts = grid.source.options.cells == "counts"
    return "id" in positions or is_of_counts or _is_row_total(records, positions["freq"])


def are_row_numbers(header: Row, rows: list[Row]) -> bool:
    names = [row.cells[0] for row in rows]
    counts = ([str(i) for i in range(start, start + len(rows))] for start in (0, 1))
    return header.cells[0] in ("", "X", "Unnamed: 0") and names in counts


def _holds_ids(grid: CellGrid, header: Row, rows: list[Row], position: int) -> bool:
    if grid.source.options.id_column is not None:
        return grid.source.options.id_column
    if name_key(header.cells[position]) in TRAITS:
        return False
    # A few repeats are mistakes in a column of IDs, and are reported as such.
    return len({row.cells[position] for row in rows}) > 0.7 * len(rows)


def _refuse_unnamed_frequencies(
    grid: CellGrid, plan: ReadingPlan, records: FileHistories, header: Row, spare: list[int]
) -> None:
    """Refuse a column of whole numbers beside histories that never repeat, since it probably counts them."""
    for i in spare:
        cells = {row.cells[i].lstrip("-") for row in records.rows}
        if (
            name_key(header.cells[i]) in TRAITS
            or header.cells[i].startswith("covariate_")
            or i in chosen_columns(grid, header)
            or _is_row_total(records, i)
        ):
            continue
        if all(map(str.isdigit, cells)) and cells - {"0", "1"}:
            title = header.cells[i] or f"column {i + 1}"
            advice = tried(grid, plan, naming(grid.source, "If it does, set {}.", freq=title))
            mend = f"{advice} {ignore_mend(grid.source, [title])}"
            raise grid.error(header, f"the column {quoted(title)} could hold frequencies", mend.strip())
