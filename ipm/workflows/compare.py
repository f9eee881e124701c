"""`ipm compare`: runs side by side."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ipm.errors import InputError
from ipm.inference.loo import UNRELIABLE_K, pointwise_loo
from ipm.report.comparison import write_comparison
from ipm.report.tables import by_scenario
from ipm.runs.finding import open_run
from ipm.runs.formats import write_tables
from ipm.runs.run import Run
from ipm.runs.staging import Staging
from ipm.workflows.differences import changes, quantities, shifts


@dataclass(frozen=True)
class Comparison:
    """`tables` holds changes and shifts and, where the data are the same, loo and loo_by_source."""

    path: Path
    tables: dict[str, pd.DataFrame]
    warnings: list[str]


def compare(*runs: Run | str | Path, runs_dir: str | Path = "runs") -> Comparison:
    """Compare each later run with the first."""
    if len(runs) < 2:
        raise InputError(
            "needs two runs or more", "compare", "Name them as in 'ipm compare cibw/v001 cibw/v002'."
        )
    opened = [open_run(run, runs_dir) for run in runs]
    labels = [run.label for run in opened]
    named = {
        label if labels.count(label) == 1 else f"{i + 1}: {label}": opened[i]
        for i, label in enumerate(labels)
    }
    base, *later = named
    changed = [(label, *change) for label in later for change in changes(named[base], named[label])]
    moved = {label: shifts(named[base], named[label]) for label in later}
    tables = {
        "changes": pd.DataFrame(changed, columns=["run", "where", "what", "before", "after"]),
        "shifts": pd.concat(moved, names=["run"]).reset_index(level=0).reset_index(drop=True),
    }
    warnings = [
        f"{label} failed its convergence checks." for label, run in named.items() if not run.converged
    ]
    warnings += [caution for run in opened for caution in run.remarks]
    if len({run.path.resolve() for run in opened}) < len(opened):
        warnings.append("Two of these are the same folder, so they cannot differ.")
    tables |= _loo_tables(named, warnings)
    with Staging(Path(runs_dir)) as staging:
        write_tables(tables, staging.folder)
        draws = {label: quantities(run) for label, run in named.items()}
        write_comparison(named, draws, tables, warnings, staging.folder)
        return Comparison(staging.publish(Path(runs_dir).absolute() / "_comparisons"), tables, warnings)


def _same_data(a: Run, b: Run) -> bool:
    hashes = [{key: item.sha256 for key, item in run.manifest.inputs.items()} for run in (a, b)]
    return hashes[0] == hashes[1] and a.fit.groups["observed_data"].equals(b.fit.groups["observed_data"])


def _pointwise(named: dict[str, Run]) -> Iterator[tuple[str, pd.DataFrame]]:
    for label, run in named.items():
        for column, part in by_scenario(run.fit.groups["log_likelihood"]):
            if part.data_vars and len(table := pointwise_loo(part)):
                yield " ".join([label, *column.values()]), table


def _loo_tables(named: dict[str, Run], warnings: list[str]) -> dict[str, pd.DataFrame]:
    base, *later = named.values()
    points = dict(_pointwise(named)) if all(_same_data(base, run) for run in later) else {}
    keys = [table[["source", "point"]].to_numpy().tolist() for table in points.values()]
    if not points or any(key != keys[0] for key in keys):
        warnings.append("No LOO comparison: it needs runs that fit the very same data.")
        return {}
    best = max(points.values(), key=lambda table: table["elpd"].sum())["elpd"]
    every = pd.concat(points, names=["run"]).reset_index(level=0)
    every = every.assign(difference=every["elpd"] - best[every.index].values, points=1)
    every["high_pareto_k"] = every["pareto_k"] > UNRELIABLE_K
    for label, rows in every[every["high_pareto_k"]].groupby("run", sort=False):
        warnings.append(
            f"{label}: {len(rows)} of {len(best)} points have a Pareto k above {UNRELIABLE_K} "
            f"(in {', '.join(rows['source'].unique())}), so its LOO is not reliable."
        )
    by_run = every.groupby("run", sort=False)
    loo = by_run[["elpd", "difference", "points", "high_pareto_k"]].sum()
    loo.insert(1, "se", np.sqrt(len(best)) * by_run["elpd"].std(ddof=0))
    loo.insert(3, "difference_se", np.sqrt(len(best)) * by_run["difference"].std(ddof=0))
    by_source = every.groupby(["run", "source"], sort=False)[["elpd", "points", "high_pareto_k"]].sum()
    return {"loo": loo.reset_index(), "loo_by_source": by_source.reset_index()}
