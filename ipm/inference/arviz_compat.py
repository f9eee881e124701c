"""All use of ArviZ, in calls that behave alike under 0.x and 1.x."""

import functools
import warnings
from types import ModuleType

import numpy as np


@functools.cache
def load_arviz() -> ModuleType:
    """Importing it takes seconds, so it is put off until needed. No fit needs it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    return arviz


def bulk_ess(draws: np.ndarray) -> float:
    return float(load_arviz().ess(draws.astype(float), method="bulk"))
