"""The process and the likelihood, against plain loops and SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from ipm.compute.matrices import inverse_and_log_determinant
from ipm.models.aggregate import process
from ipm.models.aggregate.config import AggregateStructure, LogOffset
from ipm.models.aggregate.likelihood import ObservedSeries, SeriesName, log_likelihood

P = {name: np.array(value) for name, value in {"r_max": 0.1, "K": 900.0, "z": 2.0, "N_first": 500.0}.items()}


@given(st.floats(0.4, 0.95))
def test_z_gives_the_mnpl_fraction(fraction):
    z = process.shape_of(fraction)
    assert (1 + z) ** (-1 / z) == pytest.approx(fraction, rel=1e-10)


@pytest.mark.parametrize("xp", [np, jnp])
@pytest.mark.parametrize(
    ("dynamics", "step"),
    [
        ("logistic", lambda n, c, e: (n + 0.1 * n * (1 - (n / 900) ** 2) - c) * np.exp(e)),
        ("ricker", lambda n, c, e: (n * np.exp(0.1 * (1 - n / 900)) - c) * np.exp(e)),
        ("trend", lambda n, c, e: n * np.exp(e) - c),
    ],
)
def test_a_path_follows_its_equation(dynamics, step, xp):
    history, expected = process.StepEvents(np.array([10.0, 0, 40]), np.array([0.1, -0.2, 0.05])), [500.0]
    for year in zip(*history, strict=True):
        expected.append(step(expected[-1], *year))
    assert np.asarray(process.trajectory(dynamics, P, history, xp)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("growth", "departures"),
    [("independent", [1, 0, 2]), ("random_walk", [1, 1, 3]), ("ar1", [1, 0.5, 2.25])],
)
def test_growth_carries_over(growth, departures):
    p = {"growth_mean": np.array(0.02), "growth_sd": np.array(0.1), "rho": np.array(0.5)}
    shocks = process.shocks(AggregateStructure(kind="aggregate", growth=growth), p, np.array([1.0, 0, 2]))
    assert shocks == pytest.approx(0.02 + 0.1 * np.array(departures))


@settings(max_examples=25)
@given(st.sampled_from(["logistic", "ricker"]), st.floats(0, 0.12), st.floats(1, 7), st.floats(-2, 1.5))
def test_k_is_found_through_any_bottleneck(dynamics, r_max, log_size, log_catch):
    target, p = np.array(10**log_size), P | {"r_max": np.array(r_max)}
    history = process.StepEvents(target * 10**log_catch * (np.arange(80) < 30), 0.02 * np.sin(np.arange(80)))
    capacity, _ = process.solve_capacity(dynamics, p, history, 1.0, 75, target)
    path = process.trajectory(dynamics, p | {"K": capacity, "N_first": capacity}, history)
    assert path[75] == pytest.approx(target, rel=1e-5)


@pytest.mark.parametrize("dynamics", ["logistic", "ricker"])
def test_mnpl_is_where_production_peaks(dynamics):
    p, sizes = P | {"MNPL_fraction": np.array(3**-0.5)}, np.linspace(1, 900, 90_000)
    production = process.step(dynamics, p, sizes, 0, 0) - sizes
    level, surplus = process.peak_production(dynamics, p)
    assert (level, level * surplus) == pytest.approx((sizes[production.argmax()], production.max()), rel=1e-4)


ABUNDANCE, BETWEEN = (
    np.array([100.0, 120, 90, 150]),
    np.array([[0, 0.02, 0.01], [0.02, 0, -0.01], [0.01, -0.01, 0]]),
)
SERIES = ObservedSeries(np.array([0, 2, 3]), np.array([30.0, 20, 55]), np.array([0.2, 0.3, 0.25]), np.ones(3))


@pytest.mark.parametrize("used", [[1, 1, 1], [1, 1, 0]])
@pytest.mark.parametrize("between", [None, BETWEEN])
def test_an_index_is_lognormal_with_q_integrated_out(between, used):
    series, kept = SERIES._replace(covariance=between, used=np.array(used, float)), np.array(used, bool)
    variance = np.log(1 + series.cv**2 + 0.1**2)
    covariance = (np.diag(variance) + (0 if between is None else between))[np.ix_(kept, kept)]

    def density(log_q):
        mean = log_q + np.log(ABUNDANCE[series.at]) - 0.5 * variance
        return stats.multivariate_normal(mean[kept], covariance).pdf(np.log(series.value[kept]))

    def ours(**known):
        p = {"extra_cv_a": 0.1} | known
        return log_likelihood(
            SeriesName("indices", "a"), series, LogOffset(surveys=1, indices=-0.5), p, ABUNDANCE
        )

    assert ours(q_a=0.3) == pytest.approx(np.log(density(np.log(0.3))))
    assert ours() == pytest.approx(np.log(integrate.quad(density, -4, 2)[0]))


@pytest.mark.parametrize("extra_cv", [0, 0.4])
def test_counts_are_negative_binomial_or_poisson(extra_cv):
    mean = 0.3 * ABUNDANCE[SERIES.at]
    family = stats.nbinom(extra_cv**-2, 1 / (1 + mean * extra_cv**2)) if extra_cv else stats.poisson(mean)
    ours = log_likelihood(
        SeriesName("counts", "a"), SERIES, LogOffset(), {"q_a": 0.3, "extra_cv_a": extra_cv}, ABUNDANCE
    )
    assert ours == pytest.approx(family.logpmf(SERIES.value).sum(), abs=1e-4)


def test_the_swept_inverse_and_its_slope_match_numpy():
    def measure(scale, xp):
        inverse, log_determinant = inverse_and_log_determinant(BETWEEN + scale * np.diag([1.0, 2, 3]), xp)
        return (inverse * np.arange(9).reshape(3, 3)).sum() + 50 * log_determinant

    value, slope = jax.jit(jax.value_and_grad(lambda scale: measure(scale, jnp)))(0.05)
    assert float(value) == pytest.approx(measure(0.05, np))
    assert float(slope) == pytest.approx((measure(0.050001, np) - measure(0.049999, np)) / 2e-6, rel=1e-6)
