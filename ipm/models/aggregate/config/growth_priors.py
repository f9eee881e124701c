"""The default priors of growth, which follow the species' highest rate of increase, `model.pbr.max_growth`.

With few surveys these priors decide how far the stock can move between and after them, so they must describe a
marine mammal. Such a stock usually changes by a few percent a year and cannot rise quickly, but it can crash. Each
prior therefore keeps most of its mass near ordinary values, and has a heavy tail that clear data can reach.

The constants are a judgement of what is plausible, and are not estimated from data or taken from a paper. They give:

                                           a whale    a seal
    max_growth                             0.04       0.12
    median of r_max                        0.04       0.12
    scale of growth_mean, about 0          0.02       0.06
    highest growth_mean                    0.20       0.36
    median of growth_sd, if independent    0.04       0.06
"""

import math
from typing import Any

from ipm.config import Prior
from ipm.config.priors import ARGUMENTS
from ipm.parts.stock.trends import growth_sd_prior

FIRST_RELEASED = {
    "r_max": Prior(dist="lognormal", meanlog=-2.8, sdlog=0.6),
    "growth_mean": Prior(dist="normal", mean=0, sd=1),
    "growth_sd": Prior(dist="lognormal", meanlog=0, sdlog=1),
}
"""The defaults of ipm 0.1.0, which its runs have stored. The last two are NOAA's for the gray whale."""

_STEEPEST_FALL = -1.0  # in logs, which is 63% a year

# A departure that lasts moves abundance much further than one that does not, so it must be smaller.
_SD_SCALE = {"independent": 1.0, "ar1": 0.5, "random_walk": 0.25}


def growth_priors(max_growth: float, growth: str) -> dict[str, Prior]:
    """Return the default priors of `r_max`, `growth_mean` and `growth_sd`. `growth` is the value of model.growth."""
    fastest_rise = round(0.12 + 2 * max_growth, 6)
    return {
        "r_max": lognormal_about(max_growth, 0.6),
        "growth_mean": Prior(
            dist="cauchy", location=0, scale=max_growth / 2, lower=_STEEPEST_FALL, upper=fastest_rise
        ),
        "growth_sd": growth_sd_prior(max_growth, _SD_SCALE[growth]),
    }


def lognormal_about(median: float, sdlog: float) -> Prior:
    """Return a lognormal prior with this median, rounded only enough to print well."""
    return Prior(dist="lognormal", meanlog=round(math.log(median), 3), sdlog=sdlog)


def amended(default: Prior, changes: dict[str, Any]) -> dict[str, Any]:
    """Return the prior that a config means when it gives some numbers of a default, but no `dist`.

    A `mean` or an `sd` asks for a normal prior in place of the Cauchy. A config that gives every argument of the
    family has stated a whole prior, so it does not inherit the default's bounds.
    """
    if default.dist == "cauchy" and changes.keys() & {"mean", "sd"}:
        return {"dist": "normal", "mean": 0.0, "sd": 4 * (default.scale or 0)} | changes
    if changes.keys() >= set(ARGUMENTS[default.dist]):
        return {"dist": default.dist} | changes
    return default.model_dump() | changes
