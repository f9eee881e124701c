"""One run of a particle filter, compiled by JAX, and the ancestry of its particles."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

_RESAMPLE_BELOW = 0.5  # effective share of the particles


class Filtered(NamedTuple):
    log_evidence: Any
    weights: Any  # (particle,), with mean 1
    state: dict[str, Any]
    parents: Any  # (step, particle): each particle's position before the step
    traces: dict[str, Any]  # (step, particle)


@partial(jax.jit, static_argnums=(0, 1, 2, 3))
def run_filter(
    start: Callable[..., Any],
    advance: Callable[..., Any],
    spec: Hashable,
    traced: tuple[str, ...],
    arrays: Any,
    steps: Any,
    parameters: dict[str, Any],
    log_ratio: Any,
    instalments: Any,
    seeds: Any,
    offsets: Any,
) -> Filtered:
    """Simulate, weight and resample. The estimate of the evidence is unbiased.

    `log_ratio`, of the prior to the proposal that the parameters came from, enters the weights in
    `instalments` that sum to 1. Paid at once, it would undo the proposal before the data had their say.
    `seeds` has one entry for the start and one a step; `offsets` has a uniform a step, for resampling.
    """
    count = log_ratio.size
    everyone = jnp.arange(count, dtype=jnp.int32)

    def one_step(carry: Any, row: Any) -> Any:
        particles, weights, log_evidence = carry
        step, instalment, seed, offset = row

        def resample() -> Any:
            parents = _systematic(weights, offset)
            return jax.tree.map(lambda x: x[..., parents], particles), jnp.ones(count), parents

        uneven = jnp.mean(weights**2) > 1 / _RESAMPLE_BELOW
        (parameters, log_ratio, state), weights, parents = jax.lax.cond(
            uneven, resample, lambda: (particles, weights, everyone)
        )
        state, log_likelihood = advance(spec, arrays, parameters, state, step, seed)
        weights, gain = _reweight(weights, log_likelihood + instalment * log_ratio)
        carry = (parameters, log_ratio, state), weights, log_evidence + gain
        return carry, (parents, {name: state[name] for name in traced})

    first = (parameters, log_ratio, start(spec, arrays, parameters, seeds[0])), jnp.ones(count), 0.0
    last, (parents, traces) = jax.lax.scan(one_step, first, (steps, instalments, seeds[1:], offsets))
    (_, _, state), weights, log_evidence = last
    return Filtered(log_evidence, weights, state, parents, traces)


def _reweight(weights: Any, log_factor: Any) -> tuple[Any, Any]:
    """Weights with mean 1, and the log of the mean factor. If no particle is left, that is minus infinity."""
    log_factor = jnp.where(weights > 0, log_factor, -jnp.inf)
    top = jnp.max(log_factor)
    weights = weights * jnp.exp(log_factor - top)
    mean, none_left = jnp.mean(weights), top == -jnp.inf
    return jnp.where(none_left, 1.0, weights / mean), jnp.where(none_left, -jnp.inf, top + jnp.log(mean))


def _systematic(weights: Any, offset: Any) -> Any:
    """Each particle's parent, in order, by systematic resampling."""
    count, running = weights.size, jnp.cumsum(weights)
    ends = jnp.floor(running / running[-1] * count + offset).astype(jnp.int32)
    return jnp.cumsum(jnp.zeros(count, jnp.int32).at[ends[:-1]].add(1, mode="drop"))


def resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` indices in order, by systematic resampling. Relatives stay next to each other."""
    running = np.cumsum(weights)
    return np.searchsorted(running / running[-1], (np.arange(count) + 1 - rng.random()) / count)


def lineages(filtered: Filtered, chosen: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The founder of each chosen particle, and its last state and traced paths with particles first."""
    positions = np.empty((len(chosen), len(filtered.parents)), int)
    founders = chosen
    for step in reversed(range(len(filtered.parents))):
        positions[:, step] = founders
        founders = filtered.parents[step, founders]
    values = {name: np.moveaxis(x[..., chosen], -1, 0) for name, x in filtered.state.items()}
    steps = np.arange(len(filtered.parents))
    return founders, values | {name: trace[steps, positions] for name, trace in filtered.traces.items()}
