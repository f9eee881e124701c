"""Rank-normalised split R-hat and effective sample sizes (Vehtari et al. 2021), for many quantities at once.

The figures are ArviZ's. It takes one quantity at a time, which is too slow to ask after every block of draws.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

_AT_ONCE = 250_000  # numbers


class Mixing(NamedTuple):
    """NaN for a quantity that never varies. One with a draw that is not finite has ESS 0 and infinite R-hat."""

    ess_bulk: np.ndarray
    ess_tail: np.ndarray
    r_hat: np.ndarray


def mixing(draws: np.ndarray) -> Mixing:
    """Of (..., chain, draw) values. A single chain is compared by halves."""
    rows = draws.reshape(-1, *draws.shape[-2:])
    figures = np.full((3, len(rows)), np.nan)
    finite = np.isfinite(rows).all(axis=(1, 2))
    figures[:, ~finite] = [[0], [0], [np.inf]]
    varying = np.flatnonzero(finite & (rows != rows[:, :1, :1]).any(axis=(1, 2)))
    count = max(_AT_ONCE // (rows.shape[1] * rows.shape[2]), 1)
    with np.errstate(all="ignore"):
        for first in range(0, len(varying), count):
            some = varying[first : first + count]
            figures[:, some] = _figures(rows[some].astype(float))
    return Mixing(*figures.reshape(3, *draws.shape[:-2]))


def _figures(draws: np.ndarray) -> Mixing:
    halves = _split(draws)
    scores = _normal_scores(halves)
    tails = [_ess(halves <= edge) for edge in np.quantile(draws, [0.05, 0.95], axis=(1, 2), keepdims=True)]
    bulk = _ess(scores)
    if draws.shape[1] == 1:
        halves = _split(halves)
        scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    return Mixing(bulk, np.minimum(*tails), np.fmax(_r_hat(scores), _r_hat(folded)))


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[-1] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def ranks(rows: np.ndarray) -> np.ndarray:
    """From 1, along the last axis. Ties share their mean rank."""
    order = np.argsort(rows, axis=-1)
    ordered = np.take_along_axis(rows, order, axis=-1)
    places = np.arange(1.0, rows.shape[-1] + 1)
    tied = ordered[..., 1:] == ordered[..., :-1]
    first, last = (np.broadcast_to(places, rows.shape).copy() for _ in range(2))
    first[..., 1:][tied] = 0
    last[..., :-1][tied] = np.inf
    means = (
        np.maximum.accumulate(first, axis=-1) + np.minimum.accumulate(last[..., ::-1], axis=-1)[..., ::-1]
    ) / 2
    np.put_along_axis(first, order, means, axis=-1)
    return first


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    size = draws[0].size
    by_half_rank = ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    return by_half_rank[(2 * ranks(draws.reshape(-1, size))).astype(int)].reshape(draws.shape)


def _r_hat(draws: np.ndarray) -> np.ndarray:
    length = draws.shape[-1]
    if length < 2:
        return np.full(len(draws), np.nan)
    between = draws.mean(axis=2).var(axis=1, ddof=1)
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + (length - 1) / length)


def _ess(draws: np.ndarray) -> np.ndarray:
    """Autocorrelations are summed in pairs while those stay positive, and none may exceed the last (Geyer 1992)."""
    length = draws.shape[-1]
    size = draws[0].size
    means = draws.mean(axis=2, keepdims=True)
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(draws - means, padded)
    covariances = (
        np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), padded)[:, :length] / length
    )
    total = covariances[:, :1] + means.var(axis=1, ddof=1)
    correlations = 1 - (covariances[:, :1] * length / (length - 1) - covariances) / total
    correlations[:, 0] = 1

    count = max((length - 1) // 2, 1)
    even = correlations[:, : 2 * count : 2]
    pairs = even + correlations[:, 1 : 2 * count : 2]
    ended = pairs <= 0
    ended[:, -1] = True
    last = ended.argmax(axis=1)
    summed = np.where(np.arange(count) < last[:, None], np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    at_last = np.arange(len(draws)), last
    time = 2 * summed - 1 + np.where((even[at_last] > 0) | (pairs[at_last] >= 0), even[at_last], 0)
    return np.where(total[:, 0] > 0, size / np.maximum(time, 1 / np.log10(size)), size)
