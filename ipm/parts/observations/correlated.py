"""A whole series of lognormal estimates, whose errors may be correlated.

Estimates that share a detection function, or a calibration, err together. Their logs are then multivariate normal, and
the series has one density, in place of one for each point.

A series may also be an index: abundance times an unknown scale q. If log q has a flat prior, it can be integrated out
exactly. The sampler then has one parameter fewer, and q is drawn afterwards.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ipm.arrays import Array, Numeric
from ipm.compute.matrices import inverse_and_log_determinant
from ipm.compute.numpy_or_jax import array_library
from ipm.parts.observations.families import LOG_ROOT_TWO_PI, Lognormal, ObservationFamily


@dataclass(frozen=True, eq=False)
class CorrelatedLognormal(ObservationFamily):
    """A series whose log errors are Normal(0, Σ). Observations are (..., point), and the log density is (...).

    points: the distribution of each point by itself. Its variances are the diagonal of Σ.
    covariance: the rest of Σ, as (point, point) with zeros on the diagonal. None makes the points independent.
    used: 1 for each point that counts, and 0 for one that is hidden, as in a retrospective. Hiding a point changes no
        array's shape, so the sampler need not be compiled again.
    """

    points: Lognormal
    covariance: Array | None
    used: Array

    def kernel(self, observed: Array) -> Array:
        """Return the multivariate normal log density of the logs of the observations."""
        return self._log_density_of_errors(self.points.log_errors(observed))

    def constant(self, observed: Array) -> Array:
        """Return the log Jacobian that turns a density of the logs into one of the observations."""
        xp = array_library(observed)
        return -(xp.log(observed) * self.used).sum(axis=-1)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        medians = self.points.centre * np.exp(self.points.offset * self.points.log_variance)
        return medians * np.exp(self.draw_log_errors(rng))

    def draw_log_errors(self, rng: np.random.Generator) -> np.ndarray:
        """Return random (..., point) errors of the logs."""
        shape = np.broadcast_shapes(np.shape(self.points.centre), np.shape(self.points.log_variance))
        independent = rng.standard_normal(shape)
        correlated = np.linalg.cholesky(self._matrix()) @ independent[..., None]
        return correlated[..., 0]

    def log_scale_given(self, observed: Array) -> tuple[Array, Array]:
        """Return the mean and the precision of log q, where q is an unknown factor on every centre.

        Under a flat prior, log q is normal. Its precision is 1ᵀΣ⁻¹1, and its mean is a weighted mean of the log errors.
        If every point is hidden, it is given a standard normal distribution, so that the result stays finite.
        """
        return self._shared_error(self.points.log_errors(observed))

    def kernel_of_any_scale(self, observed: Array) -> Array:
        """Return the kernel with an unknown factor q on every centre integrated out, under a flat prior on log q."""
        errors = self.points.log_errors(observed)
        log_scale, precision = self._shared_error(errors)
        at_best_scale = self._log_density_of_errors(errors - log_scale[..., None])
        xp = array_library(precision)
        return at_best_scale + LOG_ROOT_TWO_PI - xp.log(precision) / 2

    def given_the_others(self, observed: Array, log_scale: Numeric = 0.0) -> Lognormal:
        """Return the distribution of each point, given what was observed at all the other points.

        This is what leave-one-out checks need. `log_scale` is the (...) log of a factor q on every centre.
        """
        errors = self.points.log_errors(observed) - np.asarray(log_scale)[..., None]
        if self.covariance is None:
            own_precision = 1 / self.points.log_variance
        else:
            precision, _ = self._inverse
            own_precision = np.diagonal(precision, axis1=-2, axis2=-1)
        unexplained = self._times_precision(errors) / own_precision
        return Lognormal(observed * np.exp(-unexplained), 1 / own_precision)

    def _matrix(self) -> Array:
        """Return Σ, as (..., point, point). Hidden points are made independent of all the others."""
        xp = array_library(self.points.log_variance, self.used)
        diagonal = self.points.log_variance[..., None] * xp.eye(len(self.used))
        if self.covariance is None:
            return diagonal
        return diagonal + self.covariance * xp.outer(self.used, self.used)

    @cached_property
    def _inverse(self) -> tuple[Array, Array]:
        """Σ⁻¹, and the log determinant of Σ."""
        matrix = self._matrix()
        return inverse_and_log_determinant(matrix, array_library(matrix))

    def _times_precision(self, values: Array) -> Array:
        """Return Σ⁻¹ times (..., point) values. Independent points need no matrix."""
        if self.covariance is None:
            return values / self.points.log_variance
        precision, _ = self._inverse
        return (precision @ values[..., None])[..., 0]

    def _shared_error(self, errors: Array) -> tuple[Array, Array]:
        """Return the generalised least squares estimate of a constant in all the errors, and its precision."""
        weights = self._times_precision(self.used)
        all_are_hidden = self.used.sum() == 0
        precision = weights.sum(axis=-1) + all_are_hidden
        return (weights * errors).sum(axis=-1) / precision, precision

    def _log_density_of_errors(self, errors: Array) -> Array:
        """Return the multivariate normal log density of the errors of the points that are used."""
        xp = array_library(self.points.log_variance)
        log_variances = xp.log(self.points.log_variance)
        if self.covariance is None:
            log_determinant = (log_variances * self.used).sum(axis=-1)
        else:
            _, of_all_points = self._inverse
            log_determinant = of_all_points - (log_variances * (1 - self.used)).sum(axis=-1)

        used_errors = errors * self.used
        sum_of_squares = (used_errors * self._times_precision(used_errors)).sum(axis=-1)
        return -(sum_of_squares + log_determinant) / 2 - self.used.sum() * LOG_ROOT_TWO_PI
