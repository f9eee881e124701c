"""The `ipm` command: parse, call the library, print. Installed as `ipm.cli`."""

import atexit
import gc
import sys
from importlib import metadata


def _hide_dask() -> None:
    """xarray up to 2026.9 imports Dask if it can, slowly. Later ones do not, and take a hidden one for imported."""
    if tuple(map(int, metadata.version("xarray").split(".")[:2])) <= (2026, 9):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


def main() -> None:
    gc.set_threshold(100_000)  # importing and tracing make many lasting objects, and little garbage
    atexit.register(gc.freeze)  # and searching them for garbage at the end only keeps the user waiting
    if not any(argument.startswith("--scheduler") for argument in sys.argv):
        _hide_dask()

    from ipm.compute.jax_setup import own_process
    from ipm.report.painter import start_painter

    if sys.argv[1:2] in (["fit"], ["project"], ["rerun"], ["retro"], ["report"]):
        start_painter()

    from .app import app

    own_process()
    app(prog_name="ipm")
