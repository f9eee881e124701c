import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ipm.inference.pareto import smooth_weights
from tests.arviz_quietly import load_arviz


def smoothed_by_arviz(log_weights):
    if load_arviz().__version__.startswith("0."):
        return load_arviz().psislw(log_weights.copy())
    from arviz_stats.base import array_stats

    return array_stats.psislw(-log_weights, axis=-1)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(100, 5000), st.floats(0.01, 6), st.integers(0, 2**32))
def test_the_figures_are_those_of_arviz(samples, spread, seed):
    raw = spread * np.random.default_rng(seed).standard_normal((2, samples)) - 500
    weights, pareto_k = smooth_weights(raw)
    for point, row in enumerate(raw):
        wanted, k = smoothed_by_arviz(row)
        assert pareto_k[point] == pytest.approx(float(k), abs=1e-6)
        np.testing.assert_allclose(weights[point], wanted, atol=1e-6)


@pytest.mark.parametrize("shape", [-0.3, 0.2, 0.9])
def test_a_known_tail_is_recovered(shape):
    ratios = stats.genpareto(shape).rvs((40, 10_000), random_state=1)
    assert smooth_weights(np.log(ratios))[1].mean() == pytest.approx(shape, abs=0.07)


@pytest.mark.parametrize("ratios", [[1], [1, 2, 3], [1] * 200, [1] * 197 + [2, 3, 4]])
def test_a_tail_too_short_or_flat_is_left_alone_and_marked(ratios):
    raw = np.log([ratios])
    weights, pareto_k = smooth_weights(raw)
    np.testing.assert_allclose(np.exp(weights[0]), np.divide(ratios, sum(ratios)))
    assert pareto_k[0] == np.inf
    np.testing.assert_array_equal(raw, np.log([ratios]))
