"""Data sets with known truth are simulated for the Cook Inlet model, in two ways.

`simulate` follows the paper's equations 1–14 in whole animals, so a fit to its data also tests the normal form that the
sampler uses. `simulate_prior` follows that normal form exactly, as simulation-based calibration needs.
"""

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
from ipm.parts.observations.families import Binomial, Normal, Poisson
from ipm.priors.draws import draw_prior
from ipm.results import Simulation, dataset

Truth = dict[str, np.ndarray]
"""True values, under the names of the posterior's variables."""

_LARGEST_HUNT = 1e9
_ATTEMPTS = 200


def simulate(config: CibwConfig, rng: np.random.Generator) -> Simulation:
    """Return a data set from one population of whole animals, with the rates that the section `simulate` gives."""
    structure = config.model
    design = config.simulate
    years = _years(config)
    truth = _designed_rates(config)
    truth["hunt"] = np.zeros(len(years["year"]))
    if structure.hunt_curve:
        truth["hunt_intercept"] = np.array(design.hunt_intercept)
        truth["hunt_slope"] = np.array(design.hunt_slope)
        truth["hunt"] += rng.poisson(_expected_hunt(config, truth, years["year"]))

    def exact_binomial(noise: Array, n: Array, p: Array) -> Array:
        return rng.binomial(n.astype(int), p).astype(float)

    rates = process.VitalRates.named(truth)
    first = np.round(process.initial_state(rates, process.survival_by_age(structure, rates)))
    states = np.asarray(process.trajectory(structure, rates, truth["hunt"], exact_binomial, first=first))
    if (truth["hunt"] > states[:, -1]).any():
        mend = "Lower simulate.hunt_slope, or raise simulate.K."
        raise InputError("the simulated hunt took every adult", "simulate", mend)
    truth |= derived(structure, truth, states)

    # A survey sees a share of the animals (equation 9), and counts those with error (equation 8).
    surveyed = years["survey_year"] - structure.first_year
    truth["p_obs"] = draw_prior(config.priors.p_obs, rng, len(surveyed))
    seen = Binomial(truth["N"][surveyed], truth["p_obs"]).draw(rng)
    true_se = design.survey_se * design.survey_error_scale
    estimate = np.maximum(Normal(seen, variance=true_se**2).draw(rng), 0).round(1)

    # A share of the kills is reported (equation 14).
    documented = years["documented_year"] - structure.first_year
    truth["p_doc"] = draw_prior(config.priors.p_doc, rng, len(documented))
    reported = Binomial(truth["hunt"][documented], truth["p_doc"]).draw(rng)
    return _simulation(config, years, truth, estimate, reported, rng)


def simulate_prior(config: CibwConfig, rng: np.random.Generator) -> Simulation:
    """Return a data set whose truth is drawn from the priors. It is redrawn until no survey is below its SE."""
    structure = config.model
    years = _years(config)
    se = np.array(config.simulate.survey_se)
    surveyed = years["survey_year"] - structure.first_year
    documented = years["documented_year"] - structure.first_year
    for _ in range(_ATTEMPTS):
        truth = prior_values(config, rng.random(len(SINGLE_VALUED)))
        truth["p_obs"] = draw_prior(config.priors.p_obs, rng, len(surveyed))
        truth["p_doc"] = draw_prior(config.priors.p_doc, rng, len(documented))

        expected_hunt = _expected_hunt(config, truth, years["year"])
        reported = Poisson(expected_hunt[documented] * truth["p_doc"]).draw(rng)
        expected_unreported = expected_hunt.copy()
        expected_unreported[documented] *= 1 - truth["p_doc"]
        hunt_noise = rng.standard_normal(len(expected_hunt))
        truth["hunt"] = np.asarray(likelihood.unreported(expected_unreported, hunt_noise))
        truth["hunt"][documented] += reported

        noise = rng.standard_normal((len(expected_hunt) - 1, structure.adult_age + 2))
        rates = process.VitalRates.named(truth)
        states = process.trajectory(structure, rates, truth["hunt"], normal_binomial, noise)
        truth |= derived(structure, truth, np.asarray(states))

        estimate = likelihood.survey_distribution(truth["N"][surveyed], truth["p_obs"], se).draw(rng)
        if np.isfinite(truth["N"]).all() and (estimate >= se).all():
            return _simulation(config, years, truth, estimate, reported, rng)
    raise InputError("almost no population from these priors lasts", "priors", "Narrow those of the hunt.")


