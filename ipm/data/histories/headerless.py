"""Names for the columns of a table of histories that has no header."""

import re

from ipm.data.files.cells import CellGrid, Row
from ipm.data.histories.columns import are_sexes
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.strings import resembles_history
from ipm.data.histories.wide import is_occasion
from ipm.data.tables.dates import is_date

Cells = tuple[str, ...]

_FEW_STATES = 6


def time_column(cell: str) -> str | None:
    if re.fullmatch(r"(1[7-9]|20)\d\d(\.0)?", cell):
        return "year"
    return "date" if not re.fullmatch(r"\d+([.,]\d+)?", cell) and is_date(cell) else None


def made_up_header(grid: CellGrid, plan: ReadingPlan, rows: list[Row]) -> list[str]:
    """Occasions are left without a name."""
    columns = list(zip(*(row.cells for row in rows[:1000]), strict=True))
    time = time_column(columns[1][0]) if len(columns) > 1 else None
    if time == "date" or (time and len(columns) == 2):
        header = _with_traits(plan, ["id", str(time)] + [""] * (len(columns) - 2), columns)
    elif (position := _history_column(grid, plan, rows, columns)) is not None:
        header = _around_histories(grid, plan, columns, position)
    else:
        edge = (0, 1, len(columns) - 1)
        header = [
            "sex" if i in edge and are_sexes(cells) and not _are_states(plan, cells) else ""
            for i, cells in enumerate(columns)
        ]
    if any(header):
        names = ", ".join(name or "an occasion" for name in header[:12])
        grid.notes.append(f"Found no header that is known, and took the columns as {names}.")
    return header


def _are_states(plan: ReadingPlan, cells: Cells) -> bool:
    return set(cells) <= set(plan.design.states or ())


def _history_column(grid: CellGrid, plan: ReadingPlan, rows: list[Row], columns: list[Cells]) -> int | None:
    id_column = grid.source.options.id_column
    if len(columns) == 1:
        return 0
    for holds_histories in (_are_binary, _are_state_strings):
        found = [i for i, cells in enumerate(columns[:3]) if holds_histories(cells)]
        found = [i for i in found if (i == 0) != id_column]
        if not found:
            continue
        position = 1 if 1 in found else found[0]
        after = [cell for cells in columns[position + 1 :] for cell in cells]
        if (
            len(columns) - position <= 2
            or not all(map(is_occasion, after))
            or plan.traits
            or id_column is False
        ):
            return position
        if position == 0 and all(set(cell) <= set("01.") for cell in columns[0]):
            raise grid.error(
                rows[0],
                "the first column is ambiguous: it could hold histories or IDs",
                f"Set {grid.source.setting('id_column')} to true for IDs, or to false for histories.",
            )
    return None


def _are_binary(cells: Cells) -> bool:
    strings = sum(resembles_history(cell) and not is_occasion(cell) for cell in cells)
    return 2 * min(strings, sum(set(cell) <= set("01.'eE+") for cell in cells)) >= len(cells)


def _are_state_strings(cells: Cells) -> bool:
    """IDs start alike or use many characters. Histories use few, and some start and end with 0, but not all."""
    if (
        len(set(map(len, cells))) > 1
        or len(cells[0]) < 3
        or len(set("".join(cells)) - set("0.")) > _FEW_STATES
    ):
        return False
    return all({cell[end] == "0" for cell in cells} == {True, False} for end in (0, -1))


def _around_histories(grid: CellGrid, plan: ReadingPlan, columns: list[Cells], position: int) -> list[str]:
    header = ["ch" if i == position else "" for i in range(len(columns))]
    after = columns[position + 1 :]
    if position and (grid.source.options.id_column or not are_sexes(columns[0])):
        header[0] = "id"
    count = plan.frequency_columns or grid.source.options.groups or 1
    if count > 1 and len(after) >= count and all(map(_are_whole, after[:count])):
        header[position + 1 : position + 1 + count] = [f"freq_{i + 1}" for i in range(count)]
    elif after and header.count("") != len(plan.traits) and _are_frequencies(grid, columns[position], after):
        header[position + 1] = "freq"
    return _with_traits(plan, header, columns)


def _are_whole(cells: Cells) -> bool:
    return all(re.fullmatch(r"[-+]?\d+(\.0*)?", cell) for cell in cells)


def _are_frequencies(grid: CellGrid, histories: Cells, after: list[Cells]) -> bool:
    """A sex may be coded 0 and 1, or 1 and 2. Frequencies would not list the same record again and again."""
    cells = after[0]
    if 2 * sum(_are_whole((cell,)) for cell in cells) < len(cells):
        return False
    mend = "Add a header row that names the columns: ch, and then freq or a name such as sex."
    if len(after) > 1 and _are_whole(after[1]) and "0" in cells:
        raise grid.error(grid.rows[0], "the numbers after each history could be groups or covariates", mend)
    repeated = len(set(zip(histories, *after, strict=True))) < len(cells)
    if set(cells) == {"0", "1"} and (repeated or cells.count("0") > 1):
        return False
    if (
        len(set(histories)) < len(cells)
        and len(set(cells) - {"1", "-1"}) > 0
        and (repeated or "1" not in cells)
    ):
        grid.doubt(
            "frequencies",
            "the number after each history is read as a frequency, but histories are repeated, so it could be a "
            f"covariate such as sex or age. {mend}",
        )
    return True


def _with_traits(plan: ReadingPlan, header: list[str], columns: list[Cells]) -> list[str]:
    """The unnamed columns take the config's names in order, or else are named for what they hold."""
    spare = [i for i, name in enumerate(header) if not name]
    for i in spare:
        if (
            "sex" not in header
            and are_sexes(columns[i])
            and ("sex" in plan.traits or len(spare) != len(plan.traits))
        ):
            header[i] = "sex"
    spare = [i for i in spare if not header[i]]
    by_frequency = plan.keys.groups if "freq_1" in header else ()
    names = [name for name in plan.traits if name not in header and name not in by_frequency]
    for number, i in enumerate(spare):
        header[i] = names[number] if len(names) == len(spare) else f"covariate_{number + 1}"
    return header
