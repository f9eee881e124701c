"""Sample a parameter through a coordinate of our choosing, leaving its prior exactly as it is."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro

from ipm.arrays import Array, Numeric
from ipm.compute.numpy_or_jax import namespace
from ipm.config import Prior
from ipm.priors.sites import PriorDensity, free_site, is_infinite, sample_prior

_GRID = np.sinh(np.linspace(-6, 6, 12001))


class Coordinate(NamedTuple):
    """The sampler moves a score, and the parameter is `shift + unit·score`, brought into the prior's range.

    shift: may depend on parameters drawn earlier, which is how curved ridges of the posterior are made straight.
    ease: the distance from a bound over which the line bends; None takes logs or logits instead.
    odds: for a positive parameter whose large values all fit alike. It is the odds of an eased share, which
        draws in a Cauchy tail.
    """

    unit: Numeric
    shift: Numeric = 0.0
    ease: float | None = None
    odds: bool = False

    def within(self, x: Array, low: Numeric, high: Numeric) -> tuple[Array, Array]:
        """The parameter at a point of the line, and the log of its slope."""
        xp = namespace(x)
        has_low, has_high = not is_infinite(low), not is_infinite(high)
        if self.odds:
            share, slope = self._replace(odds=False).within(x, 1 - 1 / (1 + low), 1 - 1 / (1 + high))
            return share / (1 - share), slope - 2 * xp.log1p(-share)
        if not (has_low or has_high):
            return x, xp.zeros_like(x)
        if self.ease is None and has_low and has_high:
            slope = xp.log(high - low) - xp.logaddexp(0, x) - xp.logaddexp(0, -x)
            return low + (high - low) * xp.exp(-xp.logaddexp(0, -x)), slope
        if self.ease is None:
            return (low + xp.exp(x), x) if has_low else (high - xp.exp(x), x)
        ease = xp.minimum(self.ease, (high - low) / 4)
        value, slope = x, xp.log(-xp.expm1((low - high) / ease))
        if has_low:
            value, slope = (
                low + ease * xp.logaddexp(0, (x - low) / ease),
                slope - xp.logaddexp(0, (low - x) / ease),
            )
        if has_high:
            beyond = xp.logaddexp(0, (x - high) / ease)
            value, slope = value - ease * beyond, slope - beyond
        return value, slope

    def score(self, value: Numeric, prior: Prior) -> Numeric:
        """In NumPy: the score that gives a value, closely enough to start from."""
        with np.errstate(all="ignore"):
            values = self.within(_GRID, *prior.limits)[0]
        order = np.argsort(values)
        return (np.interp(value, values[order], _GRID[order]) - self.shift) / self.unit


def sample_along(name: str, prior: Prior, coordinate: Coordinate) -> Array:
    if prior.is_fixed:
        return sample_prior(name, prior)
    density = PriorDensity(prior, {})
    line = coordinate.shift + coordinate.unit * free_site(f"{name} score")
    value, log_slope = coordinate.within(jnp.asarray(line), density.low, density.high)
    return follows(name, prior, value, log_slope + jnp.log(coordinate.unit))


def follows(name: str, prior: Prior, value: Array, log_jacobian: Array) -> Array:
    """Count the prior of a parameter that follows from the scores."""
    density = PriorDensity(prior, {})
    inside = (value > density.low) & (value < density.high)
    numpyro.factor(f"priors.{name}", jnp.where(inside, density.log_prob(value) + log_jacobian, -jnp.inf))
    return numpyro.deterministic(name, value)
