"""Sample a parameter through a coordinate of our choosing, leaving its prior exactly as it is.

The sampler moves x, and the parameter is `shift + unit·x`, eased into the prior's range. A shift may depend
on parameters drawn earlier, which is how curved ridges of the posterior are made straight.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
from numpyro.distributions import biject_to, constraints, transforms

from ipm.config import Prior
from ipm.models.shared.sites import PriorDensity, sample_prior


class Coordinate(NamedTuple):
    """ease: the distance from a bound over which the line bends; None takes logs or logits instead.
    odds: for a positive parameter whose large values all fit alike. It is the odds of an eased share, which
        draws in a Cauchy tail.
    """

    unit: Any
    shift: Any = 0.0
    ease: float | None = None
    odds: bool = False


def sample_along(name: str, prior: Prior, coordinate: Coordinate) -> Any:
    if prior.is_fixed:
        return sample_prior(name, prior)
    return numpyro.sample(name, _PriorAlong(prior, coordinate))


class _Along(constraints.Constraint):
    def __init__(self, low: float, high: float, coordinate: Coordinate) -> None:
        self.low, self.high, self.coordinate = low, high, coordinate

    def __call__(self, x: Any) -> Any:
        return (x > self.low) & (x < self.high)

    def tree_flatten(self) -> Any:
        return (self.coordinate,), (("coordinate",), {"low": self.low, "high": self.high})


class _PriorAlong(PriorDensity):
    pytree_data_fields = ("coordinate",)  # type: ignore[assignment]

    def __init__(self, prior: Prior, coordinate: Coordinate) -> None:
        self.coordinate = coordinate
        super().__init__(prior, {})

    @property
    def support(self) -> Any:
        return _Along(self.low, self.high, self.coordinate)


class _Eased(transforms.Transform):
    """The identity well inside (low, high), and an exponential approach to each finite bound."""

    def __init__(self, low: float, high: float, ease: float) -> None:
        self.low, self.high, self.ease = low, high, ease

    def __call__(self, x: Any) -> Any:
        low, high, ease = self.low, self.high, self.ease
        y = x if math.isinf(low) else low + ease * jax.nn.softplus((x - low) / ease)
        return y if math.isinf(high) else y - ease * jax.nn.softplus((x - high) / ease)

    def _inverse(self, y: Any) -> Any:
        below, above = (jnp.log(-jnp.expm1(-gap / self.ease)) for gap in (y - self.low, self.high - y))
        return y + self.ease * (below - above)

    def log_abs_det_jacobian(self, x: Any, y: Any, intermediates: Any = None) -> Any:
        gaps = [
            gap
            for gap, bound in ((x - self.low, self.low), (self.high - x, self.high))
            if not math.isinf(bound)
        ]
        width = jnp.log(-jnp.expm1((self.low - self.high) / self.ease))
        return sum((jax.nn.log_sigmoid(gap / self.ease) for gap in gaps), width + jnp.zeros_like(x))

    def tree_flatten(self) -> Any:
        return (), ((), {"low": self.low, "high": self.high, "ease": self.ease})


class _Odds(transforms.ParameterFreeTransform):
    def __call__(self, x: Any) -> Any:
        return x / (1 - x)

    def _inverse(self, y: Any) -> Any:
        return y / (1 + y)

    def log_abs_det_jacobian(self, x: Any, y: Any, intermediates: Any = None) -> Any:
        return 2 * jnp.log1p(y)


@biject_to.register(_Along)
def _transform_along(support: _Along) -> transforms.Transform:
    low, high, (unit, shift, ease, odds) = support.low, support.high, support.coordinate
    into_range: transforms.Transform
    if ease is not None and odds:
        low, high = (1 - 1 / (1 + bound) for bound in (low, high))
        into_range = transforms.ComposeTransform([_Eased(low, high, min(ease, (high - low) / 4)), _Odds()])
    elif ease is not None:
        into_range = _Eased(low, high, min(ease, (high - low) / 4))
    elif math.isinf(low):
        into_range = biject_to(constraints.real if math.isinf(high) else constraints.less_than(high))
    else:
        into_range = biject_to(
            constraints.greater_than(low) if math.isinf(high) else constraints.interval(low, high)
        )
    return transforms.ComposeTransform([transforms.AffineTransform(shift, unit), into_range])
