"""The likelihood of marked animals against a sum over all paths, and against the m-array's closed form."""

import itertools

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ipm.config.reading import Source
from ipm.errors import InputError
from ipm.parts.histories.multievent import Chance, MarksDesign, information, log_likelihood, read_marks
from tests.parts.multievent.all_paths import (
    FIRST_YEAR,
    history_chance,
    marks_of,
    random_values,
    source_of,
    total,
)
from tests.parts.multievent.designs import CJS, LIVE_DEAD, UNSURE_BREEDERS, YOUNG_AND_OLD

UNSURE = [
    "B0UUB",
    "UU0D0",
    "U0000",
    "0BU.U",
    "0U0B0-",
    "BU000-",
    "00U00-",
    "BB0U0",
    "BB0U0",
    "000UD",
    "0000B",
]


def of(marks, values):
    return log_likelihood(marks.layout, marks.arrays, values)


@st.composite
def designs(draw):
    states = ("x", "y", "z")[: draw(st.integers(1, 3))]
    possible = [Chance("to", state, target) for state in states for target in states]
    possible += [Chance("seen", state, code) for state in states for code in "12"]
    possible += [Chance("found", state, code) for state in states for code in "DE"]
    chances = [chance for chance in possible if draw(st.booleans())]
    first = []
    for key, code in [("a", "1"), ("a", "2"), ("b", "")]:
        among = draw(st.lists(st.sampled_from(states), min_size=1, unique=True))
        if len(among) == 1:
            first.append((key, code, among[0]))
        else:
            chances += [Chance("first", key, state, code) for state in among]
    design = MarksDesign(states, tuple(draw(st.permutations(chances))), tuple(first))
    assume(design.codes)
    return design


def random_histories(design, values, key, years, rng):
    """Make up histories with dots and losses, and keep those that are possible."""
    histories = ["1" + "0" * (years - 1)]
    for _ in range(30):
        first = rng.integers(years)
        later = rng.choice(["0", "0", ".", *design.codes], years - first - 1)
        history = "0" * first + rng.choice(["1", "2"]) + "".join(later)
        lost = rng.random() < 0.2
        if history_chance(design, values, key, history, lost=lost) > 0:
            histories.append(history + ("-" if lost else ""))
    return histories


@settings(max_examples=40)
@given(designs(), st.integers(0, 2**32))
def test_any_design_gives_the_sum_over_all_paths(tmp_path_factory, design, seed):
    rng = np.random.default_rng(seed)
    folder = tmp_path_factory.mktemp("marks")
    values = random_values(design, 4, rng)
    histories = {key: random_histories(design, values, key, 4, rng) for key in "ab"}
    sources = {key: source_of(folder, key, histories[key], empty_years="none_seen") for key in "ab"}
    marks = read_marks(design, sources, FIRST_YEAR, FIRST_YEAR + 3)
    expected = sum(total(design, values, histories[key], key) for key in "ab")
    assert of(marks, values) == pytest.approx(expected, rel=1e-10, abs=1e-10)


@settings(max_examples=40)
@given(designs(), st.integers(0, 2**32))
def test_a_history_is_refused_just_if_no_path_gives_it(tmp_path_factory, design, seed):
    rng = np.random.default_rng(seed)
    history = "1" + "".join(rng.choice(["0", *design.codes], 3))
    folder = tmp_path_factory.mktemp("marks")
    if history_chance(design, random_values(design, 4, rng), "a", history) > 0:
        marks_of(folder, design, ["1000", history], empty_years="none_seen")
    else:
        with pytest.raises(InputError, match=r"a\.csv, row 3: the history is impossible"):
            marks_of(folder, design, ["1000", history], empty_years="none_seen")


