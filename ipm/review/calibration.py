"""Simulation-based calibration (Talts et al. 2018).

If the truth is drawn from the prior and the posterior is right, the truth is as likely to fall at any rank among
the posterior draws. A wrong density, Jacobian or sampler bends that distribution.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtr, ndtr, ndtri

FALSE_ALARMS = 0.01  # the chance that a right model fails in any quantity

_COMPARED = 199  # draws, thinned so that they are nearly independent


def rank(truth: float, draws: np.ndarray, rng: np.random.Generator) -> float:
    """The truth's place among the draws, uniform on 0 to 1 if they are right. Ties are broken at random."""
    thinned = draws[np.linspace(0, len(draws) - 1, min(_COMPARED, len(draws))).astype(int)]
    below = (thinned < truth).sum()
    tied = (thinned == truth).sum()
    return float((below + rng.random() * (tied + 1)) / (len(thinned) + 1))


def calibration(ranks: pd.DataFrame) -> pd.DataFrame:
    """A row for each quantity of each way of fitting.

    `shift` and `spread` are the mean and SD of the ranks' normal scores, and should be 0 and 1. A positive shift
    means estimates that are too low, and a spread above 1 intervals that are too narrow. `p_value` is the least of
    the exact tests of these two and Kolmogorov's, times three.
    """
    from scipy.stats import kstest

    keys = [column for column in ("design", "fit", "scenario", "quantity") if column in ranks]
    rows = []
    for labels, part in ranks.groupby(keys, sort=False):
        scores = ndtri(part["rank"].to_numpy())
        count = len(part)
        narrower = chdtr(count, np.sum(scores**2))
        chances = (
            2 * ndtr(-abs(scores.mean()) * np.sqrt(count)),
            2 * min(narrower, 1 - narrower),
            kstest(part["rank"], "uniform").pvalue,
        )
        found = {"datasets": count, "shift": scores.mean(), "spread": scores.std()}
        rows.append(dict(zip(keys, labels, strict=True)) | found | {"p_value": min(1.0, 3 * min(chances))})
    table = pd.DataFrame(rows)
    return table.assign(calibrated=table["p_value"] * len(table) >= FALSE_ALARMS)
