"""M-arrays, which count the animals released on each occasion by when they were next seen.

    released,2010,2011,2012,never
    2009,      18,  11,   2,    9
    2010,       0,  26,   8,    9
    2011,       0,   0,  32,   40

Each cell becomes that many histories from the release to the next sighting, where they end as if lost on capture. That
gives the likelihood of the whole histories, if an animal's past does not change its rates. But a "history" is then one
release, and no animal, so whatever needs whole histories must ask `Histories.is_m_array`.
"""

import re

import numpy as np

from ipm.data.files.cells import HEADER_WITHIN, CellGrid, Row, name_key
from ipm.data.files.grid import data_rows, has_row_names, skip_titles, squared
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.occasions import by_number
from ipm.data.histories.records import FileHistories
from ipm.data.limits import MAX_YEARS, check_limit
from ipm.data.tables.missing import has_no_value
from ipm.data.vocabulary import TOTALS, in_words
from ipm.data.wording import counted, quoted
from ipm.errors import InputError

_NEVER = re.compile(
    r"(never|not)((re)?(seen|sighted|captured|caught|encountered|observed|found|covered))?(again)?"
)
_RELEASE = re.compile(r"(year|occasion)?(of)?released?s?(year|occasion|in)?")
_OCCASION = re.compile(r"[A-Za-z_. ]*(\d{1,4})(?:\.0+)?")
_COUNT = re.compile(r"(\d{1,9})(?:\.0+)?")
_SHAPE = (
    "An m-array has the column released, with the year of release; a column for each later year; and last the column "
    "never, for the animals that were not seen again."
)


def is_m_array(grid: CellGrid, plan: ReadingPlan, refusal: str | None) -> bool:
    """Say whether the file is an m-array, or raise `InputError` if it is and the model has a `refusal` of one.

    A bare matrix that looks like an m-array is refused too, until the config says what it is.
    """
    stated = grid.source.options.m_array
    setting = grid.source.setting("m_array")
    if stated is False:
        return False
    if stated or _header_index(grid) is not None:
        if refusal is not None:
            raise InputError(
                "is an m-array", grid.source.path, f"{refusal} Give the histories that it was made from."
            )
        return True
    rows = [row for row in grid.rows[: MAX_YEARS + HEADER_WITHIN] if not row.commented]
    if not (_looks_like_counts(rows, plan) or _looks_like_counts(rows[1:], plan)):
        return False
    mend = f"If it is one, with the animals never seen again in its last column, set {setting} to true."
    if refusal is not None:
        mend = f"{refusal} Give the histories that it was made from."
    raise InputError(
        "looks like an m-array, which counts releases by when they were next seen",
        grid.source.path,
        f"{mend} If its rows are histories already, set {setting} to false.",
    )


def read_m_array(grid: CellGrid, plan: ReadingPlan) -> FileHistories:
    """Return a record for each cell that counts any animal."""
    index = _header_index(grid)
    rows, released, occasions = _bare(grid) if index is None else _headed(grid, index)
    check_limit(len(occasions), MAX_YEARS, "years", grid.source.path)
    times = np.unique([*released, *occasions])
    records = []
    for row, release in zip(rows, released, strict=True):
        for occasion, cell in zip([*occasions, None], row.cells, strict=True):
            is_possible = occasion is None or occasion > release
            count = _count(grid, row, cell, may_be_empty=not is_possible)
            if count and not is_possible:
                problem = (
                    f"the row counts {counted(count, 'animal')} as next seen no later than their release"
                )
                raise grid.error(row, problem, f"The cells below the diagonal must be 0. {_SHAPE}")
            if count:
                records.append(
                    (row, np.isin(times, (release, occasion or release)), -count if occasion else count)
                )
    if not records:
        raise grid.error(rows[0], "the m-array counts no animal", _SHAPE)
    sources, seen, frequencies = zip(*records, strict=True)
    return FileHistories(
        layout="an m-array",
        rows=list(sources),
        codes=np.array(seen, np.int8),
        state_names=("1",),
        schedule=by_number(grid, plan, times),
        frequencies=np.array(frequencies)[:, None],
        is_m_array=True,
    )


