"""The driver of projections, with a toy population whose course has closed forms."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

from ipm.compute.compiling import jit_small
from ipm.parts.futures import driver
from ipm.parts.futures.deaths import ExtraDeaths, extra_deaths, scaled_survival, share_left, thinned
from ipm.parts.futures.dynamics import Dynamics, ScenarioInputs
from ipm.parts.futures.paths import by_scenario, draw_indices, trajectories, whole_animals
from ipm.parts.futures.scenario import Catastrophe, CommonScenario
from ipm.parts.stock.estimates import Stock, StockSection
from ipm.results import Fit, dataset

UNLIKELY = 1e-6


@dataclass(frozen=True)
class CompiledToy(Dynamics):
    """N' = (N × growth + arrivals − removals) × spared. The state's other rows keep what the year brought."""

    @property
    def uniform_rows(self):
        return 2

    def derive(self, rates):
        return 1 + rates

    def step(self, growth, state, year):
        xp = state.__array_namespace__()
        later = (state[0] * growth + year.conditions - year.removals) * year.spared
        rows = later, year.removals, year.spared, year.resampled, *year.uniforms
        return xp.stack(xp.broadcast_arrays(*rows))

    def census(self, state):
        return dict(zip(("N", "removals", "spared", "resampled", "u", "v"), state, strict=True))


@dataclass(frozen=True)
class CompiledWholeToy(CompiledToy):
    rounds_start: ClassVar[bool] = True
    rounds_removals: ClassVar[bool] = True


@dataclass(frozen=True)
class NumpyToy(CompiledToy):
    is_compiled: ClassVar[bool] = False


@dataclass(frozen=True)
class NumpyWholeToy(CompiledWholeToy):
    is_compiled: ClassVar[bool] = False


either_loop = pytest.mark.parametrize("toy", [CompiledToy(), NumpyToy()], ids=["compiled", "numpy"])
either_loop_in_whole_animals = pytest.mark.parametrize(
    "toy", [CompiledWholeToy(), NumpyWholeToy()], ids=["compiled", "numpy"]
)


def inputs(paths, first=1000.0, rates=(0.0,), arrivals=(0.0,), **more):
    start = np.zeros((6, paths))
    start[0] = first
    draws = np.arange(paths) % len(rates)
    return ScenarioInputs(draws, np.array(rates), start, np.reshape(arrivals, (len(arrivals), -1)), **more)


def within_chance(happened, chance):
    return stats.binomtest(int(happened.sum()), happened.size, chance).pvalue > UNLIKELY


@either_loop
@pytest.mark.parametrize(("paths", "years"), [(2, 1), (250, 25), (610, 53)])
def test_each_path_follows_its_own_draw_across_blocks(toy, paths, years):
    rates = np.array([0.03, 0.05, -0.02])
    first = 1000.0 + np.arange(paths)
    deaths = ExtraDeaths.of(number=4, share=0.01)
    got = driver.follow(toy, inputs(paths, first, rates, deaths=deaths), years, seed=1)

    net = rates[np.arange(paths) % 3, None] - 0.01
    level = 4 / net
    np.testing.assert_allclose(got["N"], level + (first[:, None] - level) * (1 + net) ** np.arange(years + 1))


@either_loop
def test_yearly_inputs_act_in_their_year_and_the_last_goes_on(toy):
    arrivals = np.arange(30.0)[:, None] * np.arange(300)
    deaths = ExtraDeaths.of(number=np.array([7, 0, 2]))
    got = driver.follow(toy, inputs(300, arrivals=arrivals, deaths=deaths), 60, seed=1)

    arrived = np.arange(300)[:, None] * np.minimum(np.arange(60), 29)
    np.testing.assert_array_equal(np.diff(got["N"]), arrived - np.array([7, 0] + [2] * 58))


@either_loop
def test_only_the_first_step_removes_at_least_what_is_on_record(toy):
    deaths = ExtraDeaths.of(number=2, share=np.array([0.003, 0]), recorded=np.array([4, 9]))
    removed = driver.follow(toy, inputs(2, deaths=deaths), 27, seed=1)["removals"]
    np.testing.assert_allclose(removed[0, 1:3], [5, 2 + 0.003 * 995])
    np.testing.assert_array_equal(removed[1, 1:], [9] + [2] * 26)


def test_the_three_kinds_of_removals_add_up_and_pbr_follows_abundance():
    first = np.array([0.0, 1000, 1000, 2000, 4000, 4000])
    settings = StockSection(kind="toy", pbr={"recovery_factor": 0.5})
    stock = Stock(settings, np.array([2020]), first[:, None])  # N_min is 1,000, so PBR is 10
    scenario = CommonScenario(removals=[7, 1], removal_rate=0.01, pbr_multiple=2)
    deaths = extra_deaths(scenario, stock, first)
    removed = driver.follow(NumpyToy(), inputs(6, first, deaths=deaths), 2, seed=1)["removals"]
    np.testing.assert_allclose(removed[:, 1], [7, 37, 37, 47, 67, 67])
    np.testing.assert_allclose(removed[3, 2], 1 + (0.01 + 20 / 2000) * (2000 - 47))


@pytest.mark.parametrize("removals", [[], True, [1, True], {2030: 4}, [{2030: 4}], -1, [3, -1], "many"])
def test_removals_that_are_no_number_or_list_of_numbers_get_one_error(removals):
    with pytest.raises(ValidationError) as refusal:
        CommonScenario(removals=removals)
    assert refusal.value.error_count() == 1


@either_loop_in_whole_animals
def test_rounding_keeps_the_mean(toy):
    got = driver.follow(toy, inputs(600, first=500.25, deaths=ExtraDeaths.of(number=2.3)), 30, seed=1)
    first = got["N"][:, 0]
    removed = got["removals"][:, 1:]
    assert set(first) == {500, 501} and within_chance(first == 501, 0.25)
    assert set(removed.ravel()) == {2, 3} and within_chance(removed == 3, 0.3)


@either_loop_in_whole_animals
def test_all_the_chances_of_a_year_are_right_and_independent(toy):
    deaths = ExtraDeaths.of(number=0.5, catastrophe=Catastrophe(probability=0.2, mortality=0.25))
    got = driver.follow(toy, inputs(500, deaths=deaths, resample_from=np.array([4, 7])), 50, seed=1)
    got = {name: values[:, 1:] for name, values in got.items()}
    assert set(got["spared"].ravel()) == {0.75, 1} and set(got["resampled"].ravel()) == {4, 7}
    struck = got["spared"] < 1
    assert within_chance(struck, 0.2)
    coins = [got["removals"] == 1, got["resampled"] == 7, got["u"] < 0.5, got["v"] < 0.5]
    assert within_chance(struck & np.all(coins, axis=0), 0.2 / 16)
    assert within_chance(struck[:, ::2] & struck[:, 1::2], 0.04)
    assert len(np.unique([got["u"], got["v"]])) == 2 * 500 * 50


@either_loop
def test_scenarios_and_horizons_share_their_luck_and_seeds_do_not(toy):
    def projected(probability, years, seed):
        deaths = ExtraDeaths.of(catastrophe=Catastrophe(probability=probability, mortality=0.1))
        return driver.follow(toy, inputs(300, deaths=deaths), years, seed)

    rare = projected(0.1, 30, seed=1)
    common = projected(0.2, 60, seed=1)
    np.testing.assert_array_equal(common["u"][:, :31], rare["u"])
    np.testing.assert_array_equal(projected(0, 30, seed=1)["u"], rare["u"])
    assert (common["spared"][:, :31] <= rare["spared"]).all()
    assert (projected(0.1, 30, seed=2)["u"] != rare["u"])[:, 1:].all()


def test_one_prepared_compilation_serves_every_size_and_number_of_cores(monkeypatch):
    driver.run_block.compiled.clear()
    driver.prepare(CompiledToy(), inputs(2))
    monkeypatch.setattr(jit_small, "_trace", None)
    monkeypatch.setenv("IPM_THREADS", "3")
    many = driver.follow(CompiledToy(), inputs(800, deaths=ExtraDeaths.of(number=1)), 40, seed=1)
    monkeypatch.setenv("IPM_THREADS", "1")
    few = driver.follow(CompiledToy(), inputs(260, rates=(0.1, 0.2)), 3, seed=1)
    np.testing.assert_array_equal(many["u"][:260, :4], few["u"])


def test_whole_animals_keep_each_mean_and_the_total_to_within_one():
    classes = np.array([[0.25, 3.5], [10.0, 1.9]])
    rounded = whole_animals(np.broadcast_to(classes, (20_000, 2, 2)), np.random.default_rng(0))
    assert set(rounded.sum(axis=(1, 2))) == {15, 16}
    np.testing.assert_allclose(rounded.mean(axis=0), classes, atol=0.02)


def test_paths_take_the_draws_in_order_and_are_labelled_from_the_last_fitted_year():
    fit = Fit({"posterior": dataset({"N": np.ones((2, 2, 2))}, {"N": ["year"]}, {"year": [2019, 2020]})})
    assert draw_indices(fit, 2).tolist() == [0, 2]
    assert draw_indices(fit, 8).tolist() == [0, 0, 1, 1, 2, 2, 3, 3]

    results = [driver.follow(NumpyToy(), inputs(3, deaths=ExtraDeaths.of(number=n)), 2, 1) for n in (0, 5)]
    labelled = trajectories(fit, ["none", "some"], by_scenario(results))
    assert labelled["N"].sel(scenario="some", year=[2020, 2022], path=2).values.tolist() == [1000, 990]


@given(st.lists(st.integers(0, 500), min_size=1, max_size=8), st.integers(0, 900), st.floats(0, 1))
def test_thinning_takes_whole_animals_from_each_class_in_proportion(counts, removed, spared):
    uniforms = (np.arange(1000) + 0.5) / 1000
    classes = np.outer(counts, np.ones(1000))
    left = thinned(classes, share_left(classes.sum(axis=0), removed, spared), uniforms)
    wanted = max(sum(counts) - removed, 0) * spared
    assert (left % 1 == 0).all() and (left >= 0).all() and (left <= classes).all()
    assert np.abs(left.sum(axis=0) - wanted).max() < 1
    np.testing.assert_allclose(
        left.mean(axis=1), np.multiply(counts, wanted / max(sum(counts), 1)), atol=0.003
    )


def test_a_scale_of_mortality_multiplies_the_chance_of_dying():
    survival = np.array([0.1, 0.7, 0.95])
    np.testing.assert_allclose(scaled_survival(survival, 2), [0, 0.4, 0.9])
    np.testing.assert_allclose(scaled_survival(survival, 0), 1)
    np.testing.assert_array_equal(scaled_survival(survival, 1), survival)
