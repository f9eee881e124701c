"""Coordinates in which a noisy path is standard normal, given the few parameters that shape it.

Sampling each year's noise suits weak data, and sampling abundance suits strong data; either leaves a funnel for the
other. But log abundance is nearly linear in the noise, and the data nearly normal in logs, so an information filter
gives each term's posterior, given those before it. Where that is only rough, as with counts, covariances or heavy
removals, the draws are still exact, and merely come more slowly.

The filter's state is: 1; log N less a rough path; the departure of a trend's growth from its mean; that mean; and
each flat log q. Its opening steps set the first abundance, the mean and each q. The rest are the years.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.aggregate import process
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals
from ipm.models.aggregate.likelihood import ObservedSeries, SeriesName
from ipm.models.aggregate.sampling.walls import kept_positive
from ipm.priors.draws import quantile

ONE, SIZE, DEPARTURE, MEAN, FIRST_Q = range(5)

Step = tuple[Array, ...]

_VAGUE = 10.0  # the SD that stands for a flat prior in logs


def flat_sources(form: AggregateForm, records: SeriesAndRemovals) -> list[SeriesName]:
    """The series whose q is flat in logs, in the order of the state."""
    priors = dict(form.priors)
    return sorted(source for source in records.series if source != SURVEYS and source.q not in priors)


class Guide(NamedTuple):
    """rough: log abundance by year, about which the dynamics are made linear.
    start, spread: the mean and SD of the state before any data. A spread of 0 leaves a parameter to its own site.
    """

    rough: Array
    start: Array
    spread: Array

    @classmethod
    def about(
        cls, rough: np.ndarray, form: AggregateForm, records: SeriesAndRemovals, moved: tuple[str, ...]
    ) -> Self:
        priors, flat = dict(form.priors), flat_sources(form, records)
        start, spread = np.eye(FIRST_Q + len(flat))[ONE], np.zeros(FIRST_Q + len(flat))
        if "N_first" in form.flat_in_logs:
            spread[SIZE] = _VAGUE
        elif "N_first" in moved:
            low, middle, high = np.log(quantile(priors["N_first"], np.array([0.16, 0.5, 0.84])))
            start[SIZE], spread[SIZE] = middle - rough[0], (high - low) / 2
        if "growth_mean" in moved:
            start[MEAN], spread[MEAN] = priors["growth_mean"].mean, priors["growth_mean"].sd
        for slot, source in enumerate(flat, FIRST_Q):
            series = records.series[source]
            start[slot], spread[slot] = np.mean(as_estimates(source, series)[0] - rough[series.at]), _VAGUE
        return cls(rough, start, spread)

    @property
    def openings(self) -> list[int]:
        """The parts of the state that the opening steps set."""
        return [SIZE, MEAN, *range(FIRST_Q, len(self.start))]


def as_estimates(source: SeriesName, series: ObservedSeries) -> tuple[Array, Array]:
    """The logs of the points, and their squared CVs."""
    xp = series.value.__array_namespace__()
    if source.kind == "counts":
        return xp.log(series.value + 0.5), 1 / (series.value + 0.5)
    return xp.log(series.value), series.cv**2


def rough_trend(records: SeriesAndRemovals, medians: Arrays) -> np.ndarray:
    """Log abundance by year, drawn through whatever tells the stock's size."""
    for source, series in records.series.items():
        if (source == SURVEYS or source.q in medians) and (used := series.used > 0).any():
            logs = as_estimates(source, series)[0] - np.log(medians.get(source.q, 1))
            return np.interp(np.arange(records.length), series.at[used], logs[used])
    return np.full(records.length, np.log(medians["N_first"]))


def removal_gain(guide: Guide, removed: Array) -> Array:
    """How many times each step of a trend magnifies a departure from the rough path."""
    return 1 + removed / jnp.exp(guide.rough[1:])


