"""Known years of birth: the maximum of the likelihood on large catalogues that the model did not make."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.likelihood.rates import calendar_of
from ipm.models.jolly_seber.results.weights import prepare, weigh

FOUNDERS, YEARS = 20_000, np.arange(2001, 2009)
SIZE = 50_000  # M
SAMPLES = 6
BIRTHS = np.array([0, 1800, 300, 1500, 500, 2000, 400, 1000])
CONSTANT = {"model.survival": "constant", "model.detection": {"year": "none", "individual": False}}

# The chance of a known birth year for a calf that is seen, a calf that is missed and a founder; then calf detection.
CATALOGUES = {
    "seen_as_calves": (1, 0, 0, 0.5),
    "calves_easy_to_see": (1, 0, 0, 0.9),
    "some_aged_otherwise": (0.9, 0.3, 0.2, 0.35),
    "founders_on_record": (1, 0, 0.6, 0.5),
    "all_calves": (1, 1, 0, 0.5),
    "at_random": (0.6, 0.6, 0.6, 0.5),
    "all_ages": (1, 1, 1, 0.5),
    "no_ages": (0, 0, 0, 0.5),
}


def records_of(catalogue, scale=1, seed=0):
    """Survival is 0.95 and detection 0.5. Nine calves in ten enter, and the last year's are not identified."""
    if_seen, if_missed, if_founder, calf_detection = CATALOGUES[catalogue]
    rng = np.random.default_rng(seed)
    births = BIRTHS // scale
    born = np.concatenate([np.full(FOUNDERS // scale, 1990), np.repeat(YEARS, births * 9 // 10)])[:, None]
    start = np.maximum(born, YEARS[0])
    alive = (start <= YEARS) & (start + rng.geometric(0.05, born.shape) > YEARS)
    calf = born == YEARS
    seen = alive & (rng.random(alive.shape) < np.where(calf, calf_detection, 0.5)) & (born < YEARS[-1])
    chance = np.select([(seen & calf).any(axis=1), calf.any(axis=1)], [if_seen, if_missed], if_founder)
    birth = np.where(rng.random(len(born)) < chance, born[:, 0], 0)
    return np.column_stack([seen, birth])[seen.any(axis=1)]


def files_of(records, scale=1, *, backdated=False):
    """A record is a history and then a year of birth, which is 0 if it is not known.

    With `backdated`, an animal of unknown age is entered as alive in the year before its first sighting.
    """
    first_alive = YEARS[records[:, :-1].argmax(axis=1)] - (backdated & (records[:, -1] == 0))
    first_alive = np.where(records[:, :-1].any(axis=1), first_alive, records[:, -1])
    birth = pd.Series(records[:, -1], dtype="Int64", name="birth").replace(0, pd.NA)
    return {
        "histories": pd.DataFrame(records[:, :-1], columns=YEARS).to_csv(index_label="id"),
        "individuals": birth.to_frame().assign(first_alive=first_alive).to_csv(index_label="id"),
        "births": pd.DataFrame({"year": YEARS, "births": BIRTHS // scale}).to_csv(index=False),
    }


def small_files(catalogue):
    return files_of(records_of(catalogue, scale=40), scale=40)


def fitted_error(load_files, catalogue, settings, *, backdated=False, change=None):
    """Maximise the likelihood, and return the relative error of the first abundance. Like records are weighed once.

    `change` alters the records before they are written. The counts of records are averaged over several catalogues,
    so that chance moves the estimate by far less than the tests allow.
    """
    samples = [records_of(catalogue, seed=seed) for seed in range(SAMPLES)]
    records = np.vstack([change(sample) for sample in samples] if change else samples)
    keys = records @ 2 ** np.arange(records.shape[1])
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    config, data = load_files(CONSTANT | settings, **files_of(records[firsts], backdated=backdated))
    counts = counts[data.catalogue.ids.astype(int)] / SAMPLES
    everyone = data.cut_to(
        data.catalogue.select(np.repeat(np.arange(len(counts)), np.ceil(counts).astype(int)))
    )
    prepared = prepare(data, config.model)
    prepared = prepared._replace(empty=1, calendar=calendar_of(everyone, prepared.form))
    counts = np.append(counts, SIZE - counts.sum())
    names = prepared.form.scalars()

    def values_at(points):
        values = dict(zip(names, points.T, strict=False))
        values |= {
            name: expit(values[name]) for name in names if not name.startswith(("survival", "detection"))
        }
        entries = np.exp(points[:, len(names) :]) * 1000
        if prepared.form.births:
            entries = np.column_stack([entries, BIRTHS[1:] * values["calf_survival"][:, None]])
        return values | {"entry_share": entries / SIZE, "outside": 1 - entries.sum(axis=1) / SIZE}

    def misfit_and_slope(x):
        points = x + 1e-6 * np.eye(len(x) + 1, len(x), -1)
        misfit = -weigh(prepared, values_at(points)).log_histories @ counts / 1000
        return misfit[0], (misfit[1:] - misfit[0]) / 1e-6

    later_entries = 0 if prepared.form.births else len(YEARS) - 1
    start = [2.5 * (name == "survival_intercept") for name in names] + [2.9] + [0] * later_entries
    bounds = [(-9, 9)] * len(names) + [(2, 3.3)] + [(-9, 1)] * later_entries
    options = {"ftol": 1e-6, "maxiter": 300}
    best = minimize(misfit_and_slope, start, jac=True, method="SLSQP", bounds=bounds, options=options)
    assert best.success
    return values_at(best.x[None])["entry_share"][0, 0] * SIZE / FOUNDERS - 1


@pytest.mark.parametrize("entry", ["births", "free"])
@pytest.mark.parametrize("catalogue", CATALOGUES)
def test_the_first_abundance_is_right_however_animals_are_aged(load_files, catalogue, entry):
    error = fitted_error(load_files, catalogue, {"model.entry": entry})
    assert abs(error) < 0.015


@pytest.mark.parametrize("catalogue", ["seen_as_calves", "founders_on_record"])
def test_newcomers_may_be_entered_as_alive_the_year_before_as_noaa_does(load_files, catalogue):
    assert abs(fitted_error(load_files, catalogue, {}, backdated=True)) < 0.015


@pytest.mark.parametrize("entry", ["births", "free"])
def test_ageing_at_random_is_biased_only_where_it_is_untrue(load_files, entry):
    settings = {"model.entry": entry, "model.ageing": "at_random"}
    assert fitted_error(load_files, "seen_as_calves", settings) < -0.04
    assert abs(fitted_error(load_files, "at_random", settings)) < 0.025


@pytest.mark.parametrize("catalogue", CATALOGUES)
def test_ageing_at_random_is_cautioned_where_the_records_refute_it(load_files, catalogue):
    def cautioned(ageing):
        reading = MODEL.describe(*load_files({"model.ageing": ageing}, **small_files(catalogue)))
        return "bias:ageing" in [caution.id for caution in reading.cautions]

    assert cautioned("at_random") == (catalogue not in ("at_random", "all_ages", "no_ages"))
    assert not cautioned("estimated")


def test_calves_aged_when_seen_are_cautioned_even_if_as_many_founders_are_aged(load_files, monkeypatch):
    monkeypatch.setitem(CATALOGUES, "like_shares", (1, 0, 0.53, 0.5))
    loaded = load_files({"model.ageing": "at_random"}, **small_files("like_shares"))
    assert "bias:ageing" in [caution.id for caution in MODEL.describe(*loaded).cautions]


@pytest.mark.parametrize(
    ("catalogue", "ageing", "corrected"),
    [
        ("seen_as_calves", "estimated", True),
        ("seen_as_calves", "at_random", False),
        ("no_ages", "estimated", False),
    ],
)
def test_the_correction_is_named_only_where_it_changes_the_fit(load_files, catalogue, ageing, corrected):
    corrections = MODEL.corrections(*load_files({"model.ageing": ageing}, **small_files(catalogue)))
    assert [correction.version for correction in corrections] == ["0.2.0"] * corrected


def test_the_simulator_can_age_just_the_animals_seen_as_calves():
    design = {"aged": "seen_as_calves", "known_age": 1, "detection": 0.5}
    config = JollySeberConfig(name="calves", model={"kind": "jolly_seber"}, simulate=design)
    simulation = MODEL.simulate(config, np.random.default_rng(0))
    first_seen = simulation.tables["histories"].drop(columns="id").idxmax(axis=1).astype(int)
    birth = simulation.tables["individuals"]["birth"].dropna()
    assert (birth == first_seen[birth.index]).all()
    calves = simulation.truth["entries"].values[1:-1].sum()
    assert abs(len(birth) - calves / 2) < 2 * np.sqrt(calves)  # four SDs of the number seen
