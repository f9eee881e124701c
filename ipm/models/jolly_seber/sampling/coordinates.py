"""Coordinates for the year effects and for entry in which the posterior is close to normal.

NUTS uses one step size everywhere, so it does best where the posterior has the same width everywhere. Two parts of the
model as stated do not. Random year effects are squeezed together as their SD nears zero, which makes a funnel. And the
chance of entry piles up against zero in a year with no recruits, while it is tightly fixed in a year with many.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from ipm.arrays import Array, Numeric
from ipm.config import Prior
from ipm.priors.sites import PriorDensity, free_site, sample_prior


class YearBasis(NamedTuple):
    """Random year effects written as `basis` @ contrasts, where the contrasts have independent normal priors."""

    basis: Array  # (year, contrast)
    scale: (
        Array  # (contrast,): its prior SD over that of the year effects, or 0 if a retrospective cuts it off
    )
    information: float  # roughly, the precision that the data give to one year's effect


def random_basis(constraint: str, years: int, width: int, information: float) -> YearBasis:
    """Return the basis for effects in the first `years` of `width` years, under `model.random_years`.

    Effects that sum to zero are made of Helmert's contrasts, which are orthonormal. The k-th sets one year against the
    k years before it. So the last sets the last year against all others, and NOAA's prior (normal effects, and a last
    one that is minus their sum) differs from the symmetric one only in making that contrast √years times as wide.
    """
    if constraint == "independent":
        used = np.arange(width) < years
        return YearBasis(np.eye(width) * used, used.astype(float), information)
    year = np.arange(width)[:, None]
    k = np.arange(1, width)
    helmert = ((year < k) - k * (year == k)) / np.sqrt(k * (k + 1))
    used = k < years
    scale = used.astype(float)
    if constraint == "noaa":
        scale[years - 2] = np.sqrt(years)
    return YearBasis(helmert * used, scale, information)


def random_effects(rate: str, sd: Array, years: YearBasis) -> Array:
    """Sample the (year,) random effects on a rate, whose SD is `sd`.

    A contrast with the prior SD s has a posterior SD of about s / √(1 + s² × information). Its coordinate is the
    contrast in units of that, and so has a posterior SD near 1 whatever `sd` is. This is the centred form where the
    data are strong, and the non-centred form where they are weak, so neither case makes a funnel.
    """
    prior_sd = sd * years.scale
    narrowing = jnp.sqrt(1 + prior_sd**2 * years.information)  # the prior SD over the posterior SD
    coordinates = numpyro.sample(f"{rate}_coordinates", dist.Normal(0, narrowing, validate_args=False))
    contrasts = coordinates * prior_sd / narrowing
    return years.basis @ contrasts


def entry_unit(size: float) -> float:
    """Return the unit in which the cube root of γ is sampled. Its cube is 1 / 64 of one of the M = `size` animals."""
    return 0.25 * size ** (-1 / 3)


def entry_probability(prior: Prior, used: Numeric, room: Numeric, size: float) -> Array:
    """Sample the chance of entry γ under its prior, in the years where `used` is 1. It is 0 in the others.

    γ is also kept below `room`, the share of the M animals that the births leave free. From the coordinate x,

        root = unit × log(1 + exp(x))
        γ = low + (high − low) × (1 − exp(−root³))

    where low and high are the limits, which NUTS therefore never meets. For small γ, x is close to a multiple of its
    cube root. The posterior of γ is like a gamma distribution, whose cube root is nearly normal even in a year with no
    entry. The log of ∂γ / ∂x is added to the density as the Jacobian.
    """
    if prior.is_fixed:
        gamma = sample_prior("entry", prior, jnp.shape(used))
        numpyro.factor("room", jnp.where(gamma <= room, 0.0, -jnp.inf))
        return gamma * used

    x = free_site("entry_coordinates", jnp.shape(used))
    density = PriorDensity(prior, {})
    span = jnp.minimum(density.high, room) - density.low
    unit = entry_unit(size)
    root = unit * jnp.logaddexp(0, x)
    gamma = density.low - span * jnp.expm1(-(root**3))
    log_jacobian = jnp.log(3 * span * unit * root**2) - root**3 - jnp.logaddexp(0, -x)

    # A year that is not used has a harmless value under the prior, and a normal density to hold its coordinate.
    log_prior = density.log_prob(jnp.where(used, gamma, density.low + span / 2))
    numpyro.factor("room", jnp.where(used, log_prior + log_jacobian, -((x / 2) ** 2) / 2))
    return numpyro.deterministic("entry", gamma) * used
