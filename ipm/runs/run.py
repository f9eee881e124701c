"""A finished run, opened for reading."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ipm import __version__
from ipm.errors import InputError
from ipm.files import matches
from ipm.models.configs import load_config
from ipm.results import Fit
from ipm.runs.formats import read_netcdf, read_table
from ipm.runs.manifest import fingerprint, input_hashes, read_manifest
from ipm.runs.staging import versions

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from ipm.config import Config


class Run:
    """A run folder. `path`, `converged`, `cautions`, `posterior` and `table` are public.

    `remarks` are about how it was found, such as that its config has changed since.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).absolute()
        self.manifest = read_manifest(self.path)
        self.remarks: list[str] = []

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    @property
    def label(self) -> str:
        return f"{self.manifest.name}/{self.path.name}"

    @property
    def converged(self) -> bool:
        return self.manifest.convergence.passed

    @property
    def cautions(self) -> list[str]:
        """Every reason to beware, as text."""
        return self.remarks + [caution.message for caution in self.manifest.cautions]

    @cautions.setter
    def cautions(self, texts: list[str]) -> None:
        self.remarks = [text for text in texts if all(text != c.message for c in self.manifest.cautions)]

    @property
    def posterior(self) -> xr.Dataset:
        return self.fit.posterior

    def table(self, name: str) -> pd.DataFrame:
        """One of tables/*.csv, by its name without the ending."""
        return read_table(self.checked(f"tables/{name}.csv"))

    def table_names(self) -> list[str]:
        return [Path(name).stem for name in self.manifest.hashes if name.startswith("tables/")]

    def checked(self, name: str) -> Path:
        """The path of a file of the run, once it is known to be as it was written."""
        path = self.path / name
        if name not in self.manifest.hashes or ".." in Path(name).parts or Path(name).is_absolute():
            raise InputError(f"has no {name}", self.path, f"Its tables are: {', '.join(self.table_names())}.")
        if not path.is_file() or not matches(path, self.manifest.hashes[name]):
            fault = "has changed since the run was written" if path.exists() else "is missing"
            mend = "Restore it from a copy, or make the run afresh with 'ipm fit' on its config.yaml."
            raise InputError(f"the run is damaged: this file {fault}", path, mend)
        return path

    def verify(self) -> None:
        for name in self.manifest.hashes:
            self.checked(name)

    @cached_property
    def config(self) -> Config:
        return load_config(self.checked("config.yaml"))

    @cached_property
    def fit(self) -> Fit:
        return Fit(read_netcdf(self.checked("posterior.nc")))

    def was_fitted_with(self, config: Config) -> bool:
        """Say whether a config and its data are those of this run.

        The run's own fingerprint is worked out again if need be, since a later release may have more keys. Another
        release had other defaults for the sampler's steps, so for its runs these count only if the config sets them.
        """
        if self.manifest.versions["ipm"] != __version__:
            left_out = {"target_accept", "long_steps"} - config.sampler.model_fields_set
            steps = self.config.sampler.model_dump(include=left_out)
            config = config.model_copy(update={"sampler": config.sampler.model_copy(update=steps)})
        wanted = fingerprint(config, input_hashes(config))
        hashes = {key: item.sha256 for key, item in self.manifest.inputs.items()}
        return wanted == self.manifest.fingerprint or wanted == fingerprint(self.config, hashes)

    def projections(self) -> list[Path]:
        return versions(self.path / "projections")

    def summary(self) -> dict[str, Any]:
        """What `--json` prints of a run."""
        shown = {"name", "kind", "created", "convergence", "headlines", "simulated", "assumed"}
        shown |= {"warnings", "cautions", "accepted"}
        return {"path": self.path, "converged": self.converged} | self.manifest.model_dump(include=shown)
