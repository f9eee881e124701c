"""Keep the estimates from each finished data set of a study on disk, so that a stopped study can carry on.

They are kept as JSON, which gives every number back exactly and executes nothing when it is read.
"""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ipm.config import Config
from ipm.files import replace_file, sha256
from ipm.runs.manifest import package_versions
from ipm.source import source_label


def study_label(configs: Sequence[Config], device: str) -> str:
    """Name a study's work folder. Only the same settings, files and software give the same name.

    `configs` are the study's own, and those of each design and fit. A data file that is absent is to be simulated.
    """
    settings = [config.model_dump(mode="json") for config in configs]
    files = {path for config in configs for path in config.data.files().values()}
    hashes = [sha256(path) for path in sorted(files) if path.is_file()]
    identity = json.dumps([settings, hashes, package_versions(), source_label(), device])
    return f"{configs[0].name[:40]}-study-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"


def save_estimates(folder: Path, task: int, estimates: pd.DataFrame) -> None:
    """Save the estimates of one task, under its place in the study."""
    replace_file(folder / f"{task}.json", json.dumps(estimates.to_dict("list")).encode())


def saved_estimates(folder: Path, tasks: int) -> dict[int, pd.DataFrame]:
    """Return the estimates of the finished tasks, by their places. A damaged file counts as unfinished."""
    saved = {}
    for task in range(tasks):
        try:
            saved[task] = pd.DataFrame(json.loads((folder / f"{task}.json").read_bytes()))
        except (OSError, ValueError):
            continue
    return saved
