"""Forms that published models and their files take: each gives the right number, or a clear refusal."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import ipm
from ipm.models.life_cycle.data import describe
from ipm.models.life_cycle.likelihood.columns import scatter_of
from ipm.models.life_cycle.likelihood.scatter import _binomial_of_count
from ipm.models.life_cycle.model import log_likelihood, model_inputs
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.years import first_year, inputs_of
from tests.models.life_cycle.declared import declared
from tests.models.life_cycle.test_interpreter import history

YEARS = [2001, 2002, 2003]
COUNTS = {"year": YEARS, "n": [30, 32, 35]}
BY_AGE = {"year": [2001, 2001, 2002, 2002], "age": [1, 2, 1, 2], "n": [5, 9, 6, 8]}
PLAIN = """
model:
  kind: life_cycle
  years: [2001, 2003]
  stages: [x]
  start: {x: 40}
  year:
    N: x
  next:
    x: x * g
  observe:
    c:
      OBSERVED
data: {tables: {c: c.csv}}
priors: {g: "uniform(0.5, 1)"}
"""
AGED = (
    PLAIN.replace("  stages", "  ages: [1, 2]\n  stages")
    .replace("N: x", "N: sum(x)")
    .replace("40", "10 * age")
)
N = 40 * 0.9 ** np.arange(3)


def loaded(folder, observed, table, text=PLAIN, overrides=()):
    return declared(folder, text.replace("OBSERVED", observed), overrides, c=table)


def densities(data):
    (line,) = data.fitted_program.observe
    points = data.points[line.label]
    scatter = scatter_of(data.fitted_program, line, points, history(data, {"g": 0.9}).values)
    return scatter.log_density(points.observed)


def caution_ids(config, data):
    return [caution.id for caution in describe(config, data).cautions]


@pytest.mark.parametrize(
    ("observed", "more", "wanted"),
    [
        ("n: binomial(c.N, g)", {"N": [40, 41, 42]}, stats.binom([40, 41, 42], 0.9)),
        ("n: poisson(N)", {"N": [1, 2, 3]}, stats.poisson(N)),
        ("n: poisson(N * c.km.flown)", {"km.flown": [1, 2, 3]}, stats.poisson(N * [1, 2, 3])),
        ("n: poisson(N)", {"age": ["adult"] * 3}, stats.poisson(N)),
        ("n: poisson(N)", {"age": [3.2, 4.1, 5]}, stats.poisson(N)),
        ("n: poisson(N * c.age)", {"age": [1.5] * 3}, stats.poisson(1.5 * N)),
        ("n: poisson(N, lower=0)\n      gone: null", {}, stats.poisson(N)),
    ],
)
def test_a_line_finds_its_own_column(tmp_path, observed, more, wanted):
    config, data = loaded(tmp_path, observed, COUNTS | more)
    np.testing.assert_allclose(densities(data), wanted.logpmf(COUNTS["n"]))
    assert caution_ids(config, data) == (["uninformed:abundance"] if "c.N" in observed else [])


@pytest.mark.parametrize("pups", ["pup", 0])
def test_where_may_choose_a_class_that_is_not_among_the_ages(tmp_path, pups):
    table = BY_AGE | {"age": [pups, 2, pups, 2]}
    _, data = loaded(tmp_path, "n: poisson(N / 5)", table, AGED, [f"data.read.c.where={{age: {pups}}}"])
    np.testing.assert_allclose(densities(data), stats.poisson([6, 5.4]).logpmf([5, 6]))


@pytest.mark.parametrize(
    ("observed", "more", "text", "overrides", "medians", "cautions"),
    [
        ("n: survey(x)", {}, AGED, [], [10, 20, 9, 18], []),
        ("n: survey(N * c.age)", {}, PLAIN, ["data.read.c.repeats=independent"], [40, 80, 36, 72], []),
        ("n: survey(N)", {"age": [1] * 4}, PLAIN, [], [40, 40, 36, 36], ["data:c.repeats"]),
    ],
)
def test_each_of_a_years_surveys_is_a_point(tmp_path, observed, more, text, overrides, medians, cautions):
    cv = np.array([0.1, 0.2, 0.3, 0.4])
    config, data = loaded(tmp_path, observed, BY_AGE | {"cv": cv} | more, text, overrides)
    wanted = stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=medians).logpdf(BY_AGE["n"])
    np.testing.assert_allclose(densities(data), wanted)
    assert caution_ids(config, data) == cautions


@pytest.mark.parametrize(
    ("observed", "table", "text", "caution"),
    [
        ("n: poisson(N)", BY_AGE, AGED, "data:c.ages"),
        ("n: poisson(N)", BY_AGE, PLAIN, "data:c.groups"),
        ("n: poisson(N)", COUNTS, PLAIN.replace("  stages: [x]\n", ""), "data:model.stages.x"),
    ],
)
def test_a_likely_slip_is_cautioned(tmp_path, observed, table, text, caution):
    assert caution_ids(*loaded(tmp_path, observed, table, text)) == [caution]


TWO_HERDS = (
    PLAIN.replace("[x]", "[x, y]")
    .replace("{x: 40}", "{x: stable(40), y: stable(9)}")
    .replace("x: x * g", "x: x * g\n    y: y * 0.3")
)
EFFORT = COUNTS | {"effort": [1, 0, 1]}


@pytest.mark.parametrize(
    ("observed", "table", "text", "words"),
    [
        ("n: binomial(c.N, g)", COUNTS, PLAIN, "reads both 'N' and 'n', but there is only the column 'n'"),
        ("n: poisson(N * c.effort)", EFFORT, PLAIN, "row 3: 'n' is 32, which poisson(N * c.effort) cannot"),
        ("n: binomial(N, g * c.effort)", EFFORT, PLAIN, "row 3: 'n' is 32, which"),
        ("n: multinomial(x * (age < 2))", BY_AGE, AGED, "row 3: 'n' is 9, which"),
        ("n: normal(N, 3, upper=33)", COUNTS, PLAIN, "row 4: 'n' is 35, which"),
        ("n: binomial(k, g)", COUNTS, PLAIN.replace("N: x", "N: x\n    k: 33"), "row 4: 'n' is 35 out of 33"),
        ("n: poisson(N)", EFFORT, PLAIN.replace("x * g", "lognormal(log(c.effort), g)"), "infinite in 2002"),
        ("n: multinomial(N)", BY_AGE, AGED, "gives every row of a year the same weight"),
        ("n: dirichlet_multinomial(x, age)", BY_AGE, AGED, "a precision that differs among the rows"),
        ("n: dirichlet_multinomial(x, c.n)", BY_AGE, AGED, "a precision that differs among the rows"),
        ("n: poisson(x)", BY_AGE | {"age": [1, "2+"] * 2}, AGED, 'set data.read.c.ignore: ["age"]'),
        ("n: poisson(N)", COUNTS, TWO_HERDS, "model.start.y: has no animals in the stable structure"),
        ("n: poisson(N)", COUNTS, PLAIN.replace("x * g", "normal(x, g, lower=9, upper=2)"), "lower is -7"),
        ("n: poisson(N)", COUNTS, PLAIN.replace("uniform(0.5,", "lognormal(log(2),"), "line to model.start"),
        ("n: poisson(N)", COUNTS, AGED.replace("10 * age", "age[1]"), "YAML takes [ for the start of a list"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, observed, table, text, words):
    with pytest.raises(ipm.InputError) as error:
        loaded(tmp_path, observed, table, text)
    assert words in str(error.value)


def test_a_divisor_that_is_meant_to_be_negative_stays_so(tmp_path):
    text = PLAIN.replace("N: x", "N: x\n    gap: N - 50\n    named: 1 / gap\n    direct: 1 / (1 - N / 20)")
    _, data = loaded(tmp_path, "n: poisson(N)", COUNTS, text)
    values = history(data, {"g": 0.9}).values
    np.testing.assert_allclose(values["named"][:, 0], 1 / (N - 50))
    np.testing.assert_allclose(values["direct"][:, 0], 1 / (1 - N / 20))


def test_a_size_that_is_known_through_lines_and_fixed_priors_is_exact(tmp_path):
    text = PLAIN.replace("N: x", "N: x\n    tagged: most - c.lost")
    _, data = loaded(
        tmp_path, "n: binomial(tagged, g)", COUNTS | {"lost": [5, 2, 0]}, text, ["priors.most=35"]
    )
    (line,) = data.fitted_program.observe
    points = data.points[line.label]
    scatter = scatter_of(data.fitted_program, line, points, history(data, {"g": 0.9, "most": 35}).values)
    np.testing.assert_allclose(
        scatter.log_density(points.observed), stats.binom([30, 33, 35], 0.9).logpmf(COUNTS["n"])
    )


CROWDED = AGED.replace("[1, 2]", "[1, 10]").replace("10 * age", "stable(1000)")
CROWDED = CROWDED.replace("N: sum(x)", "N: sum(x)\n    m: sum(x[5:10])").replace(
    "x * g", "older(x * g, BIRTHS)"
)


@pytest.mark.parametrize(
    ("text", "births"),
    [
        ("3 * m * exp(-m / 200)", lambda m: 3 * m * np.exp(-m / 200)),
        ("m * (0.2 + 0.4 * (1 - (m / 750)^2.39))", lambda m: m * (0.2 + 0.4 * (1 - (m / 750) ** 2.39))),
        ("0.4 * m - 50", lambda m: 0.4 * m - 50),
    ],
)
def test_a_stable_start_under_crowding_solves_lotkas_equation(tmp_path, text, births):
    """At growth r, each age is g / r of the one before, and the first is 1 - g / r of all."""

    def first_age(g):
        def surplus(r):
            return births(1000 * (g / r) ** 4) / r - 1000 * (1 - g / r)

        rates = np.linspace(g, 1.3, 100)
        r = optimize.brentq(surplus, rates[surplus(rates).argmax()], 1.3)  # the largest root
        return 1000 * (1 - g / r)

    _, data = loaded(tmp_path, "n: poisson(N)", COUNTS, CROWDED.replace("BIRTHS", text))
    program = data.fitted_program

    def found(g):
        return first_year(program, inputs_of(program, {"g": g}, {}), None)["x"][0]

    value, slope = jax.jit(jax.value_and_grad(found))(np.array(0.9))
    assert found(np.array(0.9)) == pytest.approx(first_age(0.9), rel=1e-7)
    assert value == pytest.approx(first_age(0.9), rel=1e-7)
    assert slope == pytest.approx((first_age(0.9001) - first_age(0.8999)) / 0.0002, rel=1e-3)


def test_a_stable_start_of_a_very_fecund_animal_is_its_eigenvector(tmp_path):
    text = CROWDED.replace("older(x * g, BIRTHS)", "older(x * g * ((age > 1) + 1e-5 * (age == 1)), 4e4 * m)")
    _, data = loaded(tmp_path, "n: poisson(N)", COUNTS, text)
    x = history(data, {"g": 0.9}).values["x"]
    np.testing.assert_allclose(x[1] / x[0], x[1, 0] / x[0, 0], rtol=1e-5)


def test_a_stable_structure_that_does_not_exist_is_refused(tmp_path):
    with pytest.raises(ipm.InputError, match="has no stable structure"):
        loaded(tmp_path, "n: poisson(N)", COUNTS, CROWDED.replace("BIRTHS", "0.01 * m - 100"))


IDLE_YEAR = {"year": YEARS, "n": [3, 0, 4], "effort": [1, 0, 1]}


@pytest.mark.parametrize(
    ("observed", "wanted"),
    [
        ("negative_binomial(g * c.effort, 2)", lambda g: stats.nbinom(2, 2 / (2 + g))),
        ("poisson(sqrt(g * c.effort))", lambda g: stats.poisson(g**0.5)),
        ("poisson((g * c.effort)^0.3)", lambda g: stats.poisson(g**0.3)),
        ("poisson(exp(log(g * c.effort) + 1))", lambda g: stats.poisson(g * np.e)),
        ("binomial(9, inv_logit(logit(g * c.effort)))", lambda g: stats.binom(9, g)),
        ("binomial(9, 1 - inv_logit(logit(1 - g * c.effort)))", lambda g: stats.binom(9, g)),
    ],
)
def test_a_year_with_no_effort_adds_nothing_to_the_slope(tmp_path, observed, wanted):
    config, data = loaded(tmp_path, f"n: {observed}", IDLE_YEAR)
    values = history(data, {"g": 0.9}).values
    spec, arrays = model_inputs(config, data)
    slope = jax.jit(jax.grad(lambda g: log_likelihood(spec, arrays, values | {"g": g})))(np.array([[0.9]]))
    rise = (wanted(0.900001).logpmf([3, 4]) - wanted(0.899999).logpmf([3, 4])).sum()
    assert slope.item() == pytest.approx(rise / 2e-6, rel=1e-5)


def test_a_year_with_no_hunt_has_no_composition(tmp_path):
    table = BY_AGE | {"n": [0, 0, 6, 8]}
    _, data = loaded(tmp_path, "n: multinomial(age * g * (year > 2001))", table, AGED)
    np.testing.assert_allclose(densities(data), [0, stats.binom(14, 1 / 3).logpmf(6)], atol=1e-12)


@pytest.mark.parametrize("chance", [0.3, 0.9, 0.97, 0.995, 0.99999, 1])
@pytest.mark.parametrize("seen", [5, 30, 200])
def test_a_nearly_complete_count_says_what_it_would_of_whole_animals(seen, chance):
    """Over whole sizes, the binomial's chance sums to 1 / p, and the mean size is (seen + 1) / p - 1."""
    sizes = np.arange(seen - 5, 6 * seen + 80, 0.02)
    density = np.exp(_binomial_of_count(sizes, np.array([chance], float)).log_density(np.array([seen])))
    assert density.sum() * 0.02 * chance == pytest.approx(1, abs=0.04)
    assert np.average(sizes, weights=density) == pytest.approx((seen + 1) / chance - 1, abs=0.1)


