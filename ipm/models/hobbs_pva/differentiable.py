"""The scenarios without events as a NumPyro model, with each binomial in its normal form."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax.scipy.special import gammaln, ndtr

from ipm.config import Prior
from ipm.models.hobbs_pva import dynamics, likelihood
from ipm.models.hobbs_pva.parameters import Setting, draw_parameters, survival_rate
from ipm.models.hobbs_pva.schedule import Constants, Step
from ipm.models.shared.normal_form import normal_binomial
from ipm.models.shared.sites import PriorDensity, sample_prior

NOISE = ("hunt_noise", "environment_noise", "ages_noise", "fates_noise")


class NormalSpec(NamedTuple):
    setting: Setting
    survey_df: float


class Arrays(NamedTuple):
    steps: Step
    constants: Constants
    last_predation: Any


def model(spec: NormalSpec, arrays: Arrays) -> None:
    biology, steps, constants = spec.setting.biology, arrays.steps, arrays.constants
    p = _parameters(spec.setting, arrays.last_predation)
    years, rows = len(steps.surveyed), dynamics.noise_rows(biology)

    hunt = _noise("hunt_noise", 3, years)
    least, most = steps.kills[:, 0], steps.kills[:, 1]
    killed = (least + most) / 2 + (ndtr(hunt[0]) - 0.5) * jnp.sqrt((most - least + 1) ** 2 - 1)
    kill = dynamics.split_kill(normal_binomial, hunt[1:], killed, p)
    weather = _noise("environment_noise", years)

    def one_year(state: tuple[Any, Any], row: Any) -> tuple[tuple[Any, Any], Any]:
        (whales, environment), (year, kill, fates, normal) = state, row
        now = dynamics.Conditions(environment, year.capacity_fallen, year.predation, kill)
        whales = dynamics.next_year(normal_binomial, fates, whales, now, p, biology)
        state = whales, dynamics.next_environment(environment, normal, p)
        return state, state

    whales = dynamics.first_year(normal_binomial, _noise("ages_noise", rows - 3), p["N_initial"], p, biology)
    first = whales, p["environment_sd"] * weather[0]
    drivers = jax.tree.map(lambda x: x[1:], steps.before)
    _, later = jax.lax.scan(
        one_year, first, (drivers, kill.T[:-1], _noise("fates_noise", years - 1, rows), weather[1:])
    )
    whales, environment = (jnp.concatenate([a[None], b]) for a, b in zip(first, later, strict=True))

    total = numpyro.deterministic("N", whales.sum(axis=(1, 2)))
    numpyro.deterministic("adult_females", whales[:, 0, -1])
    numpyro.deterministic("environment", environment)
    numpyro.deterministic("whales", whales[-1])
    surveys = likelihood.log_survey(total, steps.estimate, steps.se, spec.survey_df, jnp)
    numpyro.factor("surveys", jnp.where(steps.surveyed, surveys, 0))
    sampled = kill @ steps.in_hunt_sample.astype(float)
    numpyro.factor("hunt_sample", likelihood.log_hunt_sample(sampled, constants.hunt_sample, gammaln, jnp))
    mean = likelihood.log_mean_environment(
        environment @ steps.share_of_mean, constants.mean_environment_se, jnp
    )
    numpyro.factor("mean_environment", steps.ends_mean.any() * mean)


def _noise(name: str, *shape: int) -> Any:
    return numpyro.sample(name, dist.Normal().expand(shape).to_event(len(shape)))


def _parameters(setting: Setting, predation: Any) -> dict[str, Any]:
    """The same prior as the particles have, in coordinates that suit NUTS.

    s0 moves only where b0 is allowed, so that no wall is met. N_initial moves freely and K above it: the data
    fix N_initial, which as a share of K would lie on a curved ridge.
    """
    capacity, initial = setting.priors.K, setting.priors.N_initial
    nested = initial.upper == "K" and not isinstance(initial.lower, str) and not capacity.is_fixed
    size: Any = (
        _flat("N_initial", initial.limits[0], min(initial.limits[1], capacity.limits[1])) if nested else None
    )

    def draw(name: str, prior: Prior, known: dict[str, Any]) -> Any:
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

    p, allowed = draw_parameters(draw, setting, predation, jnp)
    numpyro.factor("biologically possible rates", jnp.where(allowed, 0, -jnp.inf))
    for name in sorted(p.keys() - setting.drawn()):
        numpyro.deterministic(name, jnp.asarray(p[name], float))
    return p


def _flat(name: str, low: Any, high: Any) -> Any:
    numpyro.factor(f"room for {name}", jnp.where(low < high, 0, -jnp.inf))
    return numpyro.sample(name, dist.ImproperUniform(dist.constraints.interval(low, high), (), ()))
