"""Projections from made-up posteriors, whose futures are known."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from ipm.errors import InputError
from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.project.past import past_of
from ipm.models.jolly_seber.results.entries import share_unfound
from ipm.results import Fit, dataset
from tests.models.jolly_seber.js_made_up import made_up_fit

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


def free_fit(growth, detection):
    """A stock in its stable ages, whose fit has taken adults found late for entries and so starts too small."""
    truth = 2000 * (1 + growth) ** np.arange(len(YEARS))
    unfound = 0.6 * truth[0] * (SURVIVAL * (1 - detection)) ** np.arange(len(YEARS))
    abundance = (truth - unfound).round()
    fit = steady_fit(last_year=[[abundance[-1] // 2], [abundance[-1] // 2]])
    entries = abundance - SURVIVAL * np.append(0, abundance[:-1])
    for name, value in {"N": abundance, "females": abundance / 2, "entries": entries}.items():
        fit.posterior[name] = fit.posterior[name] * 0 + value
    fit.posterior["detection"] = (fit.posterior["N"] * 0 + detection).expand_dims(sex=2, axis=2)
    return fit


def free_config(calves_identified=True, **projection):
    model = {"kind": "jolly_seber", "entry": "free", "calves_identified": calves_identified}
    return JollySeberConfig(
        name="made_up", model=model, projection={"horizons": [25], "paths": 250} | projection
    )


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


@pytest.mark.parametrize("growth", [-0.07, 0, 0.04, 0.12])
@pytest.mark.parametrize(("detection", "tolerance"), [(0.25, 0.025), (0.5, 0.012), (0.8, 0.012)])
def test_adults_found_late_do_not_inflate_the_projected_growth(growth, detection, tolerance):
    """The aim is 2.5 points. At the lowest detection, some adults are still being found in the resampled years."""
    projection = MODEL.project(free_config(first_calving_age=9), free_fit(growth, detection), 1)
    paths = projection.trajectories["N"].values[0]
    assert (paths[:, -1].mean() / paths[0, 0]) ** (1 / 25) - 1 == pytest.approx(growth, abs=tolerance)
    assert not projection.cautions


def test_early_entries_are_cautioned_when_they_are_resampled():
    def cautions(config, detection):
        return {
            found.id: found.message for found in MODEL.project(config, free_fit(0, detection), 1).cautions
        }

    chosen = cautions(free_config(resample_years=[2002, 2014]), 0.5)
    assert "projection.resample_years to [2004, 2014]" in chosen["bias:early_entries"]
    assert "resample_years" not in cautions(free_config(), 0.05)["bias:early_entries"]
    assert list(cautions(free_config(calves_identified=False), 0.5)) == ["bias:calves"]


@pytest.mark.parametrize("spread", [0, 1.4, 3])
def test_shy_animals_stay_unfound_for_longer(spread):
    detection = expit(-0.8 + spread * np.random.default_rng(0).standard_normal(400_000))
    fit = made_up_fit(detection_individual_sd=spread)
    fit.posterior["detection"] = fit.posterior["detection"] * 0 + detection.mean()
    expected = [((1 - detection) ** years).mean() for years in range(5)]
    np.testing.assert_allclose(share_unfound(fit), expected, atol=0.003)


def test_calving_is_restated_per_female_up_to_the_last_calving_age():
    config = configured(first_calving_age=9, last_calving_age=20)
    past = past_of(config, steady_fit(), np.random.default_rng(0))
    np.testing.assert_allclose(past.calving.sum(axis=0), CALVES / STEADY[9:21].sum())
    np.testing.assert_allclose(past.animals[1, :, 0], [*STEADY[:21], STEADY[21:].sum()], rtol=1e-6)


def test_females_stop_calving_after_the_last_calving_age():
    """A hundred newborn of each sex never die. They calve at 3 and 4, and their daughters first do in year 6."""
    fit = steady_fit([[100, 0], [100, 0]])
    (paths,) = abundance(fit, {"immortal": {"mortality": 0}}, first_calving_age=3, last_calving_age=4)
    assert (np.diff(paths[:, :7]) > 0).all(axis=0).tolist() == [False, False, True, True, False, True]
    assert (paths[:, 5] == paths[:, 4]).all()


def test_a_last_calving_age_before_the_first_is_refused():
    with pytest.raises(ValueError, match="last_calving_age is 4, but females first calve at 5"):
        configured(last_calving_age=4)


def test_an_age_that_no_female_reaches_is_refused():
    fit = steady_fit()
    fit.posterior["females"] = fit.posterior["females"] * 0.5
    with pytest.raises(InputError, match=r"projection\.first_calving_age.*9 or older"):
        abundance(fit, first_calving_age=9)
