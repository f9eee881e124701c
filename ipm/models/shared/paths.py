"""Projected paths: the draw and the animals that each starts from, and their labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ipm.models.results import Fit, dataset

if TYPE_CHECKING:
    import xarray as xr


def draw_indices(fit: Fit, paths: int) -> np.ndarray:
    """Indices spread evenly over the draws, in order, so that neighbouring paths share their dependence."""
    return np.arange(paths) * (fit.posterior.sizes["chain"] * fit.posterior.sizes["draw"]) // paths


def whole_animals(classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Round (path, ...) numbers at random. Each class keeps its mean, and each path its total to within one."""
    running = np.cumsum(classes.reshape(len(classes), -1), axis=1, dtype=float)
    whole = np.floor(running + rng.random((len(classes), 1)))
    return np.diff(whole, axis=1, prepend=0).reshape(classes.shape)


def trajectories(fit: Fit, scenarios: Iterable[str], values: Mapping[str, Any]) -> xr.Dataset:
    """Label (scenario, path, year) arrays that start in the last fitted year."""
    years = fit.posterior["year"].values[-1] + np.arange(len(values["N"][0][0]))
    dims = dict.fromkeys(values, ("scenario", "path", "year"))
    return dataset(values, dims, {"scenario": list(scenarios), "year": years}, sampled=False)
