"""Helpers for code that is written once and runs on either NumPy's arrays or JAX's.

A sampler needs JAX, for gradients and for speed over thousands of calls. A starting point or a simulation makes only
a few calls, and is quicker in NumPy, which has nothing to compile. The arrays that are passed in decide which is used.
Nothing here imports JAX until it is needed, which keeps `ipm check` quick.
"""

import importlib
from collections.abc import Callable
from operator import itemgetter
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from ipm.arrays import Array, Numeric, Tree

State = TypeVar("State")
Row = TypeVar("Row")
Result = TypeVar("Result")


def array_library(*values: object) -> ModuleType:
    """Return `jax.numpy` if any of the values holds a JAX array, and otherwise `numpy`. Callers name the result `xp`.

    The array may lie inside tuples, lists and dicts.
    """
    for value in values:
        if isinstance(value, dict):
            library = array_library(*value.values())
        elif isinstance(value, tuple | list):
            library = array_library(*value)
        elif hasattr(value, "__array_namespace__"):
            library = value.__array_namespace__()
        else:
            continue
        if library is not np:
            return library
    return np


def special_functions(xp: ModuleType) -> ModuleType:
    """Return `scipy.special` for NumPy, or its counterpart for JAX."""
    return importlib.import_module("scipy.special" if xp is np else "jax.scipy.special")


def log_gamma(x: Numeric) -> Array:
    """Return log Γ(x). For a whole number, that is the log of (x − 1)!."""
    return special_functions(array_library(x)).gammaln(x)


def log_choose(n: Numeric, k: Numeric) -> Array:
    """Return the log of the number of ways to choose k things from n.

    If k is above n, the result is finite but meaningless, so that the caller can mask it and keep a finite gradient.
    """
    xp = array_library(n, k)
    left_over = xp.maximum(n - k, 0)
    return log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(left_over + 1)


def scan(
    advance: Callable[[State, Row], tuple[State, Result]], state: State, rows: Row, *, redo: bool = False
) -> tuple[State, Result]:
    """Run `state, result = advance(state, row)` for each row in turn, as `jax.lax.scan` does.

    `rows` is an array, or arrays nested in tuples and dicts, with one row for each step on the first axis. Return the
    last state, and the results of all the steps stacked along a new first axis. With `redo`, a gradient computes each
    step again in place of storing its parts, which is quicker if a step has many small ones.
    """
    if array_library(state, rows) is not np:
        import jax

        if redo:
            advance = jax.checkpoint(advance, prevent_cse=False)
        return jax.lax.scan(advance, state, rows)
    lengths: list[int] = []
    map_arrays(lambda array: lengths.append(len(array)), rows)
    results = []
    for step in range(lengths[0]):
        state, result = advance(state, map_arrays(itemgetter(step), rows))
        results.append(result)
    return state, map_arrays(lambda *parts: np.stack(parts), *results)


def without_gradient(tree: Tree) -> Tree:
    """Return the same arrays, which JAX then takes for constants when it differentiates."""
    if array_library(tree) is np:
        return tree
    import jax

    return jax.lax.stop_gradient(tree)


def map_arrays(function: Callable[..., Any], *trees: Tree) -> Tree:
    """Apply a function to the arrays that lie at each place of trees that are nested alike.

    This is `jax.tree.map` for tuples, lists and dicts, without the cost of importing JAX.
    """
    first = trees[0]
    if first is None:
        return None
    if isinstance(first, dict):
        return {key: map_arrays(function, *(tree[key] for tree in trees)) for key in first}
    if not isinstance(first, tuple | list):
        return function(*trees)
    items = [map_arrays(function, *parts) for parts in zip(*trees, strict=True)]
    make = getattr(type(first), "_make", type(first))  # a named tuple has `_make`
    return make(items)
