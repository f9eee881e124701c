"""Find the bulk of the posterior, and fit the sampler's coordinates to it.

The middle of a vague prior gives an absurd population, so the search begins from the best of many guesses. It then goes
in rounds. Each climbs to the peak of the density, and fits the coordinates afresh to the history there.

The first round is non-centred, and its peak has SDs that are too large, since there a large SD costs nothing. In the
later rounds the Jacobian of `centring` charges for it, as averaging over the draws would. So the SDs settle near their
posterior modes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from scipy.optimize import minimize

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.compiling import jit_small
from ipm.models.life_cycle.model import LifeCycleArrays, LifeCycleSpec, first_site
from ipm.models.life_cycle.process.step import split
from ipm.models.life_cycle.process.years import inputs_of
from ipm.models.life_cycle.sampling.catchability import Scale, scale_at_peak, scale_parameters
from ipm.models.life_cycle.sampling.density import (
    PARAMETERS,
    Coordinates,
    history_at,
    log_posterior,
    part_sizes,
)
from ipm.models.life_cycle.sampling.estimated_errors import (
    error_parameters,
    weighting_count,
    weightings,
)
from ipm.models.life_cycle.sampling.information import Centred, can_be_centred, centred_on, non_centred
from ipm.models.life_cycle.sampling.linearisation import linearised_start, linearised_years
from ipm.models.life_cycle.sampling.parameters import coordinates_at, prior_widths

_GUESSES = 300
_CLIMBS = 3
_MOST_ROUNDS = 6
_MOST_STEPS = 300
_SETTLED = 0.5  # a round that gains less log density than this is the last
_DIFFERENCE = 1e-5


class Start(NamedTuple):
    """A position in some coordinates, with minus its log density."""

    coordinates: Coordinates
    position: np.ndarray
    potential: float


@jit_small
def _potential(
    spec: LifeCycleSpec, arrays: LifeCycleArrays, coordinates: Coordinates, position: Array
) -> tuple[Array, Array, Arrays]:
    """Return minus the log density of a position, its gradient, and the parameters there."""

    def potential(position: Array) -> tuple[Numeric, Arrays]:
        log_density, priors, _ = log_posterior(spec, arrays, coordinates, position)
        return -log_density, priors

    (value, priors), gradient = jax.value_and_grad(potential, has_aux=True)(position)
    return value, gradient, priors


class _Surface:
    """The potential in one set of coordinates."""

    def __init__(self, spec: LifeCycleSpec, arrays: LifeCycleArrays, coordinates: Coordinates) -> None:
        self.spec = spec
        self.coordinates = coordinates
        self.call = _potential.with_arguments(
            spec, arrays, coordinates, last=np.zeros(sum(part_sizes(spec).values()))
        )

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the potential and its gradient. The potential is infinite wherever either is not finite."""
        value, gradient, _ = self.call(position)
        gradient = np.asarray(gradient)
        if not np.isfinite(gradient.sum() + float(value)):
            return np.inf, np.zeros(len(position))
        return float(value), gradient

    def parameters(self, position: np.ndarray) -> Arrays:
        return jax.device_get(self.call(position)[2])

    def climbed(self, position: np.ndarray, held: Sequence[int] = ()) -> Start:
        """Go downhill from a position by L-BFGS, without moving the coordinates that are `held`.

        Its line search cannot step back from an infinite value, and is misled by an enormous one. So any rise above the
        best potential so far is given to it as a logarithm, with a ceiling.
        """
        is_free = np.ones(len(position))
        is_free[list(held)] = 0
        best = Start(self.coordinates, position, self(position)[0])
        steps = 0
        while steps < _MOST_STEPS and np.isfinite(best.potential):
            found = minimize(
                self._compressed,
                best.position,
                args=(best.potential, is_free),
                jac=True,
                method="L-BFGS-B",
                options={"maxiter": _MOST_STEPS - steps, "ftol": 1e-7, "gtol": 1e-3, "maxcor": 20},
            )
            steps += found.nit + 1
            potential = self(found.x)[0]
            gain = best.potential - potential
            if gain > 0:
                best = Start(self.coordinates, found.x, potential)
            if not gain > _SETTLED:
                break
        return best

    def _compressed(
        self, position: np.ndarray, level: float, is_free: np.ndarray
    ) -> tuple[float, np.ndarray]:
        value, gradient = self(position)
        gradient = gradient * is_free
        if value <= level:
            return value - level, gradient
        excess = min(value - level, 1e30)
        return np.log1p(excess), gradient / (1 + excess)


@np.errstate(all="ignore")
def find_start(spec: LifeCycleSpec, arrays: LifeCycleArrays, rng: np.random.Generator) -> Start | None:
    """Return coordinates that suit the posterior, and its peak in them. Return None if no guess has any density."""
    widths = prior_widths(spec.priors)
    surface = _Surface(spec, arrays, plain_coordinates(spec))
    guesses = _guesses(spec, widths, rng)
    potentials = np.array([surface(guess)[0] for guess in guesses])
    if not np.isfinite(potentials).any():
        return None
    climbs = [_first_round(surface, guess) for guess in guesses[np.argsort(potentials)[:_CLIMBS]]]
    start = min(climbs, key=lambda climb: climb.potential)

    for round_ in range(_MOST_ROUNDS):
        try:
            coordinates, position = _recentred(spec, arrays, surface, start)
        except np.linalg.LinAlgError:  # some slope is not finite, so the last coordinates must do
            break
        surface = _Surface(spec, arrays, coordinates)
        before = surface(position)[0]
        if not np.isfinite(before):
            break
        surface = _rescaled(arrays, surface, position, widths)
        start = surface.climbed(position)
        has_stayed = round_ > 0 and np.linalg.norm(start.position[: len(widths)]) < 1
        if has_stayed or before - start.potential < _SETTLED:
            break
        if round_ >= 2:  # going only half way stops the rounds from swinging between two peaks
            start = start._replace(position=(position + start.position) / 2)
    return start


