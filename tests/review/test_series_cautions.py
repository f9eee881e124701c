import itertools

import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtri

from ipm.report.predictive import Predictions
from ipm.review import series

YEARS = np.arange(2000, 2024)


def raised(observed, rng):
    variable = xr.DataArray(observed, {"survey_year": YEARS}, name="surveys")
    replicates = rng.lognormal(0, 0.3, (500, len(YEARS)))
    source = Predictions(
        scenario={}, variable=variable, used=np.ones(len(YEARS), bool), observed=observed, replicates=replicates,
        leave_one_out=False,
    )  # fmt: skip
    assert series.is_series(source)
    return {caution.id: caution.message for caution in series.misfits([source])}


def test_the_runs_test_equals_a_count_of_every_order():
    for ups in range(1, 8):
        orders = np.array(
            [order for order in itertools.product([False, True], repeat=8) if sum(order) == ups]
        )
        runs = np.count_nonzero(np.diff(orders), axis=1)
        for order, seen in zip(orders, runs, strict=True):
            assert series.runs_chance(order) == pytest.approx((runs <= seen).mean())


def test_sound_series_are_quiet_and_understated_errors_are_not():
    rng = np.random.default_rng(1)
    assert np.mean([bool(raised(rng.lognormal(0, 0.3, 24), rng)) for _ in range(400)]) <= 0.06
    assert (
        np.mean(["misfit:surveys:scatter" in raised(rng.lognormal(0, 0.6, 24), rng) for _ in range(100)])
        >= 0.9
    )


def test_one_wild_point_and_a_step_are_named_by_year():
    rng = np.random.default_rng(2)
    wild = np.where(YEARS == 2007, 10, np.exp(0.1 * (-1) ** YEARS))
    assert "those of 2007" in raised(wild, rng)["misfit:surveys:scatter"]
    step = raised(np.where(YEARS < 2014, 0.8, 1.25), rng)
    assert list(step) == ["misfit:surveys:runs"]
    assert "2000 to 2013 lie below" in step["misfit:surveys:runs"]


@pytest.mark.parametrize(
    ("error", "residual", "is_raised"), [(0.3, 0.03, False), (0.002, 0.002, False), (0.05, 0.05, True)]
)
def test_runs_of_trivial_residuals_are_ignored(error, residual, is_raised):
    observed = 1 + np.where(YEARS < 2014, -residual, residual)
    replicates = np.outer(1 + error * ndtri(np.linspace(0.001, 0.999, 999)), np.ones(len(YEARS)))
    variable = xr.DataArray(observed, {"survey_year": YEARS}, name="surveys")
    source = Predictions({}, variable, np.ones(len(YEARS), bool), observed, replicates, False)
    assert [caution.id for caution in series.misfits([source])] == (
        ["misfit:surveys:runs"] if is_raised else []
    )
