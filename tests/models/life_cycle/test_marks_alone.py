"""A config with `marks` alone has the likelihood of cjs and multistate, and of a sum over all paths."""

import numpy as np
import pytest
import yaml
from numpyro import handlers

import ipm
from ipm.errors import InputError
from ipm.models.life_cycle.model import model, model_inputs
from ipm.workflows.loading import load_inputs
from tests.parts.multievent.all_paths import source_of, total
from tests.parts.multievent.designs import UNSURE_BREEDERS
from tests.parts.multievent.test_marks_against_kinds import LISTED, PAIRED, PLAIN, SITES, by_kind, file_of

ALIVE = {"first": {"a": "alive"}, "states": {"alive": {"to": {"alive": "s"}, "seen": "p"}}}


def declared(path, marks, values, years=(2001, 2005), year=None, **data):
    """Return the log-likelihood of the model that a config declares, at these values of its priors."""
    config = {
        "name": "declared",
        "model": {"kind": "life_cycle", "years": list(years), "year": year, "marks": marks},
        "data": {"histories": {"a": path.name}, **data},
        "priors": dict.fromkeys(values, "uniform(0, 1)"),
    }
    path.with_name("declared.yaml").write_text(yaml.safe_dump(config))
    inputs = model_inputs(*load_inputs(path.with_name("declared.yaml"), ()))
    point = {name: np.array(value) for name, value in values.items()}
    trace = handlers.trace(handlers.substitute(model, point)).get_trace(*inputs)
    return float(trace["data"]["fn"].log_factor)


@pytest.mark.parametrize(
    ("text", "data"),
    [(PLAIN, {"first_year": 2002}), (LISTED, {"year_start": "05-01"})],
    ids=["no years", "dates"],
)
def test_it_equals_cjs(tmp_path, text, data):
    path = file_of(tmp_path, text)
    expected = by_kind(path, {"kind": "cjs"}, {"survival": 0.8, "detection": 0.4}, **data)
    assert declared(path, ALIVE, {"s": 0.8, "p": 0.4}, (1999, 2009), **data) == pytest.approx(expected)


def test_survival_acts_from_its_year_and_detection_in_it(tmp_path):
    path = file_of(tmp_path, SITES.replace("A", "1").replace("B", "1"))
    by_year = {"survival": [0.9, 0.8, 0.7, 0.6], "detection": [0.3, 0.4, 0.5, 0.6]}
    expected = by_kind(path, {"kind": "cjs", "survival": "year", "detection": "year"}, by_year)
    lines = {"s": "0.9 - b * (year - 2001)", "p": "0.3 + b * (year - 2002)"}
    assert declared(path, ALIVE, {"b": 0.1}, (2000, 2006), lines, first_year=2001) == pytest.approx(expected)


def test_it_equals_multistate(tmp_path):
    path = file_of(tmp_path, SITES)
    fixed = [
        {"parameter": "transition", "state": "A", "value": 0.3},
        {"parameter": "transition", "state": "B", "value": 0.1},
        {"parameter": "detection", "state": "B", "value": 0.7},
    ]
    expected = by_kind(path, {"kind": "multistate", "fixed": fixed}, {"survival": 0.8, "detection": 0.4})
    marks = {
        "first": {"a": {"A": "north", "B": "south"}},
        "states": {
            "north": {"to": {"north": "s * 0.7", "south": "s * 0.3"}, "seen": {"A": "p"}},
            "south": {"to": {"north": "s * 0.1", "south": "s * 0.9"}, "seen": {"B": 0.7}},
        },
    }
    assert declared(path, marks, {"s": 0.8, "p": 0.4}) == pytest.approx(expected)


def test_it_equals_live_dead(tmp_path):
    path = file_of(tmp_path, PAIRED)
    kind = {"kind": "live_dead", "fixed": {"parameter": "fidelity", "value": 1}}
    expected = by_kind(path, kind, {"survival": 0.8, "detection": 0.4, "recovery": 0.3})
    marks = ALIVE | {"states": {"alive": ALIVE["states"]["alive"] | {"found": {"D": "r"}}}}
    assert declared(path, marks, {"s": 0.8, "p": 0.4, "r": 0.3}) == pytest.approx(expected)


