"""Year effects, in coordinates that are independent under the prior."""

from typing import Any, NamedTuple

import numpy as np


class YearBasis(NamedTuple):
    """Effects are `basis` times coordinates. A coordinate has SD `scale` times that of the year effects."""

    basis: Any  # (year, coordinate)
    scale: Any  # 0 for a coordinate that a retrospective leaves unused
    information: Any  # roughly, the precision that the data give to one year's effect


def random_basis(constraint: str, years: int, width: int, information: float) -> YearBasis:
    """For effects in the first `years` of `width` years.

    Helmert's contrasts are orthonormal and sum to zero. The last sets the last year against all others, so
    NOAA's prior (normal effects, and a last one that is minus their sum) only makes it √years times as wide.
    """
    if constraint == "independent":
        used = np.arange(width) < years
        return YearBasis(np.eye(width) * used, used.astype(float), information)
    year, size = np.arange(width)[:, None], np.arange(1, width)
    basis = ((year < size) - size * (year == size)) / np.sqrt(size * (size + 1))
    scale = (size < years).astype(float)
    if constraint == "noaa":
        scale[years - 2] = np.sqrt(years)
    return YearBasis(basis * (size < years), scale, information)
