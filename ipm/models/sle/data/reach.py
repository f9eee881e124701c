"""Surveys and catches are held against the largest population that the priors allow, before any sampling.

No least population is set, since the harvest and the other hazards can take a stock of any size down to almost none.
"""

import math

import numpy as np

from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.sle.config.priors import SlePriors
from ipm.models.sle.data.sources import SURVEYS, SourceSeries
from ipm.parts import reach

_OVERSHOOT = 1.25
"""A run of good years may take a population to this many times its historical K."""

_MOST_CROWDING = 5.0
"""The most that φ × N / 1000 may be. For belugas at K it is near 1. At 5, calves' hazard is 150 times its least."""


def refuse_out_of_reach(priors: SlePriors, sources: dict[str, SourceSeries]) -> None:
    """Refuse surveys, or one year's catch, that are larger than any population within the priors."""
    surveys = [sources[name] for name in SURVEYS if name in sources]
    harvest = sources.get("harvest")
    most, blamed = _most_animals(priors)
    mend = _mend(priors, surveys, harvest)

    for survey in surveys:
        least_by_year = np.zeros(len(survey.years))
        most_by_year = np.full(len(survey.years), most)
        reach.refuse_beyond(
            survey.years, survey.values, survey.effort, least_by_year, most_by_year, mend, blamed
        )
    if harvest and harvest.values.max() > most:
        problem = (
            f"the harvest is out of the priors' reach: {harvest.values.max():,.0f} were killed in "
            f"{harvest.years[harvest.values.argmax()]}, but the prior of {blamed} allows at most about {most:,.0f}"
        )
        raise InputError(problem, f"priors.{blamed}", mend)


def _most_animals(priors: SlePriors) -> tuple[float, str]:
    """Return the largest population that the priors allow, and the parameter whose prior sets that limit.

    The stock starts at its historical K, N_initial. But a lower bound on φ, the strength of crowding, limits it too.
    """
    by_size = _OVERSHOOT * _highest(priors.N_initial)
    least_phi = max(priors.phi.limits[0], 1e-300)
    by_crowding = 1000 * _MOST_CROWDING / least_phi
    if by_size <= by_crowding:
        return by_size, "N_initial"
    return by_crowding, "phi"


def _mend(priors: SlePriors, surveys: list[SourceSeries], harvest: SourceSeries | None) -> str:
    """Return advice that centres N_initial above the largest survey plus half the catch, and frees φ of any bounds."""
    needed = max((survey.values.max() for survey in surveys), default=0)
    if harvest:
        needed += harvest.values.sum() / 2
    wider = {"N_initial": f"{{dist: lognormal, meanlog: {math.log(1.5 * needed + 1):.1f}, sdlog: 0.5}}"}
    if priors.phi.limits != (0, math.inf):
        wider["phi"] = "{dist: half_cauchy, scale: 0.1}"
    return reach.priors_mend(wider)


def _highest(prior: Prior) -> float:
    """Return a prior's 99.9th percentile. For the usual lognormal that needs no SciPy, so `ipm check` stays quick."""
    if prior.meanlog is not None and prior.sdlog and prior.limits == (0, math.inf):
        log_percentile = prior.meanlog + 3.09 * prior.sdlog
        return math.exp(min(log_percentile, 700))  # Much more would overflow.
    from ipm.priors.draws import quantile

    return float(quantile(prior, 0.999))
