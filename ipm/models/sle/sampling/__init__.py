"""What NUTS is given: the density, the data as arrays, and a place to start."""

import math

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.problems import DensityProblem, Problem
from ipm.models.sle.config import SleConfig
from ipm.models.sle.config.design import SleTruth
from ipm.models.sle.config.priors import RECENT_EFFECTS
from ipm.models.sle.data.sources import SURVEYS, SleObservations
from ipm.models.sle.process.equilibrium import balanced
from ipm.models.sle.process.history import History, pressures
from ipm.models.sle.process.year import LEAST_LOG_HAZARD, Conditions, Herd, biology
from ipm.models.sle.results import derive
from ipm.models.sle.sampling import density
from ipm.models.sle.sampling.density import SleInputs, SleSpec
from ipm.priors.draws import quantile

_CALM = {"sigma_A": 0.4, "sigma_D": 0.4, "sigma_Z": 0.3, "theta": 0.7}
_TRIED = np.linspace(-4, 4, 321)[:, None]
_MARGIN = 1.5
# Chains may start far apart in these. A small change in the others can wipe the population out.
_HARMLESS = (*RECENT_EFFECTS, *_CALM, "delta", "omega", "psi_1", "psi_2", "nu")


def problems(config: SleConfig, data: SleObservations) -> dict[str, Problem]:
    model, priors, covariates = config.model, config.priors.by_name(), data.covariates(config)
    catches = np.zeros(model.hunting_years)
    if harvest := data.sources.get("harvest"):
        catches[harvest.years - model.first_year - 1] = harvest.values + 0.5
    inputs = SleInputs(covariates.values, covariates.usual, catches, data.sources)
    unrecorded = int(np.flatnonzero(np.append(catches, 1))[0])
    unbounded = tuple(
        name for name in ("gamma_0", "alpha", "phi", "N_initial") if priors[name].limits == (0, math.inf)
    )
    spec = SleSpec(model, config.priors, unrecorded, model.ties_rises(config.priors), unbounded)
    problem = DensityProblem(
        density.posterior,
        spec,
        inputs,
        generate,
        start=_start(spec, inputs),
        spread=0.1,
        spreads={f"{name} score": 1.0 for name in _HARMLESS} | {"N_initial score": 0.05},
        metric_rank=48,
        bulk_pace=0.55,
        long_program=True,
        discard=(*(f"{name} score" for name in (*priors, *RECENT_EFFECTS, "epsilon_H")), *History._fields),
        admits=density.admits,
        labels={name: [f"{name} of {year}" for year in series.years] for name, series in data.sources.items()}
        | {f"priors.{name}": [f"the prior of {name}"] for name in priors},
    )
    return {"": problem}


def generate(spec: SleSpec, inputs: SleInputs, sites: Arrays, key: Array) -> Arrays:
    history = History(Herd(*sites["herds"]), Conditions(*sites["conditions"]))
    return derive(spec.model, sites, history, inputs.climate, inputs.sources)


@np.errstate(all="ignore")
def _start(spec: SleSpec, inputs: SleInputs) -> dict[str, Numeric]:
    """Usual values where the priors allow them, and a history that arrives a little above the surveys.

    Too few animals at the start are wiped out by the recorded catches, and from there no gradient leads back.
    """
    model, priors, catches, free = spec.model, spec.priors.by_name(), inputs.catches, spec.scale[0]
    p: Arrays = dict.fromkeys(RECENT_EFFECTS, np.zeros(len(inputs.covariates)))
    for name, usual in (
        SleTruth().model_dump(exclude_none=True) | _CALM | {"alpha": 0.18, "beta": 0.0}
    ).items():
        low, middle, high = quantile(priors[name], np.array([0.005, 0.5, 0.995]))
        p[name] = np.asarray(usual if low < usual < high else middle)
    if priors["gamma_0"].is_fixed:
        p["gamma_0"] = quantile(priors["gamma_0"], 0.5)
    p = balanced(model, p)
    life = biology(model.ages, p)
    crowding, herd, _ = density.at_capacity(life)

    # The trials run from a small population that is hunted hard to a large one that is hunted lightly.
    chances = (1 + np.tanh(_TRIED)) / 2
    values = quantile(priors[free], chances if free == "N_initial" else 1 - chances)
    sizes = values if free == "N_initial" else 1000 * crowding / values
    scores = np.where(catches > 0, 0.0, (1 - _TRIED) / 2)
    harvest = np.where(catches > 0, 1.0, np.exp(LEAST_LOG_HAZARD + p["gamma_H"] + p["sigma_H"] * scores))
    years = pressures(model, p | {"phi": 1000 * crowding}, inputs.covariates, harvest)
    abundance = density.run_by_catches(life, herd.times(np.ones_like(sizes)), years, catches, sizes, 0)[
        0
    ].herds.total.T
    misfit = (np.log(np.maximum(catches / abundance[:, : len(catches)], 1)) ** 2).sum(axis=1)
    for survey in (inputs.sources[name] for name in SURVEYS if name in inputs.sources):
        gaps = np.log(_MARGIN * survey.values / abundance[:, survey.years - model.first_year])
        misfit += (survey.used * gaps**2).sum(axis=1)
    best = np.argmin(np.nan_to_num(misfit, nan=np.inf) + _TRIED[:, 0] ** 2 / 100)

    p[free] = abundance[best, spec.unrecorded] if spec.anchored else values[best, 0]
    names = [name for name in (*density.scored(spec, inputs), free) if not priors[name].is_fixed]
    start = {
        f"{name} score": density.coordinate_of(name, spec, p).score(p[name], priors[name]) for name in names
    }
    steering = p["sigma_H"] / 2 * (np.arange(len(catches)) < spec.unrecorded)
    return start | {"beta": p["beta"], "epsilon_H score": scores[best] - steering}
