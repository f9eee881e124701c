"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021), for many quantities at once.

R-hat is near 1 if the chains agree with each other. The effective sample size (ESS) is the number of independent draws
that would be as precise: in the bulk for the centre of a posterior, in the tail for the ends of its intervals.

The results are the same as ArviZ's. But it takes one quantity at a time, which is too slow to ask after every block of
draws. The private functions here take (quantity, chain, draw) arrays.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

_AT_ONCE = 250_000
"""Quantities are taken in batches of about this many numbers, to limit the memory that is used."""


class Mixing(NamedTuple):
    """The diagnostics of each quantity.

    All are NaN for a quantity that never varies. One with a draw that is not finite has ESS 0 and infinite R-hat.
    """

    ess_bulk: np.ndarray
    ess_tail: np.ndarray
    r_hat: np.ndarray


def mixing(draws: np.ndarray) -> Mixing:
    """Return the ESS and R-hat of (..., chain, draw) values, each of shape (...). One chain is compared by halves."""
    rows = draws.reshape(-1, *draws.shape[-2:])
    figures = np.full((3, len(rows)), np.nan)
    finite = np.isfinite(rows).all(axis=(1, 2))
    figures[:, ~finite] = [[0], [0], [np.inf]]
    varying = np.flatnonzero(finite & (rows != rows[:, :1, :1]).any(axis=(1, 2)))
    batch_size = max(_AT_ONCE // (rows.shape[1] * rows.shape[2]), 1)
    with np.errstate(all="ignore"):
        for first in range(0, len(varying), batch_size):
            batch = varying[first : first + batch_size]
            figures[:, batch] = _diagnose(rows[batch].astype(float))
    return Mixing(*figures.reshape(3, *draws.shape[:-2]))


def _diagnose(draws: np.ndarray) -> Mixing:
    """Return the diagnostics of quantities that are finite and that vary.

    The tail ESS is the lesser of those of the 5% and 95% quantiles. R-hat is the greater of that of the draws and that
    of their distances from the median, which shows chains that share a centre but differ in spread.
    """
    halves = _split(draws)
    scores = _normal_scores(halves)
    lower, upper = np.quantile(draws, [0.05, 0.95], axis=(1, 2), keepdims=True)
    ess_tail = np.minimum(_ess(halves <= lower), _ess(halves <= upper))
    ess_bulk = _ess(scores)

    if draws.shape[1] == 1:
        # The halves of a single chain stand for two chains, which are split in their turn.
        halves = _split(halves)
        scores = _normal_scores(halves)
    distances = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    r_hat = np.fmax(_r_hat(scores), _r_hat(_normal_scores(distances)))
    return Mixing(ess_bulk, ess_tail, r_hat)


def _split(draws: np.ndarray) -> np.ndarray:
    """Cut each chain into two, so that a chain that drifts disagrees with itself. An odd middle draw is dropped."""
    half = draws.shape[-1] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def ranks(rows: np.ndarray) -> np.ndarray:
    """Rank the values along the last axis, starting from 1. Ties share their mean rank."""
    order = np.argsort(rows, axis=-1)
    ordered = np.take_along_axis(rows, order, axis=-1)
    places = np.arange(1.0, rows.shape[-1] + 1)
    tied = ordered[..., 1:] == ordered[..., :-1]

    # A run of ties has the mean of its first and last places. Those are carried along the run from its two ends.
    first = np.broadcast_to(places, rows.shape).copy()
    last = first.copy()
    first[..., 1:][tied] = 0
    last[..., :-1][tied] = np.inf
    first = np.maximum.accumulate(first, axis=-1)
    last = np.minimum.accumulate(last[..., ::-1], axis=-1)[..., ::-1]

    ranked = np.empty(rows.shape)
    np.put_along_axis(ranked, order, (first + last) / 2, axis=-1)
    return ranked


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Replace each draw by the normal quantile of its rank in all the chains, so that heavy tails do no harm.

    A rank is a whole or a half number, so the quantiles are worked out once and looked up by twice the rank.
    """
    size = draws[0].size
    by_half_rank = ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    twice_rank = (2 * ranks(draws.reshape(-1, size))).astype(int)
    return by_half_rank[twice_rank].reshape(draws.shape)


def _r_hat(draws: np.ndarray) -> np.ndarray:
    """Return R-hat, the square root of the variance of all the draws over the variance within a chain."""
    length = draws.shape[-1]
    if length < 2:
        return np.full(len(draws), np.nan)
    between = draws.mean(axis=2).var(axis=1, ddof=1)
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + (length - 1) / length)


def _ess(draws: np.ndarray) -> np.ndarray:
    """Return the number of draws over their autocorrelation time, or the number itself for a constant.

    As in Stan, the result is at most the number of draws times its base-10 logarithm.
    """
    size = draws[0].size
    correlations, variance = _autocorrelations(draws)
    time = np.maximum(_autocorrelation_time(correlations), 1 / np.log10(size))
    return np.where(variance > 0, size / time, size)


def _autocorrelations(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (quantity, lag) autocorrelations of all the chains together, and each quantity's total variance.

    A Fourier transform gives every lag at once. The chains are padded with zeros so that their ends do not wrap round.
    """
    length = draws.shape[-1]
    means = draws.mean(axis=2, keepdims=True)
    padded = 1 << (2 * length - 1).bit_length()  # a power of two, and at least twice the length
    spectrum = np.fft.rfft(draws - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariances = np.fft.irfft(power, padded)[:, :length] / length

    within = covariances[:, :1] * length / (length - 1)
    total = covariances[:, :1] + means.var(axis=1, ddof=1)
    correlations = 1 - (within - covariances) / total
    correlations[:, 0] = 1
    return correlations, total[:, 0]


def _autocorrelation_time(correlations: np.ndarray) -> np.ndarray:
    """Return how many draws are worth one independent draw: 1 plus twice the sum of the autocorrelations after lag 0.

    Long lags are mostly noise. So lags are summed in pairs only while the pairs stay positive, and no pair may exceed
    the one before it (Geyer 1992).
    """
    quantities, length = correlations.shape
    count = max((length - 1) // 2, 1)
    even = correlations[:, : 2 * count : 2]
    odd = correlations[:, 1 : 2 * count : 2]
    pairs = even + odd

    ended = pairs <= 0
    ended[:, -1] = True
    end = ended.argmax(axis=1)
    is_summed = np.arange(count) < end[:, None]
    summed = np.where(is_summed, np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)

    # The even lag of the pair that ends the sum counts once, which steadies the estimate for chains that alternate.
    at_end = (np.arange(quantities), end)
    counts = (even[at_end] > 0) | (pairs[at_end] >= 0)
    return 2 * summed - 1 + np.where(counts, even[at_end], 0)
