"""The level and slope of surveys are held against a model's, on cases worked by hand and by SciPy."""

import numpy as np
import pytest
from scipy import stats

from ipm.parts.stock.surveys.against_model import trend_cautions, unrecorded_fall

YEARS = np.arange(2010, 2025, 2)


def doubts(estimate, slopes, cv=0.2, years=YEARS):
    """Return the messages by id, for a fit whose draws have these slopes."""
    fitted = 500 * np.exp(np.outer(slopes, years - 2017))
    return {
        each.id: each.message for each in trend_cautions(years, estimate, cv * estimate, fitted, "Limits.")
    }


def test_the_surveys_own_trend_is_that_of_a_regression():
    estimate = np.array([900, 610, 640, 450, 470, 290, 310, 200.0])
    slope = stats.linregress(YEARS, np.log(estimate)).slope
    se = np.sqrt(np.log(1.04) / 168)  # The squares of the years about their mean sum to 168.
    lower, middle, upper = np.exp([slope - 1.96 * se, slope, slope + 1.96 * se]) - 1
    wanted = f"surveys change by {middle:+.1%} a year (95% interval {lower:+.1%} to {upper:+.1%})"
    assert wanted in doubts(estimate, np.zeros(100))["misfit:trend"]


@pytest.mark.parametrize(("true_slope", "least", "most"), [(0, 0, 0.025), (-0.03, 0.95, 1)])
def test_a_level_fit_is_seldom_a_misfit_unless_the_stock_falls(true_slope, least, most):
    rng = np.random.default_rng(1)
    truth = 500 * np.exp(true_slope * (YEARS - 2017))
    raised = [bool(doubts(truth * rng.lognormal(0, 0.08, 8), np.zeros(10), cv=0.08)) for _ in range(1000)]
    assert least <= np.mean(raised) <= most


def test_a_fit_far_surer_than_weak_surveys_is_cautioned():
    level = np.full(8, 500.0)
    scores = stats.norm.ppf(np.linspace(0.005, 0.995, 100))
    assert set(doubts(level, 0.002 * scores)) == {"uninformed:trend"}
    assert not doubts(level, 0.012 * scores)
    assert not doubts(level, 0.002 * scores, cv=0.1)


def test_one_survey_shows_no_trend():
    assert set(doubts(np.array([500.0]), np.zeros(10), years=YEARS[:1])) == {"uninformed:trend"}


@pytest.mark.parametrize(("killed", "doubted"), [(0, True), (349, True), (350, False)])
def test_a_start_above_the_surveys_and_the_kills_is_cautioned(killed, doubted):
    found = unrecorded_fall(
        np.array([320, 300]), np.array([50, 50]), np.array([0, killed]), 750, "K", "a lower K"
    )
    assert [caution.id for caution in found] == (["prior_conflict:K"] if doubted else [])
