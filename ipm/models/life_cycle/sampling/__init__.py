"""What NUTS is given for a declared life cycle. The user tunes nothing.

`start` finds the bulk of the posterior. There, `linearisation` and `information` work out how much the data say of each
draw, and `estimated_errors` and `catchability` how that changes with the data's precision and scale. `centring` turns
it into coordinates in which the posterior is nearly a standard normal, and `density` is the posterior in those.
`parameters` serves the priors.
"""

from dataclasses import replace

import numpy as np

from ipm.errors import InputError
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.data.records import LifeCycleObservations
from ipm.models.life_cycle.data.trial import Trial
from ipm.models.life_cycle.data.undefined import explain_no_start
from ipm.models.life_cycle.model import model_inputs
from ipm.models.life_cycle.sampling.density import POSITION, Coordinates, part_sizes, sampled_model
from ipm.models.life_cycle.sampling.start import find_start, plain_coordinates
from ipm.models.problems import DensityProblem, Problem

_SEARCH_STREAM = 3


def problems(config: LifeCycleConfig, data: LifeCycleObservations) -> dict[str, Problem]:
    spec, arrays = model_inputs(config, data)
    if sum(part_sizes(spec).values()) == 0:
        raise InputError("every parameter is fixed", "priors", "Give at least one a distribution.")

    def problem_at(coordinates: Coordinates, position: np.ndarray) -> DensityProblem:
        inputs = (arrays, coordinates)
        return DensityProblem(sampled_model, spec, inputs, start={POSITION: position}, discard=(POSITION,))

    def search() -> DensityProblem:
        start = find_start(spec, arrays, np.random.default_rng([config.sampler.seed, _SEARCH_STREAM]))
        if start is None:
            with np.errstate(all="ignore"):
                explain_no_start(Trial(config, data))
        return problem_at(start.coordinates, start.position)

    plain = problem_at(plain_coordinates(spec), np.zeros(sum(part_sizes(spec).values())))
    return {"": replace(plain, search=search)}
