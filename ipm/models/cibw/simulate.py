"""Data with known truth: from the whole-animal model (equations 1–14), or from the priors and the normal form."""

import numpy as np
import pandas as pd

from ipm.arrays import Array
from ipm.compute.normal_form import normal_binomial
from ipm.errors import InputError
from ipm.models.cibw import likelihood, process
from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.data.reach import SINGLE_VALUED, prior_values
from ipm.models.cibw.results import DIMS, derived
from ipm.parts.histories import SURVEYED_EVERY_YEAR, histories_table, simulate_histories
from ipm.priors.draws import draw_prior
from ipm.results import Simulation, dataset

Truth = dict[str, np.ndarray]

_LARGEST_HUNT, _ATTEMPTS = 1e9, 200


def simulate(config: CibwConfig, rng: np.random.Generator) -> Simulation:
    structure, design, priors = config.model, config.simulate, config.priors
    years, truth = (
        _years(config),
        {name: np.array(getattr(design, name)) for name in process.SYMBOLS if name != "f0"},
    )
    for name, value in truth.items():
        prior = getattr(priors, name)
        if not prior.is_fixed and not prior.limits[0] <= value <= prior.limits[1]:
            mend = "Set a value for this stock. To study a wrong prior, put that prior under study.fits."
            raise InputError(f"is {value:g}, outside its prior, {prior}", f"simulate.{name}", mend)
    truth |= {
        "f0": np.asarray(process.equilibrium_fecundity(structure, truth)),
        "hunt": np.zeros(len(years["year"])),
    }
    if structure.hunt_curve:
        truth |= {name: np.array(getattr(design, name)) for name in ("hunt_intercept", "hunt_slope")}
        truth["hunt"] += rng.poisson(_expected_hunt(config, truth, years["year"]))

    def binomial(noise: Array, n: Array, p: Array) -> Array:
        return rng.binomial(n.astype(int), p).astype(float)

    rates = process.VitalRates.named(truth)
    first = np.round(process.initial_state(rates, process.survival_by_age(structure, rates)))
    states = np.asarray(process.trajectory(structure, rates, truth["hunt"], binomial, first=first))
    if (truth["hunt"] > states[:, -1]).any():
        mend = "Lower simulate.hunt_slope, or raise simulate.K."
        raise InputError("the simulated hunt took every adult", "simulate", mend)
    truth |= derived(structure, truth, states)

    surveyed, documented = (years[dim] - structure.first_year for dim in ("survey_year", "documented_year"))
    truth["p_obs"] = draw_prior(priors.p_obs, rng, len(surveyed))
    counted = rng.binomial(truth["N"][surveyed].astype(int), truth["p_obs"])
    estimate = np.maximum(rng.normal(counted, design.survey_se * design.survey_error_scale), 0).round(1)
    truth["p_doc"] = draw_prior(priors.p_doc, rng, len(documented))
    reported = rng.binomial(truth["hunt"][documented].astype(int), truth["p_doc"])
    return _with_histories(config, years, truth, estimate, reported, rng)


def simulate_prior(config: CibwConfig, rng: np.random.Generator) -> Simulation:
    """Draws are rejected until every survey is at least its SE."""
    structure, priors, years, se = (
        config.model,
        config.priors,
        _years(config),
        np.array(config.simulate.survey_se),
    )
    surveyed, documented = (years[dim] - structure.first_year for dim in ("survey_year", "documented_year"))
    for _ in range(_ATTEMPTS):
        truth = prior_values(config, rng.random(len(SINGLE_VALUED)))
        truth["p_obs"] = draw_prior(priors.p_obs, rng, len(surveyed))
        truth["p_doc"] = draw_prior(priors.p_doc, rng, len(documented))
        rate = _expected_hunt(config, truth, years["year"])
        reported = rng.poisson(rate[documented] * truth["p_doc"])
        rate[documented] *= 1 - truth["p_doc"]
        truth["hunt"] = np.asarray(likelihood.unreported(rate, rng.standard_normal(len(rate))))
        truth["hunt"][documented] += reported
        noise = rng.standard_normal((len(rate) - 1, structure.adult_age + 2))
        states = process.trajectory(
            structure, process.VitalRates.named(truth), truth["hunt"], normal_binomial, noise
        )
        truth |= derived(structure, truth, np.asarray(states))
        mean, variance = likelihood.survey_moments(truth["N"][surveyed], truth["p_obs"], se)
        estimate = np.asarray(mean + np.sqrt(variance) * rng.standard_normal(len(surveyed)))
        if np.isfinite(truth["N"]).all() and (estimate >= se).all():
            return _with_histories(config, years, truth, estimate, reported, rng)
    raise InputError("almost no population from these priors lasts", "priors", "Narrow those of the hunt.")


def _years(config: CibwConfig) -> dict[str, np.ndarray]:
    """Of the model and of each source, by dimension."""
    structure, design, first = config.model, config.simulate, config.model.first_year
    surveyed = np.unique(design.survey_years).astype(int)
    photographed = design.photo_first_year + np.arange(design.photo_years)
    years = np.arange(first, max([*surveyed, *photographed, structure.last_year or 0]) + 1)
    if len(years) <= structure.trend_years or (surveyed < first).any() or design.photo_years == 1:
        mend = "Put the surveys well after model.first_year, and give photo_years as 0, or 2 or more."
        raise InputError("the design's years do not fit the model", "simulate", mend)
    documented = years[np.isin(years, structure.curve_years) & np.isin(years, design.reported_years)]
    return {"year": years, "survey_year": surveyed, "documented_year": documented, "photo_year": photographed}


def _expected_hunt(config: CibwConfig, truth: Truth, years: np.ndarray) -> np.ndarray:
    rate, in_curve = np.zeros(len(years)), np.isin(years, config.model.curve_years)
    rate[in_curve] = process.hunt_rate(truth["hunt_intercept"], truth["hunt_slope"], in_curve.sum())
    return np.minimum(rate, _LARGEST_HUNT)


def _with_histories(
    config: CibwConfig,
    years: dict[str, np.ndarray],
    truth: Truth,
    estimate: np.ndarray,
    reported: np.ndarray,
    rng: np.random.Generator,
) -> Simulation:
    design, photographed = config.simulate, years["photo_year"]
    tables = {
        "surveys": pd.DataFrame({"year": years["survey_year"], "estimate": estimate, "se": design.survey_se}),
        "hunt": pd.DataFrame({"year": years["documented_year"], "reported": reported, "complete": False}),
    }
    if len(photographed):
        truth["p_cap"] = detection = draw_prior(config.priors.p_cap, rng, len(photographed) - 1)
        # As in any catalogue, most animals are found early.
        finding = 0.7 ** np.arange(len(photographed))
        marked = rng.multinomial(design.photo_animals, finding / finding.sum())
        survival, by_animal = np.full(len(detection), truth["S2"]), (design.photo_animals, 1)
        if design.transients:
            survival = survival * (rng.random(by_animal) >= design.transients)
        if design.capture_sd:
            keenness = rng.lognormal(0, design.capture_sd, by_animal)
            detection = detection * keenness / (1 - detection + detection * keenness)
        tables["histories"] = histories_table(
            simulate_histories(marked, survival, detection, rng), photographed
        )
    known = {name: value for name, value in truth.items() if np.size(value)}
    return Simulation(
        {key: table for key, table in tables.items() if len(table)},
        dataset(known, DIMS, years | {"resighting_year": photographed[1:]}, sampled=False),
        SURVEYED_EVERY_YEAR if len(photographed) else {},
    )
