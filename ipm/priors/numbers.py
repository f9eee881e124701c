"""Split a prior into its form, which is compiled into a model, and its numbers, which are an argument of it.

The form of a normal(0.9, 0.05) below 1 is "a normal with an upper bound", and its numbers are 0.9, 0.05 and 1. One
compiled model then serves every prior of that form. `ipm.compute.compiling` explains why that matters.

Code that JAX traces should take a prior's numbers from `numbers_of`, as `ipm.priors.sites` does. Reading them directly,
as in `prior.sd`, gives the right answer too, but the model is then compiled again whenever that number changes.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ipm.arrays import Array, Numeric
from ipm.config import Prior
from ipm.priors.families import FAMILIES, Family

_LARGEST_WHOLE_SHAPE = 20
_ALL_FIELDS = "__dict__"


class PriorForm(NamedTuple):
    """The part of a prior that decides which operations its density needs.

    dist: the name of the family.
    has_low, has_high: whether that end of the range is finite, leaving aside bounds that name a quantity.
    lower, upper: the quantities that the bounds name, if any.
    whole_shape: the first shape of a beta with such a bound, if it is a small whole number. The distribution function
        is then a sum of that many terms.
    """

    dist: str
    has_low: bool
    has_high: bool
    lower: str | None
    upper: str | None
    whole_shape: int | None


class PriorNumbers(NamedTuple):
    """The numbers of a prior, in the same layout for every family.

    low, high: the range, leaving aside bounds that name a quantity. Both are the value of a fixed prior.
    location, scale, a, b: the arguments of the standard form of its `Family`.
    log_constant: what is added to the family's log kernel to give the log density of x before truncation.
    cdf_low, cdf_high: the distribution function before truncation, at `low` and at `high`.
    """

    low: Numeric
    high: Numeric
    location: Numeric = 0.0
    scale: Numeric = 1.0
    a: Numeric = 0.0
    b: Numeric = 0.0
    log_constant: Numeric = 0.0
    cdf_low: Numeric = 0.0
    cdf_high: Numeric = 1.0


def form_of(prior: Prior) -> PriorForm:
    """Return a prior's form. Asking for it makes none of the prior's numbers a constant of a traced program."""
    if isinstance(prior, TracedPrior):
        return form_of(prior._prior)
    lower = prior.lower if isinstance(prior.lower, str) else None
    upper = prior.upper if isinstance(prior.upper, str) else None
    whole_shape = None
    if (lower or upper) and prior.a is not None and prior.a.is_integer() and prior.a <= _LARGEST_WHOLE_SHAPE:
        whole_shape = int(prior.a)
    low, high = prior.limits
    return PriorForm(prior.dist, math.isfinite(low), math.isfinite(high), lower, upper, whole_shape)


def numbers_of(prior: Prior) -> PriorNumbers:
    """Return a prior's numbers: as traced arguments within `jit_small`, and as floats elsewhere.

    An infinite bound is always a float.
    """
    if isinstance(prior, TracedPrior):
        return prior._traced_numbers()
    return _constant_numbers(prior)


@functools.lru_cache(maxsize=1024)
def _constant_numbers(prior: Prior) -> PriorNumbers:
    low, high = prior.limits
    if prior.dist not in FAMILIES:  # a fixed or uniform prior has only its range
        return PriorNumbers(low, high)
    family = FAMILIES[prior.dist]
    location, scale, a, b = map(float, family.arguments(prior))
    log_constant = family.log_constant(a, b) - math.log(scale)
    numbers = PriorNumbers(low, high, location, scale, a, b, log_constant)
    cdf_low, cdf_high = _cdf(family, numbers, np.array([low, high]))
    return numbers._replace(cdf_low=float(cdf_low), cdf_high=float(cdf_high))


def _cdf(family: Family, numbers: PriorNumbers, x: Numeric) -> np.ndarray:
    """Return the distribution function before truncation, in NumPy."""
    z = np.clip((x - numbers.location) / numbers.scale, family.start, family.end)
    with np.errstate(divide="ignore"):
        return np.asarray(family.cdf(z, numbers.a, numbers.b, np, special))


class Untruncated:
    """The distribution that a prior would have without its bounds, in NumPy. The prior is not fixed or uniform."""

    def __init__(self, prior: Prior) -> None:
        self._family = FAMILIES[prior.dist]
        if isinstance(prior, TracedPrior):
            prior = prior._read_all()
        self._numbers = _constant_numbers(prior)

    def cdf(self, x: Numeric) -> np.ndarray:
        return _cdf(self._family, self._numbers, x)

    def quantile(self, probability: Numeric) -> Numeric:
        numbers = self._numbers
        z = self._family.quantile(probability, numbers.a, numbers.b)
        return numbers.location + numbers.scale * z

    def log_density(self, x: Numeric) -> np.ndarray:
        """Return the log density, which is minus infinity outside the family's range."""
        family = self._family
        numbers = self._numbers
        z = (np.asarray(x, float) - numbers.location) / numbers.scale
        with np.errstate(divide="ignore", invalid="ignore"):
            kernel = family.log_kernel(z, numbers.a, numbers.b, np, special)
        outside = (z < family.start) | (z > family.end)
        return np.where(outside, -np.inf, kernel + numbers.log_constant)


