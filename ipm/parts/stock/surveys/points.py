"""Estimates of abundance are shown in a figure as points with error bars."""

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
    """Return the estimates as a layer of a figure, each with an interval of `reach` standard errors each way.

    The default gives 95% intervals. A lognormal interval is symmetric in logs, and a symmetric one is cut off at 0.
    """
    if error == "symmetric":
        lower = np.maximum(estimate - reach * se, 0)
        upper = estimate + reach * se
    else:
        factor = np.exp(reach * log_sd(se / estimate))
        lower = estimate / factor
        upper = estimate * factor
    return Points(years, estimate, lower, upper, label, colour)
