"""The place of a source of data in posterior.nc.

The checks of fit know no model. They find a source under one name in three groups of the file: what was seen in
`observed_data`, what the fit would have produced in `posterior_predictive`, and how well the fit explains each point in
`log_likelihood`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ipm.arrays import Numeric
from ipm.results import dataset

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike


class OwnPoints(NamedTuple):
    """These are the points of a log-likelihood that are not those of the data shown, such as capture histories.

    axis, labels: their name and their labels.
    repeats: how many observations each stands for, as when several animals have the same history.
    """

    axis: str
    labels: np.ndarray
    repeats: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedSource:
    """A source of data, with what the fit makes of it. A point is one observation, such as a year's survey.

    axes: the name and the labels of each axis of `observed`. The first axis runs over the points, and any others
        over the classes within a point. A source that is a single number has none.
    observed: the data.
    replicates: data drawn from the fit, as (chain, draw, *axes).
    log_likelihood: that of each point, as (chain, draw, point); or None if the points have none of their own.
    units: what the values are, for the axis of a figure.
    used: a mask of the points that were fitted. The others, such as those that a retrospective hides, keep their
        place in every group. Their data and log-likelihood are NaN, and their replicates are forecasts.
    scored: a mask of the points that have a place in the group `log_likelihood`, or None for all. It serves to drop a
        point that was fitted but could not have been otherwise, such as a sample of no animals, so that a comparison
        of models does not count it. The other two groups keep the point.
    own_points: the points of `log_likelihood`, if they are not those of `observed`. The two masks then spare them.
    attributes: anything else to store with the data. `checked: 0` exempts the source from the checks of fit.
    """

    axes: Mapping[str, ArrayLike]
    observed: Numeric
    replicates: np.ndarray
    log_likelihood: Numeric | None
    units: str
    used: ArrayLike = True
    scored: np.ndarray | None = None
    own_points: OwnPoints | None = None
    attributes: Mapping[str, str | int] = field(default_factory=dict)


def observation_groups(sources: Mapping[str, FittedSource]) -> dict[str, xr.Dataset]:
    """Return the groups `log_likelihood`, `posterior_predictive` and `observed_data` of these named sources."""
    dims: dict[str, list[str]] = {}
    coords: dict[str, ArrayLike] = {}
    observed = {}
    replicates = {}
    for name, source in sources.items():
        dims[name] = list(source.axes)
        coords.update(source.axes)
        # Transposing puts the points on the last axis, where `used` broadcasts against them.
        observed[name] = np.where(source.used, np.transpose(source.observed), np.nan).T
        replicates[name] = source.replicates

    observed_data = dataset(observed, dims, coords, sampled=False)
    for name, source in sources.items():
        observed_data[name].attrs.update(units=source.units, **source.attributes)
    return {
        "log_likelihood": _log_likelihoods(sources),
        "posterior_predictive": dataset(replicates, dims, coords),
        "observed_data": observed_data,
    }


def _log_likelihoods(sources: Mapping[str, FittedSource]) -> xr.Dataset:
    """Return the group `log_likelihood`. A source with no point to score is left out of it."""
    dims: dict[str, list[str]] = {}
    coords: dict[str, ArrayLike] = {}
    values = {}
    repeats = {}
    for name, source in sources.items():
        if source.log_likelihood is None:
            continue
        if (own := source.own_points) is not None:
            values[name] = np.asarray(source.log_likelihood)
            dims[name] = [own.axis]
            coords[own.axis] = own.labels
            repeats[f"{name}_repeats"] = (own.axis, own.repeats)
            continue
        pointwise = np.where(source.used, source.log_likelihood, np.nan)
        dims[name] = list(source.axes)[:1]
        if dims[name]:
            point_axis = dims[name][0]
            kept = slice(None) if source.scored is None else source.scored
            coords[point_axis] = np.asarray(source.axes[point_axis])[kept]
            pointwise = pointwise[..., kept]
        if pointwise.size:
            values[name] = pointwise
    return dataset(values, dims, coords).assign_coords(repeats)
