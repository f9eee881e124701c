"""Keep finished pieces of sampling on disk, so that an interrupted fit need not repeat them.

A resumed fit runs the same code from the beginning, and finds the pieces that it had finished by their names.
"""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Saved = dict[str, Any]
"""NumPy arrays and numbers, by name."""


@dataclass(frozen=True)
class Checkpoints:
    """A folder of saved pieces of work, with a file for each. If `folder` is None, nothing is saved."""

    folder: Path | None = None

    def within(self, name: str) -> "Checkpoints":
        """Return the checkpoints of a subfolder, for a part of the work whose names might clash with another's."""
        if self.folder is None:
            return self
        return Checkpoints(self.folder / name)

    def remember(self, name: str, compute: Callable[[], Saved]) -> Saved:
        """Return the arrays that were saved under this name. If there are none, call `compute` and save its result."""
        if self.folder is None:
            return compute()
        path = self.folder / f"{name}.npz"
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            pass  # the file is absent, or the interruption cut it short
        arrays = compute()
        self.folder.mkdir(parents=True, exist_ok=True)
        np.savez(path, **arrays)
        return arrays
