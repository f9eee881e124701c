"""A population and its sightings with known truth, simulated animal by animal.

`simulate` follows the design in the config, as in section 2.4 of Linden (2025). It can break the model's assumptions on
purpose, as with transients. `simulate_prior` draws from the priors and from the very model that is fitted, which is
what a calibration needs. Years are counted from 0 until the files are written.
"""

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

_SPARE = 2
"""In a calibration, the augmented population, M, is this many times the animals that the design would have."""

_MOST_TRIES = 1000


class Animals(NamedTuple):
    """The true life of each simulated animal, and what is known of it. `seen` is (animal, year), the rest (animal,).

    entry, final: the first and the last year of the study in which it is alive.
    aged, sexed: whether its year of birth and its sex are known.
    found: whether it is found dead.
    """

    entry: np.ndarray
    female: np.ndarray
    final: np.ndarray
    seen: np.ndarray
    aged: np.ndarray
    sexed: np.ndarray
    found: np.ndarray


def simulate(config: JollySeberConfig, rng: np.random.Generator) -> Simulation:
    """Simulate a study with the rates and the sizes of the config's `simulate` section."""
    design = config.simulate
    model = config.model
    year = np.arange(design.years)

    births = rng.poisson(design.births, design.years) * (year > 0)
    entries = rng.binomial(births, 1 - design.calf_mortality)
    entries = np.where(year > 0, entries, design.initial)
    check_histories_size(int(entries.sum() + design.transients * design.years), design.years, "simulate")
    entry = np.repeat(year, entries)
    count = len(entry)
    female = rng.random(count) < 0.5

    adult = (entry == 0)[:, None] | (year - entry[:, None] >= model.survival.adult_age)
    logit_survival = logit(design.survival) + design.survival_year_sd * rng.standard_normal(design.years)
    logit_survival = logit_survival + design.survival_female * (female[:, None] & adult)
    final = _lifespans(rng, entry, logit_survival)

    logit_detection = logit(design.detection) + design.detection_year_sd * rng.standard_normal(design.years)
    logit_detection = logit_detection + design.detection_individual_sd * rng.standard_normal((count, 1))
    seen = _sightings(rng, entry, final, logit_detection, hide_calves=not model.calves_identified)

    aged = rng.random(count) < design.known_age
    sexed = rng.random(count) < design.known_sex
    found = (rng.random(count) < design.known_deaths) & (final < year[-1])
    if design.aged == "seen_as_calves":
        aged &= (entry > 0) & seen[np.arange(count), entry]
    if not design.identify_newcomers:
        # An animal of unknown age that is first seen in the last year is not yet in the catalogue.
        seen[:, -1] &= seen[:, :-1].any(axis=1) | aged
    animals = Animals(entry, female, final, seen, aged, sexed, found)

    visits = np.repeat(year, rng.poisson(design.transients, design.years))
    return _recorded(config, animals, births, _designed_truth(config), visits)


def _designed_truth(config: JollySeberConfig) -> dict[str, float]:
    """Return the design's rates under the names of the parameters that estimate them."""
    design = config.simulate
    truth = {
        "survival_intercept": logit(design.survival),
        "detection_intercept": logit(design.detection),
        "calf_survival": 1 - design.calf_mortality,
        "survival_female": design.survival_female,
        "survival_year_sd": design.survival_year_sd,
        "detection_year_sd": design.detection_year_sd,
        "detection_individual_sd": design.detection_individual_sd,
    }
    if config.model.calf_mortality == "constant":
        truth["calf_mortality"] = design.calf_mortality
    if design.known_deaths:
        truth["recovery"] = design.known_deaths
    return truth


