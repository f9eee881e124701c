"""The input files of program MARK: a history, a frequency for each group, covariates, and a semicolon."""

import re
from collections import defaultdict

import pandas as pd

from ipm.config.reading import Source
from ipm.data.files.cells import Grid, Row
from ipm.data.histories.records import Records
from ipm.data.histories.strings import check_histories
from ipm.data.limits import MAX_ANIMALS, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit
from ipm.data.tables.numbers import parse_number
from ipm.data.wording import at_row, counted, quoted
from ipm.errors import InputError

_COMMENT = r"/\*.*?(?:\*/|\Z)"
_TOKEN = re.compile(rf"{_COMMENT}|^[ \t]*(?:#|```)[^\n]*|;|\n|(?:[^\s;/]|/(?!\*))+", re.DOTALL | re.MULTILINE)
_RECORD = re.compile(r"^[ \t]*(/\*|[01.]{2,}[ \t]+-?\d[-\d. \t]*;[ \t]*(/\*|$))", re.MULTILINE)
_FREQUENCY = re.compile(r"[-+]?\d{1,9}(\.0*)?", re.ASCII)
_DECLARED = re.compile(r"\bgroups ?= ?(\d{1,3})\b|\b(\d{1,3}) groups\b", re.IGNORECASE | re.ASCII)


def is_mark(text: str, source: Source) -> bool:
    return source.path.suffix.lower() == ".inp" or bool(_RECORD.search(text[:10_000]))


def read_mark(text: str, grid: Grid) -> Records:
    source = grid.source
    check_limit(text.count("\n") + text.count(";") // 2, MAX_ROWS, "rows", source.path)
    check_limit(re.sub(_COMMENT, "", text, flags=re.DOTALL).count(";"), MAX_ANIMALS, "records", source.path)
    comments = _split(text, grid)
    rows = grid.rows
    if not rows:
        raise InputError("the file has no records", source.path, "Write each as in: 0110100 1;")
    check_histories(grid, rows, [row.cells[0] for row in rows])
    width = min(len(row.cells) for row in rows[:2])
    for row in rows:
        if len(row.cells) != width or width == 1:
            problem = f"the history is followed by {counted(len(row.cells) - 1, 'number')}"
            mend = "Give every record the same frequencies and covariates, and end it with a semicolon."
            raise grid.error(row, problem + (f", not {width - 1}" if width > 1 else ""), mend)
    groups = _count_groups(grid, " ".join(comment for line in comments.values() for comment in line))

    entries = [
        (row, group, frequency)
        for row in rows
        for group, frequency in enumerate(_frequencies(grid, row, groups), start=1)
        if frequency or (group == 1 and not any(_frequencies(grid, row, groups)))
    ]
    records = Records(
        grid,
        f"a MARK file with {counted(groups, 'group')} and {counted(width - 1 - groups, 'covariate')}",
        rows=[row for row, _, _ in entries],
        histories=[row.cells[0] for row, _, _ in entries],
        frequencies=[frequency for _, _, frequency in entries],
        groups=[f"group {group}" for _, group, _ in entries] if groups > 1 else None,
        covariates=pd.DataFrame(
            {
                f"covariate_{i - groups}": [_covariate(grid, row, row.cells[i]) for row, _, _ in entries]
                for i in range(groups + 1, width)
            }
        ),
    )
    labels = [" ".join(comments.get(row.number, ())) for row in records.rows]
    if all(labels) and len(set(labels)) == len(labels) and all(abs(entry[2]) <= 1 for entry in entries):
        records.ids = labels
        grid.notes.append(
            f"Took the comment beside each record, such as {quoted(labels[0])}, as the animal's ID."
        )
    return records


def _split(text: str, grid: Grid) -> dict[int, list[str]]:
    """Add the records to the grid, and return the comments by the line they start on."""
    comments = defaultdict(list)
    number, start, total = 1, 1, 0
    fields: list[str] = []
    for match in _TOKEN.finditer(f"{text}\n;"):
        token = match[0]
        if token.startswith("/*"):
            if not token[2:].endswith("*/") or re.search(r";\s*/\*", token):
                where = at_row(grid.source.path, number)
                raise InputError("a comment is not closed", where, "End it with */.")
            comments[number].append(token[2:-2].strip())
        elif token == ";" and fields:
            grid.rows.append(Row(start, fields))
            total, fields = total + len(fields), []
            check_limit(total, MAX_CELLS, "numbers", grid.source.path)
        elif token not in ("\n", ";") and not token.lstrip().startswith(("#", "```")):
            start = start if fields else number
            next_history = number > start and len(token) == len(fields[0]) and set(token) <= set("01.")
            if next_history or len(fields) > MAX_COLUMNS:
                raise grid.error(Row(start, fields), "the record has no end", "End it with a semicolon.")
            fields.append(token)
        number += token.count("\n")
    return comments


def _count_groups(grid: Grid, remarks: str) -> int:
    """How many of the numbers after a history are frequencies. MARK asks for this; the file need not say."""
    setting = grid.source.setting("groups")
    columns = list(zip(*(row.cells[1:] for row in grid.rows), strict=True))
    if stated := grid.source.options.groups:
        if stated > len(columns):
            problem = (
                f"the history is followed by {counted(len(columns), 'number')}, but {setting} is {stated}"
            )
            raise grid.error(grid.rows[0], problem, "Correct it.")
        return stated
    most = next(
        (i for i, cells in enumerate(columns) if not all(map(_FREQUENCY.fullmatch, cells))), len(columns)
    )
    if most <= 1:
        return 1
    declared = {int(first or second) for first, second in _DECLARED.findall(remarks)}
    if len(declared) == 1 and 1 <= min(declared) <= most:
        return min(declared)
    counts = [[abs(count) for count in _frequencies(grid, row, most)] for row in grid.rows]
    # Every record stands for at least one animal.
    fewest = max(next((i for i, count in enumerate(row, start=1) if count), 1) for row in counts)
    histories = [row.cells[0] for row in grid.rows]
    one_animal_each = all(sum(row[:fewest]) == 1 for row in counts) and len(set(histories)) < len(histories)
    if fewest == most or one_animal_each:
        if fewest < most:
            grid.notes.append(f"Each record is one animal, so further numbers are covariates ({setting}).")
        return fewest
    raise grid.error(
        grid.rows[0],
        f"the {most} whole numbers after each history are ambiguous: they could be groups or covariates",
        f"Set {setting} to the number of groups ({most} if there are no covariates among them).",
    )


def _frequencies(grid: Grid, row: Row, groups: int) -> list[int]:
    cells = row.cells[1 : 1 + groups]
    for cell in cells:
        if not _FREQUENCY.fullmatch(cell):
            mend = "Write the number of animals, negative if they were lost on capture."
            raise grid.error(row, f"{quoted(cell)} is not a frequency", mend)
    return [int(float(cell)) for cell in cells]


def _covariate(grid: Grid, row: Row, cell: str) -> float:
    value = float("nan") if cell in (".", "NA") else None if "," in cell else parse_number(cell, "point")
    if value is None:
        raise grid.error(row, f"{quoted(cell)} is not a number", "Correct it, or put it between /* and */.")
    return value
