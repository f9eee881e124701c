"""Growth between two years."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ipm.models.shared.summaries import SUMMARY_COLUMNS, summarise

TREND_YEARS = 10

Period = tuple[int, int]
"""A first and a last year."""


def yearly_growth(start: np.ndarray, end: np.ndarray, years: int) -> np.ndarray:
    """The steady yearly rate, as a fraction, that leads from one abundance to another.

    Less than one animal is none: growth is then −1, and a start counts as at least one animal.
    """
    return np.where(end < 1, 0, end / np.maximum(start, 1)) ** (1 / years) - 1


def growth_over(period: Period, years: np.ndarray, abundance: np.ndarray) -> np.ndarray:
    """Yearly growth in each draw of (..., year) abundance."""
    start, end = (abundance[..., list(years).index(year)] for year in period)
    return yearly_growth(start, end, period[1] - period[0])


def growth_table(periods: Iterable[Period], years: np.ndarray, abundance: np.ndarray) -> pd.DataFrame:
    """The layout of growth.csv: yearly growth of (draw, year) abundance, a row for each period."""
    rows = []
    for first, last in periods:
        growth = growth_over((first, last), years, abundance)
        rows.append((first, last, *summarise(growth).values(), np.mean(growth < 0)))
    return pd.DataFrame(rows, columns=["from_year", "to_year", *SUMMARY_COLUMNS, "p_decline"])