def simulate_prior(config: JollySeberConfig, rng: np.random.Generator) -> Simulation:
    """Draw the parameters from their priors, and let each of M animals enter, live and be seen as model.py says.

    That model takes ages as given, and has no process for them. So all animals survive as adults, and ages are known
    only where survival ignores them.
    """
    design = config.simulate
    model = config.model
    year = np.arange(design.years)
    births = rng.poisson(design.births, design.years) * (year > 0)
    size = _SPARE * int(design.initial + design.births * design.years)
    check_histories_size(size, design.years, "simulate")

    p, chance_of_entry = _draw_parameters(config, births, size, rng)
    entries = rng.multinomial(size, np.append(chance_of_entry, 0))[:-1]  # the last class never enters
    entry = np.repeat(year, entries)
    count = len(entry)
    female = rng.random(count) < p["proportion_female"]
    # The fit leaves out the effects of sex if no animal's sex is known.
    has_female_effect = female[:, None] * (design.known_sex > 0)
    final = _lifespans(rng, entry, _logit_survival(config, p, has_female_effect, rng))

    known_age = 0 if model.survival.age or model.survival.female else design.known_age
    estimates_ageing = known_age > 0 and model.ageing == "estimated"
    identifiable_as_calf = (entry > 0) & ((entry < year[-1]) | model.calves_identified)
    logit_detection = _logit_detection(config, p, has_female_effect, rng)
    if estimates_ageing and model.detection.calf:
        is_calf = identifiable_as_calf[:, None] & (entry[:, None] == year)
        logit_detection += p["detection_calf"] * is_calf
    hide_calves = model.entry == "births" and not model.calves_identified
    seen = _sightings(rng, entry, final, logit_detection, hide_calves=hide_calves)

    chance_of_age = np.full(count, known_age)
    if estimates_ageing:
        seen_at_entry = seen[np.arange(count), entry]
        if_calf = np.where(seen_at_entry, p["aged_if_seen"], p["aged_if_unseen"])
        chance_of_age = np.where(entry == 0, p["known_at_start"], if_calf * identifiable_as_calf)
    aged = rng.random(count) < chance_of_age
    sexed = rng.random(count) < design.known_sex
    chance_of_finding = np.where(final < year[-1], p["recovery"], p["last_year_recovery"])
    found = (rng.random(count) < chance_of_finding) & (design.known_deaths > 0)
    animals = Animals(entry, female, final, seen, aged, sexed, found)

    # These have a value for each year, so the single value in `p` is not their truth.
    by_year = {"survival_year", "detection_year"}
    if model.entry == "free":
        by_year.add("entry")
    truth = {name: value for name, value in p.items() if name not in by_year}
    simulation = _recorded(config, animals, births, truth, visits=np.empty(0, int))
    simulation.settings["model.augmentation"] = size - len(simulation.tables["histories"])
    return simulation


def _draw_parameters(
    config: JollySeberConfig, births: np.ndarray, size: int, rng: np.random.Generator
) -> tuple[dict[str, float], np.ndarray]:
    """Return a draw from each prior, and the chance that any one of the `size` animals enters in each year.

    The model's prior leaves out draws whose chances of entry add up to 1 or more, so those are drawn again.
    """
    model = config.model
    years = len(births)
    for _ in range(_MOST_TRIES):
        p = {name: float(draw_prior(prior, rng)) for name, prior in config.priors.by_name().items()}
        calf_effects = p["calf_survival_year_sd"] * rng.standard_normal(years)
        if model.entry == "free":
            gamma = draw_prior(config.priors.entry, rng, years)
            not_yet_entered = np.cumprod(np.append(1, 1 - gamma[:-1]))
            chance_of_entry = gamma * not_yet_entered
        else:
            odds_ratios = np.exp(calf_effects) if model.calf_mortality == "year" else np.ones(years)
            recruits = births * calf_survival_by_year(np.array(p["calf_survival"]), odds_ratios)
            chance_of_entry = np.append(p["entry"], recruits[1:] / size)
        if chance_of_entry.sum() < 1:
            return p, chance_of_entry
    raise InputError("leaves no room for the births", "priors.entry", "Lower it.")


