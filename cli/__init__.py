"""The `ipm` command: parse, call the library, print. Installed as `ipm.cli`."""

import atexit
import gc
import sys


def main() -> None:
    gc.set_threshold(100_000)  # importing and tracing make many lasting objects, and little garbage
    atexit.register(gc.freeze)  # and searching them for garbage at the end only keeps the user waiting
    if not any(argument.startswith("--scheduler") for argument in sys.argv):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]  # or xarray would import it, slowly

    from ipm.jax_setup import own_process
    from ipm.report.painter import start_painter

    if sys.argv[1:2] in (["fit"], ["project"], ["rerun"], ["retro"], ["report"]):
        start_painter()

    from .app import app

    own_process()
    app(prog_name="ipm")