def test_doubtful_states_give_the_sum_over_all_paths(tmp_path):
    histories = ["B0UUB", "UU0D0", "U0000", "0BU.U", "0U0B0-", "BU000-", "BB0U0", "000UD"]
    marks = {
        "first": {"a": {"B": "breeder", "U": {"breeder": "share", "resting": "1 - share"}}},
        "states": {
            "breeder": {
                "to": {"breeder": 0.2, "resting": 0.7},
                "seen": {"B": 0.5, "U": 0.1},
                "found": {"D": "r"},
            },
            "resting": {"to": {"breeder": 0.5, "resting": 0.3}, "seen": {"U": 0.4}, "found": {"D": "r / 2"}},
        },
    }
    lines = {"share": "(year - 2000) / 10", "r": "b * (year - 2000)"}
    time = np.arange(1, 6)
    values = [
        [0.2],
        [0.7],
        [0.5],
        [0.3],
        [0.5],
        [0.1],
        [0.4],
        time * 0.15,
        time * 0.075,
        time / 10,
        1 - time / 10,
    ]
    found = declared(source_of(tmp_path, "a", histories).path, marks, {"b": 0.15}, year=lines)
    assert found == pytest.approx(total(UNSURE_BREEDERS, values, histories))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"first": {"a": "alvie"}}, "model.marks.first.a: there is no state 'alvie'. Did you mean 'alive'?"),
        ({"first": {"a": {"alive": "s"}}}, "model.marks.first.a: gives shares of states, but no code"),
        (
            {"first": {"a": {"2": "alive"}}},
            "row 1: the history starts with '1', for which model.marks.first.a",
        ),
        ({"first": {"b": "alive"}}, "data.histories.a: no model is given for these histories"),
        (
            {"first": {"a": "alive", "b": "alive"}},
            "model.marks.first.b: there is no file of histories called 'b'",
        ),
        ({"states": {"alive": {"to": {"alive": "s * p"}}}}, "model.marks.states: no state has seen or found"),
        (
            {"states": {"alive": {"seen": "p", "found": {1: "s"}}}},
            "the code '1' is under both seen and found",
        ),
        (
            {"states": {"alive": {"seen": "p * s"}}},
            "row 1: the history is impossible: no chance leads to the code",
        ),
    ],
)
def test_a_fault_in_the_marks_is_named(tmp_path, change, words):
    with pytest.raises(InputError) as error:
        declared(file_of(tmp_path, PLAIN), ALIVE | change, {"s": 0.8, "p": 0.4})
    assert words in str(error.value)


KNOWN_FATES = ALIVE | {"states": {"alive": {"to": {"alive": "s"}, "seen": 1, "found": {"D": 1}}}}


@pytest.mark.parametrize(
    ("history", "words"),
    [
        ("11000", "what follows its sighting in 2002, which ends with no record of a death"),
        ("10111", "going from its sighting in 2001 to the code '1' in 2003"),
    ],
)
def test_a_known_fate_that_is_not_known_is_refused_by_its_row(tmp_path, history, words):
    path = source_of(tmp_path, "a", ["11111", "111D0", history]).path
    with pytest.raises(InputError, match=f"a.csv, row 4: the history is impossible.*{words}.*write dots"):
        declared(path, KNOWN_FATES, {"s": 0.8})


def test_a_failed_transmitter_says_nothing_even_after_all_others_have_died(tmp_path):
    path = source_of(tmp_path, "a", ["1111D", "111D.", "1....", "11..."]).path
    assert declared(path, KNOWN_FATES, {"s": 0.8}) == pytest.approx(np.log(0.8**6 * 0.2**2))


def test_codes_that_the_config_explains_are_not_doubted(tmp_path):
    path = source_of(tmp_path, "a", ["11111"] * 30 + ["111D."]).path
    declared(path, KNOWN_FATES, {"s": 0.8})
    assert ipm.check(tmp_path / "declared.yaml").cautions == []
