"""Naming a model's functions without importing them.

Every model is loaded whenever a config is read, but most of its rooms import JAX, pandas or xarray, which takes
seconds. So a model's `__init__.py` names its functions through `Rooms`, which imports a room when one of its functions
is first called.

Each model declares its rooms for the type checker, which then sees the real modules and so refuses a wrong name or a
wrong signature:

    class CibwRooms(Rooms):
        if TYPE_CHECKING:
            from ipm.models.cibw import data, report

    rooms = CibwRooms(__name__)
"""

import importlib
from typing import TYPE_CHECKING, Any


class Rooms:
    """A dotted path within a model's package, such as `rooms.report.charts`. Calling it calls that function."""

    def __init__(self, *path: str) -> None:
        self._path = path

    # The type checker must not see these two methods, or it would accept any name and any arguments.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> "Rooms":
            if name.startswith("_"):
                raise AttributeError(name)
            return Rooms(*self._path, name)

        def __call__(self, *arguments: Any) -> Any:
            *module_path, name = self._path
            module = importlib.import_module(".".join(module_path))
            return getattr(module, name)(*arguments)
