"""One transition of the No-U-Turn sampler (Hoffman and Gelman 2014), with multinomial choice (Betancourt 2017).

The parameters are treated as the position of a puck on a surface whose height, the *potential*, is minus the log
posterior density. Given a random momentum, the puck is followed in small leapfrog steps. Its trajectory is doubled
again and again, each time forwards or backwards in time at random, until it turns back on itself. The doublings make
a binary *tree*, whose *leaves* are the steps. The next draw is one of the leaves, each weighted by exp(−energy). Exact
motion would keep the energy constant, and a step that gains a great deal of it is a *divergence*.

JAX cannot compile recursion, so the tree is built leaf by leaf, as by Phan et al. (2019). The code moves as few
vectors as possible, since for a thousand cheap coordinates that bookkeeping can cost as much as the model's gradient.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ipm.arrays import Array, Numeric, Tree
from ipm.compute.uniforms import INCREMENT, uniforms
from ipm.inference.metric import Metric

_DIVERGENT_ERROR = 1000  # a greater gain in energy is a divergence


class Point(NamedTuple):
    """A position, with the potential and its gradient there.

    energy: the potential plus the kinetic energy with which the point was reached.
    """

    position: Array
    gradient: Array
    potential: Array
    energy: Array


class Transition(NamedTuple):
    """The point that a transition chose, and how its trajectory went.

    steps, depth: the numbers of leapfrog steps and of doublings.
    acceptance: the mean over the steps of min(1, exp(−gain in energy)), by which the step size is tuned.
    """

    point: Point
    steps: Array
    depth: Array
    acceptance: Array
    diverged: Array


class _End(NamedTuple):
    """One end of the trajectory.

    next_momentum, next_velocity: those of half a step further out. Carrying both lets a leapfrog step make do with
        one product with the metric.
    """

    position: Array
    momentum: Array
    next_momentum: Array
    next_velocity: Array


class _Subtree(NamedTuple):
    """A summary of some consecutive leaves.

    chosen: the leaf that has been drawn from among them.
    log_weight: the log of their total weight, where the start of the trajectory has a weight of 1.
    acceptance_sum: the sum of their probabilities of acceptance.
    """

    chosen: Point
    log_weight: Numeric
    steps: Array
    acceptance_sum: Numeric
    diverged: Array
    turned: Array

    @property
    def may_grow(self) -> Array:
        return ~(self.diverged | self.turned)


class _Doubling(NamedTuple):
    """The state of one doubling: the end that is moving outwards, and the leaves added so far.

    first_leaves: the position and momentum of the first leaf of each subtree that is not yet complete, as
        (slot, 2, dimension). They are kept for the tests of U-turns.
    """

    end: _End
    subtree: _Subtree
    first_leaves: jax.Array


class _Trajectory(NamedTuple):
    """The state between doublings. `left` is the earlier end in time, and `first_leaves` is only passed on."""

    left: _End
    right: _End
    tree: _Subtree
    depth: Array
    first_leaves: jax.Array


def either(condition: Array | bool, this: Tree, other: Tree) -> Tree:
    """Return `this` if the condition holds, and otherwise `other`. The two are arrays, nested in the same way."""
    return jax.tree.map(partial(jnp.where, condition), this, other)


def transition(
    potential: Callable[[Array], Array],
    metric: Metric,
    start: Point,
    momentum: Array,
    step_size: Array,
    seed: Array,
    depth_limit: Numeric,
    max_depth: int,
) -> Transition:
    """Build one trajectory from `start`, and choose the next draw from it.

    `start.energy` must include the kinetic energy of `momentum`. The trajectory is doubled at most `depth_limit`
    times. That limit may be traced, whereas `max_depth` is the largest that it can be, and sizes the arrays.
    """
    false = jnp.array(False)

    def uniform(number: Array) -> Array:
        """Return one uniform of the seed's sequence. Each doubling has two, and after those each leaf has one."""
        return uniforms(seed + number.astype(jnp.uint64) * jnp.uint64(INCREMENT), ())

    def add_leaf(step: Array, earlier_steps: Array, doubling: _Doubling) -> _Doubling:
        """Take one leapfrog step outwards. `step` is negative when that is backwards in time."""
        end, subtree, first_leaves = doubling
        position = end.position + step * end.next_velocity
        value, gradient = jax.value_and_grad(potential)(position)
        momentum_loss = step / 2 * gradient  # in each half of a step
        velocity_loss = step / 2 * metric.velocity(gradient)
        momentum = end.next_momentum - momentum_loss
        velocity = end.next_velocity - velocity_loss
        leaf = Point(position, gradient, value, value + momentum @ velocity / 2)

        # The new leaf replaces the chosen one with a probability that is its share of the weight so far.
        log_weight = jnp.where(jnp.isfinite(leaf.energy), start.energy - leaf.energy, -jnp.inf)
        log_total = jnp.logaddexp(subtree.log_weight, log_weight)
        is_taken = uniform(2 * max_depth + earlier_steps + subtree.steps) < jnp.exp(log_weight - log_total)

        first_leaves, turned = _check_subtrees(first_leaves, subtree.steps, position, momentum, step)
        acceptance_sum = subtree.acceptance_sum + jnp.exp(jnp.minimum(log_weight, 0))
        chosen = either(is_taken, leaf, subtree.chosen)
        diverged = log_weight < -_DIVERGENT_ERROR
        end = _End(position, momentum, momentum - momentum_loss, velocity - velocity_loss)
        subtree = _Subtree(chosen, log_total, subtree.steps + 1, acceptance_sum, diverged, turned)
        return _Doubling(end, subtree, first_leaves)

    def double(trajectory: _Trajectory) -> _Trajectory:
        """Add as many leaves again at one end, stopping early if they diverge or make a U-turn."""
        left, right, tree, depth, first_leaves = trajectory

        def is_unfinished(doubling: _Doubling) -> Array:
            return (doubling.subtree.steps < 1 << depth) & doubling.subtree.may_grow

        rightwards = uniform(2 * depth) < 0.5
        step = jnp.where(rightwards, step_size, -step_size)
        end = either(rightwards, right, left)
        no_leaves = _Subtree(start, -jnp.inf, jnp.array(0), 0.0, false, false)
        end, added, first_leaves = lax.while_loop(
            is_unfinished, partial(add_leaf, step, tree.steps), _Doubling(end, no_leaves, first_leaves)
        )
        left, right = either(rightwards, (left, end), (end, right))

        # The new half's choice is taken with probability min(1, its weight / the old half's), which favours long moves.
        is_taken = added.may_grow & (uniform(2 * depth + 1) < jnp.exp(added.log_weight - tree.log_weight))
        tree = _Subtree(
            chosen=either(is_taken, added.chosen, tree.chosen),
            log_weight=jnp.logaddexp(tree.log_weight, added.log_weight),
            steps=tree.steps + added.steps,
            acceptance_sum=tree.acceptance_sum + added.acceptance_sum,
            diverged=added.diverged,
            turned=added.turned | _has_turned(right.position - left.position, left.momentum, right.momentum),
        )
        return _Trajectory(left, right, tree, depth + 1, first_leaves)

    def may_double(trajectory: _Trajectory) -> Array:
        return (trajectory.depth < depth_limit) & trajectory.tree.may_grow

    momentum_loss = step_size / 2 * start.gradient
    momentum_before = momentum + momentum_loss
    momentum_after = momentum - momentum_loss
    initial = _Trajectory(
        left=_End(start.position, momentum, momentum_before, metric.velocity(momentum_before)),
        right=_End(start.position, momentum, momentum_after, metric.velocity(momentum_after)),
        tree=_Subtree(start, 0.0, jnp.array(0), 0.0, false, false),
        depth=jnp.array(0),
        first_leaves=jnp.zeros((max_depth, 2, momentum.size)),
    )
    final = lax.while_loop(may_double, double, initial)
    tree = final.tree
    return Transition(tree.chosen, tree.steps, final.depth, tree.acceptance_sum / tree.steps, tree.diverged)


