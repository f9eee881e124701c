"""How much the data say of each draw, given those before it. The answer is the `Pull` that `centring` needs.

Near one likely history, the model is about linear and the data about normal. A year's *variables* are its states and
then its draws, in the order in which they are made. All that the data of this year and later ones say of them is then
a matrix of information. It is built backwards from the last year, as in a Kalman smoother:

1. Take what the later years say of next year's states, and carry it back through the slopes of the step.
2. Add what this year's data say.
3. Go back through the draws. The matrix's rows for the last draw are its pull. That draw is then averaged out, which
   leaves what is known of the earlier variables.

The slopes are found by differences in NumPy, for all the years at once, so nothing here is compiled.
"""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.likelihood.columns import scatter_of
from ipm.models.life_cycle.likelihood.marks import chances_of
from ipm.models.life_cycle.model import LifeCycleArrays, LifeCycleSpec
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import joined
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.step import next_values, split, with_lines
from ipm.models.life_cycle.process.years import History
from ipm.models.life_cycle.sampling.centring import Pull, typical_scale
from ipm.parts.histories import multievent

_DIFFERENCE = 1e-6
_LEAST_NOISE = 1e-12
_USUAL_DIRECTIONS = 3
_WORTH_CENTRING = 3  # the data's precision in a direction, over that of the draw itself
_MOST_VARIABLES = 600  # with more in a year, the matrices would cost more than centring could save


class Centred(NamedTuple):
    """A line's pull, and by (year, age) the z at which it gives the history that it was worked out from."""

    pull: Pull
    z: np.ndarray


class _Linearised(NamedTuple):
    """The model near one history. Every array has the years on its first axis.

    variables: by (variable,).
    information: of each year's own data, by (variable, variable).
    step: the slopes of next year's states, by (state, variable).
    centres, scales: each draw's μ and σ, by (age,). centre_slopes: those of μ, by (age, variable).
    """

    variables: np.ndarray
    information: np.ndarray
    step: np.ndarray
    centres: Arrays
    scales: Arrays
    centre_slopes: Arrays


def _variable_sizes(program: Program) -> dict[str, int]:
    states = {name: program.size(name) for name in program.states}
    return states | {line.label: program.size(line.name) for line in program.yearly_draws}


def _places(program: Program) -> dict[str, slice]:
    sizes = _variable_sizes(program)
    ends = np.cumsum(list(sizes.values()), dtype=int)
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


def can_be_centred(program: Program) -> bool:
    return bool(program.yearly_draws) and sum(_variable_sizes(program).values()) <= _MOST_VARIABLES


def no_pulls(program: Program) -> dict[str, Pull]:
    """Return pulls that leave every draw non-centred. They have the usual shapes, so that one compilation serves."""
    pulls = {}
    places = _places(program)
    for line in program.yearly_draws:
        size = program.size(line.name)
        shape = (len(program.years), min(size, _USUAL_DIRECTIONS) if can_be_centred(program) else 0)
        slopes = np.zeros((*shape, places[line.label].stop))
        pulls[line.label] = Pull(np.zeros((*shape, size)), np.zeros(shape), np.zeros(shape), slopes)
    return pulls


def centred_on(spec: LifeCycleSpec, arrays: LifeCycleArrays, history: History) -> dict[str, Centred]:
    """Work out each yearly draw's pull near a history, which must have been run in NumPy."""
    program = spec.program
    near = _linearised(spec, arrays, history)
    places = _places(program)
    rows: dict[str, list[np.ndarray]] = {line.label: [] for line in program.yearly_draws}

    of_next_states = np.zeros((near.step.shape[1],) * 2)
    for year in reversed(range(len(program.years))):
        known = near.information[year] + near.step[year].T @ of_next_states @ near.step[year]
        for line in reversed(program.yearly_draws):
            label = line.label
            place = places[label]
            rows[label].insert(0, known[place])
            known = _averaged_over_last(
                known, near.centre_slopes[label][year, :, : place.start], near.scales[label][year]
            )
        of_next_states = known
    return {label: _centred(near, label, places[label], np.array(rows[label])) for label in rows}


