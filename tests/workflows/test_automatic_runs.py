import json

import yaml

import ipm
from ipm.compute.compiling import jit_small, programs
from ipm.parts.futures.driver import run_block


def test_an_automatic_run_says_what_it_did_and_reruns_identically(root, tmp_path, monkeypatch):
    config = root / "tests" / "format_1" / "cjs" / "config.yaml"
    automatic = {"sampler.draws": "auto", "sampler.warmup": "auto", "sampler.chains": 4}
    monkeypatch.setenv("IPM_CACHE_DIR", str(tmp_path / "cache"))
    forget_compiled()
    run = ipm.fit(config, overrides=automatic, runs_dir=tmp_path)
    sampling = json.loads((run.path / "manifest.json").read_text())["sampling"]
    assert run.converged and sampling["automatic"] and sampling["headline_ess"] >= 1000
    assert sampling["draws"] == run.posterior.sizes["draw"] <= sampling["cap"]
    assert yaml.safe_load((run.path / "config.yaml").read_text())["sampler"]["draws"] == "auto"
    assert sampling["summary"] in (run.path / "report.html").read_text(encoding="utf-8")

    forget_compiled()
    monkeypatch.setattr(jit_small, "_trace", None)
    monkeypatch.setattr(programs, "compile_small", None)
    monkeypatch.setenv("IPM_THREADS", "1")
    assert ipm.rerun(run, runs_dir=tmp_path).identical

    narrow = automatic | {
        "sampler.seed": 2,
        "priors.survival": {"dist": "uniform", "lower": 0.5, "upper": 0.6},
    }
    survival = ipm.fit(config, overrides=narrow, runs_dir=tmp_path).posterior["survival"]
    assert 0.5 < survival.min() < survival.max() < 0.6


def test_a_fit_that_compiles_leaves_its_projection_ready(root, tmp_path, monkeypatch):
    monkeypatch.setenv("IPM_CACHE_DIR", str(tmp_path / "cache"))
    forget_compiled()
    run = ipm.fit(root / "tests" / "format_1" / "cibw" / "config.yaml", runs_dir=tmp_path)
    for prepared in run_block.compiled.values():
        prepared.executable.result()

    forget_compiled()
    monkeypatch.setattr(jit_small, "_trace", None)
    monkeypatch.setattr(programs, "compile_small", None)
    assert (ipm.project(run).path / "tables" / "risk.csv").is_file()


def forget_compiled():
    from ipm.inference import kernel

    for function in (kernel._start, kernel._advance, kernel._values, run_block):
        function.compiled.clear()
