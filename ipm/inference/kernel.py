"""The compiled part of NUTS: a short run of transitions, and the quantities of its draws.

Data, priors' numbers, metric, random numbers and the number of iterations are all arguments, so one compilation
serves warm-up and sampling, every chain, every seed, and every data set of the same shape.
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
from ipm.compute.compiling import do_chores, in_parts, jit_small
from ipm.errors import InputError
from ipm.inference.density import Density, Shapes
from ipm.inference.metric import Metric, diagonal_metric
from ipm.inference.tree import Point, either, transition
from ipm.models.problems import DensityProblem

SEGMENT = 100
"""The most iterations in one call."""

BATCH = 50
"""The draws whose quantities are computed in one call."""

STATS = ("lp", "energy", "diverging", "n_steps", "tree_depth", "acceptance_rate", "step_size")

# On a round posterior, a step size at which 2^k steps make whole orbits hides the U-turn from NUTS, and trees grow
# tenfold. Varying the step from draw to draw breaks that resonance.
_JITTER = 0.12


class Chain(NamedTuple):
    position: Array
    potential: Array
    gradient: Array
    step_size: Array


class Plan(NamedTuple):
    """What every chain does in one call. A target acceptance of zero holds the step size."""

    metric: Metric
    iterations: int
    target_accept: float
    tree_depth: int
    ignores_bounds: bool = False


class Chance(NamedTuple):
    """For each iteration: standard normals for the momentum, the seed of the tree, and a factor on the step."""

    normals: Array
    seeds: Array
    jitters: Array

    @classmethod
    def drawn(cls, rng: np.random.Generator, iterations: int, dimension: int) -> "Chance":
        normals = np.zeros((SEGMENT, dimension))
        rng.standard_normal(out=normals[:iterations])
        seeds = rng.integers(2**64, size=SEGMENT, dtype=np.uint64)
        return cls(normals, seeds, rng.uniform(1 - _JITTER, 1 + _JITTER, SEGMENT))


class Trace(NamedTuple):
    """SEGMENT rows each, of which the first `iterations` are filled."""

    positions: Array
    gradients: Array
    stats: Array


class _Program(NamedTuple):
    """The static part of a `DensityProblem`, and of how it is sampled."""

    model: Callable[..., object]
    spec: Hashable
    generate: Callable[..., Arrays] | None
    discard: tuple[str, ...]
    admits: Callable[..., Array] | None
    shapes: Shapes = ()
    max_depth: int = 0
    vectorised: bool = False
    in_parts: bool = False

    def density(self) -> Density:
        problem = DensityProblem(
            self.model, self.spec, None, self.generate, discard=self.discard, admits=self.admits
        )
        return Density(problem, self.shapes)


@jit_small
def _start(program: _Program, arrays: Tree, values: Mapping[str, Numeric]) -> Arrays:
    return OrderedDict(program.density().start_by_site(arrays, values))


@jit_small
def _values(program: _Program, arrays: Tree, positions: Array, keys: Array) -> Arrays:
    return jax.vmap(partial(program.density().values, arrays))(positions, keys)


@jit_small
def _advance(
    program: _Program, arrays: Tree, plan: Plan, chain: Chain, chance: Chance
) -> tuple[Chain, Trace]:
    one_chain = partial(_iterate, program, arrays, plan)
    return (jax.vmap(one_chain) if program.vectorised else one_chain)(chain, chance)


def _iterate(
    program: _Program, arrays: Tree, plan: Plan, chain: Chain, chance: Chance
) -> tuple[Chain, Trace]:
    density, max_depth = program.density(), program.max_depth
    metric, adapting, potential = plan.metric, plan.target_accept > 0, partial(density.potential, arrays)
    evaluate = in_parts(potential) if program.in_parts else potential
    start_averaging, average = dual_averaging(gamma=0.1)

    def iterate(i: Array, carry: tuple[Point, Array, Tree, Trace]) -> tuple[Point, Array, Tree, Trace]:
        point, step_size, averages, trace = carry
        normals, seed, jitter = (rows[i] for rows in chance)
        point = point._replace(energy=point.potential + normals @ normals / 2)
        momentum, step = metric.momentum(normals), step_size * jitter
        moved = transition(evaluate, metric, point, momentum, step, seed, plan.tree_depth, max_depth)
        point = either(density.admits(arrays, moved.point.position) | plan.ignores_bounds, moved.point, point)
        stats = [-point.potential, point.energy, moved.diverged, moved.steps, moved.depth, moved.acceptance]
        row = Trace(point.position, point.gradient, jnp.array([*stats, step_size], float))
        trace = jax.tree.map(lambda rows, new: rows.at[i].set(new), trace, row)
        averages = average(plan.target_accept - moved.acceptance, averages)
        return point, jnp.where(adapting, jnp.exp(averages[0]), step_size), averages, trace

    rows = jnp.zeros((SEGMENT, density.dimension))
    carry = (
        Point(chain.position, chain.gradient, chain.potential, chain.potential),
        chain.step_size,
        start_averaging(jnp.log(chain.step_size)),
        Trace(rows, rows, jnp.zeros((SEGMENT, len(STATS)))),
    )
    point, _, averages, trace = jax.lax.fori_loop(0, plan.iterations, iterate, carry)
    step_size = jnp.where(adapting, jnp.exp(averages[1]), chain.step_size)
    return Chain(point.position, point.potential, point.gradient, step_size), trace


class Kernel:
    """The compiled functions of one problem, for one chain at a time or (vectorised) for all at once.

    advance(plan, chain, chance): the chain after the planned iterations, and their trace.
    values(positions, keys): the quantities of BATCH draws.
    centre: the position that chains start near.
    """

    def __init__(self, problem: DensityProblem, max_depth: int, vectorised_chains: int | None) -> None:
        arrays, start = jax.device_put(problem.arrays), dict(problem.start)
        program = _Program(problem.model, problem.spec, problem.generate, problem.discard, problem.admits)
        traced = _start.prepare(program, arrays, start).trace
        self.shapes: dict[str, tuple[int, ...]] = traced.layout.unflatten(traced.shapes)
        self.dimension = dimension = sum(map(math.prod, self.shapes.values()))
        if dimension == 0:
            raise InputError("every parameter is fixed", "priors", "Give at least one a distribution.")
        self.rank, self.vectorised = min(problem.metric_rank, dimension), vectorised_chains is not None

        shaped = program._replace(shapes=tuple(self.shapes.items()))
        sampled = shaped._replace(
            max_depth=max_depth, vectorised=self.vectorised, in_parts=problem.long_program
        )
        self.advance, self.values = partial(_advance, sampled, arrays), partial(_values, shaped, arrays)

        point, number = np.zeros(dimension), np.zeros(())
        state = Chain(point, number, point, number), Chance.drawn(np.random.default_rng(0), 0, dimension)
        if vectorised_chains:
            state = stacked([state] * vectorised_chains)
        plan = Plan(diagonal_metric(np.ones(dimension), self.rank), 1, 0.0, 1)
        advancing = _advance.prepare(sampled, arrays, plan, *state).executable
        _values.prepare(shaped, arrays, np.zeros((BATCH, dimension)), np.zeros((BATCH, 2), np.uint32))
        if not advancing.done():
            do_chores()
        advancing.result()
        self.centre = np.concatenate([np.ravel(part) for part in _start(program, arrays, start).values()])


def stacked(trees: list[Tree]) -> Tree:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)
