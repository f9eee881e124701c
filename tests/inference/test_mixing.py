import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from ipm.inference.mixing import mixing, ranks
from tests.arviz_quietly import load_arviz


@settings(max_examples=60)
@given(st.integers(2, 5), st.integers(8, 400), st.floats(-0.9, 0.99), st.integers(0, 2**32))
def test_the_figures_are_those_of_arviz(chains, length, memory, seed):
    rng, arviz = np.random.default_rng(seed), load_arviz()
    plain = signal.lfilter([1], [1, -memory], rng.normal(size=(chains, length)))
    cases = np.array([plain, plain + np.arange(chains)[:, None], np.round(2 * plain), np.exp(3 * plain)])
    for draws, found in zip(cases, np.transpose(mixing(cases)), strict=True):
        assert found[0] == pytest.approx(float(arviz.ess(draws, method="bulk")))
        assert found[2] == pytest.approx(float(arviz.rhat(draws)))
        if (draws.size - 1) % 20:  # else a quantile falls on a draw, and rounding decides its side
            assert found[1] == pytest.approx(float(arviz.ess(draws, method="tail", prob=(0.05, 0.95))))


def test_ties_share_their_rank():
    rows = np.random.default_rng(1).integers(6, size=(5, 40))
    np.testing.assert_array_equal(ranks(rows), stats.rankdata(rows, axis=-1))


def test_constants_and_broken_draws_are_marked_and_one_chain_is_compared_by_halves():
    drifting = np.linspace(0, 3, 400) + np.random.default_rng(1).normal(size=400)
    bulk, tail, r_hat = mixing(np.array([[np.ones(400)], [np.append(drifting[1:], np.nan)], [drifting]]))
    assert np.isnan([bulk[0], tail[0], r_hat[0]]).all()
    assert (bulk[1], tail[1], r_hat[1]) == (0, 0, np.inf) and r_hat[2] > 1.1
