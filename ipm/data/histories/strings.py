"""Histories as strings such as 0110.1: a `ch` column, and the first field of a MARK record."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from ipm.data.files.cells import CellGrid, Row, Stored
from ipm.data.histories.columns import with_animal_columns
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.records import MISSED, FileHistories, state_names
from ipm.data.limits import check_histories_size
from ipm.data.wording import counted, quoted

_SPREADSHEET_DIGITS = 15
_KEPT_AS_TEXT = re.compile(r"""=?"([\w.]+)"|'([\w.]+)'?""")
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?e\+?\d+", re.IGNORECASE)
_AS_TEXT = "Go back to the original file, and keep the column as text."


def resembles_history(cell: str) -> bool:
    """Say whether a cell could be a history. One with a stray value counts, so it is not skipped as a title."""
    return len(cell) > 1 and (
        2 * sum(map(cell.count, "01.")) >= len(cell) or bool(_SCIENTIFIC.fullmatch(cell))
    )


def read_strings(
    grid: CellGrid, plan: ReadingPlan, header: Row, rows: list[Row], positions: Mapping[str, int]
) -> FileHistories:
    records = read_codes(grid, plan, rows, [row.cells[positions["ch"]] for row in rows])
    return with_animal_columns(grid, plan, records, header, positions, [positions["ch"]])


def read_codes(grid: CellGrid, plan: ReadingPlan, rows: list[Row], cells: list[str]) -> FileHistories:
    """Read histories from the cells of a table, which a spreadsheet may have damaged."""
    histories = [(kept[1] or kept[2]) if (kept := _KEPT_AS_TEXT.fullmatch(c)) else str(c) for c in cells]
    if all(re.fullmatch(r"([1-9]\d*|0)\.0", history) for history in histories):
        histories = [history.removesuffix(".0") for history in histories]
    for row, cell, history in zip(rows, cells, histories, strict=True):
        if _SCIENTIFIC.fullmatch(cell) or (isinstance(cell, Stored) and not history.isdigit()):
            raise grid.error(
                row, f"a spreadsheet has turned the history into the number {quoted(cell)}", _AS_TEXT
            )
    if not grid.source.options.cells:
        _states(grid, plan, rows, histories)  # A stray value is named before a history of the wrong length.
    return checked_codes(grid, plan, rows, _with_leading_zeros(grid, rows, cells, histories))


def checked_codes(grid: CellGrid, plan: ReadingPlan, rows: list[Row], histories: list[str]) -> FileHistories:
    if grid.source.options.cells:
        histories = [re.sub("[2-9]", "1", history) for history in histories]
    states = _states(grid, plan, rows, histories)
    [(usual, _)] = Counter(map(len, histories)).most_common(1)
    for row, history in zip(rows, histories, strict=True):
        if len(history) != usual:
            problem = f"the history {quoted(history)} has {counted(len(history), 'occasion')}, not {usual}"
            raise grid.error(row, problem, "Give every history one character for each occasion.")
    check_histories_size(len(rows), usual // (1 + plan.design.deaths), grid.source.path)
    code = {"0": 0, ".": MISSED % 256} | {name: i for i, name in enumerate(states, start=1) if len(name) == 1}
    codes = np.frombuffer("".join(histories).translate(str.maketrans(code)).encode("latin-1"), np.int8)
    return FileHistories("a column of histories", rows, codes.reshape(len(rows), usual), states)


def _states(grid: CellGrid, plan: ReadingPlan, rows: list[Row], histories: list[str]) -> tuple[str, ...]:
    mend = "Write 1 for seen, 0 for not seen, and a dot for not looked for."
    found: dict[str, tuple[Row, str]] = {}
    for row, history in zip(rows, histories, strict=True):
        if not history or history == "NA":
            raise grid.error(row, "the history is empty", mend)
        for character in sorted(set(history) - {"0", ".", *found}):
            found[character] = (row, f"the history {quoted(history)}")
    return state_names(grid, plan, found, mend)


def _with_leading_zeros(grid: CellGrid, rows: list[Row], cells: list[str], histories: list[str]) -> list[str]:
    """Return the histories, restored if a spreadsheet has made numbers of them and their length is known."""
    length = grid.source.options.occasions
    longest = max(map(len, histories))
    short = [i for i, history in enumerate(histories) if len(history) < (length or longest)]
    zeros_kept = any(len(history) > 1 and history.startswith("0") for history in histories)
    if zeros_kept and not (short and all(isinstance(cells[i], Stored) for i in short)):
        return histories
    if (
        short
        and longest > _SPREADSHEET_DIGITS
        and not any(h[_SPREADSHEET_DIGITS:].strip("0") for h in histories)
    ):
        problem = (
            f"a spreadsheet has turned the histories into numbers, which keep {_SPREADSHEET_DIGITS} digits"
        )
        raise grid.error(rows[short[0]], problem, _AS_TEXT)
    if not short or not all(map(str.isdigit, histories)):
        return histories
    if length is None and not zeros_kept:
        raise grid.error(
            rows[short[0]],
            f"the history {quoted(histories[short[0]])} is shorter than others, and none starts with 0: "
            "a spreadsheet seems to have turned them into numbers and dropped the leading zeros",
            f"If so, set {grid.source.setting('occasions')} to the number of occasions ({longest} or more).",
        )
    length = length or longest
    grid.notes.append(f"Restored the leading zeros of {counted(len(short), 'row')}, to {length} occasions.")
    return [history.zfill(length) for history in histories]
