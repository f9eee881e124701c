"""Histories as strings such as 0110.1: a `ch` column, and the first field of a MARK record."""

import re
from collections import Counter
from collections.abc import Mapping

from ipm.data.files.cells import Grid, Row, Stored
from ipm.data.histories.columns import with_animal_columns
from ipm.data.histories.records import Records
from ipm.data.wording import counted, quoted

_SPREADSHEET_DIGITS = 15
_KEPT_AS_TEXT = re.compile(r"""=?"([01.]+)"|'([01.]+)'?""")
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?e\+?\d+", re.IGNORECASE)
_AS_TEXT = "Go back to the original file, and keep the column as text."


def resembles_history(cell: str) -> bool:
    """True also of a history with a stray value, which must be reported and not skipped as a title."""
    return len(cell) > 1 and (
        2 * sum(map(cell.count, "01.")) >= len(cell) or bool(_SCIENTIFIC.fullmatch(cell))
    )


def read_strings(grid: Grid, header: Row, rows: list[Row], positions: Mapping[str, int]) -> Records:
    cells = [row.cells[positions["ch"]] for row in rows]
    histories = _with_leading_zeros(grid, rows, cells)
    check_histories(grid, rows, histories)
    records = Records(grid, "a column of histories", rows, histories)
    return with_animal_columns(records, header, positions, [positions["ch"]])


def check_histories(grid: Grid, rows: list[Row], histories: list[str]) -> None:
    [(usual, _)] = Counter(map(len, histories)).most_common(1)
    for row, history in zip(rows, histories, strict=True):
        _check_characters(grid, row, history)
        if len(history) != usual:
            problem = f"the history {quoted(history)} has {counted(len(history), 'occasion')}, not {usual}"
            raise grid.error(row, problem, "Give every history one character for each year.")


def _check_characters(grid: Grid, row: Row, history: str) -> None:
    mend = "Write 1 for seen, 0 for not seen, and a dot for not looked for."
    if not history:
        raise grid.error(row, "the history is empty", mend)
    if stray := re.search(r"[^01.]", history):
        raise grid.error(row, f"the history {quoted(history)} has the stray value {quoted(stray[0])}", mend)


def _with_leading_zeros(grid: Grid, rows: list[Row], cells: list[str]) -> list[str]:
    """The histories, restored if a spreadsheet has made numbers of them and their length is known."""
    histories = [(kept[1] or kept[2]) if (kept := _KEPT_AS_TEXT.fullmatch(c)) else str(c) for c in cells]
    if all(re.fullmatch(r"(1[01]*|0)\.0", history) for history in histories):
        histories = [history.removesuffix(".0") for history in histories]
    for row, cell, history in zip(rows, cells, histories, strict=True):
        if _SCIENTIFIC.fullmatch(cell) or (isinstance(cell, Stored) and not history.isdigit()):
            raise grid.error(
                row, f"a spreadsheet has turned the history into the number {quoted(cell)}", _AS_TEXT
            )
        _check_characters(grid, row, history)

    length = grid.source.options.occasions
    longest = max(map(len, histories))
    short = [i for i, history in enumerate(histories) if len(history) < (length or longest)]
    zeros_kept = any(len(history) > 1 and history.startswith("0") for history in histories)
    if zeros_kept and not (short and all(isinstance(cells[i], Stored) for i in short)):
        return histories
    if short and longest > _SPREADSHEET_DIGITS and not any("1" in h[_SPREADSHEET_DIGITS:] for h in histories):
        problem = (
            f"a spreadsheet has turned the histories into numbers, which keep {_SPREADSHEET_DIGITS} digits"
        )
        raise grid.error(rows[short[0]], problem, _AS_TEXT)
    if not short or any("." in history for history in histories):
        return histories
    if length is None and not zeros_kept:
        raise grid.error(
            rows[short[0]],
            f"the history {quoted(histories[short[0]])} is shorter than others, and none starts with 0: "
            "a spreadsheet seems to have turned them into numbers and dropped the leading zeros",
            f"If so, set {grid.source.setting('occasions')} to the number of years ({longest} or more).",
        )
    length = length or longest
    grid.notes.append(f"Restored the leading zeros of {counted(len(short), 'row')}, to {length} occasions.")
    return [history.zfill(length) for history in histories]
