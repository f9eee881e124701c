"""The model near one likely history, where it is about linear and its data are about normal.

A year's *variables* are its states and then its draws, in the order in which they are made. Given those, each year can
be computed apart from the others. So the slopes in every variable are found at once for all years, by differences in
NumPy, and nothing here is compiled.
"""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.likelihood.columns import scatter_of
from ipm.models.life_cycle.likelihood.marks import chances_of
from ipm.models.life_cycle.model import LifeCycleArrays, LifeCycleSpec
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import Scope, joined
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.step import next_values, split, with_lines
from ipm.models.life_cycle.process.years import History
from ipm.parts.histories import multievent

_DIFFERENCE = 1e-6
_LEAST_NOISE = 1e-12


class LinearSource(NamedTuple):
    """An observed column near the history, with an entry for each of its rows that is fitted.

    year: the place of the row's year.
    slopes: those of its expected value in that year's variables, in units of its SD, as (row, variable).
    score: the slopes of its log density, likewise. Under a multinomial, each row has a share of its year's.
    """

    year: np.ndarray
    slopes: np.ndarray
    score: np.ndarray


class Linearised(NamedTuple):
    """The model near one history. Every array has the years on its first axis.

    variables: by (variable,).
    step: the slopes of next year's states, by (state, variable).
    centres, scales: each draw's μ and σ, by (age,).
    centre_slopes: the slopes of its μ, by (age, variable).
    marks: the marked animals' information, by (variable, variable).
    """

    variables: np.ndarray
    step: np.ndarray
    centres: dict[str, np.ndarray]
    scales: dict[str, np.ndarray]
    centre_slopes: dict[str, np.ndarray]
    sources: dict[str, LinearSource]
    marks: np.ndarray


def variable_sizes(program: Program) -> dict[str, int]:
    """Return the length of each state, by its name, and of each yearly draw, by its label."""
    states = {name: program.size(name) for name in program.states}
    return states | {line.label: program.size(line.name) for line in program.yearly_draws}


def variable_places(program: Program) -> dict[str, slice]:
    sizes = variable_sizes(program)
    ends = np.cumsum(list(sizes.values()), dtype=int)
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


def noise_of_rows(program: Program, arrays: LifeCycleArrays, values: Scope) -> dict[str, np.ndarray]:
    """Return the variance of each source's rows, in the order of `LinearSource`, from one history's values."""
    noise = {}
    for line in program.observe:
        points = arrays.points[line.label]
        variance = np.broadcast_to(scatter_of(program, line, points, values).noise, points.year.shape)
        noise[line.label] = np.abs(variance[points.used].ravel()) + _LEAST_NOISE
    return noise


def linearised(spec: LifeCycleSpec, arrays: LifeCycleArrays, history: History) -> Linearised:
    """Compute every year with each of its variables nudged in turn, and lastly with none, on a new first axis."""
    program = spec.program
    sizes = variable_sizes(program)
    drawn = [history.records.yearly[line.label].on_link for line in program.yearly_draws]
    variables = np.asarray(joined(np, [*(history.values[name] for name in program.states), *drawn]))
    years, count = variables.shape
    nudges = _DIFFERENCE * np.maximum(np.abs(variables).mean(axis=0), 1e-3)
    nudged = split(variables + (np.eye(count + 1, count) * nudges)[:, None, :], sizes)

    def slopes_of(value: Numeric, *shape: int) -> np.ndarray:
        """Turn a value under each nudge into its slopes, with the variables on the last axis."""
        in_full = np.broadcast_to(value, (count + 1, *shape))
        return np.moveaxis(in_full[:-1] - in_full[-1], 0, -1) / nudges

    centres = {}
    scales = {}
    centre_slopes = {}

    def given_draw(line: Line, arguments: Arguments) -> Array:
        distribution = arguments.continuous()
        shape = (count + 1, years, sizes[line.label])
        centres[line.label] = np.broadcast_to(distribution.centre, shape)[-1]
        scales[line.label] = np.broadcast_to(distribution.scale, shape)[-1]
        centre_slopes[line.label] = slopes_of(distribution.centre, *shape[1:])
        return distribution.value_at(nudged[line.label])

    scope: Arrays = history.values | {name: nudged[name] for name in program.states}
    scope = with_lines(program, program.in_loop, scope, given_draw)
    after = next_values(program, program.next, scope, given_draw)
    scope = with_lines(program, program.after_loop, scope)
    step = [slopes_of(after[name], years, sizes[name]) for name in program.states]

    sources = {}
    noise = noise_of_rows(program, arrays, history.values)
    for line in program.observe:
        points = arrays.points[line.label]
        scatter = scatter_of(program, line, points, scope)
        slopes = slopes_of(scatter.signal, *points.year.shape)[points.used].reshape(-1, count)
        rows_in_point = points.year[0].size
        score = slopes_of(scatter.kernel(points.observed), len(points.used))[points.used]
        sources[line.label] = LinearSource(
            year=points.year[points.used].ravel(),
            slopes=slopes / np.sqrt(noise[line.label])[:, None],
            score=np.repeat(score, rows_in_point, axis=0) / rows_in_point,
        )

    marks = np.zeros((years, count, count))
    if spec.marks is not None:
        chances = [np.broadcast_to(chance.T, (count + 1, years)) for chance in chances_of(program, scope)]
        slopes = np.stack([slopes_of(chance, years) for chance in chances], axis=1)
        if slopes.any():
            of_chances = multievent.information(spec.marks, arrays.marks, [chance[-1] for chance in chances])
            marks = np.swapaxes(slopes, 1, 2) @ of_chances @ slopes
    all_steps = np.concatenate([np.zeros((years, 0, count)), *step], axis=1)
    return Linearised(variables, all_steps, centres, scales, centre_slopes, sources, marks)
