"""What decides how a function is traced: the source, the versions, and the structure of its arguments."""

import dataclasses
import enum
import functools
import hashlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
from pydantic import BaseModel

import ipm
from ipm.config import Prior
from ipm.priors.numbers import form_of

PACKAGE = Path(ipm.__file__).parent

_LIBRARIES = ("numpy", "scipy", "numpyro", "pydantic")


class Unnamed(Exception):
    """Something that another process could not recognise, so that its trace cannot be kept."""


def source() -> str:
    """A hash of all our code, and the versions of the libraries that it traces with."""
    files = sorted(PACKAGE.rglob("*.py"))
    try:
        changes = [max(status.st_mtime, status.st_ctime) for status in map(Path.stat, files)]
        if any(ipm._IMPORTED_AT < change <= time.time() for change in changes):
            raise Unnamed("the code on disk may not be the code that is running")
        return _hash_of(tuple(files))
    except OSError as error:
        raise Unnamed from error


@functools.cache
def _hash_of(files: tuple[Path, ...]) -> str:
    from importlib.metadata import version

    code = [(file.relative_to(PACKAGE).as_posix(), file.read_bytes()) for file in files]
    return hashlib.sha256(repr((code, [version(name) for name in _LIBRARIES])).encode()).hexdigest()


def spelt(value: object) -> object:
    """A static value in terms that are the same in every process. Of a prior, only the form is given."""
    if isinstance(value, Prior):
        return tuple(form_of(value))
    if value is None or type(value) in (bool, int, float, str, bytes, range):
        return value
    if isinstance(value, enum.Enum):
        return spelt(type(value)), value.name
    if isinstance(value, jax.numpy.generic):
        return value.dtype.str, value.tobytes()
    if isinstance(value, type | FunctionType):
        return _name(value)
    if isinstance(value, jax.tree_util.PyTreeDef):
        return spelt(value.node_data()), spelt(value.children())
    if isinstance(value, list | dict):  # how JAX lists the keys and children of a node
        return [spelt(item) for item in (value.items() if isinstance(value, dict) else value)]
    if (parts := _parts(value)) is None:
        raise Unnamed(type(value))
    return spelt(type(value)), [spelt(part) for part in parts[0]]


def _name(thing: type | FunctionType) -> str:
    """Only what `source` covers has a name that says what it does."""
    module, name = thing.__module__, thing.__qualname__
    file = getattr(sys.modules.get(module), "__file__", None)
    is_ours = file is not None and Path(file).is_relative_to(PACKAGE)
    is_plain = isinstance(thing, type) and module in ("builtins", "collections")
    if "<" in name or getattr(thing, "__closure__", None) or not (is_ours or is_plain):
        raise Unnamed(name)
    return f"{module}.{name}"


def priors_in(value: object) -> Iterator[Prior]:
    if isinstance(value, Prior):
        yield value
    elif parts := _parts(value):
        for part in parts[0]:
            yield from priors_in(part)


def with_priors(value: Any, replacements: Iterator[object]) -> Any:
    """The value, with others in place of those that `priors_in` lists."""
    if isinstance(value, Prior):
        return next(replacements)
    if (parts := _parts(value)) is None or not any(priors_in(value)):
        return value
    return parts[1]([with_priors(part, replacements) for part in parts[0]])


def _parts(value: Any) -> tuple[list[object], Callable[[list[Any]], object]] | None:
    """What a container holds, and how to make another like it."""
    kind = type(value)
    if isinstance(value, tuple):
        return list(value), getattr(kind, "_make", kind)
    if isinstance(value, BaseModel) and not value.__pydantic_private__:
        names, make = list(kind.model_fields), kind.model_construct
    elif dataclasses.is_dataclass(kind):
        names, make = [field.name for field in dataclasses.fields(kind) if field.init], kind
    else:
        return None
    return [getattr(value, name) for name in names], lambda new: make(**dict(zip(names, new, strict=True)))
