"""From draws to the groups of posterior.nc."""

import numpy as np

from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.data.records import LifeCycleObservations
from ipm.models.life_cycle.process.years import completed
from ipm.models.life_cycle.results.stored import defined_names, labelled
from ipm.models.problems import Draws
from ipm.results import Fit


def assemble(
    config: LifeCycleConfig, data: LifeCycleObservations, draws: dict[str, Draws], rng: np.random.Generator
) -> Fit:
    program = data.program
    sampled = draws[""].values
    priors = {name: sampled[name] for name in config.priors.by_name()}
    values = completed(data.fitted_program, priors, data.columns, sampled)
    shape = draws[""].stats["lp"].shape
    groups = {"posterior": labelled(program, values, [*priors, *defined_names(program)], shape)}
    if data.columns:
        groups["constant_data"] = labelled(program, data.columns, list(data.columns), ())
    return Fit(groups)
