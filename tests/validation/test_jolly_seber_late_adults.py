"""Jolly–Seber with adults found late

A simulated, stationary population of about 500 animals is photographed for 12 years, and half are seen in a year.
Animals differ in how easily they are seen, and have a known age only if they were seen as calves. The data were not
made by this model's simulator, and the fits change no default but `entry`. The aims are a first N within 7%, and a
projected growth within 2.5 points of zero at 25 years.
"""

from pathlib import Path

import numpy as np
import pytest

from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.workflows.estimation import run_fit

FILES = Path(__file__).with_name("jolly_seber_late_adults")
FIRST_N, LAST_N = 500, 483


@pytest.mark.parametrize("entry", ["births", "free"])
def test_the_first_abundance_and_the_future_are_right(entry, evidence):
    tables = ["histories", "individuals"] + (["births"] if entry == "births" else [])
    config = JollySeberConfig(
        name="late_adults",
        model={"kind": "jolly_seber", "entry": entry},
        data={name: FILES / f"{name}.csv" for name in tables},
    )
    outcome = run_fit(config, MODEL.load(config))
    abundance = outcome.fit.flat("N")
    first = np.median(abundance[:, 0])
    lower, upper = np.quantile(abundance[:, -1], [0.025, 0.975])
    paths = MODEL.project(config, outcome.fit, 1).trajectories["N"].values[0]
    growth = np.mean((paths[:, 25] / paths[:, 0]) ** (1 / 25) - 1)

    evidence.row(f"First N, `entry: {entry}`", FIRST_N, f"{first:.0f}", abs(first / FIRST_N - 1) < 0.07)
    evidence.row(f"Last N, `entry: {entry}`", LAST_N, f"{lower:.0f} to {upper:.0f}", lower <= LAST_N <= upper)
    evidence.row(f"Projected growth, `entry: {entry}`", "0", f"{growth:+.1%}", abs(growth) < 0.025)
    assert all(row[-1] == "yes" for row in evidence.rows), evidence.rows
    assert outcome.verdict.passed
