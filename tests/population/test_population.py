"""The simulated population is held against demographic theory, and its records against its own truth."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import ipm
from tests.population import KINDS, STOCKS, Effort, observe, simulate, write_folder


def euler_lotka_growth(stock):
    """Solve 1 = Σ l(a) m(a) / λ^a for females, and return λ − 1."""
    ages = np.arange(stock.last_calving_age + 1)
    hazard = np.array(
        [stock.calf_hazard] + [stock.juvenile_hazard] * 4 + [stock.adult_hazard] * (len(ages) - 5)
    )
    hazard += stock.old_age_hazard * 2 ** ((ages - 40) / 6) + stock.unrecorded_hazard
    survival = np.exp(-hazard) * np.where(ages > 0, 1 - stock.removal_rate, 1)
    survivorship = np.cumprod([1, *survival[:-1]])
    calving = np.zeros(len(ages))
    for age in ages[stock.first_calving_age :]:
        resting = calving[age - stock.shortest_calving_interval + 1 : age].sum()
        calving[age] = stock.calving_chance * (1 - resting)
    return brentq(lambda rate: (survivorship * calving / 2 / rate**ages).sum() - 1, 0.5, 1.5) - 1


@pytest.mark.parametrize("name", STOCKS)
def test_a_large_stock_grows_at_the_euler_lotka_rate(name):
    stock = replace(STOCKS[name], size=40_000, year_sd=0)
    population = simulate(stock, seed=1)
    expected = euler_lotka_growth(stock)
    assert population.trend(14) == pytest.approx(expected, abs=0.003)
    future_growth = (population.future(25)[-1] / population.abundance[-1]) ** (1 / 25) - 1
    assert future_growth == pytest.approx(expected, abs=0.003)


def test_the_stocks_are_what_they_are_called():
    growth = {name: euler_lotka_growth(stock) for name, stock in STOCKS.items()}
    assert abs(growth["flat"]) < 0.003
    assert 0.025 < growth["growing"] < 0.04
    assert growth["crashing"] < -0.07


def test_a_future_without_removals_grows_at_the_rate_without_them():
    stock = replace(STOCKS["flat"], size=20_000, year_sd=0, removal_rate=0.03)
    future = simulate(stock, seed=1).future(25, removals=False)
    expected = euler_lotka_growth(replace(stock, removal_rate=0))
    assert (future[-1] / future[0]) ** (1 / 24) - 1 == pytest.approx(expected, abs=0.003)


@settings(max_examples=10)
@given(name=st.sampled_from(list(STOCKS)), seed=st.integers(0, 10_000), photo_years=st.integers(6, 15))
def test_every_animal_is_accounted_for(name, seed, photo_years):
    population = simulate(STOCKS[name], seed)
    study = observe(population, Effort(photo_years=photo_years), seed)
    lost = population.removed | population.died
    born = population.age == 0
    assert np.array_equal(population.alive[:, 1:], (population.alive & ~lost)[:, :-1] | born[:, 1:])
    assert not (study.seen & ~population.alive[:, -photo_years:]).any()
    assert not (study.found_dead & ~population.died).any()

    individuals = KINDS["jolly_seber"]["individuals"](study)
    for number, birth in individuals["birth"].dropna().items():
        assert birth == population.birth_year[number]
        assert study.seen[number, birth - study.photo_years[0]]


def test_the_records_of_a_large_stock_have_the_rates_that_were_asked_for():
    population = simulate(replace(STOCKS["flat"], size=20_000), seed=1)
    alike = Effort(surveys=8, survey_cv=0.01, boldness_sd=0, detection_year_sd=0)
    study = observe(population, alike, seed=1)
    truth = pd.Series(population.abundance, population.years)
    assert np.allclose(study.surveys["estimate"], truth[study.surveys["year"]], rtol=0.05)
    assert study.seen.sum() / truth[study.photo_years].sum() == pytest.approx(0.6, abs=0.01)
    assert study.found_dead.sum() / population.died.sum() == pytest.approx(0.2, abs=0.02)
    catalogued = np.logical_or.accumulate(study.seen, axis=1)[:, :-1] & population.alive[:, -10:-1]
    assert study.survival == pytest.approx(population.alive[:, -9:][catalogued].mean(), abs=0.003)


def test_shy_and_bold_animals_scatter_the_sightings_beyond_the_binomial():
    population = simulate(replace(STOCKS["flat"], size=20_000), seed=1)
    throughout = population.alive[:, -10:].all(axis=1)
    variances = []
    for boldness_sd in (0, 1):
        study = observe(population, Effort(boldness_sd=boldness_sd, detection_year_sd=0), seed=1)
        variances.append(study.seen[throughout].sum(axis=1).var())
    assert variances[0] == pytest.approx(10 * 0.6 * 0.4, rel=0.06)
    assert variances[1] > 2 * variances[0]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_reads_its_folder_and_doubts_no_file(kind, tmp_path):
    study = observe(simulate(replace(STOCKS["flat"], size=1000), seed=1), Effort(survey_cv=0.1), seed=1)
    checked = ipm.check(write_folder(study, kind, tmp_path))
    assert set(checked.simulated) == set(KINDS[kind])
    assert [caution.id for caution in checked.cautions if caution.kind == "data"] == []


def test_the_simulator_imports_nothing_from_ipm(root):
    program = "import sys, tests.population; sys.exit('ipm' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], cwd=root, check=False).returncode == 0
