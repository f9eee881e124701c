"""A linear change of variables that makes the posterior round, learnt from draws and their gradients.

For a standard normal, position + score is zero at every point. The mean square of that sum is the Fisher
divergence from a standard normal; its leading singular vectors are the directions that need rescaling. Unlike
a sample covariance, it shows them without sampling noise, from fewer draws than there are dimensions.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from ipm.arrays import Array

Vector = TypeVar("Vector", bound=Array)

_REFINEMENTS = 4
_RIDGE = 1e-4


class Metric(NamedTuple):
    """The map from round coordinates: stretch along each orthonormal direction, then scale each coordinate."""

    scale: Array  # (dimension,)
    directions: Array  # (rank, dimension); unused rows are zero
    stretch: Array  # (rank,)

    def _stretched(self, vector: Array, factor: Array) -> Any:
        return vector + ((factor - 1) * (self.directions @ vector)) @ self.directions

    def paced(self, pace: float) -> "Metric":
        """The same along the learnt directions, and `pace` times as fast across them."""
        return Metric(self.scale * pace, self.directions, self.stretch / pace)

    def velocity(self, momentum: Vector) -> Vector:
        """The product with the covariance that the map gives to a standard normal."""
        return self.scale * self._stretched(self.scale * momentum, self.stretch**2)

    def momentum(self, round_momentum: Vector) -> Vector:
        return self._stretched(round_momentum, 1 / self.stretch) / self.scale


def diagonal_metric(scale: np.ndarray, rank: int) -> Metric:
    return Metric(scale, np.zeros((rank, len(scale))), np.ones(rank))


def learn_metric(
    positions: np.ndarray, gradients: np.ndarray, previous: Metric, *, correlated: bool
) -> Metric:
    """From (chain, draw, dimension) positions and gradients of the potential. Chains are centred one by one."""
    rank, dimension = previous.directions.shape
    x = (positions - positions.mean(axis=1, keepdims=True)).reshape(-1, dimension)
    score = -(gradients - gradients.mean(axis=1, keepdims=True)).reshape(-1, dimension)
    moves = int((np.diff(positions, axis=1) != 0).any(axis=2).sum())
    if moves < 4:
        return previous
    scale = _balance(x, score, previous.scale)
    metric = diagonal_metric(scale, rank)
    used = min(rank, moves // 3) if correlated else 0
    if used == 0:
        return metric
    basis = np.eye(dimension)
    if used < dimension:
        basis = (x / scale + score * scale)[np.linspace(0, len(x) - 1, used).astype(int)]
        for refinement in range(_REFINEMENTS + 1):
            u, v = x / scale, score * scale
            misfit = u + v
            for _ in range(2):
                basis = np.linalg.qr(misfit.T @ (misfit @ basis.T))[0].T
            if refinement < _REFINEMENTS:
                rest = [w - (w @ basis.T) @ basis for w in (u, v)]
                scale = scale * np.clip(_balance(rest[0], rest[1], np.ones(dimension)), 0.3, 3)
    variances, rotation = _balanced_covariance((x / scale) @ basis.T, (score * scale) @ basis.T)
    metric.directions[:used] = rotation.T @ basis
    metric.stretch[:used] = np.sqrt(variances)
    return metric._replace(scale=scale)


def _balance(x: np.ndarray, score: np.ndarray, fallback: Array) -> np.ndarray:
    """The scale of each coordinate at which positions and scores vary equally."""
    with np.errstate(all="ignore"):
        scale = ((x**2).sum(axis=0) / (score**2).sum(axis=0)) ** 0.25
    return np.where(np.isfinite(scale) & (scale > 0), np.clip(scale, 1e-10, 1e10), fallback)


def _balanced_covariance(x: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and vectors of the C that solves C·cov(score)·C = cov(x)."""
    ridge = _RIDGE * np.eye(x.shape[1])
    cov_x, cov_score = x.T @ x / len(x) + ridge, score.T @ score / len(x) + ridge
    root, inverse_root = _power(cov_score, 0.5), _power(cov_score, -0.5)
    values, vectors = np.linalg.eigh(inverse_root @ _power(root @ cov_x @ root, 0.5) @ inverse_root)
    return np.clip(values, 1e-8, 1e8), vectors


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, _RIDGE**2) ** exponent) @ vectors.T
