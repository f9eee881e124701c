"""Finding the Git commit of the running ipm, since many commits share one version number."""

import json
import subprocess
from importlib import metadata
from pathlib import Path

import ipm

_CHECKOUT = Path(ipm.__file__).parent.parent
_SOURCE_FOLDERS = ("ipm", "cli")


def source_commit() -> str | None:
    """Return the commit that ipm was installed from, or None if that is not known, as for a wheel."""
    if (_CHECKOUT / ".git").exists():
        return commit_of_checkout(_CHECKOUT)
    return _commit_recorded_by_pip()


def commit_of_checkout(folder: Path) -> str | None:
    """Return the commit that is checked out, followed by "+modified" if the source differs from it.

    A changed config or data file is no modification, since the run holds its own copy of those.
    """
    try:
        commit = _git(folder, "rev-parse", "HEAD")
        changes = _git(folder, "status", "--porcelain", "--", *_SOURCE_FOLDERS)
    except (OSError, subprocess.SubprocessError):
        return None
    return f"{commit}+modified" if changes else commit


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=10).stdout.strip()


def _commit_recorded_by_pip() -> str | None:
    """Return the commit that pip writes into direct_url.json when it installs from a Git address."""
    try:
        origin = json.loads(metadata.distribution("ipm").read_text("direct_url.json") or "{}")
    except (metadata.PackageNotFoundError, ValueError):
        return None
    return origin.get("vcs_info", {}).get("commit_id")
