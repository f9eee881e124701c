"""Priors in SciPy: draws and densities, outside any sampler."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from ipm.arrays import Numeric
from ipm.config import Prior


def frozen(prior: Prior) -> Any:
    """The SciPy distribution of a prior other than fixed or uniform, before truncation."""
    from scipy import stats

    p: Any = prior
    low, high = prior.support
    families = {
        "normal": lambda: stats.norm(p.mean, p.sd),
        "lognormal": lambda: stats.lognorm(p.sdlog, scale=np.exp(p.meanlog)),
        "beta": lambda: stats.beta(p.a, p.b, low, high - low),
        "gamma": lambda: stats.gamma(p.shape, scale=1 / p.rate),
        "exponential": lambda: stats.expon(scale=1 / p.rate),
        "logistic": lambda: stats.logistic(p.location, p.scale),
        "cauchy": lambda: stats.cauchy(p.location, p.scale),
        "half_normal": lambda: stats.halfnorm(scale=p.sd),
        "half_cauchy": lambda: stats.halfcauchy(scale=p.scale),
    }
    return families[prior.dist]()


def bounds(prior: Prior, known: Mapping[str, Numeric], xp: ModuleType = np) -> tuple[Numeric, Numeric]:
    """The prior's range, given the values of the parameters that its bounds name."""
    low, high = prior.limits
    return (
        xp.maximum(low, known[prior.lower]) if isinstance(prior.lower, str) else low,
        xp.minimum(high, known[prior.upper]) if isinstance(prior.upper, str) else high,
    )


def quantile(prior: Prior, probability: Numeric, known: Mapping[str, Numeric] | None = None) -> np.ndarray:
    """The inverse distribution function; NaN where named bounds leave no room."""
    if prior.is_fixed:
        return np.full(np.shape(probability), prior.value)
    low, high = bounds(prior, known or {})
    if prior.dist == "uniform":
        values = low + probability * (high - low)
    else:
        family = frozen(prior)
        below = family.cdf(low)
        values = family.ppf(below + probability * (family.cdf(high) - below))
    return np.where(low < high, values, np.nan)


def draw_prior(
    prior: Prior,
    rng: np.random.Generator,
    size: int | tuple[int, ...] = (),
    known: Mapping[str, Numeric] | None = None,
) -> np.ndarray:
    return quantile(prior, rng.random(size), known)


def log_prior(prior: Prior, values: Numeric, known: Mapping[str, Numeric] | None = None) -> np.ndarray:
    """The normalised log density at values inside the prior's range."""
    if prior.is_fixed:
        return np.zeros(np.shape(values))
    low, high = bounds(prior, known or {})
    if prior.dist == "uniform":
        return np.zeros(np.shape(values)) - np.log(high - low)
    family = frozen(prior)
    return family.logpdf(values) - np.log(family.cdf(high) - family.cdf(low))
