"""Soft bounds, for the limits that the sampler's coordinates do not follow.

A bound on a parameter is usually removed by a transformation, such as the logit. That cannot be done for the floor on
abundance, nor for the prior range of a parameter that is derived from others. At such a limit the density drops to zero
at once, and NUTS, which follows the density's slope, diverges when it gets there.

So the density is continued beyond the limit, where it falls away smoothly and turns the sampler back. A move that
ends out there is rejected (see `admits` in `DensityProblem`). Inside the limit nothing is changed, so the draws are
exact.

A "margin" is how far inside a limit a point lies, and is negative outside. It is a distance in logs, divided by the
width over which the sampler should turn back.
"""

import jax.numpy as jnp

from ipm.arrays import Array, Arrays
from ipm.config import Prior
from ipm.priors.sites import PriorDensity

# The soft bound of a prior is this share of its range in logs, but is kept between the two widths.
_SHARE_OF_RANGE = 0.15
_NARROWEST = 0.005
_WIDEST = 0.08

_HIDDEN_YEAR = 1e3  # a distance from the floor so large that it is never the least


def log_prior_and_margin(prior: Prior, value: Array, known: Arrays) -> tuple[Array, Array]:
    """Return a positive parameter's log prior, held level beyond its range, and its margin from the nearer bound.

    `known` holds the parameters that the prior's bounds may name.
    """
    density = PriorDensity(prior, known)
    low = jnp.maximum(density.low, 1e-100)
    high = jnp.minimum(density.high, 1e100)
    distance = jnp.minimum(jnp.log(value / low), jnp.log(high / value))
    width = jnp.clip(_SHARE_OF_RANGE * jnp.log(high / low), _NARROWEST, _WIDEST)
    within_range = jnp.clip(value, low * (1 + 1e-12), high * (1 - 1e-12))
    return density.log_prob(within_range), distance / width


def height_above_floor(abundance: Array, floor: float, applies: Array, later_removals: Array) -> Array:
    """Return the least height of a path above the floor, roughly in logs, over the years in which it `applies`.

    A path can go below zero, where it has no logarithm. So heights are in arcsinh(N / scale), which is like log N for
    large N and linear near zero. After the last observation nothing keeps removals from taking the stock far below
    zero, so the scale of those years grows by `later_removals`, the sum of the removals since then.
    """
    scale = later_removals + floor / 10
    heights = jnp.arcsinh(abundance / scale) - jnp.arcsinh(floor / scale)
    return jnp.where(applies, heights, _HIDDEN_YEAR).min()


def kept_positive(abundance: Array, floor: float) -> Array:
    """Return abundance as it is above the floor, and below it a positive stand-in, so that it has a logarithm.

    The stand-in is floor² / (2 × floor − N), which has the same value and slope as N at the floor.
    """
    is_above = abundance > floor
    stand_in = floor**2 / (2 * floor - jnp.minimum(abundance, floor))
    return jnp.where(is_above, abundance, stand_in)


def penalty(margins: Array, softness: Array) -> Array:
    """Return what the soft bounds add to the log density: zero if all margins are positive, and otherwise less.

    For a point that lies b widths outside, it is 9 × (1 − √(1 + b² / 9)). That starts like a normal's −b² / 2, but its
    slope never exceeds 3, so a point far outside does not throw the sampler off. `softness` multiplies every width.
    """
    beyond = jnp.minimum(margins, 0) / softness
    return 9 * (1 - jnp.sqrt(1 + beyond**2 / 9)).sum()
