"""Priors as NumPyro sample sites. Their numbers may be traced: see `ipm.priors.numbers`."""

import math

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax.scipy import special
from numpyro.distributions import constraints

from ipm.arrays import Array, Numeric
from ipm.config import Prior
from ipm.priors.draws import Known
from ipm.priors.families import FAMILIES
from ipm.priors.numbers import form_of, numbers_of


def sample_prior(name: str, prior: Prior, shape: tuple[int, ...] = (), known: Known | None = None) -> Array:
    """Sample a parameter. A fixed one becomes a deterministic site, so that it is still in the posterior.

    `known` holds the quantities that the prior's bounds may name.
    """
    if prior.is_fixed:
        return numpyro.deterministic(name, jnp.full(shape, numbers_of(prior).low))
    return numpyro.sample(name, PriorDensity(prior, known or {}), sample_shape=shape)


def free_site(name: str, shape: tuple[int, ...] = ()) -> Array:
    """A coordinate with no density of its own. The model adds that of what it stands for, with the Jacobian."""
    return numpyro.sample(name, dist.ImproperUniform(constraints.real, (), shape))


def is_infinite(bound: Numeric) -> bool:
    """Of a `PriorDensity`'s `low` or `high`. Only a finite bound is ever traced."""
    return isinstance(bound, float) and math.isinf(bound)


class PriorDensity(dist.Distribution):
    """A prior's normalised density and range. It cannot draw: `ipm.priors.draws` does that."""

    pytree_data_fields = ("low", "high", "numbers")
    pytree_aux_fields = ("form",)

    def __init__(self, prior: Prior, known: Known) -> None:
        self.form, self.numbers = form, numbers = form_of(prior), numbers_of(prior)
        self.low = jnp.maximum(numbers.low, known[form.lower]) if form.lower else numbers.low
        self.high = jnp.minimum(numbers.high, known[form.upper]) if form.upper else numbers.high
        super().__init__(validate_args=False)

    @property
    def support(self) -> constraints.Constraint:
        if is_infinite(self.low):
            return constraints.real if is_infinite(self.high) else constraints.less_than(self.high)
        if is_infinite(self.high):
            return constraints.greater_than(self.low)
        return constraints.interval(self.low, self.high)

    def log_prob(self, value: Numeric, intermediates: object = None) -> Array:
        form, numbers = self.form, self.numbers
        if form.dist == "uniform":
            return jnp.zeros_like(value) - jnp.log(self.high - self.low)
        below = self._cdf(self.low) if form.lower else numbers.cdf_low
        within = self._cdf(self.high) if form.upper else numbers.cdf_high
        z = (value - numbers.location) / numbers.scale
        kernel = FAMILIES[form.dist].log_kernel(z, numbers.a, numbers.b, jnp, special)
        return kernel + (numbers.log_constant - jnp.log(within - below))

    def _cdf(self, x: Numeric) -> Array:
        """Before truncation. At and beyond the ends of the family's range, its slope is zero and never NaN."""
        family, numbers = FAMILIES[self.form.dist], self.numbers
        z = (x - numbers.location) / numbers.scale
        inside = (z > family.start) & (z < family.end)
        safe = jnp.where(inside, z, 0.5)
        if self.form.whole_shape:
            value = _beta_cdf(self.form.whole_shape, numbers.b, safe)
        else:
            value = family.cdf(safe, numbers.a, numbers.b, jnp, special)
        return jnp.where(inside, value, jax.lax.stop_gradient(z >= family.end) * 1.0)


def _beta_cdf(a: int, b: Numeric, x: Array) -> Numeric:
    """A whole first shape gives a finite sum, far cheaper than the continued fraction of `betainc`."""
    terms: list[Numeric] = [1.0]
    for j in range(1, a):
        terms.append(terms[-1] * x * (b + j - 1) / j)
    return 1 - (1 - x) ** b * sum(terms)
