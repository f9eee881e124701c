"""Draws of whole animals, for simulations and projections, in NumPy.

Each count is the quantile of its distribution at a given uniform. It never falls as the uniform, the size or the chance
rises, so scenarios that share their uniforms differ by what they change. The cost does not grow with the size, as that
of `ipm.compute.binomial` does, since a declared stage may hold five animals or five million.

A count with a small mean is found by adding up probabilities from 0. Any other starts from a Cornish–Fisher expansion
about the normal, and the distribution function is consulted only where that lies too near a whole number to be trusted.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ipm.arrays import Arrays
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.program import Program
from ipm.parts.futures.deaths import round_at_random

MOST_ANIMALS = 1e15
"""Beyond about this, a float cannot tell one count from the next."""

UNIFORMS_PER_DRAW = 2
"""The first decides the draw, and the second rounds a size that is not whole."""

_SUMMED_UP_TO = 12
_RAREST = 1e-13
_ROUNDING = 1e-9


class ExactDraws:
    """The draws of one year, from (`UNIFORMS_PER_DRAW`, ..., age) uniforms by the label of each line.

    A stage is floored at 0. A binomial's chance is held within 0 to 1, and the record says where it was not.
    """

    def __init__(self, program: Program, states: Arrays, uniforms: Arrays) -> None:
        self.stages = program.stages
        self.uniforms = uniforms
        self.record: Arrays = {}

    def __call__(self, line: Line, arguments: Arguments) -> np.ndarray:
        uniform, for_rounding = np.asarray(self.uniforms[line.label])
        values = [np.asarray(value) for value in arguments.values]
        lower = None if arguments.lower is None else np.asarray(arguments.lower)
        upper = None if arguments.upper is None else np.asarray(arguments.upper)
        if arguments.family == "poisson":
            return poisson(uniform, values[0], lower, upper)
        if arguments.family == "binomial":
            size = np.asarray(round_at_random(values[0], for_rounding))
            self.record[line.label] = (size > 0) & is_outside_0_to_1(values[1])
            return binomial(uniform, size, values[1], lower, upper)
        drawn = np.asarray(arguments.continuous().draw(uniform))
        return np.maximum(drawn, 0) if line.name in self.stages else drawn


def is_outside_0_to_1(chance: np.ndarray) -> np.ndarray:
    return (chance < -_ROUNDING) | (chance > 1 + _ROUNDING)


def poisson(
    uniform: np.ndarray, mean: np.ndarray, lower: np.ndarray | None = None, upper: np.ndarray | None = None
) -> np.ndarray:
    """Return the `uniform` quantile of a Poisson, within any bounds. A mean below 0 counts as 0, and NaN gives NaN."""
    mean = np.clip(mean, 0, MOST_ANIMALS)
    if lower is not None or upper is not None:
        return _truncated(uniform, lambda u: poisson(u, mean), lambda k: _poisson_cdf(k, mean), lower, upper)
    uniform, mean = np.broadcast_arrays(np.clip(uniform, _RAREST, 1 - _RAREST), mean)
    count = np.full(mean.shape, np.nan)

    is_small = mean <= _SUMMED_UP_TO
    small = mean[is_small]
    count[is_small] = _summed(uniform[is_small], np.exp(-small), small, np.zeros_like(small))

    is_large = mean > _SUMMED_UP_TO
    large = mean[is_large]
    count[is_large] = _expanded(uniform[is_large], large, 0.0, lambda k, at: _poisson_cdf(k, large[at]))
    return count


def binomial(
    uniform: np.ndarray,
    size: np.ndarray,
    chance: np.ndarray,
    lower: np.ndarray | None = None,
    upper: np.ndarray | None = None,
) -> np.ndarray:
    """Return the `uniform` quantile of a binomial of whole size, within any bounds.

    A size of 0 or less gives 0, whatever the chance. Otherwise NaN gives NaN.
    """
    size = np.clip(size, 0, MOST_ANIMALS)
    chance = np.where(size == 0, 0, np.clip(chance, 0, 1))
    if lower is not None or upper is not None:
        within = _truncated(
            uniform,
            lambda u: binomial(u, size, chance),
            lambda k: _binomial_cdf(k, size, chance),
            lower,
            upper,
        )
        return np.minimum(within, size)
    uniform, size, chance = np.broadcast_arrays(np.clip(uniform, _RAREST, 1 - _RAREST), size, chance)
    counts_failures = chance > 0.5
    rare = _count_rare(np.where(counts_failures, 1 - uniform, uniform), size, np.minimum(chance, 1 - chance))
    return np.where(counts_failures, size - rare, rare)


def _count_rare(uniform: np.ndarray, size: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """Return the quantile of a binomial whose chance is at most a half."""
    mean = size * chance
    count = np.full(mean.shape, np.nan)

    is_small = mean <= _SUMMED_UP_TO
    small_size = size[is_small]
    small_chance = chance[is_small]
    odds = small_chance / (1 - small_chance)
    at_zero = np.exp(small_size * np.log1p(-small_chance))
    count[is_small] = _summed(uniform[is_small], at_zero, small_size * odds, odds)

    is_large = mean > _SUMMED_UP_TO
    n = size[is_large]
    p = chance[is_large]
    count[is_large] = _expanded(uniform[is_large], n * p, p, lambda k, at: _binomial_cdf(k, n[at], p[at]))
    return np.minimum(count, size)


def _summed(uniform: np.ndarray, at_zero: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return quantiles by adding up probabilities from 0, where P(k + 1) = P(k) · (a − b k) / (k + 1)."""
    count = np.zeros(len(uniform))
    places = np.arange(len(uniform))
    remaining = uniform - at_zero
    term = at_zero
    k = 0
    while (searching := np.flatnonzero((remaining > 0) & (term > 0))).size:
        places = places[searching]
        term = term[searching] * (a[places] - b[places] * k) / (k + 1)
        remaining = remaining[searching] - term
        k += 1
        count[places] = k
    return count


