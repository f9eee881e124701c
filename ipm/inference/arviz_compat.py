"""All use of ArviZ, in calls that behave alike under 0.x and 1.x."""

import functools
import warnings
from types import ModuleType

import numpy as np


@functools.cache
def load_arviz() -> ModuleType:
    """Importing it takes seconds, so it is put off until needed, or until there is time to spare."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    return arviz


def bulk_ess(draws: np.ndarray) -> float:
    return float(load_arviz().ess(draws.astype(float), method="bulk"))


def smooth_weights(log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pareto-smoothed, normalised log weights of a (point, sample) array, and the Pareto k of each point.

    Where the tail is too short or too flat to fit, the weights are left unsmoothed and k is infinite.
    """
    arviz = load_arviz()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if arviz.__version__.startswith("0."):
            return arviz.psislw(log_weights.copy())
        weights, pareto_k = zip(*map(_smooth_point, log_weights), strict=True)
        return np.array(weights), np.array(pareto_k)


def _smooth_point(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    from arviz_stats.base import array_stats

    try:
        return array_stats.psislw(-log_weights, axis=-1)
    except ValueError:
        return log_weights - np.logaddexp.reduce(log_weights), np.inf
