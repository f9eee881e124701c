"""Helpers for code that is written once and runs on either NumPy's arrays or JAX's.

A sampler needs JAX, for gradients and for speed over thousands of calls. A starting point or a simulation makes only
a few calls, and is quicker in NumPy, which has nothing to compile. The arrays that are passed in decide which is used.
"""

from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

State = TypeVar("State")
Row = TypeVar("Row")
Result = TypeVar("Result")


def namespace(*values: object) -> ModuleType:
    """Return `jax.numpy` if any of the values holds a JAX array, even inside a tuple or dict, and otherwise `numpy`."""
    has_jax_array = any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values))
    return jnp if has_jax_array else np


def scan(
    advance: Callable[[State, Row], tuple[State, Result]], state: State, rows: Row
) -> tuple[State, Result]:
    """Run `state, result = advance(state, row)` for each row in turn, as `jax.lax.scan` does.

    `rows` is an array, or arrays nested in tuples and dicts, with one row for each step on the first axis. Return the
    last state, and the results of all the steps stacked along a new first axis.
    """
    if namespace(state, rows) is jnp:
        return jax.lax.scan(advance, state, rows)
    series, layout = jax.tree.flatten(rows)
    results = []
    for row in zip(*series, strict=True):
        state, result = advance(state, jax.tree.unflatten(layout, row))
        results.append(result)
    return state, jax.tree.map(lambda *parts: np.stack(parts), *results)
