"""A prior split into its form, which is compiled into a model, and its numbers, which are an argument of it."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ipm.arrays import Array, Numeric
from ipm.config import Prior
from ipm.priors.families import FAMILIES, Family

_MOST_TERMS = 20
_ALL = "__dict__"


class PriorForm(NamedTuple):
    """lower, upper: the quantities that the bounds name, if any.
    whole_shape: of a beta with such a bound, the first shape if it is whole, as its mass is then a short sum.
    """

    dist: str
    has_low: bool
    has_high: bool
    lower: str | None
    upper: str | None
    whole_shape: int | None


class Numbers(NamedTuple):
    """The range, leaving aside bounds that name a quantity, and the arguments of the `Family`.

    log_constant: turns the family's kernel into the density of x before truncation.
    cdf_low, cdf_high: its distribution function at the ends of the range.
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
    if isinstance(prior, Watched):
        return form_of(prior._prior)
    lower, upper = (bound if isinstance(bound, str) else None for bound in (prior.lower, prior.upper))
    whole = None
    if (lower or upper) and prior.a is not None and prior.a.is_integer() and prior.a <= _MOST_TERMS:
        whole = int(prior.a)
    low, high = prior.limits
    return PriorForm(prior.dist, math.isfinite(low), math.isfinite(high), lower, upper, whole)


def numbers_of(prior: Prior) -> Numbers:
    """Within `jit_small` they are traced, but for an infinite bound. Elsewhere they are floats."""
    return prior._numbers() if isinstance(prior, Watched) else _numbers(prior)


@functools.lru_cache(maxsize=1024)
def _numbers(prior: Prior) -> Numbers:
    if prior.dist not in FAMILIES:
        return Numbers(*prior.limits)
    family = FAMILIES[prior.dist]
    location, scale, a, b = map(float, family.standard(prior))
    numbers = Numbers(*prior.limits, location, scale, a, b, family.log_constant(a, b) - math.log(scale))
    below, within = _cdf(family, numbers, np.array(prior.limits))
    return numbers._replace(cdf_low=float(below), cdf_high=float(within))


def _cdf(family: Family, numbers: Numbers, x: Numeric) -> np.ndarray:
    z = np.clip((x - numbers.location) / numbers.scale, family.start, family.end)
    with np.errstate(divide="ignore"):
        return np.asarray(family.cdf(z, numbers.a, numbers.b, np, special))


class Untruncated:
    """In NumPy, a prior other than fixed or uniform, without its bounds."""

    def __init__(self, prior: Prior) -> None:
        self._family = FAMILIES[prior.dist]
        self._numbers = _numbers(prior._whole() if isinstance(prior, Watched) else prior)

    def cdf(self, x: Numeric) -> np.ndarray:
        return _cdf(self._family, self._numbers, x)

    def quantile(self, probability: Numeric) -> Numeric:
        numbers = self._numbers
        return numbers.location + numbers.scale * self._family.quantile(probability, numbers.a, numbers.b)

    def log_density(self, x: Numeric) -> np.ndarray:
        family, numbers = self._family, self._numbers
        z = (np.asarray(x, float) - numbers.location) / numbers.scale
        with np.errstate(divide="ignore", invalid="ignore"):
            kernel = family.log_kernel(z, numbers.a, numbers.b, np, special)
        return np.where((z < family.start) | (z > family.end), -np.inf, kernel + numbers.log_constant)


class Watched:
    """Stands in for a prior while a function is traced, and notes all that is read of it but through `numbers_of`.

    What is read becomes a constant of the program, which therefore serves only priors that read the same.
    """

    __slots__ = ("_constant_limits", "_prior", "_row", "_table", "readings")
    __class__ = Prior  # type: ignore[assignment]

    def __init__(self, prior: Prior, table: Array, row: int, constant_limits: bool) -> None:
        self._prior, self._table, self._row, self._constant_limits = prior, table, row, constant_limits
        self.readings: dict[str, object] = {}

    def _numbers(self) -> Numbers:
        constant = _numbers(self._prior)
        if _ALL in self.readings:  # it may have been hashed, by a cache that must not hold traced values
            return constant
        traced = Numbers(*(self._table[self._row, i] for i in range(len(constant))))
        if self._constant_limits:
            return traced._replace(low=self.limits[0], high=self.limits[1])
        form = form_of(self._prior)
        return traced._replace(
            low=traced.low if form.has_low else -math.inf, high=traced.high if form.has_high else math.inf
        )

    def _whole(self) -> Prior:
        self.readings[_ALL] = dict(self._prior.__dict__)
        return self._prior

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__pydantic") and name != "__pydantic_fields_set__":  # as in `isinstance`
            return getattr(self._prior, name)
        if name in Prior.model_fields or name in ("is_fixed", "support", "limits"):
            self.readings[name] = getattr(self._prior, name)
            return self.readings[name]
        return getattr(self._whole(), name)

    def __eq__(self, other: object) -> bool:
        return self._whole() == other

    def __hash__(self) -> int:
        return hash(self._whole())

    def __str__(self) -> str:
        return str(self._whole())


def has_readings(prior: Prior, readings: dict[str, object]) -> bool:
    return all(getattr(prior, name) == value for name, value in readings.items())
