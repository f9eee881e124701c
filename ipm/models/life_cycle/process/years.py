"""The whole history of a population: the first year, and then each year from the one before.

Only what must be is computed year by year. A line that depends on no state and no draw is computed for all years at
once before the loop, and a line that the next year does not need is computed so after it.

Over all years a value is (..., year, age), and within one year it is (..., age). Either axis has length 1 where the
value does not vary along it. The leading axes are those of the priors' values, such as (draw,).
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np

from ipm.arrays import Array, Arrays, Tree
from ipm.compute.numpy_or_jax import array_library, scan
from ipm.models.life_cycle.config.expressions import Expression, calls_of
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import STABLE, Scope, evaluate
from ipm.models.life_cycle.process.mean_step import stable_structure
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.step import (
    IS_FIRST,
    MakeDraw,
    first_value_of,
    next_values,
    value_of_line,
    with_lines,
)


class YearOfDraws(Protocol):
    """Makes the draws of one year, and keeps a `record` of them in arrays, such as their log densities."""

    @property
    def record(self) -> Tree: ...

    def __call__(self, line: Line, arguments: Arguments) -> Array: ...


NewYear = Callable[[Program, Arrays, Tree], YearOfDraws]
"""Starts a year's draws, given the states and that year's noise. For the draws of the start there are no states."""


class Noise(NamedTuple):
    """Whatever decides the draws, such as random numbers. Each part is a dict by the label of a line.

    first: for `Program.first_draws`.
    yearly: for `Program.yearly_draws`, with a row for every year on the first axis of each array. The rows outside
        `Program.years_drawn` have no effect.
    """

    first: Tree
    yearly: Tree


class History(NamedTuple):
    """values: every name's value, as (..., year, age). records: those of the draws, with the layout of their noise."""

    values: Arrays
    records: Noise


def run_years(program: Program, priors: Scope, columns: Scope, new_year: NewYear, noise: Noise) -> History:
    """Compute every line in every year, from the (...) value of each prior and the (year, age) columns."""
    inputs = inputs_of(program, priors, columns)
    first_draws = new_year(program, {}, noise.first)
    first = first_year(program, inputs, first_draws)

    values = inputs | {name: first[name][..., None, :] for name in program.helpers}
    values |= {first_value_of(name): first[name][..., None, :] for name in program.given_at_start}
    values[IS_FIRST] = _is_first(program)
    values = with_lines(program, program.before_loop, values)

    yearly_records: Tree = {}
    if program.next or program.yearly_draws:
        looped, yearly_records = _loop(program, values, first, new_year, noise.yearly)
        values |= looped
    values = with_lines(program, program.after_loop, values)
    return History(values, Noise(first_draws.record, yearly_records))


def completed(program: Program, priors: Scope, columns: Scope, carried: Scope) -> Arrays:
    """Return the values of a history again, from the (..., year, age) values of `Program.carried`."""
    values = inputs_of(program, priors, columns) | {name: carried[name] for name in program.carried}
    return with_lines(program, [line for line in program.in_each_year if line.name not in values], values)


def _is_first(program: Program) -> np.ndarray:
    return (np.arange(len(program.years)) == 0)[:, None]


def inputs_of(program: Program, priors: Scope, columns: Scope) -> Arrays:
    """Return the scope of all that no line defines: the priors, the columns, `year` and `age`."""
    inputs = {name: value[..., None, None] for name, value in priors.items()}
    inputs["year"] = np.array(program.years, float)[:, None]
    inputs["age"] = np.array(program.ages or [0], float)[None, :]
    return inputs | dict(columns)


def _one_year_of(values: Scope, place: int) -> Arrays:
    return {name: value[..., place, :] for name, value in values.items()}


def first_year(program: Program, inputs: Scope, make_draw: MakeDraw) -> Arrays:
    """Compute the lines of `start` and those of `year` that they read, as (..., age), from what `inputs_of` gives."""
    scope = _one_year_of(inputs, 0)
    structures: dict[Expression, Arrays] = {}
    for line in program.in_first_year:
        for call in calls_of("stable", line.formula):
            (total,) = call.arguments
            if total not in structures:
                structures[total] = stable_structure(program, scope, evaluate(total, scope, program.ages))
            scope[STABLE] = structures[total][line.name]
        scope[line.name] = value_of_line(program, line, scope, make_draw)
    return scope


def _read_in_loop(program: Program, known: Arrays, xp: ModuleType) -> tuple[Arrays, Arrays]:
    """Return the known values that the loop reads: the constant ones as (..., age), and others as (year, ..., age)."""
    wanted = {name for line in (*program.in_loop, *program.next) for name in line.reads}
    wanted |= {IS_FIRST, *map(first_value_of, program.given_at_start)}
    constant = {}
    by_year = {}
    for name, given in known.items():
        if name not in wanted:
            continue
        value = array_library(given).atleast_2d(given)  # a line of numbers alone has no axis for the years
        if value.shape[-2] == 1:
            constant[name] = value[..., 0, :]
        else:
            by_year[name] = xp.moveaxis(value, -2, 0)
    return constant, by_year


def _loop(
    program: Program, known: Arrays, first: Arrays, new_year: NewYear, noise: Tree
) -> tuple[Arrays, Tree]:
    """Run the years in turn. Return the states and the draws of `year` over all years, and the draws' records."""
    xp = array_library(known, first, noise)
    constant, by_year = _read_in_loop(program, known, xp)
    leading = np.broadcast_shapes(*(value.shape[:-1] for value in first.values()))
    kept = [*program.states, *(line.name for line in program.year if line.is_draw)]

    def in_full(scope: Scope, names: list[str]) -> Arrays:
        return {name: xp.broadcast_to(scope[name], (*leading, program.size(name))) for name in names}

    def one_year(states: Arrays, row: tuple[Arrays, Tree]) -> tuple[Arrays, tuple[Arrays, Tree]]:
        this_year, this_noise = row
        draws = new_year(program, states, this_noise)
        scope = with_lines(program, program.in_loop, constant | this_year | states, draws)
        after = next_values(program, program.next, scope, draws)
        return in_full(after, program.states), (in_full(scope, kept), draws.record)

    _, outputs = scan(one_year, in_full(first, program.states), (by_year, noise), redo=True)
    values, records = outputs
    return {name: xp.moveaxis(value, 0, -2) for name, value in values.items()}, records
