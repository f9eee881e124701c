"""Each observed column, and each file of marked animals, as a source of data in posterior.nc.

A column's source is called TABLE.COLUMN, and that of marked animals has the name of their file. Its points are the
column's rows, in order of year and age, and a year may have several. Under a multinomial, a point is a whole year.
"""

import re
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from ipm.arrays import Arrays
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.expressions import Draw, Number
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.records import LifeCycleObservations
from ipm.models.life_cycle.likelihood.columns import scatter_of
from ipm.models.life_cycle.likelihood.points import Points
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.results.batches import by_draw, evenly
from ipm.models.life_cycle.results.roles import is_free
from ipm.parts.observations.stored import FittedSource, observation_groups

_MOST_REPLICATES = 4000
_AXES = ("year", "age", "row", "class", "sample", "animal", "cohort", "repeats")
"""What may follow a source's name, after an underscore, in the name of one of its axes or coordinates."""


def source_names(config: LifeCycleConfig, program: Program) -> dict[str, str]:
    """Return the name of each source in posterior.nc, by the label of its line or else the name of its file.

    A sign that the file cannot hold becomes an underscore. A name that would be that of another source, or of another's
    axis, gains an underscore at its end.
    """
    wanted = {key: key for key in config.data.histories}
    for line in program.observe:
        wanted[line.label] = f"{line.key[1]}.{re.sub(r'[^0-9A-Za-z_.]', '_', line.name)}"
    names = {}
    taken: set[str] = set()
    for key in sorted(wanted, key=lambda key: len(wanted[key])):
        name = wanted[key]
        while not taken.isdisjoint(_with_axes(name)):
            name += "_"
        names[key] = name
        taken |= _with_axes(name)
    return {key: names[key] for key in wanted}


def _with_axes(name: str) -> set[str]:
    return {name, *(f"{name}_{axis}" for axis in _AXES)}


class Predicted(NamedTuple):
    """The replicates and the log-likelihoods of one observed column, with the axes of the draws first."""

    replicates: np.ndarray
    log_likelihood: np.ndarray

    @classmethod
    def empty(cls, points: Points, samples: int) -> Self:
        replicates = np.empty((samples, *points.observed.shape), np.float32)
        return cls(replicates, np.empty((samples, len(points.used)), np.float32))


def predicted(
    data: LifeCycleObservations, line: Line, size: int, values: Arrays, rng: np.random.Generator
) -> Predicted:
    """Return what a batch of draws predicts for one line of the fitted program's `observe`."""
    points = data.points[line.label]
    # Every draw needs replicates of its own, even of a distribution that is the same in all of them.
    scope = values | {name: by_draw(values[name], size) for name in line.reads if name in values}
    own = {name: np.broadcast_to(column, (size, *column.shape)) for name, column in points.own.items()}
    scatter = scatter_of(data.fitted_program, line, points._replace(own=own), scope)
    return Predicted(np.asarray(scatter.draw(rng)), np.asarray(scatter.log_density(points.observed)))


def source_groups(
    config: LifeCycleConfig,
    data: LifeCycleObservations,
    columns: dict[str, Predicted],
    marks: dict[str, FittedSource],
) -> dict[str, xr.Dataset]:
    """Return the three groups of the sources. The arrays of `columns` are (chain, draw, ...)."""
    program = data.program
    names = source_names(config, program)
    sources = {}
    ages = {}
    for line in program.observe:
        name = names[line.label]
        points = data.points[line.label]
        make = _composition if points.observed.ndim == 2 else _rows
        sources[name] = make(name, line, data, *columns[line.label])
        if make is _rows and data.tables[line.key[1]].keys == ["year", "age"]:
            ages[f"{name}_age"] = (f"{name}_year", _ages_of(program, points.age))
    for key, source in marks.items():
        sources[names[key]] = _renamed(source, key, names[key])
    groups = observation_groups(sources)
    groups["observed_data"] = groups["observed_data"].assign_coords(ages)
    return groups


def _ages_of(program: Program, places: np.ndarray) -> np.ndarray:
    return places + program.ages.start


