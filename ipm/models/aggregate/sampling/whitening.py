"""Coordinates in which the posterior of a noisy path is close to standard normal, or "white".

There are two usual ways to sample a path. Sampling each year's noise (the non-centred form) suits weak data, and
sampling each year's abundance (the centred form) suits strong data. With the wrong one, the width of the path's
posterior depends sharply on the process SD. That is a funnel, in which no one step size works. A real series has years
of both kinds, so neither form will do.

But log abundance is nearly linear in the noise, and the data are nearly normal in logs. In that approximation,
`information_filter` gives the posterior mean and SD of each year's noise, given the parameters and the earlier years.
NUTS then samples `white`, where

    noise[t] = mean[t] + SD[t] × white[t]

The true prior and likelihood are applied to the path that results. So where the approximation is rough, as with counts,
correlated errors or heavy removals, the draws are still exact, and only come more slowly.

This file builds the approximation. The elements of its state are:

    CONSTANT    the number 1
    SIZE        log abundance, less that of a rough path about which the dynamics are made linear
    DEPARTURE   a trend's growth rate, less its mean
    MEAN        that mean
    FIRST_Q...  log q, for each index or series of counts whose q has a flat prior in logs

The filter's first steps are not years. These "initial steps" draw the first SIZE, the MEAN and each log q, one to a
step, so that those parameters are whitened together with the path.
"""

from functools import partial
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.aggregate import process
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals
from ipm.models.aggregate.likelihood import ObservedSeries, SeriesName
from ipm.models.aggregate.sampling.information_filter import StateSpace, noise_given_data, times
from ipm.models.aggregate.sampling.soft_bounds import kept_positive
from ipm.priors.draws import quantile

CONSTANT, SIZE, DEPARTURE, MEAN, FIRST_Q = range(5)

_VAGUE = 10.0  # the SD that stands for a flat prior in logs


class Whitening(NamedTuple):
    """The parts of the approximation that are fixed before sampling."""

    rough_path: Array  # (year,): the log abundance about which the dynamics are made linear
    prior_mean: Array  # (state,): the state before any data
    prior_sd: Array  # (state,): 0 for a parameter that is not whitened, whose value is then added to the mean

    @classmethod
    def about(
        cls, rough_path: np.ndarray, form: AggregateForm, records: SeriesAndRemovals, derived: tuple[str, ...]
    ) -> Self:
        """Give a normal prior to each flat log q, and to `N_first` and `growth_mean` if they are `derived`."""
        priors = dict(form.priors)
        with_flat_q = series_with_flat_q(form, records)
        mean = np.zeros(FIRST_Q + len(with_flat_q))
        sd = np.zeros_like(mean)
        mean[CONSTANT] = 1
        if "N_first" in form.flat_in_logs:
            sd[SIZE] = _VAGUE
        elif "N_first" in derived:
            low, median, high = np.log(quantile(priors["N_first"], np.array([0.16, 0.5, 0.84])))
            mean[SIZE] = median - rough_path[0]
            sd[SIZE] = (high - low) / 2
        if "growth_mean" in derived:
            mean[MEAN] = priors["growth_mean"].mean
            sd[MEAN] = priors["growth_mean"].sd
        for element, source in enumerate(with_flat_q, FIRST_Q):
            series = records.series[source]
            logs, _ = as_estimates(source, series)
            mean[element] = np.mean(logs - rough_path[series.at])
            sd[element] = _VAGUE
        return cls(rough_path, mean, sd)

    @property
    def initial_steps(self) -> list[int]:
        """The element of the state that each initial step draws."""
        return [SIZE, MEAN, *range(FIRST_Q, len(self.prior_mean))]


def series_with_flat_q(form: AggregateForm, records: SeriesAndRemovals) -> list[SeriesName]:
    """List the series whose q has a flat prior in logs, in the order that they have in the state."""
    priors = dict(form.priors)
    return sorted(source for source in records.series if source != SURVEYS and source.q not in priors)


def as_estimates(source: SeriesName, series: ObservedSeries) -> tuple[Array, Array]:
    """Return the logs of a series' points, and their squared CVs.

    A count is given the CV of a Poisson count, and has a half added so that a zero has a logarithm.
    """
    xp = series.value.__array_namespace__()
    if source.kind == "counts":
        return xp.log(series.value + 0.5), 1 / (series.value + 0.5)
    return xp.log(series.value), series.cv**2


def rough_trend(records: SeriesAndRemovals, medians: Arrays) -> np.ndarray:
    """Return a rough log abundance by year, for a trend. `medians` are those of the priors.

    It joins the points of the first series that tells the stock's size: the surveys, or a series with a prior on its q.
    With no such series it stays at the median of `N_first`.
    """
    for source, series in records.series.items():
        used = series.used > 0
        tells_size = source == SURVEYS or source.q in medians
        if tells_size and used.any():
            logs, _ = as_estimates(source, series)
            log_abundance = logs - np.log(medians.get(source.q, 1))
            return np.interp(np.arange(records.length), series.at[used], log_abundance[used])
    return np.full(records.length, np.log(medians["N_first"]))


def removal_gain(whitening: Whitening, removed: Array) -> Array:
    """Return, by step, the factor by which a trend's removals magnify a departure from the rough path.

    Since N' = N exp(g) − C, the slope of log N' in log N is 1 + C / N'.
    """
    return 1 + removed / jnp.exp(whitening.rough_path[1:])


