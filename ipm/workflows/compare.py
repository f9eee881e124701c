"""`ipm compare`: runs side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ipm.errors import InputError
from ipm.inference.loo import UNRELIABLE_K
from ipm.inference.ranking import ranking, scores
from ipm.report.average import average as average_of
from ipm.report.average import shares
from ipm.report.comparison import overview, write_comparison
from ipm.report.notices import shared_cautions
from ipm.runs.finding import open_run
from ipm.runs.formats import write_tables
from ipm.runs.run import Run
from ipm.runs.staging import Staging
from ipm.workflows.comparable import Candidate, like_groups, outdated, why_not_ranked
from ipm.workflows.differences import changes, shifts

_MOST_NAMED = 5


@dataclass(frozen=True)
class Comparison:
    """`tables` are those of its folder. `overview` has a row of text for each run, and `cautions` are the runs'."""

    path: Path
    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    overview: pd.DataFrame = field(default_factory=pd.DataFrame)
    cautions: list[str] = field(default_factory=list)


def compare(
    *runs: Run | str | Path,
    runs_dir: str | Path = "runs",
    average: bool = False,
    weights: Sequence[float] | None = None,
) -> Comparison:
    """Compare each later run with the first. With `average` or `weights`, also pool them into one answer."""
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
    pooled = average_of(named, shares(list(named), weights)) if average or weights is not None else None
    base, *later = named
    changed = [(label, *change) for label in later for change in changes(named[base], named[label])]
    moved = {label: shifts(named[base], named[label]) for label in later}
    tables = {
        "changes": pd.DataFrame(changed, columns=["run", "where", "what", "before", "after"]),
        "shifts": pd.concat(moved, names=["run"]).reset_index(level=0).reset_index(drop=True),
    }
    failed = ", ".join(label for label, run in named.items() if not run.converged)
    warnings = [f"These failed their convergence checks: {failed}."] if failed else []
    warnings += [caution for run in opened for caution in run.remarks]
    if len({run.path.resolve() for run in opened}) < len(opened):
        warnings.append("Two of these are the same folder, so they cannot differ.")
    candidates = [Candidate(label, run) for label, run in named.items()]
    groups = like_groups(candidates)
    warnings += [*outdated(candidates), *why_not_ranked(groups)]
    tables |= _loo_tables(groups, warnings)
    if pooled and _mixes_unlike_runs(pooled.weights, groups):
        warnings.append(
            "The average mixes runs that cannot be ranked against each other, so the data do not say how to weigh "
            "them. The weights are your own judgement, and a biased run biases the average."
        )
    if pooled:
        tables = tables | pooled.tables()
        warnings = [*pooled.warnings, *warnings]
    side_by_side = overview(named, tables, pooled)
    with Staging(Path(runs_dir)) as staging:
        write_tables(tables, staging.folder)
        write_comparison(named, tables, side_by_side, pooled, warnings, staging.folder)
        path = staging.publish(Path(runs_dir).absolute() / "_comparisons")
    cautions = shared_cautions({label: run.manifest for label, run in named.items()})
    return Comparison(path, tables, warnings, side_by_side, cautions)


def _loo_tables(groups: list[list[Candidate]], warnings: list[str]) -> dict[str, pd.DataFrame]:
    """Rank each group of like runs by itself. With several such groups, each table gains a column `group`."""
    ranked = [_ranked(group, warnings) for group in groups if len(group) > 1]
    if len(ranked) == 1:
        return ranked[0]
    parts: dict[str, list[pd.DataFrame]] = {}
    for number, tables in enumerate(ranked, start=1):
        for name, table in tables.items():
            parts.setdefault(name, []).append(table.assign(group=number))
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _ranked(group: list[Candidate], warnings: list[str]) -> dict[str, pd.DataFrame]:
    points = {name: table for candidate in group for name, table in candidate.scores.items()}
    every = pd.concat(points, names=["run"]).reset_index(level=0)
    every = every.assign(points=1, high_pareto_k=every["pareto_k"] > UNRELIABLE_K)
    by_source = every.groupby(["run", "source"], sort=False)[["elpd", "points", "high_pareto_k"]].sum()
    loo = scores(points)
    structures = {candidate.label: candidate.run.config.model.model_dump() for candidate in group}
    tables = {"loo": loo, "ranking": ranking(loo, structures), "loo_by_source": by_source.reset_index()}
    if len(unreliable := every.loc[every["high_pareto_k"], ["run", "source", "at", "pareto_k"]]):
        tables["loo_unreliable"] = unreliable.reset_index(drop=True)
        warnings.append(_unreliable_in_words(unreliable, len(points), loo["points"].iloc[0]))
    return tables


def _mixes_unlike_runs(weights: dict[str, float], groups: list[list[Candidate]]) -> bool:
    return sum(any(weights[candidate.label] > 0 for candidate in group) for group in groups) > 1


def _unreliable_in_words(unreliable: pd.DataFrame, fits: int, points: int) -> str:
    """Names the points of the fit that has most."""
    counts = unreliable["run"].value_counts()
    worst = unreliable[unreliable["run"] == counts.index[0]].nlargest(_MOST_NAMED, "pareto_k")
    named = ", ".join(f"{row.source} {row.at}".strip() for row in worst.itertuples())
    return (
        f"LOO is not reliable for {len(counts)} of the {fits} fits. In {counts.index[0]}, {counts.iloc[0]} of "
        f"{points} points have a Pareto k above {UNRELIABLE_K}, the highest at {named}. loo_unreliable.csv has all."
    )
