"""The registry of models. A model is imported when a config first asks for it."""

import importlib
from typing import Any

from ipm.models.base import Model

KINDS = ("cibw", "cjs", "hobbs_pva", "jolly_seber", "sle")


def get_model(kind: str) -> Model[Any, Any]:
    if kind not in KINDS:
        raise KeyError(kind)
    return importlib.import_module(f"ipm.models.{kind}").MODEL
