"""How much longer to sample, when the config leaves the length of a run to the sampler."""

import math

import numpy as np
import pandas as pd

from ipm.inference.diagnostics import MAX_R_HAT, MIN_ESS

HEADLINE_ESS = 1000
"""The effective sample size that is wanted of the quantities that make up the answer."""

_MARGIN = 1.1
_MOST_GROWTH = 3


def shortfall(checked: pd.DataFrame, headline: pd.DataFrame) -> float:
    """Return the factor by which the draws must grow to meet the targets. It is 1 or less if they are met.

    Both tables have the columns `ess_bulk`, `ess_tail` and `r_hat`. `checked` has a row for each quantity that the
    verdict rests on, and `headline` for each that is part of the answer.

    ESS is taken to grow in proportion to the draws, and the excess of R-hat over 1 to fall in proportion. A quantity
    that never varies, or is not finite, is ignored, since no number of draws would help it.
    """
    checked = checked[checked["ess_bulk"] > 0]
    headline = headline[headline["ess_bulk"] > 0]
    ratios = [
        *(MIN_ESS / checked[["ess_bulk", "ess_tail"]].min()),
        *(HEADLINE_ESS / headline[["ess_bulk", "ess_tail"]].min()),
        (checked["r_hat"].max() - 1) / (MAX_R_HAT - 1),
    ]
    return float(np.nanmax([0, *ratios]))


def longer(length: int, times: float, unit: int, cap: int) -> int:
    """Return the next length of a run that needs `times` its present one, as a multiple of `unit` or else `cap`.

    It aims a little beyond the need. But one step may only grow so far, since a short run judges its need poorly.
    """
    growth = min(_MARGIN * times, _MOST_GROWTH)
    units = math.ceil(length * growth / unit)
    return min(units * unit, cap)
