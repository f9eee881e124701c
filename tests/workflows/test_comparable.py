"""`ipm compare` ranks only fits that explain the same data, and says why it leaves out the others."""

import dataclasses
import shutil

import numpy as np
import pytest

import ipm
from ipm.models.configs import model_of
from ipm.results import Correction
from ipm.workflows.comparable import Candidate, why_unlike

pytestmark = pytest.mark.usefixtures("no_figures")

SHORT = {"sampler.warmup": 40, "sampler.draws": 20, "sampler.chains": 2}


def copies(folder, count):
    others = (shutil.copytree(folder, folder.with_name(f"v{i:03}")) for i in range(2, count + 1))
    return [ipm.Run(path) for path in (folder, *others)]


def worsen(run, loss):
    """Lower the log-likelihood of the first animal, and so the run's score, by this much."""
    run.fit.groups["log_likelihood"]["histories"].values[..., 0] -= loss


def leave_out_a_year(run):
    run.fit.groups["observed_data"]["resightings"].values[-1] = np.nan


def reason(first, other):
    return why_unlike(Candidate("first", first), Candidate("other", other))


def test_those_runs_that_can_be_ranked_are_ranked_though_the_first_cannot(old_run):
    odd, worse, best = copies(old_run("cjs"), 3)
    leave_out_a_year(odd)
    worsen(worse, np.log(3))
    done = ipm.compare(odd, worse, best)
    assert done.tables["ranking"]["run"].tolist() == ["cjs/v003", "cjs/v002"]
    assert done.tables["ranking"]["weight"].tolist() == pytest.approx([0.75, 0.25])
    assert done.overview["Run"].tolist() == ["cjs/v003", "cjs/v002", "cjs/v001"]
    assert done.overview["LOO against the best"].iloc[-1] == "not ranked"
    (why,) = [text for text in done.warnings if text.startswith("No LOO")]
    assert "of cjs/v001 with cjs/v002, cjs/v003" in why and "different observations of resightings" in why
    assert why in (done.path / "report.html").read_text(encoding="utf-8")


def test_each_group_of_like_runs_has_its_own_weights(old_run):
    runs = copies(old_run("cjs"), 4)
    for run, loss in zip(runs, np.log([3, 4, 1, 1]), strict=True):
        worsen(run, loss)
    for run in runs[1::2]:
        leave_out_a_year(run)
    done = ipm.compare(*runs)
    assert done.tables["loo"]["group"].tolist() == [1, 1, 2, 2]
    assert done.overview[["Run", "LOO group", "LOO weight"]].to_numpy().tolist() == [
        ["cjs/v003", "1", "75%"],
        ["cjs/v001", "1", "25%"],
        ["cjs/v004", "2", "80%"],
        ["cjs/v002", "2", "20%"],
    ]


def test_a_point_that_one_model_finds_impossible_stops_the_ranking(old_run):
    """Such a point has no score, so the model that fails it would otherwise come out best."""
    first, other = copies(old_run("cjs"), 2)
    worsen(other, np.inf)
    assert "different points" in reason(first, other)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model.survival": "~ flood", "data.covariates": {"time": {"flood": [0, 1, 1] * 3}}}, ""),
        ({"model.last_year": 2009}, "model.last_year"),
        ({"data.read.histories.empty_cells": "missed"}, "data.read.histories.empty_cells"),
    ],
)
def test_settings_that_change_the_data_are_told_from_those_that_change_the_model(config, change, words):
    first, other = ipm.fit(config, overrides=SHORT), ipm.fit(config, overrides=SHORT | change)
    assert words in reason(first, other)
    assert bool(words) == bool(reason(first, other))


def test_a_source_in_only_one_run_is_named(old_run):
    first, without_file, with_estimate = copies(old_run("cibw"), 3)
    del without_file.manifest.inputs["histories"]
    assert reason(first, without_file) == "They do not all have data.histories."
    with_estimate.fit.groups["observed_data"]["survival_estimate"] = 0.93
    assert reason(first, with_estimate) == "They do not all have observations of survival_estimate."


def test_taking_found_deaths_as_known_is_not_ranked_against_explaining_them(old_run, root):
    """The biased option explains less, so it would get all the weight."""
    design = root / "tests" / "models" / "tiny" / "jolly_seber.yaml"
    config = ipm.simulate(design, old_run("cjs").parent / "data") / "config.yaml"
    known, recovery = (
        ipm.fit(config, overrides=SHORT | {"model.found_deaths": option}) for option in ("known", "recovery")
    )
    done = ipm.compare(known, recovery, average=True)
    assert not {"loo", "ranking"} & done.tables.keys() and "LOO weight" not in done.overview
    assert any("No LOO" in text and "found" in text for text in done.warnings)
    assert done.tables["weights"]["weight"].tolist() == [0.5, 0.5]
    assert any("your own judgement" in text for text in done.warnings)


def test_kinds_that_explain_more_of_one_file_are_not_ranked_against_cjs(old_run):
    folder = old_run("popan")
    design = folder / "cjs.yaml"
    design.write_text("name: cjs\nmodel: {kind: cjs}\ndata: {histories: inputs/histories.csv}")
    assert reason(ipm.fit(design, overrides=SHORT), ipm.fit(folder / "config.yaml"))


@pytest.mark.parametrize("applied", [True, False])
def test_a_run_from_before_a_correction_is_named_and_not_ranked_against_a_later_one(
    old_run, monkeypatch, applied
):
    old, also_old, new = copies(old_run("cibw"), 3)
    new.manifest.versions["ipm"] = ipm.__version__
    correction = Correction(ipm.__version__, "Calves were counted twice.", applied)
    corrected = dataclasses.replace(model_of(old.config), corrections=lambda config, data: [correction])
    monkeypatch.setattr("ipm.runs.corrections.model_of", lambda config: corrected)
    done = ipm.compare(new, old, also_old, average=True)
    assert any("cibw/v001, cibw/v002. Calves were counted twice." in text for text in done.warnings)
    assert ("cibw/v003" in done.tables["loo"]["run"].tolist()) == (not applied)
    assert any("'ipm rerun'" in text for text in done.warnings) == applied
