"""Monte Carlo errors of statistics of ordered, possibly dependent, draws."""

from collections.abc import Callable

import numpy as np

BATCHES = 40


def batch_error(values: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray | float]) -> np.ndarray:
    """The standard error of a statistic, from its spread over consecutive batches along the last axis."""
    count = min(BATCHES, values.shape[-1])
    estimates = [statistic(batch) for batch in np.array_split(values, count, axis=-1)]
    return np.std(np.array(estimates), axis=0, ddof=1) / np.sqrt(count)


def mean_error(values: np.ndarray) -> float:
    """The standard error of a mean: by batches, and never less than that of independent draws."""
    sizes = np.bincount(np.arange(len(values)) % BATCHES)
    means = np.add.reduceat(values, np.cumsum(sizes) - sizes, dtype=float) / sizes
    return float(max(means.std(ddof=1) / np.sqrt(len(means)), values.std(ddof=1) / np.sqrt(len(values))))
