"""Sample a parameter through a coordinate of our choosing, leaving its prior exactly as it is.

NUTS moves an unbounded number, which is called the parameter's score here. The parameter is a smooth, one-to-one
function of its score. That function stretches some ranges and squeezes others, so the density of the score is the
prior's density times the function's slope, which is the Jacobian. With that factor included, any such function gives
the same posterior. The choice affects only how quickly NUTS explores it.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro

from ipm.arrays import Array, Numeric
from ipm.compute.numpy_or_jax import array_library
from ipm.config import Prior
from ipm.priors.sites import PriorDensity, free_site, is_infinite, sample_prior

_GRID = np.sinh(np.linspace(-6, 6, 12001))  # dense near 0, and reaching about ±200


class Coordinate(NamedTuple):
    """The function from a score to a parameter: x = shift + unit × score, and then x is brought within the bounds.

    unit: roughly the posterior SD of x, so that all scores vary by about 1.
    shift: may depend on parameters that were sampled earlier, which straightens a curved ridge of the posterior.
    bend: if None, x is the log of the distance from a single bound, or the logit of the position between two. If a
        number, the parameter is x itself, except within about this distance of a bound, where it levels off. That
        suits a posterior that reaches its bound, which on the log scale would have a long tail.
    odds: x, once brought within bounds, is a share s, and the parameter is s / (1 − s). That suits a positive
        parameter whose large values all fit alike, since it draws the long tail of a Cauchy prior into a short range.
    """

    unit: Numeric
    shift: Numeric = 0.0
    bend: float | None = None
    odds: bool = False

    def constrain(self, x: Array, low: Numeric, high: Numeric) -> tuple[Array, Array]:
        """Return the parameter that x stands for, between `low` and `high`, and the log of its slope in x."""
        xp = array_library(x)
        if self.odds:
            share, log_slope = self._replace(odds=False).constrain(x, 1 - 1 / (1 + low), 1 - 1 / (1 + high))
            return share / (1 - share), log_slope - 2 * xp.log1p(-share)
        if is_infinite(low) and is_infinite(high):
            return x, xp.zeros_like(x)
        if self.bend is None:
            return _from_log_or_logit(x, low, high)
        return _bent_at_bounds(x, low, high, self.bend)

    def score(self, value: Numeric, prior: Prior) -> Numeric:
        """Return the score that gives a value, by interpolation in NumPy. It is close enough for a starting point."""
        with np.errstate(all="ignore"):
            values, _ = self.constrain(_GRID, *prior.limits)
        order = np.argsort(values)
        x = np.interp(value, values[order], _GRID[order])
        return (x - self.shift) / self.unit


def _softplus(x: Array) -> Array:
    """Return log(1 + e^x), a smooth max(x, 0). Its slope is the logistic function, whose log is −softplus(−x)."""
    return array_library(x).logaddexp(0, x)


def _from_log_or_logit(x: Array, low: Numeric, high: Numeric) -> tuple[Array, Array]:
    """Return the value whose log distance from its one bound, or logit between its two, is x; and the log slope."""
    xp = array_library(x)
    if is_infinite(high):
        return low + xp.exp(x), x
    if is_infinite(low):
        return high - xp.exp(x), x
    share = xp.exp(-_softplus(-x))
    log_slope = xp.log(high - low) - _softplus(x) - _softplus(-x)
    return low + (high - low) * share, log_slope


def _bent_at_bounds(x: Array, low: Numeric, high: Numeric, bend: float) -> tuple[Array, Array]:
    """Return x clipped smoothly to its bounds, and the log of the slope.

    With a = (x − low) / w and b = (x − high) / w for a width w, the value is low + w softplus(a) − w softplus(b). Its
    slope, logistic(a) − logistic(b), is the product of logistic(a), logistic(−b) and 1 − e^(b − a).
    """
    xp = array_library(x)
    width = xp.minimum(bend, (high - low) / 4)
    value = x
    log_slope = xp.log(-xp.expm1((low - high) / width))
    if not is_infinite(low):
        value = low + width * _softplus((x - low) / width)
        log_slope = log_slope - _softplus((low - x) / width)
    if not is_infinite(high):
        excess = _softplus((x - high) / width)
        value = value - width * excess
        log_slope = log_slope - excess
    return value, log_slope


def sample_along(name: str, prior: Prior, coordinate: Coordinate) -> Array:
    """Sample a parameter through a site called "NAME score", and return its value. A fixed parameter has no score."""
    if prior.is_fixed:
        return sample_prior(name, prior)
    density = PriorDensity(prior, {})
    x = coordinate.shift + coordinate.unit * free_site(f"{name} score")
    value, log_slope = coordinate.constrain(jnp.asarray(x), density.low, density.high)
    return record_with_prior(name, prior, value, log_slope + jnp.log(coordinate.unit))


def record_with_prior(name: str, prior: Prior, value: Array, log_jacobian: Array) -> Array:
    """Record and return a parameter that was computed from scores, and add its prior and Jacobian to the density."""
    density = PriorDensity(prior, {})
    inside = (value > density.low) & (value < density.high)
    numpyro.factor(f"priors.{name}", jnp.where(inside, density.log_prob(value) + log_jacobian, -jnp.inf))
    return numpyro.deterministic(name, value)
