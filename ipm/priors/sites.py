"""The priors of a config as sites of a NumPyro model. A site is one named statement, like a node in JAGS.

A prior's numbers are taken from `numbers_of`, so that one compiled model serves any values of them. They may therefore
be traced arrays, on which Python cannot branch: see `ipm.priors.numbers`.
"""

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
    """Sample a parameter from its prior, or an array of this shape whose elements are independent.

    A fixed parameter becomes a deterministic site, so that it is still in the posterior. `known` holds the quantities
    that the prior's bounds may name.
    """
    if prior.is_fixed:
        return numpyro.deterministic(name, jnp.full(shape, numbers_of(prior).low))
    return numpyro.sample(name, PriorDensity(prior, known or {}), sample_shape=shape)


def free_site(name: str, shape: tuple[int, ...] = ()) -> Array:
    """Sample an unbounded coordinate with a flat density, for a model that is reparameterised.

    The model computes a parameter from it, and must itself add that parameter's log prior and the log Jacobian.
    """
    return numpyro.sample(name, dist.ImproperUniform(constraints.real, (), shape))


def is_infinite(bound: Numeric) -> bool:
    """Say whether the `low` or `high` of a `PriorDensity` is infinite.

    This is safe while tracing, since an infinite bound is always a plain float.
    """
    return isinstance(bound, float) and math.isinf(bound)


class PriorDensity(dist.Distribution):
    """A prior as a NumPyro distribution, with its range (`low`, `high`) and its normalised density.

    `known` holds the quantities that the prior's bounds may name. It cannot draw: `ipm.priors.draws` does that.
    """

    pytree_data_fields = ("low", "high", "numbers")
    pytree_aux_fields = ("form",)

    def __init__(self, prior: Prior, known: Known) -> None:
        form = form_of(prior)
        numbers = numbers_of(prior)
        self.form = form
        self.numbers = numbers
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
        """Return log f(value) − log(F(high) − F(low)), where f and F are the density and CDF before truncation."""
        form = self.form
        numbers = self.numbers
        if form.dist == "uniform":
            return jnp.zeros_like(value) - jnp.log(self.high - self.low)
        cdf_low = self._cdf(self.low) if form.lower else numbers.cdf_low
        cdf_high = self._cdf(self.high) if form.upper else numbers.cdf_high
        z = (value - numbers.location) / numbers.scale
        kernel = FAMILIES[form.dist].log_kernel(z, numbers.a, numbers.b, jnp, special)
        return kernel + (numbers.log_constant - jnp.log(cdf_high - cdf_low))

    def _cdf(self, x: Numeric) -> Array:
        """Return the distribution function before truncation, at a bound that names another quantity.

        At and beyond the ends of the family's range it is 0 or 1, with a gradient of zero. The formula is evaluated at
        a harmless point there, since a NaN in the unused branch of a `where` would still reach the gradient.
        """
        family = FAMILIES[self.form.dist]
        numbers = self.numbers
        z = (x - numbers.location) / numbers.scale
        inside = (z > family.start) & (z < family.end)
        safe = jnp.where(inside, z, 0.5)
        if self.form.whole_shape:
            value = _beta_cdf(self.form.whole_shape, numbers.b, safe)
        else:
            value = family.cdf(safe, numbers.a, numbers.b, jnp, special)
        value_outside = jax.lax.stop_gradient(z >= family.end) * 1.0
        return jnp.where(inside, value, value_outside)


def _beta_cdf(a: int, b: Numeric, x: Array) -> Numeric:
    """Return the distribution function of a Beta(a, b) whose first shape is a whole number.

    It is 1 − (1 − x)^b · Σ xʲ · b(b + 1)…(b + j − 1) / j!, over j from 0 to a − 1. That sum is far cheaper than the
    continued fraction of `betainc`.
    """
    terms: list[Numeric] = [1.0]
    for j in range(1, a):
        terms.append(terms[-1] * x * (b + j - 1) / j)
    return 1 - (1 - x) ** b * sum(terms)
