"""Let each draw's pull follow a parameter that sets the scale of the data, such as the share that an index counts.

If that share is halved, the same index calls for twice the animals in every year. Pulls that went on drawing the counts
towards their old values would bend the posterior into a long, narrow curve. So the pulls are applied to numbers of
animals in units of a *scale*, which is 1 at the peak, and which moves with such parameters as the data would have it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.numpy_or_jax import array_library
from ipm.models.life_cycle.config.expressions import Draw, names_in
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.likelihood.columns import scatter_of
from ipm.models.life_cycle.model import LifeCycleArrays, LifeCycleSpec, first_site
from ipm.models.life_cycle.process.animals import measuring_abundance, powers_of
from ipm.models.life_cycle.process.evaluate import Scope
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.years import completed
from ipm.models.life_cycle.sampling.centring import Pull
from ipm.models.life_cycle.sampling.estimated_errors import of_data_alone
from ipm.models.life_cycle.sampling.linearisation import (
    Linearised,
    noise_of_rows,
    start_places,
    yearly_places,
)
from ipm.models.life_cycle.sampling.parameters import free_names

_DIFFERENCE = 1e-4


class Scale(NamedTuple):
    """The log of the scale is `slopes` · (levels − `at_peak`), with one level for each of `scale_parameters`."""

    slopes: np.ndarray
    at_peak: np.ndarray


def scale_parameters(spec: LifeCycleSpec) -> list[int]:
    """Return the places among the free parameters of those that link abundance to data, and play no other part."""
    read = []
    for line in measuring_abundance(spec.program):
        assert isinstance(line.formula, Draw)
        expected = line.formula.arguments[: 2 if line.formula.family == "binomial" else 1]
        read += [name for argument in expected for name in names_in(argument)]
    return of_data_alone(spec, read)


def _levels(spec: LifeCycleSpec, priors: Arrays) -> Array:
    """Return the log of each such parameter, or the parameter itself if it may be negative, as a log would be."""
    xp = array_library(priors)
    names = [free_names(spec.priors)[place] for place in scale_parameters(spec)]
    is_positive = {name: prior.limits[0] >= 0 for name, prior in spec.priors if name in names}
    return xp.array([xp.log(priors[name]) if is_positive[name] else priors[name] for name in names], float)


def _is_animals(program: Program, of_start: bool) -> np.ndarray:
    """Mark those of the start's variables, or of a year's, that are numbers of animals as they stand, with no link."""
    powers = powers_of(program)

    def counts(line: Line) -> bool:
        assert isinstance(line.formula, Draw)
        return line.formula.family in ("count", "normal") and powers.get(line.name) == 1

    if of_start:
        places = start_places(program)
        marked = [first_site(line) for line in program.first_draws if counts(line)]
    else:
        places = yearly_places(program)
        marked = [name for name in program.states if powers.get(name) == 1]
        marked += [line.label for line in program.yearly_draws if counts(line)]
    sizes = [place.stop - place.start for place in places.values()]
    return np.repeat([name in marked for name in places], sizes).astype(bool)


def scale_at_peak(
    spec: LifeCycleSpec,
    arrays: LifeCycleArrays,
    near: Linearised,
    values: Scope,
    shifted: Callable[[int, float], Arrays],
) -> Scale:
    """Find, by least squares, the change of scale that best undoes a change in each parameter.

    `values` are those of the history at the peak. `shifted` gives the priors' values when one coordinate is moved.
    """
    program = spec.program
    places = scale_parameters(spec)
    if not places:
        return Scale(np.zeros(0), np.zeros(0))
    noise = noise_of_rows(program, arrays, values)

    def expected_in_sds(priors: Arrays) -> np.ndarray:
        moved = completed(program, priors, arrays.columns, values)
        rows = []
        for line in program.observe:
            points = arrays.points[line.label]
            signal = np.broadcast_to(scatter_of(program, line, points, moved).signal, points.year.shape)
            rows.append(signal[points.used].ravel() / np.sqrt(noise[line.label]))
        return np.concatenate(rows)

    animals = near.variables * _is_animals(program, of_start=False)
    by_scale = np.concatenate(
        [(each.slopes * animals[each.year]).sum(axis=1) for each in near.sources.values()]
    )
    at_peak = shifted(places[0], 0)
    levels = np.asarray(_levels(spec, at_peak))
    expected = expected_in_sds(at_peak)
    slopes = []
    for index, place in enumerate(places):
        moved = shifted(place, _DIFFERENCE)
        step = _levels(spec, moved)[index] - levels[index]
        by_parameter = (expected_in_sds(moved) - expected) / step
        slopes.append(-(by_scale @ by_parameter) / (by_scale @ by_scale))
    return Scale(np.nan_to_num(np.array(slopes)), levels)


def in_scale(spec: LifeCycleSpec, scale: Scale, priors: Arrays, pulls: dict[str, Pull]) -> dict[str, Pull]:
    """Return the pulls that act on numbers of animals as these do on those numbers divided by the scale."""
    if len(scale.slopes) == 0:
        return pulls
    program = spec.program
    xp = array_library(priors)
    per_animal = xp.exp(-(scale.slopes * (_levels(spec, priors) - scale.at_peak)).sum())
    scaled = {}
    for of_start, places in ((True, start_places(program)), (False, yearly_places(program))):
        is_animals = _is_animals(program, of_start)
        for site, place in places.items():
            if site in pulls:
                of_inputs = xp.where(is_animals[: place.stop], per_animal, 1)
                own = of_inputs[-1]
                precision, intercept, slopes = pulls[site]
                scaled[site] = Pull(precision * own**2, intercept * own, slopes * own * of_inputs)
    return scaled
