"""Each kept format-1 run must open whole in every release, and serve every command. Never remake these runs."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml

import ipm
from ipm.models import get_model
from ipm.models.configs import load_config
from ipm.workflows.loading import load_inputs

KEPT = sorted(path.parent.name for path in Path(__file__).parents[1].glob("format_1/*/manifest.json"))
CORRECTED = {"aggregate", "jolly_seber", "live_dead", "multistate", "popan"}

SLOW_TO_REPEAT = {"cibw", "hobbs_pva", "life_cycle", "sle"}


@pytest.mark.parametrize("kind", KEPT)
def test_a_format_1_run_opens_projects_and_reports(command, old_run, kind):
    folder = old_run(kind)
    assert command("show", folder).exit_code == 0
    run = ipm.Run(folder)
    assert run.manifest.format_version == 1 and run.manifest.simulated and run.cautions == []
    assert ipm.check(folder / "config.yaml").kind == kind
    assert all(len(run.table(name)) for name in run.table_names())
    if get_model(kind).project:
        risk = ipm.project(run, overrides=["projection.paths=50"]).risk
        assert {"abundance_mean", "p_extinct", "p_decline", "growth_mean"} <= set(risk["measure"])
        assert np.isfinite(risk[["value", "mc_se"]].to_numpy()).all()
    page = ipm.rebuild_report(run).read_text(encoding="utf-8")
    run.verify()
    # The correction of aggregate is to a default, which its stored config overrules.
    assert ("[bias:corrected]" in page) == (kind in CORRECTED - {"aggregate"})
    assert not re.search(r"\bnan\b|could not be made", re.sub('base64,[^"]*', "", page), re.IGNORECASE)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=pytest.mark.long) if kind in SLOW_TO_REPEAT else kind for kind in KEPT]
)
def test_a_format_1_run_is_repeated_with_its_own_settings(old_run, kind):
    old = ipm.Run(old_run(kind))
    again = ipm.rerun(old)
    # The kept runs have 20 draws and are far from converged, so they have no Monte Carlo error to agree within.
    assert again.identical or "no reliable Monte Carlo error" in again.finding
    assert again.run.posterior.sizes["draw"] == old.posterior.sizes["draw"]
    assert set(old.table("parameters")["parameter"]) <= set(again.run.table("parameters")["parameter"])
    changes = ipm.compare(old, again.run).tables["changes"]
    assert not changes.astype(str).stack().str.contains(r"^(?:model|priors|data)\.").any()
    for correction in get_model(kind).corrections(*load_inputs(old.path / "config.yaml", ())):
        assert correction.text in again.finding
    assert ("ipm corrected" in again.finding) == (kind in CORRECTED)


@pytest.mark.parametrize("kind", ["cjs", "sle"])
def test_a_config_that_leaves_the_steps_to_the_sampler_still_matches_its_earlier_run(old_run, kind):
    run = ipm.Run(old_run(kind))
    settings = run.config.model_dump(mode="json")
    del settings["sampler"]["target_accept"]
    del settings["sampler"]["long_steps"]
    users = run.path / "users.yaml"
    users.write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    assert run.was_fitted_with(load_config(users))
    assert not run.was_fitted_with(load_config(users, {"sampler.chains": 3}))
    assert not run.was_fitted_with(load_config(users, {"sampler.target_accept": 0.99}))