def noise_from_white(
    form: AggregateForm, records: SeriesAndRemovals, whitening: Whitening, p: Arrays, white: Array
) -> tuple[Array, Array, Array]:
    """Return the noise that `white` stands for, the (year, state) states that follow from it, and the log Jacobian.

    `white` and the noise both have the initial steps first, and then the steps between years.
    """
    unit = np.eye(len(whitening.prior_mean))  # unit[i] is the state with a 1 in element i alone
    rough_path = jnp.asarray(whitening.rough_path)
    initial = len(whitening.initial_steps)
    yearly = slice(initial, None)
    removed = process.removals(records.removals, p, records.length, jnp)

    def next_size(size: Array, year: Array) -> Array:
        """Return next year's SIZE by the true dynamics of a stock with a K, with no noise."""
        abundance = jnp.exp(rough_path[year] + size)
        later = process.step(form.structure.dynamics, p, abundance, removed[year], jnp.zeros(()), jnp)
        return jnp.log(kept_positive(later, form.structure.lowest)) - rough_path[year + 1]

    def predict(state: Array, transition: Array, step: Array) -> Array:
        """Return the next state with no noise. With a K, the true dynamics give SIZE, so that errors do not mount."""
        linear = times(transition, state)
        if not form.structure.has_capacity:
            return linear
        true_size = next_size(state[SIZE], jnp.maximum(step - initial, 0))
        is_yearly = step >= initial
        correction = is_yearly * (true_size - linear[SIZE])
        return linear + unit[SIZE] * correction

    # An initial step keeps the state, and adds its noise to one element.
    transitions = jnp.tile(unit, (len(white), 1, 1))
    initial_loadings = (unit * whitening.prior_sd)[whitening.initial_steps, :]
    loadings = jnp.zeros((len(white), len(unit))).at[:initial].set(initial_loadings)

    if form.structure.has_capacity:
        # SIZE' = intercept + slope × SIZE + ε, from the tangent to the true dynamics on the rough path.
        years = jnp.arange(records.length - 1)
        on_path = 0 * rough_path[1:]
        next_sizes = partial(next_size, year=years)
        intercept, slope = jax.jvp(
            next_sizes, (on_path,), (jnp.ones(len(years)),)
        )  # its value and derivative
        loadings = loadings.at[yearly, SIZE].set(jnp.sqrt(p["process_variance"]))
    else:
        # DEPARTURE' = persistence × DEPARTURE + growth_sd × noise
        # SIZE' = intercept + slope × (SIZE + MEAN + DEPARTURE')
        #
        # The second is a tangent to log N' = log(exp(x) − C), where x = log N + g. Let R and R' be the rough path in
        # the two years. The tangent is taken where N' = R', which is at x = log(R' + C) = log R' + log slope. Since
        # x = log R + SIZE + g, it is SIZE' = slope × (log R − log R' − log slope + SIZE + g).
        slope = removal_gain(whitening, removed[:-1])
        intercept = slope * (rough_path[:-1] - rough_path[1:] - jnp.log(slope))
        effect_of_departure = slope[:, None] * unit[SIZE] + unit[DEPARTURE]
        loadings = loadings.at[yearly].set(p["growth_sd"] * effect_of_departure)
        persistence = process.persistence(form.structure, p)
        transitions = transitions.at[yearly, :, DEPARTURE].set(persistence * effect_of_departure)
        transitions = transitions.at[yearly, SIZE, MEAN].set(slope)
    transitions = transitions.at[yearly, SIZE, CONSTANT].set(intercept)
    transitions = transitions.at[yearly, SIZE, SIZE].set(slope)

    # The parameters that are not whitened are already in `p`, and the filter starts from their values.
    first_size = jnp.log(p["N_first"]) - rough_path[0] if "N_first" in p else 0.0
    mean_growth = p.get("growth_mean", 0.0)
    start = whitening.prior_mean + unit[MEAN] * mean_growth + unit[SIZE] * first_size

    # The last initial step leads to the first year, and so it takes that year's data.
    by_year = _information_in_data(form, records, whitening, p)
    information = jnp.zeros_like(transitions).at[-records.length :].set(by_year)
    system = StateSpace(start, transitions, loadings, information)
    noise, states, log_jacobian = noise_given_data(system, predict, white)
    return noise, states[-records.length :], log_jacobian


def _information_in_data(
    form: AggregateForm, records: SeriesAndRemovals, whitening: Whitening, p: Arrays
) -> Array:
    """Return (year, state, state) matrices J, such that a year's log-likelihood is about −state @ J @ state / 2.

    In logs, the residual of each point is a linear function of the state, r @ state. The point adds the outer product
    of r with itself, divided by its variance. Covariances between points are ignored.
    """
    unit = np.eye(len(whitening.prior_mean))
    with_flat_q = series_with_flat_q(form, records)
    information = jnp.zeros((records.length, *unit.shape))
    for source, series in records.series.items():
        logs, squared_cv = as_estimates(source, series)
        variance = jnp.log1p(squared_cv + p[source.extra_cv] ** 2)
        bias = getattr(form.structure.log_offset, source.kind, 0.0) * variance
        offset = bias + jnp.log(p.get(source.q, 1.0))
        expected = unit[SIZE]
        if source in with_flat_q:
            expected = expected + unit[FIRST_Q + with_flat_q.index(source)]
        observed = logs - offset - whitening.rough_path[series.at]
        residuals = expected - observed[:, None] * unit[CONSTANT]  # (point, state)
        weights = (series.used / variance)[:, None, None]
        columns = residuals[:, :, None]
        rows = residuals[:, None, :]
        information = information.at[series.at].add(weights * columns * rows)
    return information
