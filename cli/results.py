"""Commands that read runs."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

import ipm

from .options import RUNS, Json, LatestRun, RunsDir
from .terminal import Terminal, terminal

if TYPE_CHECKING:
    from ipm.runs.run import Run


def print_labels(screen: Terminal, simulated: dict[str, str], assumed: dict[str, str]) -> None:
    for label, inputs in (("Simulated", simulated), ("Assumed", assumed)):
        for key, why in inputs.items():
            screen.say(f"{label}: {key}. {why}", "yellow")


def print_run(screen: Terminal, run: "Run") -> None:
    manifest = run.manifest
    screen.say(f"{run.label} ({manifest.kind})", "bold")
    for sentence in manifest.data:
        screen.say(f"- {sentence}", "dim")
    screen.say()
    screen.table(["", ""], [(headline.label, headline.text) for headline in manifest.headlines], header=False)
    screen.say()
    print_labels(screen, manifest.simulated, manifest.assumed)
    verdict = manifest.convergence
    if verdict.passed:
        screen.say(manifest.verdict, "bold yellow" if manifest.cautions else "bold green")
    else:
        screen.warn(verdict.summary, style="bold red")
    screen.cautions(manifest.cautions, manifest.accepted)
    for check in verdict.checks:
        if not check.passed:
            screen.warn(f"  {check.name}: {check.finding} {check.advice}", "", "red")
        elif len(verdict.checks) <= 12:
            screen.say(f"  {check.name}: {check.finding}")
    for warning in manifest.other_warnings + run.remarks:
        screen.warn(warning)


def runs(runs_dir: RunsDir = RUNS, as_json: Json = False) -> None:
    """List the runs."""
    with terminal(as_json) as screen:
        from ipm.runs.finding import scan_runs

        found, notes = scan_runs(runs_dir)
        rows = [
            (
                run.label,
                run.manifest.kind,
                run.manifest.created[:16].replace("T", " "),
                "passed" if run.converged else "FAILED",
                len(run.manifest.cautions),
                len(run.projections()),
            )
            for run in found
        ]
        if rows:
            screen.table(["Run", "Model", "Finished (UTC)", "Checks", "Cautions", "Projections"], rows)
        else:
            screen.say(f"There are no runs in {runs_dir}. Make one with 'ipm fit'.")
        for note in notes:
            screen.warn(note)
        screen.result(
            {"path": runs_dir.absolute(), "runs": [run.summary() for run in found], "warnings": notes}
        )


def show(run: LatestRun = None, runs_dir: RunsDir = RUNS, as_json: Json = False) -> None:
    """Print a run's results."""
    with terminal(as_json) as screen:
        opened = ipm.open_run(run, runs_dir)
        opened.verify()
        print_run(screen, opened)
        parameters = opened.table("parameters")
        screen.say()
        screen.frame(parameters)
        screen.result(opened.summary() | {"parameters": parameters.to_dict("records")})


def report(run: LatestRun = None, runs_dir: RunsDir = RUNS, as_json: Json = False) -> None:
    """Rebuild a run's figures and report.html."""
    with terminal(as_json) as screen:
        opened = ipm.open_run(run, runs_dir)
        page = ipm.rebuild_report(opened)
        for warning in opened.remarks:
            screen.warn(warning)
        screen.say(f"Wrote {page}")
        screen.result({"path": page.parent, "report": page})


def compare(
    names: Annotated[
        list[str], Argument(metavar="RUN RUN...", help="Two or more runs. The first is the base.")
    ],
    runs_dir: RunsDir = RUNS,
    as_json: Json = False,
) -> None:
    """Set runs side by side: what changed, and what moved."""
    with terminal(as_json) as screen:
        done = ipm.compare(*names, runs_dir=runs_dir)
        changes, shifts = done.tables["changes"], done.tables["shifts"]
        moved = shifts[shifts["beyond_error"]]
        screen.say(f"What changed: {len(changes)} settings, rows or versions", "bold")
        if len(changes):
            screen.frame(changes.head(40))
        screen.say(
            f"\nMoved by more than Monte Carlo error: {len(moved)} of {len(shifts)} quantities", "bold"
        )
        if len(moved):
            screen.frame(moved.sort_values("shift_in_sd", key=abs, ascending=False).head(15))
        if "loo" in done.tables:
            screen.say("\nLeave-one-out cross-validation; higher elpd predicts better", "bold")
            screen.frame(done.tables["loo"])
        for warning in done.warnings:
            screen.warn(warning)
        screen.say(f"\nSaved {done.path}\nOpen {done.path / 'report.html'}")
        tables = {name: table.to_dict("records") for name, table in done.tables.items()}
        screen.result({"path": done.path, "warnings": done.warnings} | tables)
