"""What pilot runs teach the particle sampler: where to draw parameters, and which states will fit the later data.

Importance weights correct for both, so neither changes what is estimated. Both are mixed with the standard normal that
would be used without a pilot, which bounds the harm that a poor pilot can do.

Both work on *scores*: coordinates that are independent standard normals before the data in question are seen.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array

_STANDARD_SHARE = 0.1  # of the mixture
_WIDENING = 1.3  # of the variance that the pilot found
_FURTHEST = 4.0  # SDs; a state that lies further out is judged as if it lay here


class Proposal(NamedTuple):
    """A distribution of scores: a multivariate normal, mixed with a small share of the standard normal.

    mean: (dimension,).
    axes: the normal's principal axes, as the columns of a (dimension, dimension) matrix.
    sds: its SD along each axis.
    """

    mean: Array
    axes: Array
    sds: Array

    @classmethod
    def standard(cls, dimension: int) -> "Proposal":
        return cls(np.zeros(dimension), np.eye(dimension), np.ones(dimension))

    @classmethod
    def fitted(cls, scores: np.ndarray, effective: float) -> "Proposal":
        """Fit a proposal to posterior scores, as (draw, dimension), that are worth `effective` independent draws.

        The fewer those are, the closer the proposal stays to the standard normal. A proposal that is too narrow does
        more harm than one too wide, so each variance below 1 is widened, though not beyond 1.
        """
        trust = effective / (effective + scores.shape[1] / 2)
        mean = scores.mean(axis=0)
        covariance = (scores - mean).T @ (scores - mean) / len(scores)
        variances, axes = np.linalg.eigh(covariance)
        widened = np.minimum(_WIDENING * variances, np.maximum(variances, 1))
        return cls(trust * mean, axes, np.sqrt(trust * widened + 1 - trust))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw scores from the mixture, as (dimension, count)."""
        standard = rng.standard_normal((len(self.mean), count))
        fitted = self.mean[:, None] + (self.axes * self.sds) @ standard
        stays_standard = rng.random(count) < _STANDARD_SHARE
        return np.where(stays_standard, standard, fitted)

    def log_over_standard(self, scores: Array, xp: ModuleType = np) -> Array:
        """Return the log ratio of the mixture's density to the standard normal's, at (dimension, particle) scores."""
        standardised = (self.axes / self.sds).T @ (scores - self.mean[:, None])
        log_ratio = (scores**2 - standardised**2).sum(axis=0) / 2 - xp.log(self.sds).sum()
        return xp.logaddexp(np.log(_STANDARD_SHARE), np.log1p(-_STANDARD_SHARE) + log_ratio)


class LookAhead(NamedTuple):
    """How much commoner a state of one step is given all the data than it is given only the data up to that step.

    The ratio is proportional to the likelihood of the later data. Weighting by it keeps the particles that those data
    will favour, and the next step divides it out again. A state's *features* are the problem's `traced` parts.

    centre, whitening: the shift and the matrix that turn features into scores, given the data up to the step.
    posterior: the distribution of those scores given all the data.
    """

    centre: Array
    whitening: Array
    posterior: Proposal

    @classmethod
    def none(cls, features: int) -> "LookAhead":
        """Return the look-ahead that favours no state, for this number of features."""
        return cls(np.zeros(features), np.zeros((features, features)), Proposal.standard(features))

    @classmethod
    def fitted(cls, filtered: np.ndarray, smoothed: np.ndarray, effective: float) -> "LookAhead":
        """Fit the look-ahead of one step to two sets of draws of its state, each as (draw, feature).

        `filtered` is given the data up to the step. `smoothed` is given all the data, and is worth `effective`
        independent draws.
        """
        centre = filtered.mean(axis=0)
        whitening, varies = _whitening(filtered, centre)
        scores = np.clip((smoothed - centre) @ whitening.T, -_FURTHEST, _FURTHEST)
        posterior = Proposal.fitted(scores, effective)
        # An axis that lies mostly where the filtered draws do not vary says nothing, so it keeps an SD of 1. No SD may
        # exceed 1, or the ratio would grow without limit in both tails.
        is_informative = varies @ posterior.axes**2 > 0.5
        sds = np.where(is_informative, np.minimum(posterior.sds, 1), 1)
        return cls(centre, whitening, posterior._replace(sds=sds))

    def log_factor(self, features: Array, xp: ModuleType) -> Array:
        """Return the log of the ratio for each particle, from its state as (feature, particle)."""
        scores = xp.clip(self.whitening @ (features - self.centre[:, None]), -_FURTHEST, _FURTHEST)
        return self.posterior.log_over_standard(scores, xp)


def _whitening(draws: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix that gives centred (draw, feature) values unit variances and no correlation.

    Also return whether the draws vary along each of its rows. A row along which they do not is zero.
    """
    sds = draws.std(axis=0)
    scale = np.divide(1, sds, out=np.zeros_like(sds), where=np.ptp(draws, axis=0) > 0)
    scaled = (draws - centre) * scale
    variances, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
    varies = variances > 1e-6
    axis_sds = np.sqrt(np.where(varies, variances, 1))
    return (axes * varies / axis_sds).T * scale, varies
