"""The families of priors in standard form, z = (x − location) / scale, for NumPy and JAX alike.

SciPy's and NumPyro's distributions would do, but the first are slow to import and to call, and the two would
have to be kept in step.
"""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy import special as sp

from ipm.arrays import Numeric

_Formula = Callable[[Any, Numeric, Numeric, ModuleType, ModuleType], Numeric]
"""A function of z, the shapes a and b, and NumPy and scipy.special or their JAX counterparts."""

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


class Family(NamedTuple):
    """standard: a prior's location, scale, a and b. The log density of z is `log_kernel` + `log_constant(a, b)`."""

    standard: Callable[[Any], tuple[float, float, float, float]]
    log_kernel: _Formula
    log_constant: Callable[[float, float], float]
    cdf: _Formula
    quantile: Callable[[Any, Numeric, Numeric], Numeric]
    start: float = -math.inf
    end: float = math.inf


FAMILIES = {
    "normal": Family(
        lambda prior: (prior.mean, prior.sd, 0, 0),
        lambda z, a, b, xp, special: -(z**2) / 2,
        lambda a, b: -_LOG_ROOT_2PI,
        lambda z, a, b, xp, special: special.ndtr(z),
        lambda p, a, b: sp.ndtri(p),
    ),
    "half_normal": Family(
        lambda prior: (0, prior.sd, 0, 0),
        lambda z, a, b, xp, special: -(z**2) / 2,
        lambda a, b: math.log(2) - _LOG_ROOT_2PI,
        lambda z, a, b, xp, special: special.erf(z / math.sqrt(2)),
        lambda p, a, b: math.sqrt(2) * sp.erfinv(p),
        start=0,
    ),
    "lognormal": Family(
        lambda prior: (0, 1, prior.meanlog, prior.sdlog),
        lambda z, a, b, xp, special: -(((xp.log(z) - a) / b) ** 2) / 2 - xp.log(z),
        lambda a, b: -math.log(b) - _LOG_ROOT_2PI,
        lambda z, a, b, xp, special: special.ndtr((xp.log(z) - a) / b),
        lambda p, a, b: np.exp(a + b * sp.ndtri(p)),
        start=0,
    ),
    "beta": Family(
        lambda prior: (prior.support[0], prior.support[1] - prior.support[0], prior.a, prior.b),
        lambda z, a, b, xp, special: special.xlogy(a - 1, z) + special.xlog1py(b - 1, -z),
        lambda a, b: -sp.betaln(a, b),
        lambda z, a, b, xp, special: special.betainc(a, b, z),
        lambda p, a, b: sp.betaincinv(a, b, p),
        start=0,
        end=1,
    ),
    "gamma": Family(
        lambda prior: (0, 1 / prior.rate, prior.shape, 0),
        lambda z, a, b, xp, special: special.xlogy(a - 1, z) - z,
        lambda a, b: -math.lgamma(a),
        lambda z, a, b, xp, special: special.gammainc(a, z),
        lambda p, a, b: sp.gammaincinv(a, p),
        start=0,
    ),
    "exponential": Family(
        lambda prior: (0, 1 / prior.rate, 0, 0),
        lambda z, a, b, xp, special: -z,
        lambda a, b: 0,
        lambda z, a, b, xp, special: -xp.expm1(-z),
        lambda p, a, b: -sp.log1p(-p),
        start=0,
    ),
    "logistic": Family(
        lambda prior: (prior.location, prior.scale, 0, 0),
        lambda z, a, b, xp, special: -z - 2 * xp.logaddexp(0, -z),
        lambda a, b: 0,
        lambda z, a, b, xp, special: special.expit(z),
        lambda p, a, b: sp.logit(p),
    ),
    "cauchy": Family(
        lambda prior: (prior.location, prior.scale, 0, 0),
        lambda z, a, b, xp, special: -xp.log1p(z**2),
        lambda a, b: -math.log(math.pi),
        lambda z, a, b, xp, special: xp.arctan2(1, -z) / math.pi,
        lambda p, a, b: np.sign(p - 0.5) * sp.cotdg(180 * np.minimum(p, 1 - p)),
    ),
    "half_cauchy": Family(
        lambda prior: (0, prior.scale, 0, 0),
        lambda z, a, b, xp, special: -xp.log1p(z**2),
        lambda a, b: math.log(2 / math.pi),
        lambda z, a, b, xp, special: 2 / math.pi * xp.arctan(z),
        lambda p, a, b: sp.tandg(90 * p),
        start=0,
    ),
}
