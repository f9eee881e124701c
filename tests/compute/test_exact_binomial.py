import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ipm.compute.binomial import binomial
from ipm.compute.uniforms import uniforms

SIZE = 2000


@pytest.mark.parametrize("largest", [3, 40, 400, 5000, 1_000_000])
def test_equals_scipy_quantiles(largest):
    rng = np.random.default_rng(largest)
    n = rng.integers(0, largest + 1, SIZE).astype(float)
    p, uniform = rng.beta(0.4, 0.4, SIZE), rng.random(SIZE)
    np.testing.assert_array_equal(binomial(uniform, n, p), stats.binom.ppf(uniform, n, p))


@pytest.mark.parametrize(("n", "p"), [(7, 0.3), (200, 0.96), (400, 0.25), (100_000, 0.5), (100_000, 1e-4)])
def test_steps_lie_at_the_distribution_function(n, p):
    k = stats.binom.ppf(np.linspace(1e-6, 0.999, SIZE), n, p)
    step = stats.binom.cdf(k, n, p)
    np.testing.assert_array_equal(binomial(step - 1e-11, n, p), k)
    np.testing.assert_array_equal(binomial(step + 1e-11, n, p), np.minimum(k + 1, n))


def test_certain_outcomes_hold_at_the_ends_of_the_uniform():
    uniform = np.array([0.0, 0.5, 1.0])[:, None]
    n, p = np.array([0.0, 9, 9, 1e5, 9, 9]), np.array([0.4, 0, 1, 1, -0.1, 1.1])
    np.testing.assert_array_equal(binomial(uniform, n, p), np.tile([0, 0, 9, 1e5, 0, 9], (3, 1)))


@given(st.integers(0, 100_000), st.floats(0, 1))
def test_whole_in_range_and_monotone(n, p):
    draws = np.asarray(binomial(np.linspace(0, 1, 101), float(n), p))
    assert (draws == np.round(draws)).all()
    assert 0 <= draws[0] <= draws[-1] <= n
    assert (np.diff(draws) >= 0).all()


def test_uniforms_are_the_splitmix64_sequence():
    state, expected = 1234567, []
    for _ in range(6):
        state = z = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        expected.append((z ^ z >> 31) / 2**64)
    np.testing.assert_allclose(np.ravel(uniforms(np.uint64(1234567), (2, 3))), expected, atol=1e-15, rtol=0)


def test_uniforms_are_even_and_their_rows_independent():
    drawn = np.asarray(uniforms(np.uint64(2**64 - 5), (30, 4096)))
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 0.001
    assert np.abs(np.corrcoef(drawn) - np.eye(30)).max() < 4.5 / np.sqrt(4096)
