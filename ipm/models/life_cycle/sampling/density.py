"""The posterior of `model.py` in the sampler's coordinates.

A *position* is one vector. It begins with the parameters, shifted and scaled so that they are about standard normal.
The z of each draw follow (see `centring`): first those of the start, and then each yearly line's, by year and age.
"""

from operator import itemgetter
from typing import NamedTuple

import numpy as np
import numpyro

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.numpy_or_jax import map_arrays
from ipm.models.life_cycle.model import (
    LifeCycleArrays,
    LifeCycleSpec,
    first_site,
    in_all_years,
    log_likelihood,
    total_over_draws,
)
from ipm.models.life_cycle.process.step import split
from ipm.models.life_cycle.process.years import History, Noise, run_years
from ipm.models.life_cycle.sampling.catchability import Scale, in_scale
from ipm.models.life_cycle.sampling.centring import CentredDraws, Coordinate, Pull
from ipm.models.life_cycle.sampling.estimated_errors import error_parameters, interpolated
from ipm.models.life_cycle.sampling.parameters import free_names, parameters_at
from ipm.priors.sites import free_site

POSITION = "the position"
PARAMETERS = "parameters"


class Coordinates(NamedTuple):
    """Coordinates say how a position is read.

    centre, spread: the parameters' unbounded coordinates are `centre` + `spread` @ the position's first part.
    directions, pulls: those of each draw, by its site in `model.py`. There is a pull for each of `weightings`.
    error_slopes: for each of `error_parameters`, the slope of log r in its distance from `centre`.
    scale: how the units of the pulls follow the parameters of `catchability`.
    """

    centre: np.ndarray
    spread: np.ndarray
    directions: dict[str, np.ndarray]
    pulls: dict[str, Pull]
    error_slopes: np.ndarray
    scale: Scale


def part_sizes(spec: LifeCycleSpec) -> dict[str, int]:
    """Return the length of each part of a position, in order."""
    program = spec.program
    sizes = {PARAMETERS: len(free_names(spec.priors))}
    for line in program.first_draws:
        sizes[first_site(line)] = program.size(line.name)
    for line in program.yearly_draws:
        sizes[line.label] = len(program.years_drawn(line)) * program.size(line.name)
    return sizes


def history_at(
    spec: LifeCycleSpec, arrays: LifeCycleArrays, coordinates: Coordinates, priors: Arrays, parts: Arrays
) -> History:
    """Run the years with the draws that the parts of a position stand for. `priors` are its parameters."""
    program = spec.program
    error_rows = coordinates.spread[np.array(error_parameters(spec), int)]
    log_precisions = coordinates.error_slopes * (error_rows * parts[PARAMETERS]).sum(axis=-1)
    pulls = interpolated(coordinates.pulls, log_precisions)
    pulls = in_scale(spec, coordinates.scale, priors, pulls)

    first = {}
    for line in program.first_draws:
        site = first_site(line)
        directions, pull = map_arrays(itemgetter(0), (coordinates.directions[site], pulls[site]))
        first[line.label] = Coordinate(parts[site], directions, pull)
    yearly = {}
    for line in program.yearly_draws:
        z = in_all_years(program, line, parts[line.label].reshape(-1, program.size(line.name)))
        yearly[line.label] = Coordinate(z, coordinates.directions[line.label], pulls[line.label])
    return run_years(program, priors, arrays.columns, CentredDraws, Noise(first, yearly))


def log_posterior(
    spec: LifeCycleSpec, arrays: LifeCycleArrays, coordinates: Coordinates, position: Array
) -> tuple[Numeric, Arrays, History]:
    """Return the log density of a position up to a constant, with the parameters and the history that it stands for."""
    parts = split(position, part_sizes(spec))
    unbounded = coordinates.centre + (coordinates.spread * parts[PARAMETERS]).sum(axis=-1)
    priors, log_density = parameters_at(spec.priors, unbounded)
    history = history_at(spec, arrays, coordinates, priors, parts)
    terms = Noise(*({label: drawn.log_density for label, drawn in part.items()} for part in history.records))
    log_density += total_over_draws(spec.program, terms)
    log_density += log_likelihood(spec, arrays, history.values)
    return log_density, priors, history


def sampled_model(spec: LifeCycleSpec, inputs: tuple[LifeCycleArrays, Coordinates]) -> None:
    """State the density for NUTS. It returns each parameter, and each name that the loop over years gives."""
    program = spec.program
    position = free_site(POSITION, (sum(part_sizes(spec).values()),))
    log_density, priors, history = log_posterior(spec, *inputs, position)
    numpyro.factor("the posterior", log_density)
    for name, value in priors.items():
        numpyro.deterministic(name, value)
    for name in program.carried:
        numpyro.deterministic(name, history.values[name])
