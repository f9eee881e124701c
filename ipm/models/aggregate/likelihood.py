"""Each series given abundance, in NumPy or in JAX. Parameters are (...), and abundance (..., year)."""

import math
from types import ModuleType
from typing import Literal, NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.matrices import inverse_and_log_determinant
from ipm.models.aggregate.config import LogOffset

_NEARLY_POISSON = 1e-8


class SeriesName(NamedTuple):
    """A series: the key of its file under `data`, and its name."""

    kind: Literal["surveys", "indices", "counts"]
    name: str

    @property
    def label(self) -> str:
        """Its variable in the run's file."""
        if self.name in ("surveys", "index", "counts"):
            return self.name
        return f"{'index' if self.kind == 'indices' else self.kind}_{self.name}"

    @property
    def q(self) -> str:
        return f"q_{self.name}"

    @property
    def extra_cv(self) -> str:
        return f"extra_cv_{self.name}"


class ObservedSeries(NamedTuple):
    """Arrays over a series' points.

    at: the index of each one's year.
    used: 1, or 0 for a point that a retrospective hides.
    covariance: of the logs, (point, point), with zeros on the diagonal. None if the points are independent.
    """

    at: Array
    value: Array
    cv: Array
    used: Array
    covariance: Array | None = None


class LogErrors:
    """The errors of a series' logarithms: normal, with variance σ² = log(1 + cv² + extra_cv²) and covariance Σ.

    Hidden points are independent of the rest.
    """

    def __init__(self, series: ObservedSeries, extra_cv: Array, xp: ModuleType = np) -> None:
        self.used, self.xp = series.used, xp
        self.variance = xp.log1p(series.cv**2 + xp.asarray(extra_cv)[..., None] ** 2)
        self.between = (
            None if series.covariance is None else series.covariance * xp.outer(self.used, self.used)
        )
        self.precision, self.log_determinant = None, xp.log(self.variance).sum(axis=-1)
        if self.between is not None:
            self.precision, self.log_determinant = inverse_and_log_determinant(self.matrix, xp)

    @property
    def matrix(self) -> Array:
        diagonal = self.variance[..., None] * self.xp.eye(len(self.used))
        return diagonal if self.between is None else diagonal + self.between

    def weigh(self, values: Array) -> Array:
        """Σ⁻¹ × values."""
        if self.precision is None:
            return values / self.variance
        return (self.precision @ values[..., None])[..., 0]

    def level(self, residuals: Array) -> tuple[Array, Array]:
        """The mean and precision of a constant that is added to all the points, such as log q."""
        weights = self.weigh(self.used)
        information = weights.sum(axis=-1) + (self.used.sum() == 0)
        return (weights * residuals).sum(axis=-1) / information, information

    def log_density(self, residuals: Array) -> Array:
        residuals, hidden = residuals * self.used, self.xp.log(self.variance) * (1 - self.used)
        log_determinant = self.log_determinant - hidden.sum(axis=-1)
        squares = (residuals * self.weigh(residuals)).sum(axis=-1)
        return -(squares + log_determinant + self.used.sum() * math.log(2 * math.pi)) / 2

    def given_the_others(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and SD of each point's error, given those of the other points."""
        own = 1 / self.variance if self.precision is None else np.diagonal(self.precision, 0, -2, -1)
        return residuals - self.weigh(residuals) / own, own**-0.5


def log_residuals(
    source: SeriesName,
    series: ObservedSeries,
    offset: LogOffset,
    p: Arrays,
    abundance: Array,
    xp: ModuleType = np,
) -> tuple[Array, LogErrors]:
    """log estimate − log(q × N) − b × σ², with a q of 1 where `p` has none; and their distribution."""
    errors = LogErrors(series, p[source.extra_cv], xp)
    expected = xp.asarray(p.get(source.q, 1.0))[..., None] * abundance[..., series.at]
    return xp.log(series.value / expected) - getattr(offset, source.kind) * errors.variance, errors


def count_distribution(
    source: SeriesName, series: ObservedSeries, p: Arrays, abundance: Array, xp: ModuleType = np
) -> tuple[Array, Array]:
    """The mean and size of negative binomial counts, whose variance is mean + (extra_cv × mean)²."""
    q, extra_cv = (xp.asarray(p[name])[..., None] for name in (source.q, source.extra_cv))
    return q * abundance[..., series.at], 1 / (extra_cv**2 + _NEARLY_POISSON)


def count_log_density(count: Array, mean: Array, size: Array, xp: ModuleType = np) -> Array:
    if xp is np:
        from scipy.special import gammaln
    else:
        from jax.scipy.special import gammaln
    ways = gammaln(count + size) - gammaln(size) - gammaln(count + 1)
    return ways - size * xp.log1p(mean / size) + count * xp.log(mean / (mean + size))


def draw_counts(mean: Array, size: Array, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(np.minimum(rng.gamma(size, mean / size), 1e15))


def log_likelihood(
    source: SeriesName,
    series: ObservedSeries,
    offset: LogOffset,
    p: Arrays,
    abundance: Array,
    xp: ModuleType = np,
) -> Array:
    """Of a whole series. Where an index has no q in `p`, log q is flat and is integrated out."""
    if source.kind == "counts":
        pointwise = count_log_density(series.value, *count_distribution(source, series, p, abundance, xp), xp)
        return (pointwise * series.used).sum(axis=-1)
    residuals, errors = log_residuals(source, series, offset, p, abundance, xp)
    if source.kind == "surveys" or source.q in p:
        return errors.log_density(residuals)
    log_q, information = errors.level(residuals)
    return errors.log_density(residuals - log_q[..., None]) - xp.log(information / (2 * math.pi)) / 2