def _check_subtrees(
    first_leaves: jax.Array, number: Array, position: Array, momentum: Array, step: Array
) -> tuple[jax.Array, Array]:
    """Store a new leaf in `first_leaves`, and say whether any subtree that it completes has made a U-turn.

    The leaves of a doubling are numbered from 0. Written in binary, a leaf's number ends in as many ones as there are
    subtrees that it completes: leaf 3 (binary 11) completes those of leaves 2–3 and 0–3. Each leaf is stored in the
    slot given by the count of all its ones. The first leaves of the subtrees that it completes are then in the slots
    just below its own, and no leaf is overwritten while it is still needed.
    """
    slot = lax.population_count(number)
    completed = lax.population_count(number & ~(number + 1))
    first_leaves = first_leaves.at[slot].set(jnp.stack([position, momentum]))

    def is_unfinished(state: tuple[Array, Array]) -> Array:
        checked_slot, turned = state
        return (checked_slot > slot - completed) & ~turned

    def check_next(state: tuple[Array, Array]) -> tuple[Array, Array]:
        checked_slot, _ = state
        next_slot = checked_slot - 1
        first = first_leaves[next_slot]
        span = step * (position - first[0])
        return next_slot, _has_turned(span, first[1], momentum)

    initial: tuple[Array, Array] = (slot, jnp.array(False))
    _, turned = lax.while_loop(is_unfinished, check_next, initial)
    return first_leaves, turned


def _has_turned(span: Array, momentum: Array, other_momentum: Array) -> Array:
    """Say whether going on at either end of a trajectory would bring its ends closer together.

    `span` points from the earlier end to the later, and its length does not matter. The momenta are those of the ends.
    """
    return (span @ momentum <= 0) | (span @ other_momentum <= 0)
