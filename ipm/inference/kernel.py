"""The compiled part of NUTS: a short run of transitions, and the quantities of its draws.

The data, the priors' numbers, the metric, the random numbers and the number of iterations are all arguments. One
compilation therefore serves warm-up and sampling, every chain, every seed, and every data set of the same shape.
Compiled code needs arrays of fixed sizes, so it works on `SEGMENT` iterations or `BATCH` draws at a time, and leaves
spare rows unused. `ipm.inference.chains` strings those calls together.
"""

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.hmc_util import dual_averaging

from ipm.arrays import Array, Arrays, Numeric, Tree
from ipm.compute.compiling import apart, in_parts, jit_small, run_waiting_task
from ipm.errors import InputError
from ipm.inference.density import Density, Shapes
from ipm.inference.metric import Metric, diagonal_metric
from ipm.inference.tree import Point, either, transition
from ipm.models.problems import Compiling, DensityProblem

SEGMENT = 100
"""The most iterations in one call."""

BATCH = 50
"""The number of draws whose quantities are computed in one call."""

STATS = ("lp", "energy", "diverging", "n_steps", "tree_depth", "acceptance_rate", "step_size")
"""What is recorded of each iteration, under ArviZ's names."""

# On a posterior like a standard normal, a step size at which 2^k steps make whole orbits hides the U-turn from NUTS,
# and trees grow tenfold. Varying the step by up to this share from draw to draw breaks that resonance.
_JITTER = 0.12


class Chain(NamedTuple):
    """Where a chain stands, with the potential and its gradient there. Several chains are stacked on a first axis."""

    position: Array
    potential: Array
    gradient: Array
    step_size: Array


class Plan(NamedTuple):
    """What every chain does in one call.

    target_accept: the rate of acceptance towards which the step size is tuned. Zero holds the step size as it is.
    tree_depth: the most doublings of a trajectory.
    ignores_bounds: whether to keep even the draws that the problem's `admits` would reject.
    """

    metric: Metric
    iterations: int
    target_accept: float
    tree_depth: int
    ignores_bounds: bool = False


class SegmentNoise(NamedTuple):
    """The random numbers of one chain for one call, with a row for each of `SEGMENT` iterations.

    normals: standard normals for the momentum, as (iteration, dimension).
    seeds: the seeds for the random choices within each trajectory.
    jitters: factors on the step size.
    """

    normals: Array
    seeds: Array
    jitters: Array

    @classmethod
    def draw(cls, rng: np.random.Generator, iterations: int, dimension: int) -> "SegmentNoise":
        """Draw the numbers for this many iterations. The normals of the spare rows are left at zero."""
        normals = np.zeros((SEGMENT, dimension))
        rng.standard_normal(out=normals[:iterations])
        seeds = rng.integers(2**64, size=SEGMENT, dtype=np.uint64)
        jitters = rng.uniform(1 - _JITTER, 1 + _JITTER, SEGMENT)
        return cls(normals, seeds, jitters)


class Trace(NamedTuple):
    """The draws of one call. Each array has `SEGMENT` rows, of which the first `Plan.iterations` are filled.

    `positions` and `gradients` are (iteration, dimension), and `stats` has a column for each of `STATS`.
    """

    positions: Array
    gradients: Array
    stats: Array


class _KernelSpec(NamedTuple):
    """The static argument of the compiled functions: all that they take from a problem and sampler, except data.

    A function's caller leaves at their defaults the fields that it does not use, so that they cause no recompiling.
    """

    model: Callable[..., object]
    spec: Hashable
    generate: Callable[..., Arrays] | None
    discard: tuple[str, ...]
    admits: Callable[..., Array] | None
    shapes: Shapes = ()
    max_depth: int = 0
    vectorised: bool = False
    compiling: Compiling = "whole"

    def density(self) -> Density:
        problem = DensityProblem(
            self.model, self.spec, None, self.generate, discard=self.discard, admits=self.admits
        )
        return Density(problem, self.shapes)


