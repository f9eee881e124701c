"""A data file as lines of text, for comparing two versions of it."""

from ipm.config.reading import Source
from ipm.data.decoding import decode, read_bytes
from ipm.data.workbook import is_workbook, read_workbook


def rows_as_text(source: Source) -> list[str]:
    """Row i + 1 of the file is item i, whatever its encoding and line endings."""
    content = read_bytes(source)
    if not is_workbook(content):
        return decode(content, source, []).splitlines()
    rows = {row.number: ",".join(row.cells) for row in read_workbook(content, source, lambda _: True).rows}
    return [rows.get(number, "") for number in range(1, max(rows, default=0) + 1)]
