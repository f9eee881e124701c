"""Posterior summaries, as table rows and in words."""

from __future__ import annotations

import math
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


def robust_sd(draws: ArrayLike) -> float:
    """Return the SD of a normal curve with the same middle 68%, which a few extreme draws cannot move."""
    lower, upper = np.quantile(np.asarray(draws, dtype=float), [0.1587, 0.8413])
    return float(upper - lower) / 2


def decimals(error: float) -> int:
    """The decimal places that a number with this SD or standard error deserves: its last digit is worth a third
    of the error, or less."""
    return max(0, -math.floor(math.log10(error / 3))) if 0 < error < math.inf else 0


def chance(probability: float | np.floating) -> str:
    """A percentage that is never rounded to certainty."""
    nearest_end = min(probability, 1 - probability)
    if 0 < nearest_end < 0.001:
        return "under 0.1%" if probability < 0.5 else "over 99.9%"
    return f"{probability:.1%}" if 0 < nearest_end < 0.05 else f"{probability:.0%}"


def in_words(draws: ArrayLike, spec: str = ",.0f", unit: str = "") -> str:
    """The median and 95% interval, as in "367 whales (95% interval 330 to 410)".

    A signed median that would round to 0 gains up to two digits, so that a fall never reads as a rise.
    """
    summary = summarise(np.ravel(draws))
    flags, _, rest = spec.partition(".")
    places, kind = int(rest[:-1]), rest[-1]
    if flags.startswith("+"):
        median = summary["median"] * (100 if kind == "%" else 1)
        places = next((more for more in range(places, places + 3) if round(median, more)), places)

    def shown(value: np.ndarray) -> str:
        text = format(value, f"{flags}.{places}{kind}")
        return text if text.strip("+-0.%") else text.lstrip("+-")

    median_text, lower, upper = (shown(summary[name]) for name in ("median", "lower", "upper"))
    return f"{median_text} {unit}".strip() + f" (95% interval {lower} to {upper})"
