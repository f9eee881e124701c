"""Arithmetic that runs in NumPy or in JAX, whichever its arguments belong to.

`ipm.compute.numpy_or_jax` does more, but it imports JAX, and the families must be importable without that.
"""

from types import ModuleType

import numpy as np

from ipm.arrays import Array, Numeric


def array_library(*values: object) -> ModuleType:
    """Return `jax.numpy` if any of the values is a JAX array, and otherwise `numpy`. Callers name it `xp`."""
    for value in values:
        if isinstance(value, np.ndarray | np.generic):
            continue
        if hasattr(value, "__array_namespace__"):
            return value.__array_namespace__()
    return np


def log_gamma(x: Numeric) -> Array:
    """Return log Γ(x). For a whole number, that is the log of (x − 1)!."""
    if array_library(x) is np:
        import scipy.special

        return scipy.special.gammaln(x)

    import jax.scipy.special

    return jax.scipy.special.gammaln(x)


def log_choose(n: Numeric, k: Numeric) -> Array:
    """Return the log of the number of ways to choose k things from n.

    If k is above n, the result is finite but meaningless, so that the caller can mask it and keep a finite gradient.
    """
    xp = array_library(n, k)
    left_over = xp.maximum(n - k, 0)
    return log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(left_over + 1)