@pytest.mark.parametrize("upper", [None, 13.0])
@pytest.mark.parametrize("lower", [1.0, 12.0])
def test_a_normal_may_be_truncated_far_above_its_mean(lower, upper):
    bounds = [None if bound is None else np.array([bound]) for bound in (lower, upper)]
    ours = Arguments("normal", (np.zeros(1), np.ones(1)), *bounds).continuous()
    twin = stats.truncnorm(lower, upper or np.inf)
    shares = np.array([0.1, 0.5, 0.9])
    values = twin.ppf(shares)
    np.testing.assert_allclose(ours.log_density_of(values), twin.logpdf(values))
    np.testing.assert_allclose(ours.draw(shares), values)
    np.testing.assert_allclose(ours.share_below(values), shares)


def test_bounds_that_leave_no_chance_give_no_density():
    ours = Arguments("gamma", (np.ones(1), np.ones(1)), np.array([60.0])).continuous()
    assert ours.log_density_at(np.array([5.0])) == -np.inf
    assert ours.draw(np.array([0.5])) == pytest.approx(60)


def test_a_truncated_count_keeps_its_density_when_its_mean_is_far_above_the_bound(tmp_path):
    _, data = loaded(tmp_path, "n: poisson(100 * N, upper=35)", COUNTS)
    by_count = stats.poisson(100 * N[:, None]).logpmf(np.arange(36))
    wanted = by_count[range(3), COUNTS["n"]] - np.logaddexp.reduce(by_count, axis=1)
    np.testing.assert_allclose(densities(data), wanted)


