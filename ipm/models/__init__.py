"""The models. Each folder exports `MODEL`, whose kind is the folder's name, or `MODELS` by kind."""

import importlib
import pkgutil

from ipm.models.protocol import AnyModel

PACKAGES = tuple(found.name for found in pkgutil.iter_modules(__path__) if found.ispkg)


def _offered(package: str) -> dict[str, AnyModel]:
    module = importlib.import_module(f"{__name__}.{package}")
    return getattr(module, "MODELS", None) or {package: module.MODEL}


def kinds() -> list[str]:
    return sorted(kind for package in PACKAGES for kind in _offered(package))


def get_model(kind: str) -> AnyModel:
    for package in sorted(PACKAGES, key=lambda name: name != kind):
        if model := _offered(package).get(kind):
            return model
    raise KeyError(kind)
