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

import numpy as np
import pandas as pd

from ipm.config.reading import Source
from ipm.data.files.cells import CellGrid, Row, Stored
from ipm.data.files.decoding import SAVE_AS, read_bytes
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


def could_be_r(content: bytes) -> bool:
    return any(re.match(start, content) for start in (*_UNPACKERS, _WORKSPACE, _ONE_OBJECT))


def read_r_objects(source: Source, names: Collection[str]) -> dict[str, Any]:
    """Those of the named objects that the file holds."""
    with _parsed(read_bytes(source), source, "Get the file again, or write it in R with save().") as (
        objects,
        convert,
    ):
        return {name: convert(value) for name, value in objects.items() if name in names}


def read_r_table(content: bytes, grid: CellGrid) -> None:
    """Give the grid the rows of a data frame or matrix, numbered as R does. Its column names are row 0."""
    source = grid.source
    with _parsed(content, source, SAVE_AS) as (objects, convert):
        if len(objects) == 1 and not _is_table(only := next(iter(objects.values())), convert):
            parts = _attributes(only).get("names") if only.info.type.name == "VEC" else None
            objects = (
                objects if parts is None else dict(zip(map(str, convert(parts)), only.value, strict=True))
            )
        name = _choose_table(source, {name: _is_table(value, convert) for name, value in objects.items()})
        vectors = objects[name].value if objects[name].info.type.name == "VEC" else [objects[name]]
        check_limit(sum(len(vector.value) for vector in vectors), MAX_CELLS, "cells", source.path)
        row_names, header, columns = _table_parts(objects[name], convert)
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
def _parsed(
    content: bytes, source: Source, mend: str
) -> Iterator[tuple[dict[str, RObject], Callable[[RObject], Any]]]:
    """The objects by name, and what converts one. That of an .rds file takes the file's name."""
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
            yield (_entries(parsed.object) if workspace else {source.path.stem: parsed.object}), convert
    except InputError:
        raise
    except Exception as error:  # a damaged file can make the parser fail in any way
        problem = f"the R data file is damaged or cannot be read ({type(error).__name__})"
        raise InputError(problem, source.path, mend) from error


def _entries(pairs: RObject | None) -> dict[str, RObject]:
    """R keeps both a workspace and an object's attributes as a chain of named pairs."""
    entries = {}
    while pairs is not None and pairs.tag is not None:
        symbol = pairs.tag.referenced_object or pairs.tag
        entries[symbol.value.value.decode(errors="replace")], pairs = pairs.value
    return entries


def _attributes(value: RObject) -> dict[str, RObject]:
    return _entries(value.attributes)


def _is_table(value: RObject, convert: Callable[[RObject], Any]) -> bool:
    attributes = _attributes(value)
    if value.info.type.name == "VEC":
        return "class" in attributes and "data.frame" in convert(attributes["class"])
    return "dim" in attributes and len(attributes["dim"].value) == 2


def _choose_table(source: Source, is_table: Mapping[str, bool]) -> str:
    tables = [name for name in is_table if is_table[name]]
    wanted = source.options.sheet
    if wanted in tables or (wanted is None and len(tables) == 1):
        return wanted or tables[0]
    held = listed((quoted(name) + " (a table)" * is_table[name] for name in is_table), 40) or "nothing"
    if not tables:
        raise InputError(
            f"the file has no data frame or matrix: it holds {held}", source.path, "Save one with saveRDS()."
        )
    hint = f" {suggest(wanted, tables)}" if wanted else ""
    raise InputError(
        f"the file holds {held}", source.path, f"Name the table in {source.setting('sheet')}.{hint}"
    )


def _table_parts(
    table: RObject, convert: Callable[[RObject], Any]
) -> tuple[list[str], list[str], list[list[str]]]:
    """The names of the rows and of the columns, where there are any, and the cells by column."""
    attributes = _attributes(table)

    def names(value: RObject) -> list[str]:
        return _cells(value, convert) if value.info.type.name == "STR" else []

    if table.info.type.name == "VEC":
        return (
            names(attributes["row.names"]),
            names(attributes["names"]),
            [_cells(c, convert) for c in table.value],
        )
    cells = _cells(table, convert)
    (height, width) = attributes["dim"].value
    row_names, header = map(names, attributes["dimnames"].value) if "dimnames" in attributes else ([], [])
    return row_names, header, [cells[i * height : (i + 1) * height] for i in range(width)]


def _cells(vector: RObject, convert: Callable[[RObject], Any]) -> list[str]:
    """As write.csv would print them."""
    attributes = _attributes(vector)
    kind = vector.info.type.name
    if kind == "STR":
        return ["NA" if item.value is None else str(convert(item)).strip() for item in vector.value]
    if kind not in ("LGL", "INT", "REAL"):
        return ["NA"] * len(vector.value)  # a column of lists, such as geometries
    numbers = np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan)
    classes = convert(attributes["class"]) if "class" in attributes else ()
    if "factor" in classes:
        levels = _cells(attributes["levels"], convert)
        return ["NA" if np.isnan(number) else levels[int(number) - 1] for number in numbers]
    if "Date" in classes or "POSIXct" in classes:
        zone = str(convert(attributes["tzone"])[0]) if "tzone" in attributes else ""
        times = pd.to_datetime(numbers, unit="D" if "Date" in classes else "s", utc=True).tz_convert(
            zone or "UTC"
        )
        return list(times.strftime("%Y-%m-%d").fillna("NA"))
    return [
        "NA" if np.isnan(n) else str(int(n)) if n.is_integer() and abs(n) < 1e15 else Stored(n)
        for n in numbers.tolist()
    ]
