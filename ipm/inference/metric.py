"""The metric of NUTS, learnt from draws and their gradients.

NUTS works best on a posterior that is like a standard normal. The metric is a linear change of variables to
*whitened* coordinates, in which it is so as nearly as possible. It has a scale for each coordinate, and a few
directions that are stretched further to follow the strongest correlations. A full matrix would cost too much at every
step.

The *score* is the gradient of the log density. For a standard normal, position + score is zero at every point. The
mean square of that sum is the Fisher divergence from a standard normal, and its leading singular vectors are the
directions that most need rescaling. Unlike a sample covariance, it shows them without sampling noise, from fewer draws
than there are dimensions.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from ipm.arrays import Array

Vector = TypeVar("Vector", bound=Array)

_REFINEMENTS = 4
_RIDGE = 1e-4


class Metric(NamedTuple):
    """The map from whitened coordinates to the model's: stretch along each direction, then scale each coordinate.

    scale: (dimension,).
    directions: orthonormal rows, as (rank, dimension). Unused rows are zero.
    stretch: (rank,).
    """

    scale: Array
    directions: Array
    stretch: Array

    def _stretched(self, vector: Array, factor: Array) -> Any:
        """Multiply the vector's component along each direction by that direction's factor."""
        return vector + ((factor - 1) * (self.directions @ vector)) @ self.directions

    def paced(self, pace: float) -> "Metric":
        """Return a metric that moves as this one does along its directions, and `pace` times as fast across them."""
        return Metric(self.scale * pace, self.directions, self.stretch / pace)

    def velocity(self, momentum: Vector) -> Vector:
        """Multiply a momentum by the inverse mass matrix, which is the covariance of a standard normal once mapped."""
        return self.scale * self._stretched(self.scale * momentum, self.stretch**2)

    def momentum(self, whitened: Vector) -> Vector:
        """Turn a momentum in whitened coordinates, where it is standard normal, into one in the model's."""
        return self._stretched(whitened, 1 / self.stretch) / self.scale


def diagonal_metric(scale: np.ndarray, rank: int) -> Metric:
    """Return a metric that only scales each coordinate, with room for `rank` directions."""
    return Metric(scale, np.zeros((rank, len(scale))), np.ones(rank))


def learn_metric(
    positions: np.ndarray, gradients: np.ndarray, previous: Metric, *, correlated: bool
) -> Metric:
    """Learn a metric from positions and the gradients of the potential there, each as (chain, draw, dimension).

    It has directions only if `correlated`, and then at most one for every three moves that the chains made. If they
    have hardly moved, the previous metric is returned.
    """
    rank, dimension = previous.directions.shape
    x = _centred_by_chain(positions)
    score = -_centred_by_chain(gradients)
    has_moved = (np.diff(positions, axis=1) != 0).any(axis=2)
    moves = int(has_moved.sum())
    if moves < 4:
        return previous
    scale = _balanced_scale(x, score, previous.scale)
    used = min(rank, moves // 3) if correlated else 0
    if used == 0:
        return diagonal_metric(scale, rank)
    if used < dimension:
        basis, scale = _leading_directions(x, score, scale, used)
    else:
        basis = np.eye(dimension)
    variances, rotation = _balanced_covariance((x / scale) @ basis.T, (score * scale) @ basis.T)
    metric = diagonal_metric(scale, rank)
    metric.directions[:used] = rotation.T @ basis
    metric.stretch[:used] = np.sqrt(variances)
    return metric


def _centred_by_chain(values: np.ndarray) -> np.ndarray:
    """Pool (chain, draw, dimension) values as (draw, dimension), each about the mean of its own chain.

    Chains that have not yet met then do not make the posterior seem wider than it is.
    """
    return (values - values.mean(axis=1, keepdims=True)).reshape(-1, values.shape[2])


def _leading_directions(
    x: np.ndarray, score: np.ndarray, scale: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Find the directions in which the scaled posterior is least like a standard normal, and refine the scale.

    `x` and `score` are centred, as (draw, dimension). Return an orthonormal (count, dimension) basis, and the scale.
    Each depends on the other, so they are improved in turn: the basis by two rounds of subspace iteration towards the
    leading singular vectors of position + score, and the scale from the part of the draws that lies outside the basis.
    """
    evenly_spaced = np.linspace(0, len(x) - 1, count).astype(int)
    basis = (x / scale + score * scale)[evenly_spaced]
    for refinement in range(_REFINEMENTS + 1):
        scaled_x = x / scale
        scaled_score = score * scale
        misfit = scaled_x + scaled_score
        for _ in range(2):
            orthonormal, _triangle = np.linalg.qr(misfit.T @ (misfit @ basis.T))
            basis = orthonormal.T
        if refinement < _REFINEMENTS:
            x_outside = scaled_x - (scaled_x @ basis.T) @ basis
            score_outside = scaled_score - (scaled_score @ basis.T) @ basis
            correction = _balanced_scale(x_outside, score_outside, np.ones(len(scale)))
            scale = scale * np.clip(correction, 0.3, 3)
    return basis, scale


def _balanced_scale(x: np.ndarray, score: np.ndarray, fallback: Array) -> np.ndarray:
    """Return for each coordinate the scale s at which x / s and score · s vary equally, or else its `fallback`.

    That is s = (var(x) / var(score))^¼. For independent normals, it is exactly their SD.
    """
    with np.errstate(all="ignore"):
        scale = ((x**2).sum(axis=0) / (score**2).sum(axis=0)) ** 0.25
    is_usable = np.isfinite(scale) & (scale > 0)
    return np.where(is_usable, np.clip(scale, 1e-10, 1e10), fallback)


def _balanced_covariance(x: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues and eigenvectors of the matrix C that solves C · cov(score) · C = cov(x).

    This is `_balanced_scale` for correlated coordinates. For a normal, C is its covariance.
    """
    ridge = _RIDGE * np.eye(x.shape[1])
    cov_x = x.T @ x / len(x) + ridge
    cov_score = score.T @ score / len(x) + ridge
    root = _matrix_power(cov_score, 0.5)
    inverse_root = _matrix_power(cov_score, -0.5)
    solution = inverse_root @ _matrix_power(root @ cov_x @ root, 0.5) @ inverse_root
    values, vectors = np.linalg.eigh(solution)
    return np.clip(values, 1e-8, 1e8), vectors


def _matrix_power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    """Raise a symmetric matrix to a power, with a floor on its eigenvalues against rounding."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, _RIDGE**2) ** exponent) @ vectors.T
