"""The model as a smooth NumPyro density, so that NUTS can cross-check the particle sampler.

NUTS follows gradients, and whole animals have none. So each binomial draw is replaced by its normal form: its mean,
plus its SD times a standard normal. NUTS samples those standard normals, the noise, along with the parameters, and the
population follows from the two by `model.history`. A catastrophe or a group event either happens or does not, and has
no such form, so the config refuses NUTS for the scenarios that have them.
"""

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
from ipm.models.hobbs_pva.sampling.prior import ScoredPrior
from ipm.models.problems import DensityProblem
from ipm.priors.sites import PriorDensity, sample_prior


def _uniform_between(noise: Array, least: Array, most: Array) -> Array:
    """Turn a standard normal into a uniform with the mean and variance of the whole numbers from `least` to `most`."""
    width = jnp.sqrt((most - least + 1) ** 2 - 1)
    return (least + most) / 2 + (ndtr(noise) - 0.5) * width


NORMAL_FORM = year.NoiseForm(
    binomial=normal_binomial,
    normal=jnp.asarray,
    whales=jnp.asarray,
    between=_uniform_between,
    has_events=False,
)
"""The smooth model, from standard normal noise. Whales may be fractional."""


def density_problem(config: HobbsConfig, data: HobbsObservations, scenario: str) -> DensityProblem:
    """Return what NUTS needs to fit one scenario. The chains start near the medians of the prior."""
    prior = ScoredPrior.of(config, scenario, data.last_year).with_room(scenario)
    prior_draws = prior.sample(1001, np.random.default_rng(0))
    steps, constants = schedule(config, data, config.model.definitions[scenario])
    return DensityProblem(
        normal_model,
        spec=(prior.setting, config.model.survey_df),
        arrays=(steps, constants, np.array(prior.predation, float)),
        start={name: np.median(prior_draws[name]) for name in prior.free},
        bulk_pace=0.5,
        discard=("noise",),
        labels={"observations": [f"what was observed in {each}" for each in data.years]},
    )


def normal_model(spec: tuple[Setting, float], inputs: tuple[Step, Constants, Array]) -> None:
    """State the priors, the noise and the likelihood of one scenario to NumPyro."""
    setting, survey_df = spec
    steps, constants, predation = inputs
    p = _parameters(setting, predation)
    noise = _yearly_noise(len(steps.kills), year.noise_rows(setting.biology))

    # No year leads up to the first count, so the first year's noise is free to set the first whales.
    hobbs_spec = model.HobbsSpec(setting.biology, survey_df)
    path, log_likelihood = model.history(NORMAL_FORM, hobbs_spec, constants, p, steps, noise[0], noise)
    for name in ("N", "adult_females", "environment", "whales"):
        numpyro.deterministic(name, path[name])
    numpyro.factor("observations", log_likelihood)


def _yearly_noise(years: int, rows: int) -> Array:
    """Sample the (year, row) noise. The rows for events are never read, so they are zeros that NUTS need not sample."""
    event_rows = year.EVENTS.stop - year.EVENTS.start
    sampled = standard_noise("noise", years, rows - event_rows)
    before_events, after_events = jnp.split(sampled, [year.EVENTS.start], axis=1)
    return jnp.concatenate([before_events, jnp.zeros((years, event_rows)), after_events], axis=1)


def _parameters(setting: Setting, predation: Array) -> Arrays:
    """Sample the parameters of `model.parameters`, with two changes that suit NUTS and leave the prior as it is.

    First, the density drops to zero where b_0 leaves its range, and NUTS diverges at such an edge. For a given λ_H0,
    that range of b_0 is a range of s_0, so s_0 is sampled only within it.

    Second, NumPyro samples a bounded parameter by its position between its bounds, which for N_1979 is relative to K.
    The data tell N_1979 itself, so that position and K would lie along a narrow curve. Instead N_1979 is sampled first,
    and K above it.

    Each of these three is sampled with no density of its own, and the density of its prior is then added.
    """
    capacity_prior = setting.priors.K
    initial_prior = setting.priors.N_initial
    initial_comes_first = (
        initial_prior.upper == "K"
        and not isinstance(initial_prior.lower, str)
        and not capacity_prior.is_fixed
    )
    if initial_comes_first:
        largest = min(initial_prior.limits[1], capacity_prior.limits[1])
        initial_size = _sample_between("N_initial", initial_prior.limits[0], largest)

    def draw(name: str, prior: Prior, known: Arrays) -> Array:
        low, high = prior.limits
        if name == "s0" and not prior.is_fixed:
            # The fewest births need the highest survival.
            birth_rates = jnp.array(setting.biology.birth_rate_range)
            highest, lowest = survival_rate(
                known["lambda_healthy"], birth_rates, setting.biology.age_at_maturity
            )
            value = _sample_between(name, jnp.maximum(lowest, low), jnp.minimum(highest, high))
        elif name == "K" and initial_comes_first:
            value = _sample_between(name, jnp.maximum(initial_size, low), high)
        elif name == "N_initial" and initial_comes_first:
            value = initial_size
        else:
            return sample_prior(name, prior, known=known)
        numpyro.factor(f"the prior of {name}", PriorDensity(prior, known).log_prob(value))
        return value

    p, allowed = model.parameters(draw, setting, jnp.asarray(predation))
    numpyro.factor("biologically possible rates", jnp.where(allowed, 0, -jnp.inf))
    for name in sorted(p.keys() - setting.drawn):
        numpyro.deterministic(name, jnp.asarray(p[name], float))
    return p


def _sample_between(name: str, low: Numeric, high: Numeric) -> Array:
    """Sample a parameter between two bounds, with a flat density. If the bounds cross, the density is zero."""
    numpyro.factor(f"room for {name}", jnp.where(low < high, 0, -jnp.inf))
    return numpyro.sample(name, dist.ImproperUniform(dist.constraints.interval(low, high), (), ()))
