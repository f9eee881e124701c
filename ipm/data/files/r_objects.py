"""Objects from R's .RData and .rds files. The file is parsed as data: nothing in it is evaluated."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ipm.config.reading import Source
from ipm.data.files.cells import CellGrid, Row
from ipm.data.files.decoding import SAVE_AS, read_bytes
from ipm.data.files.r_vectors import Convert, attributes_of, cells_of, entries_of
from ipm.data.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, check_limit
from ipm.data.wording import listed, quoted
from ipm.errors import InputError, suggest

if TYPE_CHECKING:
    from rdata.parser import RObject

_UNPACKERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_WORKSPACE = rb"RD[XAB][23]\r?\n"
_ONE_OBJECT = rb"[XB]\n[\0\2\3]\0\0|A\r?\n[23]\r?\n\d{6}"
_MOST_LISTED = 40

Route = tuple[str, ...]
"""The names that lead to an object through R's lists: stocks$bay$catch is ("stocks", "bay", "catch")."""


def could_be_r(content: bytes) -> bool:
    return any(re.match(start, content) for start in (*_UNPACKERS, _WORKSPACE, _ONE_OBJECT))


def read_r_objects(source: Source, names: Collection[str]) -> dict[str, Any]:
    """Return those of the named objects that the file holds."""
    with _parsed(read_bytes(source), source, "Get the file again, or write it in R with save().") as (
        objects,
        convert,
    ):
        return {name: convert(value) for name, value in objects.items() if name in names}


def read_r_table(content: bytes, grid: CellGrid) -> None:
    """Give the grid the rows of a data frame or matrix, numbered as R does. Its column names are row 0."""
    source = grid.source
    with _parsed(content, source, SAVE_AS) as (objects, convert):
        found = dict(_within_lists({(name,): value for name, value in objects.items()}, convert))
        route = _choose_table(source, {route: _is_table(value, convert) for route, value in found.items()})
        name = _short_names(list(found))[route]
        table = found[route]
        vectors = table.value if table.info.type.name == "VEC" else [table]
        check_limit(sum(len(vector.value) for vector in vectors), MAX_CELLS, "cells", source.path)
        row_names, header, columns = _table_parts(table, convert)
        if len(set(map(len, columns))) > 1:
            raise InputError(f"{quoted(name)} has a table inside one of its columns", source.path, SAVE_AS)
    if row_names:
        header = header and ["", *header]
        columns = [row_names, *columns]
    check_limit(len(columns), MAX_COLUMNS, "columns", source.path)
    check_limit(len(columns[0]) if columns else 0, MAX_ROWS, "rows", source.path)
    rows = [Row(number, list(cells)) for number, cells in enumerate(zip(*columns, strict=True), start=1)]
    grid.rows = [row for row in [Row(0, header), *rows] if row.width]
    grid.notes.append(f"Read the R object {quoted(name)}.")


