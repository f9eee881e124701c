"""Choose the coordinates for these data, and a start in them."""

import numpy as np
from scipy.special import logit

from ipm.arrays import Arrays
from ipm.config import normal
from ipm.models.aggregate.config import AggregateConfig
from ipm.models.aggregate.data import Observations
from ipm.models.aggregate.data.prior_paths import Paths
from ipm.models.aggregate.data.reach import EXTREMES
from ipm.models.aggregate.likelihood import log_likelihood
from ipm.models.aggregate.sampling.density import Inputs, Plan, sampled
from ipm.models.aggregate.sampling.guide import Guide
from ipm.models.problems import DensityProblem, Draws, Problem
from ipm.models.shared.prior_draws import quantile

_MOST_REJECTED = 0.35


def problems(config: AggregateConfig, data: Observations) -> dict[str, Problem]:
    form, records, priors = data.form, data.records, dict(data.form.priors)
    last_seen, guide = max(int(records.observed[-1]), int(records.anchor)), None
    overdraft = np.cumsum(np.r_[0, records.most_removed[:-1]] * (np.arange(records.length) > last_seen))
    moved: tuple[str, ...] = ()
    if data.pilot is None:
        growth, is_fixed = priors["growth_mean"], "N_first" in priors and priors["N_first"].is_fixed
        moves_mean = growth.dist == "normal" and growth == normal(growth.mean or 0, growth.sd or 1)
        moved, pivot = ("N_first",) * (not is_fixed) + ("growth_mean",) * moves_mean, last_seen
        guide = Guide.of(form, records, moves_mean)
        start: Arrays = {name: quantile(prior, np.array(0.5)) for name, prior in priors.items()}
        start["growth_sd"] = np.minimum(start["growth_sd"], 0.05)
    else:
        pivot = int(records.anchor) if form.structure.anchored else last_seen
        start, path = _best_of(data, data.pilot)
        is_free = not form.structure.anchored and not (priors["K"].is_fixed or priors["N_first"].is_fixed)
        if is_free and records.most_removed[:pivot].sum() > path[pivot] / 2:
            moved, depletion = ("K", "N_first"), start["N_first"] / start["K"]
            start["log_pivot"] = np.log(path[pivot])
            start["start"] = logit(depletion) if priors["N_first"].upper == "K" else np.log(depletion)
    inputs = Inputs(records, np.array(pivot), overdraft, np.array(config.sampler.overshoot), guide)
    problem = DensityProblem(
        model=sampled,
        spec=Plan(form, moved),
        arrays=inputs,
        admits=sampled,
        start=start,
        spread=0.3,
        discard=("noise", "white"),
    )
    return {"": problem}


def _best_of(data: Observations, pilot: Paths) -> tuple[Arrays, np.ndarray]:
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
    return {name: values[best] for name, values in p.items()} | {"noise": pilot.noise[best]}, pilot.abundance[
        best
    ]


def refine(config: AggregateConfig, data: Observations, draws: dict[str, Draws]) -> AggregateConfig | None:
    """Steeper walls, if too many trajectories ended beyond them."""
    found = draws[""]
    stayed = np.diff(found.stats["lp"], axis=1) == 0
    if (stayed & (found.stats["acceptance_rate"][:, 1:] > 0.5)).mean() < _MOST_REJECTED:
        return None
    sampler = config.sampler.model_copy(update={"overshoot": config.sampler.overshoot / 4})
    return config.model_copy(update={"sampler": sampler})
