import numpy as np
import pytest
from scipy import signal, stats

from ipm.config import Sampler, normal, uniform
from ipm.inference.diagnostics import mixing_checks, nuts_checks
from ipm.inference.loo import pointwise_loo
from ipm.inference.monte_carlo import mean_error
from ipm.inference.sensitivity import prior_sensitivity
from ipm.report.predictive import predictions, predictive_tables
from ipm.report.tables import parameter_table
from ipm.results import Fit, dataset


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def failed(checks):
    assert all(check.advice for check in checks)
    return {check.name for check in checks if not check.passed}


def test_mixing_checks_fail_for_the_right_reasons(rng):
    def verdict(draws):
        posterior = dataset({"x": draws, "held": np.ones_like(draws)}, {}, {})
        return failed(mixing_checks(parameter_table(posterior, ["x", "held"]), Sampler()))

    noise = rng.normal(size=(4, 1000))
    assert verdict(noise) == set()
    assert verdict(noise.reshape(1, -1)) == set()
    assert "R-hat" in verdict(noise + np.array([[0], [0], [0], [0.6]]))
    assert "R-hat" in verdict(noise * np.array([[1], [1], [1], [3]]))
    assert {"Bulk ESS", "Tail ESS"} <= verdict(signal.lfilter([1], [1, -0.97], noise))
    assert "R-hat" in verdict(np.where(noise == noise.max(), np.nan, noise))
    assert verdict(np.zeros((4, 100))) == {"Mixing"}


def test_nuts_checks_fail_for_the_right_reasons(rng):
    good = {
        "diverging": np.zeros((2, 500), bool),
        "n_steps": np.full((2, 500), 7),
        "energy": rng.normal(size=(2, 500)),
    }
    assert failed(nuts_checks(good, Sampler())) == set()
    assert failed(nuts_checks(good | {"diverging": np.eye(2, 500, dtype=bool)}, Sampler())) == {"Divergences"}
    assert failed(nuts_checks(good | {"n_steps": np.full((2, 500), 1023)}, Sampler())) == {"Tree depth"}
    assert failed(nuts_checks(good | {"energy": good["energy"].cumsum(axis=1)}, Sampler())) == {"E-BFMI"}


def test_monte_carlo_error_allows_for_repeated_draws(rng):
    errors = [mean_error(np.repeat(rng.normal(size=4000), 10)) for _ in range(10)]
    assert np.mean(errors) == pytest.approx(4000**-0.5, rel=0.2)


def normal_mean_fit(data, rng):
    """Unit-variance data with an unknown mean and a flat prior."""
    mean = rng.normal(data.mean(), len(data) ** -0.5, (4, 2000, 1))
    dims = {"y": ["point"]}
    groups = {
        "observed_data": dataset({"y": data}, dims, {}, sampled=False),
        "log_likelihood": dataset({"y": stats.norm.logpdf(data, mean)}, dims, {}),
        "posterior_predictive": dataset({"y": rng.normal(mean, 1, (4, 2000, len(data)))}, dims, {}),
    }
    return Fit(groups)


def test_loo_matches_the_closed_form(rng):
    data = stats.norm.ppf((np.arange(12) + 0.5) / 12)
    exact = stats.norm.logpdf(data, (data.sum() - data) / 11, np.sqrt(1 + 1 / 11))
    table = pointwise_loo(normal_mean_fit(data, rng).groups["log_likelihood"])
    np.testing.assert_allclose(table["elpd"], exact, atol=0.04)
    assert table["pareto_k"].max() < 0.7


def test_loo_from_too_few_draws_is_marked_unreliable(rng):
    few = normal_mean_fit(rng.normal(size=5), rng).groups["log_likelihood"].isel(draw=slice(5))
    table = pointwise_loo(few)
    assert np.isinf(table["pareto_k"]).all()
    np.testing.assert_allclose(table["elpd"], -np.log(np.exp(-few["y"]).mean(("chain", "draw"))))


def checks_of(fit):
    return predictive_tables(list(predictions(fit)))


def test_predictive_checks_catch_overdispersion(rng):
    data = stats.norm.ppf((np.arange(30) + 0.5) / 30)
    fits = (normal_mean_fit(data * sd, rng) for sd in (1, 1.7))
    right, wrong = (checks_of(fit)["predictive_checks"].iloc[0] for fit in fits)
    assert right["leave_one_out"] and 0.2 < right["p_value"] < 0.8
    assert wrong["p_value"] < 0.01 and wrong["inside_95"] < 0.85


def test_a_point_that_cannot_be_left_out_is_listed_and_a_check_that_cannot_fail_has_no_p_value(rng):
    fit = normal_mean_fit(np.array([0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 0, 0, 20]), rng)
    assert checks_of(fit)["loo_unreliable"][["source", "at"]].values.tolist() == [["y", "9"]]
    fit.groups["observed_data"]["y"].attrs["checked"] = 0
    assert checks_of(fit)["predictive_checks"]["p_value"].isna().all()


def test_power_scaling_matches_the_conjugate_normal(rng):
    # A prior N(0, 1)^a and a datum 2 of SD 1 give a mean of 2 / (1 + a), whose slope in log a is -1/2 at a = 1.
    draws = {"mean": rng.normal(1, 0.5**0.5, 200_000), "other": rng.uniform(size=200_000)}
    table = prior_sensitivity({"mean": normal(0, 1), "other": uniform(0, 1)}, draws, draws)
    found = table.set_index(["prior", "change", "quantity"])
    assert found["shift"]["mean", "twice the weight", "mean"] == pytest.approx(
        -0.5 * np.log(2) / 0.5**0.5, abs=0.01
    )
    assert found["shift"]["other", "lowest tenth cut", "other"] == pytest.approx(0.05 * 12**0.5, abs=0.01)
    assert (table["notable"] == (table["prior"] == table["quantity"])).all()
