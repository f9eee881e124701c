"""From a path to bytes, and from bytes to text."""

import codecs
import re
from pathlib import Path

from ipm.config.reading import Source
from ipm.data.fetch import dataset_of
from ipm.data.files.cells import Grid
from ipm.data.limits import MAX_FILE_BYTES, check_limit
from ipm.data.wording import at_row
from ipm.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"\x1f\x8b": "compressed, or an R data file",
    b"\xfd7zXZ": "compressed, or an R data file",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\ud800-\udfff]")
SAVE_AS = "Save the table as CSV (UTF-8) or as an .xlsx workbook."


def read_bytes(source: Source) -> bytes:
    """The contents of a data file, which must exist and be within the limit on size."""
    path = source.path
    try:
        if path.is_file():
            check_limit(path.stat().st_size, MAX_FILE_BYTES, "bytes", path)
            return path.read_bytes()
        if path.exists():
            raise InputError("this is not a file", path, f"Point data.{source.key} at a file.")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"the file cannot be read ({reason})", path, "Check its path and permissions."
        ) from error
    raise InputError("there is no such file", path, missing_file_mend(path, source.key))


def missing_file_mend(path: Path, key: str) -> str:
    if dataset := dataset_of(path.name):
        return f"Get it with `ipm fetch {dataset}`, or correct data.{key}."
    return f"Correct data.{key}. Paths are relative to the config file."


def decode(content: bytes, grid: Grid) -> str:
    """The text of a file, with every line ended by a line feed."""
    source = grid.source
    for start, name in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"the file is {name}, not a table", source.path, SAVE_AS)
    setting = source.setting("encoding")
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or source.options.encoding or _unmarked_encoding(content, source)
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        mend = f"Set {setting}, or save the file as UTF-8."
        raise InputError(f"the file is not {encoding} text", source.path, mend) from error
    except (LookupError, ValueError) as error:
        mend = "Use a name such as utf-8, cp1252 or mac_roman."
        raise InputError(f"{encoding!r} is not a text encoding", setting, mend) from error
    if encoding != "UTF-8":
        doubt = "" if marked or source.options.encoding else f" If names look wrong, set {setting}."
        grid.notes.append(f"Read as {encoding} text.{doubt}")
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    if control := _CONTROL.search(text):
        problem = f"the file is not text, or is damaged: it has the control character {control[0]!r}"
        raise InputError(problem, at_row(source.path, text.count("\n", 0, control.start()) + 1), SAVE_AS)
    return re.sub("\r\r?\n|\r", "\n", _INVISIBLE.sub("", text))


def _unmarked_encoding(content: bytes, source: Source) -> str:
    # Digits and separators have a zero byte each in UTF-16.
    if content[1::2].count(0) > len(content) / 4:
        return "UTF-16-LE"
    if content[::2].count(0) > len(content) / 4:
        return "UTF-16-BE"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        # In a file pasted together from two encodings, one name would be read as two.
        if not content.decode("utf-8", "ignore").isascii() and b"\0" not in content:
            raise InputError(
                "this row is not UTF-8 text, though other parts of the file seem to be",
                at_row(source.path, len(content[: error.end].splitlines())),
                f"Type its accented letters again, or set {source.setting('encoding')}.",
            ) from error
        return "Windows-1252"
    return "UTF-8"
