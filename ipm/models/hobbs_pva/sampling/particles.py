"""The exact model, in whole animals, laid out a year at a time for the particle sampler.

Whole animals and sudden events give the posterior no gradient, so NUTS cannot explore it. But the model is cheap to
simulate. A particle filter simulates many populations side by side, each with its own parameters. These are the
particles. It weights each by how well it fits that year's data, and when the weights grow uneven it drops the poor
particles and copies the good ones. Those that reach the last year are draws from the posterior. The mean weights
along the way multiply to the marginal likelihood, from which the Bayes factors come.

The filter has to stop after every year, so it cannot use `model.history`, which runs through them all. `start` and
`advance` do the same work in single steps, and a test holds them to it. Two factors of the likelihood span several
years, so each particle carries running totals for them, beside the state of `process.year.counted`:

    kill                the kill that follows this year's count, and acts in the next step
    sampled_kill        the kill so far in the years that the hunt sample came from
    mean_environment    the part of the mean of ε that has accrued so far
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.hobbs_pva import likelihood
from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.data.schedule import Constants, HobbsObservations, Step, schedule
from ipm.models.hobbs_pva.model import HobbsSpec
from ipm.models.hobbs_pva.process import initial, year
from ipm.models.hobbs_pva.process.year import WHOLE_ANIMALS
from ipm.models.hobbs_pva.sampling.prior import ScoredPrior
from ipm.models.particle_problem import ParticleProblem


def particle_problem(config: HobbsConfig, data: HobbsObservations, scenario: str) -> ParticleProblem:
    """Return what the particle sampler needs to fit one scenario."""
    prior = ScoredPrior.of(config, scenario, data.last_year).with_room(scenario)
    steps, constants = schedule(config, data, config.model.definitions[scenario])
    return ParticleProblem(
        prior=prior,
        dimension=len(prior.free),
        start=start,
        advance=advance,
        spec=HobbsSpec(config.model.biology, config.model.survey_df),
        arrays=constants,
        steps=steps,
        observed=np.asarray(steps.surveyed),
        traced=("N", "adult_females", "environment", "mean_environment"),
        monitored=(*prior.free, "N"),
    )


def start(spec: HobbsSpec, constants: Constants, p: Arrays, seed: Array) -> Arrays:
    """Return each particle's state at the first count, with its running totals at zero."""
    noise = year.uniform_noise(seed, spec.biology, p)
    state = initial.first_state(WHOLE_ANIMALS, spec.biology, p, noise)
    no_kill = jnp.zeros_like(noise[year.KILL])
    return state | {"mean_environment": jnp.zeros_like(state["N"]), "kill": no_kill, "sampled_kill": no_kill}


def advance(
    spec: HobbsSpec, constants: Constants, p: Arrays, state: Arrays, step: Step, seed: Array
) -> tuple[Arrays, Array]:
    """Bring each particle to this year's count, and return its state and the log-likelihood of this year's data.

    The filter calls this for the first year too, when the particles are at their count already. Whatever a year does
    not need is skipped by `lax.cond`, which is the `if` of compiled code.
    """
    noise = year.uniform_noise(seed, spec.biology, p)

    def a_year_later() -> Arrays:
        return state | year.live(
            WHOLE_ANIMALS, spec.biology, constants.group_sizes, p, state, step.before, noise
        )

    now = jax.lax.cond(step.is_first, lambda: state, a_year_later)
    kill = year.draw_kill(WHOLE_ANIMALS, noise[year.KILL], step.kills, p)
    sampled_kill = now["sampled_kill"] + step.in_hunt_sample * kill
    mean_environment = now["mean_environment"] + step.share_of_mean * now["environment"]

    def if_due(is_due: Array, log_density: Callable[..., Array], *arguments: Numeric) -> Array:
        return jax.lax.cond(is_due, lambda: log_density(*arguments), lambda: jnp.zeros_like(mean_environment))

    survey = if_due(step.surveyed, likelihood.log_survey, now["N"], step.estimate, step.se, spec.survey_df)
    hunt_sample = if_due(
        step.ends_hunt_sample, likelihood.log_hunt_sample, sampled_kill, constants.hunt_sample
    )
    environment = if_due(
        step.ends_mean, likelihood.log_mean_environment, mean_environment, constants.mean_environment_se
    )
    totals = {"kill": kill, "sampled_kill": sampled_kill, "mean_environment": mean_environment}
    return now | totals, survey + hunt_sample + environment
