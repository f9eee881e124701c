"""Where the particles' parameters are drawn from, on the scale on which the prior is standard normal."""

from typing import NamedTuple

import numpy as np

_PRIOR_SHARE = 0.1  # of particles drawn from the prior itself, so that no weight exceeds 10
_WIDENING = 1.3  # of the variance that the pilot found


class Proposal(NamedTuple):
    """A normal distribution with these SDs along these axes, mixed with the prior."""

    mean: np.ndarray
    axes: np.ndarray
    sds: np.ndarray

    @classmethod
    def prior(cls, dimension: int) -> "Proposal":
        return cls(np.zeros(dimension), np.eye(dimension), np.ones(dimension))

    @classmethod
    def fitted(cls, scores: np.ndarray, effective: float) -> "Proposal":
        """From posterior scores (draw, dimension) worth `effective` independent draws.

        The fewer those are, the closer the proposal stays to the prior.
        """
        dimension = scores.shape[1]
        trust = effective / (effective + dimension / 2)
        mean = scores.mean(axis=0)
        variances, axes = np.linalg.eigh((scores - mean).T @ (scores - mean) / len(scores))
        variances = np.minimum(_WIDENING * variances, np.maximum(variances, 1))
        return cls(trust * mean, axes, np.sqrt(trust * variances + 1 - trust))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Scores (dimension, count), and the log ratio of the prior's density to the proposal's."""
        noise = rng.standard_normal((len(self.mean), count))
        moved = self.mean[:, None] + (self.axes * self.sds) @ noise
        scores = np.where(rng.random(count) < _PRIOR_SHARE, noise, moved)
        standardised = (self.axes / self.sds).T @ (scores - self.mean[:, None])
        over_prior = (scores**2 - standardised**2).sum(axis=0) / 2 - np.log(self.sds).sum()
        return scores, -np.logaddexp(np.log(_PRIOR_SHARE), np.log1p(-_PRIOR_SHARE) + over_prior)
