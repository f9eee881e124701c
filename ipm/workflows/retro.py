"""`ipm retro`: refit without the last years, to see how estimates are revised as data arrive."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ipm.config.layers import Overrides
from ipm.errors import InputError
from ipm.inference.checkpoints import Checkpoints
from ipm.inference.progress import Progress, silent
from ipm.models.configs import model_of, offered
from ipm.models.protocol import Peeling
from ipm.report.retro import retro_charts, retro_headline
from ipm.results import Check, Forecast
from ipm.results.summaries import summarise, summary_table
from ipm.runs.run import Run
from ipm.workflows.estimation import Outcome, run_fit
from ipm.workflows.fit import Extras, write_run
from ipm.workflows.loading import load_inputs


@dataclass(frozen=True)
class Retrospective:
    """`run` is the full fit, with tables/retro.csv. With scenarios, `mohn_rho` is the mean of theirs."""

    run: Run
    mohn_rho: float
    by_scenario: dict[str, float]

    @property
    def path(self) -> Path:
        return self.run.path


def retro(
    config: str | Path,
    *,
    peels: int = 5,
    overrides: Overrides = (),
    runs_dir: str | Path = "runs",
    device: str = "auto",
    resume: bool = False,
    progress: Progress = silent,
) -> Retrospective:
    """Fit a config, then again without its last 1, 2, ... `peels` years of observations. All is saved as one run."""
    if peels < 1:
        raise InputError(f"cannot be {peels}", "--peels", "Use 1 or more.")
    settings, data = load_inputs(config, overrides)
    peeling = offered(
        model_of(settings).peeling, settings, "no years to peel", "Use a model with yearly data."
    )
    years = sorted(set(peeling.years(settings, data)))
    if peels >= len(years):
        problem = f"cannot be {peels}: only {len(years)} years have an observation"
        raise InputError(problem, "--peels", "Use fewer peels." if len(years) > 1 else "Use 'ipm fit'.")
    earlier = {year: peeling.truncate(settings, data, year) for year in years[-2::-1][:peels]}

    def analyse(full: Outcome, checkpoints: Checkpoints) -> Extras:
        return _peel_all(full, peeling, earlier, progress, checkpoints)

    run = write_run(settings, data, Path(runs_dir), device, progress, resume=resume, analyse=analyse)
    table = run.table("retro")
    differences = table["relative_difference"]
    by_scenario = differences.groupby(table["scenario"], sort=False).mean() if "scenario" in table else {}
    return Retrospective(run, float(differences.mean()), dict(by_scenario))


def _peel_all(
    full: Outcome,
    peeling: Peeling[Any, Any],
    earlier: dict[int, Any],
    progress: Progress,
    checkpoints: Checkpoints,
) -> Extras:
    """Fit every peel, and set each against the full fit. `earlier` has their data, by the year in which each ends."""
    config = full.config

    def followed(outcome: Outcome, peel: int, end: int | None) -> pd.DataFrame:
        variable = peeling.tracked(config, outcome.fit)
        table = summary_table(variable.sel(year=slice(None, end))).dropna()
        return table.assign(peel=peel, quantity=variable.name, converged=outcome.verdict.passed)

    series = [followed(full, 0, None)]
    forecasts = []
    checks = []
    warnings = []
    for peel, (end, data) in enumerate(earlier.items(), 1):

        def report(stage: str, done: int, total: int, peel: int = peel) -> None:
            progress(f"Peel {peel}: {stage}", done, total)

        outcome = run_fit(config, data, report, checkpoints.within(f"peel{peel}"), warm=full)
        series.append(followed(outcome, peel, end))
        if outcome.fit.groups["observed_data"].equals(full.fit.groups["observed_data"]):
            warnings.append(f"Peel {peel} removes no observation, so it only draws Mohn's rho towards zero.")
        forecasts += [
            {"peel": peel} | _scored(f) for f in peeling.forecasts(config, full.fit, outcome.fit, end)
        ]
        failed = [check for check in outcome.verdict.checks if not check.passed]
        finding = " ".join(f"{check.name}: {check.finding}" for check in failed) or "It passed every check."
        advice = failed[0].advice if failed else ""
        checks.append(Check(f"Peel {peel}", not failed, finding, advice, id="peel"))

    joined = pd.concat(series, ignore_index=True)
    differences = terminal_differences(joined)
    tables = {
        "retro": differences,
        "retro_series": joined.drop(columns="converged"),
        "forecasts": pd.DataFrame(forecasts),
    }
    tables = {name: table for name, table in tables.items() if len(table)}
    return Extras(tables, retro_charts(joined), [retro_headline(differences, joined)], checks, warnings)


def terminal_differences(series: pd.DataFrame) -> pd.DataFrame:
    """Return each peel's median for its own last year, relative to the full fit's. Mohn's rho is their mean."""
    keys = [column for column in ("scenario", "year") if column in series]
    ends = series[(series["peel"] > 0) & (series["year"] == series.groupby("peel")["year"].transform("max"))]
    full = series.loc[series["peel"] == 0, [*keys, "median"]].rename(columns={"median": "full_median"})
    table = ends.merge(full, on=keys)
    table["relative_difference"] = table["median"] / table["full_median"] - 1
    return table[
        ["peel", *keys, "median", "lower", "upper", "full_median", "relative_difference", "converged"]
    ]


def _scored(forecast: Forecast) -> dict[str, Any]:
    summary = summarise(forecast.draws)
    observed = forecast.observed
    return {
        "source": forecast.source,
        "observed": observed,
        **{name: summary[name] for name in ("median", "lower", "upper")},
        "quantile": (np.mean(forecast.draws < observed) + np.mean(forecast.draws <= observed)) / 2,
        "inside_95": bool(summary["lower"] <= observed <= summary["upper"]),
    }