def _rows(
    name: str, line: Line, data: LifeCycleObservations, replicates: np.ndarray, log_likelihood: np.ndarray
) -> FittedSource:
    """Return a source whose points are rows. They are labelled by year, or else by age, or else by row number."""
    program = data.program
    points = data.points[line.label]
    keys = data.tables[line.key[1]].keys
    if "year" in keys:
        axes = {f"{name}_year": points.year + program.years.start}
    elif "age" in keys and program.ages:
        axes = {f"{name}_age": _ages_of(program, points.age)}
    else:
        axes = {f"{name}_row": points.row}
    return FittedSource(
        axes=axes,
        observed=points.observed,
        replicates=replicates,
        log_likelihood=log_likelihood,
        units=line.name,
        used=points.used,
        scored=_could_differ(log_likelihood),
        attributes={"checked": 0} if _has_own_rates(program, line, points) else {},
    )


def _has_own_rates(program: Program, line: Line, points: Points) -> bool:
    """Say whether each point has a free rate of its own with a flat prior. Left out, it could not be predicted."""
    needed = program.needed_for(line.reads)
    has_flat_rate = any(other.name in needed and _is_flat(other) for other in program.year)
    return has_flat_rate and len(set(points.year)) == len(points.year)


def _is_flat(line: Line) -> bool:
    draw = line.formula
    if not isinstance(draw, Draw) or not is_free(line):
        return False
    is_small = [isinstance(argument, Number) and argument.value <= 1 for argument in draw.arguments]
    return draw.family == "uniform" or (draw.family == "beta" and all(is_small))


def _composition(
    name: str, line: Line, data: LifeCycleObservations, replicates: np.ndarray, log_likelihood: np.ndarray
) -> FittedSource:
    """Return a source whose points are years, with a class for each age, or else for each of a year's rows."""
    program = data.program
    points = data.points[line.label]
    keys = data.tables[line.key[1]].keys
    point, slot = np.nonzero(points.row > 0)
    ages = points.age[point, slot]
    axes = {f"{name}_sample": np.ones(1, int)}
    if "year" in keys:
        axes = {f"{name}_year": points.year[:, 0] + program.years.start}
    if "age" in keys and len(set(zip(point, ages, strict=True))) == len(point):
        labels, place = np.unique(_ages_of(program, ages), return_inverse=True)
        axes[f"{name}_age"] = labels
    else:
        place = slot
        axes[f"{name}_class"] = np.arange(slot.max() + 1) + 1

    def on_grid(by_slot: np.ndarray) -> np.ndarray:
        grid = np.full((*by_slot.shape[:-1], place.max() + 1), np.nan, by_slot.dtype)
        grid[..., point, place] = by_slot[..., point, slot]
        return grid

    return FittedSource(
        axes=axes,
        observed=on_grid(points.observed.astype(float)),
        replicates=on_grid(replicates),
        log_likelihood=log_likelihood,
        units=line.name,
        used=points.used,
        scored=points.observed.sum(axis=1) > 0,
    )


def _could_differ(log_likelihood: np.ndarray) -> np.ndarray:
    """Say which points are not certain in every draw, as the survivors among no animals are."""
    is_certain = (log_likelihood.min(axis=(0, 1)) > -1e-9) & (log_likelihood.max(axis=(0, 1)) < 1e-9)
    return ~is_certain


def _renamed(source: FittedSource, key: str, name: str) -> FittedSource:
    """Return a source of marked animals with its axes named after `name`, in place of the key of its file."""
    axes = {name + axis.removeprefix(key): labels for axis, labels in source.axes.items()}
    own = source.own_points
    if own is not None:
        own = own._replace(axis=name + own.axis.removeprefix(key))
    return replace(source, axes=axes, own_points=own)


def labels_of(observed: xr.DataArray, axis: str) -> np.ndarray | None:
    """Return the "year" or the "age" of each of a stored source's values, flattened; or None if it has none."""
    labels = observed.coords.get(f"{observed.name}_{axis}")
    if labels is None:
        return None
    return labels.variable.set_dims(dict(observed.sizes)).values.ravel()


def totals_by(
    observed: xr.DataArray, replicates: xr.DataArray, axis: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Add up a stored source within each "year" or "age". Return those, the totals, and (sample, total) replicates."""
    labels = labels_of(observed, axis)
    assert labels is not None
    values = observed.values.ravel()
    is_used = np.isfinite(values)
    distinct = np.unique(labels[is_used])
    is_within = (labels[is_used, None] == distinct).astype(float)
    return distinct, values[is_used] @ is_within, replicates_at(replicates, is_used) @ is_within


def replicates_at(replicates: xr.DataArray, is_used: np.ndarray) -> np.ndarray:
    """Return some draws of a stored source's replicates as (sample, value), where a flat mask is true."""
    flat = replicates.values.reshape(-1, len(is_used))
    return flat[evenly(len(flat), _MOST_REPLICATES)][:, is_used].astype(float)
