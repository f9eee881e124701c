"""Invert small matrices in JAX without LAPACK, whose batched calls can deadlock when chains share a few cores."""

import functools
from collections.abc import Callable
from types import ModuleType

import numpy as np

from ipm.arrays import Array


def inverse_and_log_determinant(matrix: Array, xp: ModuleType) -> tuple[Array, Array]:
    """Return the inverse of a positive definite matrix, and the log of its determinant.

    `xp` is `numpy` or `jax.numpy`. With NumPy, `matrix` may also be a stack of matrices, as (..., row, column).
    """
    if xp is np:
        return np.linalg.inv(matrix), np.linalg.slogdet(matrix)[1]
    invert = _jax_inverter()
    return invert(matrix)


@functools.cache
def _jax_inverter() -> Callable[[Array], tuple[Array, Array]]:
    """Build the JAX version. It is built on first use, so that importing this module does not import JAX.

    It uses the sweep operator (Goodnight 1979), a form of Gauss–Jordan elimination. Sweeping on each diagonal element
    in turn leaves minus the inverse. The elements swept on, called pivots, multiply to the determinant.
    """
    import jax
    import jax.numpy as jnp

    def sweep(swept: Array, unit: Array) -> tuple[Array, Array]:
        """Sweep on the diagonal element that the unit vector picks out. Return the new matrix and the pivot."""
        column = (swept * unit).sum(axis=1)
        pivot = (column * unit).sum()
        others = jnp.subtract(1, unit)
        row = others * column - unit
        return swept * jnp.outer(others, others) - jnp.outer(row, row) / pivot, pivot

    @jax.custom_jvp
    def invert(matrix: Array) -> tuple[Array, Array]:
        swept, pivots = jax.lax.scan(sweep, matrix, jnp.eye(len(matrix)))
        return -swept, jnp.log(pivots).sum()

    @invert.defjvp
    def derivative(at: tuple[Array], change: tuple[Array]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Differentiate in closed form: d(A⁻¹) = −A⁻¹ dA A⁻¹, and d(log det A) = trace(A⁻¹ dA)."""
        inverse, log_determinant = invert(*at)
        inverse_change = -inverse @ change[0] @ inverse
        log_determinant_change = (inverse * change[0]).sum()
        return (inverse, log_determinant), (inverse_change, log_determinant_change)

    return invert
