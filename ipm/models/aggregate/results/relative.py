"""What a fit may report when its data give only part of the answer.

Indices and counts alone show how a stock has changed, but not its size. Such a fit holds `relative_abundance` in
place of `N`, so that no table can pass it off as animals. One survey shows the size, but no change.
"""

from collections.abc import Sequence

from ipm.arrays import Arrays
from ipm.models.aggregate.config import AggregateConfig
from ipm.models.aggregate.likelihood import SeriesName
from ipm.parts.stock.estimates import Trajectory, last_observed
from ipm.results import Fit

RELATIVE = "relative_abundance"


def without_scale(values: Arrays, sources: Sequence[SeriesName]) -> Arrays:
    """Return the posterior's variables without the arbitrary number of animals that the sampler was given.

    Abundance is put in the units of the first series, and each q is divided by the q of that series.
    """
    first_q = values[sources[0].q]
    kept = {name: draws for name, draws in values.items() if name not in ("N", "N_first", "N_lowest")}
    kept[RELATIVE] = first_q[..., None] * values["N"]
    for source in sources:
        kept[source.q] = values[source.q] / first_q
    return kept


def is_relative(fit: Fit) -> bool:
    """Return whether a fit has only relative abundance, because `is_relative_trend` held as its data were read."""
    return RELATIVE in fit.posterior


def trajectory(config: AggregateConfig, fit: Fit) -> Trajectory:
    """Return the course of a fit that has only relative abundance."""
    years = fit.posterior["year"].values
    last_seen = last_observed(fit, telling_series(config, fit))
    return Trajectory(config.model, years, fit.flat(RELATIVE), last_data_year=last_seen)


def telling_series(config: AggregateConfig, fit: Fit) -> list[str]:
    """Return the labels of the series that bear on abundance, which are all but any lone point with a flat q."""
    names = []
    for name, series in fit.groups.get("observed_data", {}).items():
        source = SeriesName(series.attrs["kind"], series.attrs["name"])
        years = set(series[series.dims[0]].values)
        if source.bears_on_abundance(config.priors.by_name(), points=len(years)):
            names.append(str(name))
    return names


def sees_growth(config: AggregateConfig, fit: Fit) -> bool:
    """Return whether the observations span two years or more. If not, a trend would be that of the priors alone."""
    years: set[int] = set()
    for name in telling_series(config, fit):
        series = fit.groups["observed_data"][name]
        years.update(series[series.dims[0]].values.tolist())
    return len(years) > 1
