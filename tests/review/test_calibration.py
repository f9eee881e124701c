"""Ranks from exact conjugate posteriors, right and wrong."""

import numpy as np
import pandas as pd
import pytest

from ipm.review.calibration import calibration, rank


def calibrated(draw, seed):
    rng = np.random.default_rng(seed)
    ranks = [rank(*draw(rng), rng) for _ in range(100)]
    return calibration(pd.DataFrame({"quantity": "x", "rank": ranks}))["calibrated"].item()


def share_calibrated(draw, studies=20):
    """A right model fails one study in 100 by design, and a wrong one may pass, so no test rests on one study."""
    return np.mean([calibrated(draw, seed) for seed in range(studies)])


def binomial_rate(lost=0):
    """Sampling a rate on the log scale without its Jacobian loses a success."""

    def draw(rng):
        truth = rng.beta(2, 2)
        seen = rng.binomial(3, truth)
        return truth, rng.beta(2 + seen - lost, 5 - seen, 400)

    return draw


def test_a_right_posterior_seldom_fails():
    assert share_calibrated(binomial_rate(), 120) >= 0.95


def test_a_missing_jacobian_fails():
    assert share_calibrated(binomial_rate(lost=1)) <= 0.25


@pytest.mark.parametrize("width", [0.6, 1.7])
def test_intervals_of_the_wrong_width_fail(width):
    assert share_calibrated(lambda rng: (rng.normal(), rng.normal(0, width, 400))) <= 0.25


def test_ties_among_whole_numbers_are_no_fault():
    assert share_calibrated(lambda rng: (rng.poisson(0.7), rng.poisson(0.7, 400))) >= 0.85