def _logit_survival(
    config: JollySeberConfig, p: dict[str, float], female: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the (animal, year) logit of surviving to the next year. `female` is (animal, 1)."""
    design = config.simulate
    settings = config.model.survival
    years = design.first_year + np.arange(design.years)
    regime_year = DEFAULT_REGIME_YEAR if settings.regime is True else settings.regime
    in_later_regime = (years >= regime_year) & (design.first_year < regime_year)
    # The model numbers an effect by the year in which its interval ends, so its first effect touches no animal.
    year_effects = np.roll(_year_effects(config, p, "survival", 2, rng), -1)
    by_year = p["survival_intercept"] + p["survival_regime"] * in_later_regime + year_effects
    return by_year + p["survival_female"] * settings.female * female


def _logit_detection(
    config: JollySeberConfig, p: dict[str, float], female: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the (animal, year) logit of being seen, without the effect of being a calf. `female` is (animal, 1)."""
    settings = config.model.detection
    individual = p["detection_individual_sd"] * settings.individual * rng.standard_normal(female.shape)
    by_animal = p["detection_intercept"] + p["detection_female"] * settings.female * female + individual
    return by_animal + _year_effects(config, p, "detection", 1, rng)


def _year_effects(
    config: JollySeberConfig, p: dict[str, float], rate: str, first_free: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw the year effects of a rate, "survival" or "detection".

    Fixed effects are 0 before the year `first_free`, since the intercept stands for those years. Random effects are
    made to sum to zero as `model.random_years` says.
    """
    model = config.model
    years = config.simulate.years
    kind = getattr(model, rate).year
    if kind == "fixed":
        prior = getattr(config.priors, f"{rate}_year")
        return draw_prior(prior, rng, years) * (np.arange(years) >= first_free)
    sd = p[f"{rate}_year_sd"] if kind == "random" else 0.0
    effects = sd * rng.standard_normal(years)
    if model.random_years == "noaa":
        effects[-1] = -effects[:-1].sum()
    elif model.random_years == "symmetric":
        effects -= effects.mean()
    return effects


def _lifespans(rng: np.random.Generator, entry: np.ndarray, logit_survival: np.ndarray) -> np.ndarray:
    """Draw each animal's last year alive in the study, from its (animal, year) logit of surviving to the next."""
    year = np.arange(logit_survival.shape[1])
    dies = (year >= entry[:, None]) & (rng.random(logit_survival.shape) >= expit(logit_survival))
    return (dies | (year == year[-1])).argmax(axis=1)


def _alive(entry: np.ndarray, final: np.ndarray, year: np.ndarray) -> np.ndarray:
    """Return whether each animal is alive in each year, as (animal, year)."""
    return (entry[:, None] <= year) & (year <= final[:, None])


def _sightings(
    rng: np.random.Generator,
    entry: np.ndarray,
    final: np.ndarray,
    logit_detection: np.ndarray,
    *,
    hide_calves: bool,
) -> np.ndarray:
    """Draw the (animal, year) sightings. With `hide_calves`, an animal that enters in the last year is not seen."""
    year = np.arange(logit_detection.shape[1])
    alive = _alive(entry, final, year)
    visible = alive & ~(hide_calves & (entry == year[-1]))[:, None]
    return visible & (rng.random(alive.shape) < expit(logit_detection))


def _recorded(
    config: JollySeberConfig,
    animals: Animals,
    births: np.ndarray,
    truth: dict[str, float],
    visits: np.ndarray,
) -> Simulation:
    """Return the data files that a study of these animals would have, with the truth behind them.

    `visits` holds, for each transient, the one year in which it is seen. Transients are in the files, but they are not
    counted in the truth.
    """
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
    sightings = pd.DataFrame(seen.astype(int), columns=years.astype(str))
    tables = {
        "histories": pd.concat([ids, sightings], axis=1)[known],
        "individuals": ids.to_frame().assign(**facts)[known],
        "births": pd.DataFrame({"year": years[1:], "births": births[1:]}),
    }

    alive = _alive(entry, final, year)
    yearly = {
        "N": alive.sum(axis=0),
        "females": alive[female].sum(axis=0),
        "males": alive[~female].sum(axis=0),
        "entries": np.bincount(entry, minlength=len(year)),
        "deaths": np.bincount(final + 1, minlength=len(year) + 1)[:-1],
    }
    labelled = dataset(yearly | truth, dict.fromkeys(yearly, ("year",)), {"year": years}, sampled=False)
    reading = {}
    if not seen.any(axis=0).all():
        # Every year was surveyed, so a year with no sighting must not be read as a year with no survey.
        reading["read"] = {"histories": {"empty_years": "none_seen"}}
    return Simulation(tables, labelled, reading)
