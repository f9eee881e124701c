"""Pareto smoothing of importance weights (Vehtari et al. 2024).

Importance weights let the draws of one distribution stand for another, but a few very large weights make the result
noisy. So a generalised Pareto distribution is fitted to the largest, and they are replaced by its quantiles. Its shape,
k, says how heavy the tail is, and so whether the result can be trusted.

The results are those of ArviZ's `psislw`, but importing that would add seconds to every fit.
"""

import math

import numpy as np
from scipy.special import exprel, logsumexp, softmax

_SHORTEST_TAIL = 5
_LEAST_LOG = math.log(np.finfo(float).tiny)

# A weak prior draws the estimate of k towards this value, with the weight of this many points.
_PRIOR_K = 0.5
_PRIOR_POINTS = 10


def smooth_weights(log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (point, sample) log weights smoothed and normalised, and the Pareto k of each point.

    Where the tail is too short or too flat to fit, the weights are left unsmoothed and k is infinite.
    """
    relative = log_weights - log_weights.max(axis=1, keepdims=True).astype(float)
    samples = relative.shape[1]
    pareto_k = np.full(len(relative), np.inf)
    tail_length = math.ceil(min(samples / 5, 3 * math.sqrt(samples)))
    below = max(
        samples - tail_length - 1, 0
    )  # the sorted place of the largest weight that is not in the tail
    for point, row in enumerate(relative):
        edge = max(np.partition(row, below)[below], _LEAST_LOG)
        tail = np.flatnonzero(row > edge)
        if len(tail) < _SHORTEST_TAIL:
            continue
        tail = tail[np.argsort(row[tail])]
        k, scale = _fit_pareto(np.exp(row[tail]) - math.exp(edge))
        if math.isfinite(k) and scale > 0:
            quantiles = _pareto_quantiles(len(tail), k, scale)
            # No smoothed weight may exceed the largest raw one, whose log is 0.
            row[tail] = np.minimum(np.log(math.exp(edge) + quantiles), 0)
            pareto_k[point] = k
    return relative - logsumexp(relative, axis=1, keepdims=True), pareto_k


def _pareto_quantiles(count: int, k: float, scale: float) -> np.ndarray:
    """Return a generalised Pareto's quantiles, scale × ((1 − p)^−k − 1) / k, at `count` evenly spaced chances p.

    They are written with `exprel`, which stays accurate as k nears 0.
    """
    chances = (np.arange(count) + 0.5) / count
    exponential_quantiles = -np.log1p(-chances)
    return scale * exponential_quantiles * exprel(k * exponential_quantiles)


@np.errstate(all="ignore")
def _fit_pareto(excesses: np.ndarray) -> tuple[float, float]:
    """Return the shape k and the scale of a generalised Pareto distribution that is fitted to sorted values.

    The method is that of Zhang and Stephens (2009). Given the rate, −k / scale, the best shape has a closed form. So a
    grid of rates is averaged, each weighted by its profile likelihood.
    """
    count = len(excesses)
    points = 30 + math.isqrt(count)
    quartile = excesses[int(count / 4 + 0.5) - 1]
    rates = 1 / excesses[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excesses)).mean(axis=1)
    log_likelihoods = count * (np.log(-rates / shapes) - shapes - 1)
    rate = softmax(log_likelihoods) @ rates
    shape = np.log1p(-rate * excesses).mean()
    scale = -shape / rate
    shrunk_shape = (count * shape + _PRIOR_POINTS * _PRIOR_K) / (count + _PRIOR_POINTS)
    return shrunk_shape, scale
