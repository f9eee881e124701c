"""The types of arrays. A signature's docstring names their axes, as in "(draw, year)"."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    import jax

    Array: TypeAlias = np.ndarray | jax.Array
else:
    Array = np.ndarray  # so that naming the type does not import JAX

Numeric: TypeAlias = Array | float
"""An array, or one number that broadcasts against it."""

Arrays: TypeAlias = dict[str, Array]
"""Arrays by name: parameters, sites, the parts of a state."""

Tree: TypeAlias = Any
"""Arrays nested in tuples and dicts, in a layout that only their model knows."""
