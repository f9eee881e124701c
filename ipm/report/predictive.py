"""Posterior predictive checks of each data source."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ipm.inference.loo import UNRELIABLE_K
from ipm.inference.pareto import smooth_weights
from ipm.report.tables import by_scenario, place_of
from ipm.results import Fit
from ipm.results.summaries import summarise

_FEWEST_TO_REWEIGHT = 100
_POINTS_AT_ONCE = 200  # to limit the memory that a source with thousands of points takes


@dataclass(frozen=True)
class Predictions:
    """The observed points of one source. `used` picks them from the flattened `variable`."""

    scenario: dict[str, str]
    variable: xr.DataArray
    used: np.ndarray
    observed: np.ndarray
    replicates: np.ndarray  # (sample, point)
    leave_one_out: bool
    pareto_k: np.ndarray | float = 0.0

    @property
    def unreliable(self) -> np.ndarray:
        """Return, for each point, whether it sways the fit too much to be left out by reweighting."""
        return np.broadcast_to(self.pareto_k, self.observed.shape) > UNRELIABLE_K

    @property
    def can_fail(self) -> bool:
        """Say whether a check of this source can fail. It cannot if each point has a parameter of its own."""
        return bool(self.variable.attrs.get("checked", 1))


def predictions(fit: Fit) -> Iterator[Predictions]:
    """Yield the observations of each source in each scenario, with the model's replicates of them.

    A fit leans towards each point that it has seen, which flatters it. So where a source has a log-likelihood for each
    point, the replicates of a point are resampled by the weights that leave that point out. This takes some time, so
    a fit does it once, for its tables, charts and cautions together.
    """
    observed = fit.groups["observed_data"]
    rng = np.random.default_rng(0)
    for scenario, part in by_scenario(fit.groups.get("posterior_predictive", xr.Dataset())):
        for source in (source for source in part if source in observed):
            data, predicted = xr.align(observed[source], part[source])
            values = data.values.ravel().astype(float)
            replicates = _by_point(predicted, data)
            is_finite = np.isfinite(values) & np.isfinite(replicates).all(axis=0)
            used = is_finite & (replicates != values).any(axis=0)
            if not used.any():
                continue
            replicates = replicates[:, used].astype(float)
            pointwise = _pointwise(fit, scenario, data, used)
            if pointwise is None or pointwise.shape[1] != len(replicates):
                yield Predictions(scenario, data, used, values[used], replicates, False)
                continue
            pareto_k = _resample_leaving_out(replicates, pointwise, rng)
            yield Predictions(scenario, data, used, values[used], replicates, True, pareto_k)


def _by_point(sampled: xr.DataArray, data: xr.DataArray) -> np.ndarray:
    samples = sampled.sizes["chain"] * sampled.sizes["draw"]
    return sampled.transpose("chain", "draw", *data.dims).values.reshape(samples, data.size)


def _pointwise(fit: Fit, scenario: dict[str, str], data: xr.DataArray, used: np.ndarray) -> np.ndarray | None:
    """Return the (point, sample) log-likelihood, if there is one that can reweight the draws."""
    group = fit.groups.get("log_likelihood", xr.Dataset())
    if data.name not in group:
        return None
    pointwise = group[data.name].sel(scenario)
    if set(pointwise.dims) != {"chain", "draw", *data.dims}:
        return None
    values = _by_point(pointwise.reindex_like(data), data)[:, used].T
    return values if values.shape[1] >= _FEWEST_TO_REWEIGHT and np.isfinite(values).all() else None


def _resample_leaving_out(
    replicates: np.ndarray, pointwise: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Resample each point's replicates in place, by the weights that leave it out. Return each point's Pareto k."""
    pareto_k = np.zeros(len(pointwise))
    for first in range(0, len(pointwise), _POINTS_AT_ONCE):
        some = slice(first, first + _POINTS_AT_ONCE)
        weights, pareto_k[some] = _leave_one_out_weights(pointwise[some].astype(float))
        for draws, weight in zip(replicates.T[some], weights, strict=True):
            draws[:] = rng.choice(draws, len(draws), p=weight / weight.sum())
    return pareto_k


def _leave_one_out_weights(pointwise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (point, sample) weights that leave each point out, and each point's Pareto k."""
    weights = np.ones_like(pointwise)
    pareto_k = np.zeros(len(pointwise))
    varies = np.ptp(pointwise, axis=1) > 1e-9
    if varies.any():
        log_weights, pareto_k[varies] = smooth_weights(-pointwise[varies])
        weights[varies] = np.exp(log_weights)
    return weights, pareto_k


def predictive_tables(sources: list[Predictions]) -> dict[str, pd.DataFrame]:
    """Return the table predictive_checks, and loo_unreliable, which lists the points whose Pareto k is too high."""
    unreliable = [
        source.scenario
        | {"source": source.variable.name, "at": place_of(source.variable, point), "pareto_k": k}
        for source in sources
        for point, k in np.broadcast(np.flatnonzero(source.used), source.pareto_k)
        if k > UNRELIABLE_K and source.can_fail
    ]
    return {"predictive_checks": _checks(sources), "loo_unreliable": pd.DataFrame(unreliable)}


def _checks(sources: list[Predictions]) -> pd.DataFrame:
    """Return a row for each source, with the share of its points that lie inside their 95% predictive intervals.

    Its p-value is the share of replicate data sets whose squared standardised residuals sum to more than the observed
    ones do. A check that cannot fail has no p-value.
    """
    rows = []
    for source in sources:
        summary = summarise(source.replicates)
        scale = np.maximum(summary["sd"], 1e-9)
        replicated, actual = (
            (((values - summary["mean"]) / scale) ** 2).sum(axis=-1)
            for values in (source.replicates, source.observed)
        )
        row = {
            "source": source.variable.name,
            "points": len(source.observed),
            "inside_95": (
                (summary["lower"] <= source.observed) & (source.observed <= summary["upper"])
            ).mean(),
            "p_value": (replicated >= actual).mean() if source.can_fail else np.nan,
            "leave_one_out": source.leave_one_out,
        }
        rows.append(source.scenario | row)
    return pd.DataFrame(rows)
