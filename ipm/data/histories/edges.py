"""Where the occasions start and end in a table that has no header.

IDs, frequencies and traits stand on either side of them. Such a column is told by its values, which are not the codes
that the occasions have. A single odd value is not enough, as that is a slip in an occasion and must be reported.
"""

import re

from ipm.data.files.cells import CellGrid, is_missing
from ipm.data.histories.codes import FEW_STATES
from ipm.data.histories.columns import are_sexes
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.wide import plain_code

Cells = tuple[str, ...]

_ENOUGH_ROWS = 5
"""With fewer rows than this, odd numbers are more likely slips than a column of their own."""


def are_whole(cells: Cells) -> bool:
    """Say whether every cell is a whole number."""
    return all(re.fullmatch(r"[-+]?\d+(\.0*)?", cell) for cell in set(cells))


def span_of_occasions(grid: CellGrid, plan: ReadingPlan, columns: list[Cells]) -> range:
    """Return the positions of the occasions. If they cannot be told, that is all the columns."""
    codes = _codes(grid, plan, columns)
    has_zeros = any("0" in cells for cells in columns)
    inside = [i for i, cells in enumerate(columns) if not _is_beside(cells, codes, has_zeros)]
    if len(inside) < 2 or inside[-1] - inside[0] >= len(inside):
        return range(len(columns))
    start = 0 if grid.source.options.id_column is False and not are_sexes(columns[0]) else inside[0]
    end = inside[-1] + 1

    # Frequencies may be mostly 1, and so look like an occasion. But only those of several groups have zeros.
    groups = plan.frequency_columns or grid.source.options.groups or 1
    for _ in range(groups):
        cells = columns[end - 1]
        values = set(map(plain_code, set(cells)))
        could_count = are_whole(cells) and (groups > 1 or "0" not in values)
        if could_count and values - codes and len(cells) >= _ENOUGH_ROWS and end - start > 2:
            end -= 1
    return range(start, end)


def _codes(grid: CellGrid, plan: ReadingPlan, columns: list[Cells]) -> set[str]:
    """Return the values that an occasion may have. Unless the config says, they are those that go with zeros."""
    are_counts = grid.source.options.cells == "counts"
    codes = {"0", *(plan.design.states or ["1"])}
    if plan.design.states != () and not are_counts:
        return codes
    by_column = [set(map(plain_code, set(cells))) for cells in columns]
    has_zeros = any("0" in values for values in by_column)
    for position, values in enumerate(by_column):
        # Where blanks or a word stand for not seen, the codes are those that neighbouring columns share.
        if not has_zeros and position:
            codes |= values & by_column[position - 1]
        is_few = len(values) <= FEW_STATES + 1 and not any(re.fullmatch(r"\d\d+", value) for value in values)
        if "0" in values and (is_few or (are_counts and columns[position].count("0") > 1)):
            codes |= values
    return codes


def _is_beside(cells: Cells, codes: set[str], has_zeros: bool) -> bool:
    """Say whether a column holds sexes, or words of which none is a code, or numbers of which most are not.

    In a table with no zeros, an occasion is mostly empty, and so a column of words must be mostly filled.
    """
    filled = {cell for cell in set(cells) if not is_missing(cell)}
    foreign = {cell for cell in filled if plain_code(cell) not in codes}
    if not foreign:
        return False
    is_mostly_foreign = 2 * sum(cell in foreign for cell in cells) > len(cells)
    if all(re.match(r"[-+]?\.?\d", cell) for cell in foreign):
        return is_mostly_foreign and len(cells) >= _ENOUGH_ROWS
    return are_sexes(filled) or (foreign == filled and (has_zeros or is_mostly_foreign))
