"""One transition must leave the target as it is, even with steps so long that the weights matter."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from ipm.compute.compiling import jit_small
from ipm.inference.metric import Metric
from ipm.inference.tree import Point, transition

COUNT = 135_000
METRIC = Metric(np.array([0.7, 1.5]), np.array([[0.6, 0.8]]), np.array([1.6]))


def potential(position):
    """The log of a Gamma(2), and a normal about it."""
    x, y = position
    return jnp.exp(x) - 2 * x + (y - x) ** 2 / 2


@jit_small
def move(_, positions, normals, seeds, step_size, depth):
    def one(row):
        position, normal, seed = row
        value, gradient = jax.value_and_grad(potential)(position)
        start = Point(position, gradient, value, value + normal @ normal / 2)
        metric = jax.tree.map(jnp.asarray, METRIC)
        return transition(potential, metric, start, metric.momentum(normal), step_size, seed, depth, 8)

    return jax.lax.map(one, (positions, normals, seeds))


@pytest.mark.parametrize(("step_size", "depth"), [(0.1, 8), (0.45, 8), (0.9, 8), (1.2, 8), (0.3, 2)])
def test_exact_draws_stay_exact(step_size, depth):
    rng = np.random.default_rng(1)
    x = np.log(rng.gamma(2, size=COUNT))
    first = positions = np.column_stack([x, x + rng.normal(size=COUNT)])
    for _ in range(3):
        seeds = rng.integers(2**64, size=COUNT, dtype=np.uint64)
        moved = jax.device_get(move(None, positions, rng.normal(size=(COUNT, 2)), seeds, step_size, depth))
        positions = moved.point.position
    x, y = positions.T
    assert stats.kstest(x, stats.loggamma(2).cdf).pvalue > 1e-4
    assert stats.kstest(y - x, stats.norm.cdf).pvalue > 1e-4
    assert stats.kstest(moved.point.energy - moved.point.potential, stats.expon.cdf).pvalue > 1e-4
    assert np.corrcoef(first[:, 0], x)[0, 1] < 0.6
    assert moved.steps.max() <= 2**depth - 1
    if step_size == 0.1:
        assert 15 < moved.steps.mean() < 64 and not moved.diverged.any()
    if step_size == 1.2:  # some hundreds diverge, and the draws must stay exact all the same
        assert moved.diverged.any()
