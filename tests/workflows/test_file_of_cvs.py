"""A file of CVs is an input like any other: a run keeps it, and is known by it."""

import shutil
from pathlib import Path

import ipm
from ipm.workflows.loading import load_inputs

CASE = Path(__file__).parents[1] / "data" / "file_cases" / "wide-indices"


def test_a_run_keeps_its_file_of_cvs_and_reruns_from_it(tmp_path):
    folder = shutil.copytree(CASE, tmp_path / "case")
    (folder / "counts.csv").write_text("year,count\n2010,400\n2010,430\n2012,390\n")
    overrides = {"data.counts": str(folder / "counts.csv"), "data.read.counts.repeats": "independent"}
    overrides |= {"sampler.chains": 2, "sampler.warmup": 30, "sampler.draws": 20}
    run = ipm.fit(folder / "config.yaml", overrides=overrides, runs_dir=tmp_path / "runs")
    cvs = folder / "index_cv.csv"
    assert (run.path / "inputs" / cvs.name).read_bytes() == cvs.read_bytes()
    assert run.was_fitted_with(load_inputs(folder / "config.yaml", overrides)[0])

    cvs.write_text(cvs.read_text().replace("0.2", "0.3"))
    assert not run.was_fitted_with(load_inputs(folder / "config.yaml", overrides)[0])
    shutil.rmtree(folder)
    assert ipm.rerun(run, runs_dir=tmp_path / "runs").identical
