"""Time and memory of each kind at a usual size, and at ten times its years, animals or draws.

python -m benchmarks.scale [KIND ...]

Data are simulated. Every fit starts with an empty cache and has a fixed length, so the checks are not the point.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

import ipm
from benchmarks.measure import Cost, measure

Settings = dict[str, Any]

DRAWS = 250


class Design(NamedTuple):
    """The usual settings, and those that change for ten times the years or the animals."""

    usual: Settings
    years: Settings
    animals: Settings


def _marked(usual: Settings) -> Design:
    """The longer study marks as many animals in all."""
    sizes = {"simulate.years": 8, "simulate.marked": 50}
    return Design(sizes | usual, {"simulate.years": 80, "simulate.marked": 5}, {"simulate.marked": 500})


def _uniform(lower: float, upper: float | str) -> Settings:
    return {"dist": "uniform", "lower": lower, "upper": upper}


DESIGNS = {
    "aggregate": Design(
        {"simulate.truth": {"N_first": 500, "growth_mean": 0.005, "growth_sd": 0.05}},
        {"simulate.survey_years": list(range(1812, 2021, 2))},
        {"simulate.truth.N_first": 5000},
    ),
    "cibw": Design({}, {"model.first_year": 865}, {"simulate.photo_animals": 3860}),
    "cjs": _marked({"model.survival": "~ weight", "data.covariates.individual": ["weight"]}),
    "hobbs_pva": Design(
        {"model.scenarios": ["A", "C"], "model.first_year": 2000, "simulate.first_survey": 2001},
        {"model.first_year": 1865, "simulate.first_survey": 1866},
        {"priors.K": _uniform(8110, 20560), "priors.N_initial": _uniform(8000, "K")},
    ),
    "jolly_seber": Design(
        {"simulate.years": 10, "simulate.detection_individual_sd": 1, "model.survival.regime": False},
        {"simulate.years": 100, "simulate.initial": 40, "simulate.births": 4},
        {"simulate.initial": 2500, "simulate.births": 150},
    ),
    "live_dead": _marked({}),
    "multistate": _marked({"model.states": ["A", "B", "C"]}),
    "popan": Design({"simulate.years": 8}, {"simulate.years": 80}, {"simulate.superpopulation": 4000}),
    "robust_design": Design(
        {"data.secondary": [3] * 5},
        {"data.secondary": [3] * 50, "simulate.initial": 45, "simulate.recruits": 5},
        {"simulate.initial": 2000, "simulate.recruits": 200},
    ),
    "sle": Design(
        {
            "model.first_year": 1990,
            "model.change_year": 2005,
            "model.grey_curve": [4.8, -0.4, 0],
            "simulate.truth.N_initial": 2000,
            "simulate.abundance_at_change": [100, 100_000],
            "simulate.photo_years": [2005, 2010, 2015, 2020],
            "simulate.carcass_period": [2005, 2022],
            "simulate.grey_period": [2005, 2021],
            "simulate.hunted_years": [2000],
            "sampler.target_accept": 0.9,
        },
        {"model.first_year": 1693},
        {"simulate.truth.N_initial": 20_000, "simulate.carcasses": 136, "simulate.photographed": 3000},
    ),
}


def cost_of(kind: str, settings: Settings, folder: Path) -> Cost:
    (folder / "design.yaml").write_text(yaml.safe_dump({"name": kind, "model": {"kind": kind}}))
    data = ipm.simulate(folder / "design.yaml", folder / "data", overrides=settings)
    return measure("fit", data / "config.yaml", folder=folder)


def row(kind: str) -> dict[str, str]:
    design = DESIGNS[kind]
    usual = design.usual | {"sampler.draws": DRAWS}
    more_draws = {"sampler.draws": 10 * DRAWS}
    if kind == "hobbs_pva":
        more_draws["sampler.particles"] = 150_000
    sizes = {"usual": {}, "years": design.years, "animals": design.animals, "draws": more_draws}
    cells = {}
    for size, changes in sizes.items():
        with tempfile.TemporaryDirectory() as folder:
            cost = cost_of(kind, usual | changes, Path(folder))
        print(f"{kind}, {size}: {cost}", flush=True)
        cells[size] = f"{cost.seconds:.1f} s, {cost.gigabytes:.2f} GB"
    return cells


if __name__ == "__main__":
    print(pd.DataFrame({kind: row(kind) for kind in sys.argv[1:] or DESIGNS}).T.to_string())