def _averaged_over_last(known: np.ndarray, centre_slopes: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the information on the earlier variables x, once the last, y = slopes x + σ ε, are averaged over ε."""
    size, earlier = centre_slopes.shape
    to_variables = np.block([[np.eye(earlier), np.zeros((earlier, size))], [centre_slopes, np.diag(scale)]])
    joint = to_variables.T @ known @ to_variables
    of_noise = joint[earlier:, earlier:] + np.eye(size)
    shared = joint[earlier:, :earlier]
    return joint[:earlier, :earlier] - shared.T @ np.linalg.solve(of_noise, shared)


def _centred(near: _Linearised, label: str, place: slice, rows: np.ndarray) -> Centred:
    """Turn a draw's (year, age, variable) rows of information into its pull, along the best informed directions."""
    scale = near.scales[label]
    sigma = typical_scale(scale)
    weights = scale / sigma
    precisions, directions = np.linalg.eigh(weights[:, :, None] * rows[:, :, place] * weights[:, None, :])
    precisions = np.maximum(precisions[:, ::-1], 0)
    directions = np.swapaxes(directions[:, :, ::-1], 1, 2)
    if scale.shape[1] == 1:
        directions = np.abs(directions)
    if not (sigma**2 * precisions[:, _USUAL_DIRECTIONS:] > _WORTH_CENTRING).any():
        precisions = precisions[:, :_USUAL_DIRECTIONS]
        directions = directions[:, :_USUAL_DIRECTIONS]

    # The intercept is such that z = 0 gives the history itself, along each of the directions.
    noise = (near.variables[:, place] - near.centres[label]) / scale
    along = np.einsum("tda,ta->td", directions, noise)
    slopes = directions @ (weights[:, :, None] * rows)
    inputs = np.concatenate([near.variables[:, : place.start], near.centres[label]], axis=1)
    intercept = along * (1 + sigma**2 * precisions) / sigma + np.einsum("tdv,tv->td", slopes, inputs)
    z = noise - np.einsum("tda,td->ta", directions, along)
    return Centred(Pull(directions, precisions, intercept, slopes), z)


def _linearised(spec: LifeCycleSpec, arrays: LifeCycleArrays, history: History) -> _Linearised:
    """Compute every year from its own variables, and again with each variable nudged, on a new first axis."""
    program = spec.program
    sizes = _variable_sizes(program)
    drawn = [history.records.yearly[line.label].on_link for line in program.yearly_draws]
    variables = np.asarray(joined(np, [*(history.values[name] for name in program.states), *drawn]))
    years, count = variables.shape
    nudges = _DIFFERENCE * np.maximum(np.abs(variables).mean(axis=0), 1e-3)
    nudged = split(variables + (np.eye(count + 1, count) * nudges)[:, None, :], sizes)

    def in_full(value: Array | float, size: int) -> np.ndarray:
        return np.broadcast_to(value, (count + 1, years, size))

    def slopes_of(value: np.ndarray) -> np.ndarray:
        return np.moveaxis(value[:-1] - value[-1], 0, -1) / nudges

    centres = {}
    scales = {}

    def given_draw(line: Line, arguments: Arguments) -> Array:
        distribution = arguments.continuous()
        centres[line.label] = in_full(distribution.centre, sizes[line.label])
        scales[line.label] = in_full(distribution.scale, sizes[line.label])[-1]
        return distribution.value_at(nudged[line.label])

    scope = history.values | {name: nudged[name] for name in program.states}
    scope = with_lines(program, program.in_loop, scope, given_draw)
    after = next_values(program, program.next, scope, given_draw)
    scope = with_lines(program, program.after_loop, scope)
    step = joined(np, [*after.values(), np.zeros((count + 1, years, 0))])

    information = np.zeros((years, count, count))
    for line in program.observe:
        points = arrays.points[line.label]
        scatter = scatter_of(program, line, points, scope)
        signal, noise = (np.broadcast_to(part, (count + 1, *points.year.shape)) for part in scatter[-2:])
        slopes = slopes_of(signal) / np.sqrt(np.abs(noise[-1]) + _LEAST_NOISE)[..., None]
        slopes[~points.used] = 0
        for year in np.unique(points.year):
            of_year = slopes[points.year == year]
            information[year] += of_year.T @ of_year
    if spec.marks is not None:
        chances = np.stack(
            [np.broadcast_to(chance.T, (count + 1, years)) for chance in chances_of(program, scope)], -1
        )
        slopes = slopes_of(chances)
        if slopes.any():
            of_chances = multievent.information(spec.marks, arrays.marks, list(chances[-1].T))
            information += np.swapaxes(slopes, 1, 2) @ of_chances @ slopes
    return _Linearised(
        variables,
        information,
        slopes_of(np.asarray(step)),
        {label: centre[-1] for label, centre in centres.items()},
        scales,
        {label: slopes_of(centre) for label, centre in centres.items()},
    )
