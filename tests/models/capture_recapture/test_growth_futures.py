"""Projections of the kinds that know only their growth."""

import numpy as np
import pytest
from scipy import stats

import ipm
from ipm.config import Prior
from ipm.models.capture_recapture.config import PopanConfig
from ipm.models.capture_recapture.project import _turnover, project
from ipm.models.capture_recapture.project.growth import draw_growth
from ipm.parts.stock.trends import growth_sd_prior
from ipm.results import Fit
from ipm.workflows.loading import load_inputs
from tests.models.capture_recapture.made_up import fit_at, lives, mark_file

UNLIKELY = 1e-5
DRAWS = np.arange(20_000)


def test_a_census_gives_the_students_t_of_a_random_walk():
    """With no errors and a prior that is flat in log sd, the mean has a t distribution (Dennis et al. 1991)."""
    rng = np.random.default_rng(0)
    times = np.array([0, 1, 3, 4, 4.5, 8])
    logs = np.log([500, 540, 520, 575, 560, 640])
    vague = Prior(dist="lognormal", meanlog=-3, sdlog=10)
    growth = draw_growth(times, np.tile(np.exp(logs), (len(DRAWS), 1)), 0, vague, DRAWS, rng)

    mean = (logs[-1] - logs[0]) / 8
    variance = np.sum((np.diff(logs) - mean * np.diff(times)) ** 2 / np.diff(times)) / 4
    exact = stats.t(4, mean, np.sqrt(variance / 8))
    assert stats.kstest(growth.mean, exact.cdf).pvalue > UNLIKELY


def test_errors_of_estimation_are_not_taken_for_good_and_bad_years():
    """A stock that never changes is estimated with a CV of 0.2, so its estimates change by 0.28 a year."""
    rng = np.random.default_rng(0)
    estimates = rng.normal(0, 0.2, 40)
    abundance = 1e6 * np.exp(rng.normal(estimates, 0.2, (len(DRAWS), 40)))
    growth = draw_growth(np.arange(40), abundance, 0.2, growth_sd_prior(0.04), DRAWS, rng)
    assert np.median(growth.sd) < 0.14
    assert np.corrcoef(growth.mean, np.log(abundance[:, -1]))[0, 1] > 0


def test_the_interval_of_growth_covers_the_truth_as_often_as_it_should():
    """Each made-up stock takes its SD from the prior, and has the chance in births and deaths of 30 animals."""
    rng = np.random.default_rng(0)
    prior = Prior(dist="lognormal", meanlog=-3, sdlog=0.7)
    draws = np.arange(400)
    places = []
    for _ in range(150):
        sd = np.sqrt(rng.lognormal(-3, 0.7) ** 2 + 0.2 / 30)
        path = np.cumsum(rng.normal(0.01, sd, 6))
        estimates = rng.normal(path - path.mean(), 0.05)
        abundance = 30 * np.exp(rng.normal(estimates, 0.05, (400, 6)))
        places.append(np.mean(draw_growth(np.arange(6), abundance, 0.2, prior, draws, rng).mean < 0.01))
    inside = np.abs(np.array(places) - 0.5) < 0.4
    assert stats.binomtest(int(inside.sum()), 150, 0.8).pvalue > UNLIKELY


def made_up(write, abundance, data, **sections):
    config, study = load_inputs(
        write("111 3;\n101 2;\n011 2;\n110 1;\n", {"kind": "popan"}, data, **sections), ()
    )
    fit = fit_at(config, study, survival=np.array(0.9))
    posterior = fit.posterior.assign(N=fit.posterior["N"].copy(data=np.broadcast_to(abundance, (2, 100, 3))))
    return config, Fit(fit.groups | {"posterior": posterior})


def test_growth_is_yearly_whatever_the_intervals_and_the_reader_is_told_what_it_assumes(write):
    data = {"first_year": 2001, "intervals": [6, 24], "time_unit": "month"}
    config, fit = made_up(write, 1e6 * 1.1 ** np.array([0, 0.5, 2.5]), data, projection={"horizons": [1]})
    assert _turnover(config, fit) == pytest.approx(1 - 0.9**24)
    projection = project(config, fit, 1)
    paths = projection.trajectories["N"].sel(scenario="baseline")
    assert paths["year"].values.tolist() == [2003, 2004]
    assert np.median(paths[:, 1] / paths[:, 0]) == pytest.approx(1.1, abs=0.003)
    assert projection.warnings[0].startswith(
        "These futures start in 2003, month 7, and carry on the mean growth since"
    )
    assert "cannot tell deaths from emigration" in projection.warnings[1]


@pytest.mark.parametrize(
    ("data", "reason"),
    [({}, "have no dates"), ({"first_year": 2001, "intervals": 1, "time_unit": "month"}, "less than a year")],
)
def test_a_fit_with_no_yearly_growth_is_refused(write, data, reason):
    with pytest.raises(ipm.InputError, match=reason):
        project(*made_up(write, 100.0, data), 1)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    ("kind", "visits"), [("popan", 1), pytest.param("robust_design", 3, marks=pytest.mark.long)]
)
def test_a_stationary_population_projects_as_stationary(write, tmp_path, kind, visits):
    """Each year a tenth of 3,000 animals die and as many arrive. Survival alone would take off two thirds."""
    rng = np.random.default_rng(0)
    alive = lives([3000] + [300] * 9, 0.9, rng)
    seen = alive[..., None] & (rng.random((*alive.shape, visits)) < 0.5)
    data = {"first_year": 2001} | ({"secondary": [visits] * 10} if visits > 1 else {})
    run = ipm.fit(write(mark_file(seen), {"kind": kind}, data), runs_dir=tmp_path)
    done = ipm.project(run, overrides={"projection.horizons": [10]})
    risk = done.risk.set_index("measure")["value"]
    assert abs(risk["growth_median"]) < 0.012
    assert risk["abundance_median"] == pytest.approx(3000, rel=0.2)
    assert risk["p_decline_30"] < 0.05
    assert not [caution for caution in done.cautions if "projected" in caution.id]


@pytest.mark.parametrize(("kind", "is_unused"), [("popan", False), ("robust_design", False), ("cjs", True)])
def test_projection_keys_are_cautioned_only_in_a_kind_with_no_futures(old_run, kind, is_unused):
    checked = ipm.check(old_run(kind) / "config.yaml", overrides={"projection.horizons": [5]})
    assert ("unused:projection.horizons" in [caution.id for caution in checked.cautions]) == is_unused


def test_a_stored_scenario_that_was_never_checked_does_not_stop_a_run_from_opening():
    scenarios = {"sound": {"removals": 2}, "of_another_kind": {"mortality": 2}}
    values = {"name": "old", "model": {"kind": "popan"}, "projection": {"scenarios": scenarios}}
    PopanConfig.restore(values)
    assert list(PopanConfig(**values).projection.scenarios) == ["sound"]


@pytest.mark.parametrize(
    ("model", "is_warned"),
    [
        ({}, True),
        ({"entry": "~ Time"}, True),
        ({"entry": "~ (1 | time)"}, False),
        ({"survival": "year"}, False),
    ],
)
def test_the_reader_is_warned_if_the_fit_could_not_have_shown_bad_years(write, model, is_warned):
    histories = "11111 3;\n10101 2;\n01011 2;\n00110 1;\n"
    config, study = load_inputs(write(histories, {"kind": "popan"} | model, {"first_year": 2001}), ())
    warnings = project(config, fit_at(config, study, spread=0.001), 1).warnings
    assert any("these futures are too narrow" in warning for warning in warnings) == is_warned
