"""Projections and reference points, from posteriors that are made by hand."""

import numpy as np
import pytest

from ipm.models.aggregate import MODEL
from ipm.models.aggregate.config import AggregateConfig
from ipm.results import Fit, dataset

LOGISTIC = {"r_max": 0.1, "z": 1, "K": 1000, "MNPL": 500, "depletion": 0.8, "process_variance": 0}
TREND = {"growth_mean": 0.01, "growth_sd": 0.1, "rho": 0.5, "last_growth": 0.09}


def fitted(parameters, last=(800.0,) * 4):
    values = {name: np.full((1, len(last)), float(v)) for name, v in (parameters | {"N_lowest": 700}).items()}
    values["N"] = np.column_stack([np.full(len(last), 700.0), last])[None]
    return Fit({"posterior": dataset(values, {"N": ["year"]}, {"year": [2019, 2020]})})


def futures(fit, scenario, paths=4, years=3, **model):
    projection = {"paths": paths, "horizons": [years], "scenarios": {"a": scenario}}
    config = AggregateConfig(name="a", model={"kind": "aggregate"} | model, projection=projection)
    return MODEL.project(config, fit, 1).trajectories["N"].values[0]


@pytest.mark.parametrize(
    ("scenario", "step"),
    [
        ({"removals": 30}, lambda n: n + 0.1 * n * (1 - n / 1000) - 30),
        ({"removal_rate": 0.05}, lambda n: n + 0.1 * n * (1 - n / 1000) - 0.05 * n),
        ({"removals": "pbr"}, lambda n: n + 0.1 * n * (1 - n / 1000) - 0.002 * n),
        ({"K_scale": 0.5}, lambda n: n + 0.1 * n * (1 - n / 500)),
        ({"K_scale": 0.01}, lambda n: 10),
        (
            {"catastrophe": {"probability": 1, "mortality": 0.3}},
            lambda n: 0.7 * (n + 0.1 * n * (1 - n / 1000)),
        ),
        ({"removals": 500}, lambda n: max(n + 0.1 * n * (1 - n / 1000) - 500, 0)),
    ],
)
def test_each_scenario_follows_its_equation(scenario, step):
    expected = [800, step(800), step(step(800)), step(step(step(800)))]
    assert futures(fitted(LOGISTIC), scenario, dynamics="logistic")[0] == pytest.approx(expected)


@pytest.mark.parametrize(("growth", "rho"), [("independent", 0), ("random_walk", 1), ("ar1", 0.5)])
def test_a_trend_goes_on_from_its_last_growth(growth, rho):
    logs = np.log(futures(fitted(TREND), {}, paths=40_000, years=2, growth=growth)[:, 2] / 800)
    assert logs.mean() == pytest.approx(0.02 + 0.08 * (rho + rho**2), abs=0.004)
    assert logs.std() == pytest.approx(0.1 * np.hypot(1, 1 + rho), rel=0.02)


def test_more_removals_are_never_better_and_the_horizon_changes_no_year():
    fit, event = fitted(LOGISTIC | {"process_variance": 0.01}), {"probability": 0.1, "mortality": 0.2}
    few, more, longer = (
        futures(fit, {"removals": removals, "catastrophe": event}, 200, years, dynamics="logistic")
        for removals, years in ((5, 20), (5.01, 20), (5, 30))
    )
    assert (more[:, 1:] < few[:, 1:]).all() and (longer[:, :21] == few).all()


@pytest.mark.parametrize(("least", "met"), [(620, 1), (621, 0)])
def test_reference_points(least, met):
    model = {"kind": "aggregate", "dynamics": "logistic", "thresholds": {"N": 750, "N_min": least}}
    fit = fitted(LOGISTIC, [300.0, 700, 800, 900, 1000])
    points = MODEL.report.reference_points(AggregateConfig(name="a", model=model), fit)
    expected = {
        "N_min": 620,
        "PBR": 1.24,
        "p_above_MNPL": 0.8,
        "p_below_threshold": 0.4,
        "thresholds_met": met,
    }
    assert {name: points[name] for name in expected} == pytest.approx(expected)
