"""Finished pieces of sampling, kept on disk so that an interrupted fit need not repeat them."""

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
    """With no folder, nothing is kept."""

    folder: Path | None = None

    def within(self, name: str) -> "Checkpoints":
        return Checkpoints(self.folder and self.folder / name)

    def remember(self, name: str, compute: Callable[[], Saved]) -> Saved:
        """The saved arrays of this name, or else those that `compute` returns, which are then saved."""
        if self.folder is None:
            return compute()
        path = self.folder / f"{name}.npz"
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            pass  # absent, or cut short by the interruption: the archive's checksums tell
        arrays = compute()
        self.folder.mkdir(parents=True, exist_ok=True)
        np.savez(path, **arrays)
        return arrays
