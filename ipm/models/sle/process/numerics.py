"""Loops and roots, in NumPy or JAX alike."""

from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Numeric

State = TypeVar("State")
Row = TypeVar("Row")
Result = TypeVar("Result")
_MOST_STEPS = 40


def namespace(*values: object) -> ModuleType:
    return jnp if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)) else np


def scan(
    advance: Callable[[State, Row], tuple[State, Result]], state: State, rows: Row
) -> tuple[State, Result]:
    """The last state, and the results stacked, of stepping along the first axis of `rows`."""
    if namespace(state, rows) is jnp:
        return jax.lax.scan(advance, state, rows)
    (series, layout), results = jax.tree.flatten(rows), []
    for row in zip(*series, strict=True):
        state, result = advance(state, jax.tree.unflatten(layout, row))
        results.append(result)
    return state, jax.tree.map(lambda *parts: np.stack(parts), *results)


def find_root(function: Callable[[State, Array], Array], given: State, guess: Numeric, scale: float) -> Array:
    """A root, with its implicit gradient in `given`, or NaN. `guess` is a number, or a column of them.

    `function` maps points that end in an axis of length 1 to values without it. Halley's method runs until it
    moves less than a tenth of `scale`, over which the function should be nearly straight. One more step, the only
    one that is differentiated, leaves an error below 1e-8 of `scale`.
    """
    xp, nudge = namespace(given), scale / 1000
    around = np.array([-1, 0, 1]).reshape(3, *[1] * max(np.ndim(guess), 1))
    held = jax.lax.stop_gradient if xp is jnp else lambda values: values

    def correction(values: State, x: Array) -> Array:
        below, at, above = function(values, x + nudge * around).reshape(3, *np.shape(guess))
        slope, bend = (above - below) / (2 * nudge), (above - 2 * at + below) / nudge**2
        return at / held(slope * xp.maximum(1 - at * bend / (2 * slope**2), 0.5))

    def improve(search: tuple) -> tuple:
        change = xp.clip(correction(constants, search[0]), -scale, scale)
        return search[0] - change, xp.abs(change) > scale / 10, search[2] + 1

    def unsettled(search: tuple) -> Array:
        return xp.any(search[1]) & (search[2] < _MOST_STEPS)

    constants = held(given)
    search: tuple = (guess, np.full(np.shape(guess), True), 0)
    if xp is jnp:
        search = jax.lax.while_loop(unsettled, improve, search)
    while xp is np and unsettled(search):
        search = improve(search)
    return xp.where(search[1], np.nan, search[0] - correction(given, search[0]))
