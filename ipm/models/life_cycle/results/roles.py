"""Which of the posterior's variables are its parameters, and which are its answer.

A declared model need have no priors, if every rate is free in each year, and no abundance, if it has only marks.
"""

import numpy as np
import xarray as xr

from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.equations import ABUNDANCE, declared_program
from ipm.models.life_cycle.results.stored import defined_names
from ipm.results import Fit


def listed(config: LifeCycleConfig, fit: Fit, names: list[str]) -> list[str]:
    """Return the variables of parameters.csv: `names`, which have priors, the constant lines and the free yearly rates.

    A line is left out if it is not finite in every draw, since it would fail the verdict on chains that are sound. A
    model with none of these that varies lists what it draws instead, so that the verdict has something to judge.
    """
    program = declared_program(config)
    posterior = fit.posterior
    constants = [name for name in defined_names(program) if "year" not in posterior[name].dims]
    free = [line.name for line in program.year if is_free(line)]
    finite = [name for name in (*constants, *free) if np.isfinite(posterior[name].values).all()]
    rows = [*names, *finite]
    if any(_varies(posterior[name]) for name in rows):
        return rows
    if ABUNDANCE in posterior and _varies(posterior[ABUNDANCE]):
        return [*rows, ABUNDANCE]
    return list(dict.fromkeys([*rows, *program.carried]))


def is_free(line: Line) -> bool:
    """Say whether a line is a draw with only numbers for arguments, which makes it a parameter of its own each year."""
    return line.is_draw and not line.reads


def headline(config: LifeCycleConfig, fit: Fit) -> dict[str, xr.DataArray]:
    """Return the draws of the main results: the last abundance, or else each parameter that is one number."""
    posterior = fit.posterior
    if ABUNDANCE in posterior:
        last = posterior[ABUNDANCE].isel(year=-1)
        return {f"abundance in {last['year'].item()}": last}
    names = [name for name in listed(config, fit, list(config.priors.by_name())) if _varies(posterior[name])]
    single = {name: posterior[name] for name in names if posterior[name].ndim == 2}
    return single or {f"the mean of {name}": _mean_of(posterior[name]) for name in names}


def _varies(variable: xr.DataArray) -> bool:
    return bool((variable.values != variable.values[:1, :1]).any())


def _mean_of(variable: xr.DataArray) -> xr.DataArray:
    return variable.mean([dim for dim in variable.dims if dim not in ("chain", "draw")])
