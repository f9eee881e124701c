"""The charts that every fit and projection gets, whatever its model."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ipm.config import Config, ProjectionSettings
from ipm.models.charts import Band, Chart, Histogram, Layer, Line, Panel, Points
from ipm.models.configs import model_of
from ipm.models.results import Fit, Projection
from ipm.models.shared.summaries import summarise
from ipm.projection.risk import recovery_target
from ipm.report.predictive import predictions
from ipm.report.tables import by_scenario, elements

_MOST_PANELS = 24
_MOST_TRACES = 12


def fit_charts(config: Config, fit: Fit) -> list[Chart]:
    """The model's own, then the common ones. Of several scenarios, these show the first."""
    model = model_of(config)
    column, posterior = next(by_scenario(fit.posterior))
    which = f" Scenario {column['scenario']}." if column else ""
    common = [
        Chart(
            "predictive_checks",
            "Each observation (black) against the median and 95% interval of replicates from the fitted model "
            f"(blue). About one in twenty should fall outside.{which}",
            list(_predictive_panels(fit))[:_MOST_PANELS],
            "fit",
        ),
        Chart(
            "priors",
            f"Prior and posterior of each parameter. Where the two match, the data have said little.{which}",
            list(_prior_panels(fit, posterior))[:_MOST_PANELS],
            "priors",
        ),
        Chart(
            "traces",
            f"The draws of each chain, a colour each. They should overlap and show no drift.{which}",
            list(_trace_panels(posterior, model.parameters.names(config, fit)))[:_MOST_TRACES],
            "diagnostics",
        ),
    ]
    return [chart for chart in (*model.report.charts(config, fit), *common) if chart.panels]


def _predictive_panels(fit: Fit) -> Iterator[Panel]:
    first = None
    for source in predictions(fit):
        first = source.scenario if first is None else first
        if source.scenario != first:
            return
        summary, data = summarise(source.replicates), source.variable
        if data.ndim == 1:
            x, x_label = data[data.dims[0]].values[source.used], str(data.dims[0]).split("_")[-1].capitalize()
        else:
            rank = np.argsort(np.argsort(summary["median"]))
            x, x_label = (rank + 1, "Cells, in order of prediction") if data.ndim else (np.array([""]), "")
        layers = [
            Points(x, summary["median"], summary["lower"], summary["upper"], "Predicted", colour=0),
            Points(x, source.observed, label="Observed"),
        ]
        yield Panel(layers, x_label, data.attrs.get("units", "Value"), str(data.name).replace("_", " "))


def _prior_panels(fit: Fit, posterior: xr.Dataset) -> Iterator[Panel]:
    _, prior = next(by_scenario(fit.groups.get("prior", xr.Dataset())))
    for name, variable in prior.items():
        if name not in posterior or name == "N":
            continue
        before, after = (v[np.isfinite(v)] for v in (variable.values, posterior[name].values))
        if before.size and after.size and np.ptp(before) > 0 and np.ptp(after) > 0:
            # A heavy-tailed prior would squeeze the posterior into one bar.
            reach = 10 * np.ptp(after)
            near = before[(before > after.min() - reach) & (before < after.max() + reach)]
            layers = [
                Histogram(near if near.size > 20 else before, "Prior", 4),
                Histogram(after, "Posterior", 0),
            ]
            yield Panel(layers, str(name) + (" (all pooled)" if posterior[name].ndim > 2 else ""), "Density")


def _trace_panels(posterior: xr.Dataset, names: list[str]) -> Iterator[Panel]:
    variables = [posterior["N"].isel(year=[-1])] if "N" in posterior else []
    for variable in variables + sorted((posterior[name] for name in names), key=lambda v: v.ndim):
        for label, draws in elements(variable):
            if np.ptp(draws) > 0:
                shown = np.arange(0, draws.shape[1], max(1, draws.shape[1] // 500))
                yield Panel([Line(shown, chain[shown]) for chain in draws[:7]], "Draw", label)
                break


def projection_charts(projection: Projection, settings: ProjectionSettings) -> list[Chart]:
    abundance = projection.trajectories["N"].transpose("scenario", "path", "year")
    years, levels = abundance["year"].values, dict(projection.levels)
    target = recovery_target(projection, settings)
    if target is not None and not np.isclose(np.median(target), list(levels.values())).any():
        levels["Recovery target" + (" (median)" if np.ndim(target) else "")] = float(np.median(target))
    fans = []
    for name, paths in zip(abundance["scenario"].values, abundance.values, strict=True):
        lower, middle, upper = np.quantile(paths, [0.25, 0.5, 0.75], axis=0)
        layers: list[Layer] = [
            Band.of(years, paths, "Median", 0),
            Band(years, middle, lower, upper, colour=0),
        ]
        fans.append(Panel(layers, "Year", "Animals", str(name), levels, from_zero=True))
    caption = "Projected abundance under each scenario: the median, with 50% and 95% intervals."
    return [Chart("fan", caption, fans[: 2 * _MOST_PANELS], shared_y=True), *projection.charts]