def guided(
    form: AggregateForm, records: SeriesAndRemovals, guide: Guide, p: Arrays, white: Array
) -> tuple[Array, Array, Array]:
    """From standard normals: each step's noise, the (year, state) that follows, and the log Jacobian of the noise.

    A step makes the state transition @ state + impulse × noise.
    """
    units, rough, opened = np.eye(len(guide.start)), jnp.asarray(guide.rough), len(guide.openings)
    removed = process.removals(records.removals, p, records.length, jnp)
    # Steps start as the identity, and the years' then take the dynamics.
    transition, years = jnp.tile(units, (len(white), 1, 1)), slice(opened, None)
    impulse = jnp.zeros((len(white), len(units))).at[:opened].set((units * guide.spread)[guide.openings, :])

    def drift(size: Array, year: Array) -> Array:
        """Next year's SIZE with no noise, where there is a K."""
        later = process.step(
            form.structure.dynamics, p, jnp.exp(rough[year] + size), removed[year], jnp.zeros(()), jnp
        )
        return jnp.log(kept_positive(later, form.structure.lowest)) - rough[year + 1]

    if form.structure.has_capacity:
        steps = jnp.arange(records.length - 1)
        offset, gain = jax.jvp(lambda size: drift(size, steps), (0 * rough[1:],), (jnp.ones(len(steps)),))
        impulse = impulse.at[years, SIZE].set(jnp.sqrt(p["process_variance"]))
    else:
        gain = removal_gain(guide, removed[:-1])
        offset = gain * (rough[:-1] - rough[1:] - jnp.log(gain))
        growth = gain[:, None] * units[SIZE] + units[DEPARTURE]
        impulse = impulse.at[years].set(p["growth_sd"] * growth)
        transition = transition.at[years, :, DEPARTURE].set(process.persistence(form.structure, p) * growth)
        transition = transition.at[years, SIZE, MEAN].set(gain)
    transition = transition.at[years, SIZE, ONE].set(offset).at[years, SIZE, SIZE].set(gain)

    def onward(state: Array, move: Array, step: Array) -> Array:
        """With a K the true dynamics lead on, so that the errors of the linear ones do not mount up."""
        linear = _times(move, state)
        if not form.structure.has_capacity:
            return linear
        true = drift(state[SIZE], jnp.maximum(step - opened, 0))
        return linear + units[SIZE] * (step >= opened) * (true - linear[SIZE])

    start = guide.start + units[MEAN] * p.get("growth_mean", 0.0)
    start += units[SIZE] * (jnp.log(p["N_first"]) - rough[0] if "N_first" in p else 0.0)
    evidence = jnp.zeros_like(transition).at[-records.length :].set(_evidence(form, records, guide, p))
    noise, states, log_jacobian = _filtered(start, transition, impulse, evidence, onward, white)
    return noise, states[-records.length :], log_jacobian


def _filtered(
    start: Array,
    transition: Array,
    impulse: Array,
    evidence: Array,
    onward: Callable[[Array, Array, Array], Array],
    white: Array,
) -> tuple[Array, Array, Array]:
    def look_back(later: Array, step: Step) -> tuple[Array, Step]:
        """From the information in later data about the state after a step, that about the state before it."""
        move, push, seen = step
        information = later + seen
        pull = _times(information, push)
        precision = 1 + (push * pull).sum()
        left = information - jnp.outer(pull, pull) / precision
        return _times(move.T, _times(move.T, left)), (pull, precision)

    def go_on(state: Array, step: Step) -> tuple[Array, Step]:
        index, move, push, pull, precision, standard = step
        drifted = onward(state, move, index)
        noise = (standard * jnp.sqrt(precision) - (pull * drifted).sum()) / precision
        return drifted + push * noise, (noise, drifted + push * noise)

    scan: Callable[..., tuple[Array, Step]] = jax.lax.scan
    backwards = transition, impulse, evidence
    _, (pulls, precisions) = scan(look_back, 0 * evidence[0], backwards, reverse=True)
    forwards = jnp.arange(len(white)), transition, impulse, pulls, precisions, white
    _, (noise, states) = scan(go_on, start, forwards)
    return noise, states, -jnp.log(precisions).sum() / 2


def _times(matrix: Array, rows: Array) -> jax.Array:
    """The matrix times a vector, or times each row of a matrix, as columns."""
    return jnp.sum(matrix * rows[..., None, :], axis=-1).T


def _evidence(form: AggregateForm, records: SeriesAndRemovals, guide: Guide, p: Arrays) -> Array:
    """(year, state, state): J such that a year's log-likelihood is about −state @ J @ state / 2."""
    units, flat = np.eye(len(guide.start)), flat_sources(form, records)
    evidence = jnp.zeros((records.length, *units.shape))
    for source, series in records.series.items():
        logs, squared_cv = as_estimates(source, series)
        variance = jnp.log1p(squared_cv + p[source.extra_cv] ** 2)
        offset = getattr(form.structure.log_offset, source.kind, 0.0) * variance + jnp.log(
            p.get(source.q, 1.0)
        )
        seen = units[SIZE] + (units[FIRST_Q + flat.index(source)] if source in flat else 0)
        misses = seen - (logs - offset - guide.rough[series.at])[:, None] * units[ONE]
        weights = (series.used / variance)[:, None, None]
        evidence = evidence.at[series.at].add(weights * misses[:, :, None] * misses[:, None, :])
    return evidence
