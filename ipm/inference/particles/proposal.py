"""What pilot runs teach the sampler: where to draw parameters, and which states will fit the later data.

Neither changes what is estimated. Both are mixed with doing nothing, which bounds the harm of a poor pilot.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array

_UNCHANGED_SHARE = 0.1
_WIDENING = 1.3  # of the variance that the pilot found
_FURTHEST = 4.0  # SDs, beyond which a state is not judged by extrapolation


class Proposal(NamedTuple):
    """A normal with these SDs along these axes, mixed with the standard normal that it replaces."""

    mean: Array
    axes: Array
    sds: Array

    @classmethod
    def standard(cls, dimension: int) -> "Proposal":
        return cls(np.zeros(dimension), np.eye(dimension), np.ones(dimension))

    @classmethod
    def fitted(cls, scores: np.ndarray, effective: float) -> "Proposal":
        """From posterior scores (draw, dimension) worth `effective` independent draws.

        The fewer those are, the closer the proposal stays to the standard normal.
        """
        trust = effective / (effective + scores.shape[1] / 2)
        mean = scores.mean(axis=0)
        variances, axes = np.linalg.eigh((scores - mean).T @ (scores - mean) / len(scores))
        variances = np.minimum(_WIDENING * variances, np.maximum(variances, 1))
        return cls(trust * mean, axes, np.sqrt(trust * variances + 1 - trust))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Scores as (dimension, count)."""
        noise = rng.standard_normal((len(self.mean), count))
        moved = self.mean[:, None] + (self.axes * self.sds) @ noise
        return np.where(rng.random(count) < _UNCHANGED_SHARE, noise, moved)

    def log_over_standard(self, scores: Array, xp: ModuleType = np) -> Array:
        """The log ratio of this density to the standard normal's."""
        standardised = (self.axes / self.sds).T @ (scores - self.mean[:, None])
        log_ratio = (scores**2 - standardised**2).sum(axis=0) / 2 - xp.log(self.sds).sum()
        return xp.logaddexp(np.log(_UNCHANGED_SHARE), np.log1p(-_UNCHANGED_SHARE) + log_ratio)


class LookAhead(NamedTuple):
    """For each step, how much commoner a state is in the posterior than it was in the filter at that step.

    Weighting by it keeps the particles that later data will favour; the next step divides it out again.
    """

    centre: Array
    whitening: Array
    posterior: Proposal

    @classmethod
    def none(cls, features: int) -> "LookAhead":
        return cls(np.zeros(features), np.zeros((features, features)), Proposal.standard(features))

    @classmethod
    def fitted(cls, filtered: np.ndarray, smoothed: np.ndarray, effective: float) -> "LookAhead":
        """From one step's draws (draw, feature) given the data so far, and given all the data."""
        centre, sds = filtered.mean(axis=0), filtered.std(axis=0)
        scale = np.divide(1, sds, out=np.zeros_like(sds), where=np.ptp(filtered, axis=0) > 0)
        scaled = (filtered - centre) * scale
        variances, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
        varies = variances > 1e-6
        whitening = (axes * varies / np.sqrt(np.where(varies, variances, 1))).T * scale
        posterior = Proposal.fitted(
            np.clip((smoothed - centre) @ whitening.T, -_FURTHEST, _FURTHEST), effective
        )
        # A direction in which the filter does not vary says nothing.
        sds = np.where(varies @ posterior.axes**2 > 0.5, np.minimum(posterior.sds, 1), 1)
        return cls(centre, whitening, posterior._replace(sds=sds))

    def log_promise(self, features: Array, xp: ModuleType) -> Array:
        scores = xp.clip(self.whitening @ (features - self.centre[:, None]), -_FURTHEST, _FURTHEST)
        return self.posterior.log_over_standard(scores, xp)
