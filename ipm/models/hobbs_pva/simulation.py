"""A data set with known truth, from the exact model."""

from typing import Any

import jax
import numpy as np
import pandas as pd

from ipm.config import Prior
from ipm.errors import InputError, suggest
from ipm.models.hobbs_pva.assembly import PATH_DIMS, coordinates
from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.data import Observations, check_hunt_sample, load_group_sizes, load_kills, span
from ipm.models.hobbs_pva.exact import simulate_past
from ipm.models.hobbs_pva.parameters import Setting
from ipm.models.hobbs_pva.prior_scores import ScoredPrior
from ipm.models.hobbs_pva.schedule import Spec, schedule
from ipm.models.results import Simulation, dataset

_CANDIDATES = 512


def simulate(config: HobbsConfig, rng: np.random.Generator) -> Simulation:
    scenario = config.simulate.scenario or next(iter(config.model.chosen))
    if scenario not in config.model.definitions:
        mend = suggest(scenario, config.model.definitions)
        raise InputError(f"'{scenario}' is not in model.definitions", "simulate.scenario", mend)
    design = _design(config)
    truth = _true_population(_with_truth(config, scenario), design, scenario, rng)
    tables = {"surveys": _surveys(config, design, truth["N"], rng)}
    if config.data.hunt is not None:
        least, most = design.kills.astype(int).T
        tables["hunt"] = pd.DataFrame(
            {"year": design.years[0] + np.arange(len(least)), "kill": least, "kill_max": most}
        )
    if design.group_sizes.size:
        tables["group_sizes"] = pd.DataFrame({"size": design.group_sizes})
    data, killed = {}, truth.pop("sampled_kill").astype(int)
    if sample := design.hunt_sample:
        counts = rng.multivariate_hypergeometric(killed, min(sample.size, killed.sum())).tolist()
        data["hunt_sample"] = sample.model_dump() | dict(
            zip(("immature", "females", "males"), counts, strict=True)
        )
    labelled = dataset(
        {name: value[None] for name, value in truth.items()},
        {name: ("scenario", *PATH_DIMS.get(name, ())) for name in truth},
        coordinates(config, design.years, [scenario]),
        sampled=False,
    )
    settings = {} if config.model.scenarios else {"model.scenarios": [scenario]}
    return Simulation(tables, labelled, data, settings)


def _design(config: HobbsConfig) -> Observations:
    """The years, kills and groups, with placeholders where the surveys will be."""
    first, last = config.simulate.first_survey, config.simulate.last_survey
    years = span(config.model.first_year, last)
    if not years[0] <= first <= last:
        raise InputError(f"is {first}", "simulate.first_survey", f"Give a year from {years[0]} to {last}.")
    kills, _ = load_kills(config, years)
    check_hunt_sample(config.data.hunt_sample, years, kills)
    placeholder = np.where(years >= first, 1.0, np.nan)
    return Observations(
        years, placeholder, placeholder, kills, config.data.hunt_sample, load_group_sizes(config)[0], last
    )


def _with_truth(config: HobbsConfig, scenario: str) -> HobbsConfig:
    drawn, fixed = Setting.of(config, scenario).drawn(), {}
    for name, value in config.simulate.truth.items():
        where = f"simulate.truth.{name}"
        if name not in drawn:
            raise InputError(f"is not a parameter of scenario {scenario}", where, suggest(name, drawn))
        rules: Any = type(config.priors).model_fields[name].json_schema_extra
        low, high = rules["within"]
        if value < low or (high is not None and value > high):
            raise InputError(
                f"cannot be {value:g}", where, f"Give a value from {low} to {high or 'any size'}."
            )
        fixed[name] = Prior(dist="fixed", value=value)
    return config.model_copy(update={"priors": config.priors.model_copy(update=fixed)})


def _true_population(
    config: HobbsConfig, design: Observations, scenario: str, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """One history that lasts to the end, chosen with the weight that a fit gives its mean environment."""
    prior = ScoredPrior.of(config, scenario, design.last_year)
    prior.require_room(scenario)
    parameters = prior.sample(_CANDIDATES, rng)
    steps, constants = schedule(config, design, config.model.definitions[scenario])
    never = np.zeros(len(design.years), bool)
    seeds = rng.integers(2**64, size=len(never) + 1, dtype=np.uint64)
    spec, steps = (
        Spec(config.model.biology, config.model.survey_df),
        steps._replace(surveyed=never, ends_hunt_sample=never),
    )
    state, log_weight = jax.device_get(simulate_past(spec, constants, parameters, steps, seeds))
    weight = np.exp(log_weight) * (state["N"][-1] > 0)
    if not weight.any():
        problem = f"all {_CANDIDATES} populations simulated under scenario {scenario} died out"
        raise InputError(problem, "simulate", "Choose milder true values, or smaller kills.")
    chosen = rng.choice(_CANDIDATES, p=weight / weight.sum())
    kept = parameters | {name: state[name] for name in (*PATH_DIMS, "sampled_kill")}
    return {name: values[..., chosen] for name, values in kept.items()}


def _surveys(
    config: HobbsConfig, design: Observations, abundance: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Student t errors with the true SE. An estimate below one whale is drawn again."""
    true = abundance[design.surveyed]
    se, estimate = config.simulate.cv * true, np.zeros_like(true)
    while (low := estimate < 1).any():
        estimate[low] = np.round(true + se * rng.standard_t(config.model.survey_df, len(true)))[low]
    return pd.DataFrame(
        {"year": design.years[design.surveyed], "estimate": estimate.astype(int), "se": se.round(2)}
    )
