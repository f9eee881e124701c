"""Posterior summaries, as table rows and in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import xarray as xr

SUMMARY_COLUMNS = ["mean", "sd", "median", "lower", "upper"]


def summarise(draws: ArrayLike) -> dict[str, np.ndarray]:
    """Mean, SD, median and 95% equal-tailed interval along the first axis."""
    draws = np.atleast_1d(np.asarray(draws, dtype=float))
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    varies = (draws != draws[0]).any(axis=0)
    mean = np.where(varies, draws.mean(axis=0), draws[0])[()]
    sd = np.where(varies, draws.std(axis=0, ddof=int(len(draws) > 1)), 0.0)[()]
    return dict(zip(SUMMARY_COLUMNS, (mean, sd, median, lower, upper), strict=True))


def summary_table(variable: xr.DataArray) -> pd.DataFrame:
    """One row per element of a posterior variable: its coordinates, then the summary columns."""
    dims = [dim for dim in variable.dims if dim not in ("chain", "draw")]
    values = variable.transpose("chain", "draw", *dims).values
    columns = summarise(values.reshape(values.shape[0] * values.shape[1], -1))
    grids = np.meshgrid(*(variable[dim].values for dim in dims), indexing="ij")
    return pd.DataFrame({dim: grid.ravel() for dim, grid in zip(dims, grids, strict=True)} | columns)


def quantity_table(quantities: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """The layout of reference_points.csv. A quantity is an array of draws, or a single number."""
    rows = [{"quantity": name} | summarise(np.ravel(draws)) for name, draws in quantities.items()]
    return pd.DataFrame(rows)


def in_words(draws: ArrayLike, spec: str = ",.0f", unit: str = "") -> str:
    """The median and 95% interval, as in "367 whales (95% interval 330 to 410)"."""
    summary = summarise(np.ravel(draws))
    spec = "+z" + spec[1:] if spec.startswith("+") else "z" + spec  # z: no minus sign on a rounded zero
    median, lower, upper = (format(summary[name], spec) for name in ("median", "lower", "upper"))
    return f"{median} {unit}".strip() + f" (95% interval {lower} to {upper})"