def _expanded(
    uniform: np.ndarray,
    mean: np.ndarray,
    p: np.ndarray | float,
    cdf: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Return quantiles of binomials with this mean and chance. A Poisson is their limit as the chance goes to 0.

    `cdf` takes counts, and the places in these arrays that they belong to. The bound on the expansion's error is a
    generous one, which the tests hold against SciPy.
    """
    z = special.ndtri(uniform)
    z2 = z * z
    pq = p * (1 - p)
    variance = mean * (1 - p)
    sd = np.sqrt(variance)
    for_skew = (2 + 2 * p + (1 - 2 * p) * z2) / 6
    for_tails = z * (14 * pq - 2 - (1 + 2 * pq) * z2) / (72 * sd)
    smooth = mean + sd * z + for_skew + for_tails
    error = (4 + 2 * z2 + z2 * z2) / (80 * variance)

    count = np.maximum(np.floor(smooth), 0)
    doubtful = np.flatnonzero(np.floor(smooth - error) != np.floor(smooth + error))
    too_low = doubtful
    while (too_low := too_low[cdf(count[too_low], too_low) < uniform[too_low]]).size:
        count[too_low] += 1
    too_high = doubtful
    while (too_high := too_high[cdf(count[too_high] - 1, too_high) >= uniform[too_high]]).size:
        count[too_high] -= 1
    return count


def _truncated(
    uniform: np.ndarray,
    quantile: Callable[[np.ndarray], np.ndarray],
    cdf: Callable[[np.ndarray], np.ndarray],
    lower: np.ndarray | None,
    upper: np.ndarray | None,
) -> np.ndarray:
    """Return a quantile between two bounds, both included. Where they leave next to no chance, it is the nearer one."""
    least = np.zeros(1) if lower is None else np.maximum(np.ceil(lower), 0)
    most = None if upper is None else np.maximum(np.floor(upper), 0)
    below = cdf(least - 1)
    up_to = 1.0 if most is None else cdf(most)
    return np.clip(quantile(below + uniform * (up_to - below)), least, most)


def _poisson_cdf(k: np.ndarray, mean: np.ndarray) -> np.ndarray:
    return np.where(k < 0, 0, special.gammaincc(np.maximum(k, 0) + 1, mean))


def _binomial_cdf(k: np.ndarray, size: np.ndarray, chance: np.ndarray) -> np.ndarray:
    within = special.betainc(np.maximum(size - k, 1), np.maximum(k, 0) + 1, 1 - chance)
    return np.where(k < 0, 0, np.where(k >= size, 1, within))
