"""Holding abundance data against the range that the priors allow, before any sampling."""

import math

import numpy as np

from ipm.errors import InputError
from ipm.parts.stock.surveys import log_sd

_TOO_FAR = 4.0  # standard errors, for one survey or for a run of them together


def refuse_beyond(
    years: np.ndarray,
    estimate: np.ndarray,
    se: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    mend: str,
    prior: str = "K",
) -> None:
    """Refuse surveys that lie far outside the `least` to the `most` that the priors allow in their years."""
    estimate = np.maximum(estimate, 1)
    sd = log_sd(se / estimate)
    above = np.log(estimate / np.maximum(most, 1)) / sd
    below = np.minimum(np.log(np.maximum(least, 1) / estimate) / sd, (least - estimate) / se)
    for scores, limit, side in ((above, most, "at most"), (below, least, "no fewer than")):
        sums, (first, after) = np.cumsum([0, *scores]), np.triu_indices(len(years) + 1, 1)
        together = (sums[after] - sums[first]) / np.sqrt(after - first)
        if together.max(initial=0) > _TOO_FAR:
            run = np.arange(first[together.argmax()], after[together.argmax()])
            worst = run[scores[run].argmax()]
            problem = (
                f"the surveys are out of the priors' reach: that of {years[worst]} is {estimate[worst]:,.0f}, but "
                f"the prior of {prior}, with the other priors and the hunt, allows {side} about {limit[worst]:,.0f}"
            )
            raise InputError(problem, f"priors.{prior}", mend)


def round_up(value: float) -> int:
    """To one significant figure, for a bound that is suggested."""
    unit = 10 ** math.floor(math.log10(max(value, 1)))
    return math.ceil(value / unit) * unit


def uniform_in_yaml(lower: int | str, upper: int | str) -> str:
    return f"{{dist: uniform, lower: {lower}, upper: {upper}}}"


def priors_mend(**priors: str) -> str:
    """The mend, which ends in one line of YAML."""
    line = ", ".join(f"{name}: {prior}" for name, prior in priors.items())
    return f"Check the data and their units. If they are right, give priors for this stock, such as\npriors: {{{line}}}"
