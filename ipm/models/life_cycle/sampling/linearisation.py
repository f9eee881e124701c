"""The model near one likely history, where it is about linear and its data are about normal.

A year's *variables* are its states and then its draws, in the order in which they are made. Given those, each year can
be computed apart from the others. So the slopes in every variable are found at once for all years, by differences in
NumPy, and nothing here is compiled. The start is treated as a year before the first, which has draws but no states.
"""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.likelihood.columns import scatter_of
from ipm.models.life_cycle.likelihood.marks import chances_of
from ipm.models.life_cycle.model import LifeCycleArrays, LifeCycleSpec, first_site
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import Scope, joined
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.step import next_values, with_lines
from ipm.models.life_cycle.process.years import History, first_year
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


class LinearDraw(NamedTuple):
    """A draw near the history: its place among the variables, its μ and σ by (year, age), and the slopes of its μ."""

    place: slice
    centre: np.ndarray
    scale: np.ndarray
    centre_slopes: np.ndarray


class Linearised(NamedTuple):
    """The years, or else the start, near one history. Every array has the years on its first axis.

    variables: by (variable,).
    step: the slopes of the states that follow, by (state, variable).
    draws: by their sites, in order.
    marks: the marked animals' information, by (variable, variable).
    """

    variables: np.ndarray
    step: np.ndarray
    draws: dict[str, LinearDraw]
    sources: dict[str, LinearSource]
    marks: np.ndarray


def start_places(program: Program) -> dict[str, slice]:
    """Return the place of each draw of the start among its variables, by its site."""
    return _places({first_site(line): program.size(line.name) for line in program.first_draws})


def yearly_places(program: Program) -> dict[str, slice]:
    """Return the place among a year's variables of each state, by its name, and of each draw, by its label."""
    states = {name: program.size(name) for name in program.states}
    return _places(states | {line.label: program.size(line.name) for line in program.yearly_draws})


def _places(sizes: dict[str, int]) -> dict[str, slice]:
    ends = np.cumsum(list(sizes.values()), dtype=int)
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


class _Nudged:
    """The (year, variable) variables with each nudged in turn, and lastly with none, along a new first axis."""

    def __init__(self, values: list[Array], places: dict[str, slice]) -> None:
        self.variables = np.asarray(joined(np, values))
        self.years, self.count = self.variables.shape
        self.nudges = _DIFFERENCE * np.maximum(np.abs(self.variables).mean(axis=0), 1e-3)
        self.all = self.variables + (np.eye(self.count + 1, self.count) * self.nudges)[:, None, :]
        self.places = places
        self.draws: dict[str, LinearDraw] = {}

    def slopes_of(self, value: Numeric, *shape: int) -> np.ndarray:
        """Turn a value of this shape under each nudge into its slopes, with the variables on the last axis."""
        in_full = np.broadcast_to(value, (self.count + 1, *shape))
        return np.moveaxis(in_full[:-1] - in_full[-1], 0, -1) / self.nudges

    def draw(self, site: str, arguments: Arguments) -> Array:
        """Return a draw's value under each nudge, and record its μ and σ."""
        distribution = arguments.continuous()
        on_link = self.all[..., self.places[site]]
        self.draws[site] = LinearDraw(
            self.places[site],
            centre=np.broadcast_to(distribution.centre, on_link.shape)[-1],
            scale=np.broadcast_to(distribution.scale, on_link.shape)[-1],
            centre_slopes=self.slopes_of(distribution.centre, *on_link.shape[1:]),
        )
        return distribution.value_at(on_link)

    def with_no_data(self, program: Program, states: Scope) -> Linearised:
        """Return the linear model of the draws that have been made, and of the states that follow from them."""
        slopes = [self.slopes_of(states[name], self.years, program.size(name)) for name in program.states]
        step = np.concatenate([np.zeros((self.years, 0, self.count)), *slopes], axis=1)
        return Linearised(
            self.variables, step, self.draws, {}, np.zeros((self.years, self.count, self.count))
        )


def noise_of_rows(program: Program, arrays: LifeCycleArrays, values: Scope) -> dict[str, np.ndarray]:
    """Return the variance of each source's rows, in the order of `LinearSource`, from one history's values."""
    noise = {}
    for line in program.observe:
        points = arrays.points[line.label]
        variance = np.broadcast_to(scatter_of(program, line, points, values).noise, points.year.shape)
        noise[line.label] = np.abs(variance[points.used].ravel()) + _LEAST_NOISE
    return noise


def linearised_start(program: Program, inputs: Scope, history: History) -> Linearised:
    """Return the start near a history. Its draws are taken to act only through the first year's states."""
    drawn = [history.records.first[line.label].on_link for line in program.first_draws]
    nudged = _Nudged([np.zeros((1, 0)), *drawn], start_places(program))
    first = first_year(program, inputs, lambda line, arguments: nudged.draw(first_site(line), arguments))
    return nudged.with_no_data(program, first)


def linearised_years(spec: LifeCycleSpec, arrays: LifeCycleArrays, history: History) -> Linearised:
    """Return the years near a history, which must have been run in NumPy."""
    program = spec.program
    states = [history.values[name] for name in program.states]
    drawn = [history.records.yearly[line.label].on_link for line in program.yearly_draws]
    nudged = _Nudged([*states, *drawn], yearly_places(program))

    def given_draw(line: Line, arguments: Arguments) -> Array:
        return nudged.draw(line.label, arguments)

    scope: Arrays = history.values | {name: nudged.all[..., nudged.places[name]] for name in program.states}
    scope = with_lines(program, program.in_loop, scope, given_draw)
    near = nudged.with_no_data(program, next_values(program, program.next, scope, given_draw))
    scope = with_lines(program, program.after_loop, scope)

    noise = noise_of_rows(program, arrays, history.values)
    for line in program.observe:
        points = arrays.points[line.label]
        scatter = scatter_of(program, line, points, scope)
        slopes = nudged.slopes_of(scatter.signal, *points.year.shape)[points.used].reshape(-1, nudged.count)
        rows_in_point = points.year[0].size
        score = nudged.slopes_of(scatter.kernel(points.observed), len(points.used))[points.used]
        near.sources[line.label] = LinearSource(
            year=points.year[points.used].ravel(),
            slopes=slopes / np.sqrt(noise[line.label])[:, None],
            score=np.repeat(score, rows_in_point, axis=0) / rows_in_point,
        )

    if spec.marks is None:
        return near
    chances = [np.broadcast_to(chance.T, nudged.all.shape[:2]) for chance in chances_of(program, scope)]
    slopes = np.stack([nudged.slopes_of(chance, nudged.years) for chance in chances], axis=1)
    if not slopes.any():
        return near
    of_chances = multievent.information(spec.marks, arrays.marks, [chance[-1] for chance in chances])
    return near._replace(marks=np.swapaxes(slopes, 1, 2) @ of_chances @ slopes)
