"""The tables and sentences of a declared life cycle, worked by hand from made-up posteriors."""

import numpy as np
import pytest

from ipm.models.life_cycle import MODEL
from ipm.report.status import in_brief
from ipm.report.tables import abundance_table, parameter_table
from tests.models import made_up_stock as stock
from tests.models.life_cycle.made_up_draws import in_every_draw, made_up
from tests.models.made_up_stock import single, summary

TWO_STAGES = """
model:
  years: [2009, 2012]
  stages: [young, adults]
  start: {young: poisson(200), adults: poisson(700)}
  year:
    N: young + adults
    mortality: 1 - s
    surplus: young - adults
  next:
    young: poisson(f * adults)
    adults: binomial(young + adults, s)
  observe:
    counts: {total: poisson(N)}
    fates: {alive: "binomial(fates.marked, s)"}
priors: {f: "uniform(0, 2)", s: "uniform(0, 1)"}
"""
TABLES = {
    "counts": {"year": [2009, 2012], "total": [900, 330]},
    "fates": {"year": [2010, 2012], "marked": [10, 10], "alive": [8, 9]},
}
DRAWS = {
    "f": [0.5] * 5,
    "s": [0.5, 0.6, 0.7, 0.8, 0.9],
    "young": 0.25 * stock.ABUNDANCE,
    "adults": 0.75 * stock.ABUNDANCE,
}


@pytest.fixture(scope="module")
def two_stages(tmp_path_factory):
    return made_up(tmp_path_factory.mktemp("two"), TWO_STAGES, TABLES, DRAWS, model=stock.SETTINGS)


def test_the_status_and_its_sentence(two_stages):
    config, _, _, fit = two_stages
    status = stock.status(MODEL, config, fit)
    assert {item: status[item] for item in stock.STATUS} == stock.STATUS
    assert stock.SENTENCE in in_brief(*MODEL.report.stocks(config, fit))
    expected = {"trend": stock.TREND, "p_decline": single(0.6), "N_min": single(stock.N_MIN)}
    stock.assert_rows(two_stages.tables["reference_points"], expected | {"PBR": single(stock.PBR)})


def test_the_parameters_are_the_priors_and_the_constant_lines(two_stages):
    config, _, _, fit = two_stages
    table = parameter_table(fit.posterior, MODEL.parameters.names(config, fit))
    table = table.rename(columns={"parameter": "quantity"}).drop(columns=["ess_bulk", "ess_tail", "r_hat"])
    expected = {"f": single(0.5), "s": summary(*DRAWS["s"]), "mortality": summary(0.1, 0.2, 0.3, 0.4, 0.5)}
    stock.assert_rows(table, expected)


def test_a_schedule_by_age_is_a_parameter_only_if_it_is_estimated(tmp_path):
    text = LESLIE.replace("    N: sum", "    mature: age > 1\n    N: sum")
    draws = dict.fromkeys(["s1", "s2", "f2", "f3"], DRAWS["s"]) | {"n": in_every_draw(np.full((3, 3), 100))}
    config, _, _, fit = made_up(tmp_path, text, COUNT, draws)
    assert MODEL.parameters.names(config, fit) == ["s1", "s2", "f2", "f3", "s"]


def test_every_yearly_quantity_has_its_rows(two_stages):
    table = two_stages.tables["quantities"]
    assert list(table) == ["quantity", "year", "age", "mean", "sd", "median", "lower", "upper"]
    assert len(table) == 4 * 4 and table["age"].isna().all()
    expected = {
        "young": summary(25, 64, 81, 121, 196),
        "adults": summary(75, 192, 243, 363, 588),
        "N": summary(*stock.FINAL),
        "surplus": summary(-392, -242, -162, -128, -50),
    }
    stock.assert_rows(table[table["year"] == 2012].drop(columns=["year", "age"]), expected)
    last = abundance_table(two_stages.fit.posterior).iloc[-1].to_dict()
    assert last == pytest.approx({"year": 2012} | summary(*stock.FINAL))


def test_the_last_year_of_data_is_that_of_the_last_count(tmp_path):
    tables = TABLES | {"counts": {"year": [2009, 2010], "total": [900, 400]}}
    config, _, _, fit = made_up(tmp_path, TWO_STAGES, tables, DRAWS)
    assert MODEL.report.headlines(config, fit)[0].caveat == "carried forward from the last survey, in 2010"