@pytest.mark.long
def test_jax_gives_the_same_value_and_the_true_derivatives(tmp_path):
    marks = marks_of(tmp_path, UNSURE_BREEDERS, UNSURE)
    rng = np.random.default_rng(1)
    values = random_values(UNSURE_BREEDERS, 5, rng)
    other = random_values(UNSURE_BREEDERS, 5, rng, constant=1)

    def along(step):
        return of(marks, [a + step * (b - a) for a, b in zip(values, other, strict=True)])

    slope = jax.grad(along)
    found = jax.jit(lambda step: (along(step), slope(step), jax.grad(slope)(step)))(0.0)
    h = 1e-4
    assert found[0] == pytest.approx(total(UNSURE_BREEDERS, values, UNSURE))
    assert found[1] == pytest.approx((along(h) - along(-h)) / (2 * h), rel=1e-5)
    assert found[2] == pytest.approx((along(h) + along(-h) - 2 * along(0.0)) / h**2, rel=1e-3)


def test_axes_of_draws_are_kept(tmp_path):
    marks = marks_of(tmp_path, UNSURE_BREEDERS, UNSURE)
    rng = np.random.default_rng(1)
    draws = [random_values(UNSURE_BREEDERS, 5, rng, constant=0) for _ in range(6)]
    stacked = [np.stack(values, axis=1).reshape(5, 2, 3) for values in zip(*draws, strict=True)]
    np.testing.assert_allclose(of(marks, stacked).ravel(), [of(marks, values) for values in draws])


def test_chances_of_exactly_0_and_1_have_a_finite_gradient(tmp_path):
    marks = marks_of(tmp_path, LIVE_DEAD, ["1111", "11D0", "0111"])
    values = [np.array([1, 0.5, 1, 0]), np.ones(1), np.ones(1)]
    value, gradient = jax.jit(jax.value_and_grad(lambda values: of(marks, values)))(values)
    assert value == pytest.approx(3 * np.log(0.5))
    assert np.isfinite(np.concatenate(gradient)).all()
    assert of(marks, [np.ones(1)] * 3) == -np.inf


@pytest.mark.parametrize(
    ("place", "value"), [(0, 0.99), (4, 0.99), (7, 1.01), (9, 0.99), (9, 0.01), (6, -0.01), (1, np.nan)]
)
def test_chances_of_no_model_give_no_finite_number(tmp_path, place, value):
    marks = marks_of(tmp_path, UNSURE_BREEDERS, UNSURE)
    values = [np.full(5, 0.4)] * 9 + [np.full(5, 0.5)] * 2
    assert np.isfinite(of(marks, values))
    values[place] = np.where(np.arange(5) == 2, value, values[place])
    assert of(marks, values) == -np.inf


def test_settled_histories_cost_no_more_for_more_animals(tmp_path):
    every_history = ["".join(codes) for codes in itertools.product("01", repeat=8)][1:]
    assert marks_of(tmp_path, CJS, every_history).arrays.counts.shape == (9, 7)


@pytest.mark.parametrize("years", [2, 3, 4])
def test_a_retrospective_has_the_likelihood_of_the_shorter_file_and_the_same_shapes(tmp_path, years):
    marks = marks_of(tmp_path, UNSURE_BREEDERS, UNSURE)
    earlier = marks.until(FIRST_YEAR + years - 1)
    values = random_values(UNSURE_BREEDERS, 5, np.random.default_rng(2))
    shorter = [
        history[:years] + ("-" if history[years:].lstrip("0") == "-" else "")
        for history in UNSURE
        if history[:years].strip("0")
    ]
    assert of(earlier, values) == pytest.approx(total(UNSURE_BREEDERS, values, shorter))
    assert earlier.layout == marks.layout
    assert jax.tree.map(np.shape, earlier.arrays) == jax.tree.map(np.shape, marks.arrays)
    assert earlier.years.tolist() == list(range(FIRST_YEAR, FIRST_YEAR + years))

    cut = read_marks(
        UNSURE_BREEDERS, {"a": source_of(tmp_path, "a", UNSURE)}, FIRST_YEAR, FIRST_YEAR + years - 1
    )
    assert of(cut, [by_year[:years] for by_year in values]) == pytest.approx(of(earlier, values))
    assert any("outside model.years" in note for note in cut.notes)


