"""From a file to its rows, and from these to the rows that hold data."""

import re
from collections.abc import Callable

from ipm.config.reading import Source
from ipm.data.files.cells import CellGrid, IsHeader, Row
from ipm.data.files.decoding import decode, read_bytes
from ipm.data.files.delimited import split_text
from ipm.data.files.r_objects import could_be_r, read_r_table
from ipm.data.files.selection import idle_options
from ipm.data.files.workbook import is_workbook, read_workbook
from ipm.data.wording import counted, quoted, rows_named
from ipm.errors import InputError

_FOOTER = re.compile(r"((grand )?totals?|sum|mean|average):?$|(source|note)s? ?:|\*+ ", re.IGNORECASE)


def open_file(source: Source) -> tuple[CellGrid, str | bytes]:
    """Return a grid with no rows yet, and the text of the file, or its bytes if it is a workbook or from R."""
    grid = CellGrid(source)
    content = read_bytes(source)
    if is_workbook(content) or could_be_r(content):
        grid.cautions += idle_options(source, ["encoding", "delimiter"], f"{source.path.name} is not text")
        return grid, content
    grid.cautions += idle_options(source, ["sheet"], f"{source.path.name} is text, which has no sheets")
    return grid, decode(content, grid)


def fill(grid: CellGrid, content: str | bytes, is_header: IsHeader) -> None:
    """Give the grid its rows. `is_header` helps to choose the delimiter or the sheet."""
    source = grid.source
    if isinstance(content, str):
        split_text(content, grid, is_header)
    elif is_workbook(content):
        read_workbook(content, grid, is_header)
    else:
        read_r_table(content, grid)
    if not grid.rows:
        raise InputError("the file is empty", source.path, f"Save it again, or correct data.{source.key}.")


def rows_as_text(source: Source) -> list[str]:
    """Return a file's rows, for comparing two versions of it. Row i + 1 is item i, whatever the encoding."""
    grid, content = open_file(source)
    if isinstance(content, str):
        return content.splitlines()
    fill(grid, content, lambda _: True)
    rows = {row.number: ",".join(row.cells) for row in grid.rows}
    return [rows.get(number, "") for number in range(1, max(rows) + 1)]


def skip_titles(grid: CellGrid, titles: list[Row], width: int) -> None:
    """Note the rows above the header, unless they look like data."""
    for row in titles:
        figures = sum(bool(re.fullmatch(r"[-+]?\d[\d.,]*", cell)) for cell in row.cells)
        if not row.commented and row.width >= width and figures >= max(1, width - 1, 2 * (width == 2)):
            raise grid.error(row, "this looks like data, but is above the header", "Move the header up.")
    if titles:
        grid.notes.append(f"Skipped above the data: {rows_named(row.number for row in titles)}.")


def data_rows(
    grid: CellGrid, rows: list[Row], width: int, *, named: bool, is_data: Callable[[Row], bool] | None = None
) -> list[Row]:
    """Return the rows that are neither comments nor a footer, such as a total or a source.

    named: whether the first column holds names.
    is_data: says of a closing row that it is no footer, whatever its first word.
    """
    rows = _without_comments(grid, rows, width, named)
    while rows and _FOOTER.match(label := _label(rows)) and not (is_data and is_data(rows[-1])):
        grid.notes.append(f"Skipped below the data: row {rows.pop().number} ({quoted(label)}).")
    if not rows:
        raise InputError("there are no rows of data", grid.source.path, "Add them below the header.")
    return rows


def _label(rows: list[Row]) -> str:
    """Return the first cell of the last row that holds something, other than the number that R gave to that row."""
    filled = [cell for cell in rows[-1].cells if cell]
    is_numbered = len(filled) > 1 and filled[0] in (str(len(rows)), str(len(rows) - 1))
    return filled[1] if is_numbered and rows[0].cells[0] in ("0", "1") else filled[0]


def _without_comments(grid: CellGrid, rows: list[Row], width: int, named: bool) -> list[Row]:
    comments = [row for row in rows if row.commented]
    if named:
        # Catalogue numbers are often written #1234.
        doubtful = [row for row in comments if re.match(r"#\w", row.cells[0]) and _fills(grid, row, width)]
        if doubtful and len(comments) < len(rows):
            raise grid.error(
                doubtful[0],
                f"{quoted(doubtful[0].cells[0])} could be a name or the start of a comment",
                "Remove the # from a name, or put a space after the # of a comment.",
            )
        names = {row.number for row in doubtful}
        comments = [row for row in comments if row.number not in names]
    skipped = {row.number for row in comments}
    rows = [row for row in rows if row.number not in skipped]
    if comments:
        grid.notes.append(f"Skipped as comments: {rows_named(sorted(skipped))}.")
    return rows


def _fills(grid: CellGrid, row: Row, width: int) -> bool:
    return len(row.cells) >= width if grid.delimiter else row.width > 1


def has_row_names(grid: CellGrid, header: list[str], rows: list[Row]) -> bool:
    """Say whether the rows start with a name that has no header, as R's write.table leaves them."""
    if not all(len(row.cells) == len(header) + 1 for row in rows) or not any(row.cells[-1] for row in rows):
        return False
    numbered = all(row.cells[0] == str(i) for i, row in enumerate(rows, start=1))
    # Decimal commas between commas also make rows too long, so there a count from 1 is not enough.
    return all(row.quoted for row in rows) or (numbered and grid.delimiter != "comma")


def squared(grid: CellGrid, rows: list[Row], width: int, needed: int | None = None) -> list[Row]:
    """Return the rows, all `width` wide. Text may leave out the cells after the first `needed`."""
    if grid.delimiter is None:
        needed = 0
    elif needed is None or grid.delimiter == "space":
        needed = width
    for row in rows:
        if row.width > width or len(row.cells) < needed:
            found = row.width if row.width > width else len(row.cells)
            mend = "Give every row one cell for each column, with NA where there is no value."
            if found > width and grid.delimiter in ("comma", "space"):
                mend = f"Look for a {grid.delimiter} inside a number or a name, and put that cell in quotes."
            elif found == 1:
                mend += " If the row is a remark, start it with #."
            raise grid.error(row, f"the row has {counted(found, 'cell')} where {width} are expected", mend)
    return [
        row if len(row.cells) == width else row._replace(cells=(row.cells + [""] * width)[:width])
        for row in rows
    ]
