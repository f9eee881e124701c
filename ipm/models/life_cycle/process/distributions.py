"""The continuous distributions of a life cycle, each on a scale where it has no bounds.

A *link* maps a value to the whole real line, as the log does for a positive one. On that scale every distribution has a
centre and a scale, which are its mean and SD if it is normal there, and otherwise roughly so. The sampler works on
that scale, and needs to know no more than this of any family.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Numeric
from ipm.compute.numpy_or_jax import array_library, special_functions
from ipm.parts.observations.families import Beta, Gamma, Normal

_LEAST_VARIANCE = 1e-6  # keeps the SD of a count differentiable when its class is empty
_LOGISTIC_SD = math.pi / math.sqrt(3)
_TINY = 1e-300


class Link(NamedTuple):
    """A map from values to the real line, its inverse, and the log of the inverse's slope."""

    to_line: Callable[[Array], Array]
    to_value: Callable[[Array], Array]
    log_slope: Callable[[Array], Numeric]


def _log(value: Array) -> Array:
    xp = array_library(value)
    return xp.log(xp.maximum(value, _TINY))


def _log_logistic_density(y: Array) -> Array:
    return -y - 2 * array_library(y).logaddexp(0, -y)


def _expit(y: Array) -> Array:
    return special_functions(array_library(y)).expit(y)


IDENTITY = Link(lambda value: value, lambda y: y, lambda y: 0.0)
LOG = Link(_log, lambda y: array_library(y).exp(y), lambda y: y)
LOGIT = Link(lambda value: _log(value) - _log(1 - value), _expit, _log_logistic_density)


def interval_link(lower: Numeric, upper: Numeric) -> Link:
    """Return the logit of a value's place between two bounds."""
    width = upper - lower
    return Link(
        to_line=lambda value: LOGIT.to_line((value - lower) / width),
        to_value=lambda y: lower + width * _expit(y),
        log_slope=lambda y: _log_logistic_density(y) + array_library(width).log(width),
    )


@dataclass(frozen=True, eq=False)
class Continuous:
    """A distribution of values, described by that of y, their link.

    log_density, cdf: those of y, before any truncation.
    quantile: the inverse of `cdf`, in NumPy only.
    is_normal: whether y is exactly normal, with mean `centre` and SD `scale`, and is not truncated.
    is_symmetric: whether y is symmetric about `centre`, before any truncation.
    low, high: the bounds on y, where the distribution is truncated.
    """

    link: Link
    centre: Numeric
    scale: Numeric
    log_density: Callable[[Array], Array]
    cdf: Callable[[Array], Array]
    quantile: Callable[[np.ndarray], Array]
    is_normal: bool = False
    is_symmetric: bool = False
    low: Array | None = None
    high: Array | None = None

    def truncated(self, lower: Array | None, upper: Array | None) -> "Continuous":
        if lower is None and upper is None:
            return self
        low = None if lower is None else self.link.to_line(lower)
        high = None if upper is None else self.link.to_line(upper)
        return replace(self, low=low, high=high, is_normal=False)

    def value_at(self, free: Array) -> Array:
        """Return the value that an unbounded coordinate stands for. Without truncation, that coordinate is y."""
        return self.link.to_value(self._confined(free))

    def log_density_at(self, free: Array) -> Array:
        """Return the log density of that coordinate."""
        if self.low is None and self.high is None:
            return self.log_density(free)
        xp = array_library(free)
        above_low = 1.0 if self.low is None else _expit((free - self.low) / self.scale)
        above_high = 0.0 if self.high is None else _expit((free - self.high) / self.scale)
        log_slope = xp.log(above_low - above_high)
        return self.log_density(self._confined(free)) + log_slope - self._log_mass()

    def log_density_of(self, value: Array) -> Array:
        """Return the log density of a value. It is minus infinity beyond a bound."""
        y = self.link.to_line(value)
        xp = array_library(y, self.centre, self.scale, self.low, self.high)
        density = self.log_density(y) - self.link.log_slope(y) - self._log_mass()
        is_inside = xp.abs(y) < -math.log(_TINY) if self.link is not IDENTITY else True
        if self.low is not None:
            is_inside = is_inside & (y >= self.low)
        if self.high is not None:
            is_inside = is_inside & (y <= self.high)
        return xp.where(is_inside, density, -math.inf)

    def draw(self, uniforms: np.ndarray) -> Array:
        """Return the values that have these chances of not being exceeded, in NumPy."""
        if self.low is None and self.high is None:
            return self.link.to_value(self.quantile(uniforms))
        at_low, at_high = self._cdf_at_bounds()
        y = self._mirrored(self.quantile(np.asarray(at_low + uniforms * (at_high - at_low))))
        is_too_far_out = at_low == at_high
        y = np.where(is_too_far_out, self.centre, y)  # the nearer bound is then taken
        return self.link.to_value(np.clip(y, self.low, self.high))

    def share_below(self, value: Array) -> Array:
        """Return the chance of a value below this one. It undoes `draw`."""
        at_low, at_high = self._cdf_at_bounds()
        return (self.cdf(self._mirrored(self.link.to_line(value))) - at_low) / (at_high - at_low)

    def _confined(self, free: Array) -> Array:
        """Bend a coordinate smoothly so that it stays within the bounds. Far inside them, it is left as it is."""
        xp = array_library(free)
        y = free
        if self.low is not None:
            y = y + self.scale * xp.logaddexp(0, (self.low - free) / self.scale)
        if self.high is not None:
            y = y - self.scale * xp.logaddexp(0, (free - self.high) / self.scale)
        return y

    def _is_mirrored(self) -> Array | bool:
        """Say where chances are worked out in the mirror image of the distribution.

        Far above the centre, the distribution function rounds to 1, and the chance of lying beyond a lower bound would
        be lost. Its mirror image is near 0, where a float keeps its precision.
        """
        return self.low > self.centre if self.is_symmetric and self.low is not None else False

    def _mirrored(self, y: Array) -> Array:
        """Reflect y about the centre wherever `_is_mirrored`."""
        is_mirrored = self._is_mirrored()
        if is_mirrored is False:
            return y
        return array_library(y, is_mirrored).where(is_mirrored, 2 * self.centre - y, y)

    def _cdf_at_bounds(self) -> tuple[Numeric, Numeric]:
        """Return the distribution function at the lower and the upper bound, each `_mirrored`."""
        at_low = 0.0 if self.low is None else self.cdf(self._mirrored(self.low))
        at_high = 1.0 - self._is_mirrored() if self.high is None else self.cdf(self._mirrored(self.high))
        return at_low, at_high

    def _log_mass(self) -> Numeric:
        """Return the log of the chance that an untruncated value lies within the bounds.

        Where they leave no chance at all, it is plus infinity, so that the truncated density is 0 and not infinite.
        """
        if self.low is None and self.high is None:
            return 0.0
        at_low, at_high = self._cdf_at_bounds()
        xp = array_library(at_low, at_high)
        mass = xp.where(self._is_mirrored(), at_low - at_high, at_high - at_low)
        return xp.where(mass > 0, xp.log(xp.where(mass > 0, mass, 1)), math.inf)


