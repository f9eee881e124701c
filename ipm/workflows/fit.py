"""`ipm fit`: from a config to a published run folder."""

import hashlib
import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ipm.compute.cores import one_blas_thread
from ipm.compute.jax_setup import start_jax
from ipm.config import Config
from ipm.config.layers import Overrides
from ipm.config.yaml_file import write_yaml
from ipm.errors import InputError
from ipm.files import sha256
from ipm.inference.checkpoints import Checkpoints
from ipm.inference.progress import Progress, silent
from ipm.models.configs import model_of
from ipm.report.charts import fit_charts
from ipm.report.figures import Figures
from ipm.report.page import write_page
from ipm.report.predictive import Predictions, predictions, predictive_tables
from ipm.report.run_page import run_document
from ipm.report.status import deaths_headlines
from ipm.report.tables import abundance_table, sensitivity_table
from ipm.results import Check, Fit, Headline
from ipm.results.charts import Chart
from ipm.review.fits import all_cautions
from ipm.runs.commit import source_commit
from ipm.runs.formats import write_json, write_netcdf, write_tables
from ipm.runs.manifest import (
    InputFile,
    Manifest,
    Verdict,
    command_line,
    fingerprint,
    input_hashes,
    now,
    package_versions,
)
from ipm.runs.run import Run
from ipm.runs.staging import Staging
from ipm.source import source_label
from ipm.workflows.estimation import Outcome, complete_groups, run_fit
from ipm.workflows.loading import accepted_of, checked, load_inputs


