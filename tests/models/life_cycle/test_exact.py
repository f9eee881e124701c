"""The draws of whole animals are the quantiles that SciPy's distribution functions define."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.exact import ExactDraws, binomial, poisson
from ipm.models.life_cycle.process.program import Program

MANY = 100_000
EVEN = (np.arange(MANY) + 0.5) / MANY


def assert_quantiles(counts, uniforms, distribution):
    slack = 1e-9 * np.minimum(uniforms, 1 - uniforms) + 1e-14
    assert (distribution.cdf(counts) >= uniforms - slack).all()
    assert (distribution.cdf(counts - 1) < uniforms + slack).all()


def uniforms_with_tails(rng, sds):
    return np.where(rng.random(MANY) < 0.5, rng.random(MANY), stats.norm.cdf(rng.uniform(-sds, sds, MANY)))


@pytest.mark.parametrize("digits", [2.5, 7])
def test_a_binomial_is_exact_for_any_size_and_chance(digits):
    rng = np.random.default_rng(1)
    size = np.floor(10 ** rng.uniform(0, digits, MANY))
    chance = np.where(rng.random(MANY) < 0.7, rng.random(MANY), 10 ** rng.uniform(-digits, 0, MANY))
    uniforms = uniforms_with_tails(rng, 6)
    assert_quantiles(binomial(uniforms, size, chance), uniforms, stats.binom(size, chance))


@pytest.mark.parametrize(("digits", "sds"), [(2.5, 6), (5, 6), (7, 4)])
def test_a_poisson_is_exact_for_any_mean(digits, sds):
    """SciPy's own distribution function loses digits beyond 4.5 SDs of a mean in the millions."""
    rng = np.random.default_rng(2)
    mean = 10 ** rng.uniform(-3, digits, MANY)
    uniforms = uniforms_with_tails(rng, sds)
    uniforms = np.clip(uniforms, stats.norm.cdf(-sds), stats.norm.cdf(sds))
    assert_quantiles(poisson(uniforms, mean), uniforms, stats.poisson(mean))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(0, 1), st.integers(0, 10**6), st.floats(0, 1))
def test_a_count_never_falls_as_its_size_or_chance_rises(uniform, size, chance):
    uniform = np.array(np.clip(uniform, 1e-9, 1 - 1e-9) * (1 - 1e-11), ndmin=1)
    by_size = binomial(uniform, size + np.arange(40.0), np.array(chance))
    assert set(np.diff(by_size)) <= {0, 1} and 0 <= by_size[0] <= size
    assert (np.diff(binomial(uniform, np.array(float(size)), np.linspace(0, 1, 41))) >= 0).all()
    assert (np.diff(poisson(uniform, size * chance + np.arange(40.0))) >= 0).all()


def test_truncation_shares_out_the_probability_between_its_bounds():
    two, five = np.array(2.0), np.array(5.0)
    for counts, whole in [
        (poisson(EVEN, np.array(3.0), two, five), stats.poisson(3)),
        (binomial(EVEN, np.array(9.0), np.array(0.7), two - 0.5, five + 0.5), stats.binom(9, 0.7)),
    ]:
        within = whole.pmf([2, 3, 4, 5])
        np.testing.assert_allclose(
            np.bincount(counts.astype(int)) / MANY, [0, 0, *within / within.sum()], atol=2e-5
        )
    assert (poisson(EVEN, np.array(1e-30), lower=two) == 2).all()


def test_nothing_comes_of_nothing_and_an_unknown_stays_unknown():
    half = np.array([0.5])
    np.testing.assert_array_equal(
        binomial(half, np.array([0, -3, 4, 4]), np.array([np.nan, 1, 1.2, -1])), [0, 0, 4, 0]
    )
    assert np.isnan(binomial(half, np.array([4, np.nan]), np.array([np.nan, 0.5]))).all()
    np.testing.assert_array_equal(poisson(half, np.array([0, -2, np.nan])), [0, 0, np.nan])


def test_a_size_that_is_not_whole_is_rounded_at_random():
    line = Line.of(("year", "x"), "binomial(2.3, 1)")
    program = Program(range(2), range(0), (), (), (line,), (), (), ())
    draws = ExactDraws(program, {}, {line.label: np.stack([np.full(MANY, 0.5), EVEN])})
    counts = draws(line, Arguments("binomial", (np.array([2.3]), np.ones(1))))
    assert set(counts) == {2, 3} and counts.mean() == pytest.approx(2.3, abs=1e-4)
