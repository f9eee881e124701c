"""Describe the source code and a function's static argument, for the key of a trace, and find the priors within it.

Python's own `hash` and `repr` will not do for a key on disk, since they can hold addresses that differ from one
process to the next.
"""

import dataclasses
import enum
import functools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import jax
import numpy as np
from pydantic import BaseModel

from ipm import source
from ipm.config import Prior
from ipm.priors.numbers import form_of

_LIBRARIES = ("numpy", "scipy", "numpyro", "pydantic")


class Uncacheable(Exception):
    """A trace depends on something that another process could not recognise, so it must not be kept on disk."""


def describe_code() -> tuple[str, list[str]]:
    """Return a hash of all the code of `ipm`, and the versions of the libraries that it traces with.

    Raise `Uncacheable` if a file has changed since `ipm` was imported.
    """
    code = source.source_hash()
    if code is None:
        raise Uncacheable("the code on disk may not be the code that is running")
    return code, _library_versions()


@functools.cache
def _library_versions() -> list[str]:
    from importlib.metadata import version

    return [version(name) for name in _LIBRARIES]


def describe(value: object) -> object:
    """Return a static value as nested strings and numbers that are the same in every process, or raise `Uncacheable`.

    A prior is described by its form alone, since its numbers are arguments of the program.
    """
    if isinstance(value, Prior):
        return tuple(form_of(value))
    if value is None or type(value) in (bool, int, float, str, bytes, range):
        return value
    if isinstance(value, enum.Enum):
        return describe(type(value)), value.name
    if isinstance(value, np.generic):
        return value.dtype.str, value.tobytes()
    if isinstance(value, type | FunctionType):
        return _full_name(value)
    if isinstance(value, jax.tree_util.PyTreeDef):
        return describe(value.node_data()), describe(value.children())
    if isinstance(value, list):  # a PyTreeDef gives its keys and children in lists and dicts
        return [describe(item) for item in value]
    if isinstance(value, dict):
        return [describe(item) for item in value.items()]
    container = _as_container(value)
    if container is None:
        raise Uncacheable(type(value))
    return describe(type(value)), [describe(item) for item in container.items]


def _full_name(definition: type | FunctionType) -> str:
    """Return the module and name of a class or function, or raise `Uncacheable` if they do not fix what it does.

    They do for Python's own containers, and for what is defined at the top level of a file that `source_hash` covers.
    """
    module = definition.__module__
    name = definition.__qualname__
    file = getattr(sys.modules.get(module), "__file__", None)
    is_ours = file is not None and Path(file).is_relative_to(source.PACKAGE)
    is_built_in = isinstance(definition, type) and module in ("builtins", "collections")
    is_local = "<" in name  # as in <lambda> and <locals>
    has_closure = bool(getattr(definition, "__closure__", None))
    if is_local or has_closure or not (is_ours or is_built_in):
        raise Uncacheable(name)
    return f"{module}.{name}"


def priors_in(value: object) -> Iterator[Prior]:
    """Yield every prior in a static value, however deeply it is nested, in a fixed order."""
    if isinstance(value, Prior):
        yield value
        return
    container = _as_container(value)
    if container is not None:
        for item in container.items:
            yield from priors_in(item)


def with_priors(value: Any, replacements: Iterator[object]) -> Any:
    """Return a static value with each prior exchanged for the next replacement, in the order of `priors_in`."""
    if isinstance(value, Prior):
        return next(replacements)
    container = _as_container(value)
    if container is None or not any(priors_in(value)):
        return value
    return container.rebuild([with_priors(item, replacements) for item in container.items])


class _Container(NamedTuple):
    """The items that a value holds, and a function that makes a value of the same class from other items."""

    items: list[object]
    rebuild: Callable[[list[Any]], object]


def _as_container(value: Any) -> _Container | None:
    """Take apart a tuple, a section of a config or a dataclass. Return None for anything else."""
    kind = type(value)
    if isinstance(value, tuple):
        return _Container(list(value), getattr(kind, "_make", kind))  # a named tuple has `_make`
    if isinstance(value, BaseModel) and not value.__pydantic_private__:
        names = list(kind.model_fields)
        make = kind.model_construct
    elif dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind) if field.init]
        make = kind
    else:
        return None

    def rebuild(items: list[Any]) -> object:
        return make(**dict(zip(names, items, strict=True)))

    return _Container([getattr(value, name) for name in names], rebuild)
