"""The tables that every fit gets, whatever its model."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from ipm.config import Config
from ipm.inference.mixing import mixing
from ipm.inference.sensitivity import prior_sensitivity
from ipm.models.configs import model_of
from ipm.results import Fit
from ipm.results.summaries import SUMMARY_COLUMNS, summarise, summary_table
from ipm.runs.run import Run

MIXING_COLUMNS = ["ess_bulk", "ess_tail", "r_hat"]


def by_scenario(group: xr.Dataset) -> Iterator[tuple[dict[str, str], xr.Dataset]]:
    """Each scenario's part, with the column that labels it. Without scenarios, the whole and no column."""
    if "scenario" not in group.dims:
        yield {}, group
        return
    for name in group["scenario"].values:
        yield {"scenario": str(name)}, group.sel(scenario=name, drop=True)


def elements(variable: xr.DataArray) -> Iterator[tuple[str, np.ndarray]]:
    """Each element of a variable, named as in `N[2014]`, with its values over any chains and draws."""
    dims = [dim for dim in variable.dims if dim not in ("chain", "draw")]
    values = variable.transpose(*dims, ...).values
    labels = [variable[dim].values for dim in dims]
    for index in np.ndindex(values.shape[: len(dims)]):
        place = ", ".join(str(names[i]) for names, i in zip(labels, index, strict=True))
        if np.isfinite(values[index]).any():
            yield f"{variable.name}[{place}]" if dims else str(variable.name), values[index]


def place_of(variable: xr.DataArray, point: int) -> str:
    """The labels of an element, such as its year, from its position among all the elements."""
    dims = [dim for dim in variable.dims if dim not in ("chain", "draw")]
    index = np.unravel_index(point, [variable.sizes[dim] for dim in dims]) if dims else ()
    return ", ".join(str(variable[dim].values[i]) for dim, i in zip(dims, index, strict=True))


def quantities(run: Run) -> dict[str, np.ndarray]:
    """(chain, draw) values of abundance in each year and of each parameter."""
    names = ["N"] * ("N" in run.posterior) + model_of(run.config).parameters.names(run.config, run.fit)
    return {
        label + (f" in {column['scenario']}" if column else ""): draws
        for column, part in by_scenario(run.posterior)
        for name in names
        for label, draws in elements(part[name])
    }


def parameter_table(posterior: xr.Dataset, names: Iterable[str]) -> pd.DataFrame:
    """Summary and mixing of every element of the named variables."""
    rows = []
    names = list(names)
    for column, part in by_scenario(posterior):
        if labelled := dict(element for name in names for element in elements(part[name])):
            draws = np.array(list(labelled.values()))
            figures = summarise(draws.reshape(len(draws), -1).T) | mixing(draws)._asdict()
            rows += pd.DataFrame(column | {"parameter": list(labelled)} | figures).to_dict("records")
    leading = ["scenario"] if "scenario" in posterior.dims else []
    return pd.DataFrame(rows, columns=[*leading, "parameter", *SUMMARY_COLUMNS, *MIXING_COLUMNS])


def abundance_table(posterior: xr.Dataset) -> pd.DataFrame:
    return summary_table(posterior["N"].transpose("chain", "draw", ..., "year")).dropna(ignore_index=True)


def sensitivity_table(config: Config, fit: Fit) -> pd.DataFrame:
    """Prior sensitivity of the single-valued parameters and of final abundance."""
    model = model_of(config)
    tables = []
    for column, part in by_scenario(fit.posterior):
        single = Fit({"posterior": part})
        draws = {str(name): single.flat(str(name)) for name in part}
        names = [name for name in model.parameters.names(config, fit) if draws[name].ndim == 1]
        quantities = {name: draws[name] for name in names if np.isfinite(draws[name]).all()}
        if "N" in draws:
            quantities[f"N[{part['year'].values[-1]}]"] = draws["N"][:, -1]
        table = prior_sensitivity(
            model.parameters.priors(config, fit, column.get("scenario")), draws, quantities
        )
        tables.append(table.assign(**column)[[*column, *table.columns]])
    return pd.concat(tables, ignore_index=True)
