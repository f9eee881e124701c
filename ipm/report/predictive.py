"""Posterior predictive checks of each data source."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ipm.inference.arviz_compat import smooth_weights
from ipm.models.results import Fit
from ipm.models.shared.summaries import summarise
from ipm.report.tables import by_scenario

_FEWEST_TO_REWEIGHT = 100


@dataclass(frozen=True)
class Predictions:
    """The observed points of one source. `used` picks them from the flattened `variable`."""

    scenario: dict[str, str]
    variable: xr.DataArray
    used: np.ndarray
    observed: np.ndarray
    replicates: np.ndarray  # (sample, point)
    leave_one_out: bool


def predictions(fit: Fit) -> Iterator[Predictions]:
    """A fit leans towards each point it has seen, which flatters it. So where a source has a log-likelihood for
    each point, the replicates of a point are resampled by the weights that leave it out."""
    observed, rng = fit.groups["observed_data"], np.random.default_rng(0)
    for scenario, part in by_scenario(fit.groups.get("posterior_predictive", xr.Dataset())):
        for source in (source for source in part if source in observed):
            data, predicted = xr.align(observed[source], part[source])
            values, replicates = data.values.ravel().astype(float), _by_point(predicted, data)
            used = (
                np.isfinite(values) & np.isfinite(replicates).all(axis=0) & (replicates != values).any(axis=0)
            )
            if not used.any():
                continue
            replicates, weights = replicates[:, used], _leave_one_out_weights(fit, scenario, data, used)
            if weights is not None:
                pairs = zip(replicates.T, weights, strict=True)
                replicates = np.transpose(
                    [rng.choice(draws, len(draws), p=w / w.sum()) for draws, w in pairs]
                )
            yield Predictions(scenario, data, used, values[used], replicates, weights is not None)


def _by_point(sampled: xr.DataArray, data: xr.DataArray) -> np.ndarray:
    samples = sampled.sizes["chain"] * sampled.sizes["draw"]
    return sampled.transpose("chain", "draw", *data.dims).values.reshape(samples, data.size).astype(float)


def _leave_one_out_weights(
    fit: Fit, scenario: dict[str, str], data: xr.DataArray, used: np.ndarray
) -> np.ndarray | None:
    group = fit.groups.get("log_likelihood", xr.Dataset())
    if data.name not in group:
        return None
    pointwise = group[data.name].sel(scenario)
    if set(pointwise.dims) != {"chain", "draw", *data.dims}:
        return None
    values = _by_point(pointwise.reindex_like(data), data)[:, used].T
    if values.shape[1] < _FEWEST_TO_REWEIGHT or not np.isfinite(values).all():
        return None
    weights, varies = np.ones_like(values), np.ptp(values, axis=1) > 1e-9
    if varies.any():
        weights[varies] = np.exp(smooth_weights(-values[varies])[0])
    return weights


def predictive_checks(fit: Fit) -> pd.DataFrame:
    """Per source: the share of points inside their 95% predictive intervals, and the share of replicate data
    sets whose squared standardised residuals sum to more than the observed ones."""
    rows = []
    for source in predictions(fit):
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
            "p_value": (replicated >= actual).mean(),
            "leave_one_out": source.leave_one_out,
        }
        rows.append(source.scenario | row)
    return pd.DataFrame(rows)
