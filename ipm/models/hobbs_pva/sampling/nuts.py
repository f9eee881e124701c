"""The scenarios without events as a NumPyro model, with each binomial in its normal form."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.special import ndtr

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.normal_form import normal_binomial, standard_noise
from ipm.config import Prior
from ipm.models.hobbs_pva import model
from ipm.models.hobbs_pva.config import HobbsConfig, Setting
from ipm.models.hobbs_pva.data.schedule import Constants, HobbsObservations, Step, schedule
from ipm.models.hobbs_pva.process import year
from ipm.models.hobbs_pva.process.rates import survival_rate
from ipm.models.hobbs_pva.sampling.particles import ScoredPrior
from ipm.models.problems import DensityProblem
from ipm.priors.sites import PriorDensity, sample_prior


def _between(noise: Array, least: Array, most: Array) -> Array:
    """Even, with the mean and variance of the whole numbers from the least to the most."""
    return (least + most) / 2 + (ndtr(noise) - 0.5) * jnp.sqrt((most - least + 1) ** 2 - 1)


NORMAL_FORM = year.NoiseForm(normal_binomial, jnp.asarray, jnp.asarray, _between, has_events=False)


def density_problem(config: HobbsConfig, data: HobbsObservations, scenario: str) -> DensityProblem:
    prior = ScoredPrior.of(config, scenario, data.last_year).with_room(scenario)
    typical = prior.sample(1001, np.random.default_rng(0))
    return DensityProblem(
        normal_model,
        (prior.setting, config.model.survey_df),
        (*schedule(config, data, config.model.definitions[scenario]), np.array(prior.predation, float)),
        start={name: np.median(typical[name]) for name in prior.free},
        bulk_pace=0.5,
        discard=("noise",),
        labels={"observations": [f"what was observed in {each}" for each in data.years]},
    )


def normal_model(spec: tuple[Setting, float], inputs: tuple[Step, Constants, Array]) -> None:
    (setting, survey_df), (steps, constants, predation) = spec, inputs
    p, events = _parameters(setting, predation), year.EVENTS
    noise = standard_noise(
        "noise", len(steps.kills), year.noise_rows(setting.biology) - (events.stop - events.start)
    )
    noise = jnp.concatenate(
        [noise[:, : events.stop], noise[:, events.start :]], axis=1
    )  # those rows go unread
    fitted = model.HobbsSpec(setting.biology, survey_df)
    states, terms = model.history(NORMAL_FORM, fitted, constants, p, steps, noise[0], noise)
    for name in ("N", "adult_females", "environment", "whales"):
        numpyro.deterministic(name, states[name])
    numpyro.factor("observations", terms)


def _parameters(setting: Setting, predation: Array) -> Arrays:
    """The same prior as the particles have, in coordinates that suit NUTS.

    s0 moves only where b0 is allowed, so that no wall is met. N_initial moves freely and K above it: the data
    fix N_initial, which as a share of K would lie on a curved ridge.
    """
    capacity, initial = setting.priors.K, setting.priors.N_initial
    nested = initial.upper == "K" and not isinstance(initial.lower, str) and not capacity.is_fixed
    if nested:
        size = _flat("N_initial", initial.limits[0], min(initial.limits[1], capacity.limits[1]))

    def draw(name: str, prior: Prior, known: Arrays) -> Array:
        low, high = prior.limits
        if name == "s0" and not prior.is_fixed:
            rates, maturity = jnp.array(setting.biology.birth_rate_range), setting.biology.age_at_maturity
            highest, lowest = survival_rate(known["lambda_healthy"], rates, maturity)
            value = _flat(name, jnp.maximum(lowest, low), jnp.minimum(highest, high))
        elif name == "K" and nested:
            value = _flat(name, jnp.maximum(size, low), high)
        elif name == "N_initial" and nested:
            value = size
        else:
            return sample_prior(name, prior, known=known)
        numpyro.factor(f"the prior of {name}", PriorDensity(prior, known).log_prob(value))
        return value

    p, allowed = model.parameters(draw, setting, jnp.asarray(predation))
    numpyro.factor("biologically possible rates", jnp.where(allowed, 0, -jnp.inf))
    for name in sorted(p.keys() - setting.drawn):
        numpyro.deterministic(name, jnp.asarray(p[name], float))
    return p


def _flat(name: str, low: Numeric, high: Numeric) -> Array:
    numpyro.factor(f"room for {name}", jnp.where(low < high, 0, -jnp.inf))
    return numpyro.sample(name, dist.ImproperUniform(dist.constraints.interval(low, high), (), ()))
