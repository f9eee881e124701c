"""Estimates in a figure."""

from typing import Literal

import numpy as np

from ipm.parts.stock.surveys.errors import log_sd
from ipm.results.charts import Points


def survey_points(
    years: np.ndarray,
    estimate: np.ndarray,
    se: np.ndarray,
    label: str = "Surveys",
    colour: int | None = None,
    *,
    error: Literal["lognormal", "symmetric"] = "lognormal",
    reach: float = 1.96,
) -> Points:
    """Estimates with their 95% intervals, which span `reach` standard errors each way."""
    if error == "symmetric":
        lower, upper = np.maximum(estimate - reach * se, 0), estimate + reach * se
    else:
        factor = np.exp(reach * log_sd(se / estimate))
        lower, upper = estimate / factor, estimate * factor
    return Points(years, estimate, lower, upper, label, colour)
