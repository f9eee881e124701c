"""The model of Hobbs et al. (2015): its priors, and a year of its process and likelihood.

Arrays may end in an axis of particles. `noise` has the rows that `process.year` names.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from ipm.arrays import Array, Arrays, Tree
from ipm.config import Prior
from ipm.models.hobbs_pva import likelihood
from ipm.models.hobbs_pva.config import LOSSES, BiologySection, Setting
from ipm.models.hobbs_pva.data.schedule import Constants, Step
from ipm.models.hobbs_pva.process import rates, year

TRACED = ("N", "adult_females", "environment", "mean_environment")

Draw = Callable[[str, Prior, Arrays], Array]
"""Gives a parameter its value, from its name, its prior and the quantities known before it."""


class HobbsSpec(NamedTuple):
    """All that is compiled in. Scenarios differ only in their data, so they share a compilation."""

    biology: BiologySection
    survey_df: float


def parameters(draw: Draw, setting: Setting, predation: Array) -> tuple[Arrays, Array]:
    """Every parameter and derived rate by name (Table 3), in NumPy or JAX, and whether the set is allowed.

    `predation` is C_p in the last year of data. An unused parameter takes the value that switches it off.
    """
    biology, losses, xp = setting.biology, setting.losses, predation.__array_namespace__()
    p: Arrays = {}

    def add(name: str, unused: Array | float = 0.0, floor: Array | None = None) -> None:
        prior, known = getattr(setting.priors, name), p
        if floor is not None and not prior.is_fixed:
            known = p | {"floor": xp.maximum(floor, prior.limits[0])}
            prior = prior.model_copy(update={"lower": "floor"})
        p[name] = draw(name, prior, known) if name in setting.drawn else xp.asarray(unused)

    add("lambda_0")
    add("lambda_healthy", floor=p["lambda_0"] if losses else None)
    if not losses:
        p["lambda_0"] = p["lambda_healthy"]
    for name in ("s0", "K", "N_initial", "mnpl", "environment_sd", "environment_correlation"):
        add(name)
    add("K_reduced", unused=p["K"])
    add("hunt_immature")
    add("hunt_male")
    p |= rates.healthy(p, biology)

    for loss in LOSSES:
        add(f"{loss}_weight", unused=float(loss in losses))
    survival = rates.share_losses(p, setting, predation)
    p["per_capita_survival"] = xp.sqrt(survival["per_capita"])
    p["per_capita_births"] = (1 - p["s0"]) / (1 - p["s0"] * p["per_capita_survival"])
    yearly = {
        "catastrophe": 1 - survival["catastrophe"],
        "group": (1 - survival["group"]) / biology.group_share,
    }
    add("catastrophe_mortality")
    add("group_mortality", floor=yearly["group"])
    for event, share in yearly.items():
        p[f"{event}_probability"] = share / p[f"{event}_mortality"] if event in losses else share

    lowest, highest = biology.birth_rate_range
    allowed = (p["b0"] >= lowest) & (p["b0"] <= highest) & (p["b_K"] >= 0) & (p["b_K"] <= p["b0"])
    allowed &= (p["catastrophe_probability"] <= 1) & (p["group_probability"] <= 1)
    return p, allowed & (p["lambda_0"] <= p["lambda_healthy"]) & xp.isfinite(sum(p.values()))


def start(chance: year.NoiseForm, spec: HobbsSpec, p: Arrays, noise: Array) -> Arrays:
    """The state in the first year."""
    whales = year.first_ages(
        chance.binomial, noise[year.FATES :], chance.whales(p["N_initial"]), p, spec.biology
    )
    environment = p["environment_sd"] * chance.normal(noise[year.ENVIRONMENT])
    no_kill = jnp.zeros_like(noise[year.KILL])
    tallies = {"mean_environment": jnp.zeros_like(environment), "kill": no_kill, "sampled_kill": no_kill}
    return year.counted(whales, environment) | tallies


def advance(
    chance: year.NoiseForm,
    spec: HobbsSpec,
    constants: Constants,
    p: Arrays,
    state: Arrays,
    step: Step,
    noise: Array,
) -> tuple[Arrays, Array]:
    """Live through the year before (equations 1–9), draw this year's kill, and weigh the data (equation 13)."""

    def live() -> Arrays:
        return state | year.live(chance, spec.biology, constants.group_sizes, p, state, step.before, noise)

    now = jax.lax.cond(step.is_first, lambda: state, live)
    kill = year.draw_kill(chance, noise[year.KILL], step.kills, p)
    sampled = now["sampled_kill"] + step.in_hunt_sample * kill
    mean = now["mean_environment"] + step.share_of_mean * now["environment"]

    def when(observed: Array, log_density: Callable[..., Array], *arguments: Array | float) -> Array:
        return jax.lax.cond(observed, lambda: log_density(*arguments), lambda: jnp.zeros_like(mean))

    log_likelihood = (
        when(step.surveyed, likelihood.log_survey, now["N"], step.estimate, step.se, spec.survey_df)
        + when(step.ends_hunt_sample, likelihood.log_hunt_sample, sampled, constants.hunt_sample)
        + when(step.ends_mean, likelihood.log_mean_environment, mean, constants.mean_environment_se)
    )
    return now | {"kill": kill, "sampled_kill": sampled, "mean_environment": mean}, log_likelihood


def history(
    chance: year.NoiseForm,
    spec: HobbsSpec,
    constants: Constants,
    p: Arrays,
    steps: Step,
    first: Array,
    noise: Array,
) -> tuple[Arrays, Array]:
    """The last state, with what is `TRACED` by year, and each year's log-likelihood."""

    def one_year(state: Arrays, row: tuple[Step, Array]) -> tuple[Arrays, tuple[Arrays, Array]]:
        state, log_likelihood = advance(chance, spec, constants, p, state, *row)
        return state, ({name: state[name] for name in TRACED}, log_likelihood)

    rows: Tree = steps, noise
    scanned: Tree = jax.lax.scan(one_year, start(chance, spec, p, first), rows)
    last, (paths, terms) = scanned
    return last | paths, terms
