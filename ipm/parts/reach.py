"""Surveys are held against the abundance that a model's priors can reach, before any sampling.

Priors that were written for one stock may rule out the size of another. A sampler would then press against their
bounds, and return a confident answer that the data contradict. So such surveys are refused, with a mend: a line of YAML
that gives priors which do reach them.

A model supplies the least and the most animals that its priors allow in each surveyed year, and its own mend. Whether
the surveys lie too far outside that range is decided here.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ipm.errors import InputError
from ipm.parts.stock.surveys import log_sd

FAR_ALONE = 3.3
"""A survey that is this many standard errors outside the range is a stray."""

_FAR_TOGETHER = 4.0
"""A run of consecutive surveys that is this many standard errors outside the range, taken together, is out of reach."""


class OutOfReach(NamedTuple):
    """The index of the survey that a refusal should name, and the side of the range that it lies on."""

    survey: int
    is_above: bool


def find_out_of_reach(
    estimate: np.ndarray,
    se: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    may_stray: np.ndarray | None = None,
) -> OutOfReach | None:
    """Return a survey to name if the surveys are out of the priors' reach, and otherwise None.

    Each array has a value for each survey, in order of year. There is one measure, which is how many standard errors
    a survey lies outside the range from `least` to `most`. A model chooses how strictly that is judged:

    - Priors that were written for one stock are suspect for any other. So by default, any run of surveys that lies too
      far to one side is out of reach, even a run of one.
    - Where the default priors follow the data, as in the aggregate model, one stray among sound surveys is more likely
      a bad survey, which wider priors would not mend. Such a model marks the surveys that `may_stray`, and leaves
      them to its checks of fit.
    """
    above, below = _errors_outside(estimate, se, least, most)
    if may_stray is None:
        return _furthest_of_a_run(above, below)
    return _first_of_too_many_strays(above, below, may_stray)


def _first_of_too_many_strays(
    above: np.ndarray, below: np.ndarray, may_stray: np.ndarray
) -> OutOfReach | None:
    """Return the first stray if most surveys stray, or if one does that may not. Otherwise return None."""
    strays = (above > FAR_ALONE) | (below > FAR_ALONE)
    if strays.mean() <= 0.5 and may_stray[strays].all():
        return None
    first = int(np.argmax(strays))
    return OutOfReach(first, is_above=bool(above[first] > FAR_ALONE))


def _furthest_of_a_run(above: np.ndarray, below: np.ndarray) -> OutOfReach | None:
    """Return the furthest survey of a run that lies too far above the range, or else too far below it, or None."""
    for distances, is_above in ((above, True), (below, False)):
        run = _run_too_far(distances)
        if run.size:
            furthest = run[distances[run].argmax()]
            return OutOfReach(int(furthest), is_above)
    return None


def _errors_outside(
    estimate: np.ndarray, se: np.ndarray, least: np.ndarray, most: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return by how many standard errors each survey lies above `most`, and below `least`. Inside, both are negative.

    Errors are taken as lognormal, and fewer animals than one count as one. A survey with a normal error can come out
    near 0, which in logs is far from everything. So the distance below is the lesser of those on the two scales.
    """
    estimate = np.maximum(estimate, 1)
    sd = log_sd(se / estimate)
    above = (np.log(estimate) - np.log(np.maximum(most, 1))) / sd
    below_in_logs = (np.log(np.maximum(least, 1)) - np.log(estimate)) / sd
    below_in_animals = (least - estimate) / se
    return above, np.minimum(below_in_logs, below_in_animals)


def _run_too_far(distances: np.ndarray) -> np.ndarray:
    """Return the indices of the run of consecutive surveys that lies furthest out, or none if that is not too far.

    A run of n surveys is as far out as the sum of their distances over √n, which is again in standard errors.
    """
    running_total = np.cumsum([0, *distances])
    starts, stops = np.triu_indices(len(distances) + 1, 1)
    together = (running_total[stops] - running_total[starts]) / np.sqrt(stops - starts)
    if together.max(initial=0) > _FAR_TOGETHER:
        furthest = together.argmax()
        return np.arange(starts[furthest], stops[furthest])
    return np.arange(0)


def refuse_beyond(
    years: np.ndarray,
    estimate: np.ndarray,
    se: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    mend: str,
    prior: str = "K",
) -> None:
    """Raise an InputError, which blames `prior` and offers `mend`, if `find_out_of_reach` finds a survey to name."""
    found = find_out_of_reach(estimate, se, least, most)
    if found is None:
        return
    i = found.survey
    limit = f"at most about {most[i]:,.0f}" if found.is_above else f"no fewer than about {least[i]:,.0f}"
    problem = (
        f"the surveys are out of the priors' reach: that of {years[i]} is {max(estimate[i], 1):,.0f}, but "
        f"the prior of {prior}, with the other priors and the hunt, allows {limit}"
    )
    raise InputError(problem, f"priors.{prior}", mend)


def round_up(value: float) -> int:
    """Round up to one significant figure, as suits a bound that is only a suggestion."""
    unit = 10 ** math.floor(math.log10(max(value, 1)))
    return math.ceil(value / unit) * unit


def uniform_in_yaml(lower: int | str, upper: int | str) -> str:
    """Return a uniform prior as a config would have it."""
    return f"{{dist: uniform, lower: {lower}, upper: {upper}}}"


def priors_in_yaml(priors: Mapping[str, str]) -> str:
    """Return the value of a config's section `priors` on one line, from the YAML of each parameter's prior."""
    entries = ", ".join(f"{name}: {prior}" for name, prior in priors.items())
    return f"{{{entries}}}"


def priors_mend(priors: Mapping[str, str]) -> str:
    """Return the advice that goes with a refusal. Its last line can be pasted into a config."""
    return (
        "Check the data and their units. If they are right, give priors for this stock, such as\n"
        f"priors: {priors_in_yaml(priors)}"
    )
