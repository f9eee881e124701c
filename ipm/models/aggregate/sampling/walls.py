"""Hard bounds that no coordinate follows: the floor, and the range of a prior whose parameter is solved for.

NUTS diverges at a wall. So the density carries on beyond it and falls away smoothly, and a trajectory that ends
there is rejected. Inside, the density is exact. A gap is the distance inside a wall, in logs, over the width
in which a trajectory turns.
"""

import jax.numpy as jnp

from ipm.arrays import Array, Arrays
from ipm.config import Prior
from ipm.priors.sites import PriorDensity

_WIDTHS_OF_A_PRIOR = 0.005, 0.08


def prior_within(prior: Prior, value: Array, known: Arrays) -> tuple[Array, Array]:
    """A positive parameter's log prior, held level beyond its range; and its gap."""
    density = PriorDensity(prior, known)
    low, high = jnp.maximum(density.low, 1e-100), jnp.minimum(density.high, 1e100)
    gap = jnp.minimum(jnp.log(value / low), jnp.log(high / value))
    width = jnp.clip(0.15 * jnp.log(high / low), *_WIDTHS_OF_A_PRIOR)
    return density.log_prob(jnp.clip(value, low * (1 + 1e-12), high * (1 - 1e-12))), gap / width


def floor_gap(abundance: Array, floor: float, followed: Array, overdraft: Array) -> Array:
    """Where removals can take the stock `overdraft` below zero, the gap is linear on that scale."""
    scale = overdraft + floor / 10
    return jnp.where(followed, jnp.arcsinh(abundance / scale) - jnp.arcsinh(floor / scale), 1e3).min()


def kept_positive(abundance: Array, floor: float) -> Array:
    """The same above the floor, and smooth and positive below it."""
    return jnp.where(abundance > floor, abundance, floor**2 / (2 * floor - jnp.minimum(abundance, floor)))


def fall_beyond(gaps: Array, softness: Array) -> Array:
    """A log density that is 0 inside, and whose slope outside is bounded."""
    beyond = jnp.minimum(gaps, 0) / softness
    return 9 * (1 - jnp.sqrt(1 + beyond**2 / 9)).sum()
