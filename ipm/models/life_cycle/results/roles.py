"""Which of the posterior's variables are its parameters, and which are its answer.

A declared model need have no priors, if every rate is free in each year, and no abundance, if it has only marks.
"""

import numpy as np
import xarray as xr

from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.expressions import Draw, names_in
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.vocabulary import DISTRIBUTIONS
from ipm.models.life_cycle.data.equations import declared_program
from ipm.models.life_cycle.process.program import ABUNDANCE
from ipm.models.life_cycle.results.stored import defined_names
from ipm.results import Fit

_AGES_CHECKED = 3


def listed(config: LifeCycleConfig, fit: Fit, names: list[str]) -> list[str]:
    """Return the variables of parameters.csv: `names`, which have priors, the constant lines and the free yearly rates.

    A line is left out if it is not finite in every draw, since it would fail the verdict on chains that are sound. So
    is a schedule by age that is the same in every draw, which is an input and would take a row for each age. If none
    of these variables varies, N or the model's draws are listed too, so that the verdict has something to judge.
    """
    program = declared_program(config)
    posterior = fit.posterior
    constants = [name for name in defined_names(program) if "year" not in posterior[name].dims]
    free = [line.name for line in program.year if is_free(line)]
    finite = [name for name in (*constants, *free) if np.isfinite(posterior[name].values).all()]
    rows = [*names, *(name for name in finite if not _is_fixed_by_age(posterior[name]))]
    if any(_varies(posterior[name]) for name in rows):
        return rows
    if ABUNDANCE in posterior and _varies(posterior[ABUNDANCE]):
        return [*rows, ABUNDANCE]
    return list(dict.fromkeys([*rows, *program.carried]))


def is_free(line: Line) -> bool:
    """Say whether a line is a draw with only numbers for arguments, which makes it a parameter of its own each year."""
    return line.is_draw and not line.reads


def headline(config: LifeCycleConfig, fit: Fit) -> dict[str, xr.DataArray]:
    """Return the draws of the main results: the last abundance, or else each parameter that is one number.

    Failing both, the mean of each other parameter stands for them, to decide how long to sample.
    """
    posterior = fit.posterior
    if ABUNDANCE in posterior:
        last = posterior[ABUNDANCE].isel(year=-1)
        return {f"abundance in {last['year'].item()}": last}
    names = [name for name in listed(config, fit, list(config.priors.by_name())) if _varies(posterior[name])]
    single = {name: posterior[name] for name in names if posterior[name].ndim == 2}
    return single or {f"the mean of {name}": _mean_of(posterior[name]) for name in names}


def latent(config: LifeCycleConfig, fit: Fit) -> dict[str, np.ndarray]:
    """Return each state and draw in each year. Of one that is by age, the total and a few of the ages will do."""
    found = {}
    for name in declared_program(config).carried:
        variable = fit.posterior[name]
        series = {name: variable.values}
        if "age" in variable.dims:
            ages = variable["age"].values
            places = np.linspace(0, len(ages) - 1, _AGES_CHECKED).astype(int)
            series = {f"{name} at age {ages[place]}": variable.values[..., place] for place in places}
            series[f"{name} of all ages"] = variable.values.sum(axis=-1)
        for label, draws in series.items():
            if draws.ndim == 2:
                found[label] = draws
            else:
                found |= {
                    f"{label} in {year}": draws[..., i] for i, year in enumerate(variable["year"].values)
                }
    return {label: draws for label, draws in found.items() if np.isfinite(draws).all()}


def tracked(config: LifeCycleConfig, fit: Fit) -> xr.DataArray:
    """Return the series that a retrospective follows: N, or else a parameter of the marked animals' survival."""
    posterior = fit.posterior
    if ABUNDANCE in posterior:
        return posterior[ABUNDANCE]
    program = declared_program(config)
    moves = [line for line in program.chances if line.key[1] == "states" and line.key[3] == "to"]
    needed = program.needed_for(name for line in moves for name in line.reads)
    names = [name for name in listed(config, fit, list(config.priors.by_name())) if _varies(posterior[name])]
    variable = posterior[min(names, key=lambda name: name not in needed)]
    if "age" in variable.dims:
        variable = variable.mean("age")
    if "year" not in variable.dims:
        return variable.expand_dims(year=list(program.years), axis=-1)
    if variable.name not in needed:
        return variable
    # A peel knows nothing of survival from its last year to the next.
    return variable.shift(year=1).rename(f"{variable.name} from the year before")


def probabilities(config: LifeCycleConfig) -> list[str]:
    """Name the priors that end at 1 and are no SD. Such a bound is taken to be the edge of what is possible."""
    spreads: set[str] = set()
    program = declared_program(config)
    for line in program.lines:
        if isinstance(line.formula, Draw):
            arguments = zip(DISTRIBUTIONS[line.formula.family], line.formula.arguments, strict=True)
            spreads.update(
                name for role, part in arguments if role in ("sd", "sdlog") for name in names_in(part)
            )
    priors = config.priors.by_name()
    return [
        name
        for name, prior in priors.items()
        if name not in spreads and 0 <= prior.limits[0] < prior.limits[1] <= 1
    ]


def _varies(variable: xr.DataArray) -> bool:
    return bool((variable.values != variable.values[:1, :1]).any())


def _is_fixed_by_age(variable: xr.DataArray) -> bool:
    return "age" in variable.dims and not _varies(variable)


def _mean_of(variable: xr.DataArray) -> xr.DataArray:
    return variable.mean([dim for dim in variable.dims if dim not in ("chain", "draw")])