def _normal_on(link: Link, mean: Array, sd: Array) -> Continuous:
    xp = array_library(mean, sd)
    return Continuous(
        link,
        centre=mean,
        scale=sd,
        log_density=lambda y: Normal(0, 1).log_density((y - mean) / sd) - xp.log(sd),
        cdf=lambda y: special_functions(array_library(y, mean, sd)).ndtr((y - mean) / sd),
        quantile=lambda p: mean + sd * special_functions(np).ndtri(p),
        is_normal=True,
        is_symmetric=True,
    )


def _count(mean: Array, variance: Array) -> Continuous:
    xp = array_library(variance)
    return _normal_on(IDENTITY, mean, xp.sqrt(xp.maximum(variance, 0) + _LEAST_VARIANCE))


def _uniform(lower: Array, upper: Array) -> Continuous:
    return Continuous(
        interval_link(lower, upper),
        centre=0.0,
        scale=_LOGISTIC_SD,
        log_density=_log_logistic_density,
        cdf=_expit,
        quantile=LOGIT.to_line,
    )


def _half_normal(sd: Array) -> Continuous:
    return Continuous(
        LOG,
        centre=_log(sd) - 0.64,
        scale=1.11,
        log_density=lambda y: Normal(0, sd**2).log_density(LOG.to_value(y)) + math.log(2) + y,
        cdf=lambda y: special_functions(array_library(y, sd)).erf(LOG.to_value(y) / sd / math.sqrt(2)),
        quantile=lambda p: _log(sd * special_functions(np).ndtri((1 + p) / 2)),
    )


def _beta(a: Array, b: Array) -> Continuous:
    return Continuous(
        LOGIT,
        centre=_log(a / b),
        scale=(1 / a + 1 / b) ** 0.5,
        log_density=lambda y: Beta(a / (a + b), a + b).log_density(_expit(y)) + LOGIT.log_slope(y),
        cdf=lambda y: special_functions(array_library(y, a, b)).betainc(a, b, _expit(y)),
        quantile=lambda p: LOGIT.to_line(special_functions(np).betaincinv(a, b, p)),
    )


def _gamma(shape: Array, rate: Array) -> Continuous:
    return Continuous(
        LOG,
        centre=_log(shape / rate),
        scale=shape**-0.5,
        log_density=lambda y: Gamma(shape / rate, shape).log_density(LOG.to_value(y)) + y,
        cdf=lambda y: special_functions(array_library(y, shape, rate)).gammainc(
            shape, rate * LOG.to_value(y)
        ),
        quantile=lambda p: _log(special_functions(np).gammaincinv(shape, p) / rate),
    )


CONTINUOUS: dict[str, Callable[..., Continuous]] = {
    "normal": lambda mean, sd: _normal_on(IDENTITY, mean, sd),
    "lognormal": lambda meanlog, sdlog: _normal_on(LOG, meanlog, sdlog),
    "logit_normal": lambda mean, sd: _normal_on(LOGIT, mean, sd),
    "uniform": _uniform,
    "half_normal": _half_normal,
    "beta": _beta,
    "gamma": _gamma,
    "count": _count,
}
"""Each family by name. `count` is the normal that stands for a Poisson or a binomial in a fit (see `smoothing`)."""


class Arguments(NamedTuple):
    """A distribution as a line states it, with the values of its arguments and bounds."""

    family: str
    values: tuple[Array, ...]
    lower: Array | None = None
    upper: Array | None = None

    def continuous(self) -> Continuous:
        """Return the distribution, which must be one of `CONTINUOUS`."""
        return CONTINUOUS[self.family](*self.values).truncated(self.lower, self.upper)
