"""One run of a particle filter, compiled by JAX, and the ancestry of its particles.

A *particle* is one set of parameters with one simulated population. At each step, every particle is simulated forward
and weighted by the likelihood of that step's data. When the weights have grown too uneven, the particles are
*resampled*: each is copied in proportion to its weight, and the weights are made equal again. A particle's *founder*
is its ancestor at the start, whose parameters it still has. The product of the steps' mean weights estimates the
*evidence*, or marginal likelihood.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays, Numeric, Tree
from ipm.compute.compiling import jit_small
from ipm.inference.particles.proposal import LookAhead

_RESAMPLE_BELOW = 0.5  # the effective number of particles, as a share of them all


class FilterSpec(NamedTuple):
    """The static argument of `run_filter`: the fields of a `ParticleProblem` that are compiled in."""

    start: Callable[..., Arrays]
    advance: Callable[..., tuple[Arrays, Array]]
    spec: Hashable
    traced: tuple[str, ...]


class Guidance(NamedTuple):
    """What the sampler supplies for the steps, besides the data. Each array has a row for each step.

    correction_share: the share of the importance correction for the parameters that is applied at this step. The
        shares sum to 1.
    look_ahead: which states to favour. That of the last step must favour none.
    seed: the seed of the model's random numbers.
    offset: the uniform for systematic resampling.
    """

    correction_share: Array
    look_ahead: LookAhead
    seed: Array
    offset: Array


class Filtered(NamedTuple):
    """The result of one filter.

    state: the state after the last step.
    weights: those after each step, as (step, particle), with a mean of 1.
    parents: the index that each particle's ancestor had at the end of the step before, as (step, particle).
    traces: the traced parts of the state after each step, as (step, traced, particle).
    """

    log_evidence: Numeric
    state: Arrays
    weights: Array
    parents: Array
    traces: Array


class _Particles(NamedTuple):
    """All that is copied with a particle when it is resampled. Each array has the particles on its last axis.

    log_look_ahead: the look-ahead factor that the latest step put in its weight, and that the next must take out.
    """

    parameters: Arrays
    log_correction: Array
    log_look_ahead: Array
    state: Arrays


@jit_small
def run_filter(
    model: FilterSpec,
    arrays: Tree,
    steps: Tree,
    parameters: Arrays,
    log_correction: Array,
    seed: Array,
    guidance: Guidance,
) -> Filtered:
    """Simulate, weight and resample the particles through every step. The estimate of the evidence is unbiased.

    The parameters were drawn from a proposal, and `log_correction` is each particle's log ratio of the prior to that
    proposal. It enters the weights a share at a time. Applied all at once, it would have the particles resampled back
    to the prior before any data had been seen. `seed` is that of the state before the first step.
    """
    count = log_correction.size
    own_indices = jnp.arange(count, dtype=jnp.int32)

    def one_step(carry: Tree, row: tuple[Tree, Guidance]) -> tuple[Tree, Tree]:
        particles, weights, log_evidence = carry
        step, guide = row

        def resampled() -> tuple[_Particles, Array, Array]:
            parents = _systematic_parents(weights, guide.offset)
            copies = jax.tree.map(lambda values: values[..., parents], particles)
            return copies, jnp.ones(count), parents

        def unchanged() -> tuple[_Particles, Array, Array]:
            return particles, weights, own_indices

        is_uneven = jnp.mean(weights**2) > 1 / _RESAMPLE_BELOW
        before, weights_before, parents = jax.lax.cond(is_uneven, resampled, unchanged)
        state, log_likelihood = model.advance(
            model.spec, arrays, before.parameters, before.state, step, guide.seed
        )
        trace = jnp.stack([state[name] for name in model.traced])
        log_look_ahead = guide.look_ahead.log_factor(trace, jnp)
        log_factor = (
            log_likelihood
            + guide.correction_share * before.log_correction
            + log_look_ahead
            - before.log_look_ahead
        )
        weights_after, log_mean_factor = _reweight(weights_before, log_factor)
        after = before._replace(log_look_ahead=log_look_ahead, state=state)
        return (after, weights_after, log_evidence + log_mean_factor), (weights_after, parents, trace)

    founders = _Particles(
        parameters=parameters,
        log_correction=log_correction,
        log_look_ahead=jnp.zeros(count),
        state=model.start(model.spec, arrays, parameters, seed),
    )
    last, history = jax.lax.scan(one_step, (founders, jnp.ones(count), 0.0), (steps, guidance))
    survivors, _, log_evidence = last
    return Filtered(log_evidence, survivors.state, *history)


def _reweight(weights: Array, log_factor: Array) -> tuple[Array, Array]:
    """Multiply each weight by its factor. Return the weights rescaled to a mean of 1, and the log of their mean before.

    If no particle has any weight left, that log is minus infinity, and the weights are set to 1 to keep NaN out.
    """
    log_factor = jnp.where(weights > 0, log_factor, -jnp.inf)
    largest = jnp.max(log_factor)
    weights = weights * jnp.exp(log_factor - largest)
    mean = jnp.mean(weights)
    none_left = largest == -jnp.inf
    rescaled = jnp.where(none_left, 1.0, weights / mean)
    log_mean = jnp.where(none_left, -jnp.inf, largest + jnp.log(mean))
    return rescaled, log_mean


def _systematic_parents(weights: Array, offset: Array) -> Array:
    """Resample as `resample` does, but in JAX and with no search. Return each new particle's parent, in order.

    The copies of each parent end at an index that follows from the running total of the weights. A new particle's
    parent is then the number of parents whose copies have ended at or before it.
    """
    count = weights.size
    running = jnp.cumsum(weights)
    ends = jnp.floor(running / running[-1] * count + offset).astype(jnp.int32)
    ending_here = jnp.zeros(count, jnp.int32).at[ends[:-1]].add(1, mode="drop")
    return jnp.cumsum(ending_here)


def resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `count` indices in proportion to the weights, by systematic resampling.

    Evenly spaced points, with one random offset, are laid along the running total of the weights. The indices come out
    in order, so particles with a common ancestor stay next to each other.
    """
    running = np.cumsum(weights)
    points = (np.arange(count) + 1 - rng.random()) / count
    return np.searchsorted(running / running[-1], points)


def lineages(filtered: Filtered, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Follow some final particles back to the start. Return their founders, and paths as (particle, step, traced)."""
    ancestors = chosen
    latest_first = []
    for parents, trace in zip(filtered.parents[::-1], filtered.traces[::-1], strict=True):
        latest_first.append(trace[:, ancestors].T)
        ancestors = parents[ancestors]
    return ancestors, np.stack(latest_first[::-1], axis=1)


def filtered_draws(filtered: Filtered, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw each step's traced values by the weights that they had at that step, as (draw, step, traced).

    Unlike those of `lineages`, these draws are not given the later data, and do not join up into paths.
    """
    by_step = []
    for trace, weights in zip(filtered.traces, filtered.weights, strict=True):
        chosen = resample(weights, count, rng)
        by_step.append(trace[:, chosen].T)
    return np.stack(by_step, axis=1)
