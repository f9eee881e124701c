"""One year of a life cycle: this year's quantities, and from them next year's states."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.numpy_or_jax import array_library
from ipm.models.life_cycle.config.expressions import Draw, Expression
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import Scope, evaluate
from ipm.models.life_cycle.process.program import Program

MakeDraw = Callable[[Line, Arguments], Array]
"""Gives the value of a line that is a draw. It is the source of chance, and is the caller's to supply."""

IS_FIRST = "is the first year"
"""The name under which a scope says whether its year is the first. A scope without it is of some later year."""


def first_value_of(name: str) -> str:
    """Return the name under which a scope holds the first value of one of `Program.given_at_start`."""
    return f"{name} in the first year"


def arguments_of(draw: Draw, value_of: Callable[[Expression], Array]) -> Arguments:
    lower = None if draw.lower is None else value_of(draw.lower)
    upper = None if draw.upper is None else value_of(draw.upper)
    return Arguments(draw.family, tuple(map(value_of, draw.arguments)), lower, upper)


def value_of_line(program: Program, line: Line, scope: Scope, make_draw: MakeDraw | None) -> Array:
    """Return a line's value. If its name is by age, the value has every age."""
    if isinstance(line.formula, Draw):
        assert make_draw is not None
        arguments = arguments_of(line.formula, lambda part: evaluate(part, scope, program.ages))
        value = make_draw(line, arguments)
    else:
        value = evaluate(line.formula, scope, program.ages)
    if line.name in program.by_age and value.shape[-1] == 1:
        return value * np.ones(len(program.ages))
    return value


def with_lines(
    program: Program, lines: Iterable[Line], scope: Scope, make_draw: MakeDraw | None = None
) -> Arrays:
    """Return a scope with the values of these lines of `year` added, in order."""
    values = dict(scope)
    for line in lines:
        value = value_of_line(program, line, values, make_draw)
        if IS_FIRST in scope and line.name in program.given_at_start:
            given = scope[first_value_of(line.name)]
            value = array_library(scope[IS_FIRST], given, value).where(scope[IS_FIRST], given, value)
        values[line.name] = value
    return values


def next_values(program: Program, lines: Iterable[Line], scope: Scope, make_draw: MakeDraw) -> Arrays:
    """Return next year's value of these lines of `next`. Every one reads this year's values, and none another's."""
    return {line.name: value_of_line(program, line, scope, make_draw) for line in lines}


def split(vector: Array, sizes: Mapping[str, int]) -> Arrays:
    """Cut the last axis of an array into named parts of these sizes."""
    if not sizes:
        return {}
    ends = np.cumsum(list(sizes.values()))
    return dict(zip(sizes, array_library(vector).split(vector, ends[:-1], axis=-1), strict=True))
