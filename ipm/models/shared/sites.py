"""Priors as NumPyro sample sites."""

import math
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax.scipy import special
from numpyro.distributions import constraints

from ipm.config import Prior
from ipm.models.shared.prior_draws import bounds, frozen


def sample_prior(
    name: str, prior: Prior, shape: tuple[int, ...] = (), known: Mapping[str, Any] | None = None
) -> Any:
    """Sample a parameter. A fixed one becomes a deterministic site, so that it is still in the posterior.

    `known` holds the quantities that the prior's bounds may name.
    """
    if prior.value is not None:
        return numpyro.deterministic(name, jnp.full(shape, prior.value))
    return numpyro.sample(name, PriorDensity(prior, known or {}), sample_shape=shape)


def free_site(name: str, shape: tuple[int, ...] = ()) -> Any:
    """A coordinate with no density of its own. The model adds that of what it stands for, with the Jacobian."""
    return numpyro.sample(name, dist.ImproperUniform(constraints.real, (), shape))


class PriorDensity(dist.Distribution):
    """A prior's normalised density and range. It cannot draw: `prior_draws` does that."""

    pytree_data_fields = ("low", "high")
    pytree_aux_fields = ("prior",)

    def __init__(self, prior: Prior, known: Mapping[str, Any]) -> None:
        self.prior = prior
        self.low, self.high = bounds(prior, known, jnp)
        super().__init__(validate_args=False)

    @property
    def support(self) -> Any:
        has_low, has_high = (not _is_infinite(bound) for bound in (self.low, self.high))
        if has_low and has_high:
            return constraints.interval(self.low, self.high)
        if has_low:
            return constraints.greater_than(self.low)
        return constraints.less_than(self.high) if has_high else constraints.real

    def log_prob(self, value: Any, intermediates: Any = None) -> Any:
        if self.prior.dist == "uniform":
            return jnp.zeros_like(value) - jnp.log(self.high - self.low)
        mass = _cdf(self.prior, self.high) - _cdf(self.prior, self.low)
        return _log_density(self.prior, value) - jnp.log(mass)


def _is_infinite(bound: Any) -> bool:
    return isinstance(bound, float) and math.isinf(bound)


def _log_density(prior: Prior, x: Any) -> Any:
    p: Any = prior
    if prior.dist == "beta":
        low, high = prior.support
        unit = (x - low) / (high - low)
        constant = math.lgamma(p.a + p.b) - math.lgamma(p.a) - math.lgamma(p.b) - math.log(high - low)
        return constant + (p.a - 1) * jnp.log(unit) + (p.b - 1) * jnp.log1p(-unit)
    return _family(prior).log_prob(x)


def _family(prior: Prior) -> Any:
    p: Any = prior
    family, arguments = {
        "normal": (dist.Normal, (p.mean, p.sd)),
        "lognormal": (dist.LogNormal, (p.meanlog, p.sdlog)),
        "gamma": (dist.Gamma, (p.shape, p.rate)),
        "exponential": (dist.Exponential, (p.rate,)),
        "logistic": (dist.Logistic, (p.location, p.scale)),
        "cauchy": (dist.Cauchy, (p.location, p.scale)),
        "half_normal": (dist.HalfNormal, (p.sd,)),
        "half_cauchy": (dist.HalfCauchy, (p.scale,)),
    }[prior.dist]
    return family(*arguments, validate_args=False)


def _cdf(prior: Prior, x: Any) -> Any:
    """The untruncated distribution function. SciPy serves constant bounds, so nothing is compiled for them."""
    low, high = prior.support
    if isinstance(x, float):
        return 0.0 if x <= low else 1.0 if x >= high else float(frozen(prior).cdf(x))
    inside = (x > low) & (x < high)
    safe = jnp.where(inside, x, float(frozen(prior).median()))
    if prior.dist == "beta":
        p: Any = prior
        value = _beta_cdf(p.a, p.b, (safe - low) / (high - low))
    else:
        value = _family(prior).cdf(safe)
    return jnp.where(inside, value, jax.lax.stop_gradient(x >= high) * 1.0)


def _beta_cdf(a: float, b: float, x: Any) -> Any:
    """A whole first shape gives a finite sum, far cheaper than the continued fraction of `betainc`."""
    if a != round(a) or a > 20:
        return special.betainc(a, b, x)
    terms = (math.exp(math.lgamma(b + j) - math.lgamma(b) - math.lgamma(j + 1)) * x**j for j in range(int(a)))
    return 1 - (1 - x) ** b * sum(terms)
