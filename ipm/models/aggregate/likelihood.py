"""What each series of data is expected to show, given abundance N, and how it scatters about that.

    surveys  log estimate ~ Normal(log N + b σ², σ²),      σ² = log(1 + cv² + extra_cv²)
    indices  log estimate ~ Normal(log(q N) + b σ², σ²),   and their errors may be correlated
    counts   count ~ NegativeBinomial with mean q N,       and variance mean + (extra_cv × mean)²

q is a series' scale, or catchability. `extra_cv` is scatter beyond the stated CVs, and b is `model.log_offset`.
The functions take NumPy or JAX arrays. Each parameter in `p` is (...), and abundance is (..., year).
"""

from collections.abc import Container
from typing import Literal, NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.numpy_or_jax import array_library
from ipm.models.aggregate.config import LogOffset
from ipm.parts.observations.correlated import CorrelatedLognormal
from ipm.parts.observations.families import Lognormal, NegativeBinomial

_NEARLY_POISSON = 1e-8
"""This keeps the negative binomial's size finite when the extra CV is 0."""


class SeriesName(NamedTuple):
    """A series is known by its kind, which is the key of its file under `data`, and by its name in that file."""

    kind: Literal["surveys", "indices", "counts"]
    name: str

    @property
    def label(self) -> str:
        """The name of the series' variable in posterior.nc."""
        if self.name in ("surveys", "index", "counts"):
            return self.name
        prefix = "index" if self.kind == "indices" else self.kind
        return f"{prefix}_{self.name}"

    @property
    def q(self) -> str:
        """The name of the parameter that is the series' scale."""
        return f"q_{self.name}"

    @property
    def extra_cv(self) -> str:
        """The name of the parameter that is the series' extra CV."""
        return f"extra_cv_{self.name}"

    def tells_size(self, priors: Container[str]) -> bool:
        """Return whether the series says how many animals there are, as a survey does, or one with a prior on q."""
        return self.kind == "surveys" or self.q in priors

    def bears_on_abundance(self, priors: Container[str], points: int) -> bool:
        """Return whether a series of so many points says anything. One point with a flat q does not: q absorbs it."""
        return self.tells_size(priors) or points > 1


class ObservedSeries(NamedTuple):
    """The data of one series, as arrays over its points.

    at: the index of each point's year among the modelled years.
    used: 1, or 0 for a point that a retrospective hides.
    covariance: that of the logs, as (point, point) with zeros on the diagonal. None if the points are independent.
    """

    at: Array
    value: Array
    cv: Array
    used: Array
    covariance: Array | None = None

    @property
    def year_count(self) -> int:
        """The number of years that have a point. A year may have several counts."""
        return len(np.unique(self.at))


def estimate_distribution(
    source: SeriesName, series: ObservedSeries, offset: LogOffset, p: Arrays, abundance: Array
) -> CorrelatedLognormal:
    """Return the distribution of the surveys, or of an index. Where `p` has no q for the series, q is 1."""
    xp = array_library(abundance)
    q = xp.asarray(p.get(source.q, 1.0))[..., None]
    extra_cv = xp.asarray(p[source.extra_cv])[..., None]
    expected = q * abundance[..., series.at]
    points = Lognormal.with_cv(expected, series.cv**2 + extra_cv**2, getattr(offset, source.kind))
    return CorrelatedLognormal(points, series.covariance, series.used)


def count_distribution(
    source: SeriesName, series: ObservedSeries, p: Arrays, abundance: Array
) -> NegativeBinomial:
    """Return the distribution of a series of counts. With no extra CV it is all but Poisson."""
    xp = array_library(abundance)
    q = xp.asarray(p[source.q])[..., None]
    extra_cv = xp.asarray(p[source.extra_cv])[..., None]
    return NegativeBinomial(mean=q * abundance[..., series.at], size=1 / (extra_cv**2 + _NEARLY_POISSON))


def log_likelihood(
    source: SeriesName, series: ObservedSeries, offset: LogOffset, p: Arrays, abundance: Array
) -> Array:
    """Return the (...) log-likelihood of a whole series. For estimates, it is the density of their logs.

    If an index has no q in `p`, then log q has a flat prior, and is integrated out.
    """
    if source.kind == "counts":
        pointwise = count_distribution(source, series, p, abundance).log_density(series.value)
        return (pointwise * series.used).sum(axis=-1)

    estimates = estimate_distribution(source, series, offset, p, abundance)
    if source.kind == "indices" and source.q not in p:
        return estimates.kernel_of_any_scale(series.value)
    return estimates.kernel(series.value)
