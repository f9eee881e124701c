"""The two ends of a projected path: the posterior draw and the whole animals that it starts from, and its labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ipm.results import Fit, dataset

if TYPE_CHECKING:
    import xarray as xr


def draw_indices(fit: Fit, paths: int) -> np.ndarray:
    """Choose a posterior draw for each path, as a place in the arrays of `fit.flat`.

    The paths are spread evenly over the draws, and keep their order. Draws that are correlated within a chain then
    give neighbouring paths, so that batches of paths show the Monte Carlo error of a projection.
    """
    draws = fit.posterior.sizes["chain"] * fit.posterior.sizes["draw"]
    return np.arange(paths) * draws // paths


def whole_animals(classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Round (path, ...) numbers of animals at random, so that each class keeps its mean.

    It is the running total over a path's classes that is rounded, with one uniform for the path. So the path's total
    changes by less than one animal.
    """
    paths = len(classes)
    running = np.cumsum(classes.reshape(paths, -1), axis=1, dtype=float)
    whole = np.floor(running + rng.random((paths, 1)))
    return np.diff(whole, axis=1, prepend=0).reshape(classes.shape)


def by_scenario(results: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Stack what `driver.follow` gave for each scenario into (scenario, path, year) arrays, by name."""
    return {name: np.stack([result[name] for result in results]) for name in results[0]}


def trajectories(
    fit: Fit,
    scenarios: Iterable[str],
    values: Mapping[str, np.ndarray | Sequence[np.ndarray]],
    first_year: int | None = None,
) -> xr.Dataset:
    """Label (scenario, path, year) arrays that start in the last fitted year. `N` must be among them.

    A model whose futures start in another year than its posterior's last gives that as `first_year`.
    """
    if first_year is None:
        first_year = fit.posterior["year"].values[-1]
    first_path = values["N"][0][0]
    years = first_year + np.arange(len(first_path))
    dims = dict.fromkeys(values, ("scenario", "path", "year"))
    return dataset(values, dims, {"scenario": list(scenarios), "year": years}, sampled=False)
