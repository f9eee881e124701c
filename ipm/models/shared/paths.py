"""Which posterior draw each projected path starts from."""

import numpy as np


def draw_indices(draws: int, paths: int) -> np.ndarray:
    """Indices spread evenly over the draws, in order, so that neighbouring paths share their dependence."""
    return np.arange(paths) * draws // paths
