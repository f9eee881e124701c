"""Projections from made-up posteriors, whose futures are known."""

import numpy as np
import pytest
from scipy import stats

from ipm.errors import InputError
from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.project.past import past_of
from ipm.models.results import Fit, dataset

YEARS, SURVIVAL, CALVES = np.arange(2001, 2016), 0.9, 40
STEADY = CALVES / 2 * SURVIVAL ** np.arange(200)  # females by age


def steady_fit(last_year=None, *, sexes=2, scale=1):
    """400 animals, times `scale`, in their stable age distribution. `last_year` is by (sex, age)."""
    total = round(2 * STEADY.sum()) * scale
    yearly = {"N": total, "entries": CALVES * scale} | ({"females": total / 2} if sexes == 2 else {})
    last_year = np.full((sexes, 1), total // sexes) if last_year is None else np.array(last_year)
    values = {name: np.full(len(YEARS), value) for name, value in yearly.items()} | {
        "N_last_year": last_year,
        "survival": np.full((*last_year.shape, len(YEARS) - 1), SURVIVAL),
        "proportion_female": 0.5,
    }
    dims = dict.fromkeys(yearly, ("year",))
    dims |= {"N_last_year": ("sex", "age"), "survival": ("sex", "age", "interval")}
    draws = {name: np.broadcast_to(value, (1, 8, *np.shape(value))) for name, value in values.items()}
    return Fit({"posterior": dataset(draws, dims, {"year": YEARS})})


def configured(scenarios=None, **projection):
    settings = {"scenarios": scenarios or {"base": {}}, "paths": 1000, "horizons": [20]} | projection
    return JollySeberConfig(name="made_up", model={"kind": "jolly_seber"}, projection=settings)


def abundance(fit, scenarios=None, **projection):
    return MODEL.project(configured(scenarios, **projection), fit, 1).trajectories["N"].values


@pytest.mark.parametrize("sexes", [1, 2])
@pytest.mark.parametrize("age", [1, 9])
def test_calving_is_restated_per_breeding_female(sexes, age):
    past = past_of(configured(first_calving_age=age), steady_fit(sexes=sexes), np.random.default_rng(0))
    np.testing.assert_allclose(past.calving.sum(axis=0), CALVES / STEADY[age:].sum())
    np.testing.assert_allclose(past.animals[1, :age, 0], STEADY[:age])


def test_young_of_known_age_are_not_counted_twice():
    past = past_of(configured(), steady_fit([[25, 18, 157], [15, 10, 175]]), np.random.default_rng(0))
    np.testing.assert_allclose(past.animals[:, :5, 0].sum(axis=0), 2 * STEADY[:5])
    np.testing.assert_allclose(past.animals[:, 0, 0], [25, 15])


def test_the_mean_follows_a_leslie_matrix():
    paths = abundance(steady_fit(), {"base": {}, "more": {"calving": 1.5, "mortality": 0.8}})
    for drawn, survival, calving in zip(paths, (SURVIVAL, 0.92), (1, 1.5), strict=True):
        females = np.append(STEADY[:5], STEADY[5:].sum())
        for _ in range(20):
            older = np.append(females[:4], females[4:].sum()) * survival
            females = np.append(older[-1] * calving * CALVES / 2 / STEADY[5:].sum(), older)
        assert abs(drawn[:, -1].mean() - 2 * females.sum()) < 3.5 * stats.sem(drawn[:, -1])


@pytest.mark.parametrize("scale", [1, 1000])
def test_one_year_has_the_variance_of_its_deaths_and_births(scale):
    change = np.diff(abundance(steady_fit(scale=scale), paths=4000)[0, :, :2]).ravel()
    mothers, rate = STEADY[4:].sum(), CALVES / STEADY[5:].sum()
    variance = (400 + mothers * ((1 + rate) ** 2 - 1)) * SURVIVAL * (1 - SURVIVAL) + CALVES
    assert change.var() == pytest.approx(scale * variance, rel=0.08)


def test_newborn_females_wait_until_they_can_calve():
    (paths,) = abundance(steady_fit([[100, 0], [100, 0]]), {"immortal": {"mortality": 0}})
    assert (paths[:, :5] == 200).all() and (paths[:, 5] > 200).all()


@pytest.mark.parametrize("animals", [[[0, 0], [100, 0]], [[0, 0], [0, 100]], [[0, 100], [0, 0]]])
def test_one_sex_alone_is_extinct(animals):
    assert not abundance(steady_fit(animals))[0, :, 1:].any()


def test_no_path_outlives_its_females():
    paths = MODEL.project(configured({"dire": {"mortality": 3.5}}), steady_fit(), 1).trajectories
    without = (paths["females"] == 0).values
    assert 0.2 < without[..., -1].mean() < 1 and not paths["N"].values[without].any()


def test_a_slightly_better_scenario_is_never_worse_on_any_path():
    base, nearly = abundance(steady_fit(), {"base": {}, "nearly": {"mortality": 0.999}}, horizons=[100])
    assert (nearly >= base).all() and (nearly > base).any()
    assert (nearly - base)[:, -1].std() < 0.1 * base[:, -1].std()


def test_a_path_depends_on_neither_its_companions_nor_the_horizon():
    alone = abundance(steady_fit(), horizons=[7])
    among = abundance(steady_fit(), {"other": {"calving": 2}, "renamed": {}}, horizons=[30])
    np.testing.assert_array_equal(alone[0], among[1, :, :8])


def test_unchecked_growth_stays_finite():
    assert np.isfinite(abundance(steady_fit(), {"boom": {"calving": 10}}, horizons=[1000], paths=2)).all()


def test_an_age_that_no_female_reaches_is_refused():
    fit = steady_fit()
    fit.posterior["females"] = fit.posterior["females"] * 0.5
    with pytest.raises(InputError, match=r"projection\.first_calving_age.*9 or older"):
        abundance(fit, first_calving_age=9)
