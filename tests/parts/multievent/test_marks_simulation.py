"""Simulated histories, pointwise log-likelihoods and replicates, each against the sum over all paths."""

import itertools

import numpy as np
import pytest
from scipy import stats

from ipm.config.reading import ReadOptions, Source
from ipm.errors import InputError
from ipm.inference.loo import pointwise_loo
from ipm.parts.histories.multievent import fitted, fitted_sources, log_likelihood, read_marks, simulate_marks
from ipm.parts.observations.stored import observation_groups
from tests.parts.multievent.all_paths import FIRST_YEAR, history_chance, marks_of, random_values, total
from tests.parts.multievent.designs import CJS, LIVE_DEAD, UNSURE_BREEDERS

HISTORIES = ["B0UU", "UU0D", "U000", "0BU.", "0U0B-", "BU00-", "BB0U", "BB0U", "00UD", "000B", "B.U0"]


def as_text(table):
    return ["".join(row) for row in table.drop(columns="id").to_numpy()]


def repeated(values, draws):
    """Make one set of chances a posterior of two chains."""
    return [np.tile(by_year[:, None, None], (1, 2, draws // 2)) for by_year in values]


@pytest.mark.parametrize(("code", "first"), [("U", 0), ("B", 1)])
def test_simulated_histories_have_their_exact_chances(code, first):
    rng = np.random.default_rng(1)
    values = random_values(UNSURE_BREEDERS, 4, rng, constant=0)
    releases = {("a", code): 40_000 * (np.arange(4) == first)}
    drawn = as_text(simulate_marks(UNSURE_BREEDERS, releases, values, FIRST_YEAR, rng)["a"])
    histories = ["0" * first + code + "".join(later) for later in itertools.product("0BUD", repeat=3 - first)]
    chances = np.array([history_chance(UNSURE_BREEDERS, values, "a", history) for history in histories])
    counts = np.array([drawn.count(history) for history in histories])
    assert counts[chances > 0].sum() == 40_000
    tails = np.minimum(stats.binom.cdf(counts, 40_000, chances), stats.binom.sf(counts - 1, 40_000, chances))
    assert tails.min() > 1e-6


def test_simulated_histories_are_read_back_with_their_releases_and_their_years(tmp_path):
    rng = np.random.default_rng(2)
    values = random_values(UNSURE_BREEDERS, 5, rng)
    releases = {("a", "B"): np.array([0, 9, 0, 3, 0]), ("a", "U"): np.array([0, 8, 0, 0, 4])}
    sought = {"a": np.array([False, True, False, True, True])}
    table = simulate_marks(UNSURE_BREEDERS, releases, values, FIRST_YEAR, rng, sought)["a"]
    table.to_csv(tmp_path / "a.csv", index=False)
    source = Source(tmp_path / "a.csv", "a", ReadOptions(empty_years="none_seen"))
    marks = read_marks(UNSURE_BREEDERS, {"a": source}, FIRST_YEAR, FIRST_YEAR + 4)
    np.testing.assert_equal(marks.releases, releases)
    np.testing.assert_equal(marks.sought, sought)
    expected = total(UNSURE_BREEDERS, values, as_text(table))
    assert log_likelihood(marks.layout, marks.arrays, values) == pytest.approx(expected)


def test_impossible_chances_are_not_simulated():
    with pytest.raises(InputError, match=r"chances under seen are impossible, with sums of 1\.2"):
        simulate_marks(
            CJS, {("a", "1"): [5, 5]}, np.array([[0.5], [1.2]]), FIRST_YEAR, np.random.default_rng(0)
        )


def test_each_animal_is_one_point_of_loo(tmp_path):
    rng = np.random.default_rng(3)
    values = random_values(UNSURE_BREEDERS, 4, rng)
    marks = marks_of(tmp_path, UNSURE_BREEDERS, HISTORIES)
    stored = observation_groups(fitted_sources(marks, repeated(values, 4), rng))["log_likelihood"]
    assert stored["a"].shape == (2, 2, len(set(HISTORIES)))
    expected = [total(UNSURE_BREEDERS, values, [history]) for history in HISTORIES]
    np.testing.assert_allclose(pointwise_loo(stored)["elpd"], expected, rtol=1e-6, atol=1e-9)


def test_too_many_histories_are_scored_by_their_year_of_marking(tmp_path, monkeypatch):
    monkeypatch.setattr(fitted, "_MOST_POINTWISE", 10)
    rng = np.random.default_rng(3)
    values = random_values(UNSURE_BREEDERS, 4, rng)
    source = fitted_sources(marks_of(tmp_path, UNSURE_BREEDERS, HISTORIES), repeated(values, 4), rng)["a"]
    by_year = [[h for h in HISTORIES if len(h) - len(h.lstrip("0")) == year] for year in range(4)]
    expected = [total(UNSURE_BREEDERS, values, histories) for histories in by_year]
    np.testing.assert_allclose(source.log_likelihood[0, 0], expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("last_year", [FIRST_YEAR + 3, FIRST_YEAR + 1])
def test_a_year_is_replicated_given_the_years_before_it(tmp_path, last_year):
    rng = np.random.default_rng(4)
    values = random_values(UNSURE_BREEDERS, 4, rng, constant=0)
    marks = marks_of(tmp_path, UNSURE_BREEDERS, HISTORIES * 10).until(last_year)
    source = fitted_sources(marks, repeated(values, 10_000), rng)["a"]
    assert source.observed.tolist() == [40, 30, 60]
    assert source.used.tolist() == [year <= last_year for year in range(FIRST_YEAR + 1, FIRST_YEAR + 4)]
    for t in (1, 2, 3):
        meeting = []
        for history in HISTORIES * 10:
            past = history[:t]
            if past.strip("0") and history[t] != "." and history[t:].lstrip("0") != "-":
                unmet = history_chance(UNSURE_BREEDERS, values, "a", past + "0")
                meeting.append(1 - unmet / history_chance(UNSURE_BREEDERS, values, "a", past))
        meeting = np.array(meeting)
        sd = np.sqrt(meeting @ (1 - meeting))
        assert source.replicates[..., t - 1].mean() == pytest.approx(meeting.sum(), abs=5 * sd / 100)
        assert source.replicates[..., t - 1].std() == pytest.approx(sd, rel=0.05)


def test_dots_after_the_last_sighting_censor_a_known_fate(tmp_path):
    marks = marks_of(tmp_path, LIVE_DEAD, ["11..", "1D..", "1111", "111D"])
    values = [np.array([0.7]), np.ones(1), np.ones(1)]
    assert log_likelihood(marks.layout, marks.arrays, values) == pytest.approx(np.log(0.7**6 * 0.3**2))
    source = fitted_sources(marks, repeated(values, 4), np.random.default_rng(0))["a"]
    assert (source.replicates == [4, 2, 2]).all()