MARKED = """
model:
  kind: life_cycle
  years: [2001, 2006]
  year:
    s: 0.5 + (year - 2000) / 20
  marks:
    first: {c: {"1": {resident: g, transient: 1 - g}}}
    states:
      resident: {to: {resident: s}, seen: s / 2, found: {D: s / 3}}
      transient:
data: {histories: {c: c.csv}}
priors: {g: "uniform(0.5, 1)"}
"""


def test_marked_animals_take_each_chance_from_its_own_year(tmp_path):
    """The file begins after the model does. Each history's chance is written out by hand."""
    table = {"2003": ["1", "1", "0"], "2004": ["0", "1", "1"], "2005": ["1", "D", "0"]}
    config, data = declared(tmp_path, MARKED, c=table)
    s3, s4, s5 = 0.65, 0.7, 0.75
    chances = [
        0.9 * s3 * (1 - s4 / 2) * s4 * s5 / 2,
        0.9 * s3 * s4 / 2 * (1 - s4) * s4 / 3,
        0.1 + 0.9 * (s4 * (1 - s5 / 2) + (1 - s4) * (1 - s4 / 3)),
    ]
    found = log_likelihood(*model_inputs(config, data), history(data, {"g": 0.9}).values)
    assert found == pytest.approx(np.log(chances).sum())

    with pytest.raises(ipm.InputError, match="The animals that go to no state die"):
        declared(tmp_path, MARKED.replace("{resident: s}", "{resident: s, dead: 1 - s}"), c=table)
