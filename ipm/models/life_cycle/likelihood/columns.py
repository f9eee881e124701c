"""The distribution of each point of an observed column."""

import numpy as np

from ipm.arrays import Array
from ipm.compute.numpy_or_jax import array_library
from ipm.models.life_cycle.config.expressions import Call, Draw, Expression, Name, names_in
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.vocabulary import BUILT_IN_NAMES
from ipm.models.life_cycle.likelihood.points import Points, own_columns
from ipm.models.life_cycle.likelihood.scatter import Scatter, scatter_from
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import Scope, apply, evaluate
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.step import arguments_of


def scatter_of(program: Program, line: Line, points: Points, values: Scope) -> Scatter:
    """Return the distribution of one line of `observe`, from (..., year, age) values. Its arrays are (..., point)."""
    assert isinstance(line.formula, Draw)
    arguments = arguments_at_points(program, line, points, values)
    return scatter_from(line.formula, arguments, points, program.is_known(line.formula.arguments[0]))


def is_data(expression: Expression) -> bool:
    """Say whether an expression is written with numbers and columns alone, and reads no line and no prior."""
    return all("." in name or name in BUILT_IN_NAMES for name in names_in(expression))


def arguments_at_points(program: Program, line: Line, points: Points, values: Scope) -> Arguments:
    """Return the arguments of a line of `observe` at each of its points."""
    assert isinstance(line.formula, Draw)
    return arguments_of(line.formula, lambda part: at_points(program, line, points, values, part))


def at_points(program: Program, line: Line, points: Points, values: Scope, expression: Expression) -> Array:
    """Return a part of a line of `observe` at each point. The table's own columns are taken row by row."""
    if not own_columns(line, expression):
        return _picked(evaluate(expression, values, program.ages), points)
    if isinstance(expression, Name):
        return points.own[expression.name]
    assert isinstance(expression, Call)
    parts = [at_points(program, line, points, values, part) for part in expression.arguments]
    return apply(expression.function, parts)


def _picked(value: Array, points: Points) -> Array:
    """Pick a (..., year, age) value at each point's year and age."""
    xp = array_library(value, points.year)
    value = xp.atleast_2d(value)
    *leading, years, ages = value.shape
    if years == ages == 1:
        return value.reshape(*leading, *[1] * points.year.ndim) * np.ones(points.year.shape)
    places = points.year * (ages if years > 1 else 0) + points.age * (1 if ages > 1 else 0)
    return xp.take(value.reshape(*leading, years * ages), places, axis=-1, mode="clip")
