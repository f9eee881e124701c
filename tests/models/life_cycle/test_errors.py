"""`ipm check` refuses a faulty model with its line, its place in the expression, and a mend."""

import numpy as np
import pytest

import ipm
from tests.models.life_cycle.declared import declared, written

SOUND = """
model:
  kind: life_cycle
  years: [2001, 2004]
  ages: [1, 3]
  stages: [seals]
  start:
    seals: poisson(size / 3)
  year:
    N: sum(seals)
    pups: poisson(N * f * sea.food)
    alive: binomial(seals, s)
  next:
    seals: older(alive, pups)
  observe:
    counts:
      total: poisson(N)
      lived: binomial(counts.tagged, s)
  marks:
    first: {tags: home}
    states:
      home: {to: {home: s * 0.9, away: s * 0.1}, seen: 0.5}
      away: {to: {home: s}}
data:
  tables: {counts: counts.csv, sea: sea.csv}
  histories: {tags: tags.csv}
priors:
  size: uniform(10, 100)
  f: uniform(0, 1)
  s: beta(9, 1)
"""
YEARS = [2001, 2002, 2003, 2004]
TABLES = {
    "counts": {"year": YEARS, "total": [30, 32, 0, 35], "tagged": [5, 6, 7, 8], "lived": [5, 5, 6, 8]},
    "sea": {"year": YEARS, "food": [1, 0.5, 0.8, 0.9]},
    "tags": {"2001": [1, 1, 0], "2002": [1, 0, 1], "2003": [0, 1, 1], "2004": [1, 0, 0]},
}


def path_with(folder, changes, tables=None):
    text = SOUND
    for old, new in changes.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    return written(folder, text, **TABLES | (tables or {}))


def refusal(folder, changes, tables=None):
    with pytest.raises(ipm.InputError) as error:
        ipm.check(path_with(folder, changes, tables))
    return str(error.value)


def marked_in(message):
    """Return the text above the carets of a message."""
    *_, text, carets = message.splitlines()
    return text[carets.index("^") : len(carets)]


def test_the_sound_model_has_no_caution(tmp_path):
    assert ipm.check(path_with(tmp_path, {})).cautions == []


