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
        """(point,): those that sway the fit too much to be truly left out."""
        return np.broadcast_to(self.pareto_k, self.observed.shape) > UNRELIABLE_K

    @property
    def can_fail(self) -> bool:
        """Not where each point has a parameter of its own."""
        return bool(self.variable.attrs.get("checked", 1))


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
            replicates, pointwise = replicates[:, used], _pointwise(fit, scenario, data, used)
            if pointwise is None or pointwise.shape[1] != len(replicates):
                yield Predictions(scenario, data, used, values[used], replicates, False)
                continue
            weights, pareto_k = _leave_one_out_weights(pointwise)
            pairs = zip(replicates.T, weights, strict=True)
            replicates = np.transpose([rng.choice(draws, len(draws), p=w / w.sum()) for draws, w in pairs])
            yield Predictions(scenario, data, used, values[used], replicates, True, pareto_k)


def _by_point(sampled: xr.DataArray, data: xr.DataArray) -> np.ndarray:
    samples = sampled.sizes["chain"] * sampled.sizes["draw"]
    return sampled.transpose("chain", "draw", *data.dims).values.reshape(samples, data.size).astype(float)


def _pointwise(fit: Fit, scenario: dict[str, str], data: xr.DataArray, used: np.ndarray) -> np.ndarray | None:
    """The (point, sample) log-likelihood, if there is one that can reweight the draws."""
    group = fit.groups.get("log_likelihood", xr.Dataset())
    if data.name not in group:
        return None
    pointwise = group[data.name].sel(scenario)
    if set(pointwise.dims) != {"chain", "draw", *data.dims}:
        return None
    values = _by_point(pointwise.reindex_like(data), data)[:, used].T
    return values if values.shape[1] >= _FEWEST_TO_REWEIGHT and np.isfinite(values).all() else None


def _leave_one_out_weights(pointwise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(point, sample) weights, and each point's Pareto k."""
    weights, pareto_k = np.ones_like(pointwise), np.zeros(len(pointwise))
    if (varies := np.ptp(pointwise, axis=1) > 1e-9).any():
        log_weights, pareto_k[varies] = smooth_weights(-pointwise[varies])
        weights[varies] = np.exp(log_weights)
    return weights, pareto_k


def predictive_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """predictive_checks, and loo_unreliable: the points whose Pareto k is too high."""
    sources = list(predictions(fit))
    unreliable = [
        source.scenario
        | {"source": source.variable.name, "at": place_of(source.variable, point), "pareto_k": k}
        for source in sources
        for point, k in np.broadcast(np.flatnonzero(source.used), source.pareto_k)
        if k > UNRELIABLE_K and source.can_fail
    ]
    return {"predictive_checks": _checks(sources), "loo_unreliable": pd.DataFrame(unreliable)}


def _checks(sources: list[Predictions]) -> pd.DataFrame:
    """Per source: the share of points inside their 95% predictive intervals, and the share of replicate data
    sets whose squared standardised residuals sum to more than the observed ones. A check that cannot fail
    has no p-value."""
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
