"""The trend that estimates show by themselves, with no model of the population."""

from typing import NamedTuple, Self

import numpy as np


class LogSlope(NamedTuple):
    """A regression of log abundance on year, in which each point is weighted by the inverse of its variance.

    The slope is a weighted sum of the logs. So one regression can be applied both to the data and to each draw of a
    fit, and the two slopes are then alike in everything but the values.

    coefficients: what each point's log is multiplied by in that sum.
    se: the standard error of the slope.
    """

    coefficients: np.ndarray
    se: float

    @classmethod
    def over(cls, years: np.ndarray, log_variance: np.ndarray) -> Self:
        """Return the regression for points in two or more different years, whose logs have these variances."""
        weights = 1 / log_variance
        centred = years - np.average(years, weights=weights)
        precision = weights @ centred**2
        return cls(weights * centred / precision, float(precision**-0.5))

    def of(self, logs: np.ndarray) -> np.ndarray:
        """Return the slope, per year, of (..., point) logs."""
        return logs @ self.coefficients