def _header_index(grid: CellGrid) -> int | None:
    """Find a header that has occasions, and either ends in "never" or starts with "released" above years and counts."""
    for index, row in enumerate(grid.rows[:HEADER_WITHIN]):
        cells = row.cells[: row.width]
        if row.commented or len(cells) < 2:
            continue
        if _could_be_never(grid, cells[-1]) and _occasion(cells[-2]) is not None:
            # A row of other data can end in "not seen" too, but then it has rows like it above, or words below.
            is_first = all(above.commented or above.width < row.width for above in grid.rows[:index])
            ends_below = [below.cells[below.width - 1] for below in grid.rows[index + 1 : index + 2]]
            if is_first and all(map(_COUNT.fullmatch, ends_below)):
                return index
        if _RELEASE.fullmatch(name_key(cells[0])) and len(cells) > 2 and _occasion(cells[1]) is not None:
            below = grid.rows[index + 1 : index + 4]
            years = {_occasion(other.cells[0]) for other in below} - {None}
            has_counts = any(
                _COUNT.fullmatch(cell) and float(cell) > 9 for other in below for cell in other.cells[1:]
            )
            if has_counts and len(years) == len(below):
                return index
    return None


def _could_be_never(grid: CellGrid, title: str) -> bool:
    """Say whether a title suits the last column. Once the config says that the file is an m-array, most words do."""
    if _NEVER.fullmatch(name_key(title)):
        return True
    is_word = title[:1].isalpha() and not re.search(r"\d", title)
    is_sum = _RELEASE.fullmatch(name_key(title)) or TOTALS.intersection(in_words(title).split())
    return bool(grid.source.options.m_array and is_word and not is_sum)


def _headed(grid: CellGrid, index: int) -> tuple[list[Row], list[int], list[int]]:
    """Return the rows of counts, the occasion of each one's release, and the occasion of each column but the last."""
    header = grid.rows[index]
    titles = header.cells[: header.width]
    if not _could_be_never(grid, titles[-1]):
        raise grid.error(
            header, f"the m-array ends in the column {quoted(titles[-1])}, and not in never", _SHAPE
        )
    skip_titles(grid, grid.rows[:index], len(titles))
    rows = data_rows(grid, grid.rows[index + 1 :], len(titles), named=False)
    if has_row_names(grid, titles, rows) or all(row.width == len(titles) + 1 for row in rows):
        titles = ["", *titles]
    rows = squared(grid, rows, len(titles))

    start = next(i for i, title in enumerate(titles) if _occasion(title) is not None)
    occasions: list[int] = []
    for title in titles[start:-1]:
        occasion = _occasion(title)
        if occasion is None or occasion <= max(occasions, default=0):
            problem = (
                f"the column {quoted(title)} of the m-array is not an occasion later than the one before it"
            )
            raise grid.error(header, problem, _SHAPE)
        occasions.append(occasion)
    counts = [row._replace(cells=row.cells[start:]) for row in rows]
    if not _NEVER.fullmatch(name_key(titles[-1])):
        if all(_sum_of(row.cells[:-1]) == row.cells[-1] for row in counts):
            raise grid.error(
                header, f"the m-array's column {quoted(titles[-1])} is the sum of each row", _SHAPE
            )
        grid.notes.append(f"Took the column {quoted(titles[-1])} as the animals that were never seen again.")
    return counts, _releases(grid, header, titles[:start], rows, counts, occasions), occasions


