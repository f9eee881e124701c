"""Surveys and catches against the largest population that the priors allow."""

import math

import numpy as np

from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.sle.config.priors import SlePriors
from ipm.models.sle.data.sources import SURVEYS, SourceSeries
from ipm.parts import reach

_OVERSHOOT = 1.25  # how far a run of good years takes a population past its historical K
_MOST_CROWDING = (
    5.0  # φ·N_0 / 1000, which is near 1 for belugas: calves' hazard at K is then 150 times its least
)


def refuse_out_of_reach(priors: SlePriors, sources: dict[str, SourceSeries]) -> None:
    surveys, harvest = [sources[name] for name in SURVEYS if name in sources], sources.get("harvest")
    by_size = _OVERSHOOT * _highest(priors.N_initial)
    by_crowding = 1000 * _MOST_CROWDING / max(priors.phi.limits[0], 1e-300)
    name, most = ("N_initial", by_size) if by_size <= by_crowding else ("phi", by_crowding)

    needed = max([0, *(s.values.max() for s in surveys)]) + (harvest.values.sum() / 2 if harvest else 0)
    wider = {"N_initial": f"{{dist: lognormal, meanlog: {math.log(1.5 * needed + 1):.1f}, sdlog: 0.5}}"}
    if priors.phi.limits != (0, math.inf):
        wider["phi"] = "{dist: half_cauchy, scale: 0.1}"
    mend = reach.priors_mend(**wider)
    for survey in surveys:
        limits = np.outer([0, most], np.ones(len(survey.years)))
        reach.refuse_beyond(survey.years, survey.values, survey.effort, limits[0], limits[1], mend, name)
    if harvest and harvest.values.max() > most:
        problem = (
            f"the harvest is out of the priors' reach: {harvest.values.max():,.0f} were killed in "
            f"{harvest.years[harvest.values.argmax()]}, but the prior of {name} allows at most about {most:,.0f}"
        )
        raise InputError(problem, f"priors.{name}", mend)


def _highest(prior: Prior) -> float:
    """The 99.9th percentile. The usual family needs no SciPy, which keeps `ipm check` quick."""
    if prior.meanlog is not None and prior.sdlog and prior.limits == (0, math.inf):
        return math.exp(min(prior.meanlog + 3.09 * prior.sdlog, 700))
    from ipm.priors.draws import quantile

    return float(quantile(prior, 0.999))
