"""Small matrices without LAPACK, whose batched calls can deadlock JAX when chains run in threads on few cores."""

import functools
from collections.abc import Callable
from types import ModuleType

import numpy as np

from ipm.arrays import Array


def inverse_and_log_determinant(matrix: Array, xp: ModuleType) -> tuple[Array, Array]:
    """Of a positive definite matrix; in NumPy, of a stack of them too."""
    if xp is np:
        return np.linalg.inv(matrix), np.linalg.slogdet(matrix)[1]
    return _by_sweeping()(matrix)


@functools.cache
def _by_sweeping() -> Callable[[Array], tuple[Array, Array]]:
    """The sweep operator (Goodnight 1979), with the derivative in closed form."""
    import jax
    import jax.numpy as jnp

    @jax.custom_jvp
    def invert(matrix: Array) -> tuple[Array, Array]:
        def sweep(swept: Array, unit: Array) -> tuple[Array, Array]:
            column = (swept * unit).sum(axis=1)
            pivot, others = (column * unit).sum(), jnp.subtract(1, unit)
            row = others * column - unit
            return swept * jnp.outer(others, others) - jnp.outer(row, row) / pivot, pivot

        swept, pivots = jax.lax.scan(sweep, matrix, jnp.eye(len(matrix)))
        return -swept, jnp.log(pivots).sum()

    @invert.defjvp
    def slope(at: tuple[Array], change: tuple[Array]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        inverse, log_determinant = invert(*at)
        return (inverse, log_determinant), (-inverse @ change[0] @ inverse, (inverse * change[0]).sum())

    return invert
