"""Histories as a table of 0 and 1, with one column for each year."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

from ipm.data.files.cells import LONGEST_NAME, Grid, Row, is_missing, name_key
from ipm.data.histories.columns import ID_ALIASES, LAYOUTS, TRAITS, are_row_numbers, with_animal_columns
from ipm.data.histories.records import MISSED, NOT_SEEN, SEEN, Records
from ipm.data.limits import check_histories_size
from ipm.data.wording import listed, quoted

_MARK = re.compile(r"(?:(1)|0)(?:[.,]0+)?(?:e\+0+)?|(true)|false", re.IGNORECASE)
_YEAR = re.compile(r"(\D*)(1[7-9]\d\d|2\d\d\d)(?:[.,]0+|[-/–](?:\d\d)?\d\d)?", re.ASCII)
_NUMBERED = re.compile(r"(\D*)(\d{1,3})\]?", re.ASCII)
_YEAR_PREFIXES = ("x", "y", "yr", "year")


@lru_cache(maxsize=256)
def sighting_code(cell: str) -> str | None:
    """SEEN or NOT_SEEN, or None for anything else."""
    match = _MARK.fullmatch(cell)
    return None if match is None else SEEN if match[1] or match[2] else NOT_SEEN


def is_occasion(cell: str) -> bool:
    return sighting_code(cell) is not None or is_missing(cell)


def _largest_family(cells: list[str], pattern: re.Pattern[str]) -> tuple[str, dict[int, int]]:
    """The commonest prefix among names such as X1994 or t3, and their numbers by position."""
    families: dict[str, dict[int, int]] = defaultdict(dict)
    for position, cell in enumerate(cells):
        if match := pattern.fullmatch(cell[:LONGEST_NAME]):
            prefix = name_key(match[1])
            families["" if pattern is _YEAR and prefix in _YEAR_PREFIXES else prefix][position] = int(
                match[2]
            )
    prefix, family = max(families.items(), key=lambda item: len(item[1]), default=("", {}))
    return prefix, family if len(family) > 1 else {}


def year_columns(cells: list[str]) -> dict[int, int]:
    """The year at each position of a header that names one."""
    return _largest_family(cells, _YEAR)[1]


def numbered_columns(cells: list[str]) -> dict[int, int]:
    """The number at each position of a header such as V1, V2, V3, or 1, 2, 3."""
    prefix, family = _largest_family(cells, _NUMBERED)
    numbers = list(family.values())
    if prefix or not family:
        return family
    # Bare numbers could be an animal with a stray value.
    counting = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    titled = any(name_key(cell) in ("id", *map(name_key, ID_ALIASES)) for cell in cells)
    return family if counting and (titled or sum(number > 1 for number in numbers) > 1) else {}


def read_wide(grid: Grid, header: Row, rows: list[Row], positions: Mapping[str, int]) -> Records:
    """A header whose cells are all empty stands for none."""
    years = year_columns(header.cells)
    numbers = years or numbered_columns(header.cells)
    if years and positions.get("year") == 0 and "id" not in positions:
        mend = "Transpose the table, so that each animal has a row and each year a column."
        raise grid.error(header, "the years seem to run down the first column", mend)
    columns = [i for i in numbers or _unnumbered(header, rows) if i not in positions.values()]
    if not years and "id" not in positions and columns[:1] == [0] and _first_holds_ids(grid, rows):
        columns.pop(0)
        positions = {**positions, "id": 0}
        grid.notes.append("Took the first column as the animals' IDs.")
    if len(columns) < 2:
        raise grid.error(header, "no capture histories were found", LAYOUTS)
    check_histories_size(len(rows), len(columns), grid.source.path)
    if numbers:
        _check_labels(grid, header, rows, {i: numbers[i] for i in columns}, positions)
    elif any(header.cells):
        grid.notes.append(f"Took as successive years: {listed((header.cells[i] for i in columns), 50)}.")
    layout = f"a table of 0 and 1 {'with' if any(header.cells) else 'without'} a header"
    records = Records(grid, layout, rows, _histories(grid, header, rows, columns), labelled=bool(years))
    records.years = [numbers[i] for i in columns] if numbers else None
    return with_animal_columns(records, header, positions, columns)


def _unnumbered(header: Row, rows: list[Row]) -> list[int]:
    if not any(header.cells):
        return list(range(len(header.cells)))
    return [
        i
        for i, title in enumerate(header.cells)
        if title and name_key(title) not in TRAITS and _mostly_occasions([row.cells[i] for row in rows])
    ]


def _mostly_occasions(cells: list[str]) -> bool:
    return 2 * sum(map(is_occasion, cells)) >= len(cells)


def _first_holds_ids(grid: Grid, rows: list[Row]) -> bool:
    if grid.source.options.id_column is not None:
        return grid.source.options.id_column
    cells = [row.cells[0] for row in rows]
    return not _mostly_occasions(cells) or cells in (["1", "2"], ["0", "1", "2"], ["0", "1", "2", "3"])


def _check_labels(
    grid: Grid, header: Row, rows: list[Row], numbers: dict[int, int], positions: Mapping[str, int]
) -> None:
    labels = list(numbers.values())
    for position, number in numbers.items():
        if labels.count(number) > 1:
            problem = f"the column {quoted(header.cells[position])} is repeated"
            raise grid.error(header, problem, "Keep one column for each year.")
    if labels != sorted(labels) and max(labels) < 1000 and max(labels) - min(labels) >= len(labels):
        raise grid.error(header, "the order of the columns is unclear", "Name them by four-digit years.")
    for i, title in enumerate(header.cells):
        if i in numbers or i in positions.values() or name_key(title) in TRAITS:
            continue
        if i == 0 and are_row_numbers(header, rows):
            continue
        is_word = title[:1].isalpha() and not is_missing(title) and len(re.findall(r"\d", title)) < 2
        suspect = min(numbers) < i < max(numbers) or not is_word
        cells = [row.cells[i] for row in rows]
        if suspect and all(map(is_occasion, cells)) and any(cells):
            problem = (
                f"column {i + 1} ({quoted(title)}) holds sightings, but its name is not a year like the rest"
            )
            raise grid.error(header, problem, "Correct its name, or remove it.")


def _histories(grid: Grid, header: Row, rows: list[Row], columns: list[int]) -> list[str]:
    codes: dict[str, str] = {}
    for row in rows:
        for i in columns:
            if (cell := row.cells[i]) not in codes:
                if not is_occasion(cell):
                    column = quoted(header.cells[i]) if header.cells[i] else i + 1
                    mend = "Write 1 for seen, 0 for not seen, and NA for not looked for."
                    raise grid.error(row, f"column {column} has the stray value {quoted(cell)}", mend)
                codes[cell] = sighting_code(cell) or MISSED
    if blanks := [cell for cell, code in codes.items() if code == MISSED and cell != MISSED]:
        codes |= dict.fromkeys(blanks, _blank_code(grid, rows, columns, NOT_SEEN in codes.values()))
    return ["".join([codes[row.cells[i]] for i in columns]) for row in rows]


def _blank_code(grid: Grid, rows: list[Row], columns: list[int], has_zeros: bool) -> str:
    setting = grid.source.setting("empty_cells")
    if grid.source.options.empty_cells:
        return MISSED if grid.source.options.empty_cells == "missed" else NOT_SEEN
    if not has_zeros:
        grid.notes.append(f"The file has no 0, so empty and NA cells are read as not seen ({setting}).")
        return NOT_SEEN
    filled = [i for i in columns if any(sighting_code(row.cells[i]) for row in rows)]
    for row in rows:
        for i in filled:
            if not row.cells[i]:
                problem = f"column {i + 1} is empty, which could mean not seen or not looked for"
                raise grid.error(row, problem, f"Fill it in, or set {setting} to not_seen or missed.")
    return MISSED