def test_counts_are_floored_for_display_and_their_total_is_not_raised(tmp_path):
    draws = DRAWS | {"young": in_every_draw([-1.0] * 4), "adults": in_every_draw([21.0] * 4)}
    tables = TABLES | {"counts": {"year": [2009], "total": [2]}}
    fit = made_up(tmp_path, TWO_STAGES, tables, draws).fit
    assert (fit.flat("young") == 0).all() and (fit.flat("N") == 20).all()
    assert (fit.flat("surplus") == -22).all()
    assert fit.groups["log_likelihood"]["counts.total"].values == pytest.approx(np.log(200) - 20)


def elasticities(made):
    return made.tables["elasticities"].set_index("quantity")["mean"].to_dict()


def test_the_elasticities_of_two_stages(two_stages):
    """The matrix [[0, f], [s, s]] has λ² = sλ + fs. So e(f) = fs / (2λ² − sλ), and e(s) is the rest of 1."""
    s = np.array(DRAWS["s"])
    growth = (s + np.sqrt(s**2 + 2 * s)) / 2
    to_f = 0.5 * s / (2 * growth**2 - s * growth)
    expected = {"growth": growth, "f": to_f, "s": 1 - to_f}
    table = two_stages.tables["elasticities"]
    stock.assert_rows(table, {name: summary(*np.sort(draws)) for name, draws in expected.items()})
    assert table["quantity"][0] == "growth"


LESLIE = """
model:
  years: [2001, 2003]
  ages: [1, 3]
  stages: [n]
  start: {n: 100 + 0 * age}
  year:
    N: sum(n)
    s: s1 * (age == 1) + s2 * (age == 2)
  next:
    n: older(n * s1 * (age == 1) + n * s2 * (age == 2), f2 * n[2] + f3 * n[3])
  observe:
    counts: {total: poisson(N)}
priors: {s1: "uniform(0, 1)", s2: "uniform(0, 1)", f2: "uniform(0, 9)", f3: "uniform(0, 99)"}
"""
COUNT = {"counts": {"year": [2001], "total": [300]}}


def leslie(folder, text=LESLIE, **changes):
    values = {"s1": 0.5, "s2": 0.25, "f2": 4, "f3": 32, "n": np.full((3, 3), 100)} | changes
    return made_up(folder, text, COUNT, {name: in_every_draw(value) for name, value in values.items()})


def test_the_elasticities_of_a_leslie_matrix(tmp_path):
    """Euler and Lotka's equation is 2 / λ² + 4 / λ³ = 1, so λ = 2, and each age gives half the births.

    The generation time is then 2.5 years. A fecundity's elasticity is its share of the births over that time, and a
    survival's is the sum of those of all later fecundities.
    """
    expected = {"growth": 2, "s1": 0.4, "s2": 0.2, "f2": 0.2, "f3": 0.2}
    assert elasticities(leslie(tmp_path)) == pytest.approx(expected, abs=1e-6)


def test_a_population_that_breeds_at_one_age_has_a_real_growth(tmp_path):
    """All three roots of λ³ = 8 are equally large."""
    expected = {"growth": 2, "s1": 1 / 3, "s2": 1 / 3, "f2": 0, "f3": 1 / 3}
    assert elasticities(leslie(tmp_path, f2=0, f3=64)) == pytest.approx(expected, abs=1e-6)


def test_a_rate_by_age_is_scaled_at_all_ages(tmp_path):
    text = LESLIE.replace("n * s1 * (age == 1) + n * s2 * (age == 2)", "n * s")
    expected = {"growth": 2, "s": 0.6, "f2": 0.2, "f3": 0.2}
    assert elasticities(leslie(tmp_path, text)) == pytest.approx(expected, abs=1e-6)


def test_a_rate_also_acts_through_the_rates_that_are_computed_from_it(tmp_path):
    text = LESLIE.replace("f2 * n[2]", "born * n[2]").replace(
        "    N: sum", "    born: 2 * f2 * s1\n    N: sum"
    )
    expected = {"growth": 2, "s1": 0.6, "s2": 0.2, "born": 0.2, "f3": 0.2}
    assert elasticities(leslie(tmp_path, text)) == pytest.approx(expected, abs=1e-6)


ONE_STAGE = """
model:
  years: [2001, 2003]
  stages: [N]
  start: {N: 100}
  year: {%s}
  next: {N: "%s"}
  observe:
    counts: {total: poisson(N)}
priors: {r: "uniform(0, 2)"}
"""


