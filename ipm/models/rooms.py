"""Naming a model's functions without importing them.

Every model is loaded whenever a config is read, but most of its rooms import JAX, pandas or xarray, which takes
seconds. So a model's `__init__.py` names its functions through `Rooms`, which imports a room when one of its functions
is first called.

To the type checker, `rooms` is the package itself, with its rooms imported. It then sees the real modules, and so
refuses a wrong name or a wrong signature:

    if TYPE_CHECKING:
        import ipm.models.cibw as rooms
        from ipm.models.cibw import data, report
    else:
        rooms = Rooms(__name__)
"""

import importlib
from typing import Any


class Rooms:
    """A dotted path within a model's package, such as `rooms.report.charts`. Calling it calls that function."""

    def __init__(self, *path: str) -> None:
        self._path = path

    def __getattr__(self, name: str) -> "Rooms":
        if name.startswith("_"):
            raise AttributeError(name)
        return Rooms(*self._path, name)

    def __call__(self, *arguments: Any) -> Any:
        *module_path, name = self._path
        module = importlib.import_module(".".join(module_path))
        return getattr(module, name)(*arguments)