@contextmanager
def _parsed(content: bytes, source: Source, mend: str) -> Iterator[tuple[dict[str, RObject], Convert]]:
    """Return the objects by name, and the function that converts one. That of an .rds file takes the file's name."""
    from rdata import conversion, parser

    def bounded(expand: Callable[[RObject], Any]) -> Callable[[RObject], Any]:
        def expand_if_small(state: RObject) -> Any:
            check_limit(int(state.value[0]), MAX_CELLS, "numbers in one sequence", source.path)
            return expand(state)

        return expand_if_small

    expanders = {
        name: bounded(expand) if name.startswith(b"compact_") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    try:
        packed = next((unpack for start, unpack in _UNPACKERS.items() if re.match(start, content)), None)
        content = packed(io.BytesIO(content)).read(MAX_UNPACKED_BYTES + 1) if packed else content
        check_limit(len(content), MAX_UNPACKED_BYTES, "bytes when unpacked", source.path)
        if not (workspace := re.match(_WORKSPACE, content)) and not re.match(_ONE_OBJECT, content):
            raise InputError(
                f"this is {'compressed, but ' * bool(packed)}not an R data file", source.path, mend
            )
        with warnings.catch_warnings(action="ignore"):
            parsed = parser.parse_data(
                content, altrep_constructor_dict=expanders, extension=".rdata" if workspace else ".rds"
            )
            convert = conversion.SimpleConverter(default_encoding=parsed.extra.encoding or "utf-8").convert
            yield (entries_of(parsed.object) if workspace else {source.path.stem: parsed.object}), convert
    except InputError:
        raise
    except Exception as error:  # a damaged file can make the parser fail in any way
        problem = f"the R data file is damaged or cannot be read ({type(error).__name__})"
        raise InputError(problem, source.path, mend) from error


def _is_table(value: RObject, convert: Convert) -> bool:
    attributes = attributes_of(value)
    if value.info.type.name == "VEC":
        return "class" in attributes and "data.frame" in convert(attributes["class"])
    return "dim" in attributes and len(attributes["dim"].value) == 2


def _within_lists(objects: Mapping[Route, RObject], convert: Convert) -> Iterator[tuple[Route, RObject]]:
    """Yield the objects, but in place of a list all that it holds, however deep. An unnamed item has its number."""
    for route, value in objects.items():
        if value.info.type.name != "VEC" or _is_table(value, convert) or not len(value.value):
            yield route, value
            continue
        names = _names(attributes_of(value).get("names"), convert) or [""] * len(value.value)
        items: dict[Route, RObject] = {}
        for number, (name, item) in enumerate(zip(names, value.value, strict=True), start=1):
            has_own_name = name and (*route, name) not in items
            items[*route, name if has_own_name else str(number)] = item
        yield from _within_lists(items, convert)


def _choose_table(source: Source, is_table: Mapping[Route, bool]) -> Route:
    """Return the table that `sheet` names, or else the only one. One inside a list yields to one that is outside."""
    tables = [route for route in is_table if is_table[route]]
    wanted = source.options.sheet
    candidates = tables if wanted is None else [route for route in tables if _leads_to(wanted, route)]
    least_depth = min(map(len, candidates), default=0)
    outermost = [route for route in candidates if len(route) == least_depth]
    if len(outermost) == 1:
        return outermost[0]

    names = _short_names(list(is_table))
    described = (quoted(name) + (" (a table)" if is_table[route] else "") for route, name in names.items())
    held = listed(
        described if len(names) <= _MOST_LISTED else (quoted(names[t]) for t in tables), _MOST_LISTED
    )
    if not tables:
        problem = f"the file has no data frame or matrix: it holds {listed(map(quoted, names.values())) or 'nothing'}"
        raise InputError(problem, source.path, "Save one with saveRDS().")
    hint = f" {suggest(wanted, [names[route] for route in tables])}" if wanted else ""
    raise InputError(
        f"the file holds {held}", source.path, f"Name the table in {source.setting('sheet')}.{hint}"
    )


def _leads_to(wanted: str, route: Route) -> bool:
    """Return whether `bay$catch` or `stocks[["bay"]]$catch` names this object. The outer lists may be left out."""
    steps = tuple(step.strip("`\"' ") for step in re.split(r"\$|\[\[|\]\]", wanted) if step)
    return wanted == route[-1] or steps == route[-len(steps) :]


def _short_names(routes: list[Route]) -> dict[Route, str]:
    """Return the name by which `sheet` finds each object. A list that holds them all is left out of it."""
    in_one_list = len({route[0] for route in routes}) == 1 and len(routes) > 1
    return {route: "$".join(route[1:] if in_one_list else route) for route in routes}


def _names(value: RObject | None, convert: Convert) -> list[str]:
    """Return the names that an attribute holds. R's automatic row numbers are none."""
    return cells_of(value, convert) if value is not None and value.info.type.name == "STR" else []


def _table_parts(table: RObject, convert: Convert) -> tuple[list[str], list[str], list[list[str]]]:
    """Return the names of the rows and of the columns, where there are any, and the cells by column."""
    attributes = attributes_of(table)
    if table.info.type.name == "VEC":
        columns = [cells_of(column, convert) for column in table.value]
        return _names(attributes["row.names"], convert), _names(attributes["names"], convert), columns
    cells = cells_of(table, convert)
    height, width = attributes["dim"].value
    row_names, header = attributes["dimnames"].value if "dimnames" in attributes else (None, None)
    columns = [cells[i * height : (i + 1) * height] for i in range(width)]
    return _names(row_names, convert), _names(header, convert), columns
