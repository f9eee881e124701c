"""estimates.csv, abundance, confounding and the headlines, from draws made by hand."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from ipm.inference.loo import pointwise_loo
from ipm.inference.ranking import ranking, scores
from ipm.models.capture_recapture import report, results
from ipm.models.capture_recapture.results.abundance import abundances
from ipm.models.capture_recapture.results.confounding import confounding
from ipm.models.capture_recapture.simulate import simulate
from ipm.models.configs import load_config
from ipm.workflows.loading import load_inputs
from tests.models.capture_recapture.made_up import TINY, fit_at

COLUMNS = "parameter group occasion time secondary tsm state to mean sd median lower upper"


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        ("cjs", {"survival": 5, "detection": 5}),
        ("multistate", {"survival": 8, "detection": 8, "transition": 16}),
        (
            "popan",
            {
                "survival": 4,
                "detection": 5,
                "entry": 5,
                "abundance": 5,
                "superpopulation": 1,
                "gross_superpopulation": 1,
            },
        ),
        (
            "robust_design",
            {"survival": 3, "detection": 12, "recapture": 8, "leave": 3, "stay_away": 2, "abundance": 4},
        ),
        ("live_dead", {"survival": 9, "detection": 4, "recovery": 5, "fidelity": 4}),
    ],
)
def test_each_group_has_a_row_wherever_a_parameter_exists(simulated, kind, rows):
    config, study = simulated(kind, data__groups={"sex": ["M", "F"], "site": ["x", "y"]})
    table = report.tables(config, fit_at(config, study))["estimates"]
    assert list(table) == COLUMNS.split() and np.isfinite(table["median"]).all()
    for group in ("F.y", "M.x"):
        assert table[table["group"] == group].groupby("parameter", sort=False).size().to_dict() == rows
    assert (table["time"] - table["occasion"]).dropna().eq(2000).all()


def test_rates_are_per_unit_at_the_mean_covariate_and_slopes_per_original_unit(write):
    data = {"groups": ["sex"], "intervals": [0.5, 2], "covariates": {"individual": ["weight"]}}
    model = {"kind": "cjs", "survival": "~ sex + weight", "detection": "~ (1 | id)"}
    model["fixed"] = {"parameter": "survival", "group": "F", "time": 1.5, "value": 0.25}
    config, study = load_inputs(write("ch,sex,weight\n110,M,10\n101,F,20\n011,F,60\n", model, data), ())
    fit = fit_at(
        config,
        study,
        survival_coefficients=np.array([0.75, 0.5**1.5, -(0.5**1.5), 2]),
        detection_coefficients=0.3,
    )
    table = report.tables(config, fit)["estimates"]
    assert table["time"].tolist() == [1, 1.5, 1, 1.5, 1.5, 3.5, 1.5, 3.5]
    np.testing.assert_allclose(table["median"], [expit(1), 0.25, expit(0.5), expit(0.5), *[expit(0.3)] * 4])
    np.testing.assert_allclose(fit.flat("survival:weight"), 2 / np.std([10, 20, 60]))


def test_a_fit_with_other_formulas_finds_a_truth_to_be_scored_on(simulated):
    config, study = simulated("cjs")
    design = load_config(TINY / "cjs.yaml", {"model.survival": "~ tsm", "model.detection": "constant"})
    truth = simulate(design, np.random.default_rng(0)).truth["estimates"]
    fitted = fit_at(config, study).posterior["estimate"]
    assert truth.sel(estimate=np.intersect1d(truth["estimate"], fitted)).values.tolist() == [0.5] * 5


def test_free_transitions_share_what_the_fixed_ones_leave(simulated):
    fixed = [{"parameter": "transition", "state": "A", "to": ["A"], "value": 0}]
    fixed += [{"parameter": "transition", "state": "B", "to": "C", "value": 0.4}]
    fixed += [{"parameter": "transition", "state": "C", "value": 0}]
    config, study = simulated("multistate", model__states=list("ABC"), model__fixed=fixed)
    assert study.designs["transition"].names == ["transition:stateB:toA", "transition:stateA:toC"]
    fit = fit_at(config, study, transition_coefficients=np.log([2, 3]))
    table = report.tables(config, fit)["estimates"].query("parameter == 'transition' and occasion == 1")
    np.testing.assert_allclose(table["median"], [0, 0.25, 0.75, 0.4, 0.2, 0.4, 0, 0, 1])


def test_abundance_is_the_posterior_of_the_full_likelihood(study_of):
    study = study_of("1000 12;\n0110 5;\n0001 3;\n", {"kind": "robust_design"}, {"secondary": [2, 2]})
    values = {name: np.full(40_000, 0.2) for name in study.typical}
    drawn = abundances(study, values, np.random.default_rng(0))["abundance"][:, 0, 0]
    sizes = np.arange(17, 300)
    exact = stats.binom.pmf(17, sizes, 1 - 0.8**2) / sizes
    assert np.abs((drawn[:, None] <= sizes).mean(axis=0) - exact.cumsum() / exact.sum()).max() < 0.01


def test_one_primary_occasion_is_a_closed_population(write):
    config = write(
        "100 12;\n011 5;\n101 3;\n", {"kind": "robust_design"}, {"secondary": [3], "first_year": 2020}
    )
    config, study = load_inputs(config, ())
    fit = fit_at(config, study, 0.01)
    assert set(report.tables(config, fit)["estimates"]["parameter"]) == {
        "detection",
        "recapture",
        "abundance",
    }
    assert list(report.reference_points(config, fit)) == ["N", "N_min", "PBR"] and report.charts(config, fit)


def test_popan_abundance_worked_by_hand(study_of):
    study = study_of("10 30;\n10 -10;\n11 20;\n01 40;\n", {"kind": "popan"}, {"intervals": [2]})
    values = {
        "survival": np.array([0.9]),
        "detection": np.array([0.5]),
        "entry_coefficients": np.zeros((1, 1)),
    }
    total = 100 / (0.5 * (0.5 + 0.5 * 0.81 * 0.5) + 0.5 * 0.5)
    counts = abundances(study, values, None)
    # 60 were seen at each occasion. Of the 30 released and not seen again, 0.405 / 0.595 were alive but missed.
    missed_first = 0.5 * 0.5 * 0.81 * 0.5
    first = 60 + 40 * missed_first / (missed_first + 0.5 * 0.5) + total * 0.5 * 0.5 * 0.595
    second = 60 + 30 * 0.405 / 0.595 + total * (missed_first + 0.5 * 0.5)
    np.testing.assert_allclose(counts["abundance"][0, 0], [first, second])
    np.testing.assert_allclose(counts["gross_superpopulation"], total / 2 * (1 + np.log(0.81) / (0.81 - 1)))


BY_TIME = {"model__survival": "~ time", "model__detection": "year"}


@pytest.mark.parametrize(
    ("kind", "changes", "expected"),
    [
        ("cjs", {}, ""),
        ("cjs", BY_TIME, "survival 2005, detection 2006"),
        ("cjs", BY_TIME | {"model__fixed": [{"parameter": "detection", "time": 2006, "value": 0.5}]}, ""),
        ("cjs", BY_TIME | {"model__survival": "~ (1 | time)"}, ""),
        (
            "popan",
            BY_TIME | {"simulate__superpopulation": 2000},
            "survival 2004, detection 2001, detection 2005, entry 2001, entry 2002, entry 2003, entry 2004, "
            "entry 2005, abundance 2001, abundance 2005",
        ),
        (
            "robust_design",
            {
                "model__survival": "year",
                "model__leave": "year",
                "model__stay_away": "leave",
                "simulate__initial": 900,
            },
            "survival 2003, leave 2003, stay_away 2003",
        ),
        (
            "live_dead",
            {"model__survival": "year", "model__recovery": "year", "simulate__marked": 500},
            "survival 2005, recovery 2005",
        ),
    ],
)
def test_confounded_estimates_are_found(simulated, kind, changes, expected):
    known = confounding(simulated(kind, **changes)[1])
    rows = known.rows.table[known.flat].dropna(subset="time")
    assert ", ".join(f"{row.parameter} {row.time:.0f}" for row in rows.itertuples()) == expected


def test_a_free_recapture_confounds_the_last_detection_and_abundance(simulated):
    study = simulated("robust_design", model__detection="~ time * secondary", model__recapture="constant")[1]
    known = confounding(study)
    assert {"detection, 2001, secondary 3", "abundance, 2001"} <= set(known.rows.table["label"][known.flat])


def test_a_headline_leaves_out_what_the_data_do_not_inform(simulated):
    config, study = simulated("cjs", model__survival="year")
    survival = 0.93 + np.random.default_rng(1).uniform(-0.02, 0.02, (2, 100, 5))
    survival[..., 0], survival[..., -1] = np.random.default_rng(2).random((2, 100)), 0.6
    fit = fit_at(config, study, survival=survival)
    headline = report.headlines(config, fit)[0]
    assert headline.label == "Survival, mean of years" and "leaves out 2001, 2005" in headline.text
    assert float(headline.text.split()[0]) == pytest.approx(0.93, abs=0.003)
    assert "survival[2001]" in next(c.message for c in fit.cautions if c.id == "uninformed:rates")


@pytest.mark.parametrize(("shapes", "is_biased"), [((19, 2), True), ((901, 101), False), ((11, 10), False)])
def test_yearly_priors_that_pull_the_mean_survival_are_named(simulated, shapes, is_biased):
    config, study = simulated("cjs", model__survival="year", simulate__years=12)
    fit = fit_at(config, study, survival=np.random.default_rng(1).beta(*shapes, (2, 100, 11)))
    assert ("bias:survival" in {caution.id for caution in fit.cautions}) == is_biased


def test_pbr_and_trend_follow_uneven_times_and_skip_a_confounded_abundance(simulated):
    changes = {
        "data__intervals": [0.25, 0.5, 1.5, 1],
        "data__first_year": 2011,
        "simulate__superpopulation": 2000,
    }
    config, study = simulated("popan", **BY_TIME | changes)
    fit = fit_at(config, study, 0.01)
    points, first, last = report.reference_points(config, fit), *fit.flat("N")[:, [1, 3]].T
    assert points["N_min"] == pytest.approx(np.quantile(last, 0.2))
    np.testing.assert_allclose(points["trend"], (last / first) ** (1 / 2) - 1)
    assert report.headlines(config, fit)[0].label == "Abundance in 2013, month 4"


def test_loo_by_distinct_history_equals_loo_by_animal(simulated, monkeypatch):
    config, study = simulated("cjs")
    by_animal = fit_at(config, study, 0.05).groups["log_likelihood"]
    monkeypatch.setattr(results, "_MOST_BY_ANIMAL", 0)
    by_history = fit_at(config, study, 0.05).groups["log_likelihood"]
    assert by_history.sizes["history"] < by_animal.sizes["animal"] == by_history["animals"].sum()
    worse = fit_at(config, study, 0.05, survival=0.68).groups["log_likelihood"]
    points = {
        name: pointwise_loo(group) for name, group in {"c": worse, "a": by_animal, "b": by_history}.items()
    }
    np.testing.assert_allclose(points["a"][["unit", "elpd"]], points["b"][["unit", "elpd"]], atol=1e-4)
    table = ranking(
        scores(points), {"a": {"kind": 1, "x": 1}, "b": {"kind": 1, "x": 1}, "c": {"kind": 1, "x": 2}}
    )
    odds = np.exp(points["c"]["elpd"].sum() - points["a"]["elpd"].sum())
    assert table["model"].tolist() == ["x: 1", "x: 1", "x: 2"]
    np.testing.assert_allclose(table["weight"], np.array([1, 1, odds]) / (2 + odds), rtol=1e-3)
