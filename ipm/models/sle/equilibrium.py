"""Steady growth under constant rates, from the Euler–Lotka equation instead of repeated matrix products.

At a given growth rate, the stable herd follows from one calf by a single pass through the age classes. The
growth rate is the true one when that herd bears exactly one calf.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ipm.models.sle.ages import Ages
from ipm.models.sle.dynamics import Biology, Conditions, Herd, Rates, graduation, vital_rates

_NUDGE = 1e-5
_MOST_STEPS = 40


def stable_herd(ages: Ages, rates: Rates, growth: Any) -> tuple[Herd, Any]:
    """The herd per calf, and the log of the calves it bears, which is 0 at the true growth rate."""
    kept = Herd(*(s / growth for s in rates.survival))
    moves = Herd(*(k * graduation(ages, k) for k in kept))
    stays = Herd(*(k - m for k, m in zip(kept, moves, strict=True)))
    born = rates.newborn_survival[..., 0]

    def fill_class(entering: Herd, rates_of_class: Any) -> tuple[Herd, Herd]:
        stay, move, conceive = rates_of_class
        returning = stay.pregnant * (1 - born + born * stay.with_calf)
        available = (
            entering.available + returning * entering.pregnant + stay.with_calf * entering.with_calf
        ) / (1 - stay.available * (1 - conceive + conceive * returning))
        pregnant = entering.pregnant + stay.available * conceive * available
        with_calf = entering.with_calf + stay.pregnant * born * pregnant
        here = Herd(available, pregnant, with_calf, entering.male / (1 - stay.male))
        left = Herd(*(n * m for n, m in zip(here, move, strict=True)))
        conceived, mothers = left.available * conceive, left.pregnant * born
        return Herd(left.females - conceived - mothers, conceived, mothers, left.male), here

    by_class = jax.tree.map(
        lambda x: jnp.moveaxis(jnp.broadcast_to(x, kept.available.shape), -1, 0),
        (stays, moves, rates.pregnancy),
    )
    half = jnp.full(kept.available.shape[:-1], 0.5)
    _, classes = jax.lax.scan(fill_class, Herd(half, 0 * half, 0 * half, half), by_class)
    herd = Herd(*(jnp.moveaxis(row, 0, -1) for row in classes))
    return herd, jnp.log((herd.pregnant * kept.pregnant).sum(axis=-1) * born)


def find_root(function: Callable[[Any], Any], guess: float, scale: float) -> Any:
    """A root, with its implicit gradient, or NaN. `function` maps a column of points to a row of values.

    Halley's method runs until it moves less than a tenth of `scale`, over which the function should be nearly
    straight. One more step, the only one that is differentiated, leaves an error below 1e-8 of `scale`.
    """
    nudge = scale / 1000

    def correction(x: Any) -> Any:
        below, at, above = function(x + nudge * np.array([[-1], [0], [1]]))
        slope, bend = (above - below) / (2 * nudge), (above - 2 * at + below) / nudge**2
        return at / jax.lax.stop_gradient(slope * jnp.maximum(1 - at * bend / (2 * slope**2), 0.5))

    def improve(state: Any) -> Any:
        change = jax.lax.stop_gradient(jnp.clip(correction(state[0]), -scale, scale))
        return state[0] - change, jnp.abs(change) > scale / 10, state[2] + 1

    near, far, _ = jax.lax.while_loop(
        lambda state: state[1] & (state[2] < _MOST_STEPS), improve, (guess, True, 0)
    )
    return jnp.where(far, jnp.nan, near - correction(near))


def growth_rate(ages: Ages, life: Biology, year: Conditions, guess: float = 1.0) -> Any:
    """λ, solved together with the G that depends on it."""
    rates = vital_rates(ages, life, year)
    return find_root(lambda growth: stable_herd(ages, rates, growth)[1], guess, 0.02)


def balancing_crowding(ages: Ages, life: Biology, climate: Any = 0.0) -> Any:
    """The effect of density, d, at which λ = 1. It is negative if the population declines at any size."""

    def surplus(crowding: Any) -> Any:
        return stable_herd(ages, vital_rates(ages, life, Conditions(crowding, climate)), 1.0)[1]

    return find_root(surplus, 0.9, 0.5)


def balanced_herd(ages: Ages, life: Biology, crowding: Any) -> tuple[Herd, Any]:
    """At the balancing crowding: the stable shares of the stages, and how fast λ falls as crowding rises."""
    more_crowded, faster = _NUDGE * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[..., None]
    herds, surplus = stable_herd(
        ages, vital_rates(ages, life, Conditions(crowding + more_crowded)), 1 + faster
    )
    herd = Herd(*(row[0] for row in herds))
    return herd.times(1 / herd.total), (surplus[1] - surplus[2]) / (surplus[3] - surplus[4])
