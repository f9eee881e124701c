"""What to say of a table whose columns have names that are not known, as most databases' exports have.

The columns are guessed from what they hold. A guess is never acted on, since a date of birth looks like that of a
sighting. It is offered as a setting of `columns`, once the file has been read with it.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from ipm.data.files.cells import CellGrid, Row, is_missing, name_key
from ipm.data.histories.columns import ID_ALIASES, LAYOUTS
from ipm.data.histories.headerless import are_binary_strings, time_column
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.mends import tried
from ipm.data.mends import Mend, naming
from ipm.data.tables.dates import is_date
from ipm.data.tables.values import split_year
from ipm.data.vocabulary import in_words
from ipm.data.wording import listed, quoted
from ipm.errors import InputError

_PARTS_OF_DATES = {
    "month": {"month", "mon", "mo", "mm", "monat", "mois", "mes", "mês", "måned"},
    "day": {"day", "dd", "jour", "dia", "día", "dag"},
}
_MOST_GUESSES = 2
"""Only so many columns are tried in each role, since each trial reads the whole file."""


def unknown_names(grid: CellGrid, header: Row, advice: str) -> InputError:
    """Make the error for a header that names no layout. `advice` is that of `advice_on_names`."""
    titles = listed((quoted(title) for title in header.cells if title), 12)
    general = (
        f" {LAYOUTS} Columns with other names are named in {grid.source.setting('columns')}, as in "
        "{id: Animal, year: Season}."
    )
    return grid.error(
        header, f"the names of the columns are not understood: {titles}", (advice or general).strip()
    )


def advice_on_names(grid: CellGrid, plan: ReadingPlan, header: Row, rows: list[Row]) -> str:
    """Return the advice to name the columns in a way that lets the file be read, or "" if none is found."""
    columns = {title: [row.cells[i] for row in rows] for i, title in enumerate(header.cells) if title}
    return tried(grid, plan, *_guesses(grid, plan, columns), most=1)


def _guesses(grid: CellGrid, plan: ReadingPlan, columns: dict[str, list[str]]) -> Iterator[Mend]:
    for title, cells in columns.items():
        if are_binary_strings(cells[:100]):
            yield naming(grid.source, f"If {quoted(title)} holds the histories, set {{}}.", ch=title)

    times = {title: kind for title, cells in columns.items() if (kind := kind_of_times(cells))}
    others = {title: cells for title, cells in columns.items() if title not in times}
    parts = {part: title for title in others if (part := _part_of_date(title))}
    for title in sorted(times, key=lambda title: times[title] != "date")[:_MOST_GUESSES]:
        when = {times[title]: title}
        if times[title] == "year" and not plan.to_the_year:
            when |= parts
        for animal in likely_ids(others, [cell[:10] for cell in columns[title]])[:_MOST_GUESSES]:
            yield naming(grid.source, "If each row is a sighting, set {}.", id=animal, **when)


def _part_of_date(title: str) -> str | None:
    """Say whether a title is that of a month or of a day."""
    words = set(in_words(title).split())
    return next((part for part, spellings in _PARTS_OF_DATES.items() if words & spellings), None)


def kind_of_time(cell: str) -> str | None:
    """Say whether a cell is a year or a date. A season such as 2011/12 is a year."""
    if split_year(cell):
        return "year"
    return "date" if len(cell) == 8 and is_date(cell) else time_column(cell)


def kind_of_times(cells: Sequence[str]) -> str | None:
    """Say whether the first cells of a column are nearly all years, or nearly all dates."""
    kinds = [kind_of_time(cell) for cell in cells[:100] if not is_missing(cell)]
    return next((kind for kind in ("year", "date") if kinds.count(kind) > 0.8 * len(kinds)), None)


def likely_ids(columns: Mapping[str, Sequence[str]], occasions: Sequence[object]) -> list[str]:
    """List the columns that could name the animals of a list, the likeliest first.

    IDs recur from occasion to occasion. So do days and photographers, but they are fewer, and each has many rows.
    """
    merits = {}
    for title, cells in columns.items():
        distinct = len(set(cells))
        pairs = len(set(zip(cells, occasions, strict=True)))
        is_named = name_key(title) in map(name_key, ("id", *ID_ALIASES))
        is_measure = is_date(cells[0]) or re.fullmatch(r"-?\d+[.,:]\d.*", cells[0])
        is_many = is_named or distinct >= min(10, len(cells) / 5)
        if pairs > distinct and is_many and not is_measure and not _part_of_date(title):
            merits[title] = (is_named, distinct)
    return sorted(merits, key=merits.__getitem__, reverse=True)
