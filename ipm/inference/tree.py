"""One transition of the No-U-Turn sampler (Hoffman and Gelman 2014), with multinomial choice (Betancourt 2017).

The tree is built leaf by leaf, as by Phan et al. (2019). It is written to move as few vectors as possible, since
for a thousand cheap coordinates that bookkeeping can cost as much as the model's gradient.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ipm.arrays import Array, Numeric, Tree
from ipm.compute.uniforms import uniforms
from ipm.inference.metric import Metric

_DIVERGENT_ERROR = 1000
_STRIDE = 0x9E3779B97F4A7C15  # between the seeds of successive `uniforms`


class Point(NamedTuple):
    """`energy` is the potential and the kinetic energy with which the point was reached."""

    position: Array
    gradient: Array
    potential: Array
    energy: Array


class Transition(NamedTuple):
    point: Point
    steps: Array
    depth: Array
    acceptance: Array
    diverged: Array


class _End(NamedTuple):
    """An end of the trajectory, with the momentum and velocity of half a step further out."""

    position: Array
    momentum: Array
    next_momentum: Array
    next_velocity: Array


class _Tally(NamedTuple):
    """A point chosen in proportion to its weight from some leaves, and how building them went."""

    chosen: Point
    log_weight: Numeric
    steps: Array
    acceptance: Numeric
    diverged: Array
    turned: Array

    @property
    def sound(self) -> Array:
        return ~(self.diverged | self.turned)


def either(condition: Array | bool, this: Tree, other: Tree) -> Tree:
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
    """`start.energy` belongs to this `momentum`. `max_depth` only sizes the buffers, for any `depth_limit`."""
    no = jnp.array(False)

    def uniform(number: Array) -> Array:
        return uniforms(seed + number.astype(jnp.uint64) * jnp.uint64(_STRIDE), ())

    def add_leaf(step: Array, before: Array, carry: tuple[_End, _Tally, jax.Array]) -> Tree:
        end, tally, marks = carry
        position = end.position + step * end.next_velocity
        value, gradient = jax.value_and_grad(potential)(position)
        kick, pull = step / 2 * gradient, step / 2 * metric.velocity(gradient)
        momentum, velocity = end.next_momentum - kick, end.next_velocity - pull
        leaf = Point(position, gradient, value, value + momentum @ velocity / 2)
        log_weight = jnp.where(jnp.isfinite(leaf.energy), start.energy - leaf.energy, -jnp.inf)
        total = jnp.logaddexp(tally.log_weight, log_weight)
        taken = uniform(2 * max_depth + before + tally.steps) < jnp.exp(log_weight - total)

        # Leaf n closes as many subtrees as n has trailing ones. Their first leaves are the latest marks. A leaf
        # that closes any opens none, so that its own mark is soon overwritten.
        n = tally.steps
        slot, closed = lax.population_count(n), lax.population_count(n & ~(n + 1))
        marks = marks.at[slot].set(jnp.stack([position, momentum]))

        def check(state: tuple[Array, Array]) -> Tree:
            first = marks[state[0] - 1]
            return state[0] - 1, _turned(step * (position - first[0]), first[1], momentum)

        _, turned = lax.while_loop(lambda state: (state[0] > slot - closed) & ~state[1], check, (slot, no))
        acceptance = tally.acceptance + jnp.exp(jnp.minimum(log_weight, 0))
        chosen, diverged = either(taken, leaf, tally.chosen), log_weight < -_DIVERGENT_ERROR
        end = _End(position, momentum, momentum - kick, velocity - pull)
        return end, _Tally(chosen, total, n + 1, acceptance, diverged, turned), marks

    def double(carry: tuple[_End, _End, _Tally, Array, Array]) -> Tree:
        left, right, tree, depth, marks = carry
        rightwards = uniform(2 * depth) < 0.5
        end, new, marks = lax.while_loop(
            lambda carry: (carry[1].steps < 1 << depth) & carry[1].sound,
            partial(add_leaf, jnp.where(rightwards, step_size, -step_size), tree.steps),
            (either(rightwards, right, left), _Tally(start, -jnp.inf, jnp.array(0), 0.0, no, no), marks),
        )
        left, right = either(rightwards, (left, end), (end, right))
        taken = new.sound & (uniform(2 * depth + 1) < jnp.exp(new.log_weight - tree.log_weight))
        tree = _Tally(
            either(taken, new.chosen, tree.chosen),
            jnp.logaddexp(tree.log_weight, new.log_weight),
            tree.steps + new.steps,
            tree.acceptance + new.acceptance,
            new.diverged,
            new.turned | _turned(right.position - left.position, left.momentum, right.momentum),
        )
        return left, right, tree, depth + 1, marks

    kick = step_size / 2 * start.gradient
    left, right = (
        _End(start.position, momentum, p, metric.velocity(p)) for p in (momentum + kick, momentum - kick)
    )
    root = _Tally(start, 0.0, jnp.array(0), 0.0, no, no)
    *_, tree, depth, _ = lax.while_loop(
        lambda carry: (carry[3] < depth_limit) & carry[2].sound,
        double,
        (left, right, root, jnp.array(0), jnp.zeros((max_depth, 2, momentum.size))),
    )
    return Transition(tree.chosen, tree.steps, depth, tree.acceptance / tree.steps, tree.diverged)


def _turned(span: Array, momentum: Array, other_momentum: Array) -> Array:
    """Whether going on at either end would bring the ends closer. `span` points forward in time."""
    return (span @ momentum <= 0) | (span @ other_momentum <= 0)