def test_a_file_may_cover_only_some_of_the_years(tmp_path):
    values = random_values(UNSURE_BREEDERS, 9, np.random.default_rng(3), constant=0)
    marks = read_marks(
        UNSURE_BREEDERS, {"a": source_of(tmp_path, "a", UNSURE)}, FIRST_YEAR - 3, FIRST_YEAR + 5
    )
    assert of(marks, values) == pytest.approx(total(UNSURE_BREEDERS, [v[3:8] for v in values], UNSURE))


def test_an_animal_marked_before_the_model_starts_is_not_taken_for_a_young_one(tmp_path):
    source = source_of(tmp_path, "a", ["1101", "1000", "0110"])
    marks = read_marks(YOUNG_AND_OLD, {"a": source}, FIRST_YEAR + 1, FIRST_YEAR + 3)
    young, old, p = 0.3, 0.8, 0.6
    expected = np.log(old * (1 - p) * old * p) + np.log(young * p * (1 - old * p))
    assert of(marks, np.array([[young], [old], [p]])) == pytest.approx(expected)
    assert marks.releases["a", "1"].tolist() == [1, 0, 0]


def test_an_empty_year_had_no_survey_in_plain_histories_unless_the_config_says(tmp_path):
    values = [np.array([0.8]), np.array([0.6])]
    histories = ["1011", "1000", "0010"]
    assert of(marks_of(tmp_path, CJS, histories), values) == pytest.approx(
        total(CJS, values, ["1.11", "1.00", "0.10"])
    )
    surveyed = marks_of(tmp_path, CJS, histories, empty_years="none_seen")
    assert of(surveyed, values) == pytest.approx(total(CJS, values, histories))


def test_a_year_with_recoveries_and_no_survey_counts_those_not_found_dead(tmp_path):
    s, p, r = 0.8, 0.6, 0.3
    marks = marks_of(tmp_path, LIVE_DEAD, ["1D0", "1.0", "1.1"])
    unmet = (1 - s) * (1 - r)
    expected = np.log([(1 - s) * r, unmet + s * (unmet + s * (1 - p)), s * s * p]).sum()
    assert of(marks, np.array([[s], [p], [r]])) == pytest.approx(expected)


def book_likelihood(counts, first_survival, survival, first_met, met, missed):
    """The multinomial of an m-array as the books write it. `missed` is 1 − p, or 1 for recoveries."""
    log_total = 0.0
    for t, row in enumerate(counts):
        cells = np.zeros(len(row) - 1)
        reaching = 1.0
        for j in range(t, len(cells)):
            cells[j] = reaching * (first_met[j] if j == t else met[j])
            reaching *= first_survival[j] if j == t else survival[j] * missed[j]
        log_total += row[row > 0] @ np.log(np.append(cells, 1 - cells.sum())[row > 0])
    return log_total


def test_the_woodchat_m_arrays_have_the_likelihood_of_the_book(shared_data):
    files = {key: shared_data / f"life-cycle/woodchat/marray_{key}.csv" for key in ("juvenile", "adult")}
    chances = [Chance("to", *pair) for pair in ("fy", "ya", "aa")] + [Chance("seen", s, "1") for s in "ya"]
    design = MarksDesign(tuple("fya"), tuple(chances), (("juvenile", "", "f"), ("adult", "", "a")))
    marks = read_marks(design, {key: Source(path, key) for key, path in files.items()}, 1964, 1992)
    young, old, p_young, p = np.random.default_rng(4).uniform(0.1, 0.7, (4, 29))
    young_counts, old_counts = (pd.read_csv(path, index_col=0).to_numpy() for path in files.values())
    met, missed = old[:-1] * p[1:], 1 - p[1:]
    expected = book_likelihood(
        young_counts, young[:-1] * (1 - p_young[1:]), old, young[:-1] * p_young[1:], met, missed
    )
    expected += book_likelihood(old_counts, old[:-1] * missed, old, met, met, missed)
    assert of(marks, [young, old, old, p_young, p]) == pytest.approx(expected)
    assert not marks.cautions


