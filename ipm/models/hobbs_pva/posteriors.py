"""One problem per scenario, for the sampler that the config names."""

import numpy as np

from ipm.models.hobbs_pva import exact
from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.data import Observations
from ipm.models.hobbs_pva.prior_scores import ScoredPrior
from ipm.models.hobbs_pva.schedule import Spec, schedule
from ipm.models.particle_problem import ParticleProblem
from ipm.models.problems import DensityProblem


def particle_problem(config: HobbsConfig, data: Observations, scenario: str) -> ParticleProblem:
    prior = ScoredPrior.of(config, scenario, data.last_year)
    prior.require_room(scenario)
    steps, constants = schedule(config, data, config.model.definitions[scenario])
    return ParticleProblem(
        prior=prior,
        dimension=len(prior.free),
        start=exact.start,
        advance=exact.advance,
        spec=Spec(config.model.biology, config.model.survey_df),
        arrays=constants,
        steps=steps,
        observed=steps.surveyed,
        traced=exact.TRACED,
        monitored=(*prior.free, "N"),
    )


def density_problem(config: HobbsConfig, data: Observations, scenario: str) -> DensityProblem:
    from ipm.models.hobbs_pva import differentiable

    prior = ScoredPrior.of(config, scenario, data.last_year)
    prior.require_room(scenario)
    steps, constants = schedule(config, data, config.model.definitions[scenario])
    typical = prior.sample(1001, np.random.default_rng(0))
    return DensityProblem(
        differentiable.model,
        differentiable.NormalSpec(prior.setting, config.model.survey_df),
        differentiable.Arrays(steps, constants, prior.predation),
        start={name: np.median(typical[name]) for name in prior.free},
        bulk_pace=0.5,
        discard=differentiable.NOISE,
        labels={"surveys": [f"the survey of {year}" for year in data.years]},
    )