def _releases(
    grid: CellGrid, header: Row, titles: list[str], rows: list[Row], counts: list[Row], occasions: list[int]
) -> list[int]:
    """Return each row's occasion of release, from the columns before the counts.

    Such a column may instead hold R's row numbers, or the number released, which is known by being each row's sum.
    """
    sums = [_sum_of(row.cells) for row in counts]
    columns = [[row.cells[i] for row in rows] for i in range(len(titles))]
    columns = [column for column in columns if column != sums]
    if len(columns) > 1 and not titles[0]:
        columns.pop(0)
    if len(columns) > 1:
        problem = "the m-array has a column that is neither the year of release nor the sum of each row"
        raise grid.error(header, problem, f"{_SHAPE} Give each group of animals a file of its own.")
    row_numbers = [str(number) for number in range(1, len(rows) + 1)]
    if not columns or (columns[0] == row_numbers and not titles[0] and occasions[0] != 2):
        if len(rows) != len(occasions):
            raise grid.error(header, "the m-array does not say when each row was released", _SHAPE)
        return [occasions[0] - 1, *occasions[:-1]]

    released: list[int] = []
    for row, cell in zip(rows, columns[0], strict=True):
        occasion = _occasion(cell)
        if occasion is None or not occasions[0] - 1 <= occasion <= occasions[-1]:
            mend = f"The columns are for releases from {occasions[0] - 1} to {occasions[-1] - 1}. {_SHAPE}"
            raise grid.error(row, f"{quoted(cell)} is not an occasion of release in this m-array", mend)
        if occasion in released:
            mend = "Keep one row for each release, and give each group of animals a file of its own."
            raise grid.error(row, f"the m-array has a second row for {occasion}", mend)
        released.append(occasion)
    return released


def _bare(grid: CellGrid) -> tuple[list[Row], list[int], list[int]]:
    """Do as `_headed` does for a matrix with no labels, or with only the names that R makes up (V1, X1, ...)."""
    rows = data_rows(grid, grid.rows, grid.rows[0].width, named=False)
    titles = [title for title in rows[0].cells if title]
    if len(rows) > 1 and all(re.fullmatch(r"[VX]\d+|\[,\d+\]", title) for title in titles):
        rows = rows[1:]
        if rows[0].width == len(titles) + 1:
            rows = [row._replace(cells=row.cells[1:]) for row in rows]
    width = len(rows) + 1
    for i, row in enumerate(rows):
        # A triangle that is typed with spaces loses its empty cells.
        if row.width != width and (grid.delimiter != "space" or row.width != width - i):
            problem = (
                f"the row has {counted(row.width, 'cell')}, but a bare m-array with {counted(len(rows), 'row')} has "
                f"{width}: one for each later occasion, and the last for the animals never seen again"
            )
            raise grid.error(row, problem, f"Correct it, or give it a header. {_SHAPE}")
    rows = [row._replace(cells=[""] * (width - row.width) + row.cells[: row.width]) for row in rows]
    return rows, list(range(1, width)), list(range(2, width + 1))


def _looks_like_counts(rows: list[Row], plan: ReadingPlan) -> bool:
    """Say whether the rows end in a triangle of counts, too varied to be the codes of states."""
    size = len(rows)
    if not 2 < size <= MAX_YEARS or any(row.width > size + 3 for row in rows):
        return False
    top = [int(cell) for cell in rows[0].cells if _COUNT.fullmatch(cell) and cell.isdigit()]
    if len(top) > 2 and set(np.diff(top)) == {1}:
        return False  # a header of years
    counts = []
    for i, row in enumerate(rows):
        cells = row.cells[: row.width]
        upper = [_COUNT.fullmatch(cell) for cell in cells[-(size + 1 - i) :]]
        lower = cells[-(size + 1) : -(size + 1 - i)]
        if (
            len(upper) < size + 1 - i
            or not all(upper)
            or not all(cell == "0" or has_no_value(cell) for cell in lower)
        ):
            return False
        # The last column is left out, since it could hold the frequencies of histories.
        counts += [int(match[1]) for match in upper[:-1] if match]
    if plan.design.states is None:
        return sum(count > 1 for count in counts) > 2  # one or two may be slips
    return max(counts) > 9 or len(set(counts)) > 6


def _sum_of(cells: list[str]) -> str:
    return str(sum(int(match[1]) for match in map(_COUNT.fullmatch, cells) if match))


def _occasion(cell: str) -> int | None:
    match = _OCCASION.fullmatch(cell)
    return int(match[1]) if match else None


def _count(grid: CellGrid, row: Row, cell: str, *, may_be_empty: bool) -> int:
    if match := _COUNT.fullmatch(cell):
        return int(match[1])
    if may_be_empty and has_no_value(cell):
        return 0
    raise grid.error(
        row, f"the m-array has {quoted(cell)} where a count is needed", "Write a whole number, or 0."
    )
