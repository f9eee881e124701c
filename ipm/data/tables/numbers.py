"""Numbers as people write them, and which decimal mark a file uses."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ipm.data.files.cells import CellGrid, Row, Stored
from ipm.data.wording import quoted

Decimal = Literal["point", "comma"]


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '’])\d{{3}}(?:(?P=mark)\d{{3}})*"
    return re.compile(
        rf"[-+]?(?:{grouped}(?:[{decimal}]\d*)?|(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?)",
        re.ASCII,
    )


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def parse_number(cell: str, decimal: Decimal) -> float | None:
    """Return the finite number in a cell, or None. A percent sign is left to the caller."""
    if isinstance(cell, Stored):
        decimal = "point"
    if not cell.isascii():
        if any(unicodedata.category(character) == "No" for character in cell):
            return None  # a footnote mark in superscript is not one more digit
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    text = cell.removesuffix("%").rstrip()
    if not (match := _PATTERNS[decimal].fullmatch(text)):
        return None
    value = float(text.replace(match["mark"] or " ", "").replace(",", "."))
    return value if math.isfinite(value) else None


class NumberCell(NamedTuple):
    row: Row
    text: str
    whole: bool
    """Whether its column takes only whole numbers."""


def decimal_mark(grid: CellGrid, cells: Iterable[NumberCell]) -> Decimal:
    """Return the decimal mark that the file's numbers show. If 1,257 could be either and nothing tells, refuse it."""
    if grid.source.options.decimal:
        return grid.source.options.decimal
    setting = grid.source.setting("decimal")
    shown: dict[Decimal, NumberCell] = {}
    doubtful: list[tuple[NumberCell, float, float]] = []
    for cell in cells:
        if isinstance(cell.text, Stored) or cell.text.isdigit():
            continue
        point = parse_number(cell.text, "point")
        comma = parse_number(cell.text, "comma")
        if point is not None and comma is not None:
            if point != comma:
                doubtful.append((cell, point, comma))
        elif point is not None or comma is not None:
            shown.setdefault("comma" if point is None else "point", cell)
    if len(shown) == 2:
        (_, first), (_, second) = sorted(shown.items(), key=lambda item: item[1].row.number)
        problem = (
            f"{quoted(second.text)} and {quoted(first.text)} (row {first.row.number}) "
            "have different decimal marks"
        )
        raise grid.error(second.row, problem, "Use one decimal mark throughout the file.")
    mark = next(iter(shown), None) or _mark_without_evidence(grid, doubtful)
    if mark == "comma":
        grid.notes.append("The decimal mark is a comma.")
    for cell, point, comma in doubtful:
        if ("," if mark == "point" else ".") in cell.text:
            value = point if mark == "point" else comma
            grid.notes.append(f"Read {quoted(cell.text)} as {value:g}. If that is wrong, set {setting}.")
            break
    return mark


def _mark_without_evidence(grid: CellGrid, doubtful: list[tuple[NumberCell, float, float]]) -> Decimal:
    # Programs that separate cells by commas or spaces do not separate thousands by points.
    if not doubtful or (grid.delimiter in ("comma", "space") and all("." in c.text for c, _, _ in doubtful)):
        return "point"
    point_fits = all(point.is_integer() for cell, point, _ in doubtful if cell.whole)
    comma_fits = all(comma.is_integer() for cell, _, comma in doubtful if cell.whole)
    if point_fits != comma_fits:
        return "point" if point_fits else "comma"
    cell, point, comma = doubtful[0]
    raise grid.error(
        cell.row,
        f"{quoted(cell.text)} is ambiguous: it could be {point:g} or {comma:g}",
        f"Set {grid.source.setting('decimal')} to point (for {point:g}) or comma (for {comma:g}).",
    )
