import pytest
from openpyxl import Workbook

from ipm.config.reading import ReadOptions, Source


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Save text, bytes or the sheets of a workbook, and return their `Source` under the key `surveys`."""
    folder = tmp_path_factory.mktemp("files")

    def save(content, name="file.csv", **options):
        path = folder / name
        if isinstance(content, dict):
            book = Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append([cell[0] if isinstance(cell, tuple) else cell for cell in row])
                    for column, cell in enumerate(row, start=1):
                        if isinstance(cell, tuple):  # a value and its number format
                            sheet.cell(sheet.max_row, column).number_format = cell[1]
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Source(path, "surveys", ReadOptions(**options))

    return save