class TracedPrior:
    """A stand-in for a prior while `jit_small` traces a function.

    `numbers_of` gives its numbers from one row of `table`, which is an argument of the program. In every other way
    it acts as the prior itself, but notes in `attributes_read` whatever is asked of it. Those values become constants
    of the program, which therefore serves only priors that have the same. With `constant_limits`, the two ends of the
    range are treated as such constants too.
    """

    __slots__ = ("_constant_limits", "_prior", "_row", "_table", "attributes_read")
    __class__ = Prior  # type: ignore[assignment]  # so that it passes `isinstance(x, Prior)`

    def __init__(self, prior: Prior, table: Array, row: int, constant_limits: bool) -> None:
        self._prior = prior
        self._table = table
        self._row = row
        self._constant_limits = constant_limits
        self.attributes_read: dict[str, object] = {}

    def _traced_numbers(self) -> PriorNumbers:
        constant = _constant_numbers(self._prior)
        if _ALL_FIELDS in self.attributes_read:
            # It may have been hashed as the key of a cache, such as an inner `jax.jit`, that must hold nothing traced.
            return constant
        traced = PriorNumbers(*(self._table[self._row, column] for column in range(len(constant))))
        if self._constant_limits:
            low, high = self.limits  # which `__getattr__` notes
            return traced._replace(low=low, high=high)
        form = form_of(self._prior)
        return traced._replace(
            low=traced.low if form.has_low else -math.inf,
            high=traced.high if form.has_high else math.inf,
        )

    def _read_all(self) -> Prior:
        """Return the real prior. What is then done with it cannot be followed, so every field counts as read."""
        self.attributes_read[_ALL_FIELDS] = dict(self._prior.__dict__)
        return self._prior

    def __getattr__(self, name: str) -> Any:
        # `isinstance` looks at pydantic's own attributes, which say nothing of this prior's values.
        if name.startswith("__pydantic") and name != "__pydantic_fields_set__":
            return getattr(self._prior, name)
        if name in Prior.model_fields or name in ("is_fixed", "support", "limits"):
            self.attributes_read[name] = getattr(self._prior, name)
            return self.attributes_read[name]
        return getattr(self._read_all(), name)

    def __eq__(self, other: object) -> bool:
        return self._read_all() == other

    def __hash__(self) -> int:
        return hash(self._read_all())

    def __str__(self) -> str:
        return str(self._read_all())


def has_attributes(prior: Prior, attributes: dict[str, object]) -> bool:
    """Say whether a prior has all the values that a `TracedPrior` noted in its `attributes_read`."""
    return all(getattr(prior, name) == value for name, value in attributes.items())
