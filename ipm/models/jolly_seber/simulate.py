"""A population and its sightings with known truth, animal by animal (Linden 2025, section 2.4)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ipm.data import LAST_YEAR, check_histories_size, check_limit
from ipm.errors import InputError
from ipm.models.jolly_seber.config import DEFAULT_REGIME_YEAR, JollySeberConfig
from ipm.models.jolly_seber.process import calf_survival_by_year
from ipm.priors.draws import draw_prior
from ipm.results import Simulation, dataset

_SPARE = 2  # in calibration, M is this many times the animals that the design would have
_MOST_TRIES = 1000


class Animals(NamedTuple):
    """By animal, or (animal, year)."""

    entry: np.ndarray
    female: np.ndarray
    final: np.ndarray  # the last year alive
    seen: np.ndarray
    aged: np.ndarray
    sexed: np.ndarray
    found: np.ndarray  # dead


def simulate(config: JollySeberConfig, rng: np.random.Generator) -> Simulation:
    design = config.simulate
    model = config.model
    year = np.arange(config.simulate.years)
    births = rng.poisson(design.births, design.years) * (year > 0)
    entries = np.where(year > 0, rng.binomial(births, 1 - design.calf_mortality), design.initial)
    check_histories_size(int(entries.sum() + design.transients * design.years), design.years, "simulate")
    entry = np.repeat(year, entries)
    female = rng.random(len(entry)) < 0.5
    adult = (entry == 0)[:, None] | (year - entry[:, None] >= model.survival.adult_age)
    survival = logit(design.survival) + design.survival_year_sd * rng.standard_normal(design.years)
    final = _lifespans(rng, entry, survival + design.survival_female * (female[:, None] & adult))
    detection = logit(design.detection) + design.detection_year_sd * rng.standard_normal(design.years)
    detection = detection + design.detection_individual_sd * rng.standard_normal((len(entry), 1))
    seen = _sightings(rng, entry, final, detection, hide_calves=not model.calves_identified)
    shares = np.c_[[design.known_age, design.known_sex, design.known_deaths]]
    aged, sexed, found = rng.random((3, len(entry))) < shares
    if design.aged == "seen_as_calves":
        aged &= (entry > 0) & seen[np.arange(len(entry)), entry]
    seen[:, -1] &= seen[:, :-1].any(axis=1) | aged | design.identify_newcomers
    animals = Animals(entry, female, final, seen, aged, sexed, found & (final < year[-1]))

    effects = ("survival_female", "survival_year_sd", "detection_year_sd", "detection_individual_sd")
    truth = {
        "survival_intercept": logit(design.survival),
        "detection_intercept": logit(design.detection),
        "calf_survival": 1 - design.calf_mortality,
    } | {name: getattr(design, name) for name in effects}
    truth |= {"calf_mortality": design.calf_mortality} if model.calf_mortality == "constant" else {}
    truth |= {"recovery": design.known_deaths} if design.known_deaths else {}
    visits = np.repeat(year, rng.poisson(design.transients, design.years))
    return _recorded(config, animals, births, truth, visits)


def simulate_prior(config: JollySeberConfig, rng: np.random.Generator) -> Simulation:
    """Each of M animals enters, lives and is seen as model.py says. That model takes ages as given, and has no
    process for them, so all animals survive as adults, and ages are known only where survival ignores them."""
    design = config.simulate
    model = config.model
    year = np.arange(config.simulate.years)
    births = rng.poisson(design.births, design.years) * (year > 0)
    size = _SPARE * int(design.initial + design.births * design.years)
    check_histories_size(size, design.years, "simulate")
    for _ in range(_MOST_TRIES):  # the prior leaves out entries of more than the M animals
        b = {name: float(draw_prior(prior, rng)) for name, prior in config.priors.by_name().items()}
        odds = np.exp(
            b["calf_survival_year_sd"] * rng.standard_normal(design.years) * (model.calf_mortality == "year")
        )
        share = np.append(
            b["entry"], (births * calf_survival_by_year(np.array(b["calf_survival"]), odds))[1:] / size
        )
        if model.entry == "free":
            gamma = draw_prior(config.priors.entry, rng, design.years)
            share = gamma * np.cumprod(np.append(1, 1 - gamma[:-1]))
        if share.sum() < 1:
            break
    else:
        raise InputError("leaves no room for the births", "priors.entry", "Lower it.")
    entry = np.repeat(year, rng.multinomial(size, np.append(share, 0))[:-1])
    female = rng.random(len(entry)) < b["proportion_female"]

    def year_effects(rate: str, reference: int) -> np.ndarray:
        kind = getattr(model, rate).year
        if kind == "fixed":
            return draw_prior(getattr(config.priors, f"{rate}_year"), rng, design.years) * (year >= reference)
        effects = b[f"{rate}_year_sd"] * rng.standard_normal(design.years) * (kind == "random")
        if model.random_years == "noaa":
            effects[-1] = -effects[:-1].sum()
        return effects - effects.mean() * (model.random_years == "symmetric")

    regime = DEFAULT_REGIME_YEAR if model.survival.regime is True else model.survival.regime
    later = (design.first_year + year >= regime) & (design.first_year < regime)
    by_sex = female[:, None] * (design.known_sex > 0)
    survival = (
        b["survival_intercept"] + b["survival_regime"] * later + np.roll(year_effects("survival", 2), -1)
    )
    final = _lifespans(rng, entry, survival + b["survival_female"] * model.survival.female * by_sex)
    individual = b["detection_individual_sd"] * model.detection.individual * rng.standard_normal(by_sex.shape)
    detection = (
        b["detection_intercept"] + b["detection_female"] * model.detection.female * by_sex + individual
    )
    hide_calves = model.entry == "births" and not model.calves_identified
    known_age = 0 if model.survival.age or model.survival.female else design.known_age
    estimates_ageing = known_age > 0 and model.ageing == "estimated"
    calf = (entry > 0) & ((entry < year[-1]) | model.calves_identified)
    detection = detection + year_effects("detection", 1)
    if estimates_ageing and model.detection.calf:
        detection += b["detection_calf"] * (calf[:, None] & (entry[:, None] == year))
    seen = _sightings(rng, entry, final, detection, hide_calves=hide_calves)
    chance_of_age = np.full(len(entry), known_age)
    if estimates_ageing:
        as_calf = np.where(seen[np.arange(len(entry)), entry], b["aged_if_seen"], b["aged_if_unseen"])
        chance_of_age = np.where(entry == 0, b["known_at_start"], as_calf * calf)
    aged = rng.random(len(entry)) < chance_of_age
    sexed = rng.random(len(entry)) < design.known_sex
    found = rng.random(len(entry)) < np.where(final < year[-1], b["recovery"], b["last_year_recovery"])
    animals = Animals(entry, female, final, seen, aged, sexed, found & (design.known_deaths > 0))

    by_year = {"survival_year", "detection_year"} | ({"entry"} if model.entry == "free" else set())
    simulation = _recorded(config, animals, births, {n: b[n] for n in b if n not in by_year}, year[:0])
    simulation.settings["model.augmentation"] = size - len(simulation.tables["histories"])
    return simulation


def _lifespans(rng: np.random.Generator, entry: np.ndarray, logit_survival: np.ndarray) -> np.ndarray:
    """Each animal's last year alive in the study."""
    year = np.arange(logit_survival.shape[1])
    dies = (year >= entry[:, None]) & (rng.random(logit_survival.shape) >= expit(logit_survival))
    return (dies | (year == year[-1])).argmax(axis=1)


