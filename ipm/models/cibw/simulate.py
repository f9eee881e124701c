"""Data simulated from the exact whole-animal model, equations 1–14."""

import numpy as np
import pandas as pd

from ipm.arrays import Array, Arrays
from ipm.errors import InputError
from ipm.models.cibw import likelihood, process
from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.results import DIMS, derived
from ipm.models.results import Simulation, dataset
from ipm.models.shared.prior_draws import draw_prior
from ipm.models.shared.recapture import SURVEYED_EVERY_YEAR, histories_table, simulate_histories

_LARGEST_HUNT = 1e9


def simulate(config: CibwConfig, rng: np.random.Generator) -> Simulation:
    structure, design, priors = config.model, config.simulate, config.priors
    survey_years = np.unique(design.survey_years)
    photo_years = design.photo_first_year + np.arange(design.photo_years)
    last = max([*survey_years, *photo_years, structure.last_year or 0])
    years = np.arange(first := structure.first_year, last + 1)
    if len(years) <= structure.trend_years or (survey_years < first).any() or design.photo_years == 1:
        mend = "Put the surveys well after model.first_year, and give photo_years as 0, or 2 or more."
        raise InputError("the design's years do not fit the model", "simulate", mend)

    truth: Arrays = {name: np.array(getattr(design, name)) for name in process.SYMBOLS if name != "f0"}
    for name, value in truth.items():
        prior = getattr(priors, name)
        if not prior.is_fixed and not prior.limits[0] <= value <= prior.limits[1]:
            mend = "Set a value for this stock. To study a wrong prior, put that prior under study.fits."
            raise InputError(f"is {value:g}, outside its prior, {prior}", f"simulate.{name}", mend)
    truth["f0"] = process.equilibrium_fecundity(structure, truth)
    truth["hunt"] = np.zeros(len(years))
    in_curve = np.isin(years, structure.curve_years)
    if structure.hunt_curve:
        truth |= {name: np.array(getattr(design, name)) for name in ("hunt_intercept", "hunt_slope")}
        rate = likelihood.hunt_rate(truth["hunt_intercept"], truth["hunt_slope"], in_curve.sum())
        truth["hunt"][in_curve] = rng.poisson(np.minimum(rate, _LARGEST_HUNT))

    def binomial(noise: Array, n: Array, p: Array) -> Array:
        return rng.binomial(n.astype(int), p).astype(float)

    rates = process.Rates.named(truth)
    start = np.round(process.initial_state(rates, process.survival_by_age(structure, rates)))
    states = process.trajectory(structure, rates, truth["hunt"], binomial, first=start)
    if (truth["hunt"] > states[:, -1]).any():
        mend = "Lower simulate.hunt_slope, or raise simulate.K."
        raise InputError("the simulated hunt took every adult", "simulate", mend)
    truth |= derived(structure, truth, states)

    tables, reported_years = {}, years[in_curve & np.isin(years, design.reported_years)]
    if len(survey_years):
        truth["p_obs"] = draw_prior(priors.p_obs, rng, len(survey_years))
        counted = rng.binomial(truth["N"][survey_years - years[0]].astype(int), truth["p_obs"])
        estimate = np.maximum(rng.normal(counted, design.survey_se), 0).round(1)
        tables["surveys"] = pd.DataFrame({"year": survey_years, "estimate": estimate, "se": design.survey_se})
    if len(reported_years):
        truth["p_doc"] = draw_prior(priors.p_doc, rng, len(reported_years))
        reported = rng.binomial(truth["hunt"][reported_years - years[0]].astype(int), truth["p_doc"])
        tables["hunt"] = pd.DataFrame({"year": reported_years, "reported": reported, "complete": False})
    data = {}
    if len(photo_years):
        truth["p_cap"] = draw_prior(priors.p_cap, rng, len(photo_years) - 1)
        # As in any catalogue, most animals are found early.
        finding = 0.7 ** np.arange(len(photo_years))
        marked = rng.multinomial(design.photo_animals, finding / finding.sum())
        seen = simulate_histories(marked, np.full(len(photo_years) - 1, design.S2), truth["p_cap"], rng)
        tables["histories"] = histories_table(seen, photo_years)
        data = SURVEYED_EVERY_YEAR
    coords = {
        "year": years,
        "survey_year": survey_years,
        "documented_year": reported_years,
        "resighting_year": photo_years[1:],
    }
    return Simulation(tables, dataset(truth, DIMS, coords, sampled=False), data)
