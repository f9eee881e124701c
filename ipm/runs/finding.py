"""Find runs: by folder, by config, by name, or the latest."""

from pathlib import Path

from ipm.config.layers import read_settings
from ipm.errors import InputError, suggest
from ipm.models.configs import load_config
from ipm.runs.report_settings import report_settings
from ipm.runs.run import Run
from ipm.runs.staging import is_usable, versions, work_folders

_NO_RUNS = "Make one with 'ipm fit', or give --runs-dir."


def run_folders(runs_dir: Path) -> list[Path]:
    named = sorted(runs_dir.iterdir()) if runs_dir.is_dir() else []
    return [folder for parent in named if parent.name[0] not in "._" for folder in versions(parent)]


def scan_runs(runs_dir: Path) -> tuple[list[Run], list[str]]:
    """The runs that open, oldest first, and a sentence about each folder that does not."""
    runs = []
    notes = []
    for folder in run_folders(runs_dir):
        try:
            runs.append(Run(folder))
        except InputError as error:
            notes.append(str(error))
        for unfinished in filter(is_usable, work_folders(folder)):
            notes.append(
                f"{unfinished}: a projection that is being written or was stopped. "
                "If it was stopped, the next projection of this run removes the folder, or you may delete it."
            )
    for unfinished in filter(is_usable, work_folders(runs_dir)):
        mend = "nothing in it can be used, and you may delete it."
        if (unfinished / "checkpoints").exists():
            mend = "repeat its command to carry on (with --resume for fit and retro), or delete the folder."
        notes.append(f"{unfinished}: work that is under way or was stopped. If it was stopped, {mend}")
    return sorted(runs, key=lambda run: run.manifest.created), notes


def open_run(run: Run | str | Path | None = None, runs_dir: str | Path = "runs") -> Run:
    """Open a run folder, or the latest run of a config or a name. With no argument, the latest of all."""
    if isinstance(run, Run):
        return run
    runs_dir = Path(runs_dir)
    if run is None:
        parents = dict.fromkeys(folder.parent for folder in run_folders(runs_dir))
        if not parents:
            raise InputError("holds no runs", runs_dir, _NO_RUNS)
        return max(map(_latest, parents), key=lambda one: (not one.manifest.rerun_of, one.manifest.created))
    given = Path(run)
    is_config = given.is_file() and given.suffix.lower() in (".yaml", ".yml")
    candidates = (
        [runs_dir / str(read_settings(given).values.get("name"))] if is_config else [given, runs_dir / given]
    )
    for candidate in candidates:
        holds_a_run = (candidate / "manifest.json").exists() or (candidate / "posterior.nc").exists()
        if holds_a_run or candidate in versions(candidate.parent):
            return Run(candidate)
        if versions(candidate):
            latest = _latest(candidate)
            latest.remarks = _unseen_edits(given, latest) if is_config else []
            return latest
    names = sorted({folder.parent.name for folder in run_folders(runs_dir)})
    mend = suggest(candidates[-1].name, names) if names else _NO_RUNS
    raise InputError(f"is no run folder, and has no run in {runs_dir}", run, mend)


def _latest(parent: Path) -> Run:
    """A rerun may repeat any year's fit, so it counts only if there is nothing else. A damaged newest run is an
    error: falling back on an older one would answer another question."""
    newest_first = versions(parent)[::-1]
    return next((run for run in map(Run, newest_first) if not run.manifest.rerun_of), Run(newest_first[0]))


def _unseen_edits(path: Path, run: Run) -> list[str]:
    """A user who names a config may expect edits to count that its run has never seen."""
    try:
        config = load_config(path)
        same = run.was_fitted_with(config)
    except (InputError, OSError):
        return [f"{path} or its data cannot be read now. The copies in {run.label} were used."]
    remark = f"{run.label} was fitted with settings or data that differ from those in {path} now."
    remarks = [] if same else [remark]
    if config.report not in (run.config.report, report_settings(run)):
        remarks.append(
            f"The report section of {path} has changed since {run.label} was fitted. "
            "To give the run a new title or authors, use 'ipm report --set report.title=…'."
        )
    return remarks
