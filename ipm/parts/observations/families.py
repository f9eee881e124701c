"""The families of distribution that an observation may follow, each with its log density beside its random draw.

A family is a record of its parameters, as in `Poisson(mean).log_density(count)` or `Poisson(mean).draw(rng)`.
Parameters broadcast against each other and against the observations, so one record can hold every year of a source, in
every posterior draw. Densities take NumPy or JAX arrays. Random draws are made in NumPy.

To add a family, write a subclass of `ObservationFamily` here. The tests find it, and ask for its twin in SciPy.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from ipm.arrays import Array, Numeric
from ipm.compute.numpy_or_jax import array_library, log_choose, log_gamma

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2

_TINY = 1e-300
"""This is added to a probability, so that an outcome which cannot happen, and did not, scores 0 and not NaN."""

_LARGEST_POISSON_MEAN = 1e15
"""NumPy refuses to draw from a Poisson whose mean is very much larger."""


class ObservationFamily(ABC):
    """A distribution of observations, whose log density is `kernel` + `constant`.

    The constant depends on the data alone, so it has no effect on the posterior. A sampler may leave it out, and save
    its cost at every step. Log-likelihoods that are stored must include it, so that models can be compared.
    """

    @abstractmethod
    def kernel(self, observed: Array) -> Array:
        """Return the part of the log density that has every term in which an estimated parameter appears."""

    @abstractmethod
    def constant(self, observed: Array) -> Numeric:
        """Return the rest of the log density. It uses only the observations, and any known size of sample or df."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Return one random observation for each set of parameters."""

    def log_density(self, observed: Array) -> Array:
        """Return the log density of each observation or, for a count, its log probability."""
        return self.kernel(observed) + self.constant(observed)


@dataclass(frozen=True, eq=False)
class Normal(ObservationFamily):
    """A measurement whose error is symmetric. Its second parameter is the variance, and not the SD."""

    mean: Numeric
    variance: Numeric

    def kernel(self, observed: Array) -> Array:
        xp = array_library(self.variance)
        error = observed - self.mean
        return -(error**2 / self.variance + xp.log(self.variance)) / 2

    def constant(self, observed: Array) -> float:
        return -LOG_ROOT_TWO_PI

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.normal(self.mean, np.sqrt(self.variance)))


@dataclass(frozen=True, eq=False)
class Lognormal(ObservationFamily):
    """A positive estimate whose error multiplies it: log estimate ~ Normal(log centre + offset × σ², σ²).

    σ² is `log_variance`. With an offset of 0 the centre is the estimate's median, and with −0.5 it is its mean.
    """

    centre: Array
    log_variance: Array
    offset: float = 0.0

    @classmethod
    def with_cv(cls, centre: Array, squared_cv: Array, offset: float = 0.0) -> Self:
        """Return the lognormal whose coefficient of variation has this square: σ² = log(1 + CV²)."""
        xp = array_library(squared_cv)
        return cls(centre, xp.log1p(squared_cv), offset)

    def log_errors(self, observed: Array) -> Array:
        """Return how far the log of each observation lies above its mean."""
        xp = array_library(observed, self.centre)
        return xp.log(observed / self.centre) - self.offset * self.log_variance

    def kernel(self, observed: Array) -> Array:
        xp = array_library(self.log_variance)
        errors = self.log_errors(observed)
        return -(errors**2 / self.log_variance + xp.log(self.log_variance)) / 2

    def constant(self, observed: Array) -> Array:
        xp = array_library(observed)
        return -xp.log(observed) - LOG_ROOT_TWO_PI

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        log_mean = np.log(self.centre) + self.offset * self.log_variance
        return rng.lognormal(log_mean, np.sqrt(self.log_variance))


@dataclass(frozen=True, eq=False)
class StudentT(ObservationFamily):
    """A measurement whose error is symmetric, with heavier tails than a normal's: centre + scale × t.

    `df` is the known number of degrees of freedom. The fewer they are, the heavier the tails.
    """

    centre: Numeric
    scale: Numeric
    df: float

    def kernel(self, observed: Array) -> Array:
        xp = array_library(observed, self.centre, self.scale)
        standardised = (observed - self.centre) / self.scale
        return -xp.log(self.scale) - (self.df + 1) / 2 * xp.log1p(standardised**2 / self.df)

    def constant(self, observed: Array) -> float:
        return math.lgamma((self.df + 1) / 2) - math.lgamma(self.df / 2) - math.log(self.df * math.pi) / 2

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        shape = np.broadcast_shapes(np.shape(self.centre), np.shape(self.scale))
        return np.asarray(self.centre + self.scale * rng.standard_t(self.df, shape))


@dataclass(frozen=True, eq=False)
class Beta(ObservationFamily):
    """A proportion strictly between 0 and 1, whose variance is mean × (1 − mean) / (1 + precision)."""

    mean: Array
    precision: Numeric

    @property
    def shapes(self) -> tuple[Array, Array]:
        """The a and b in which a beta distribution is usually written."""
        return self.mean * self.precision, (1 - self.mean) * self.precision

    def kernel(self, observed: Array) -> Array:
        xp = array_library(observed)
        a, b = self.shapes
        log_beta_function = log_gamma(a) + log_gamma(b) - log_gamma(self.precision)
        return a * xp.log(observed) + b * xp.log1p(-observed) - log_beta_function

    def constant(self, observed: Array) -> Array:
        xp = array_library(observed)
        return -xp.log(observed * (1 - observed))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return rng.beta(*self.shapes)


