"""A population and its sightings with known truth, animal by animal (Linden 2025, section 2.4)."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ipm.data import LAST_YEAR, check_histories_size, check_limit
from ipm.errors import InputError
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.results import Simulation, dataset


def simulate(config: JollySeberConfig, rng: np.random.Generator) -> Simulation:
    design, model = config.simulate, config.model
    year = np.arange(design.years)
    years = design.first_year + year
    check_limit(int(years[-1]), LAST_YEAR, "as the last year", "simulate.first_year", "Start earlier.")
    births = rng.poisson(design.births, design.years) * (year > 0)
    entries = np.where(year > 0, rng.binomial(births, 1 - design.calf_mortality), design.initial)
    check_histories_size(int(entries.sum()), design.years, "simulate")
    entry = np.repeat(year, entries)
    size, adult_age = len(entry), model.survival.adult_age

    female = rng.random(size) < 0.5
    adult = (entry == 0)[:, None] | (year - entry[:, None] >= adult_age)
    survival = logit(design.survival) + design.survival_year_sd * rng.standard_normal(design.years)
    survival = expit(survival + design.survival_female * (female[:, None] & adult))
    entered = year >= entry[:, None]
    dies = entered & (rng.random((size, design.years)) >= survival) & (year < year[-1])
    final = np.where(dies.any(axis=1), dies.argmax(axis=1), year[-1])
    alive = entered & (year <= final[:, None])

    detection = logit(design.detection) + design.detection_year_sd * rng.standard_normal(design.years)
    detection = expit(detection + design.detection_individual_sd * rng.standard_normal((size, 1)))
    seen = alive & (rng.random(alive.shape) < detection)
    if not model.calves_identified:
        seen[entry == year[-1]] = False
    aged, sexed, found = (
        rng.random((3, size)) < np.c_[[design.known_age, design.known_sex, design.known_deaths]]
    )
    known = seen[:, :-1].any(axis=1) | (seen[:, -1] & (aged | design.identify_newcomers))
    if not known.any():
        raise InputError("no simulated animal was ever seen", "simulate", "Raise initial or detection.")

    ids = pd.Series([f"A{number:04d}" for number in range(1, size + 1)], name="id")
    facts = {
        "sex": np.where(sexed, np.where(female, "F", "M"), "U"),
        "birth": pd.Series(np.where(entry > 0, years[entry], years[0] - adult_age), dtype="Int64").where(
            aged
        ),
        "death": pd.Series(years[final], dtype="Int64").where(found & (final < year[-1])),
    }
    sightings = pd.DataFrame(seen.astype(int), columns=years.astype(str))
    tables = {
        "histories": pd.concat([ids, sightings], axis=1)[known],
        "individuals": ids.to_frame().assign(**facts)[known],
        "births": pd.DataFrame({"year": years[1:], "births": births[1:]}),
    }
    yearly = {
        "N": alive.sum(axis=0),
        "females": alive[female].sum(axis=0),
        "males": alive[~female].sum(axis=0),
        "entries": entries,
        "deaths": np.bincount(final + 1, minlength=design.years + 1)[:-1],
    }
    constants = {
        "survival_intercept": logit(design.survival),
        "detection_intercept": logit(design.detection),
        "calf_survival": 1 - design.calf_mortality,
    }
    effects = ("survival_female", "survival_year_sd", "detection_year_sd", "detection_individual_sd")
    constants |= {name: getattr(design, name) for name in effects}
    if model.calf_mortality == "constant":
        constants["calf_mortality"] = design.calf_mortality
    truth = dataset(yearly | constants, dict.fromkeys(yearly, ("year",)), {"year": years}, sampled=False)
    reading = {} if seen[known].any(axis=0).all() else {"read": {"histories": {"empty_years": "none_seen"}}}
    return Simulation(tables, truth, reading)
