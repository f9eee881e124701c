"""A data set with known truth, from the exact model."""

from typing import Any

import jax
import numpy as np
import pandas as pd

from ipm.arrays import Array, Arrays
from ipm.compute.compiling import jit_small
from ipm.config import Prior
from ipm.errors import InputError, suggest
from ipm.models.hobbs_pva import model
from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.data.schedule import Constants, HobbsObservations, Step, schedule
from ipm.models.hobbs_pva.data.tables import check_hunt_sample, load_group_sizes, load_kills, span
from ipm.models.hobbs_pva.process.year import WHOLE_ANIMALS, uniform_noise
from ipm.models.hobbs_pva.results import PATH_DIMS, by_scenario
from ipm.models.hobbs_pva.sampling.particles import ScoredPrior
from ipm.parts.remarks import Remarks
from ipm.results import Simulation

_CANDIDATES = 512


def simulate(config: HobbsConfig, rng: np.random.Generator) -> Simulation:
    """Each SE follows the true abundance. An estimate below one whale is drawn again."""
    scenario, design = _scenario(config), _design(config)
    truth, _ = _true_population(_with_truth(config, scenario), design, scenario, rng)
    true = truth["N"][design.surveyed]
    se, estimate = config.simulate.cv * true, np.zeros_like(true)
    while (low := estimate < 1).any():
        estimate[low] = np.round(true + se * rng.standard_t(config.model.survey_df, len(true)))[low]
    return _simulation(config, design, truth, estimate.astype(int), se.round(2), rng)


def simulate_prior(config: HobbsConfig, rng: np.random.Generator) -> Simulation:
    """A fit takes SEs as given, so these follow the prior's typical abundance. An estimate below one whale
    rejects the whole draw."""
    scenario, design = _scenario(config), _design(config)
    while True:
        truth, typical = _true_population(config, design, scenario, rng)
        se = config.simulate.cv * typical[design.surveyed]
        estimate = truth["N"][design.surveyed] + se * rng.standard_t(config.model.survey_df, len(se))
        if (estimate >= 1).all():
            return _simulation(config, design, truth, estimate, se, rng)


def _scenario(config: HobbsConfig) -> str:
    scenario = config.simulate.scenario or next(iter(config.model.chosen))
    if scenario not in config.model.definitions:
        mend = suggest(scenario, config.model.definitions)
        raise InputError(f"'{scenario}' is not in model.definitions", "simulate.scenario", mend)
    return scenario


def _simulation(
    config: HobbsConfig,
    design: HobbsObservations,
    truth: dict[str, np.ndarray],
    estimate: np.ndarray,
    se: np.ndarray,
    rng: np.random.Generator,
) -> Simulation:
    scenario = _scenario(config)
    tables = {
        "surveys": pd.DataFrame({"year": design.years[design.surveyed], "estimate": estimate, "se": se})
    }
    if config.data.hunt is not None:
        least, most = design.kills.astype(int).T
        years = design.years[0] + np.arange(len(least))
        tables["hunt"] = pd.DataFrame({"year": years, "kill": least, "kill_max": most})
    if design.group_sizes.size:
        tables["group_sizes"] = pd.DataFrame({"size": design.group_sizes})
    keys, killed = {}, truth.pop("sampled_kill").astype(int)
    if sample := design.hunt_sample:
        immature, females, males = rng.multivariate_hypergeometric(
            killed, min(sample.size, killed.sum())
        ).tolist()
        keys["hunt_sample"] = sample.model_dump() | {"immature": immature, "females": females, "males": males}
    labelled = by_scenario({scenario: truth}, list(truth), design.years, sampled=False)
    settings = {} if config.model.scenarios else {"model.scenarios": [scenario]}
    return Simulation(tables, labelled, keys, settings)


def _design(config: HobbsConfig) -> HobbsObservations:
    """The years, kills and groups, with placeholders where the surveys will be."""
    first, last = config.simulate.first_survey, config.simulate.last_survey
    years = span(config.model.first_year, last)
    if not years[0] <= first <= last:
        raise InputError(f"is {first}", "simulate.first_survey", f"Give a year from {years[0]} to {last}.")
    kills = load_kills(config, years, Remarks())
    check_hunt_sample(config.data.hunt_sample, years, kills)
    placeholder, sizes = np.where(years >= first, 1.0, np.nan), load_group_sizes(config, Remarks())
    return HobbsObservations(years, placeholder, placeholder, kills, config.data.hunt_sample, sizes, last)


def _with_truth(config: HobbsConfig, scenario: str) -> HobbsConfig:
    drawn, fixed = config.setting(scenario).drawn, {}
    for name, value in config.simulate.truth.items():
        where = f"simulate.truth.{name}"
        if name not in drawn:
            raise InputError(f"is not a parameter of scenario {scenario}", where, suggest(name, drawn))
        rules: Any = type(config.priors).model_fields[name].json_schema_extra
        low, high = rules["within"]
        if value < low or (high is not None and value > high):
            mend = f"Give a value from {low} to {high or 'any size'}."
            raise InputError(f"cannot be {value:g}", where, mend)
        fixed[name] = Prior(dist="fixed", value=value)
    return config.model_copy(update={"priors": config.priors.model_copy(update=fixed)})


def _true_population(
    config: HobbsConfig, design: HobbsObservations, scenario: str, rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """One history that lasts to the end, chosen with the weight that a fit gives its mean environment; and the
    yearly median abundance of all that last."""
    parameters = (
        ScoredPrior.of(config, scenario, design.last_year).with_room(scenario).sample(_CANDIDATES, rng)
    )
    steps, constants = schedule(config, design, config.model.definitions[scenario])
    never = np.zeros(len(design.years), bool)
    seeds = rng.integers(2**64, size=len(never) + 1, dtype=np.uint64)
    spec = model.HobbsSpec(config.model.biology, config.model.survey_df)
    unobserved = steps._replace(surveyed=never, ends_hunt_sample=never)
    state, terms = jax.device_get(_histories(spec, constants, parameters, unobserved, seeds))
    weight = np.exp(terms.sum(axis=0)) * (state["N"][-1] > 0)
    if not weight.any():
        problem = f"all {_CANDIDATES} populations simulated under scenario {scenario} died out"
        raise InputError(problem, "simulate", "Choose milder true values, or smaller kills.")
    chosen = rng.choice(_CANDIDATES, p=weight / weight.sum())
    kept = parameters | {name: state[name] for name in (*PATH_DIMS, "sampled_kill")}
    typical = np.median(state["N"][:, weight > 0], axis=1)
    return {name: values[..., chosen] for name, values in kept.items()}, typical


@jit_small
def _histories(
    spec: model.HobbsSpec, constants: Constants, p: Arrays, steps: Step, seeds: Array
) -> tuple[Arrays, Array]:
    noise = jax.vmap(lambda seed: uniform_noise(seed, spec.biology, p))(seeds)
    return model.history(WHOLE_ANIMALS, spec, constants, p, steps, noise[0], noise[1:])