def test_the_peregrine_recoveries_have_the_likelihood_of_the_book(shared_data):
    path = shared_data / "life-cycle/peregrine/ringed.csv"
    chances = (*YOUNG_AND_OLD.chances[:2], Chance("found", "young", "D"), Chance("found", "old", "D"))
    design = MarksDesign(YOUNG_AND_OLD.states, chances, YOUNG_AND_OLD.first)
    marks = read_marks(design, {"a": Source(path, "a")}, 1965, 2007)
    counts = np.zeros((43, 43))
    for *codes, animals in pd.read_csv(path, dtype=str).to_numpy():
        counts[codes.index("1"), codes.index("D") - 1 if "D" in codes else -1] += int(animals)
    young, old, r = np.random.default_rng(5).uniform(0.1, 0.8, (3, 43))
    expected = book_likelihood(counts, young, old, (1 - young) * r, (1 - old) * r, np.ones(43))
    assert of(marks, [young, old, r, r]) == pytest.approx(expected)
    assert not marks.cautions


def test_the_information_of_known_fates_is_the_binomial_one(tmp_path):
    marks = marks_of(tmp_path, LIVE_DEAD, ["111"] * 6 + ["11D"] * 2 + ["1D0"] * 2)
    found = information(marks.layout, marks.arrays, [np.array([0.8, 0.75, 0.5]), np.ones(3), np.ones(3)])
    np.testing.assert_allclose(found[:, 0, 0], [10 / (0.8 * 0.2), 8 / (0.75 * 0.25), 0], atol=1e-6)
    assert np.linalg.eigvalsh(found).min() > -1e-9


def test_the_information_of_a_long_study_lies_in_the_right_years(tmp_path):
    histories = ["0" * t + fate + "0" * (58 - t) for t in (2, 52) for fate in ["1D"] + ["11-"] * (t // 2)]
    histories = [history.replace("-", "") + ("-" if "-" in history else "") for history in histories]
    marks = read_marks(LIVE_DEAD, {"a": source_of(tmp_path, "a", histories, 1951)}, 1951, 2010)
    found = information(marks.layout, marks.arrays, [np.full(60, 0.5), np.ones(60), np.ones(60)])
    np.testing.assert_allclose(found[:, 0, 0], np.bincount([2, 52], [2 * 4, 27 * 4], 60), atol=1e-6)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("B0X", "row 3: the code 'X' in 2003 is in no state's seen or found"),
        ("0XB", "row 3: the history starts with 'X', for which model.marks.first.a gives no state"),
        ("0D0", "row 3: the history starts with 'D', which is the code of a death"),
        (
            "BDU",
            "row 3: the history is impossible: the code 'U' in 2003 follows the death that is coded in 2002",
        ),
    ],
)
def test_a_fault_is_named_by_file_and_row(tmp_path, row, words):
    with pytest.raises(InputError) as error:
        marks_of(tmp_path, UNSURE_BREEDERS, ["BU0", row, "U0B"])
    assert f"a.csv, {words}" in str(error.value)


def test_first_codes_that_the_design_pools_are_doubted(tmp_path):
    assert not marks_of(tmp_path, YOUNG_AND_OLD, ["J10", "0J1"]).cautions
    marks = marks_of(tmp_path, YOUNG_AND_OLD, ["J10", "011"])
    assert [caution.id for caution in marks.cautions] == ["data:first_codes"]


def test_padding_gives_data_sets_one_shape_and_leaves_the_likelihood_as_it_is(tmp_path):
    values = random_values(CJS, 4, np.random.default_rng(1))
    histories = ["1100", "1010", "0110", "0011"]
    lengths = []
    shapes = set()
    for extra in ([], ["1001"]):
        marks = marks_of(tmp_path, CJS, histories + extra)
        padded = marks.arrays.padded()
        lengths.append(len(marks.arrays.cells))
        shapes.add(tuple(np.shape(part) for part in padded))
        assert log_likelihood(marks.layout, padded, values) == pytest.approx(of(marks, values))
    assert lengths == [6, 7] and len(shapes) == 1
