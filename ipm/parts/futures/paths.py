"""Projected paths: the draw and the animals that each starts from, their course, and their labels."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np

from ipm.arrays import Array, Tree
from ipm.compute.cores import available_cores
from ipm.results import Fit, dataset

if TYPE_CHECKING:
    import xarray as xr

BLOCK_PATHS, BLOCK_YEARS = 250, 25


def draw_indices(fit: Fit, paths: int) -> np.ndarray:
    """Indices spread evenly over the draws, in order, so that neighbouring paths share their dependence."""
    return np.arange(paths) * (fit.posterior.sizes["chain"] * fit.posterior.sizes["draw"]) // paths


def whole_animals(classes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Round (path, ...) numbers at random. Each class keeps its mean, and each path its total to within one."""
    running = np.cumsum(classes.reshape(len(classes), -1), axis=1, dtype=float)
    whole = np.floor(running + rng.random((len(classes), 1)))
    return np.diff(whole, axis=1, prepend=0).reshape(classes.shape)


def follow(
    run: Callable[[Tree, Tree, Tree, Array], tuple[Tree, Array]],
    rates: Tree,
    first: Tree,
    yearly: Tree,
    seed: int,
) -> np.ndarray:
    """(path, year) abundance at the end of each year, from a compiled `run(rates, state, yearly, seeds)`.

    That returns the last state and (year, path) abundance, and takes a seed a year for `uniforms`. All arrays end
    in an axis of paths, and those of `yearly` start with one of years. Blocks of one size serve every horizon and
    number of paths, with one compilation. Random numbers depend on the seed, the path and the year alone.
    """
    import jax

    years, *_, paths = jax.tree.leaves(yearly)[0].shape

    def block(start: int, size: int, total: int) -> np.ndarray:
        return np.minimum(start + np.arange(size), total - 1)

    def some_paths(start: int) -> np.ndarray:
        at, rng, parts = block(start, BLOCK_PATHS, paths), np.random.default_rng([seed, 4, start]), []
        own_rates, state, acting = jax.tree.map(lambda x: x[..., at], (rates, first, yearly))
        for year in range(0, years, BLOCK_YEARS):
            now = jax.tree.map(itemgetter(block(year, BLOCK_YEARS, years)), acting)
            seeds = rng.integers(2**64, size=BLOCK_YEARS, dtype=np.uint64)
            state, abundance = jax.device_get(run(own_rates, state, now, seeds))
            parts.append(abundance.astype(np.int32))
        return np.concatenate(parts).T

    with ThreadPoolExecutor(available_cores()) as threads:
        return np.concatenate(list(threads.map(some_paths, range(0, paths, BLOCK_PATHS))))[:paths, :years]


def trajectories(
    fit: Fit, scenarios: Iterable[str], values: Mapping[str, np.ndarray | Sequence[np.ndarray]]
) -> xr.Dataset:
    """Label (scenario, path, year) arrays that start in the last fitted year."""
    years = fit.posterior["year"].values[-1] + np.arange(len(values["N"][0][0]))
    dims = dict.fromkeys(values, ("scenario", "path", "year"))
    return dataset(values, dims, {"scenario": list(scenarios), "year": years}, sampled=False)
