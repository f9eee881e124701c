"""`ipm simulate`: a data set with known truth, and a config that fits it."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ipm.compute.jax_setup import start_jax
from ipm.config.layers import Origin, Overrides, Settings, nested
from ipm.config.yaml_file import write_yaml
from ipm.data.writing import write_csv
from ipm.errors import InputError
from ipm.models.configs import config_from, simulate_from
from ipm.report.tables import elements
from ipm.results import Simulation
from ipm.runs.staging import Staging
from ipm.workflows.loading import settings_of


def simulate(
    config: str | Path,
    folder: str | Path | None = None,
    *,
    overrides: Overrides = (),
    runs_dir: str | Path = "runs",
) -> Path:
    """Write simulated data, truth.csv and config.yaml, seeded by `sampler.seed`. Returns the folder."""
    settings = settings_of(config, overrides)
    design = config_from(settings)
    target = None if folder is None else Path(folder).absolute()
    if target and target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError("already exists and is not empty", target, "Choose a new folder.")
    start_jax("cpu")
    seed = design.sampler.seed
    simulation = simulate_from(design, np.random.default_rng(seed))
    with Staging(target.parent if target else Path(runs_dir)) as staging:
        fitting = write_simulation(
            simulation, settings, staging.folder, f"By 'ipm simulate', with seed {seed}."
        )
        if "simulated" not in design.name:
            fitting.override({"name": f"{design.name[:90]}_simulated"})
        values = config_from(fitting).model_dump(mode="json", exclude_unset=True)
        values["data"] = fitting.values["data"]
        write_yaml(
            values, staging.folder / "config.yaml", "Fits SIMULATED data, whose truth is in truth.csv."
        )
        write_csv(truth_table(simulation.truth), staging.folder / "truth.csv")
        if target is None:
            return staging.publish(Path(runs_dir).absolute() / "_simulations" / design.name)
        for path in sorted(staging.folder.iterdir(), key=lambda path: path.name == "config.yaml"):
            target.mkdir(exist_ok=True)
            path.rename(target / path.name)
        return target


def write_simulation(simulation: Simulation, design: Settings, folder: Path, label: str) -> Settings:
    """Write the data files, and return the settings that fit them."""
    files = {key: f"{key.rpartition('.')[2]}.csv" for key in simulation.tables}
    for key, table in simulation.tables.items():
        write_csv(table, folder / files[key])
    fitting = copy.deepcopy(design)
    for key in ("data", "simulated", "description"):
        fitting.values.pop(key, None)
    replaced = {*design.values.get("data", {}), *files, *simulation.data}
    assumed: dict[str, Any] = fitting.values.get("assumed") or {}
    fitting.values["assumed"] = {
        key: why for key, why in assumed.items() if key.removeprefix("data.").split(".")[0] not in replaced
    }
    labelled = [
        *files,
        *(key for key, value in simulation.data.items() if isinstance(value, dict) and key != "read"),
    ]
    fitting.base = Origin(design.base.place, (folder,))
    section = {"data": simulation.data, "simulated": dict.fromkeys(labelled, label)}
    fitting.add(section, "the simulated config", (folder,))
    for key, file in files.items():
        fitting.add({"data": nested(key.split("."), file)}, "the simulated config", (folder,))
    fitting.override(simulation.settings, "the simulated config")
    return fitting


def truth_table(truth: xr.Dataset) -> pd.DataFrame:
    rows = [(label, float(value)) for variable in truth.values() for label, value in elements(variable)]
    return pd.DataFrame(rows, columns=["quantity", "truth"])
