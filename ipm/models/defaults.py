"""The functions that a model gets where it supplies none of its own. `ipm.models.protocol` says where each is used."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ipm.config import Config, Prior
from ipm.parts.stock.estimates import Stock, StockSection
from ipm.results import Fit, Forecast

if TYPE_CHECKING:
    import xarray as xr


def rows(config: Config, key: str) -> list[str]:
    """Return the rows of the file under this key of `data` as text, so that two versions of it can be compared."""
    from ipm.data import rows_as_text

    return rows_as_text(config.data.source(key))


def priors(config: Config, fit: Fit, scenario: str | None = None) -> dict[str, Prior]:
    """Return the priors in use, which are those whose parameter is in the posterior, whatever the scenario."""
    return {name: prior for name, prior in config.priors.by_name().items() if name in fit.posterior}


def headline(config: Config, fit: Fit) -> dict[str, xr.DataArray]:
    """Return the draws of the main answer: the last year's abundance.

    A model without abundance gives instead each parameter that has a prior and is one number in each draw.
    """
    if "N" not in fit.posterior:
        parameters = {name: fit.posterior[name] for name in priors(config, fit)}
        return {name: draws for name, draws in parameters.items() if draws.ndim == 2}
    last = fit.posterior["N"].isel(year=-1)
    return {f"abundance in {last['year'].item()}": last}


def stocks(config: Config, fit: Fit) -> list[Stock]:
    """Return one stock, made from the posterior's `N` with no known removals, if the model is of a stock at all."""
    if not isinstance(config.model, StockSection):
        return []
    return [Stock.of(config, fit)]


def forecasts(config: Config, full: Fit, peel: Fit, year: int) -> list[Forecast]:
    """Pair the next observation of each source with its prediction by a peel, which saw the data only up to `year`.

    `full` is the fit to all the data. Only sources with one value a year are used. A prediction is left out if any of
    its draws is not finite.
    """
    found = []
    predictions = peel.groups["posterior_predictive"]
    for source, observed in full.groups["observed_data"].items():
        is_yearly = observed.ndim == 1 and str(observed.dims[0]).endswith("year")
        if source not in predictions or not is_yearly:
            continue
        predicted = predictions[source]
        year_dim = observed.dims[0]
        years = observed[year_dim].values
        is_comparable = np.isfinite(observed.values) & np.isin(years, predicted[year_dim].values)
        later_years = years[is_comparable & (years > year)]
        if later_years.size == 0:
            continue
        next_year = later_years.min()
        at = {year_dim: next_year}
        for label, draws in _by_scenario(f"{source} {next_year}", predicted.sel(at)).items():
            if np.isfinite(draws.values).all():
                found.append(Forecast(label, float(observed.sel(at)), draws.values.ravel()))
    return found


def _by_scenario(label: str, draws: xr.DataArray) -> dict[str, xr.DataArray]:
    """Split draws by their scenario, if they have one, and add each scenario's name to the label."""
    if "scenario" not in draws.dims:
        return {label: draws}
    return {f"{label}, {name}": draws.sel(scenario=name) for name in draws["scenario"].values}
