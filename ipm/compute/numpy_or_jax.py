"""Helpers for code that is written once and runs on either NumPy's arrays or JAX's.

A sampler needs JAX, for gradients and for speed over thousands of calls. A starting point or a simulation makes only
a few calls, and is quicker in NumPy, which has nothing to compile. The arrays that are passed in decide which is used.
Nothing here imports JAX until it is needed, which keeps `ipm check` quick.
"""

from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

import numpy as np

from ipm.arrays import Array, Numeric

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


def log_gamma(x: Numeric) -> Array:
    """Return log Γ(x). For a whole number, that is the log of (x − 1)!."""
    if array_library(x) is np:
        import scipy.special

        return scipy.special.gammaln(x)

    import jax.scipy.special

    return jax.scipy.special.gammaln(x)


def log_choose(n: Numeric, k: Numeric) -> Array:
    """Return the log of the number of ways to choose k things from n.

    If k is above n, the result is finite but meaningless, so that the caller can mask it and keep a finite gradient.
    """
    xp = array_library(n, k)
    left_over = xp.maximum(n - k, 0)
    return log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(left_over + 1)


def scan(
    advance: Callable[[State, Row], tuple[State, Result]], state: State, rows: Row
) -> tuple[State, Result]:
    """Run `state, result = advance(state, row)` for each row in turn, as `jax.lax.scan` does.

    `rows` is an array, or arrays nested in tuples and dicts, with one row for each step on the first axis. Return the
    last state, and the results of all the steps stacked along a new first axis.
    """
    import jax

    if array_library(state, rows) is not np:
        return jax.lax.scan(advance, state, rows)
    series, layout = jax.tree.flatten(rows)
    results = []
    for row in zip(*series, strict=True):
        state, result = advance(state, jax.tree.unflatten(layout, row))
        results.append(result)
    return state, jax.tree.map(lambda *parts: np.stack(parts), *results)
