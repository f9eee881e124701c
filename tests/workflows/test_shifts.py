"""The Monte Carlo error against which two runs are compared."""

import numpy as np
import pytest

from ipm.workflows.differences import _error_of_mean


def test_the_error_of_an_autoregressive_chain_is_the_textbook_one():
    memory, draws = 0.6, np.random.default_rng(0).standard_normal((4, 20_000))
    for step in range(1, draws.shape[1]):
        draws[:, step] = memory * draws[:, step - 1] + np.sqrt(1 - memory**2) * draws[:, step]
    assert _error_of_mean(draws) == pytest.approx(np.sqrt((1 + memory) / (1 - memory) / draws.size), rel=0.1)


def test_a_constant_has_no_error_and_too_few_or_infinite_draws_have_an_unknown_one():
    assert _error_of_mean(np.full((2, 50), 3.0)) == 0
    assert np.isnan(_error_of_mean(np.arange(6.0).reshape(2, 3)))
    assert np.isnan(_error_of_mean(np.append(np.arange(99.0), np.inf).reshape(2, 50)))
