"""The formulas of each family of priors, written once for NumPy and JAX alike.

Each family is given in a standard form, for z = (x − location) / scale, with up to two shapes a and b. Fixed and
uniform priors need no formulas, and are not listed.

SciPy's distributions could serve NumPy, and NumPyro's could serve JAX. But SciPy's are slow to import and to call,
and the two sets would have to be kept in step.
"""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy import special as sp

from ipm.arrays import Numeric

_Formula = Callable[[Any, Numeric, Numeric, ModuleType, ModuleType], Numeric]
"""A function of (z, a, b, xp, special). The last two are `numpy` and `scipy.special`, or their JAX counterparts."""

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


class Family(NamedTuple):
    """One family of distributions, in standard form.

    arguments: gives (location, scale, a, b) from a prior as the config states it. An unused shape is 0.
    log_kernel, log_constant: the terms of the log density of z that do and do not depend on z.
    cdf: the distribution function of z.
    quantile: its inverse, as a function of (probability, a, b), in NumPy only.
    start, end: the range of z.
    """

    arguments: Callable[[Any], tuple[float, float, float, float]]
    log_kernel: _Formula
    log_constant: Callable[[float, float], float]
    cdf: _Formula
    quantile: Callable[[Any, Numeric, Numeric], Numeric]
    start: float = -math.inf
    end: float = math.inf


FAMILIES = {
    "normal": Family(
        arguments=lambda prior: (prior.mean, prior.sd, 0, 0),
        log_kernel=lambda z, a, b, xp, special: -(z**2) / 2,
        log_constant=lambda a, b: -_LOG_ROOT_2PI,
        cdf=lambda z, a, b, xp, special: special.ndtr(z),
        quantile=lambda p, a, b: sp.ndtri(p),
    ),
    "half_normal": Family(
        arguments=lambda prior: (0, prior.sd, 0, 0),
        log_kernel=lambda z, a, b, xp, special: -(z**2) / 2,
        log_constant=lambda a, b: math.log(2) - _LOG_ROOT_2PI,
        cdf=lambda z, a, b, xp, special: special.erf(z / math.sqrt(2)),
        quantile=lambda p, a, b: math.sqrt(2) * sp.erfinv(p),
        start=0,
    ),
    "lognormal": Family(
        arguments=lambda prior: (0, 1, prior.meanlog, prior.sdlog),
        log_kernel=lambda z, a, b, xp, special: -(((xp.log(z) - a) / b) ** 2) / 2 - xp.log(z),
        log_constant=lambda a, b: -math.log(b) - _LOG_ROOT_2PI,
        cdf=lambda z, a, b, xp, special: special.ndtr((xp.log(z) - a) / b),
        quantile=lambda p, a, b: np.exp(a + b * sp.ndtri(p)),
        start=0,
    ),
    "logit_normal": Family(
        arguments=lambda prior: (0, 1, prior.mean, prior.sd),
        log_kernel=lambda z, a, b, xp, special: (
            -(((special.logit(z) - a) / b) ** 2) / 2 - xp.log(z * (1 - z))
        ),
        log_constant=lambda a, b: -math.log(b) - _LOG_ROOT_2PI,
        cdf=lambda z, a, b, xp, special: special.ndtr((special.logit(z) - a) / b),
        quantile=lambda p, a, b: sp.expit(a + b * sp.ndtri(p)),
        start=0,
        end=1,
    ),
    "beta": Family(
        arguments=lambda prior: (prior.support[0], prior.support[1] - prior.support[0], prior.a, prior.b),
        log_kernel=lambda z, a, b, xp, special: special.xlogy(a - 1, z) + special.xlog1py(b - 1, -z),
        log_constant=lambda a, b: -sp.betaln(a, b),
        cdf=lambda z, a, b, xp, special: special.betainc(a, b, z),
        quantile=lambda p, a, b: sp.betaincinv(a, b, p),
        start=0,
        end=1,
    ),
    "gamma": Family(
        arguments=lambda prior: (0, 1 / prior.rate, prior.shape, 0),
        log_kernel=lambda z, a, b, xp, special: special.xlogy(a - 1, z) - z,
        log_constant=lambda a, b: -math.lgamma(a),
        cdf=lambda z, a, b, xp, special: special.gammainc(a, z),
        quantile=lambda p, a, b: sp.gammaincinv(a, p),
        start=0,
    ),
    "exponential": Family(
        arguments=lambda prior: (0, 1 / prior.rate, 0, 0),
        log_kernel=lambda z, a, b, xp, special: -z,
        log_constant=lambda a, b: 0,
        cdf=lambda z, a, b, xp, special: -xp.expm1(-z),
        quantile=lambda p, a, b: -sp.log1p(-p),
        start=0,
    ),
    "logistic": Family(
        arguments=lambda prior: (prior.location, prior.scale, 0, 0),
        log_kernel=lambda z, a, b, xp, special: -z - 2 * xp.logaddexp(0, -z),
        log_constant=lambda a, b: 0,
        cdf=lambda z, a, b, xp, special: special.expit(z),
        quantile=lambda p, a, b: sp.logit(p),
    ),
    "cauchy": Family(
        arguments=lambda prior: (prior.location, prior.scale, 0, 0),
        log_kernel=lambda z, a, b, xp, special: -xp.log1p(z**2),
        log_constant=lambda a, b: -math.log(math.pi),
        cdf=lambda z, a, b, xp, special: xp.arctan2(1, -z) / math.pi,
        quantile=lambda p, a, b: np.sign(p - 0.5) * sp.cotdg(180 * np.minimum(p, 1 - p)),
    ),
    "half_cauchy": Family(
        arguments=lambda prior: (0, prior.scale, 0, 0),
        log_kernel=lambda z, a, b, xp, special: -xp.log1p(z**2),
        log_constant=lambda a, b: math.log(2 / math.pi),
        cdf=lambda z, a, b, xp, special: 2 / math.pi * xp.arctan(z),
        quantile=lambda p, a, b: sp.tandg(90 * p),
        start=0,
    ),
}
