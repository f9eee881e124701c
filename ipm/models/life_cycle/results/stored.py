"""A model's values as the variables of posterior.nc, and back again.

A report and a projection have only the config and posterior.nc. So the file keeps, in `constant_data`, every column
that the lines read, and with those the program can be built again.
"""

import numpy as np
import xarray as xr

from ipm.arrays import Array, Arrays
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.data.axes import with_axes
from ipm.models.life_cycle.data.equations import declared_program
from ipm.models.life_cycle.data.observed import whole_columns
from ipm.models.life_cycle.process.evaluate import Scope
from ipm.models.life_cycle.process.program import ABUNDANCE, Program
from ipm.models.life_cycle.process.years import inputs_of
from ipm.results import Fit, dataset


def defined_names(program: Program) -> list[str]:
    """List the names that the lines define: the helpers, and then those of `next` and of `year`."""
    return [*program.helpers, *program.states, *(line.name for line in program.year)]


def labelled(program: Program, values: Scope, names: list[str], leading: tuple[int, ...]) -> xr.Dataset:
    """Label the (..., year, age) values of these names. Each keeps only the axes along which it varies.

    `leading` is (chain, draw), or is empty for values that are not draws.
    """
    arrays = {}
    dims = {}
    for name in names:
        sizes = {"year": len(program.years)} if name in program.by_year or name == ABUNDANCE else {}
        sizes |= {"age": len(program.ages)} if name in program.by_age else {}
        full = np.broadcast_to(values[name], (*leading, sizes.get("year", 1), sizes.get("age", 1)))
        arrays[name] = full.reshape((*leading, *sizes.values()))
        dims[name] = list(sizes)
    return dataset(arrays, dims, {"year": program.years, "age": program.ages}, sampled=bool(leading))


def program_of(config: LifeCycleConfig, fit: Fit) -> Program:
    """Return the program of a finished fit, as the user wrote it."""
    program = declared_program(config)
    dims = {name: fit.groups["constant_data"][name].dims for name in whole_columns(program)}
    by_year = [name for name in dims if "year" in dims[name]]
    by_age = [name for name in dims if "age" in dims[name]]
    return with_axes(program, by_year, by_age)


def values_of(config: LifeCycleConfig, program: Program, fit: Fit) -> Arrays:
    """Return the scope of a finished fit. Priors and lines are (sample, year, age), and columns are (year, age)."""
    priors = {name: fit.flat(name) for name in config.priors.by_name()}
    columns = {name: _in_full(fit.groups["constant_data"][name]) for name in whole_columns(program)}
    values = inputs_of(program, priors, columns)
    for name in defined_names(program):
        by_chain = _in_full(fit.posterior[name])
        values[name] = by_chain.reshape(-1, *by_chain.shape[2:])
    return values


def _in_full(variable: xr.DataArray) -> Array:
    """Return a variable's values with the last two axes (year, age), of length 1 where it lacks them."""
    leading = [size for dim, size in variable.sizes.items() if dim not in ("year", "age")]
    return variable.values.reshape(*leading, variable.sizes.get("year", 1), variable.sizes.get("age", 1))
