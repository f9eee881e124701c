"""Find runs: by folder, by config, by name, or the latest."""

from pathlib import Path

from ipm.config.layers import read_settings
from ipm.errors import InputError, suggest
from ipm.runs.run import Run
from ipm.runs.staging import PREFIX, versions


def run_folders(runs_dir: Path) -> list[Path]:
    named = sorted(runs_dir.iterdir()) if runs_dir.is_dir() else []
    return [folder for parent in named if parent.name[0] not in "._" for folder in versions(parent)]


def scan_runs(runs_dir: Path) -> tuple[list[Run], list[str]]:
    """The runs that open, oldest first, and a sentence about each folder that does not."""
    runs, notes = [], []
    for folder in run_folders(runs_dir):
        try:
            runs.append(Run(folder))
        except InputError as error:
            notes.append(str(error))
    for checkpoints in sorted(runs_dir.glob(f"{PREFIX}*/checkpoints")):
        notes.append(
            f"{checkpoints.parent}: a fit that is running or was interrupted. "
            "If interrupted, repeat its command with --resume, or delete the folder."
        )
    return sorted(runs, key=lambda run: run.manifest.created), notes


def open_run(run: Run | str | Path | None = None, runs_dir: str | Path = "runs") -> Run:
    """Open a run folder, or the latest run of a config or a name. With no argument, the latest of all."""
    if isinstance(run, Run):
        return run
    runs_dir = Path(runs_dir)
    if run is None:
        return _latest(runs_dir)
    given = Path(run)
    if given.is_file() and given.suffix.lower() in (".yaml", ".yml"):
        candidates = [runs_dir / str(read_settings(given).values.get("name"))]
    else:
        candidates = [given, runs_dir / given]
    for candidate in candidates:
        if (candidate / "manifest.json").exists() or (candidate / "posterior.nc").exists():
            return Run(candidate)
        if found := versions(candidate):
            return Run(found[-1])
        if candidate.is_dir() and candidate in versions(candidate.parent):
            return Run(candidate)
    names = sorted({folder.parent.name for folder in run_folders(runs_dir)})
    mend = suggest(candidates[-1].name, names) if names else "Make one with 'ipm fit', or give --runs-dir."
    raise InputError(f"is no run folder, and has no run in {runs_dir}", run, mend)


def _latest(runs_dir: Path) -> Run:
    """A damaged newest run is an error: falling back on an older one would answer another question."""
    newest = {folder.parent: folder for folder in run_folders(runs_dir)}
    if not newest:
        raise InputError("holds no runs", runs_dir, "Make one with 'ipm fit', or give --runs-dir.")
    return max(map(Run, newest.values()), key=lambda run: run.manifest.created)
