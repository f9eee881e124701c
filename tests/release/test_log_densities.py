"""The model of a kept run may change only by a correction that `ipm rerun` tells its owner about."""

from pathlib import Path

import pytest
import yaml

import ipm
from ipm.models import get_model, kinds
from ipm.workflows.loading import load_inputs
from tests.release.log_densities import KEPT_RUNS, log_densities

PINNED = yaml.safe_load(Path(__file__).with_name("log_densities.yaml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("kind", kinds())
def test_a_kept_run_has_the_log_density_that_was_last_pinned(kind):
    latest = list(PINNED[kind].values())[-1]
    assert log_densities(kind) == pytest.approx(latest, rel=0, abs=1e-4), (
        "The model of a released run has changed. If that corrects a wrong result, declare it in "
        "Model.corrections, and add a line to tests/release/log_densities.yaml as its heading says."
    )


@pytest.mark.parametrize("kind", kinds())
def test_each_change_of_a_log_density_is_a_declared_correction(kind):
    released, *changed = PINNED[kind]
    assert released == ipm.Run(KEPT_RUNS / kind).manifest.versions["ipm"]
    corrections = get_model(kind).corrections(*load_inputs(KEPT_RUNS / kind / "config.yaml", ()))
    assert set(changed) <= {correction.version for correction in corrections if correction.applied}
