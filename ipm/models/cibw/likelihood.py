"""The observation models (equations 8–14) as arrays, shared by the sampler and the summaries."""

from typing import Any, NamedTuple

import numpy as np

from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.observations import Observations
from ipm.models.shared.recapture import MArray


class Surveys(NamedTuple):
    """Those that are not excluded. `at` indexes the model's years."""

    at: Any
    estimate: Any
    se: Any
    used: Any


class Hunt(NamedTuple):
    """`counted` is over the model's years; the rest over those of the curve, which start at `curve_at[0]`."""

    counted: Any
    curve_at: Any
    reported: Any
    used: Any
    partial: Any  # (under-reported year, curve year): 1 where the two are the same


class Arrays(NamedTuple):
    surveys: Surveys
    hunt: Hunt
    m_array: MArray | None
    survival_estimate: Any


def as_arrays(config: CibwConfig, data: Observations) -> Arrays:
    years, curve, estimate = data.years, config.model.hunt_curve, config.data.survival_estimate
    surveys = data.surveys[~data.surveys["excluded"]]
    survey_years = surveys["year"].to_numpy()
    curve_at = (
        np.flatnonzero((years >= curve.first_year) & (years <= curve.last_year)) if curve else np.arange(0)
    )
    known = data.hunt[data.hunt["year"] <= data.last_year].set_index("year")["reported"].reindex(years)
    counted = known.fillna(0).to_numpy(float)
    partial = data.hunt["year"][~data.hunt["complete"]].to_numpy()[:, None] == years[curve_at]
    return Arrays(
        Surveys(
            survey_years - years[0],
            surveys["estimate"].to_numpy(float),
            surveys["se"].to_numpy(float),
            survey_years <= data.last_year,
        ),
        Hunt(counted, curve_at, counted[curve_at], known.notna().to_numpy()[curve_at], partial.astype(float)),
        data.recaptures.m_array() if data.recaptures else None,
        np.array([estimate.mean, estimate.se]) if estimate else None,
    )


def normal_log_density(x: Any, mean: Any, variance: Any) -> Any:
    xp = variance.__array_namespace__()
    return -((x - mean) ** 2 / variance + xp.log(2 * np.pi * variance)) / 2


def survey_moments(abundance: Any, seen_share: Any, surveys: Surveys) -> tuple[Any, Any]:
    """Mean and variance of each estimate: a binomial count (equation 9) measured with error (equation 8)."""
    expected = abundance[..., surveys.at] * seen_share
    return expected, surveys.se**2 + expected * (1 - seen_share)


def hunt_rate(intercept: Any, slope: Any, years: int) -> Any:
    """The expected hunt in each year of the curve (equation 13)."""
    return intercept.__array_namespace__().exp(
        intercept[..., None] + slope[..., None] * np.arange(1, years + 1)
    )


def documented_share(p_doc: Any, hunt: Hunt) -> Any:
    """P(doc) in each year of the curve that has a report: 1 if it is complete."""
    return 1 - (1 - p_doc) @ hunt.partial


def unreported(mean: Any, noise: Any) -> Any:
    """A smooth stand-in for a Poisson count, from standard normal noise: the square of a shifted normal.

    It is never negative, its mean is exact, and its variance tends to the mean less 1/8.
    """
    xp = mean.__array_namespace__()
    root = xp.sqrt(16 * mean**2 + 1)
    return mean / root * (4 * mean / xp.sqrt(root + 1) + noise) ** 2
