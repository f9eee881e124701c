"""YAML text to plain values, with the line of every key.

Scalars follow YAML 1.2, so `1e-3` is a number and `N`, `no` and `2020-01-01` are text. Keys are always text.
No tag is accepted, so loading builds nothing but lists, dicts, numbers and text.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ipm.config.encodings import decode_text
from ipm.config.section import Key
from ipm.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000

_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_CLOSE_COMMENT = re.compile(r" (#\d.*|# \d+\s*$|#\S.*\.\w{2,5}\s*$|#\w+\s*$)", re.MULTILINE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_IN_QUOTES = re.compile(r"'([^']|'')*'" r'|"([^"\\]|\\.)*"', re.DOTALL)
_STRUCTURE = re.compile(r"(?!.*\.[A-Za-z]{2,5}$)([\[{]|!!|\w+:\s).*", re.DOTALL)  # but not a file's name
_HASH = "\ue023"
"""Stands for # while text from the command line is parsed."""


class _WrittenFloat(float):
    """A number that remembers its spelling, so that `name: 1.10` is not read as "1.1"."""

    text: str

    def __str__(self) -> str:
        return self.text


class YamlDocument(NamedTuple):
    """lines: of each key. cut: the comment that follows a key's text so closely that it may be part of it."""

    values: Any
    lines: dict[Key, int]
    cut: dict[Key, str]
    encoding_remark: str = ""


def read_yaml(path: Path) -> YamlDocument:
    """The mapping in a file."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({reason})", path, "Check the path of the YAML file.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"is larger than {MAX_BYTES:,} bytes", path, "Keep data in files of their own.")
    try:
        decoded = decode_text(content)
    except UnicodeError:
        decoded = None
    if decoded is None or "\0" in decoded.text:
        raise InputError("is not text in a known encoding", path, "Save it as UTF-8.")
    document = parse_yaml(re.sub("(?m)^```.*", "", decoded.text), str(path))
    if not isinstance(document.values, dict):
        raise InputError("holds no settings", path, "Write them as 'key: value' lines.")
    doubtful = decoded.guessed or decoded.stray
    return document._replace(
        encoding_remark=f"{decoded.remark} If that is wrong, save it as UTF-8." if doubtful else ""
    )


def parse_value(text: str, name: str, *, is_text: bool = False) -> Any:
    """A value from the command line, where nothing is a comment, and most of YAML's signs are plain text.

    Lists, mappings and quotes are YAML. Where the key `is_text`, only quotes around the whole are.
    """
    text = text.strip()
    plain = _plain_scalar(text)
    if _IN_QUOTES.fullmatch(text) or (_STRUCTURE.fullmatch(text) and not is_text):
        return _with_hashes(parse_yaml(text.replace("#", _HASH), name).values)
    return text if is_text and plain is not None else plain


def _with_hashes(value: Any) -> Any:
    if isinstance(value, dict):
        return {_with_hashes(key): _with_hashes(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_hashes(item) for item in value]
    return value.replace(_HASH, "#") if isinstance(value, str) else value


def parse_yaml(text: str, name: str) -> YamlDocument:
    """`name` labels errors."""
    try:
        _check_events(text, name)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise _syntax_error(error, text, name) from None
    builder = _Builder(name, text)
    return YamlDocument(None if root is None else builder.build(root, ()), builder.lines, builder.cut)


def _check_events(text: str, name: str) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        where = f"{name}, line {getattr(event.start_mark, 'line', 0) + 1}"
        if depth > MAX_DEPTH:
            raise InputError(f"is nested more than {MAX_DEPTH} deep", where, "Check the brackets.")
        if getattr(event, "tag", None):
            raise InputError("has a YAML tag", where, "Remove it, or put text that starts with ! in quotes.")


def _syntax_error(error: Exception, text: str, name: str) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return InputError("has a character that YAML does not allow", name, "Save it as plain UTF-8 text.")
    line = [*text.splitlines(), ""][min(mark.line, len(text.splitlines()))]
    if "\t" in line:
        mend = "Replace the tab with spaces."
    elif "\N{NO-BREAK SPACE}" in text:
        mend = (
            "The file has no-break spaces, as text copied from a page does. Type plain spaces in their place."
        )
    elif re.search(r"\{.*\w\[", line):
        mend = "Inside { }, YAML takes [ for the start of a list. Put the value in quotes, or on a line of its own."
    elif "\\" in line:
        mend = "Write a Windows path with / or in single quotes."
    else:
        mend = "Check the indentation and brackets, and put text that holds ': ' in quotes."
    problem = f"is not valid YAML ({getattr(error, 'problem', '')})"
    return InputError(problem, f"{name}, line {mark.line + 1}", mend)


class _Builder:
    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self.cut: dict[Key, str] = {}
        self.lines: dict[Key, int] = {}
        self.count = 0

    def fail(self, node: yaml.Node, problem: str, mend: str) -> InputError:
        return InputError(problem, f"{self.name}, line {node.start_mark.line + 1}", mend)

    def build(self, node: yaml.Node, at: Key) -> Any:
        self.count += 1
        if self.count > MAX_VALUES or len(at) > MAX_DEPTH:
            problem = f"expands to more than {MAX_VALUES:,} values or {MAX_DEPTH} levels"
            raise self.fail(node, problem, "Use fewer aliases (*name), and none inside its own anchor.")
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*at, str(i))) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, at)
        if re.search("[\ud800-\udfff]", node.value):
            raise self.fail(node, "has an escape that is no character", "Use single quotes.")
        if getattr(node, "style", None):
            return node.value
        value = _plain_scalar(node.value)
        if isinstance(value, str | None) and (
            comment := _CLOSE_COMMENT.match(self.text, node.end_mark.index)
        ):
            self.cut[at] = comment[1].rstrip()
        return value

    def mapping(self, node: yaml.MappingNode, at: Key) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key = key_node.value
            if not isinstance(key, str):
                raise self.fail(key_node, "has a key that is not plain text", "Write 'key: value'.")
            if key in values:
                problem = f"'{key}' is already set on line {self.lines[*at, key]}"
                raise self.fail(key_node, problem, "Keep one of the two.")
            self.lines[*at, key] = key_node.start_mark.line + 1
            values[key] = self.build(value_node, (*at, key))
        inherited = values.pop("<<", {})
        if not isinstance(inherited, dict):
            raise self.fail(node, "'<<' must be followed by one mapping", "Write '<<: *anchor'.")
        return inherited | values


def _plain_scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        number = _WrittenFloat(text)
        number.text = text
        return number
    return text


class _Dumper(yaml.SafeDumper):
    """Quotes text that YAML 1.2 would read as a number, such as 1e5."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = None if isinstance(_plain_scalar(text), str) else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=style)


_Dumper.add_representer(str, _Dumper.represent_text)


def write_yaml(values: dict[str, Any], path: Path, comment: str = "") -> None:
    text = yaml.dump(values, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=110)
    path.write_text((f"# {comment}\n" if comment else "") + text, encoding="utf-8")