@dataclass(frozen=True, eq=False)
class Gamma(ObservationFamily):
    """A positive measurement whose CV is 1 / √shape."""

    mean: Array
    shape: Array

    def kernel(self, observed: Array) -> Array:
        xp = array_library(observed, self.mean, self.shape)
        scaled = observed * self.shape / self.mean
        return self.shape * xp.log(scaled) - scaled - log_gamma(self.shape)

    def constant(self, observed: Array) -> Array:
        return -array_library(observed).log(observed)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return rng.gamma(self.shape, self.mean / self.shape)


@dataclass(frozen=True, eq=False)
class Poisson(ObservationFamily):
    """A count of independent events, whose variance equals its mean."""

    mean: Array

    def kernel(self, observed: Array) -> Array:
        xp = array_library(observed, self.mean)
        # A count of 0 needs no logarithm, and its mean may be 0.
        log_mean = xp.log(xp.where(observed > 0, self.mean, 1))
        return observed * log_mean - self.mean

    def constant(self, observed: Array) -> Array:
        return -log_gamma(observed + 1)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(np.minimum(self.mean, _LARGEST_POISSON_MEAN))


@dataclass(frozen=True, eq=False)
class NegativeBinomial(ObservationFamily):
    """A count that is more scattered than a Poisson one: its variance is mean + mean² / size."""

    mean: Array
    size: Array

    def kernel(self, observed: Array) -> Array:
        xp = array_library(observed, self.mean, self.size)
        log_ways = log_gamma(observed + self.size) - log_gamma(self.size)
        log_chance_of_zero = -self.size * xp.log1p(self.mean / self.size)
        # A count of 0 needs no logarithm, and its mean may be 0.
        log_share = xp.log(xp.where(observed > 0, self.mean / (self.mean + self.size), 1))
        return log_ways + log_chance_of_zero + observed * log_share

    def constant(self, observed: Array) -> Array:
        return -log_gamma(observed + 1)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw Poisson counts whose own means follow a gamma distribution."""
        means = rng.gamma(self.size, self.mean / self.size)
        return Poisson(means).draw(rng)


@dataclass(frozen=True, eq=False)
class Binomial(ObservationFamily):
    """The number of animals, out of a known total, that have some trait. Each has it with this probability."""

    total: Array
    probability: Array

    def kernel(self, observed: Array) -> Array:
        xp = array_library(observed, self.total, self.probability)
        others = self.total - observed
        # If every animal has the trait, the chance of lacking it needs no logarithm, and may be 0.
        log_chance_of_lacking = xp.log1p(-xp.where(others == 0, 0, self.probability))
        return observed * xp.log(self.probability + _TINY) + others * log_chance_of_lacking

    def constant(self, observed: Array) -> Array:
        return log_choose(self.total, observed)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return rng.binomial(np.asarray(self.total, int), self.probability)


@dataclass(frozen=True, eq=False)
class Multinomial(ObservationFamily):
    """How a known total of animals falls into classes, when each does so independently.

    `total` is (...). The probabilities and the observed counts are (..., class). The log density is (...).
    """

    total: Array
    probabilities: Array

    def kernel(self, observed: Array) -> Array:
        xp = array_library(self.probabilities)
        return (observed * xp.log(self.probabilities + _TINY)).sum(axis=-1)

    def constant(self, observed: Array) -> Array:
        return log_gamma(self.total + 1) - log_gamma(observed + 1).sum(axis=-1)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return rng.multinomial(np.asarray(self.total, int), self.probabilities)


@dataclass(frozen=True, eq=False)
class DirichletMultinomial(ObservationFamily):
    """A multinomial whose own probabilities scatter about these. The lower the precision, the more they do.

    `total` and `precision` are (...). The probabilities and the observed counts are (..., class).
    """

    total: Array
    probabilities: Array
    precision: Array

    @property
    def shapes(self) -> Array:
        """The parameters of the Dirichlet distribution. One that would be 0 is a little above it."""
        return self.probabilities * self.precision[..., None] + 1e-12

    def kernel(self, observed: Array) -> Array:
        shapes = self.shapes
        by_class = log_gamma(observed + shapes) - log_gamma(shapes)
        return by_class.sum(axis=-1) + log_gamma(self.precision) - log_gamma(self.total + self.precision)

    def constant(self, observed: Array) -> Array:
        return Multinomial(self.total, self.probabilities).constant(observed)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        # A gamma of a small shape can round to 0, so its log is drawn, from that of a larger shape and a uniform.
        shapes = np.asarray(self.shapes)
        log_weights = np.log(rng.gamma(shapes + 1)) - rng.exponential(size=shapes.shape) / shapes
        weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
        return Multinomial(self.total, weights / weights.sum(axis=-1, keepdims=True)).draw(rng)


@dataclass(frozen=True, eq=False)
class Hypergeometric(ObservationFamily):
    """The classes of a sample of `total` animals, taken without replacement from a pool of animals.

    The pool and the observed counts are (..., class). The log density is (...). It is −∞ if the sample holds more of
    some class than the pool does.
    """

    total: Array | int
    pool: Array

    def kernel(self, observed: Array) -> Array:
        xp = array_library(observed, self.pool)
        log_such_samples = log_choose(self.pool, observed).sum(axis=-1)
        log_all_samples = log_choose(self.pool.sum(axis=-1), self.total)
        is_possible = (observed <= self.pool).all(axis=-1)
        return xp.where(is_possible, log_such_samples - log_all_samples, -math.inf)

    def constant(self, observed: Array) -> float:
        return 0.0

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        pools = np.asarray(self.pool, int)
        totals = np.broadcast_to(self.total, pools.shape[:-1])
        samples = np.empty_like(pools)
        for index in np.ndindex(totals.shape):
            samples[index] = rng.multivariate_hypergeometric(pools[index], int(totals[index]))
        return samples
