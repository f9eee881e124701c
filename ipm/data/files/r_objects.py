"""Objects from an R data file. The file is parsed as data: nothing in it is evaluated."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Collection
from typing import Any

from ipm.config.reading import Source
from ipm.data.files.decoding import read_bytes
from ipm.data.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit
from ipm.errors import InputError

_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_MEND = "Get the file again, or write it in R with save()."


def read_r_objects(source: Source, names: Collection[str]) -> dict[str, Any]:
    """Those of the named objects that the file holds."""
    content = read_bytes(source)
    try:
        for magic, module in _UNPACKERS.items():
            if content.startswith(magic):
                content = module.open(io.BytesIO(content)).read(MAX_UNPACKED_BYTES + 1)
                break
        check_limit(len(content), MAX_UNPACKED_BYTES, "bytes when unpacked", source.path)
        if not content.startswith((b"RDX", b"RDA", b"RDB")):
            raise InputError("this is not an R data file (.Rdata)", source.path, _MEND)
        with warnings.catch_warnings(action="ignore"):
            return _convert(content, names, source)
    except InputError:
        raise
    except Exception as error:  # a damaged file can make the parser fail in any way
        problem = f"the R data file is damaged or cannot be read ({type(error).__name__})"
        raise InputError(problem, source.path, _MEND) from error


def _convert(content: bytes, names: Collection[str], source: Source) -> dict[str, Any]:
    from rdata import conversion, parser

    def bounded(expand: Any) -> Any:
        def expand_if_small(state: Any) -> Any:
            check_limit(int(state.value[0]), MAX_CELLS, "numbers in one sequence", source.path)
            return expand(state)

        return expand_if_small

    expanders = {
        name: bounded(expand) if name.startswith(b"compact_") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    parsed = parser.parse_data(content, altrep_constructor_dict=expanders, extension=".rdata")
    converter = conversion.SimpleConverter(default_encoding=parsed.extra.encoding or "utf-8")
    objects, entry = {}, parsed.object
    while entry.tag is not None:
        name = str(converter.convert(entry.tag))
        value, entry = entry.value
        if name in names:
            objects[name] = converter.convert(value)
    return objects
