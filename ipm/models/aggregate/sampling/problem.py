"""Choose the coordinates for these data, and a start in them."""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ipm.arrays import Arrays
from ipm.models.aggregate.config import AggregateConfig
from ipm.models.aggregate.data import AggregateObservations
from ipm.models.aggregate.data.prior_paths import Paths
from ipm.models.aggregate.data.reach import EXTREMES
from ipm.models.aggregate.likelihood import log_likelihood
from ipm.models.aggregate.sampling.density import AggregateInputs, Reparameterisation, sampled
from ipm.models.aggregate.sampling.guide import Guide, rough_trend
from ipm.models.aggregate.sampling.mean_growth import MeanGrowth
from ipm.models.problems import DensityProblem, Draws, Problem
from ipm.priors.draws import quantile

_MOST_REJECTED = 0.5
_LOUD_VARIANCE, _EARLY_YEARS = 1e-3, 10


def problems(config: AggregateConfig, data: AggregateObservations) -> dict[str, Problem]:
    form, records = data.form, data.records
    last_seen = max(int(records.observed[-1]), int(records.anchor))
    pivot = int(records.anchor) if form.structure.anchored else last_seen
    chosen = _with_capacity(data, data.pilot, pivot) if data.pilot else _without_capacity(data)
    # The nearer the floor is to the stock, the narrower is the posterior beside it, and so must the wall be.
    headroom = np.log(chosen.path[records.observed].min() / form.structure.lowest)
    inputs = AggregateInputs(
        records,
        np.array(pivot),
        overdraft=np.cumsum(np.r_[0, records.most_removed[:-1]] * (np.arange(records.length) > last_seen)),
        floor_width=np.array(np.clip(0.015 * headroom**2, 0.02, 1)),
        softness=np.array(float(config.sampler.wall_softness)),
        guide=Guide.about(np.log(chosen.path), form, records, chosen.moved) if chosen.guided else None,
        mean_growth=chosen.mean_growth,
    )
    problem = DensityProblem(
        model=sampled,
        spec=Reparameterisation(form, chosen.moved),
        arrays=inputs,
        admits=sampled,
        soft_bounds=True,
        start=chosen.start,
        spread=0.3,
        discard=("noise", "white"),
    )
    return {"": problem}


class _Coordinates(NamedTuple):
    """`path` is a rough guess at abundance by year."""

    moved: tuple[str, ...]
    guided: bool
    start: Arrays
    path: np.ndarray
    mean_growth: MeanGrowth | None = None


def _without_capacity(data: AggregateObservations) -> _Coordinates:
    priors = dict(data.form.priors)
    medians: Arrays = {name: quantile(prior, np.array(0.5)) for name, prior in priors.items()}
    growth, is_fixed = priors["growth_mean"], "N_first" in priors and priors["N_first"].is_fixed
    is_normal = growth.dist == "normal" and growth.limits == (-np.inf, np.inf)
    moved = ("N_first",) * (not is_fixed) + ("growth_mean",) * is_normal
    start = medians | {"growth_sd": np.minimum(medians["growth_sd"], 0.05)}
    path = np.exp(rough_trend(data.records, medians))
    if growth.is_fixed or not np.isfinite(growth.limits).all():
        return _Coordinates(moved, True, start, path)
    return _Coordinates(moved, True, start, path, MeanGrowth.about(data.form, data.records, medians, path))


def _with_capacity(data: AggregateObservations, pilot: Paths, pivot: int) -> _Coordinates:
    form, records, priors = data.form, data.records, dict(data.form.priors)
    start, path = _best_of(data, pilot)
    path = np.maximum(path, form.structure.lowest)
    if form.structure.anchored:
        return _Coordinates((), False, start, path)
    is_heavy = records.most_removed[:pivot].sum() > path[pivot] / 2
    # Noise that the data see from the start can keep the path among them, whatever the removals.
    is_steered = records.has_census or (
        records.observed[0] < _EARLY_YEARS
        and np.median(pilot.parameters["process_variance"]) > _LOUD_VARIANCE
    )
    if is_steered or not is_heavy or priors["K"].is_fixed or priors["N_first"].is_fixed:
        return _Coordinates((), bool(is_steered), start, path)
    depletion = start["N_first"] / start["K"]
    start["log_pivot"] = np.log(path[pivot])
    start["start"] = logit(depletion) if priors["N_first"].upper == "K" else np.log(depletion)
    return _Coordinates(("K", "N_first"), False, start, path)


def _best_of(data: AggregateObservations, pilot: Paths) -> tuple[Arrays, np.ndarray]:
    """The parameters and the path of the allowed stock that fits best. An extreme one is a last resort."""
    fit, p = np.zeros(len(pilot.allowed)), dict(pilot.parameters)
    with np.errstate(all="ignore"):
        for source, series in data.records.series.items():
            if source.q in data.form.flat_in_logs:
                p[source.q] = series.value.sum() / pilot.abundance[:, series.at].sum(axis=1)
            series = series._replace(covariance=None)
            fit += log_likelihood(source, series, data.form.structure.log_offset, p, pilot.abundance)
    fit[:EXTREMES] = -1e200
    best = int(np.argmax(np.where(pilot.allowed, np.nan_to_num(fit, nan=-1e100), -np.inf)))
    start = {name: values[best] for name, values in p.items()}
    return start | {"noise": pilot.noise[best]}, pilot.abundance[best]


def refine(
    config: AggregateConfig, data: AggregateObservations, draws: dict[str, Draws]
) -> AggregateConfig | None:
    """Steeper walls, if too many trajectories ended beyond them."""
    found = draws[""]
    stayed = np.diff(found.stats["lp"], axis=1) == 0
    if (stayed & (found.stats["acceptance_rate"][:, 1:] > 0.5)).mean() < _MOST_REJECTED:
        return None
    sampler = config.sampler.model_copy(update={"wall_softness": config.sampler.wall_softness / 3})
    return config.model_copy(update={"sampler": sampler})