def _sightings(
    rng: np.random.Generator,
    entry: np.ndarray,
    final: np.ndarray,
    logit_detection: np.ndarray,
    *,
    hide_calves: bool,
) -> np.ndarray:
    year = np.arange(logit_detection.shape[1])
    alive = (entry[:, None] <= year) & (year <= final[:, None])
    visible = alive & ~(hide_calves & (entry == year[-1]))[:, None]
    return visible & (rng.random(alive.shape) < expit(logit_detection))


def _recorded(
    config: JollySeberConfig,
    animals: Animals,
    births: np.ndarray,
    truth: dict[str, float],
    visits: np.ndarray,
) -> Simulation:
    """The files, and the truth. `visits` are the years in which transients are seen: they are not in the truth."""
    entry, female, final, seen, aged, sexed, found = animals
    year = np.arange(config.simulate.years)
    years = config.simulate.first_year + year
    check_limit(int(years[-1]), LAST_YEAR, "as the last year", "simulate.first_year", "Start earlier.")
    seen = np.vstack([seen, visits[:, None] == year])
    known = seen.any(axis=1)
    if not known.any():
        raise InputError("no simulated animal was ever seen", "simulate", "Raise initial or detection.")

    ids = pd.Series([f"A{number:04d}" for number in range(1, len(seen) + 1)], name="id")
    birth = np.where(entry > 0, years[entry], years[0] - config.model.survival.adult_age)
    facts = {
        "sex": pd.Series(np.where(sexed, np.where(female, "F", "M"), "U")),
        "birth": pd.Series(birth, dtype="Int64").where(aged),
        "death": pd.Series(years[final], dtype="Int64").where(found),
    }
    tables = {
        "histories": pd.concat([ids, pd.DataFrame(seen.astype(int), columns=years.astype(str))], axis=1)[
            known
        ],
        "individuals": ids.to_frame().assign(**facts)[known],
        "births": pd.DataFrame({"year": years[1:], "births": births[1:]}),
    }
    alive = (entry[:, None] <= year) & (year <= final[:, None])
    yearly = {
        "N": alive.sum(axis=0),
        "females": alive[female].sum(axis=0),
        "males": alive[~female].sum(axis=0),
        "entries": np.bincount(entry, minlength=len(year)),
        "deaths": np.bincount(final + 1, minlength=len(year) + 1)[:-1],
    }
    labelled = dataset(yearly | truth, dict.fromkeys(yearly, ("year",)), {"year": years}, sampled=False)
    reading = {} if seen.any(axis=0).all() else {"read": {"histories": {"empty_years": "none_seen"}}}
    return Simulation(tables, labelled, reading)
