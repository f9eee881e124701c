"""E-SURGE's headed format: H: for occasions, S: for frequencies, RC: for right censoring, COV: for covariates."""

import re
from dataclasses import replace

import numpy as np

from ipm.data.files.cells import CellGrid, Row
from ipm.data.histories.columns import FREQ, further_columns
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.records import FileHistories
from ipm.data.histories.strings import read_codes
from ipm.data.histories.wide import read_occasions
from ipm.data.tables.columns import Column
from ipm.data.tables.values import read_column

_HEADING = re.compile(r"(?:\$|X\.)?(H|S|RC|COV)[:.](.*)", re.IGNORECASE)  # R writes the colon as a point
_CENSORED = Column("RC", "count", minimum=-1, maximum=1)


def _roles(cells: list[str]) -> list[str]:
    return [match[1].upper() if (match := _HEADING.fullmatch(cell)) else "" for cell in cells]


def is_headed(cells: list[str]) -> bool:
    roles = _roles(cells)
    return "H" in roles and ("S" in roles or sum(cell.upper().startswith("H:") for cell in cells) > 1)


def without_roles(header: Row) -> Row:
    """Return the header with each title's own name alone, so that $COV:Sex is Sex."""
    titles = [match[2].strip() if (match := _HEADING.fullmatch(cell)) else cell for cell in header.cells]
    return header._replace(cells=titles)


def read_headed(grid: CellGrid, plan: ReadingPlan, header: Row, rows: list[Row]) -> FileHistories:
    roles = _roles(header.cells)
    occasions, counts, censored = ([i for i, role in enumerate(roles) if role == r] for r in ("H", "S", "RC"))
    plain = without_roles(header)
    titles = plain.cells

    def numbers(column: Column, positions: list[int]) -> np.ndarray:
        cells = ([(row, row.cells[i]) for row in rows] for i in positions)
        return np.column_stack([read_column(grid, column, column.name, each, "point") for each in cells])

    if len(occasions) == 1:
        records = read_codes(grid, plan, rows, [row.cells[occasions[0]] for row in rows])
    else:
        records = read_occasions(grid, plan, plain, rows, occasions)
    frequencies = numbers(replace(FREQ, name="S:"), counts) if counts else np.ones((len(rows), 1), int)
    if censored:
        frequencies = np.where(
            numbers(_CENSORED, censored).any(axis=1, keepdims=True), -abs(frequencies), frequencies
        )
    names = [titles[i] or f"group {number}" for number, i in enumerate(counts, start=1)]
    return replace(
        records,
        layout="E-SURGE's headed format, with S: as the frequency",
        frequencies=frequencies,
        group_names=names if len(names) > 1 else (),
        traits=further_columns(plain, rows, [i for i, role in enumerate(roles) if role in ("", "COV")]),
    )
