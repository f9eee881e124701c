"""Delimited text: finding the delimiter, and splitting rows by it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from ipm.config.reading import Source
from ipm.data.files.cells import HEADER_WITHIN, CellGrid, IsHeader, Row, tidied
from ipm.data.limits import MAX_COLUMNS, MAX_ROW_LENGTH, MAX_ROWS, check_limit
from ipm.data.wording import at_row
from ipm.errors import InputError

# In order of precedence: commas and spaces also occur inside numbers.
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "space": " "}
_END = "\0"


def split_text(text: str, grid: CellGrid, is_header: IsHeader) -> None:
    source = grid.source
    check_limit(text.count("\n"), MAX_ROWS, "rows", source.path)
    check_limit(max(map(len, text.split("\n"))), MAX_ROW_LENGTH, "characters in a row", source.path)
    lines = ["" if line.startswith("```") else line for line in text.split("\n")]
    delimiter: str | None = source.options.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        lines[0] = ""
        delimiter = delimiter or {mark: name for name, mark in DELIMITERS.items()}.get(declared[1])
    delimiter = delimiter or max(DELIMITERS, key=lambda name: _fit(lines, name, source, is_header))
    grid.rows = list(_rows(lines, delimiter, source))
    grid.delimiter = delimiter
    if delimiter != "comma" and grid.rows and len(grid.rows[-1].cells) > 1:
        grid.notes.append(f"Cells are separated by {delimiter}s.")


def _fit(lines: list[str], delimiter: str, source: Source, is_header: IsHeader) -> tuple[int, ...]:
    """Score a delimiter by whether it shows a header, and by how many rows it makes equally wide."""
    rows: list[Row] = []
    try:
        for row in islice(_rows(lines, delimiter, source), 2 * HEADER_WITHIN):
            rows.append(row)
    except InputError:
        pass  # Judge by the rows so far. If this is the delimiter, reading by it raises the error again.
    if delimiter == "space":
        rows = [row for row in rows if not any(cell.endswith((",", ";")) for cell in row.cells[:-1])]
    headers = [i for i, row in enumerate(rows[:HEADER_WITHIN]) if is_header(row.cells)]
    start = min(headers, key=lambda i: rows[i].commented, default=0)
    # Rows of words alone, such as titles, say little about the delimiter.
    widths = Counter(
        len(row.cells)
        for i, row in enumerate(rows[start:], start)
        if i in headers or (not row.cells[0].startswith("# ") and _has_figures(row))
    )
    width, alike = max(widths.items(), key=lambda item: (item[1], item[0]), default=(1, 0))
    return bool(headers), bool(headers) and not rows[start].commented, alike if width > 1 else 0


def _has_figures(row: Row) -> bool:
    return any(re.search(r"\d", cell) for cell in row.cells)


def _rows(lines: list[str], delimiter: str, source: Source) -> Iterator[Row]:
    mark = DELIMITERS[delimiter]
    remaining = iter(lines)
    number = 0
    for line in remaining:
        number += 1
        if delimiter == "space":
            line = re.sub("[ \t]+", " ", line.strip())
        spanned = 1
        if '"' in line and not line.startswith("#"):
            cells, spanned = _quoted_cells(line, remaining, mark, at_row(source.path, number))
        else:
            cells = line.split(mark, MAX_COLUMNS)
        if len(cells) > MAX_COLUMNS:
            check_limit(line.count(mark) + 1, MAX_COLUMNS, "columns", at_row(source.path, number))
        cells = list(map(str.strip if line.isascii() and spanned == 1 else tidied, cells))
        if delimiter == "space" and cells[0] == "#":
            cells[:2] = [" ".join(cells[:2])]  # the mark of a commented header is not a column
        if any(cells):
            yield Row(number, cells, line.startswith('"'))
        number += spanned - 1


def _quoted_cells(line: str, remaining: Iterator[str], mark: str, where: str) -> tuple[list[str], int]:
    """Return the cells of a row with quotes, and how many lines it takes."""
    unclosed = InputError('a quotation mark (") is not closed', where, "Close it or remove it.")
    lines = (f"{text}\n" for text in chain([line], remaining, [_END]))
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error as error:
        raise unclosed from error
    # Two stray marks, such as ditto marks, would make one cell of all the rows between them.
    inner_lines = [inner for cell in cells for inner in cell.split("\n")[1:]]
    if _END in inner_lines or any(inner.count(mark) >= len(cells) - 1 > 0 for inner in inner_lines):
        raise unclosed
    return cells, reader.line_num
