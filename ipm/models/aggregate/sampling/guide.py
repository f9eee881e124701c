"""Coordinates for a trend in which the whole path is standard normal, given the few parameters that shape it.

Sampling each year's noise suits weak data, and sampling abundance suits strong data; either leaves a funnel in
growth_sd for the other. But log abundance is nearly linear in the noise, and the data nearly normal in logs, so an
information filter gives each term's posterior, given those before it. Where that is only rough, as with counts,
covariances or heavy removals, the draws are still exact, and merely come more slowly.

The filter's state is: 1; log N less the rough path; the departure of growth from its mean; that mean; and each
flat log q. Its first steps set the starting abundance, the mean and each q. The rest are the years.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.aggregate import process
from ipm.models.aggregate.data.records import SURVEYS, Form, Records
from ipm.models.aggregate.likelihood import Series, Source
from ipm.models.shared.prior_draws import quantile

ONE, SIZE, DEPARTURE, MEAN, FIRST_Q = range(5)

_VAGUE = 10.0  # the SD that stands for a flat prior in logs


def flat_sources(form: Form, records: Records) -> list[Source]:
    """The series whose q is flat in logs, in the order of the state."""
    return sorted(
        source for source in records.series if source != SURVEYS and source.q not in dict(form.priors)
    )


class Guide(NamedTuple):
    """rough: log abundance by year, about which the removals are made linear.
    start: the state before any step.
    transition, impulse: a step makes the state transition @ state + impulse × noise, given no persistence and a
        growth_sd of 1. They are (step, state, state) and (step, state).
    """

    rough: Array
    start: Array
    transition: Array
    impulse: Array

    @classmethod
    def of(cls, form: Form, records: Records, moves_mean: bool) -> Self:
        priors, flat = dict(form.priors), flat_sources(form, records)
        medians: Arrays = {name: quantile(prior, np.array(0.5)) for name, prior in priors.items()}
        rough, width = _rough_path(records, medians), FIRST_Q + len(flat)
        start, spread = np.eye(width)[ONE], np.full(width, _VAGUE)
        if prior := priors.get("N_first"):
            low, middle, high = np.log(quantile(prior, np.array([0.16, 0.5, 0.84])))
            start[SIZE], spread[SIZE] = middle - rough[0], (high - low) / 2
        growth = priors["growth_mean"]
        start[MEAN], spread[MEAN] = (growth.mean, growth.sd) if moves_mean else (0, 0)
        for slot, source in enumerate(flat, FIRST_Q):
            series = records.series[source]
            start[slot] = np.mean(_as_estimates(source, series)[0] - rough[series.at])

        openings = np.diag(spread)[[SIZE, MEAN, *range(FIRST_Q, width)]]
        transition = np.tile(np.eye(width), (len(openings) + records.length - 1, 1, 1))
        impulse = np.vstack([openings, np.zeros((records.length - 1, width))])
        years = slice(len(openings), None)
        before_removals = np.exp(rough[1:]) + process.removals(records.removals, medians, records.length)[:-1]
        gain = before_removals / np.exp(rough[1:])
        transition[years, SIZE, ONE] = gain * (rough[:-1] - np.log(before_removals))
        transition[years, SIZE, SIZE] = transition[years, SIZE, MEAN] = impulse[years, SIZE] = gain
        transition[years, DEPARTURE, DEPARTURE], impulse[years, DEPARTURE] = 0, 1
        return cls(rough, start, transition, impulse)


def _as_estimates(source: Source, series: Series) -> tuple[Array, Array]:
    """The logs of the points, and their squared CVs."""
    xp = series.value.__array_namespace__()
    if source.kind == "counts":
        return xp.log(series.value + 0.5), 1 / (series.value + 0.5)
    return xp.log(series.value), series.cv**2


def _rough_path(records: Records, medians: Arrays) -> np.ndarray:
    """Drawn through whatever tells the stock's size."""
    for source, series in records.series.items():
        if (source == SURVEYS or source.q in medians) and (used := series.used > 0).any():
            logs = _as_estimates(source, series)[0] - np.log(medians.get(source.q, 1))
            return np.interp(np.arange(records.length), series.at[used], logs[used])
    return np.full(records.length, np.log(medians["N_first"]))


def guided(form: Form, records: Records, guide: Guide, p: Arrays, white: Array) -> tuple[Array, Array, Array]:
    """From standard normals: each step's noise, the (year, state) that follows, and the log Jacobian of the noise."""
    years = slice(1 - records.length, None)
    lasting = process.persistence(form.structure, p) * guide.impulse[years]
    transition = jnp.asarray(guide.transition).at[years, :, DEPARTURE].add(lasting)
    impulse = jnp.asarray(guide.impulse).at[years].multiply(p["growth_sd"])
    evidence = jnp.zeros_like(transition).at[-records.length :].set(_evidence(form, records, guide, p))

    def look_back(later: Array, step: tuple[Array, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        """From the information in later data about the state after a step, that about the state before it."""
        move, push, seen = step
        information = later + seen
        pull = _times(information, push)
        precision = 1 + (push * pull).sum()
        left = information - jnp.outer(pull, pull) / precision
        return _times(move.T, _times(move.T, left)), (pull, precision)

    def go_on(state: Array, step: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
        move, push, pull, precision, standard = step
        drifted = _times(move, state)
        noise = (standard * jnp.sqrt(precision) - (pull * drifted).sum()) / precision
        return drifted + push * noise, (noise, drifted + push * noise)

    _, (pulls, precisions) = jax.lax.scan(
        look_back, 0 * evidence[0], (transition, impulse, evidence), reverse=True
    )
    start = jnp.asarray(guide.start).at[MEAN].add(p.get("growth_mean", 0.0))
    _, (noise, states) = jax.lax.scan(go_on, start, (transition, impulse, pulls, precisions, white))
    return noise, states[-records.length :], -jnp.log(precisions).sum() / 2


def _times(matrix: Array, rows: Array) -> Array:
    """The matrix times a vector, or times each row of a matrix, as columns. XLA is quicker without `@` at this size."""
    return (matrix * rows[..., None, :]).sum(axis=-1).T


def _evidence(form: Form, records: Records, guide: Guide, p: Arrays) -> Array:
    """(year, state, state): J such that a year's log-likelihood is about −state @ J @ state / 2."""
    units, flat = np.eye(len(guide.start)), flat_sources(form, records)
    evidence = jnp.zeros((records.length, *units.shape))
    for source, series in records.series.items():
        logs, squared_cv = _as_estimates(source, series)
        variance = jnp.log1p(squared_cv + p[source.extra_cv] ** 2)
        offset = getattr(form.structure.log_offset, source.kind, 0.0) * variance + jnp.log(
            p.get(source.q, 1.0)
        )
        seen = units[SIZE] + (units[FIRST_Q + flat.index(source)] if source in flat else 0)
        misses = seen - (logs - offset - guide.rough[series.at])[:, None] * units[ONE]
        weights = (series.used / variance)[:, None, None]
        evidence = evidence.at[series.at].add(weights * misses[:, :, None] * misses[:, None, :])
    return evidence
