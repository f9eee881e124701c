"""Notice a decline that a model with a carrying capacity cannot explain.

Under logistic or Ricker growth only removals bring a stock down. If it falls for another reason, the fit either
starts it far above K and lets crowding do the work, or holds it level while the data fall past it. Either way it
ends near K, and so would call a dwindling stock healthy. K, depletion and MNPL are then left out of the results.

Everything here comes from posterior.nc, so the report of a stored run is held to the same rule.
"""

import numpy as np

from ipm.cautions import Caution
from ipm.models.aggregate.config import AggregateConfig
from ipm.models.results import Fit

_SURE_OF_CROWDING = 0.9  # the share of draws that start above K
_FALL_IN_ERRORS = 2.0  # the standard errors by which the data fall faster than the fit


def shows_capacity(config: AggregateConfig, fit: Fit) -> bool:
    """Whether the fit has a carrying capacity that may be reported."""
    return config.model.has_capacity and unexplained_decline(config, fit) is None


def unexplained_decline(config: AggregateConfig, fit: Fit) -> Caution | None:
    """Return the caution for a stock that has fallen by more than its removals account for, or None."""
    if not config.model.has_capacity:
        return None
    if _starts_overcrowded(config, fit):
        start = np.median(fit.flat("N")[:, 0] / fit.flat("K"))
        symptom = f"the fit can follow it only by starting the stock at {start:.0%} of its carrying capacity"
    elif _slope_of_residuals(fit) < -_FALL_IN_ERRORS:
        symptom = "the fit does not follow it"
    else:
        return None
    return Caution.of(
        "misfit",
        "decline",
        f"The stock has fallen by more than any recorded removals explain, and {symptom}. Abundance and the trend "
        "may be too high, and projections will show no further fall. Its status against carrying capacity is "
        "left out. Add the missing deaths to data.removals, or use model.dynamics: trend.",
    )


def _starts_overcrowded(config: AggregateConfig, fit: Fit) -> bool:
    """Whether the data insist on a start above K. A user who fixes the start has chosen it."""
    first = config.priors.N_first
    if first is not None and first.is_fixed:
        return False
    return bool(np.mean(fit.flat("N")[:, 0] > 1.000001 * fit.flat("K")) > _SURE_OF_CROWDING)


def _slope_of_residuals(fit: Fit) -> float:
    """Return the slope over time of log(observed / fitted), in standard errors. Each series has its own level."""
    fitted = fit.posterior["N"].median(("chain", "draw"))
    score = 0.0
    information = 0.0
    for name, series in fit.groups.get("observed_data", {}).items():
        seen = np.isfinite(series.values)
        if seen.sum() < 2:
            continue
        years = series[series.dims[0]].values[seen]
        value = series.values[seen]
        squared_cv = fit.groups["constant_data"][f"{name}_cv"].values[seen] ** 2
        if series.attrs["kind"] == "counts":
            value = value + 0.5
            squared_cv = 1 / value
        extra_cv = np.median(fit.flat(f"extra_cv_{series.attrs['name']}"))
        weights = 1 / np.log1p(squared_cv + extra_cv**2)
        centred = years - np.average(years, weights=weights)
        score += np.sum(weights * centred * np.log(value / fitted.sel(year=years).values))
        information += np.sum(weights * centred**2)
    return score / np.sqrt(information) if information else 0.0