@jit_small
def _start(static: _KernelSpec, arrays: Tree, values: Mapping[str, Numeric]) -> Arrays:
    """Return each latent site's unconstrained start, in the model's order. JAX would sort a plain dict by name."""
    return OrderedDict(static.density().start_by_site(arrays, values))


@jit_small
def _values(static: _KernelSpec, arrays: Tree, positions: Array, keys: Array) -> Arrays:
    """Return the model's quantities at (draw, dimension) positions, given a random key for each."""
    one_draw = partial(static.density().values, arrays)
    return jax.vmap(one_draw)(positions, keys)


@jit_small
def _advance(
    static: _KernelSpec, arrays: Tree, plan: Plan, chain: Chain, noise: SegmentNoise
) -> tuple[Chain, Trace]:
    """Carry out a plan for one chain or, if the kernel is vectorised, for a stack of chains."""
    one_chain = partial(_advance_one_chain, static, arrays, plan)
    if static.vectorised:
        return jax.vmap(one_chain)(chain, noise)
    return one_chain(chain, noise)


def wrap_for_compiling(
    potential: Callable[[Array], Array], compiling: Compiling, vectorised: bool = False
) -> Callable[[Array], Array]:
    """Wrap a potential so that its gradient is compiled as its problem asks.

    Compiling apart only puts a second core of a CPU to work, so it is not done for vectorised chains, as on a GPU.
    """
    if compiling == "in_parts":
        return in_parts(potential)
    if compiling == "apart" and not vectorised:
        return apart(potential)
    return potential


class _LoopState(NamedTuple):
    """What one iteration hands to the next. `averages` is the state of NumPyro's dual averaging."""

    point: Point
    step_size: Array
    averages: Tree
    trace: Trace


def _advance_one_chain(
    static: _KernelSpec, arrays: Tree, plan: Plan, chain: Chain, noise: SegmentNoise
) -> tuple[Chain, Trace]:
    """Make the planned transitions, and return the chain after them with its draws.

    If the plan has a target, the step size is tuned by dual averaging (Hoffman and Gelman 2014). Each iteration then
    tries a new step size, and the chain ends with a weighted average of those tried, on the log scale.
    """
    density = static.density()
    metric = plan.metric
    is_tuning = plan.target_accept > 0
    potential = wrap_for_compiling(partial(density.potential, arrays), static.compiling, static.vectorised)
    start_averages, update_averages = dual_averaging(gamma=0.1)

    def iterate(i: Array, state: _LoopState) -> _LoopState:
        point, step_size, averages, trace = state
        normals = noise.normals[i]
        seed = noise.seeds[i]
        jitter = noise.jitters[i]
        point = point._replace(energy=point.potential + normals @ normals / 2)
        momentum = metric.momentum(normals)
        step = step_size * jitter
        move = transition(potential, metric, point, momentum, step, seed, plan.tree_depth, static.max_depth)
        is_admitted = density.admits(arrays, move.point.position) | plan.ignores_bounds
        point = either(is_admitted, move.point, point)

        stats = {
            "lp": -point.potential,
            "energy": point.energy,
            "diverging": move.diverged,
            "n_steps": move.steps,
            "tree_depth": move.depth,
            "acceptance_rate": move.acceptance,
            "step_size": step_size,
        }
        row = Trace(point.position, point.gradient, jnp.array([stats[name] for name in STATS], float))
        trace = jax.tree.map(lambda rows, new: rows.at[i].set(new), trace, row)

        averages = update_averages(plan.target_accept - move.acceptance, averages)
        next_log_step = averages[0]
        step_size = jnp.where(is_tuning, jnp.exp(next_log_step), step_size)
        return _LoopState(point, step_size, averages, trace)

    empty_rows = jnp.zeros((SEGMENT, density.dimension))
    initial = _LoopState(
        point=Point(chain.position, chain.gradient, chain.potential, energy=chain.potential),
        step_size=chain.step_size,
        averages=start_averages(jnp.log(chain.step_size)),
        trace=Trace(empty_rows, empty_rows, jnp.zeros((SEGMENT, len(STATS)))),
    )
    point, _, averages, trace = jax.lax.fori_loop(0, plan.iterations, iterate, initial)
    mean_log_step = averages[1]
    step_size = jnp.where(is_tuning, jnp.exp(mean_log_step), chain.step_size)
    return Chain(point.position, point.potential, point.gradient, step_size), trace


