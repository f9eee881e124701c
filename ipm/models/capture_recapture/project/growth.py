"""How fast a population has been growing, and how steadily, from the posterior of its abundance.

Log abundance is taken to wander about a steady trend (Dennis et al. 1991). Over an interval of t years,

    change in log N ~ Normal(mean × t,  (sd² + turnover / N) × t)

`sd` stands for good and bad years, and turnover / N for the chance in the deaths and entries of N animals.

The changes are not known exactly, and their errors must not be taken for good and bad years, which would add up in a
projection. So the posterior means of the changes are treated as data, whose errors have the posterior's covariance.
That gives the posterior of `sd` on a grid, with the mean integrated out under a flat prior.

Given `sd`, the best estimate of the mean is a weighted sum of the changes (generalised least squares). It is worked out
from each draw's own changes, so that it has their error and stays correlated with that draw's last abundance. The
error that comes from having seen only a few years is then added.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ipm.config import Prior
from ipm.priors.draws import quantile

_GRID_POINTS = 200
_LEAST_VARIANCE = 1e-12  # keeps the covariance of a census of immortal animals invertible


class Growth(NamedTuple):
    """The yearly growth in log abundance on each path, as its (path,) mean and its (path,) SD between years."""

    mean: np.ndarray
    sd: np.ndarray


def draw_growth(
    times: np.ndarray,
    abundance: np.ndarray,
    turnover: float,
    sd_prior: Prior,
    draws: np.ndarray,
    rng: np.random.Generator,
) -> Growth:
    """Draw each path's growth from the (draw, time) `abundance` at two or more `times`, which are in years.

    `turnover` is the variance that one animal adds to next year's abundance, and `draws` is the posterior draw that
    each path follows.
    """
    intervals = np.diff(times).astype(float)
    abundance = np.maximum(abundance, 1)
    changes = np.diff(np.log(abundance), axis=1)
    mean_changes = changes.mean(axis=0)
    errors = np.atleast_2d(np.cov(changes, rowvar=False))
    from_chance = turnover / np.median(abundance[:, :-1], axis=0) + _LEAST_VARIANCE

    # The points of the grid are quantiles of the prior, so each has the same prior weight.
    sds = quantile(sd_prior, (np.arange(_GRID_POINTS) + 0.5) / _GRID_POINTS)
    variances = (sds[:, None] ** 2 + from_chance) * intervals  # (point, interval)
    fits = [_fit_mean(mean_changes, intervals, errors + np.diag(variance)) for variance in variances]
    weights = np.array([weight for weight, _ in fits])
    posterior = softmax([log_likelihood for _, log_likelihood in fits])

    point = rng.choice(_GRID_POINTS, len(draws), p=posterior)
    estimate = (weights[point] * changes[draws]).sum(axis=1)
    from_few_years = np.sqrt((weights**2 * variances).sum(axis=1))
    return Growth(mean=rng.normal(estimate, from_few_years[point]), sd=sds[point])


def _fit_mean(changes: np.ndarray, intervals: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, float]:
    """Fit changes ~ Normal(mean × intervals, covariance) by generalised least squares.

    Return the weight of each change in the estimate of the mean, and the log-likelihood with the mean integrated out.
    """
    unscaled = np.linalg.solve(covariance, intervals)
    precision = unscaled @ intervals
    weights = unscaled / precision
    residuals = changes - intervals * (weights @ changes)
    _, log_determinant = np.linalg.slogdet(covariance)
    misfit = residuals @ np.linalg.solve(covariance, residuals)
    return weights, -(log_determinant + np.log(precision) + misfit) / 2
