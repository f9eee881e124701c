"""The model as the papers write it: transition and observation matrices, summed over every path of states."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import expit

from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.data.catalogue import NEVER, UNKNOWN_SEX, Catalogue
from ipm.models.jolly_seber.data.cohorts import years_aged
from ipm.models.jolly_seber.data.records import JollySeberObservations
from ipm.models.jolly_seber.likelihood.rates import grid

NOT_ENTERED, ALIVE, DEAD = 0, 1, 2
AGEING = {"aged_if_seen", "aged_if_unseen", "known_at_start"}


YOUNG, GRID = {"adult_age": 2}, {"grid_nodes": 5}
FORMS = {
    "default": {"survival": YOUNG, "detection": GRID},
    "default_free": {"entry": "free", "survival": YOUNG, "detection": GRID},
    "noaa": {"ageing": "at_random", "survival": YOUNG, "detection": GRID},
    "pace": {
        "entry": "free",
        "ageing": "at_random",
        "random_years": "independent",
        "survival": YOUNG | {"regime": False},
        "detection": GRID | {"year": "fixed"},
    },
    "linden": {"survival": "constant", "detection": "constant"},
    "linden_known": {
        "found_deaths": "known",
        "ageing": "at_random",
        "survival": "constant",
        "detection": "constant",
    },
    "linden_free": {"entry": "free", "survival": "constant", "detection": "constant"},
    "calves_by_year": {
        "calf_mortality": "year",
        "calves_identified": True,
        "random_years": "symmetric",
        "survival": YOUNG | {"female": False, "year": "fixed", "regime": False},
        "detection": GRID | {"female": False},
    },
    "sexes_only": {
        "found_deaths": "known",
        "survival": YOUNG | {"age": False},
        "detection": {"individual": False, "year": "none"},
    },
}


def case(form, seed, *, plain=False, cut=0, length=5, animals=40):
    config = JollySeberConfig(name="tiny", model={"kind": "jolly_seber", "augmentation": 30} | FORMS[form])
    whole = random_catalogue(np.random.default_rng(seed), length + cut, animals, plain=plain)
    if seed % 2:
        unsurveyed = np.arange(whole.length) == 2
        whole = replace(whole, seen=whole.seen & ~unsurveyed, missed=whole.missed | unsurveyed)
    if seed % 4 < 2:  # only animals that were seen are found dead
        whole = replace(whole, latest_alive=np.where(whole.seen.any(axis=1), whole.latest_alive, NEVER))
        whole = replace(whole, removed=whole.removed & (whole.latest_alive < NEVER))
    births = np.array([0, 4, 3, 5, 2, 3, 1.0])[: whole.length] if config.model.entry == "births" else None
    data = JollySeberObservations(whole, whole, (np.arange(whole.length) >= 2) * 1.0, births)
    return config, data.cut_to(
        whole.as_of(1999 + length, calves_identified=config.model.calves_identified)
    ) if cut else data


def random_catalogue(rng, length, animals, *, plain=False):
    """Records of every kind. `plain` ones have known sex, and no gaps, young animals or uncertain deaths."""
    rows, year = [], np.arange(length)
    for _ in range(animals):
        first, last = np.sort(rng.integers(length, size=2))
        seen = (year >= first) & (year <= last) & (rng.random(length) < 0.7)
        earliest = rng.choice([0, first] if plain else [0, 0, first, rng.integers(first + 1)])
        seen[-1] &= earliest < length - 1
        seen[-1] |= plain and first == length - 1 and earliest == 0
        latest = rng.choice([NEVER, last] if plain else [NEVER, NEVER, last, rng.integers(last, length)])
        born = earliest - rng.integers(2) * (earliest == 0)
        aged = not plain and rng.random() < 0.6
        rows.append(
            {
                "seen": seen,
                "missed": ~seen & (rng.random(length) < 0.15) & (not plain),
                "age": np.where(aged & (year >= born), year - born, NEVER),
                "sex": rng.integers(0 if plain else -1, 2),
                "earliest_entry": earliest,
                "first_alive": first,
                "last_alive": last,
                "latest_alive": latest,
                "removed": bool(latest == last and seen[last] and rng.random() < 0.4),
                "first_calving": NEVER,
                "sexed": 0,
            }
        )
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return Catalogue(first_year=2000, ids=np.arange(animals).astype(str), **columns)


def enumerate_animal(model, data, values, animal):
    """The joint probability of the record and each (sex, entry, last year alive). None is never seen."""
    catalogue = data.catalogue
    length, adult = catalogue.length, model.survival.adult_age
    size = len(catalogue) + data.augmentation(model)

    def value(name, year=None):
        return 0.0 if name not in values else values[name] if year is None else values[name][year]

    gamma = np.array(values["entry"], ndmin=1).tolist()
    for t in range(len(gamma), length):
        calves = (
            values["calf_survival_by_year"][t] if model.calf_mortality == "year" else value("calf_survival")
        )
        gamma.append(data.births[t] * calves / (size * np.prod(1 - np.array(gamma))))

    known = animal is not None
    seen = catalogue.seen[animal] if known else np.zeros(length, bool)
    sought = ~catalogue.missed[animal] if known else ~catalogue.missed.all(axis=0)
    ages = np.minimum(catalogue.age[animal], adult) if known else np.full(length, adult)
    nodes, log_weights = grid(model.detection.grid_nodes if model.detection.individual else 1)
    joint = defaultdict(float)
    for path, sex in product(product((NOT_ENTERED, ALIVE, DEAD), repeat=length), (0, 1)):
        if list(path) != sorted(path) or (known and not _allowed(catalogue, animal, path, sex)):
            continue
        chance = np.exp(log_weights) * (
            values["proportion_female"] if sex else 1 - values["proportion_female"]
        )
        for t, (was, now) in enumerate(zip((NOT_ENTERED, *path), path, strict=False)):
            phi = expit(
                value("survival_intercept")
                + value("survival_age") * ages[t - 1]
                + value("survival_female") * sex * (ages[t - 1] == adult)
                + value("survival_regime") * data.regime[t - 1]
                + value("survival_year_effect", t - 1)
            )
            if known and catalogue.removed[animal] and t > catalogue.latest_alive[animal]:
                phi = 0
            chance = chance * [[1 - gamma[t], gamma[t], 0], [0, phi, 1 - phi], [0, 0, 1]][was][now]
            p = expit(
                value("detection_intercept")
                + value("detection_female") * sex
                + value("detection_year_effect", t)
                + value("detection_individual_sd") * nodes
                + value("detection_calf") * (was == NOT_ENTERED and _calves_are_recorded(model, catalogue, t))
            )
            new_calf = t == length - 1 and was == NOT_ENTERED
            hidden = new_calf and model.entry == "births" and not model.calves_identified
            p = p * (now == ALIVE and sought[t] and not hidden)
            chance = chance * (p if seen[t] else 1 - p)
        if ALIVE in path and (known or data.form(model).unseen_found):
            chance = chance * _reported(catalogue, animal, path, values)
        entry = path.count(NOT_ENTERED)
        if ALIVE in path and AGEING & values.keys():
            chance = chance * _dated(model, data, animal, entry, values)
        joint[sex, entry, entry + path.count(ALIVE) - 1] += chance.sum()
    return {state: chance for state, chance in joint.items() if chance > 0}


def _calves_are_recorded(model, catalogue, year):
    if year < catalogue.length - 1:
        return year > 0
    return model.calves_identified or (catalogue.earliest_entry == year).any()


def _backdates_newcomers(catalogue):
    rows = zip(catalogue.seen, catalogue.earliest_entry, catalogue.first_alive, strict=True)
    leads = [seen.argmax() - first for seen, earliest, first in rows if seen.any() and earliest < first]
    return leads.count(1) >= max(3, len(leads) / 2)


def _dated(model, data, animal, entry, values):
    """The chance that the records give its year of entry, or that they do not."""
    catalogue = data.catalogue
    dated = catalogue.earliest_entry == catalogue.first_alive
    seen_then = animal is not None and catalogue.seen[animal, entry]
    if entry == 0:
        seen_next = animal is not None and dated[animal] and catalogue.seen[animal, 1]
        chance = (
            1
            if seen_then or (seen_next and _backdates_newcomers(catalogue))
            else values.get("known_at_start", 0)
        )
    elif years_aged(data, calves_identified=model.calves_identified)[entry]:
        chance = values.get("aged_if_seen" if seen_then else "aged_if_unseen", 0)
    else:
        chance = 0
    if animal is None:
        return 1
    return chance if dated[animal] else 1 - chance


def _reported(catalogue, animal, path, values):
    """The chance of the news of its death, or of the silence."""
    last, dead = catalogue.length - 1, (catalogue.latest_alive < NEVER) & ~catalogue.removed
    if "recovery" not in values or (animal is not None and catalogue.removed[animal]):
        return 1
    if path[-1] == DEAD:
        chance, found = values["recovery"], dead & (catalogue.latest_alive < last)
    else:
        found = dead & (catalogue.last_alive == last)
        chance = values["last_year_recovery"] * found.any()
    return chance if animal is not None and found[animal] else 1 - chance


def _allowed(catalogue, animal, path, sex):
    return catalogue.sex[animal] in (sex, UNKNOWN_SEX) and all(
        (t >= catalogue.earliest_entry[animal] or state == NOT_ENTERED)
        and (t <= catalogue.latest_alive[animal] or state == DEAD)
        and (not catalogue.first_alive[animal] <= t <= catalogue.last_alive[animal] or state == ALIVE)
        for t, state in enumerate(path)
    )