class Kernel:
    """The compiled functions of one problem. Making a `Kernel` compiles them, or loads them from the cache.

    They move one chain at a time, unless `vectorised_chains` gives a number of chains to move at once.

    problem: the one that is sampled, which is what the given problem's `search` returned, if it has one.
    advance(plan, chain, noise): returns the chain after the planned iterations, and their `Trace`.
    values(positions, keys): returns the model's quantities for `BATCH` draws.
    shapes: the unconstrained shape of each latent site, in the order that they have in a position.
    dimension: the length of a position.
    rank: how many directions the metric may learn.
    centre: the position that chains start near.
    """

    def __init__(self, problem: DensityProblem, max_depth: int, vectorised_chains: int | None) -> None:
        arrays = jax.device_put(problem.arrays)
        start = dict(problem.start)
        for_start = _KernelSpec(
            problem.model, problem.spec, problem.generate, problem.discard, problem.admits
        )
        # The shapes come from the record of a trace, so that the model need not be run if that is in the cache.
        record = _start.prepare(for_start, arrays, start).trace
        self.shapes: dict[str, tuple[int, ...]] = record.result_layout.unflatten(record.result_shapes)
        self.dimension = sum(math.prod(shape) for shape in self.shapes.values())
        if self.dimension == 0:
            raise InputError("every parameter is fixed", "priors", "Give at least one a distribution.")
        self.rank = min(problem.metric_rank, self.dimension)
        self.vectorised = vectorised_chains is not None

        for_values = for_start._replace(shapes=tuple(self.shapes.items()))
        for_advance = for_values._replace(
            max_depth=max_depth,
            vectorised=self.vectorised,
            compiling=problem.compiling,
        )

        # `_advance` takes longest to compile, so it is begun first, and other work is done while XLA is busy with it.
        executable = _advance.prepare(for_advance, arrays, *self._placeholders(vectorised_chains)).executable
        positions = np.zeros((BATCH, self.dimension))
        keys = np.zeros((BATCH, 2), np.uint32)
        _values.prepare(for_values, arrays, positions, keys)
        if problem.search is not None:
            problem = problem.search()
            arrays = jax.device_put(problem.arrays)
            start = dict(problem.start)
        self.problem = problem
        self.advance = partial(_advance, for_advance, arrays)
        self.values = partial(_values, for_values, arrays)
        if not executable.done():
            run_waiting_task()
        executable.result()

        start_by_site = _start(for_start, arrays, start)
        self.centre = np.concatenate([np.ravel(part) for part in start_by_site.values()])

    def _placeholders(self, vectorised_chains: int | None) -> tuple[Plan, Chain, SegmentNoise]:
        """Return arguments with the shapes and types that `advance` will be given, for compiling it."""
        vector = np.zeros(self.dimension)
        number = np.zeros(())
        metric = diagonal_metric(np.ones(self.dimension), self.rank)
        plan = Plan(metric, iterations=1, target_accept=0.0, tree_depth=1)
        chain = Chain(vector, number, vector, number)
        noise = SegmentNoise.draw(np.random.default_rng(0), 0, self.dimension)
        if vectorised_chains:
            chain = stacked([chain] * vectorised_chains)
            noise = stacked([noise] * vectorised_chains)
        return plan, chain, noise


def stacked(trees: list[Tree]) -> Tree:
    """Join several sets of arrays, all nested alike, into one whose arrays have a new first axis."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)
