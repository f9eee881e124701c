"""Choose the coordinates that suit these data, and where in them the chains start. `density` explains the choices."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ipm.arrays import Arrays
from ipm.models.aggregate.config import AggregateConfig, AggregateStructure
from ipm.models.aggregate.data import AggregateObservations
from ipm.models.aggregate.data.prior_paths import Paths
from ipm.models.aggregate.data.reach import EXTREMES
from ipm.models.aggregate.data.records import AggregateForm
from ipm.models.aggregate.likelihood import log_likelihood
from ipm.models.aggregate.sampling.density import AggregateInputs, Reparameterisation, density
from ipm.models.aggregate.sampling.mean_growth import MeanGrowth
from ipm.models.aggregate.sampling.padding import padded
from ipm.models.aggregate.sampling.whitening import Whitening, rough_trend
from ipm.models.problems import DensityProblem, Draws, Problem
from ipm.priors.draws import quantile

_MOST_REJECTED = 0.5  # the share of moves that may end beyond a soft bound
_LARGE_VARIANCE = 1e-3  # a process variance above this is worth whitening
_EARLY_YEARS = 10  # if the data start within this many years of the model
_START_SPREAD = 0.3  # how far a chain may start from the chosen point, in each unconstrained coordinate


class _Coordinates(NamedTuple):
    """A choice of coordinates, with a start in them."""

    start: Arrays
    path: np.ndarray  # a rough guess at abundance by year
    derived: tuple[str, ...] = ()
    whitened: bool = False
    mean_growth: MeanGrowth | None = None


def problems(config: AggregateConfig, data: AggregateObservations) -> dict[str, Problem]:
    """Return the posterior to sample. A model names its posteriors only if it has several, so the key is empty."""
    problem = unpadded_problem(config, data)
    if not config.model.has_capacity:
        problem = replace(problem, arrays=padded(problem.arrays))
    return {"": problem}


def unpadded_problem(
    config: AggregateConfig, data: AggregateObservations
) -> DensityProblem[Reparameterisation, AggregateInputs]:
    """Return the posterior, with arrays of just the modelled years and the observed points."""
    form = data.form
    records = data.records
    last_fixed = max(
        int(records.observed_at[-1]), int(records.anchor)
    )  # the last year whose abundance is held
    reference = int(records.anchor) if form.structure.anchored else last_fixed
    chosen = _with_capacity(data, data.pilot, reference) if data.pilot else _for_trend(data)

    floor_width = _floor_width(chosen.path[records.observed_at].min(), form.structure.lowest)
    removed_the_year_before = np.r_[0, records.most_removed[:-1]]
    is_later = np.arange(records.length) > last_fixed
    whitening = None
    if chosen.whitened:
        whitening = Whitening.about(np.log(chosen.path), form, records, chosen.derived)
    inputs = AggregateInputs(
        records=records,
        steps=np.array(records.length - 1),
        reference=np.array(reference),
        later_removals=np.cumsum(removed_the_year_before * is_later),
        floor_width=np.array(floor_width),
        softness=np.array(float(config.sampler.wall_softness)),
        whitening=whitening,
        mean_growth=chosen.mean_growth,
    )
    return DensityProblem(
        model=density,
        spec=Reparameterisation(_as_compiled(form), chosen.derived),
        arrays=inputs,
        admits=density,  # it also returns whether a point lies within the bounds
        soft_bounds=True,
        start=chosen.start,
        spread=_START_SPREAD,
        discard=("noise", "white"),
    )


def _as_compiled(form: AggregateForm) -> AggregateForm:
    """Return the form without the keys of `model` that the density does not read, such as the constants of PBR.

    Stocks that differ only in those keys then share one trace.
    """
    read = ("kind", "dynamics", "growth", "anchor_year", "floor", "log_offset")
    return form._replace(structure=AggregateStructure(**{key: getattr(form.structure, key) for key in read}))


def _floor_width(least_observed: float, floor: float) -> float:
    """Return the width of the floor's soft bound, in logs, from the least abundance in a year with an observation.

    The nearer the floor is to the stock, the narrower is the posterior beside it, and so must the soft bound be. The
    formula is a rule of thumb, and affects only the speed of sampling. It gives 0.02 to a stock of up to 3 times the
    floor, 0.3 at 100 times, and 1 from 3,500 times.
    """
    headroom = np.log(least_observed / floor)
    return float(np.clip(0.015 * headroom**2, 0.02, 1))


def _for_trend(data: AggregateObservations) -> _Coordinates:
    """Choose the coordinates of a trend, whose path is always whitened.

    The mean growth is whitened with the path if its prior is a plain normal, and has the coordinate of `MeanGrowth` if
    its prior is bounded on both sides. Otherwise it is sampled as it is.
    """
    priors = dict(data.form.priors)
    medians: Arrays = {name: quantile(prior, np.array(0.5)) for name, prior in priors.items()}
    start = medians | {"growth_sd": np.minimum(medians["growth_sd"], 0.05)}
    path = np.exp(rough_trend(data.records, medians))

    growth = priors["growth_mean"]
    derived = []
    if "N_first" not in priors or not priors["N_first"].is_fixed:
        derived.append("N_first")
    if growth.dist == "normal" and growth.limits == (-np.inf, np.inf):
        derived.append("growth_mean")
    mean_growth = None
    if not growth.is_fixed and np.isfinite(growth.limits).all():
        mean_growth = MeanGrowth.about(data.form, data.records, medians, path)
    return _Coordinates(start, path, tuple(derived), whitened=True, mean_growth=mean_growth)


def _with_capacity(data: AggregateObservations, pilot: Paths, reference: int) -> _Coordinates:
    """Choose the coordinates of a stock with a K. `pilot` holds stocks that were drawn from the priors."""
    form = data.form
    records = data.records
    priors = dict(form.priors)
    start, path = _best_of(data, pilot)
    path = np.maximum(path, form.structure.lowest)
    if form.structure.anchored:
        return _Coordinates(start, path)

    # Whitening lets the noise keep the path among the data, whatever the removals. That needs some noise and a
    # census, or else large noise and data from near the start.
    is_seen_early = records.observed_at[0] < _EARLY_YEARS
    noise_is_large = np.median(pilot.parameters["process_variance"]) > _LARGE_VARIANCE
    if (form.noisy and records.has_census) or (noise_is_large and is_seen_early):
        return _Coordinates(start, path, whitened=True)

    removals_are_heavy = records.most_removed[:reference].sum() > path[reference] / 2
    if not removals_are_heavy or priors["K"].is_fixed or priors["N_first"].is_fixed:
        return _Coordinates(start, path)
    depletion = start["N_first"] / start["K"]
    below_capacity = priors["N_first"].upper == "K"
    start["log_reference_abundance"] = np.log(path[reference])
    start["starting_depletion_unconstrained"] = logit(depletion) if below_capacity else np.log(depletion)
    return _Coordinates(start, path, derived=("K", "N_first"))


def _best_of(data: AggregateObservations, pilot: Paths) -> tuple[Arrays, np.ndarray]:
    """Return the parameters and the path of the pilot's stock that fits best, of those that stay above the floor.

    The fit is rough: covariances are ignored, and the q of counts is set to match their total. The pilot's first stocks
    lie at the corners of the priors, which are poor places to start, so one is chosen only if no other is allowed.
    """
    p = dict(pilot.parameters)
    fit = np.zeros(len(pilot.allowed))
    with np.errstate(all="ignore"):
        for source, series in data.records.series.items():
            if source.q in data.form.flat_in_logs:
                p[source.q] = series.value.sum() / pilot.abundance[:, series.at].sum(axis=1)
            independent = series._replace(covariance=None)
            fit += log_likelihood(source, independent, data.form.structure.log_offset, p, pilot.abundance)
    fit[:EXTREMES] = -1e200
    score = np.where(pilot.allowed, np.nan_to_num(fit, nan=-1e100), -np.inf)
    best = int(np.argmax(score))
    start = {name: values[best] for name, values in p.items()}
    return start | {"noise": pilot.noise[best]}, pilot.abundance[best]


def refine(
    config: AggregateConfig, data: AggregateObservations, draws: dict[str, Draws]
) -> AggregateConfig | None:
    """Return a config with narrower soft bounds if too many moves ended beyond them, and otherwise None.

    Such a move shows as a chain that stays where it was, although NUTS reports a high rate of acceptance.
    """
    stats = draws[""].stats
    stayed = np.diff(stats["lp"], axis=1) == 0
    rejected = stayed & (stats["acceptance_rate"][:, 1:] > 0.5)
    if rejected.mean() < _MOST_REJECTED:
        return None
    sampler = config.sampler.model_copy(update={"wall_softness": config.sampler.wall_softness / 3})
    return config.model_copy(update={"sampler": sampler})
