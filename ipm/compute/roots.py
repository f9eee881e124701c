"""Solve an equation in one unknown, in NumPy or JAX, so that the solution has a gradient.

The search is Halley's method, which is Newton's with a correction for curvature. JAX cannot take a gradient back
through a loop of unknown length, and has no need to. The search runs with the gradient switched off until it is close,
and then one more step, x − f(x) / f′(x), is taken with it on. The gradient of that step is the gradient of the root,
by the implicit function theorem.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Numeric
from ipm.compute.numpy_or_jax import array_library

Given = TypeVar("Given")
_MOST_STEPS = 40


class _RootSearch(NamedTuple):
    x: Numeric
    is_moving: Array  # for each root, whether the last step was still a long one
    steps: int


def find_root(function: Callable[[Given, Array], Array], given: Given, guess: Numeric, scale: float) -> Array:
    """Return the x at which `function(given, x)` is 0, or NaN where the search does not settle.

    function: takes points that end in an axis of length 1, and returns values without that axis.
    given: all else that the function depends on. The root has a gradient with respect to it.
    guess: a number, or a column of numbers to solve that many equations at once. The result has its shape.
    scale: a distance over which the function is nearly straight. No step of the search is longer, and the search
        ends when its steps are under a tenth of it. The last step then leaves an error of about 1e-8 of it.
    """
    xp = array_library(given)
    without_gradient = jax.lax.stop_gradient if xp is jnp else lambda values: values
    nudge = scale / 1000
    offsets = np.array([-1, 0, 1]).reshape(3, *[1] * max(np.ndim(guess), 1))

    def halley_step(values: Given, x: Numeric) -> Array:
        """Return what to subtract from x. The slope and curvature come from the function at three close points."""
        below, at, above = function(values, x + nudge * offsets).reshape(3, *np.shape(guess))
        slope = (above - below) / (2 * nudge)
        curvature = (above - 2 * at + below) / nudge**2
        correction = xp.maximum(1 - at * curvature / (2 * slope**2), 0.5)  # at most twice Newton's step
        return at / without_gradient(slope * correction)

    constants = without_gradient(given)

    def improve(search: _RootSearch) -> _RootSearch:
        change = xp.clip(halley_step(constants, search.x), -scale, scale)
        return _RootSearch(search.x - change, xp.abs(change) > scale / 10, search.steps + 1)

    def goes_on(search: _RootSearch) -> Array:
        return xp.any(search.is_moving) & (search.steps < _MOST_STEPS)

    search = _RootSearch(guess, np.full(np.shape(guess), True), 0)
    if xp is jnp:
        search = jax.lax.while_loop(goes_on, improve, search)
    else:
        while goes_on(search):
            search = improve(search)
    return xp.where(search.is_moving, np.nan, search.x - halley_step(given, search.x))
