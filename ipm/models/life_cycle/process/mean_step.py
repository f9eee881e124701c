"""The yearly step without chance, and the stable structure of a population that follows it.

The stages are laid end to end in one vector, in the order of `next`. The step's matrix is found by differences, so that
the same code runs in NumPy and, within the sampler, can itself be differentiated by JAX.
"""

from collections.abc import Callable

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.numpy_or_jax import array_library, scan, without_gradient
from ipm.models.life_cycle.config.expressions import NEGATIVE, Ages, Draw, Formula, Name, names_in, parts_of
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import Scope, joined
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.step import next_values, split, with_lines

_DIFFERENCE = 1e-5
_SQUARINGS = 13
_YEARS_OF_STEPS = np.array([1, 2, 4, 8, 16, 32, 100, 1e3, 1e8, 1e8, 1e8])


def stage_sizes(program: Program) -> dict[str, int]:
    return {line.name: program.size(line.name) for line in program.next_stages}


def without_chance(line: Line, arguments: Arguments) -> Array:
    """Return the mean of a count. Any other draw takes its central value, which is its median if it is lognormal."""
    if arguments.family in ("poisson", "count"):
        return arguments.values[0]
    if arguments.family == "binomial":
        size, chance = arguments.values
        return size * chance
    distribution = arguments.continuous()
    return distribution.value_at(distribution.centre + np.zeros(1))


def mean_step(program: Program, rates: Scope, stages: Array) -> Array:
    """Return next year's (..., stage) vector without chance. `rates` holds all else that the step reads."""
    scope = {**rates, **split(stages, stage_sizes(program))}
    scope = with_lines(program, program.in_mean_step, scope, without_chance)
    after = next_values(program, program.next_stages, scope, without_chance)
    # A line that reads no stage lacks some of the axes of the others.
    return joined(array_library(after, stages), [*after.values(), stages[..., :0]])


def jacobian(step: Callable[[Array], Array], stages: Array) -> Array:
    """Return the (..., to, from) slopes of a step at a (..., stage) vector.

    The step is called once, with one more axis in front of all the others.
    """
    count = stages.shape[-1]
    unit_shifts = np.eye(count + 1, count).reshape(count + 1, *[1] * (stages.ndim - 1), count)
    shift = _DIFFERENCE * stages.sum(axis=-1, keepdims=True)
    results = step(stages + unit_shifts * shift)
    slopes = (results[:-1] - results[-1]) / shift
    return array_library(slopes).moveaxis(slopes, 0, -1)


def stable_structure(program: Program, rates: Scope, total: Array) -> Arrays:
    """Share `total` animals among the stages, in the proportions that the mean step keeps from year to year.

    If the step is a matrix, those are its leading eigenvector. If rates depend on the number of animals, they are taken
    with the population held at `total`, and the proportions must be searched for.
    """
    sizes = stage_sizes(program)
    count = sum(sizes.values())
    leading = np.broadcast_shapes(*(value.shape[:-1] for value in [total, *rates.values()]))
    even = array_library(total, dict(rates)).full((*leading, count), 1 / count, float)
    if is_linear(program):
        matrix = jacobian(lambda stages: mean_step(program, rates, stages), total * even)
        shares = _leading_eigenvector(matrix)
    else:
        shares = _settled_shares(program, rates, total, even)
    return split(total * shares, sizes)


def _settled_shares(program: Program, rates: Scope, total: Array, guess: Array) -> Array:
    """Return the (..., stage) shares that the mean step leaves as they are, with the population held at `total`.

    Newton's method alone could end at shares that are negative. So the population is followed forward in time, by
    implicit steps that grow ever longer, the last of which are Newton's. This is pseudo-transient continuation. The
    slope of the answer in the rates comes from one last step, so that JAX need not go back through the search.
    """
    xp = array_library(guess)
    identity = np.eye(guess.shape[-1])
    held_rates, held_total = without_gradient((dict(rates), total))

    def next_shares(shares: Array, rates: Scope = held_rates, total: Array = held_total) -> Array:
        animals = mean_step(program, rates, total * shares / shares.sum(axis=-1, keepdims=True))
        return animals / animals.sum(axis=-1, keepdims=True)

    def moved(shares: Array, change: Array, years: Array | float) -> Array:
        matrix = (1 + 1 / years) * identity - jacobian(next_shares, shares)
        shares = xp.maximum(shares + xp.linalg.solve(matrix, change[..., None])[..., 0], 0)
        return shares / shares.sum(axis=-1, keepdims=True)

    def searched(shares: Array, years: Array) -> tuple[Array, None]:
        return moved(shares, next_shares(shares) - shares, years), None

    shares, _ = scan(searched, guess, _YEARS_OF_STEPS)
    return moved(shares, next_shares(shares, rates, total) - shares, _YEARS_OF_STEPS[-1])


def is_linear(program: Program) -> bool:
    """Say whether the mean step is sure to be a matrix times the stages, with no term that is constant."""
    linear = set(program.stages)
    varying = program.depending_on(program.stages)

    def is_proportional(formula: Formula) -> bool:
        if isinstance(formula, Name):
            return formula.name in linear
        parts = parts_of(formula)
        if isinstance(formula, Ages):
            return is_proportional(formula.of)
        operation = formula.family if isinstance(formula, Draw) else getattr(formula, "function", "")
        if operation in ("+", "-", NEGATIVE, "sum", "older", "poisson"):
            return all(map(is_proportional, parts))
        if operation == "count":
            return is_proportional(parts[0])
        if operation not in ("*", "/", "binomial"):
            return False
        is_constant = [varying.isdisjoint(names_in(part)) for part in parts]
        if operation == "*" and is_constant[0]:
            return is_proportional(parts[1])
        return is_proportional(parts[0]) and is_constant[1]

    for line in program.in_mean_step:
        if is_proportional(line.formula):
            linear.add(line.name)
    return all(is_proportional(line.formula) for line in program.next_stages)


def _leading_eigenvector(matrix: Array) -> Array:
    """Return the (..., stage) eigenvector of the largest real eigenvalue, scaled to sum to 1.

    A high power of the matrix turns any vector into it. The identity is added first, which changes no eigenvector. It
    stops the swings of a population that breeds at only one age.
    """

    def squared(power: Array, _: Array) -> tuple[Array, None]:
        square = power @ power
        return square / square.sum(axis=(-2, -1), keepdims=True), None

    power, _ = scan(squared, matrix + np.eye(matrix.shape[-1]), np.arange(_SQUARINGS))
    return power.sum(axis=-1)
