"""The model of Hobbs, Wade and Shelden (2015), with the paper's equation numbers. A reviewer starts here.

`parameters` is the paper's section "Prior Distributions" (Table 3). `history` is its "Population Model" (equations
1–9), followed by its likelihood (equation 13).

Neither function draws a random number. Each is handed its source of chance, so that one statement of the model serves
both the exact form, in whole animals, and the normal form that NUTS needs. An array may end in an axis of particles,
which are populations simulated side by side. That axis is written "..." in the docstrings.

The parameters are held by name in a dict, `p`. The paper's symbols for them are:

    lambda_0, lambda_healthy    λ_0, λ_H0    per_capita_survival, per_capita_births          S_c, B_c
    s0, s_K                     s_0, s_K     predation_deaths                                C_s
    b0, b_K                     b_0, b_K     catastrophe_mortality, catastrophe_probability  M_e, P_Me
    K, K_reduced                K, K_1999    group_mortality, group_probability              M_g, P_g
    N_initial                   N_1979       environment_sd, environment_correlation         σ, ρ
    mnpl, z                     MNPL / K, z  hunt_immature, hunt_male                        Pr(Hunt Immature, Male)
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from ipm.arrays import Array, Arrays, Numeric
from ipm.config import Prior
from ipm.models.hobbs_pva import likelihood
from ipm.models.hobbs_pva.config import LOSSES, BiologySection, Setting
from ipm.models.hobbs_pva.data.schedule import Constants, Drivers, Step
from ipm.models.hobbs_pva.process import initial, rates, year

DrawParameter = Callable[[str, Prior, Arrays], Array]
"""A function that gives a parameter its value, from its name, its prior and the parameters known before it."""


class HobbsSpec(NamedTuple):
    """The settings that are compiled into the model. Scenarios differ only in their arrays, so one program fits all."""

    biology: BiologySection
    survey_df: float


def parameters(draw: DrawParameter, setting: Setting, predation: Array) -> tuple[Arrays, Array]:
    """Draw one scenario's parameters, and work out the rates that follow from them, in NumPy or JAX.

    Return them by name, and whether the set is biologically possible. The prior is truncated to the sets that are.
    `predation` is C_p in the last year of data.
    """
    xp = predation.__array_namespace__()
    biology = setting.biology
    p: Arrays = {}

    def from_prior(name: str, if_unused: Numeric = 0.0, at_least: Array | None = None) -> Array:
        """Draw a parameter. If the scenario does not use it, return the value that switches it off."""
        if name not in setting.drawn:
            return xp.asarray(if_unused)
        prior = getattr(setting.priors, name)
        if at_least is None or prior.is_fixed:
            return draw(name, prior, p)
        floor = xp.maximum(at_least, prior.limits[0])
        return draw(name, prior.model_copy(update={"lower": "floor"}), p | {"floor": floor})

    # Growth at small size. Only per capita losses, catastrophes and group events put λ_0 below the healthy λ_H0.
    if setting.losses:
        p["lambda_0"] = from_prior("lambda_0")
        p["lambda_healthy"] = from_prior("lambda_healthy", at_least=p["lambda_0"])
    else:
        p["lambda_0"] = p["lambda_healthy"] = from_prior("lambda_healthy")

    # Survival, density dependence, the environment and the hunt. The default prior of N_1979 ends at K.
    p["s0"] = from_prior("s0")
    p["K"] = from_prior("K")
    p["N_initial"] = from_prior("N_initial")
    p["mnpl"] = from_prior("mnpl")
    p["environment_sd"] = from_prior("environment_sd")
    p["environment_correlation"] = from_prior("environment_correlation")
    p["K_reduced"] = from_prior("K_reduced", if_unused=p["K"])
    p["hunt_immature"] = from_prior("hunt_immature")
    p["hunt_male"] = from_prior("hunt_male")

    # A healthy population grows at λ_H0 when small and at 1 when at K. Survival makes half of that difference, and
    # the birth rates follow from equation 12.
    p["s_K"] = p["s0"] - (p["lambda_healthy"] - 1) / 2
    p["b0"] = rates.birth_rate(p["lambda_healthy"], p["s0"], biology.age_at_maturity)
    p["b_K"] = rates.birth_rate(1.0, p["s_K"], biology.age_at_maturity)
    p["z"] = rates.density_shape(p["mnpl"])
    p["predation_deaths"] = rates.predation_deaths(p, biology)

    # S_x, the survival that brings growth down to λ_0, is partitioned among the losses that the scenario has.
    for loss in LOSSES:
        p[f"{loss}_weight"] = from_prior(f"{loss}_weight", if_unused=float(loss in setting.losses))
    survival = rates.partition_losses(p, setting, predation)

    # The per capita loss falls half on survival, as S_c, and half on births, as B_c (equation 2).
    p["per_capita_survival"] = xp.sqrt(survival["per_capita"])
    p["per_capita_births"] = (1 - p["s0"]) / (1 - p["s0"] * p["per_capita_survival"])

    # Events come just often enough to take their part: M_e P_Me = 1 − E(S_e), and 0.2 M_g P_g = 1 − E(S_g).
    mean_loss = {
        "catastrophe": 1 - survival["catastrophe"],
        "group": (1 - survival["group"]) / biology.group_share,
    }
    p["catastrophe_mortality"] = from_prior("catastrophe_mortality")
    p["group_mortality"] = from_prior("group_mortality", at_least=mean_loss["group"])
    for event in ("catastrophe", "group"):
        if event in setting.losses:
            p[f"{event}_probability"] = mean_loss[event] / p[f"{event}_mortality"]
        else:
            p[f"{event}_probability"] = xp.zeros_like(predation)

    # The paper bounds the birth rates. A parameter whose bounds leave it no room is NaN.
    lowest, highest = biology.birth_rate_range
    allowed = (p["b0"] >= lowest) & (p["b0"] <= highest)
    allowed &= (p["b_K"] >= 0) & (p["b_K"] <= p["b0"])
    allowed &= (p["catastrophe_probability"] <= 1) & (p["group_probability"] <= 1)
    allowed &= p["lambda_0"] <= p["lambda_healthy"]
    return p, allowed & xp.isfinite(sum(p.values()))


def history(
    chance: year.NoiseForm,
    spec: HobbsSpec,
    constants: Constants,
    p: Arrays,
    steps: Step,
    first_noise: Array,
    noise: Array,
) -> tuple[Arrays, Array]:
    """Simulate the population from its first year to its last, and weigh the result against the data.

    `first_noise` (row, ...) sets the first year's whales, and `noise` (year, row, ...) all that follows.
    `process.year` names the rows. Return the history, and the log-likelihood of each year's data as (year, ...).
    The history has `N`, `adult_females` and `environment` by year, the last year's `whales`, and `sampled_kill`.
    """
    # The first year has N_1979 whales, in the stable age distribution.
    first = initial.first_state(chance, spec.biology, p, first_noise)

    # Each year's kill H_t, and its split among immature whales, adult females and adult males (equation 4).
    kills = year.draw_every_kill(chance, noise, steps.kills, p)

    # Each later year follows from the one before, by that year's conditions and kill (equations 1–3 and 5–9).
    acting = Drivers(*(series[1:] for series in steps.before))
    path = year.trajectory(
        chance, spec.biology, constants.group_sizes, p, first, acting, kills[:-1], noise[1:]
    )

    # The likelihood (equation 13) has three factors. The first is a Student t for each survey.
    surveys = likelihood.log_survey(path["N"].T, steps.estimate, steps.se, spec.survey_df)

    # The second is a hypergeometric: the whales that were examined are a sample of the kill, H_j, H_f and H_m.
    sampled_kill = _sum_over_years(steps.in_hunt_sample, kills)
    hunt_sample = likelihood.log_hunt_sample(sampled_kill, constants.hunt_sample)

    # The third is a Student t that holds the mean of ε over the surveyed years near 0.
    mean_environment = _sum_over_years(steps.share_of_mean, path["environment"])
    environment = likelihood.log_mean_environment(mean_environment, constants.mean_environment_se)

    # A factor that spans several years is counted in the last of them. These terms have years on their last axis.
    log_likelihood = (
        jnp.where(steps.surveyed, surveys, 0.0)
        + jnp.where(steps.ends_hunt_sample, hunt_sample[..., None], 0.0)
        + jnp.where(steps.ends_mean, environment[..., None], 0.0)
    )
    return path | {"sampled_kill": sampled_kill}, log_likelihood.T


def _sum_over_years(weights: Array, series: Array) -> Array:
    """Return the sum over the first axis of `series`, with a weight for each year."""
    return (jnp.moveaxis(series, 0, -1) * weights).sum(axis=-1)
