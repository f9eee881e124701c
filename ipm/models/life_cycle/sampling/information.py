"""How much the data say of each draw, given those before it. The answer is the `Pull` that `centring` needs.

Near the peak of the posterior (`linearisation`), all that the data of one year and the later ones say of that year's
variables is a matrix of information. It is built backwards from the last year, as in a Kalman smoother:

1. Take what the later years say of next year's states, and carry it back through the slopes of the step.
2. Add what this year's data say.
3. Go back through the draws. The matrix's rows for the last draw are its pull. That draw is then averaged out, which
   leaves what is known of the earlier variables.

The draws of the start come last, as if in a year before the first.

The pass is made for several *weightings* of the data at once, for `estimated_errors`. Giving the data other weights
than they have moves the peak. To follow that, the matrix has a first row and column more, which hold minus the slope of
the log density. They act as a variable whose value is always 1.
"""

from typing import NamedTuple

import numpy as np

from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.sampling.centring import Pull, typical_scale
from ipm.models.life_cycle.sampling.linearisation import LinearDraw, Linearised, start_places, yearly_places

_USUAL_DIRECTIONS = 3
_WORTH_CENTRING = 3  # the data's precision in a direction, over that of the draw itself
_MOST_VARIABLES = 600  # with more in a year, the matrices would cost more than centring could save


class Centred(NamedTuple):
    """A line's pull under each weighting, and the z at which the first gives the history that it was worked out from.

    directions: by (year, direction, age).
    pulls: each array is by (weighting, year, ...).
    z: by (year, age).
    """

    directions: np.ndarray
    pulls: Pull
    z: np.ndarray


def can_be_centred(program: Program) -> bool:
    places = [*start_places(program).values(), *yearly_places(program).values()]
    return bool(program.yearly_draws) and max(place.stop for place in places) <= _MOST_VARIABLES


def non_centred(program: Program, weightings: int) -> dict[str, Centred]:
    """Return pulls that leave every draw non-centred. They have the usual shapes, so that one compilation serves."""

    def no_pull(place: slice, years: int) -> Centred:
        size = place.stop - place.start
        directions = min(size, _USUAL_DIRECTIONS) if can_be_centred(program) else 0
        zeros = np.zeros((weightings, years, directions))
        pulls = Pull(zeros, zeros, np.zeros((*zeros.shape, place.stop)))
        return Centred(np.zeros((years, directions, size)), pulls, np.zeros((years, size)))

    places = yearly_places(program)
    of_start = {site: no_pull(place, 1) for site, place in start_places(program).items()}
    return of_start | {
        line.label: no_pull(places[line.label], len(program.years)) for line in program.yearly_draws
    }


def centred_on(
    start: Linearised, years: Linearised, weights: dict[str, np.ndarray], weightings: int
) -> dict[str, Centred]:
    """Work out each draw's pull, by its site. `weights` are by (weighting, row) for each source. The first are 1."""
    found = {}
    known = np.zeros((weightings, *[1 + years.step.shape[1]] * 2))
    for near in (years, start):
        rows: dict[str, list[np.ndarray]] = {site: [] for site in near.draws}
        for year in reversed(range(len(near.variables))):
            step = _with_constant(near.step[year])
            known = step.T @ known @ step
            _add_data(known, near, weights, year)
            for site, draw in reversed(near.draws.items()):
                rows[site].insert(0, known[:, 1 + draw.place.start :].copy())
                known = _averaged_over_last(
                    known, draw.centre_slopes[year, :, : draw.place.start], draw.scale[year]
                )
        for site, draw in near.draws.items():
            found[site] = _centred(draw, near.variables, np.stack(rows[site], axis=1))
    return found


def _with_constant(slopes: np.ndarray) -> np.ndarray:
    """Give a linear map a first row and column that pass on the constant variable."""
    padded = np.pad(slopes, (1, 0))
    padded[0, 0] = 1
    return padded


def _add_data(known: np.ndarray, near: Linearised, weights: dict[str, np.ndarray], year: int) -> None:
    """Add one year's data to the (weighting, variable, variable) information."""
    known[:, 1:, 1:] += near.marks[year]
    for label, source in near.sources.items():
        is_now = source.year == year
        weight = weights[label][:, is_now]
        slopes = source.slopes[is_now]
        known[:, 1:, 1:] += (slopes.T * weight[:, None, :]) @ slopes
        # At the peak all the scores cancel, so only their change counts.
        score = (weight - 1) @ source.score[is_now]
        known[:, 0, 1:] -= score
        known[:, 1:, 0] -= score


def _averaged_over_last(known: np.ndarray, centre_slopes: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the information on the earlier variables x, once the last, y = slopes x + σ ε, are averaged over ε."""
    size = len(scale)
    earlier = known.shape[-1] - size
    to_variables = np.eye(earlier + size)
    to_variables[earlier:, 1:earlier] = centre_slopes
    to_variables[earlier:, earlier:] *= scale
    joint = to_variables.T @ known @ to_variables
    of_noise = joint[:, earlier:, earlier:] + np.eye(size)
    shared = joint[:, earlier:, :earlier]
    return joint[:, :earlier, :earlier] - np.swapaxes(shared, 1, 2) @ np.linalg.solve(of_noise, shared)


def _centred(draw: LinearDraw, variables: np.ndarray, rows: np.ndarray) -> Centred:
    """Turn a draw's (weighting, year, age, 1 + variable) rows of information into its pulls."""
    place, centre, scale, _ = draw
    sigma = np.asarray(typical_scale(scale))
    relative = scale / sigma
    own = relative[:, :, None] * rows[..., 1 + place.start :] * relative[:, None, :]
    directions = _best_informed(own[0], sigma)
    precision = np.maximum((directions @ own * directions).sum(axis=-1), 0)
    projected = directions @ (relative[:, :, None] * rows)
    slopes = projected[..., 1:]

    # The intercept is such that z = 0 gives the peak, along each of the directions.
    noise = (variables[:, place] - centre) / scale
    along = np.einsum("tda,ta->td", directions, noise)
    inputs = np.concatenate([variables[:, : place.start], centre], axis=1)
    slope_at_peak = along * (1 + sigma**2 * precision) / sigma - projected[..., 0]
    intercept = slope_at_peak + np.einsum("wtdv,tv->wtd", slopes, inputs)
    z = noise - np.einsum("tda,td->ta", directions, along)
    return Centred(directions, Pull(precision, intercept, slopes), z)


def _best_informed(information: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Return (year, direction, age) eigenvectors: the leading few, or all if the data pin down more than a few."""
    if information.shape[-1] == 1:
        return np.ones(information.shape)
    precisions, vectors = np.linalg.eigh(information)
    directions = np.swapaxes(vectors, 1, 2)[:, ::-1]
    others = precisions[:, :-_USUAL_DIRECTIONS]
    if (sigma**2 * others > _WORTH_CENTRING).any():
        return directions
    return directions[:, :_USUAL_DIRECTIONS]
