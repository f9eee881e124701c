"""The observation models (equations 8–14), for NumPy or JAX arrays. Leading axes are draws."""

import numpy as np

from ipm.arrays import Array
from ipm.models.cibw.data.sources import Hunt


def log_normal(x: Array, mean: Array, variance: Array) -> Array:
    return -((x - mean) ** 2 / variance + variance.__array_namespace__().log(2 * np.pi * variance)) / 2


def survey_moments(abundance: Array, seen_share: Array, se: Array) -> tuple[Array, Array]:
    """Mean and variance of an estimate: a binomial count (equation 9) measured with error (equation 8)."""
    expected = abundance * seen_share
    return expected, se**2 + expected * (1 - seen_share)


def documented_share(p_doc: Array, hunt: Hunt) -> Array:
    """P(doc) in each year of the curve: 1 if its report is complete, and 0 if it has none."""
    return (1 - (1 - p_doc) @ hunt.partial) * hunt.used


def log_reports(mean: Array, hunt: Hunt) -> Array:
    """Poisson, less its constant, in each year of the curve that has a report (equations 13–14)."""
    xp = mean.__array_namespace__()
    return hunt.reported * xp.log(xp.where(hunt.used, mean, 1)) - mean


def unreported(mean: Array, noise: Array) -> Array:
    """A smooth stand-in for a Poisson count, from standard normal noise: the square of a shifted normal.

    It is never negative, its mean is exact, and its variance tends to the mean less 1/8.
    """
    xp = mean.__array_namespace__()
    root = xp.sqrt(16 * mean**2 + 1)
    return mean / root * (4 * mean / xp.sqrt(root + 1) + noise) ** 2
