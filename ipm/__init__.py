"""Bayesian assessment of small marine mammal populations.

The names in `__all__` are the public Python interface; docs/commands.md describes them. Each is imported when
first used, so that the command line starts quickly.
"""

import importlib
import time
from typing import Any

__version__ = "0.2.0"
_IMPORTED_AT = time.time()

_PUBLIC = {
    "InputError": "errors",
    "Run": "runs.run",
    "batch": "workflows.batch",
    "check": "workflows.loading",
    "compare": "workflows.compare",
    "fit": "workflows.fit",
    "init": "workflows.examples",
    "list_runs": "workflows.browse",
    "open_run": "runs.finding",
    "project": "workflows.project",
    "rebuild_report": "workflows.browse",
    "rerun": "workflows.rerun",
    "retro": "workflows.retro",
    "simulate": "workflows.simulate",
    "study": "workflows.study",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'ipm' has no attribute {name!r}")
    public = getattr(importlib.import_module(f"ipm.{_PUBLIC[name]}"), name)
    if not isinstance(public, type):
        public = importlib.import_module("ipm.compute.jax_setup").borrowed_jax()(public)
        public.__module__ = __name__  # where pickle finds it
    return globals().setdefault(name, public)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
