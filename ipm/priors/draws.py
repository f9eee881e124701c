"""The quantiles, draws and densities of priors in NumPy, for use outside a sampler.

A bound of a prior may name another quantity, as when the survival of calves must lie below that of adults. Each
function therefore takes `known`, the values of such quantities, which broadcast against its other arguments.
`ipm.priors.numbers` is imported late, since it imports SciPy, which a uniform prior does not need.
"""

from collections.abc import Mapping
from types import ModuleType

import numpy as np

from ipm.arrays import Numeric
from ipm.config import Prior

Known = Mapping[str, Numeric]
"""The values of the quantities that a prior's bounds may name."""


def bounds(prior: Prior, known: Known, xp: ModuleType = np) -> tuple[Numeric, Numeric]:
    """Return the lower and upper ends of a prior's range, given the quantities that its bounds name."""
    low, high = prior.limits
    return (
        xp.maximum(low, known[prior.lower]) if isinstance(prior.lower, str) else low,
        xp.minimum(high, known[prior.upper]) if isinstance(prior.upper, str) else high,
    )


def quantile(prior: Prior, probability: Numeric, known: Known | None = None) -> np.ndarray:
    """Return the value below which a prior has this probability, or NaN where its named bounds leave no room.

    With F as the distribution function before truncation, that is F⁻¹(F(low) + probability · (F(high) − F(low))).
    """
    if prior.is_fixed:
        return np.full(np.shape(probability), prior.value)
    low, high = bounds(prior, known or {})
    if prior.dist == "uniform":
        values = low + probability * (high - low)
    else:
        from ipm.priors.numbers import Untruncated

        untruncated = Untruncated(prior)
        mass_below = untruncated.cdf(low)
        mass_within = untruncated.cdf(high) - mass_below
        values = untruncated.quantile(mass_below + probability * mass_within)
    return np.where(low < high, values, np.nan)


def draw_prior(
    prior: Prior, rng: np.random.Generator, size: int | tuple[int, ...] = (), known: Known | None = None
) -> np.ndarray:
    """Draw from a prior by inversion. Each draw takes one uniform from `rng`, even if the prior is fixed."""
    return quantile(prior, rng.random(size), known)


def log_prior(prior: Prior, values: Numeric, known: Known | None = None) -> np.ndarray:
    """Return a prior's normalised log density, at values that must lie within its range. A fixed prior gives 0."""
    from ipm.priors.numbers import Untruncated

    if prior.is_fixed:
        return np.zeros(np.shape(values))
    low, high = bounds(prior, known or {})
    if prior.dist == "uniform":
        return np.zeros(np.shape(values)) - np.log(high - low)
    untruncated = Untruncated(prior)
    mass_within = untruncated.cdf(high) - untruncated.cdf(low)
    return untruncated.log_density(values) - np.log(mass_within)