def _first_round(surface: _Surface, guess: np.ndarray) -> Start:
    """Climb from a guess with no draw centred.

    The draws could then fit the data exactly, and an estimated error would shrink to 0. So errors are first fitted with
    the yearly draws held at their centres, and are then held in their turn.
    """
    errors = error_parameters(surface.spec)
    if errors:
        places = split(np.arange(len(guess)), part_sizes(surface.spec))
        yearly = [int(place) for line in surface.spec.program.yearly_draws for place in places[line.label]]
        guess = surface.climbed(guess, held=yearly).position
    return surface.climbed(guess, held=errors)


def plain_coordinates(spec: LifeCycleSpec) -> Coordinates:
    """Return the coordinates in which every draw is non-centred, and each parameter is scaled by its prior."""
    widths = prior_widths(spec.priors)
    no_pulls = non_centred(spec.program, weighting_count(spec))
    no_slopes = np.zeros(len(error_parameters(spec)))
    zeros = np.zeros(len(scale_parameters(spec)))
    return _coordinates(np.zeros(len(widths)), np.diag(widths), no_pulls, no_slopes, Scale(zeros, zeros))


def _coordinates(
    centre: np.ndarray,
    spread: np.ndarray,
    centred: dict[str, Centred],
    error_slopes: np.ndarray,
    scale: Scale,
) -> Coordinates:
    directions = {site: each.directions for site, each in centred.items()}
    pulls = {site: each.pulls for site, each in centred.items()}
    return Coordinates(centre, spread, directions, pulls, error_slopes, scale)


def _guesses(spec: LifeCycleSpec, widths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return (guess, dimension) positions whose draws are all at their centres.

    The first has each prior's median. The others take each parameter from its median, from its prior, or from near
    the origin of its coordinate, which is where most vague priors are meant to be.
    """
    shape = (_GUESSES, len(widths))
    medians = coordinates_at(spec.priors, np.full(shape, 0.5))
    drawn = coordinates_at(spec.priors, rng.uniform(0.01, 0.99, shape))
    choice = rng.integers(3, size=shape)
    choice[0] = 0
    parameters = np.choose(choice, [medians, drawn, rng.normal(0, 0.01, shape)]) / widths
    return np.pad(parameters, ((0, 0), (0, sum(part_sizes(spec).values()) - len(widths))))


def _recentred(
    spec: LifeCycleSpec, arrays: LifeCycleArrays, surface: _Surface, start: Start
) -> tuple[Coordinates, np.ndarray]:
    """Return coordinates that are centred on `start`, with the pulls of its history, and its position in them."""
    program = spec.program
    old = start.coordinates
    parts = split(start.position, part_sizes(spec))
    count = len(old.centre)
    centre = old.centre + old.spread @ parts[PARAMETERS]
    if not can_be_centred(program):
        return old._replace(centre=centre), np.concatenate([np.zeros(count), start.position[count:]])

    def shifted(place: int, shift: float) -> Arrays:
        position = start.position.copy()
        position[:count] += np.linalg.solve(old.spread, shift * np.eye(count)[place])
        return surface.parameters(position)

    priors = surface.parameters(start.position)
    history = history_at(spec, arrays, old, priors, parts)
    error_slopes, weights = weightings(spec, arrays, history.values, shifted)
    near_start = linearised_start(program, inputs_of(program, priors, arrays.columns), history)
    near = linearised_years(spec, arrays, history)
    centred = centred_on(near_start, near, weights, weighting_count(spec))
    scale = scale_at_peak(spec, arrays, near, history.values, shifted)
    position = [np.zeros(count), *(centred[first_site(line)].z[0] for line in program.first_draws)]
    for line in program.yearly_draws:
        position.append(centred[line.label].z[program.years_drawn(line)].ravel())
    return _coordinates(centre, old.spread, centred, error_slopes, scale), np.concatenate(position)


def _rescaled(
    arrays: LifeCycleArrays, surface: _Surface, position: np.ndarray, widths: np.ndarray
) -> _Surface:
    """Scale the parameters' coordinates by the curvature at a position where they are 0.

    No direction is made wider than the priors are.
    """
    old = surface.coordinates
    count = len(widths)
    if count == 0:
        return surface
    gradient = surface(position)[1]
    nudges = _DIFFERENCE * np.eye(count, len(position))
    curvature = (
        np.array([surface(position + nudge)[1][:count] - gradient[:count] for nudge in nudges]) / _DIFFERENCE
    )
    from_widths = np.linalg.solve(old.spread, np.diag(widths))
    curvature = from_widths.T @ (curvature + curvature.T) @ from_widths / 2

    # The symmetric root keeps each coordinate as near as it can to one parameter.
    precisions, axes = np.linalg.eigh(curvature)
    root = (axes / np.sqrt(np.maximum(np.abs(precisions), 1))) @ axes.T
    return _Surface(surface.spec, arrays, old._replace(spread=widths[:, None] * root))
