"""Let each draw's pull follow a parameter that sets how precise the data are, such as the SD of counts.

As such an SD nears 0 the data pin the draws down, and as it grows they let them go. Pulls that stayed the same would
leave a funnel, and the sampler would diverge in it. So the pulls are worked out at several values of the parameter,
and are interpolated between them.

Let r be the data's precision, relative to that at the peak. A pull that is mostly that of the data themselves grows in
proportion to r, so the interpolation is by straight lines in r, with rounded corners. If there are several such
parameters, their effects are added.
"""

from collections.abc import Callable

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.numpy_or_jax import array_library, map_arrays
from ipm.models.life_cycle.config.expressions import Draw, names_in
from ipm.models.life_cycle.config.vocabulary import DISTRIBUTIONS
from ipm.models.life_cycle.model import LifeCycleArrays, LifeCycleSpec
from ipm.models.life_cycle.process.evaluate import Scope
from ipm.models.life_cycle.process.years import completed
from ipm.models.life_cycle.sampling.centring import Pull
from ipm.models.life_cycle.sampling.information import can_be_centred
from ipm.models.life_cycle.sampling.linearisation import noise_of_rows
from ipm.models.life_cycle.sampling.parameters import free_names

_ERROR_ARGUMENTS = ("sd", "sdlog", "precision", "shape", "a", "b")
_NODES = 5.0 ** np.arange(-4, 8)
_SHARPNESS = 4
_DIFFERENCE = 1e-3


def error_parameters(spec: LifeCycleSpec) -> list[int]:
    """Return the places among the free parameters of those that set the scatter of data, and play no other part."""
    read = []
    for line in spec.program.observe:
        draw = line.formula
        assert isinstance(draw, Draw)
        for name, argument in zip(DISTRIBUTIONS[draw.family], draw.arguments, strict=True):
            if name in _ERROR_ARGUMENTS or (draw.family, name) == ("negative_binomial", "size"):
                read += names_in(argument)
    return of_data_alone(spec, read)


def of_data_alone(spec: LifeCycleSpec, read: list[str]) -> list[int]:
    """Return the places of the free parameters on which these names depend, and on which no draw or state does."""
    program = spec.program
    if not can_be_centred(program):
        return []
    process = [*program.in_first_year, *program.yearly_draws, *program.next]
    names = program.needed_for(read) - program.needed_for(name for line in process for name in line.reads)
    return [place for place, name in enumerate(free_names(spec.priors)) if name in names]


def weighting_count(spec: LifeCycleSpec) -> int:
    """Count the weightings of the data: their own, and then one at each node of each parameter."""
    return 1 + len(_NODES) * len(error_parameters(spec))


def weightings(
    spec: LifeCycleSpec, arrays: LifeCycleArrays, values: Scope, shifted: Callable[[int, float], Arrays]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the slope of log r in each parameter's coordinate, and each source's (weighting, row) weights.

    `values` are those of the history at the peak. `shifted` gives the priors' values when one coordinate is moved.
    """
    noise = noise_of_rows(spec.program, arrays, values)

    def weights_at(place: int, shift: float) -> dict[str, np.ndarray]:
        moved = completed(spec.program, shifted(place, shift), arrays.columns, values)
        moved_noise = noise_of_rows(spec.program, arrays, moved)
        return {label: np.nan_to_num(noise[label] / moved_noise[label], nan=1) for label in noise}

    slopes = []
    weights = [{label: np.ones(len(variances)) for label, variances in noise.items()}]
    for place in error_parameters(spec):
        by_row = np.log(np.concatenate(list(weights_at(place, _DIFFERENCE).values()))) / _DIFFERENCE
        steepest = by_row[np.abs(by_row).argmax()]
        slopes.append(np.copysign(max(abs(steepest), 1), steepest))
        weights += [weights_at(place, np.log(node) / slopes[-1]) for node in _NODES]
    return np.array(slopes), map_arrays(lambda *rows: np.stack(rows), *weights)


def node_shares(log_precision: Array) -> Array:
    """Return the (..., node) share of each node's pull at these (...) values of log r. The shares sum to 1.

    The mean of the nodes, so weighted, is r itself. Beyond the last node, the last straight line goes on.
    """
    xp = array_library(log_precision)
    log_r = log_precision[..., None]
    log_capped = -xp.logaddexp(-_SHARPNESS * log_r, -_SHARPNESS * np.log(_NODES[:-1])) / _SHARPNESS
    capped = xp.exp(
        xp.concatenate([log_capped, log_r], axis=-1)
    )  # the lesser of r and each node but the last
    passed = xp.diff(capped, axis=-1) / np.diff(_NODES)  # how much of the way to the next node r has come
    ones = np.ones(log_r.shape)
    return xp.concatenate([ones, passed], axis=-1) - xp.concatenate([passed, 0 * ones], axis=-1)


def interpolated(by_weighting: dict[str, Pull], log_precisions: Array) -> dict[str, Pull]:
    """Return each line's pull, given those under each weighting and the log r of each parameter."""
    count = len(log_precisions)
    if count == 0:
        return map_arrays(lambda part: part[0], by_weighting)
    xp = array_library(log_precisions, by_weighting)
    shares = xp.concatenate([np.array([1.0 - count]), node_shares(log_precisions).ravel()])
    pulls = map_arrays(lambda part: xp.tensordot(shares, part, axes=1), by_weighting)
    return {label: pull._replace(precision=xp.maximum(pull.precision, 0)) for label, pull in pulls.items()}
