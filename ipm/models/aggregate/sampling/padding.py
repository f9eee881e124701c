"""Lengthen a trend's arrays to common sizes, so that many stocks share one compiled density.

JAX compiles a program for each shape of its arrays, which takes far longer than sampling a stock of a few surveys. An
agency's stocks all differ in their numbers of years and of surveys. So years are added after the last, and points are
added to each series, until those numbers are round ones.

The posterior is unchanged. An added point is hidden, as a retrospective hides one. An added year has no observation
and no floor, so its noise keeps its standard normal prior, and is independent of all else. `assemble` drops it.

A stock with a carrying capacity is not padded. It has a long history, whose length matters to the speed of sampling.
"""

import math

import numpy as np

from ipm.arrays import Array
from ipm.models.aggregate.likelihood import ObservedSeries
from ipm.models.aggregate.sampling.density import AggregateInputs

_FEWEST_YEARS = 48  # enough for most series of modern surveys
_YEARS_STEP = 16
_POINTS_STEP = 8


def padded(inputs: AggregateInputs) -> AggregateInputs:
    """Return the inputs of a trend with its years and each of its series lengthened."""
    records = inputs.records
    whitening = inputs.whitening
    assert whitening is not None  # the path of a trend is always whitened
    length = max(_round_up(records.length, _YEARS_STEP), _FEWEST_YEARS)
    longer_records = records._replace(
        series={source: _padded_series(series) for source, series in records.series.items()},
        removals={name: _with_zeros(bounds, length) for name, bounds in records.removals.items()},
        floor_applies=_with_zeros(records.floor_applies, length),
    )
    return inputs._replace(
        records=longer_records,
        later_removals=_with_last_repeated(inputs.later_removals, length),
        whitening=whitening._replace(rough_path=_with_last_repeated(whitening.rough_path, length)),
    )


def _padded_series(series: ObservedSeries) -> ObservedSeries:
    """Add hidden copies of a series' last point. A copy has a finite density, as a made-up value might not."""
    length = _round_up(len(series.at), _POINTS_STEP)
    covariance = series.covariance
    if covariance is not None:
        covariance = np.pad(covariance, (0, length - len(covariance)))
    return ObservedSeries(
        at=_with_last_repeated(series.at, length),
        value=_with_last_repeated(series.value, length),
        cv=_with_last_repeated(series.cv, length),
        used=_with_zeros(series.used, length),
        covariance=covariance,
    )


def _round_up(number: int, step: int) -> int:
    return step * math.ceil(number / step)


def _with_zeros(values: Array, length: int) -> np.ndarray:
    """Lengthen the last axis with zeros, or with False."""
    other_axes = [(0, 0)] * (values.ndim - 1)
    return np.pad(values, [*other_axes, (0, length - values.shape[-1])])


def _with_last_repeated(values: Array, length: int) -> np.ndarray:
    return np.pad(values, (0, length - len(values)), mode="edge")
