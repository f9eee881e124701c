"""Priors in NumPy: draws and densities, outside any sampler."""

from collections.abc import Mapping
from types import ModuleType

import numpy as np

from ipm.arrays import Numeric
from ipm.config import Prior

Known = Mapping[str, Numeric]
"""The values of the quantities that a prior's bounds may name."""


def bounds(prior: Prior, known: Known, xp: ModuleType = np) -> tuple[Numeric, Numeric]:
    """The prior's range, given the values of the parameters that its bounds name."""
    low, high = prior.limits
    return (
        xp.maximum(low, known[prior.lower]) if isinstance(prior.lower, str) else low,
        xp.minimum(high, known[prior.upper]) if isinstance(prior.upper, str) else high,
    )


def quantile(prior: Prior, probability: Numeric, known: Known | None = None) -> np.ndarray:
    """The inverse distribution function; NaN where named bounds leave no room."""
    if prior.is_fixed:
        return np.full(np.shape(probability), prior.value)
    low, high = bounds(prior, known or {})
    if prior.dist == "uniform":
        values = low + probability * (high - low)
    else:
        from ipm.priors.numbers import Untruncated

        whole = Untruncated(prior)
        below = whole.cdf(low)
        values = whole.quantile(below + probability * (whole.cdf(high) - below))
    return np.where(low < high, values, np.nan)


def draw_prior(
    prior: Prior, rng: np.random.Generator, size: int | tuple[int, ...] = (), known: Known | None = None
) -> np.ndarray:
    return quantile(prior, rng.random(size), known)


def log_prior(prior: Prior, values: Numeric, known: Known | None = None) -> np.ndarray:
    """The normalised log density at values inside the prior's range."""
    from ipm.priors.numbers import Untruncated

    if prior.is_fixed:
        return np.zeros(np.shape(values))
    low, high = bounds(prior, known or {})
    if prior.dist == "uniform":
        return np.zeros(np.shape(values)) - np.log(high - low)
    whole = Untruncated(prior)
    return whole.log_density(values) - np.log(whole.cdf(high) - whole.cdf(low))
