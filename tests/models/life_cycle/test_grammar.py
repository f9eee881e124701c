"""An expression means what it would in R, and any other text is refused at the right place."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipm.models.life_cycle.config.expressions import Draw, Name, Number
from ipm.models.life_cycle.config.grammar import ExpressionError, parse
from ipm.models.life_cycle.process.evaluate import evaluate

AGES = range(2, 6)
SCOPE = {
    "a": np.array([3.0]),
    "überleben": np.array([0.5]),
    "t.x": np.array([7.0]),
    "n": np.array([10.0, 20, 30, 40]),
    "age": np.array([2.0, 3, 4, 5]),
}


def value(text):
    return evaluate(parse(text), SCOPE, AGES).tolist()


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("-2^2", [-4]),
        ("2^3^2", [512]),
        ("2^-1", [0.5]),
        ("8 / 4 / 2", [1]),
        ("8 - 4 - 2", [2]),
        ("1 + 2 * 3 < 8", [1]),
        ("a * -a", [-9]),
        ("1.5e1 + .5 + 2.", [17.5]),
        ("überleben * t.x", [3.5]),
        ("inv_logit(logit(0.2))", [0.2]),
        ("logit(0.75)", [math.log(3)]),
        ("sqrt(exp(log(16)))", [4]),
        ("min(a, 2) + max(a, 2)", [5]),
        ("(a == 3) + (a >= 3) + (a > 3) + (a <= 2)", [2]),
        ("n[3]", [20]),
        ("(n * age)[5]", [200]),
        ("sum(n)", [100]),
        ("sum(n[3:4])", [50]),
        ("sum(n[3:4] * age)", [180]),
        ("sum(n[3:4] / sum(n) * n[2])", [5]),
        ("sum(older(n, a)[2:3])", [13]),
        ("older(n, a)", [3, 10, 20, 70]),
        ("older(n * (age < 5), 0)", [0, 10, 20, 30]),
    ],
)
def test_values_worked_by_hand(text, wanted):
    assert value(text) == pytest.approx(wanted)


def test_a_draw_takes_its_arguments_in_order_or_by_name():
    wanted = Draw("normal", (Name("a"), Number(2)), None, Number(1))
    assert parse("normal(a, 2, upper=1)") == parse("normal(upper = 1, sd = 2, mean = a)") == wanted
    assert parse("uniform(upper=2, lower=a)") == Draw("uniform", (Name("a"), Number(2)))


def joined(operands):
    signs = st.sampled_from([" + ", " - ", " * ", " / ", " * -", "^"])
    return st.one_of(st.tuples(operands, signs, operands).map("".join), operands.map("({})".format))


@settings(max_examples=300)
@given(st.recursive(st.sampled_from(["a", "0.5", "2.0", "1.25"]), joined, max_leaves=8))
def test_arithmetic_binds_as_it_does_in_python(text):
    """Python's ** binds as R's ^ does. It is the test that runs the text, and never the product."""
    try:
        wanted = eval(text.replace("^", "**"), {"a": 3.0})
    except (ZeroDivisionError, OverflowError):
        return
    with np.errstate(all="ignore"):
        (found,) = value(text)
    if not isinstance(wanted, complex):
        assert found == pytest.approx(wanted, rel=1e-9)


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from([*"()[],:=^*-<.1a \n", "sum", "poisson", "lower", "٣", "1e999"])).map("".join)
)
def test_any_text_gives_a_tree_or_a_fault_within_it(text):
    with contextlib.suppress(ExpressionError):
        assert parse(text).span[1] <= len(text)
        return
    with pytest.raises(ExpressionError) as fault:
        parse(text)
    assert 0 <= fault.value.span[0] <= len(text)


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("2 N", "N", "To multiply, write *"),
        ("a ** 2", "**", "Write a power with ^"),
        ("t$x", "$", "TABLE.COLUMN"),
        ("0,5", ",", "decimal with a point"),
        ("dpois(a)", "dpois", "Write poisson(mean)"),
        ("inv_logt(a)", "inv_logt", "Did you mean 'inv_logit'"),
        ("1 + poisson(a)", "poisson", "must be the whole line"),
        ("poisson(a) + 1", "poisson", "must be the whole line"),
        ("binomial(a)", "binomial(a)", "lacks its p"),
        ("exp(a, 2)", "2", "too many arguments"),
        ("normal(a, tau=2)", "tau", "takes no 'tau'"),
        ("n[t - 1]", "t", "Years need no index"),
        ("1 < a < 3", "<", "Multiply two comparisons"),
        ("binomial(N", "", "YAML splits a value at each comma"),
        ("a +", "", "ends too soon"),
        ("__import__('os')", "__import__", "there is no function"),
        ("(" * 900 + "1" + ")" * 900, "(", "more than 50 operations"),
        ("-" * 1500 + "1", "-", "more than 50 operations"),
        ("+".join("1" * 900), "+".join("1" * 900), "more than 50 operations"),
        ("1" * 2001, "1", "longer than 2,000 characters"),
    ],
    ids=lambda given: given[:20],
)
def test_a_fault_is_marked_and_explained(text, marked, words):
    with pytest.raises(ExpressionError) as fault:
        parse(text)
    assert text[slice(*fault.value.span)] == marked
    assert words in f"{fault.value.problem} {fault.value.mend}"
