"""A study is written out as a user would hand it over: CSV files, and a config that only names them."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from tests.population.templates import template_without

HOBBS_FIRST_YEAR = 1979  # `hobbs_pva` wants a kill for every year from its default first one


def _ids(study):
    """Number the animals from 1, as a catalogue does. An ID of zeros would look like a code for unknown animals."""
    return np.array([f"W{number + 1:05d}" for number in range(len(study.sexed))])


def _table_of_histories(study, cells, columns):
    """Return a row for each animal that has a sighting among these cells."""
    table = pd.DataFrame(cells, columns=columns)
    table.insert(0, "id", _ids(study))
    return table[(cells != 0).any(axis=1)]


def _yearly_histories(study):
    return _table_of_histories(study, study.seen.astype(int), study.photo_years)


def _histories_by_survey(study):
    surveys = range(1, study.effort.surveys_per_season + 1)
    columns = [f"{year}_{survey}" for year in study.photo_years for survey in surveys]
    return _table_of_histories(study, study.photographed.reshape(-1, len(columns)).astype(int), columns)


def _histories_with_states(study):
    """State 1 is immature, and state 2 is adult."""
    age = study.population.age[:, -study.effort.photo_years :]
    state = np.where(age < study.population.stock.first_calving_age, 1, 2)
    return _table_of_histories(study, study.seen * state, study.photo_years)


def _histories_with_deaths(study):
    """Each year has two places, live and then dead. Only the carcass of a catalogued animal is recognised."""
    catalogued = np.logical_or.accumulate(study.seen, axis=1)
    found = study.found_dead[:, -study.effort.photo_years :] & catalogued
    places = np.stack([study.seen, found], axis=2).reshape(len(found), -1).astype(int)
    table = pd.DataFrame({"id": _ids(study), "ch": ["".join(map(str, row)) for row in places]})
    return table[catalogued[:, -1]]


def _histories_without_last_calves(study):
    """The last year's calves are not yet in the catalogue, as `jolly_seber` assumes by default."""
    newborn = study.population.birth_year == study.photo_years[-1]
    return _table_of_histories(study, (study.seen & ~newborn[:, None]).astype(int), study.photo_years)


def _histories_without_calves(study):
    older = study.population.age[:, -study.effort.photo_years :] >= 1
    return _table_of_histories(study, (study.seen & older).astype(int), study.photo_years)


def _calves_among_animals(study):
    return study.calf_counts[["year", "total", "calves"]].rename(columns={"total": "animals"})


def _individuals(study):
    """An animal's birth year is known only if it was seen as a calf. Deaths after the last count are not yet known."""
    population = study.population
    seen_as_calf = (study.seen & (population.birth_year[:, None] == study.photo_years)).any(axis=1)
    found = study.found_dead[:, :-1]
    table = pd.DataFrame({"id": _ids(study)})
    table["sex"] = np.where(study.sexed, np.where(population.female, "F", "M"), "U")
    table["birth"] = pd.Series(population.birth_year, dtype="Int64").where(seen_as_calf)
    table["death"] = pd.Series(population.years[found.argmax(axis=1)], dtype="Int64").where(found.any(axis=1))
    return table.loc[_histories_without_last_calves(study).index]


def _births(study):
    births = [(study.population.birth_year == year).sum() for year in study.photo_years]
    return pd.DataFrame({"year": study.photo_years, "births": births})


def _removals(study, column):
    return pd.DataFrame({"year": study.population.years, column: study.population.removed.sum(axis=0)})


def _kills_since_1979(study):
    kills = _removals(study, "kill").set_index("year")
    years = pd.RangeIndex(min(HOBBS_FIRST_YEAR, kills.index[0]), kills.index[-1] + 1, name="year")
    return kills.reindex(years, fill_value=0).reset_index()


def _carcasses(study):
    """A carcass is dated by the first count that the animal missed, and has the age that it had at the one before."""
    population = study.population
    animals, columns = np.nonzero(study.found_dead[:, :-1])
    sex = np.where(population.female[animals], "F", "M")
    table = pd.DataFrame(
        {"year": population.years[columns] + 1, "sex": sex, "age": population.age[animals, columns]}
    )
    return table.sort_values("year")


# For each kind, its tables by their key under `data`.
KINDS = {
    "aggregate": {
        "surveys": lambda study: study.surveys,
        "indices": lambda study: study.indices,
        "counts": lambda study: study.counts,
        "removals": lambda study: _removals(study, "low"),
    },
    "cjs": {"histories": _yearly_histories},
    "multistate": {"histories": _histories_with_states},
    "live_dead": {"histories": _histories_with_deaths},
    "popan": {"histories": _yearly_histories},
    "robust_design": {"histories": _histories_by_survey},
    "jolly_seber": {
        "histories": _histories_without_last_calves,
        "individuals": _individuals,
        "births": _births,
    },
    "cibw": {
        "surveys": lambda study: study.surveys,
        "hunt": lambda study: _removals(study, "reported").assign(complete=True),
        "histories": _yearly_histories,
    },
    "hobbs_pva": {"surveys": lambda study: study.surveys, "hunt": _kills_since_1979},
    "sle": {
        "photo_surveys": lambda study: study.surveys,
        "calf_counts": lambda study: study.calf_counts[["year", "young", "total"]],
        "grey_proportions": lambda study: study.grey_proportions,
        "carcasses": _carcasses,
    },
    "life_cycle": {
        "surveys": lambda study: study.surveys,
        "calf_counts": _calves_among_animals,
        "bycatch": lambda study: _removals(study, "killed"),
        "photographs": _histories_without_calves,
    },
}


def write_folder(study, kind, folder, sources=None):
    """Write the tables that a kind reads and a config for them, and return the path of the config.

    `sources` picks among the kind's tables, as in `["surveys"]`. Left out, all are written.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    files = {source: f"{source}.csv" for source in sources or KINDS[kind]}
    for source, name in files.items():
        KINDS[kind][source](study).to_csv(folder / name, index=False)

    config = {
        "name": kind,
        "model": {"kind": kind},
        "data": dict(files),
        "simulated": dict.fromkeys(files, "Drawn from a simulated population of individual whales."),
    }
    if kind == "live_dead":
        config["data"]["first_year"] = int(study.photo_years[0])
    if kind == "life_cycle":
        config = _cetacean_template(study, files) | {"simulated": config["simulated"]}
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    return path


def _cetacean_template(study, files):
    """Return the config of `ipm init cetacean` with a study's years and files, and less the sources that it lacks."""
    text = template_without("cetacean", KINDS["life_cycle"].keys() - files.keys())
    config = yaml.safe_load(text.replace("../data/cetacean/", ""))
    config["model"]["years"] = study.population.years[[0, -1]].tolist()
    del config["projection"]  # whose scenarios are only illustrations; the default is its baseline
    return config
