"""Pair a retrospective fit's predictions with the observations it had not seen."""

import numpy as np

from ipm.models.results import Fit, Forecast


def next_observations(full: Fit, peel: Fit, year: int) -> list[Forecast]:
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