@pytest.mark.parametrize(
    ("changes", "place", "words", "marked"),
    [
        ({"(N * f": "(N * * f"}, "line 11: model.year.pups", "needs a number, a name", "*"),
        ({"(seals, s)": "(seal, s)"}, "line 12: model.year.alive", "Did you mean 'seals'?", "seal"),
        ({"sea.food": "see.food"}, "line 11: model.year.pups", "Did you mean 'sea'?", "see.food"),
        ({"N: sum(seals)": "N: sum(seals) + pups"}, "line 1", "circle", None),
        ({"size / 3": "N / 3"}, "model.", "circle", None),
        ({"N: sum(seals)": "N: 2 * seals"}, "line 10: model.year.N", "one number a year", "seals"),
        ({"total: poisson(N)": "total: poisson(2 * alive)"}, "line 17", "counts.csv is not", "alive"),
        ({"older(alive, pups)": "older(alive, alive)"}, "line 14", "older needs one number", "alive"),
        ({"older(alive, pups)": "older(pups, pups)"}, "line 14", "needs a quantity that is by age", "pups"),
        ({"N: sum(seals)": "N: sum(seals[0:3])"}, "line 10", "Use ages from 1 to 3", "seals[0:3]"),
        ({"N: sum(seals)": "N: sum(seals[1:2] + seals[2:3])"}, "line 10", "two different", "seals[2:3]"),
        ({"(seals, s)": "(seals[1:2], s)"}, "line 12", "only inside sum", "seals[1:2]"),
        ({"  ages: [1, 3]\n": ""}, "model.year.N", "the model has none", "sum(seals)"),
        ({"{home: s}": "{home: s^age}"}, "line 23: model.marks.states.away.to.home", "by age", "age"),
        ({"(seals, s)": "(seals, s + 1)"}, "line 12", "and must be from 0 to 1", "s + 1"),
        ({"(seals, s)": "(seals, 0.9 / sea.food)"}, "line 12", "its p is 1.8 in 2002", "0.9 / sea.food"),
        ({"seen: 0.5": "seen: 50"}, "line 22", "the chance is 50, and must be from 0 to 1", "50"),
        ({"total: poisson(N)": "total: normal(N, counts.total)"}, "line 17", "0 in row 4", "counts.total"),
        ({"poisson(size / 3)": "uniform(9, 3)"}, "line 8", "its upper less its lower is -6", "uniform(9, 3)"),
        ({"sea.food)": "x)\n    x: sqrt(sea.food - 0.6)"}, "model.year.x", "no finite value in 2002", None),
        ({"N: sum(seals)": "N: sum(seals) + stable(9)"}, "line 10", "only under model.start", "stable(9)"),
        ({"poisson(N * f * sea.food)": "survey(N)"}, "line 11", "only under observe", "survey(N)"),
        ({"total: poisson(N)": "total: poisson(N, lower=f)"}, "line 17", "Write a whole number", "f"),
    ],
)
def test_a_fault_within_a_line_is_marked(tmp_path, changes, place, words, marked):
    message = refusal(tmp_path, changes)
    assert "config.yaml, line" in message and place in message and words in message
    assert marked_in(message) == (marked or marked_in(message))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"    seals: poisson(size / 3)": "    seal: 3"}, "line 14: model.next.seals: 'seals' has no start"),
        ({"stages: [seals]": "stages: [seal]"}, "the stage 'seal' has no line in model.next. Did you"),
        ({"    N: sum(seals)\n": "", "(N * f": "(f", "poisson(N)": "poisson(f)"}, "there is no abundance N"),
        ({"    N: sum": "    f: 1\n    N: sum"}, "line 10: model.year.f: 'f' is also the name of a prior"),
        ({"    N: sum": "    seals: 1\n    N: sum"}, "'seals' is also defined in model.year"),
        ({"    N: sum": "    age: 1\n    N: sum"}, "'age' is a name that ipm keeps for itself"),
        ({"    N: sum": "    s.ad: 1\n    N: sum"}, "'s.ad' cannot be a name"),
        ({"total: poisson(N)": "total: N"}, "needs a distribution. Say how the column scatters"),
        ({"s * 0.9, away: s * 0.1": "0.9, away: 0.2"}, "the sum of these chances is 1.1"),
        ({"{tags: home}": "{tags: {'1': {home: f, away: s}}}"}, "Write the last as 1 less the others"),
        ({"{to: {home: s}}": "{to: {hom: s}}"}, "there is no state 'hom'. Did you mean 'home'?"),
        ({"{to: {home: s}}": "{to: {home: min(s, f)}}"}, "YAML splits a value at each comma"),
        ({"total: poisson(N)": "total: lognormal(log(N), 1)"}, "counts.csv, row 4: 'total' is 0, which"),
        ({"(counts.tagged, s)": "(counts.tagged - 1, s)"}, "counts.csv, row 2: 'lived' is 5 out of 4"),
        ({"sea.food": "sea.fod"}, "fod"),
        ({"f: uniform(0, 1)": "f: uniform(0, g)"}, "f is bounded by 'g', which is no prior"),
        ({"f: uniform(0, 1)": "f: uniform(0, s)", "beta(9, 1)": "uniform(f, 1)"}, "go round in a circle"),
        ({"[2001, 2004]": "[2004, 2001]"}, "Give the first and the last"),
        (
            {"[2001, 2004]": "[1700, 2004]", "[1, 3]": "[1, 99]", " * sea.food": ""},
            "over the limit of 20,000",
        ),
    ],
)
def test_a_fault_of_the_whole_is_explained(tmp_path, changes, words):
    assert words in refusal(tmp_path, changes)


