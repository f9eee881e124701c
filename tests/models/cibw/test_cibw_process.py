import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipm.compute.normal_form import normal_binomial
from ipm.models.cibw import MODEL, likelihood, process
from ipm.models.cibw.config import CibwStructure
from ipm.parts.futures.driver import run_block
from ipm.results import Fit, dataset

PAPER = CibwStructure(kind="cibw")
VALUES = {"S0": 0.8, "S1": 0.9, "S2": 0.93, "f_max": 0.23, "K": 1600.0, "P": 3.0}
STATE = np.array([50.0, 40, 35, 30, 28, 26, 24, 22, 20, 250])


def rates_of(structure, values, paths=()):
    values = values | {"f0": process.equilibrium_fecundity(structure, values)}
    return process.VitalRates.named({name: np.full(paths, value) for name, value in values.items()})


def paper_year(n, hunt, rng, paths, values=VALUES):
    """Equations 1-7 in whole animals, written out apart from the code under test."""
    s0, s1, s2, f_max, capacity, shape = values.values()
    n = [np.broadcast_to(count, paths).astype(int) for count in n]
    f0 = (1 - s2) / (s1**5 * s2**4 * (1 - s2**60))
    f = f0 + (f_max - f0) * (1 - (sum(n[1:]) / capacity) ** shape)
    mothers = rng.binomial(n[9] - hunt, s2)
    young = [rng.binomial(mothers, f), rng.binomial(n[0], mothers / n[9] * s0)]
    older = [rng.binomial(n[age - 1], s1 if age < 5 else s2) for age in range(2, 9)]
    return np.array([*young, *older, mothers + rng.binomial(n[8], s2)])


def test_the_normal_form_has_the_moments_of_the_whole_animal_model():
    rng, paths = np.random.default_rng(1), 350_000
    rates, noise = rates_of(PAPER, VALUES, paths), rng.normal(size=(11, paths))
    survival, state = process.survival_by_age(PAPER, rates), np.repeat(STATE[:, None], paths, axis=1)
    ours = process.step(state, rates, survival, 40, normal_binomial, noise)
    exact = paper_year(STATE, 40, rng, paths)
    np.testing.assert_allclose(ours.mean(axis=1), exact.mean(axis=1), atol=0.06)
    np.testing.assert_allclose(ours.std(axis=1), exact.std(axis=1), rtol=0.012)
    np.testing.assert_allclose(np.corrcoef(ours), np.corrcoef(exact), atol=0.012)


@given(st.integers(2, 6), st.integers(0, 5), st.floats(0.85, 0.95), st.floats(0.93, 0.99))
def test_exact_fecundity_holds_an_unhunted_population_at_k(juvenile_age, juvenile_years, calf, adult):
    structure = CibwStructure(
        kind="cibw", equilibrium="exact", juvenile_age=juvenile_age, adult_age=juvenile_age + juvenile_years
    )
    states = process.trajectory(
        structure, rates_of(structure, VALUES | {"S1": calf, "S2": adult}), np.zeros(20)
    )
    np.testing.assert_allclose(states[-1], states[0], rtol=1e-8)
    assert states[0, 1:].sum() == pytest.approx(1600)


def test_printed_fecundity_lets_it_fall_below_k():
    assert process.trajectory(PAPER, rates_of(PAPER, VALUES), np.zeros(100))[-1, 1:].sum() < 1400


@given(st.floats(0.001, 500))
def test_the_unreported_hunt_keeps_the_poisson_mean(mean):
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    values, weights = likelihood.unreported(np.float64(mean), nodes), weights / weights.sum()
    assert values.min() >= 0
    assert weights @ values == pytest.approx(mean)
    assert weights @ (values - mean) ** 2 == pytest.approx(mean, abs=0.17)


@pytest.fixture
def projected(shipped):
    """Project a posterior that is one point, and return (scenario, path, year) abundance."""
    values = VALUES | {"f0": process.equilibrium_fecundity(PAPER, VALUES)}
    draws = {name: np.full((1, 1), value) for name, value in values.items()}
    draws |= {"N_by_age": STATE[None, None, None], "hunt": np.zeros((1, 1, 1))}
    draws["N"] = np.full((1, 1, 1), STATE.sum())
    dims = {"N_by_age": ["year", "age"], "hunt": ["year"], "N": ["year"]}
    fit = Fit({"posterior": dataset(draws, dims, {"year": [2014]}), "constant_data": dataset({}, {}, {})})

    def project(*scenarios, paths=10_000, years=15):
        config, _ = shipped()
        named = {str(i): scenario for i, scenario in enumerate(scenarios)}
        settings = type(config.projection)(horizons=[years], paths=paths, scenarios=named)
        return (
            MODEL.project(config.model_copy(update={"projection": settings}), fit, 1).trajectories["N"].values
        )

    return project


def test_projections_follow_the_whole_animal_model(projected):
    ours, state, rng = projected({"removals": 3})[0], STATE, np.random.default_rng(2)
    for _ in range(15):
        state = paper_year(state, 3, rng, 50_000)
    assert ours.dtype.kind == "i" and (ours[:, 0] == STATE.sum()).all()
    assert ours[:, -1].mean() == pytest.approx(state.sum(axis=0).mean(), abs=2)
    assert ours[:, -1].std() == pytest.approx(state.sum(axis=0).std(), rel=0.04)


def test_scenarios_share_their_luck_and_change_what_they_say(projected):
    base, same, hunted, struck, barren, frail, weak, crowded = projected(
        {},
        {"catastrophe": {"probability": 0, "mortality": 1}},
        {"removals": 0.5},
        {"catastrophe": {"probability": 1, "mortality": 0.2}},
        {"fecundity_scale": 0},
        {"mortality_scale": 100},
        {"survival_change": -1},
        {"K_scale": 0.25},
    )
    assert (base == same).all()
    assert np.corrcoef(base[:, -1], hunted[:, -1])[0, 1] > 0.95
    assert (base - hunted)[:, 1].mean() == pytest.approx(
        0.5 * (0.93 * 1.23 + 50 / 250 * 0.93 * 0.8), abs=0.05
    )
    assert struck[:, 1].mean() == pytest.approx(0.8 * base[:, 1].mean(), abs=0.7)
    assert (np.diff(barren) <= 0).all()
    assert not frail[:, 1:].any() and not weak[:, 1:].any()
    assert crowded[:, -1].mean() < base[:, -1].mean() - 50


def test_nearly_equal_scenarios_stay_together_for_a_century(projected):
    base, nearly = projected({}, {"mortality_scale": 0.999}, paths=1000, years=100)[..., -1]
    assert (nearly - base).std() < 0.1 * base.std()
    assert (nearly < base).mean() < 0.02 and (nearly - base).mean() > 1


def test_paths_depend_on_no_companion_horizon_or_count_and_compile_once(projected):
    alone, compiled = projected({"removals": 1}, paths=250, years=10)[0], len(run_block.compiled)
    others = {"K_scale": 0.5, "catastrophe": {"probability": 0.1, "mortality": 0.3}}
    among = projected(others, {"removals": 1}, paths=600, years=60)[1]
    np.testing.assert_array_equal(among[:250, :11], alone)
    assert len(run_block.compiled) == compiled and not (among[:250] == among[250:500]).all(axis=1).any()
