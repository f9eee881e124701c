"""The yearly step and its equilibria, against published values and the dense matrix of Table 1."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks import sle_dense
from ipm.models.configs import load_config
from ipm.models.sle import MODEL
from ipm.models.sle.config.ages import Ages
from ipm.models.sle.config.design import SleTruth
from ipm.models.sle.process.equilibrium import balancing_crowding, current_capacity, growth_rate
from ipm.models.sle.process.history import regime
from ipm.models.sle.process.year import (
    Conditions,
    Herd,
    Rates,
    biology,
    deaths,
    graduation,
    lost_newborns,
    step,
    vital_rates,
)

AGES = Ages()
MIDPOINTS = Ages(typical=(0.5, 1.5, 2.5, 3.5, 6, 10, 14, 20, 28, 36, 44, 52, 60))
TABLE_3 = SleTruth().model_dump() | {"gamma_0": 3.227, "phi": 0.0686, "N_initial": 13287.0}
LIFE = biology(AGES, TABLE_3)

stage_vectors = arrays(float, 37, elements=st.floats(0.01, 500))
effects = st.floats(-2, 2)
years = st.fixed_dictionaries(
    dict.fromkeys(("climate", "D", "A", "Z"), effects) | {"chi": st.floats(0, 1), "harvest": st.floats(0, 1)}
)
growths = st.floats(1.001, 1.2)


def rates_in(year, total):
    p, rise = TABLE_3, year["chi"] * TABLE_3["alpha"]
    crowding = np.exp(year["chi"] * p["theta"]) * p["phi"] * total / 1000
    conditions = Conditions(
        crowding, year["climate"], year["D"], rise + year["A"], rise + year["Z"], year["harvest"]
    )
    return vital_rates(LIFE, conditions)


dense_year = jax.jit(sle_dense.year_of)


def one_year(stages, growth, year):
    herd, rates = Herd.of_stages(AGES, stages), rates_in(year, stages.sum())
    dense = dense_year(TABLE_3, stages.sum(), growth, year)["matrix"] @ stages
    later = step(LIFE, herd, rates, growth).stages(AGES)
    return later, dense, deaths(herd, rates), lost_newborns(herd, rates)


def capacity(ages, theta, climate):
    return current_capacity(biology(ages, TABLE_3), TABLE_3 | {"theta": theta}, np.ones(1) * climate)


@pytest.mark.parametrize(
    ("ages", "growth", "historical"),
    [(AGES, (1.0404, 1.0001), 13_291), (MIDPOINTS, (1.0330, 0.9901), 10_820)],
)
def test_values_at_the_means_of_table_3(ages, growth, historical):
    """The paper has 1.04, 1.00 and 13,287."""
    life = biology(ages, TABLE_3)
    found = growth_rate(life, TABLE_3["phi"] * np.array([[100], [13_270]]) / 1000)
    assert found.ravel() == pytest.approx(growth, abs=5e-5)
    assert capacity(ages, 0.0, 0.0) == pytest.approx(historical, abs=1)


def test_current_capacity_falls_with_theta_and_warmth_and_stops_at_zero():
    found = [float(capacity(MIDPOINTS, TABLE_3["theta"], climate)) for climate in (0.0, 1.0, 5.0)]
    assert found[0] == pytest.approx(8559, abs=0.5)
    assert 0 < found[1] < found[0]
    assert found[2] == 0


@given(stage_vectors, growths, years)
def test_the_step_equals_the_dense_matrix(stages, growth, year):
    later, dense, _, _ = one_year(stages, growth, year)
    np.testing.assert_allclose(later, dense, rtol=1e-9, atol=1e-10)


@given(stage_vectors, growths, years)
def test_every_animal_survives_or_dies_and_every_birth_is_a_calf_or_lost(stages, growth, year):
    later, _, dead, lost = jax.device_get(one_year(stages, growth, year))
    assert later[1:].sum() + np.sum(dead) == pytest.approx(stages.sum(), rel=1e-10)
    assert later[0] == pytest.approx(later[sle_dense.WITH_CALF].sum(), abs=1e-10)
    assert 0 <= later[0] + lost <= stages[sle_dense.PREGNANT].sum() - dead.dystocia.sum() + 1e-9


def test_whole_animals_average_to_the_expected_step():
    rng, stages = np.random.default_rng(1), np.full(37, 20.0)
    year = sle_dense.QUIET | {"chi": 1.0, "harvest": 0.1}
    herd = Herd.of_stages(AGES, np.tile(stages, (4000, 1)))

    def by_chance(animals, chance):
        return rng.binomial(np.asarray(animals, int), np.asarray(chance))

    later = step(LIFE, herd, rates_in(year, stages.sum()), 1.02, by_chance).stages(AGES)
    assert (later == later.round()).all()
    errors = (later.mean(axis=0) - one_year(stages, 1.02, year)[0]) / (
        later.std(axis=0) / np.sqrt(len(later))
    )
    assert np.abs(errors).max() < 4


@pytest.mark.parametrize("fall", [0, 1e-9, -9e-6, 2e-5, -0.3, 0.7, 50])
def test_graduation_and_its_slope_are_those_of_the_series_even_at_zero_over_zero(fall):
    def share(log_growth):
        no_deaths = Rates(*np.zeros((4, 13)), None, Herd(*np.ones((4, 13))), None)
        return graduation(LIFE, no_deaths, jax.numpy.exp(log_growth)).male

    powers = [np.arange(width) for width in AGES.widths[:-1]]
    wanted = np.array([1 / np.exp(fall * k).sum() for k in powers])
    slopes = -(wanted**2) * [(k * np.exp(fall * k)).sum() if fall < 20 else 0 for k in powers]
    value, slope = jax.jvp(share, (float(fall),), (1.0,))
    np.testing.assert_allclose(value, [*wanted, 0], atol=1e-9)
    np.testing.assert_allclose(slope, [*slopes, 0], atol=2e-5)


def test_the_implicit_gradient_matches_differences():
    def crowding(level):
        return balancing_crowding(biology(AGES, TABLE_3 | {"gamma_0": level}))

    solve = jax.jit(lambda level: jax.jvp(crowding, (level,), (1.0,)))
    below, at, above = np.array([solve(level) for level in (2.999, 3.0, 3.001)])
    assert at[1] == pytest.approx((above[0] - below[0]) / 0.002, rel=1e-3)


def test_the_regime_follows_equation_10():
    found = regime(np.array([1865, 1963, 1979, 2000]), 1979, 0.5)
    assert found == pytest.approx([0, 0.5, 1, 1], abs=1e-4)


def test_a_truth_from_the_priors_starts_in_balance_and_grows_as_believed(root):
    design = root / "tests" / "validation" / "calibration" / "sle.yaml"
    config = load_config(design, {"model.max_growth.se": 0.0007})
    simulation = MODEL.simulate_prior(config, np.random.default_rng(1))
    p = {name: values.values for name, values in simulation.truth.items()}
    crowding = p["phi"] * np.array([[p["N_initial"]], [100]]) / 1000
    at_first, at_fewest = growth_rate(biology(config.model.ages, p), crowding).ravel()
    assert at_first == pytest.approx(1, abs=1e-8)
    assert at_fewest == pytest.approx(1.04, abs=0.003)
    assert len(simulation.tables) == 9
