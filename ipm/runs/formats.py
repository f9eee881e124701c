"""The file formats of a run folder: JSON, CSV and NetCDF."""

from __future__ import annotations

import contextlib
import io
import json
import math
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ipm.files import replace_file

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr

_LARGEST_IN_MEMORY = 100_000_000  # bytes of a NetCDF file

_LABELS = ("scenario", "parameter", "quantity", "prior", "source", "design", "fit", "group")
"""These columns of a table hold names, however much like numbers they look."""

_OPTIONAL_LABELS = ("state", "to", "stage", "series", "id", "at")
"""These hold names too, but NA in them is a row that has none."""


def to_json(value: object) -> str:
    """Strict JSON: paths become text, NumPy values plain ones, and NaN null."""

    def plain(item: Any) -> Any:
        if hasattr(item, "tolist"):
            item = item.tolist()
        if isinstance(item, Mapping):
            return {str(key): plain(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [plain(inner) for inner in item]
        if isinstance(item, float) and not math.isfinite(item):
            return None
        return str(item) if isinstance(item, Path) else item

    return json.dumps(plain(value), indent=2, allow_nan=False)


def write_json(value: object, path: Path) -> None:
    replace_file(path, (to_json(value) + "\n").encode())


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    from ipm.data.writing import write_csv

    (folder / "tables").mkdir(exist_ok=True)
    for name, table in tables.items():
        write_csv(table, folder / "tables" / f"{name}.csv")


def read_table(path: Path) -> pd.DataFrame:
    """Read a table that `write_tables` wrote. Labels stay text, even "NA", "007" or "1.10"."""
    import pandas as pd

    from ipm.data.writing import unguarded

    table = pd.read_csv(path)
    text = pd.read_csv(path, dtype=str, na_filter=False)
    for column in text.columns.intersection([*_LABELS, *_OPTIONAL_LABELS]):
        table[column] = text[column].map(unguarded)
        if column in _OPTIONAL_LABELS:
            table[column] = table[column].mask(text[column] == "NA")
    return table


def write_netcdf(groups: Mapping[str, xr.Dataset], path: Path) -> None:
    """Groups by name; "/" is the root.

    HDF5 does not survive a full disk, so the file is made in memory. But a large one would double the memory that a fit
    takes, so that goes straight to a disk which has plenty of room.
    """
    import xarray as xr

    size = sum(content.nbytes for content in groups.values())
    is_direct = size > _LARGEST_IN_MEMORY and shutil.disk_usage(path.parent).free > 4 * size
    encoding = {
        f"/{group.strip('/')}": {
            name: {"zlib": True, "complevel": 1, "shuffle": True}
            for name, v in content.items()
            if _is_counts(v.values)
        }
        for group, content in groups.items()
    }
    # On a Dask worker, xarray would ask the cluster for a lock on the buffer, and fail.
    dask = sys.modules.get("dask")
    with (
        dask.config.set(scheduler="synchronous") if dask else contextlib.nullcontext(),
        path.open("w+b") if is_direct else io.BytesIO() as file,
    ):
        xr.DataTree.from_dict(dict(groups)).to_netcdf(file, engine="h5netcdf", encoding=encoding)
        if isinstance(file, io.BytesIO):
            path.write_bytes(file.getvalue())


def _is_counts(values: np.ndarray) -> bool:
    """Whole numbers shrink severalfold, and quickly. Other draws are not worth compressing."""
    return values.size > 10_000 and values.dtype.kind in "iuf" and bool((values.flat[::997] % 1 == 0).all())


def read_netcdf(path: Path) -> dict[str, xr.Dataset]:
    import xarray as xr

    # Given a path, HDF5 would lock the file, and fail on a file system without locks.
    with (
        path.open("rb") as file,
        xr.open_datatree(file, engine="h5netcdf", decode_times=False, decode_timedelta=False) as tree,
    ):
        return {name: node.to_dataset().load() for name, node in tree.children.items()}
