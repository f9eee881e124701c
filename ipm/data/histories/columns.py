"""The columns that a table of histories may have beside its occasions."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from ipm.data.files.cells import Grid, Row, name_key, plain_name
from ipm.data.histories.records import SEEN, Records
from ipm.data.limits import MAX_ANIMALS
from ipm.data.tables.columns import Column
from ipm.data.tables.table import read_columns
from ipm.data.wording import quoted

_ANIMALS = ("animal", "individual", "ind", "indiv", "whale", "tag", "catalog", "catalogue", "eg")
ID_ALIASES = ("name", *(f"{word}{end}" for word in _ANIMALS for end in ("", "_id", "_no", "_number")))
"""Other names for a column of animal IDs."""

_optional = partial(Column, required=False)
ID = _optional("id", "text", unique=True, aliases=ID_ALIASES)
CH = _optional("ch", "text", aliases=("history", "capture_history", "encounter_history", "sighting_history"))
FREQ = _optional(
    "freq", "count", minimum=-MAX_ANIMALS, maximum=MAX_ANIMALS, aliases=("frequency", "count", "n")
)
GROUP = _optional("group", "text", missing=True)
YEAR = _optional("year", "year", aliases=("sighting_year", "survey_year", "occasion"))
DATE = _optional("date", "date", aliases=("sighting_date", "survey_date", "datetime"))
SIGHTED = _optional("seen", "flag", aliases=("detected", "sighted", "observed", "captured"))
COLUMNS = (ID, CH, FREQ, GROUP, YEAR, DATE, SIGHTED)
LAYOUTS = "Give a column of 0 and 1 for each year, a column ch, or the columns id and year (or date)."
TRAITS = frozenset({"sex", "male", "female", "age", "adult", "calf", "dead", "weight", "length", "mass"})
"""Names of columns that are neither occasions nor frequencies, whatever they hold."""


def with_animal_columns(
    records: Records, header: Row, positions: Mapping[str, int], occasions: Collection[int]
) -> Records:
    """The records, with the IDs, frequencies, groups and covariates in the columns that are not occasions."""
    grid, rows = records.grid, records.rows
    positions = {c.name: positions[c.name] for c in (ID, FREQ, GROUP) if c.name in positions}
    if "freq" in positions and _counts_sightings(records, header, positions):
        del positions["freq"]
    spare = [i for i in range(len(header.cells)) if i not in occasions and i not in positions.values()]
    if spare[:1] == [0] and are_row_numbers(header, rows) and not grid.source.options.id_column:
        grid.notes.append("Ignored the first column, which numbers the rows.")
        spare.pop(0)
    if (
        "id" not in positions
        and spare
        and spare[0] < min(occasions)
        and _holds_ids(grid, header, rows, spare[0])
    ):
        positions["id"] = spare.pop(0)
    frame = read_columns(grid, header, rows, (ID, FREQ, GROUP), positions)
    if "freq" not in frame and "id" not in frame and len(set(records.histories)) == len(rows):
        _refuse_unnamed_frequencies(records, header, spare)
    covariates = {
        plain_name(header.cells[i]) or f"column_{i + 1}": [str(row.cells[i]) for row in rows]
        for i in spare
        if any(row.cells[i] for row in rows)
    }
    return replace(
        records,
        ids=frame["id"].tolist() if "id" in frame else None,
        frequencies=frame["freq"].tolist() if "freq" in frame else None,
        groups=[group or "NA" for group in frame["group"]] if "group" in frame else None,
        covariates=pd.DataFrame(covariates, dtype=object),
    )


def _is_row_total(records: Records, position: int) -> bool:
    totals = [str(history.count(SEEN)) for history in records.histories]
    return totals == [row.cells[position] for row in records.rows] and len(set(totals)) > 1


def _counts_sightings(records: Records, header: Row, positions: Mapping[str, int]) -> bool:
    """Whether a column called count or n describes one animal, and so is not a frequency."""
    title = name_key(header.cells[positions["freq"]])
    if title.startswith("freq") or "freq" in records.grid.source.options.columns:
        return False
    return "id" in positions or _is_row_total(records, positions["freq"])


def are_row_numbers(header: Row, rows: list[Row]) -> bool:
    names = [row.cells[0] for row in rows]
    counts = ([str(i) for i in range(start, start + len(rows))] for start in (0, 1))
    return header.cells[0] in ("", "X", "Unnamed: 0") and names in counts


def _holds_ids(grid: Grid, header: Row, rows: list[Row], position: int) -> bool:
    if grid.source.options.id_column is not None:
        return grid.source.options.id_column
    if name_key(header.cells[position]) in TRAITS:
        return False
    # A few repeats are mistakes in a column of IDs, and are reported as such.
    return len({row.cells[position] for row in rows}) > 0.7 * len(rows)


def _refuse_unnamed_frequencies(records: Records, header: Row, spare: list[int]) -> None:
    """Where no history occurs twice, a column of whole numbers probably says how often each does."""
    grid = records.grid
    for i in spare:
        cells = {row.cells[i].lstrip("-") for row in records.rows}
        if name_key(header.cells[i]) in TRAITS or _is_row_total(records, i):
            continue
        if all(map(str.isdigit, cells)) and cells - {"0", "1"}:
            raise grid.error(
                header,
                f"the column {quoted(header.cells[i])} could hold frequencies",
                f"If it does, set {grid.source.setting('columns')}.freq to its name. If not, remove it.",
            )