def _designed_rates(config: CibwConfig) -> Truth:
    """Return the vital rates and K of the section `simulate`, and the f0 that follows. Refuse one outside its prior."""
    truth = {name: np.array(getattr(config.simulate, name)) for name in process.SYMBOLS if name != "f0"}
    for name, value in truth.items():
        prior = getattr(config.priors, name)
        if not prior.is_fixed and not prior.limits[0] <= value <= prior.limits[1]:
            mend = "Set a value for this stock. To study a wrong prior, put that prior under study.fits."
            raise InputError(f"is {value:g}, outside its prior, {prior}", f"simulate.{name}", mend)
    truth["f0"] = np.asarray(process.equilibrium_fecundity(config.model, truth))
    return truth


def _years(config: CibwConfig) -> dict[str, np.ndarray]:
    """Return the years of the model and of each source of data, by the name of their dimension."""
    structure = config.model
    design = config.simulate
    surveyed = np.unique(design.survey_years).astype(int)
    photographed = design.photo_first_year + np.arange(design.photo_years)
    last_year = max([*surveyed, *photographed, structure.last_year or 0])
    years = np.arange(structure.first_year, last_year + 1)
    if (
        len(years) <= structure.trend_years
        or (surveyed < structure.first_year).any()
        or design.photo_years == 1
    ):
        mend = "Put the surveys well after model.first_year, and give photo_years as 0, or 2 or more."
        raise InputError("the design's years do not fit the model", "simulate", mend)
    documented = years[np.isin(years, structure.curve_years) & np.isin(years, design.reported_years)]
    return {"year": years, "survey_year": surveyed, "documented_year": documented, "photo_year": photographed}


def _expected_hunt(config: CibwConfig, truth: Truth, years: np.ndarray) -> np.ndarray:
    """Return the mean of each year's Poisson hunt (equation 13). It is 0 outside the years of the hunt curve."""
    in_curve = np.isin(years, config.model.curve_years)
    expected = np.zeros(len(years))
    expected[in_curve] = process.hunt_rate(truth["hunt_intercept"], truth["hunt_slope"], in_curve.sum())
    return np.minimum(expected, _LARGEST_HUNT)


def _simulation(
    config: CibwConfig,
    years: dict[str, np.ndarray],
    truth: Truth,
    estimate: np.ndarray,
    reported: np.ndarray,
    rng: np.random.Generator,
) -> Simulation:
    """Return the data set that has these surveys and reports, with capture histories if the design has any."""
    se = config.simulate.survey_se
    tables = {
        "surveys": pd.DataFrame({"year": years["survey_year"], "estimate": estimate, "se": se}),
        "hunt": pd.DataFrame({"year": years["documented_year"], "reported": reported, "complete": False}),
    }
    photographed = years["photo_year"]
    if len(photographed):
        truth["p_cap"] = draw_prior(config.priors.p_cap, rng, len(photographed) - 1)
        tables["histories"] = _histories(config, truth, photographed, rng)

    known = {name: value for name, value in truth.items() if np.size(value)}
    return Simulation(
        {key: table for key, table in tables.items() if len(table)},
        dataset(known, DIMS, years | {"resighting_year": photographed[1:]}, sampled=False),
        SURVEYED_EVERY_YEAR if len(photographed) else {},
    )


def _histories(config: CibwConfig, truth: Truth, years: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Return a table of capture histories over these years (equations 11–12).

    The design may break the model's assumptions on purpose, with transients, which are never seen again, or with
    animals that differ in how easily they are seen.
    """
    design = config.simulate
    # As in any catalogue, most animals are found early.
    finding = 0.7 ** np.arange(len(years))
    newly_marked = rng.multinomial(design.photo_animals, finding / finding.sum())

    detection = truth["p_cap"]
    survival = np.full(len(detection), truth["S2"])
    by_animal = (design.photo_animals, 1)
    if design.transients:
        is_resident = rng.random(by_animal) >= design.transients
        survival = survival * is_resident
    if design.capture_sd:
        odds_ratio = rng.lognormal(0, design.capture_sd, by_animal)
        detection = detection * odds_ratio / (1 - detection + detection * odds_ratio)
    return histories_table(simulate_histories(newly_marked, survival, detection, rng), years)
