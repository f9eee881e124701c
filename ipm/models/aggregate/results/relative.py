"""What a fit may report when its data give only part of the answer.

Indices and counts alone show how a stock has changed, but not its size. Such a fit holds `relative_abundance` in
place of `N`, so that no table can pass it off as animals. One survey shows the size, but no change.
"""

from collections.abc import Sequence

from ipm.arrays import Arrays
from ipm.models.aggregate.config import AggregateConfig
from ipm.models.aggregate.likelihood import Source
from ipm.models.results import Fit
from ipm.models.shared.stock import Trajectory, last_observed

RELATIVE = "relative_abundance"


def without_scale(values: Arrays, sources: Sequence[Source]) -> Arrays:
    """Replace the arbitrary number of animals by the level of the first series, and make each q relative to its."""
    first_q = values[sources[0].q]
    kept = {name: draws for name, draws in values.items() if name not in ("N", "N_first", "N_lowest")}
    kept[RELATIVE] = first_q[..., None] * values["N"]
    for source in sources:
        kept[source.q] = values[source.q] / first_q
    return kept


def is_relative(fit: Fit) -> bool:
    return RELATIVE in fit.posterior


def trajectory(config: AggregateConfig, fit: Fit) -> Trajectory:
    """Return the course of a fit that has only relative abundance."""
    years = fit.posterior["year"].values
    return Trajectory(config.model, years, fit.flat(RELATIVE), last_data_year=last_observed(fit))


def sees_growth(fit: Fit) -> bool:
    """Whether the observations span two years or more. If not, a trend would be that of the priors alone."""
    if "observed_data" not in fit.groups:
        return True
    years: set[int] = set()
    for series in fit.groups["observed_data"].values():
        years.update(series[series.dims[0]].values.tolist())
    return len(years) > 1
