"""What a model gets for the parts of the protocol that it leaves out."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ipm.config import Config, Prior
from ipm.parts.stock.estimates import Stock, StockSection
from ipm.results import Fit, Forecast

if TYPE_CHECKING:
    import xarray as xr


def rows(config: Config, key: str) -> list[str]:
    from ipm.data import rows_as_text

    return rows_as_text(config.data.source(key))


def priors(config: Config, fit: Fit, scenario: str | None = None) -> dict[str, Prior]:
    return {name: prior for name, prior in config.priors.by_name().items() if name in fit.posterior}


def headline(config: Config, fit: Fit) -> dict[str, xr.DataArray]:
    """Abundance in the last year or, without it, the single-valued parameters."""
    if "N" not in fit.posterior:
        return {name: fit.posterior[name] for name in priors(config, fit) if fit.posterior[name].ndim == 2}
    last = fit.posterior["N"].isel(year=-1)
    return {f"abundance in {last['year'].item()}": last}


def stocks(config: Config, fit: Fit) -> list[Stock]:
    """The posterior's `N`, with no known removals."""
    return [Stock.of(config, fit)] if isinstance(config.model, StockSection) else []


def forecasts(config: Config, full: Fit, peel: Fit, year: int) -> list[Forecast]:
    """For each source with one value a year, its first observation after `year`."""
    forecasts = []
    predictions = peel.groups["posterior_predictive"]
    for source, observed in full.groups["observed_data"].items():
        if source not in predictions or observed.ndim != 1 or not str(observed.dims[0]).endswith("year"):
            continue
        dim, predicted = observed.dims[0], predictions[source]
        years = observed[dim].values
        later = years[(years > year) & np.isfinite(observed.values) & np.isin(years, predicted[dim].values)]
        if later.size == 0:
            continue
        at = {dim: later.min()}
        draws = predicted.sel(at)
        by_label = {f"{source} {later.min()}": draws}
        if "scenario" in draws.dims:
            names = draws["scenario"].values
            by_label = {f"{source} {later.min()}, {name}": draws.sel(scenario=name) for name in names}
        forecasts += [
            Forecast(label, float(observed.sel(at)), values.values.ravel())
            for label, values in by_label.items()
            if np.isfinite(values.values).all()
        ]
    return forecasts