@dataclass(frozen=True)
class Extras:
    """What a further analysis of a fit adds to its run."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
    headlines: Sequence[Headline] = ()
    checks: Sequence[Check] = ()
    warnings: Sequence[str] = ()


def fit(
    config: str | Path,
    *,
    overrides: Overrides = (),
    runs_dir: str | Path = "runs",
    device: str = "auto",
    resume: bool = False,
    progress: Progress = silent,
) -> Run:
    """Fit a config and write a new run. A fit that fails its checks is saved too: look at `converged`."""
    settings, data = load_inputs(config, overrides)
    return write_run(settings, data, Path(runs_dir), device, progress, resume=resume)


def write_run(
    config: Config,
    data: Any,
    runs_dir: Path,
    device: str,
    progress: Progress,
    *,
    resume: bool = False,
    command: str | None = None,
    rerun_of: str | None = None,
    analyse: Callable[[Outcome, Checkpoints], Extras] | None = None,
) -> Run:
    """Fit checked data, and publish the run under `runs_dir`. `analyse` adds further results, as `retro` does."""
    started = time.perf_counter()
    hashes = input_hashes(config)
    versions = package_versions()
    commit = source_commit()
    device = start_jax(device)
    identity = fingerprint(config, hashes)
    from ipm.compute.compiling import while_compiling

    # Saved sampling is of use only to the same fit, on the same software and kind of device.
    label = hashlib.sha256(repr((identity, versions, source_label(), device)).encode()).hexdigest()[:12]
    # More threads of linear algebra would only compete with the process that draws the figures.
    with Staging(runs_dir, f"{config.name[:40]}-{label}", resume=resume) as staging, one_blas_thread():
        if resume:
            progress("Resuming" if staging.resumed else "Nothing saved to resume, so starting afresh", 1, 1)
        folder = staging.folder
        checkpoints = Checkpoints(staging.checkpoints)
        inputs = _copy_inputs(config, hashes, folder)
        with while_compiling(lambda: model_of(config).prepare_projection(config)):
            outcome = run_fit(config, data, progress, checkpoints.within("fit"))
        timings = {"sampling": time.perf_counter() - started}
        extras = analyse(outcome, checkpoints) if analyse else Extras()

        progress("Writing", 0, 2)
        config = outcome.config
        model = model_of(config)
        whole = Fit(complete_groups(outcome))
        predicted = list(predictions(whole))
        figures = Figures(lambda: [*fit_charts(config, whole, predicted), *extras.charts])
        _write_config(config, inputs, folder)
        write_netcdf(whole.groups, folder / "posterior.nc")
        write_tables(_tables(config, whole, outcome.parameters, predicted) | extras.tables, folder)
        written = sorted(path for path in folder.rglob("*") if path.is_file())
        read = checked(config, data)
        cautions = all_cautions(config, read.cautions, outcome.fit, predicted)
        against_pbr = deaths_headlines(model.report.stocks(config, whole), config.data.human_deaths)
        manifest = Manifest(
            name=config.name,
            kind=config.model.kind,
            created=now(),
            command=command or command_line(),
            seed=config.sampler.seed,
            device=device,
            versions=versions,
            commit=commit,
            inputs=inputs,
            fingerprint=identity,
            rerun_of=rerun_of,
            timings=timings,
            sampling=outcome.sampling,
            convergence=Verdict.of([*outcome.verdict.checks, *extras.checks]),
            warnings=[*outcome.fit.warnings, *extras.warnings],
            cautions=cautions,
            accepted=accepted_of(config, cautions),
            data=read.data,
            headlines=[*model.report.headlines(config, whole), *against_pbr, *extras.headlines],
            hashes={path.relative_to(folder).as_posix(): sha256(path) for path in written},
            simulated=read.simulated,
            assumed=read.assumed,
        )
        progress("Writing", 1, 2)
        _write_report(manifest, whole, folder, figures, started)
        progress("Writing", 2, 2)
        return Run(staging.publish(runs_dir / config.name))


def _copy_inputs(config: Config, hashes: dict[str, str], folder: Path) -> dict[str, InputFile]:
    (folder / "inputs").mkdir()
    files = config.data.files()
    inputs = {}
    names = [path.name.lower() for path in files.values()]
    for key, path in files.items():
        name = path.name if names.count(path.name.lower()) == 1 else f"{key}-{path.name}"
        if sha256(Path(shutil.copyfile(path, folder / "inputs" / name))) != hashes[key]:
            raise InputError("changed while it was being read", path, "Finish saving it, and fit again.")
        inputs[key] = InputFile(file=f"inputs/{name}", sha256=hashes[key])
    return inputs


def _write_config(config: Config, inputs: dict[str, InputFile], folder: Path) -> None:
    values = config.model_dump(mode="json")
    values["data"] = config.data.dumped({key: item.file for key, item in inputs.items()})
    write_yaml(values, folder / "config.yaml", "The whole config of this run, with every default filled in.")


def _tables(
    config: Config, whole: Fit, parameters: pd.DataFrame, predicted: list[Predictions]
) -> dict[str, pd.DataFrame]:
    model = model_of(config)
    priors = [
        (name, getattr(config.priors.declared(name), "description", ""), str(prior))
        for name, prior in model.parameters.priors(config, whole, None).items()
    ]
    tables = {
        "parameters": parameters,
        "abundance": abundance_table(whole.posterior) if "N" in whole.posterior else pd.DataFrame(),
        "priors": pd.DataFrame(priors, columns=["parameter", "meaning", "prior"]),
        **predictive_tables(predicted),
        "prior_sensitivity": sensitivity_table(config, whole),
    }
    return {
        name: table
        for name, table in (tables | model.report.tables(config, whole)).items()
        if not table.empty
    }


def _write_report(manifest: Manifest, whole: Fit, folder: Path, figures: Figures, started: float) -> None:
    """Write the figures, the manifest and the page. No fault in a picture may cost the user her posterior."""

    def attempt(what: str, step: Callable[[], None]) -> None:
        try:
            step()
        except Exception as error:
            manifest.warnings.append(
                f"The {what} could not be made ({type(error).__name__}: {error}). "
                "The posterior and tables are whole; 'ipm report' tries again."
            )
        manifest.timings["total"] = time.perf_counter() - started
        write_json(manifest.model_dump(), folder / "manifest.json")

    def write_run_page() -> None:
        run = Run(folder)
        run.fit = whole
        write_page(run_document(run), folder / "report.html")

    attempt("figures", lambda: manifest.warnings.extend(figures.write(folder)))
    attempt("report", write_run_page)
