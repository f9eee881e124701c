"""Automatic lengths: how much more to sample."""

import math

import numpy as np
import pandas as pd

from ipm.inference.diagnostics import MAX_R_HAT, MIN_ESS

HEADLINE_ESS = 1000

_MARGIN = 1.1
_MOST_GROWTH = 3


def shortfall(checked: pd.DataFrame, headline: pd.DataFrame) -> float:
    """How many times the draws so far are wanted, going by tables of `ess_bulk`, `ess_tail` and `r_hat`.

    ESS grows with the draws, and the excess of R-hat over 1 falls with them. No number of draws helps a quantity
    that never varies, or one that is not finite.
    """
    checked, headline = (table[table["ess_bulk"] > 0] for table in (checked, headline))
    ratios = [
        *(MIN_ESS / checked[["ess_bulk", "ess_tail"]].min()),
        *(HEADLINE_ESS / headline[["ess_bulk", "ess_tail"]].min()),
        (checked["r_hat"].max() - 1) / (MAX_R_HAT - 1),
    ]
    return float(np.nanmax([0, *ratios]))


def longer(length: int, times: float, unit: int, cap: int) -> int:
    """The next length, in whole units. It aims a little beyond the need, but trusts no estimate far."""
    return min(math.ceil(length * min(_MARGIN * times, _MOST_GROWTH) / unit) * unit, cap)
