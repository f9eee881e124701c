"""Simulation-based calibration

For each kind, the truth is drawn from the priors, data from the model, and the truth's rank among the posterior draws
is tested for uniformity ([method](batches-and-studies.md#calibration)). The designs are small, with proper stand-ins
for wide priors: see `tests/validation/calibration/`.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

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


def test_aggregate_without_a_jacobian_is_caught(evidence, tmp_path):
    package = shutil.copytree(Path(ipm.__file__).parent, tmp_path / "ipm")
    density = package / "models" / "aggregate" / "sampling" / "density.py"
    source = density.read_text(encoding="utf-8")
    term = 'jnp.log(p["N_first"] * target / jnp.abs(slope)) + from_logit'
    assert source.count(term) == 1
    density.write_text(source.replace(term, "0.0"), encoding="utf-8")
    design = yaml.safe_load((DESIGNS / "aggregate.yaml").read_text(encoding="utf-8"))
    design["study"] |= {"designs": {"faulty": design["study"]["designs"]["heavy_removals"]}, "datasets": 20}
    (tmp_path / "design.yaml").write_text(yaml.safe_dump(design), encoding="utf-8")
    code = "import ipm; ipm.study('design.yaml', runs_dir='runs').tables['calibration'].to_csv('found.csv')"
    subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True
    )
    calibrated = pd.read_csv(tmp_path / "found.csv")["calibrated"]
    ours = f"{(~calibrated).sum()} of {len(calibrated)} quantities not uniform, in 20 fits"
    evidence.row("`aggregate`, with a Jacobian left out on purpose", "caught", ours, not calibrated.all())
    assert not calibrated.all()
