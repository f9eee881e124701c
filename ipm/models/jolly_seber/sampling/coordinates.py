"""Coordinates for the year effects and for entry in which the posterior is close to normal."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from ipm.arrays import Array, Numeric
from ipm.config import Prior
from ipm.priors.sites import PriorDensity, free_site, sample_prior


class YearBasis(NamedTuple):
    """Effects are `basis` times coordinates. A coordinate has SD `scale` times that of the year effects."""

    basis: Array  # (year, coordinate)
    scale: Array  # 0 for a coordinate that a retrospective leaves unused
    information: float  # roughly, the precision that the data give to one year's effect


def random_basis(constraint: str, years: int, width: int, information: float) -> YearBasis:
    """For effects in the first `years` of `width` years.

    Helmert's contrasts are orthonormal and sum to zero. The last sets the last year against all others, so
    NOAA's prior (normal effects, and a last one that is minus their sum) only makes it √years times as wide.
    """
    if constraint == "independent":
        used = np.arange(width) < years
        return YearBasis(np.eye(width) * used, used.astype(float), information)
    year, size = np.arange(width)[:, None], np.arange(1, width)
    basis = ((year < size) - size * (year == size)) / np.sqrt(size * (size + 1))
    scale = (size < years).astype(float)
    if constraint == "noaa":
        scale[years - 2] = np.sqrt(years)
    return YearBasis(basis * (size < years), scale, information)


def random_effects(rate: str, sd: Array, years: YearBasis) -> Array:
    """Sample each coordinate in units of its rough posterior SD, given `sd`.

    That centres effects that the data pin down and non-centres the others, so neither kind makes a funnel.
    """
    prior_sd = sd * years.scale
    spread = jnp.sqrt(1 + prior_sd**2 * years.information)
    coordinates = numpyro.sample(f"{rate}_coordinates", dist.Normal(0, spread, validate_args=False))
    return years.basis @ (coordinates * prior_sd / spread)


def entry_unit(size: float) -> float:
    """The unit in which the cube root of γ is sampled. It stands for a small fraction of one of M animals."""
    return 0.25 * size ** (-1 / 3)


def entry_probability(prior: Prior, used: Numeric, room: Numeric, size: float) -> Array:
    """γ under its prior and below `room`, in the years that are `used`. NUTS never meets that limit.

    The coordinate is close to the cube root of γ, which is near normal even in a year with no entry.
    """
    if prior.is_fixed:
        gamma = sample_prior("entry", prior, jnp.shape(used))
        numpyro.factor("room", jnp.where(gamma <= room, 0.0, -jnp.inf))
        return gamma * used
    x, density = free_site("entry_coordinates", jnp.shape(used)), PriorDensity(prior, {})
    span, unit = jnp.minimum(density.high, room) - density.low, entry_unit(size)
    root = unit * jnp.logaddexp(0, x)
    gamma = density.low - span * jnp.expm1(-(root**3))
    log_slope = jnp.log(3 * span * unit * root**2) - root**3 - jnp.logaddexp(0, -x)
    log_density = density.log_prob(jnp.where(used, gamma, density.low + span / 2)) + log_slope
    numpyro.factor("room", jnp.where(used, log_density, -((x / 2) ** 2) / 2))
    return numpyro.deterministic("entry", gamma) * used
