"""Pareto smoothing of importance weights (Vehtari et al. 2024).

The figures are those of ArviZ's `psislw`, but importing that would add seconds to every fit.
"""

import math

import numpy as np
from scipy.special import exprel, logsumexp, softmax

_SHORTEST_TAIL = 5
_PRIOR_K = 0.5
_PRIOR_POINTS = 10
_LEAST_LOG = math.log(np.finfo(float).tiny)


def smooth_weights(log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pareto-smoothed, normalised log weights of a (point, sample) array, and the Pareto k of each point.

    Where the tail is too short or too flat to fit, the weights are left unsmoothed and k is infinite.
    """
    relative = log_weights - log_weights.max(axis=1, keepdims=True).astype(float)
    samples = relative.shape[1]
    pareto_k = np.full(len(relative), np.inf)
    below = max(samples - math.ceil(min(samples / 5, 3 * math.sqrt(samples))) - 1, 0)
    for point, row in enumerate(relative):
        edge = max(np.partition(row, below)[below], _LEAST_LOG)
        tail = np.flatnonzero(row > edge)
        if len(tail) < _SHORTEST_TAIL:
            continue
        tail = tail[np.argsort(row[tail])]
        k, scale = _fit_pareto(np.exp(row[tail]) - math.exp(edge))
        if math.isfinite(k) and scale > 0:
            rarity = -np.log1p(-(np.arange(len(tail)) + 0.5) / len(tail))
            quantiles = scale * rarity * exprel(k * rarity)
            row[tail] = np.minimum(np.log(math.exp(edge) + quantiles), 0)
            pareto_k[point] = k
    return relative - logsumexp(relative, axis=1, keepdims=True), pareto_k


@np.errstate(all="ignore")
def _fit_pareto(excesses: np.ndarray) -> tuple[float, float]:
    """The shape and scale of sorted values, by Zhang and Stephens (2009). The shape is drawn a little towards 0.5."""
    count = len(excesses)
    points = 30 + math.isqrt(count)
    quartile = excesses[int(count / 4 + 0.5) - 1]
    rates = 1 / excesses[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excesses)).mean(axis=1)
    rate = softmax(count * (np.log(-rates / shapes) - shapes - 1)) @ rates
    shape = np.log1p(-rate * excesses).mean()
    return (count * shape + _PRIOR_POINTS * _PRIOR_K) / (count + _PRIOR_POINTS), -shape / rate
