"""Simulation-based calibration

For each kind, the truth is drawn from the priors, data from the model, and the truth's rank among the posterior draws
is tested for uniformity ([method](batches-and-studies.md#calibration)). The designs are small, with proper stand-ins
for wide priors: see `tests/validation/calibration/`.
"""

from pathlib import Path

import pytest

import ipm
from ipm.models import kinds

DESIGNS = Path(__file__).parent / "calibration"


@pytest.mark.parametrize("kind", kinds())
def test_ranks_are_uniform(kind, evidence, tmp_path):
    study = ipm.study(DESIGNS / f"{kind}.yaml", runs_dir=tmp_path)
    table, fits = study.tables["calibration"], study.estimates.drop_duplicates(["design", "fit", "dataset"])
    ours = (
        f"{table['calibrated'].sum()} of {len(table)} quantities uniform, in {len(fits)} fits "
        f"({(~fits['converged']).sum()} failed a convergence check)"
    )
    evidence.row(f"`{kind}`", "uniform ranks", ours, table["calibrated"].all())
    assert fits["dataset"].nunique() >= (30 if kind == "sle" else 100)
    assert table["calibrated"].all(), table[~table["calibrated"]].to_string()