@pytest.mark.parametrize(
    ("year", "step", "expected"),
    [
        # The rate is 0.3 and then 0.1, in the two years that have a step.
        ("b: r * (1 - N / 400)", "N * 0.8 + b * N", {"growth": 1, "b": 0.2}),
        # At the mean of 200 animals, the slope is 1 + r × (1 − 2 × 200 / 800).
        ("", "N + r * N * (1 - N / 800)", {"growth": 1.2, "r": 0.2 / 1.2}),
        ("arriving: 50", "N * r + arriving", {"growth": 0.4, "r": 1}),
        # A catch is a number of animals and no rate, even where it is written as a share of them.
        ("catch: 20", "N * (1 - catch / N) * r", {"growth": 0.4, "r": 1}),
        ("", "N * (r / sqrt(N))", {"growth": 0.2 / 200**0.5, "r": 1}),
        ("growth: 2 * r", "N * growth", {"growth": 0.8, "growth (the rate)": 1}),
        ("level: log(N) + r", "lognormal(level, 0.1)", {"growth": np.exp(0.4), "r": 0.4}),
    ],
)
def test_the_growth_of_a_step_that_is_no_plain_matrix(tmp_path, year, step, expected):
    draws = {"r": [0.4] * 5, "N": in_every_draw([100, 300, 999])}
    made = made_up(tmp_path, ONE_STAGE % (year, step), COUNT, draws)
    assert elasticities(made) == pytest.approx(expected, abs=1e-4)


def test_a_model_without_abundance_leads_with_its_parameters(tmp_path):
    text = """
    model:
      years: [2009, 2012]
      observe:
        fates: {alive: "binomial(fates.marked, s)"}
    priors: {s: "uniform(0, 1)"}
    """
    config, _, _, fit = made = made_up(tmp_path, text, {"fates": TABLES["fates"]}, {"s": DRAWS["s"]})
    (headline,) = MODEL.report.headlines(config, fit)
    assert (headline.label, headline.text) == ("s", "0.70 (95% interval 0.51 to 0.89)")
    assert list(made.tables) == ["equations"] and not MODEL.report.stocks(config, fit)
    assert MODEL.peeling.tracked(config, fit).sel(year=2011).values.ravel().tolist() == DRAWS["s"]


def test_the_equations_name_each_chance_of_marked_animals_in_words(tmp_path):
    text = """
    model:
      years: [2001, 2003]
      marks:
        first: {tags: {"1": {staying: s, passing: 1 - s}, "2": staying}}
        states:
          staying: {to: {staying: s}, seen: 0.5, found: {D: 0.1}}
          passing: {to: {staying: 0}}
    data: {histories: {tags: tags.csv}}
    priors: {s: "uniform(0, 1)"}
    """
    (tmp_path / "tags.csv").write_text("id,2001,2002,2003\na,1,1,D\nb,2,0,1\n")
    table = made_up(tmp_path, text, {}, {"s": DRAWS["s"]}).tables["equations"]
    assert dict(zip(table["name"], table["definition"], strict=True)).items() >= {
        ("first state in tags, for code 2", "staying"),
        ("first state in tags, for code 1: share of passing", "1 - s"),
        ("staying to staying", "s"),
        ("staying seen as 1", "0.5"),
        ("staying found as D", "0.1"),
    }


def test_a_free_yearly_survival_is_told_by_its_range_and_followed_a_year_behind(tmp_path):
    text = """
    model:
      years: [2001, 2003]
      year: {s: "uniform(0, 1)"}
      marks:
        first: {tags: alive}
        states:
          alive: {to: {alive: s}, seen: 0.5}
    data: {histories: {tags: tags.csv}}
    """
    (tmp_path / "tags.csv").write_text("id,2001,2002,2003\na,1,1,0\nb,1,0,1\n")
    draws = np.array([0.8, 0.6, 0.5]) + np.array([-0.1, -0.05, 0, 0.05, 0.1])[:, None]
    config, _, _, fit = made_up(tmp_path, text, {}, {"s": draws})
    (headline,) = MODEL.report.headlines(config, fit)
    assert (headline.label, headline.text) == ("s", "3 values, with medians from 0.50 to 0.80")
    assert MODEL.peeling.tracked(config, fit).sel(year=2003).mean() == pytest.approx(0.6)