def test_a_circle_is_named_in_order(tmp_path):
    message = refusal(tmp_path, {"N: sum(seals)": "N: sum(seals) + x\n    x: 2 * pups"})
    circles = ["N needs x, which needs pups, which needs N", "x needs pups, which needs N, which needs x"]
    assert any(circle in message for circle in [*circles, "pups needs N, which needs x, which needs pups"])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"sea": {"year": [2001, 2004], "food": [1, 1]}},
            "'food' has no value for 2002, 2003. Add the values, or set",
        ),
        (
            {"sea": {"year": [*YEARS, 2002], "food": [1] * 5}},
            "row 6: 'food' has a second value for year 2002",
        ),
        ({"sea": {"age": [1, 2, 9], "food": [1] * 3}}, "row 4: age 9 is outside the model's ages"),
        (
            {"counts": TABLES["counts"] | {"tagged": [5, None, 7, 8]}},
            "row 3: 'tagged' is empty, but 'lived' needs",
        ),
        ({"counts": TABLES["counts"] | {"year": range(1901, 1905)}}, "no value in the model's years"),
        ({"counts": {"total": [3], "tagged": [5], "lived": [5]}}, "counts.csv has no column 'year'"),
    ],
)
def test_a_table_that_does_not_fit_the_model_is_refused(tmp_path, tables, words):
    assert words in refusal(tmp_path, {}, tables)


@pytest.mark.parametrize(("fill", "wanted"), [("linear", [2, 2, 5, 8]), ("0", [0, 2, 0, 8])])
def test_a_fill_supplies_the_missing_years(tmp_path, fill, wanted):
    tables = TABLES | {"sea": {"year": [2004, 2002, 1990], "food": [8, 2, 99]}}
    _, data = declared(tmp_path, SOUND, [f"data.read.sea.fill={fill}"], **tables)
    np.testing.assert_allclose(data.columns["sea.food"][:, 0], wanted)
    assert any("left out 1 row outside the model's years (1990)" in note for note in data.remarks.notes)


@pytest.mark.parametrize(
    ("changes", "caution", "words"),
    [
        ({"beta(9, 1)": "normal(0.9, 0.1)"}, "prior_bound:model.year.alive", "its p must be from 0 to 1"),
        ({"s * 0.9, away: s * 0.1": "s, away: f"}, "prior_bound:model.marks.states.home.to", "shares of one"),
        ({"  f: uni": "  g: 1\n  f: uni"}, "unused:priors.g", "No line reads the prior g"),
        ({"total: poisson(N)": "total: poisson(size)"}, "uninformed:abundance", "No source of data measures"),
        ({" * sea.food": ""}, "unused:data.tables.sea", "No line reads the table sea"),
    ],
)
def test_a_doubt_is_a_caution(tmp_path, changes, caution, words):
    found = {caution.id: caution.message for caution in ipm.check(path_with(tmp_path, changes)).cautions}
    assert words in found[caution]


def test_a_year_of_a_composition_that_lacks_an_age_is_cautioned(tmp_path):
    changes = {
        "  marks:": "    caught: {n: multinomial(seals)}\n  marks:",
        "sea.csv": "sea.csv, caught: caught.csv",
    }
    caught = {"year": [2001, 2001, 2001, 2002, 2002], "age": [1, 2, 3, 1, 3], "n": [4, 3, 2, 5, 1]}
    (caution,) = ipm.check(path_with(tmp_path, changes, {"caught": caught})).cautions
    assert caution.id == "data:caught.missing_ages" and "in 2002" in caution.message


def test_the_terminal_keeps_the_carets_under_the_fault(tmp_path, command):
    done = command("check", path_with(tmp_path, {"(seals, s)": "(seals, [bold]s)"}))
    assert done.exit_code == 2 and marked_in(done.output.rstrip()) == "["
