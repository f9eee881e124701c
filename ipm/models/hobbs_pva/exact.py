"""The model in whole animals, for many particles at once: fitting, simulation and projection."""

from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln, ndtri

from ipm.models.hobbs_pva import dynamics, likelihood
from ipm.models.hobbs_pva.config import Biology
from ipm.models.hobbs_pva.schedule import Constants, Drivers, Spec, Step
from ipm.models.shared.binomial import binomial
from ipm.models.shared.compiling import jit_small
from ipm.models.shared.uniforms import uniforms

State = dict[str, Any]

TRACED = ("N", "adult_females", "environment", "mean_environment")
_KILL, _EVENTS, _GROUP, _ENVIRONMENT, _FATES = slice(0, 3), slice(3, 5), 5, 6, 7  # rows of a year's uniforms


def _year_uniforms(seed: Any, biology: Biology, particles: int) -> Any:
    return uniforms(seed, (_FATES + dynamics.noise_rows(biology), particles))


def _draw_kill(uniform: Any, kills: Any, p: dict[str, Any]) -> Any:
    """A whole number from the least to the most, split by class. A fractional kill is rounded at random."""
    total = jnp.floor(kills[0] + uniform[0] * (kills[1] - kills[0] + 1))
    return dynamics.split_kill(binomial, uniform[1:], total, p)


def _live_year(
    biology: Biology, group_sizes: Any, p: dict[str, Any], state: State, year: Drivers, uniform: Any
) -> State:
    """From one count to the next."""
    if group_sizes.size:
        group = group_sizes[(uniform[_GROUP] * group_sizes.size).astype(int)]
    else:
        group = -biology.mean_group_size * jnp.log(uniform[_GROUP])
    events = dynamics.event_survival(uniform[_EVENTS], group, state["N"], p)
    now = dynamics.Conditions(
        state["environment"], year.capacity_fallen, year.predation, state["kill"], events
    )
    whales = dynamics.next_year(binomial, uniform[_FATES:], state["whales"], now, p, biology)
    environment = dynamics.next_environment(state["environment"], ndtri(uniform[_ENVIRONMENT]), p)
    return state | _counted(whales) | {"environment": environment}


def _counted(whales: Any) -> State:
    return {"whales": whales, "N": dynamics.abundance(whales), "adult_females": whales[0, -1]}


def start(spec: Spec, constants: Constants, p: dict[str, Any], seed: Any) -> State:
    particles = len(p["K"])
    uniform = _year_uniforms(seed, spec.biology, particles)
    whales = dynamics.first_year(binomial, uniform[_FATES:], jnp.round(p["N_initial"]), p, spec.biology)
    return _counted(whales) | {
        "environment": p["environment_sd"] * ndtri(uniform[_ENVIRONMENT]),
        "mean_environment": jnp.zeros(particles),
        "kill": jnp.zeros((3, particles)),
        "sampled_kill": jnp.zeros((3, particles)),
    }


def advance(
    spec: Spec, constants: Constants, p: dict[str, Any], state: State, step: Step, seed: Any
) -> tuple[State, Any]:
    """Live through the year before, draw this year's kill, and weigh this year's observations."""
    uniform = _year_uniforms(seed, spec.biology, len(p["K"]))
    before = state
    state = jax.lax.cond(
        step.is_first,
        lambda: before,
        lambda: _live_year(spec.biology, constants.group_sizes, p, before, step.before, uniform),
    )
    kill = _draw_kill(uniform[_KILL], step.kills, p)
    sampled = state["sampled_kill"] + step.in_hunt_sample * kill
    mean = state["mean_environment"] + step.share_of_mean * state["environment"]

    def when(applies: Any, function: Any, *arguments: Any) -> Any:
        return jax.lax.cond(applies, lambda: function(*arguments, jnp), lambda: jnp.zeros_like(mean))

    log_likelihood = (
        when(step.surveyed, likelihood.log_survey, state["N"], step.estimate, step.se, spec.survey_df)
        + when(
            step.ends_hunt_sample,
            likelihood.log_hunt_sample,
            sampled,
            constants.hunt_sample[:, None],
            gammaln,
        )
        + when(step.ends_mean, likelihood.log_mean_environment, mean, constants.mean_environment_se)
    )
    return state | {"kill": kill, "sampled_kill": sampled, "mean_environment": mean}, log_likelihood


@jit_small
def simulate_past(
    spec: Spec, constants: Constants, p: dict[str, Any], steps: Step, seeds: Any
) -> tuple[State, Any]:
    """The last state with the traced paths as (year, particle), and each particle's log-likelihood."""

    def one_year(state: State, row: tuple[Step, Any]) -> tuple[State, Any]:
        state, log_likelihood = advance(spec, constants, p, state, *row)
        return state, ({name: state[name] for name in TRACED}, log_likelihood)

    last, (paths, terms) = jax.lax.scan(one_year, start(spec, constants, p, seeds[0]), (steps, seeds[1:]))
    return last | paths, terms.sum(axis=0)


@jit_small
def simulate_future(
    biology: Biology,
    group_sizes: Any,
    p: dict[str, Any],
    whales: Any,
    environment: Any,
    years: Drivers,
    seeds: Any,
) -> Any:
    """Abundance at the end of each year, as (year, path)."""

    def one_year(state: State, row: tuple[Drivers, Any]) -> tuple[State, Any]:
        year, seed = row
        uniform = _year_uniforms(seed, biology, len(environment))
        state = _live_year(
            biology,
            group_sizes,
            p,
            state | {"kill": _draw_kill(uniform[_KILL], year.kills, p)},
            year,
            uniform,
        )
        del state["kill"]
        return state, state["N"]

    return jax.lax.scan(one_year, _counted(whales) | {"environment": environment}, (years, seeds))[1]
