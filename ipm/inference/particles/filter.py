"""One run of a particle filter, compiled by JAX, and the ancestry of its particles."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays, Numeric, Tree
from ipm.compute.compiling import jit_small
from ipm.inference.particles.proposal import LookAhead

_RESAMPLE_BELOW = 0.5  # effective share of the particles


class Program(NamedTuple):
    """The static part of a `ParticleProblem`."""

    start: Callable[..., Arrays]
    advance: Callable[..., tuple[Arrays, Array]]
    spec: Hashable
    traced: tuple[str, ...]


class Guidance(NamedTuple):
    """What the sampler adds to each step."""

    instalment: Array
    look_ahead: LookAhead
    seed: Array
    offset: Array  # a uniform, for resampling


class Filtered(NamedTuple):
    log_evidence: Numeric
    state: Arrays
    weights: Array  # (step, particle), with mean 1
    parents: Array  # (step, particle): each particle's position before the step
    traces: Array  # (step, traced, particle)


@jit_small
def run_filter(
    program: Program,
    arrays: Tree,
    steps: Tree,
    parameters: Arrays,
    log_ratio: Array,
    seed: Array,
    guidance: Guidance,
) -> Filtered:
    """Simulate, weight and resample. The estimate of the evidence is unbiased.

    `log_ratio`, of the prior to the proposal that the parameters came from, enters the weights in
    instalments that sum to 1. Paid at once, it would undo the proposal before the data had their say.
    The last step must not look ahead.
    """
    count = log_ratio.size
    everyone = jnp.arange(count, dtype=jnp.int32)

    def one_step(carry: Tree, row: tuple[Tree, Guidance]) -> tuple[Tree, Tree]:
        (particles, weights, log_evidence), (step, guide) = carry, row

        def resample() -> tuple[Tree, Array, Array]:
            parents = _systematic(weights, guide.offset)
            return jax.tree.map(lambda x: x[..., parents], particles), jnp.ones(count), parents

        uneven = jnp.mean(weights**2) > 1 / _RESAMPLE_BELOW
        (parameters, log_ratio, promised, state), weights, parents = jax.lax.cond(
            uneven, resample, lambda: (particles, weights, everyone)
        )
        state, log_likelihood = program.advance(program.spec, arrays, parameters, state, step, guide.seed)
        trace = jnp.stack([state[name] for name in program.traced])
        promise = guide.look_ahead.log_promise(trace, jnp)
        weights, gain = _reweight(weights, log_likelihood + guide.instalment * log_ratio + promise - promised)
        carry = (parameters, log_ratio, promise, state), weights, log_evidence + gain
        return carry, (weights, parents, trace)

    particles = parameters, log_ratio, jnp.zeros(count), program.start(program.spec, arrays, parameters, seed)
    last, history = jax.lax.scan(one_step, (particles, jnp.ones(count), 0.0), (steps, guidance))
    (*_, state), _, log_evidence = last
    return Filtered(log_evidence, state, *history)


def _reweight(weights: Array, log_factor: Array) -> tuple[Array, Array]:
    """Weights with mean 1, and the log of the mean factor. If no particle is left, that is minus infinity."""
    log_factor = jnp.where(weights > 0, log_factor, -jnp.inf)
    top = jnp.max(log_factor)
    weights = weights * jnp.exp(log_factor - top)
    mean, none_left = jnp.mean(weights), top == -jnp.inf
    return jnp.where(none_left, 1.0, weights / mean), jnp.where(none_left, -jnp.inf, top + jnp.log(mean))


def _systematic(weights: Array, offset: Array) -> Array:
    """Each particle's parent, in order, by systematic resampling."""
    count, running = weights.size, jnp.cumsum(weights)
    ends = jnp.floor(running / running[-1] * count + offset).astype(jnp.int32)
    return jnp.cumsum(jnp.zeros(count, jnp.int32).at[ends[:-1]].add(1, mode="drop"))


def resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` indices in order, by systematic resampling. Relatives stay next to each other."""
    running = np.cumsum(weights)
    return np.searchsorted(running / running[-1], (np.arange(count) + 1 - rng.random()) / count)


def lineages(filtered: Filtered, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The founder of each chosen particle, and its traced paths as (particle, step, traced)."""
    ancestors, paths = chosen, []
    for parents, trace in zip(filtered.parents[::-1], filtered.traces[::-1], strict=True):
        paths.append(trace[:, ancestors].T)
        ancestors = parents[ancestors]
    return ancestors, np.stack(paths[::-1], axis=1)


def filtered_draws(filtered: Filtered, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of each step's traced values as they were weighted then, as (draw, step, traced)."""
    by_step = zip(filtered.traces, filtered.weights, strict=True)
    return np.stack([trace[:, resample(weights, count, rng)].T for trace, weights in by_step], axis=1)
