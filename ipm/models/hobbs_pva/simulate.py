"""Data sets with known truth are simulated from the viability model in whole animals.

The surveys and the hunt sample are simulated. The kills and the group sizes are those of the config's own data files.
"""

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
from ipm.models.hobbs_pva.likelihood import survey_distribution
from ipm.models.hobbs_pva.process.year import WHOLE_ANIMALS, uniform_noise
from ipm.models.hobbs_pva.results import PATH_DIMS, by_scenario
from ipm.models.hobbs_pva.sampling.prior import ScoredPrior
from ipm.parts.observations.families import Hypergeometric
from ipm.parts.remarks import Remarks
from ipm.results import Simulation

_CANDIDATES = 512


def simulate(config: HobbsConfig, rng: np.random.Generator) -> Simulation:
    """Return a data set from one population, with the parameters of simulate.truth and the rest from their priors.

    Each survey's SE is simulate.cv times the true abundance. An estimate below one whale is drawn again.
    """
    scenario = _scenario(config)
    design = _design(config)
    truth, _ = _true_population(_with_truth(config, scenario), design, scenario, rng)

    abundance = truth["N"][design.surveyed]
    se = config.simulate.cv * abundance
    surveys = survey_distribution(abundance, se, config.model.survey_df)
    estimate = np.zeros_like(abundance)
    while (estimate < 1).any():
        estimate = np.where(estimate < 1, np.round(surveys.draw(rng)), estimate)
    return _simulation(config, design, truth, estimate.astype(int), se.round(2), rng)


def simulate_prior(config: HobbsConfig, rng: np.random.Generator) -> Simulation:
    """Return a data set whose truth is drawn from the priors, as simulation-based calibration needs.

    A fit takes the SEs as given, so they must not give away the truth: they follow the prior's median abundance. If
    any estimate is below one whale, the whole population is drawn again.
    """
    scenario = _scenario(config)
    design = _design(config)
    while True:
        truth, typical = _true_population(config, design, scenario, rng)
        se = config.simulate.cv * typical[design.surveyed]
        estimate = survey_distribution(truth["N"][design.surveyed], se, config.model.survey_df).draw(rng)
        if (estimate >= 1).all():
            return _simulation(config, design, truth, estimate, se, rng)


def _scenario(config: HobbsConfig) -> str:
    """Return the name of the scenario to simulate: simulate.scenario, or else the first of those to be fitted."""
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
    """Return the data set of these surveys, with a sample of the true kills if the design has a hunt sample."""
    survey_years = design.years[design.surveyed]
    tables = {"surveys": pd.DataFrame({"year": survey_years, "estimate": estimate, "se": se})}
    if config.data.hunt is not None:
        least, most = design.kills.astype(int).T
        hunt_years = design.years[0] + np.arange(len(least))
        tables["hunt"] = pd.DataFrame({"year": hunt_years, "kill": least, "kill_max": most})
    if design.group_sizes.size:
        tables["group_sizes"] = pd.DataFrame({"size": design.group_sizes})

    killed = truth.pop("sampled_kill").astype(int)
    data_keys = {}
    if design.hunt_sample:
        sample_size = min(design.hunt_sample.size, killed.sum())
        immature, females, males = Hypergeometric(sample_size, killed).draw(rng).tolist()
        counts = {"immature": immature, "females": females, "males": males}
        data_keys["hunt_sample"] = design.hunt_sample.model_dump() | counts

    scenario = _scenario(config)
    labelled = by_scenario({scenario: truth}, list(truth), design.years, sampled=False)
    settings = {} if config.model.scenarios else {"model.scenarios": [scenario]}
    return Simulation(tables, labelled, data_keys, settings)


def _design(config: HobbsConfig) -> HobbsObservations:
    """Return the years, kills and group sizes to simulate with, and a placeholder in each year that has a survey."""
    first = config.simulate.first_survey
    last = config.simulate.last_survey
    years = span(config.model.first_year, last)
    if not years[0] <= first <= last:
        raise InputError(f"is {first}", "simulate.first_survey", f"Give a year from {years[0]} to {last}.")
    kills = load_kills(config, years, Remarks())
    check_hunt_sample(config.data.hunt_sample, years, kills)
    group_sizes = load_group_sizes(config, Remarks())
    placeholder = np.where(years >= first, 1.0, np.nan)
    return HobbsObservations(
        years, placeholder, placeholder, kills, config.data.hunt_sample, group_sizes, last
    )


def _with_truth(config: HobbsConfig, scenario: str) -> HobbsConfig:
    """Return the config with each parameter of simulate.truth fixed at its value."""
    drawn = config.setting(scenario).drawn
    fixed = {}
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
    """Simulate many populations. Return one that lasts to the end, and the yearly median abundance of all that do.

    Equation 13 has a factor that holds the mean environment near 0. It involves no data, so it is part of the prior,
    and the population is chosen with that factor as its weight.
    """
    prior = ScoredPrior.of(config, scenario, design.last_year).with_room(scenario)
    parameters = prior.sample(_CANDIDATES, rng)
    steps, constants = schedule(config, design, config.model.definitions[scenario])
    never = np.zeros(len(design.years), bool)
    unobserved = steps._replace(surveyed=never, ends_hunt_sample=never)
    seeds = rng.integers(2**64, size=len(design.years) + 1, dtype=np.uint64)
    spec = model.HobbsSpec(config.model.biology, config.model.survey_df)
    state, log_weights = jax.device_get(_histories(spec, constants, parameters, unobserved, seeds))

    lasts = state["N"][-1] > 0
    weight = np.exp(log_weights.sum(axis=0)) * lasts
    if not weight.any():
        problem = f"all {_CANDIDATES} populations simulated under scenario {scenario} died out"
        raise InputError(problem, "simulate", "Choose milder true values, or smaller kills.")
    chosen = rng.choice(_CANDIDATES, p=weight / weight.sum())
    kept = parameters | {name: state[name] for name in (*PATH_DIMS, "sampled_kill")}
    truth = {name: values[..., chosen] for name, values in kept.items()}
    typical = np.median(state["N"][:, weight > 0], axis=1)
    return truth, typical


@jit_small
def _histories(
    spec: model.HobbsSpec, constants: Constants, p: Arrays, steps: Step, seeds: Array
) -> tuple[Arrays, Array]:
    """Run `model.history` in whole animals. The first seed makes the starting state, and each other seed a year."""
    noise = jax.vmap(lambda seed: uniform_noise(seed, spec.biology, p))(seeds)
    return model.history(WHOLE_ANIMALS, spec, constants, p, steps, noise[0], noise[1:])
