"""The loop and the root finder that run in NumPy or JAX, against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ipm.compute.numpy_or_jax import array_library, scan
from ipm.compute.roots import find_root


def square_less(target, x):
    return (x**2 - target)[..., 0]


def test_one_jax_array_at_any_depth_chooses_jax():
    assert array_library(1.0, np.float64(2), ({"x": np.ones(2)}, "text", None)) is np
    assert array_library(np.ones(2), ([{"x": np.ones(2), "y": jnp.ones(2)}],)) is jnp


@pytest.mark.parametrize("xp", [np, jnp])
def test_a_scan_stacks_its_results_in_the_library_of_its_rows(xp):
    def add(total, row):
        return total + row["x"], {"before": total}

    total, results = scan(add, 0.0, {"x": xp.asarray([1.0, 2.0, 3.0])})
    assert total == 6
    assert results["before"].tolist() == [0, 1, 3]
    assert isinstance(results["before"], xp.ndarray)


def test_a_column_of_roots_is_found_with_nan_where_there_is_none():
    roots = find_root(square_less, np.array([[2.0], [9.0], [-1.0]]), np.full((3, 1), 1.1), 0.2)
    np.testing.assert_allclose(roots[:, 0], [np.sqrt(2), 3, np.nan], atol=1e-8)


def test_a_root_has_the_gradient_of_the_closed_form():
    root, slope = jax.jit(jax.value_and_grad(lambda target: find_root(square_less, target, 1.0, 0.2)))(2.0)
    assert root == pytest.approx(np.sqrt(2), abs=1e-8)
    assert slope == pytest.approx(0.5 / np.sqrt(2), rel=1e-4)
