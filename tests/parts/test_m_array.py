import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from ipm.config.reading import Source
from ipm.data import read_histories
from ipm.parts.histories import Recaptures, log_likelihood, simulate_histories


def by_enumeration(history, lost, survival, detection):
    """Sum over every alive-or-dead path from the first sighting."""
    first, total = history.index("1"), 0.0
    end = history.rindex("1") + 1 if lost else len(history)
    for path in itertools.product([0, 1], repeat=end - first - 1):
        chance, was_alive = 1.0, 1
        for t, alive in enumerate(path, start=first + 1):
            lives, seen = was_alive * survival[t - 1], alive * detection[t - 1]
            chance *= (lives if alive else 1 - lives) * {"1": seen, "0": 1 - seen, ".": 1}[history[t]]
            was_alive = alive
        total += chance
    return np.log(total)


def recaptures(folder, animals):
    path = folder / "histories.inp"
    path.write_text("".join(f"{history} {-1 if lost else 1};\n" for history, lost in animals))
    return Recaptures.of(read_histories(Source(path, "histories")))


HISTORIES = st.text("01.", min_size=5, max_size=5).filter(lambda history: "1" in history)
RATES = st.lists(st.floats(0.05, 0.95), min_size=4, max_size=4).map(np.array)


@given(st.lists(st.tuples(HISTORIES, st.booleans()), max_size=6), RATES, RATES)
def test_the_m_array_equals_enumeration(tmp_path_factory, animals, survival, detection):
    animals = [("11111", False), *animals]
    data = recaptures(tmp_path_factory.getbasetemp(), animals)
    exact = [by_enumeration(*animal, survival, detection) for animal in animals]
    assert log_likelihood(survival, detection, data.m_array()).sum() == pytest.approx(sum(exact))
    np.testing.assert_allclose(
        data.pointwise(survival[None, None], detection[None, None])[0][0, 0], exact, atol=1e-9
    )


@given(st.lists(HISTORIES, max_size=6), RATES, RATES)
def test_truncation_equals_never_having_had_the_later_years(tmp_path_factory, histories, survival, detection):
    histories = ["11111", *histories]
    data = recaptures(tmp_path_factory.getbasetemp(), [(history, False) for history in histories])
    earlier = replace(data, last_year=3).m_array()
    exact = sum(
        by_enumeration(history[:3], False, survival, detection) for history in histories if "1" in history[:3]
    )
    assert earlier.counts.shape == data.m_array().counts.shape
    assert log_likelihood(survival, detection, earlier).sum() == pytest.approx(exact)


def test_simulated_histories_have_their_probabilities():
    survival, detection = np.array([0.8, 0.6]), np.array([0.3, 0.7])
    seen = simulate_histories(np.array([80_000, 0, 0]), survival, detection, np.random.default_rng(1))
    for history in ("100", "101", "110", "111"):
        share = (seen == [mark == "1" for mark in history]).all(axis=1).mean()
        assert share == pytest.approx(np.exp(by_enumeration(history, False, survival, detection)), abs=0.008)


@pytest.mark.parametrize(("size", "deviance"), [(1, 666.8377), (6, 656.9502)])
def test_the_dipper_maximum_is_that_of_program_mark(shared_data, size, deviance):
    m_array = Recaptures.of(
        read_histories(Source(shared_data / "mark" / "dipper.inp", "histories"))
    ).m_array()

    def minus_two_log_likelihood(logits):
        return (
            -2 * log_likelihood(*np.broadcast_to(special.expit(logits).reshape(2, -1), (2, 6)), m_array).sum()
        )

    best = optimize.minimize(minus_two_log_likelihood, np.zeros(2 * size))
    assert best.fun == pytest.approx(deviance, abs=1e-4)
    if size == 1:
        np.testing.assert_allclose(special.expit(best.x), [0.560243, 0.902584], atol=1e-5)
