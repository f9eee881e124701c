"""The compiled part of NUTS: a short run of NumPyro's transitions, and the quantities of its draws.

Data, metric, random numbers and the number of iterations are all arguments, so one compilation serves warm-up
and sampling, every chain, every seed, and every data set of the same shape.
"""

from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.hmc_util import (
    IntegratorState,
    build_tree,
    dual_averaging,
    euclidean_kinetic_energy,
    velocity_verlet,
)

from ipm.arrays import Array, Tree
from ipm.errors import InputError
from ipm.inference.arviz_compat import load_arviz
from ipm.inference.density import Density
from ipm.inference.metric import Metric, diagonal_metric
from ipm.jax_setup import compile_small, signature
from ipm.models.problems import DensityProblem

SEGMENT = 100
"""The most iterations in one call."""

STATS = ("lp", "energy", "diverging", "n_steps", "tree_depth", "acceptance_rate", "step_size")

# On a round posterior, a step size at which 2^k steps make whole orbits hides the U-turn from NUTS, and trees grow
# tenfold. Varying the step from draw to draw breaks that resonance.
_JITTER = 0.12
_MOST_KEPT = 16
_kernels: dict[Hashable, "Kernel"] = {}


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


class Trace(NamedTuple):
    """SEGMENT rows each, of which the first `iterations` are filled."""

    positions: Array
    gradients: Array
    stats: Array


def _advance(
    density: Density, max_depth: int, arrays: Tree, plan: Plan, chain: Chain, momenta: Array, keys: Array
) -> tuple[Chain, Trace]:
    metric, adapting = plan.metric, plan.target_accept > 0

    def potential(round_position: Array) -> Array:
        return density.potential(arrays, chain.position + metric.position(round_position))

    _, leapfrog = velocity_verlet(potential, euclidean_kinetic_energy)
    start_averaging, average = dual_averaging(gamma=0.1)
    unit_mass = jnp.ones(density.dimension)

    def iterate(i: Array, carry: Tree) -> Tree:
        state, step_size, averages, trace = carry
        state = state._replace(r=momenta[i])
        tree = build_tree(
            leapfrog,
            euclidean_kinetic_energy,
            state,
            unit_mass,
            step_size * (1 + _JITTER * (keys[i, 2].astype(float) / 2**31 - 1)),
            keys[i, :2],
            max_tree_depth=(plan.tree_depth, max_depth),
        )
        proposal = IntegratorState(tree.z_proposal, state.r, tree.z_proposal_pe, tree.z_proposal_grad)
        state, energy = jax.tree.map(
            partial(jnp.where, density.admits(arrays, chain.position + metric.position(proposal.z))),
            (proposal, tree.z_proposal_energy),
            (state, state.potential_energy + euclidean_kinetic_energy(unit_mass, state.r)),
        )
        accepted = tree.sum_accept_probs / tree.num_proposals
        stats = [
            -state.potential_energy,
            energy,
            tree.diverging,
            tree.num_proposals,
            tree.depth,
            accepted,
            step_size,
        ]
        row = Trace(
            chain.position + metric.position(state.z), metric.gradient(state.z_grad), jnp.array(stats, float)
        )
        trace = jax.tree.map(lambda rows, new: rows.at[i].set(new), trace, row)
        averages = average(plan.target_accept - accepted, averages)
        return state, jnp.where(adapting, jnp.exp(averages[0]), step_size), averages, trace

    origin, rows = jnp.zeros(density.dimension), jnp.zeros((SEGMENT, density.dimension))
    carry = (
        IntegratorState(origin, origin, chain.potential, metric.round_gradient(chain.gradient)),
        chain.step_size,
        start_averaging(jnp.log(chain.step_size)),
        Trace(rows, rows, jnp.zeros((SEGMENT, len(STATS)))),
    )
    state, _, averages, trace = jax.lax.fori_loop(0, plan.iterations, iterate, carry)
    last = plan.iterations - 1
    step_size = jnp.where(adapting, jnp.exp(averages[1]), chain.step_size)
    return Chain(trace.positions[last], state.potential_energy, trace.gradients[last], step_size), trace


class Kernel:
    """The compiled functions of one model, for one chain at a time or (vectorised) for all at once."""

    def __init__(self, problem: DensityProblem, max_depth: int, vectorised_chains: int | None) -> None:
        self.density = density = Density(problem)
        if density.dimension == 0:
            raise InputError("every parameter is fixed", "priors", "Give at least one a distribution.")
        self.rank = min(problem.metric_rank, density.dimension)
        self.start = jax.jit(density.start)
        self.vectorised = vectorised_chains is not None
        advance = partial(_advance, density, max_depth)
        if self.vectorised:
            advance = jax.vmap(advance, in_axes=(None, None, 0, 0, 0))

        lead = () if vectorised_chains is None else (vectorised_chains,)
        point, number = np.zeros((*lead, density.dimension)), np.zeros(lead)
        rows, keys = np.zeros((SEGMENT, density.dimension)), np.zeros((SEGMENT, 3), np.uint32)
        plan = Plan(diagonal_metric(np.ones(density.dimension), self.rank), 1, 0.0, 1)
        randomness = [np.broadcast_to(array, lead + array.shape) for array in (rows, keys)]
        lowered = jax.jit(advance).lower(
            problem.arrays, plan, Chain(point, number, point, number), *randomness
        )
        with ThreadPoolExecutor(1) as background:
            compiling = background.submit(compile_small, lowered)
            values = jax.jit(jax.vmap(density.values, in_axes=(None, 0, 0)))
            self.values = compile_small(values.lower(problem.arrays, rows, keys[:, :2]))
            load_arviz()  # while XLA compiles
            self.advance = compiling.result()


def kernel_for(problem: DensityProblem, max_depth: int, vectorised_chains: int | None) -> Kernel:
    """The kernel of this problem, compiled unless one of the same structure was."""
    key = (
        (problem.model, problem.generate, problem.admits, problem.spec, problem.metric_rank, problem.discard),
        (signature(problem.arrays), max_depth, vectorised_chains),
    )
    if key not in _kernels:
        if len(_kernels) >= _MOST_KEPT:
            del _kernels[next(iter(_kernels))]
        _kernels[key] = Kernel(problem, max_depth, vectorised_chains)
    return _kernels[key]
