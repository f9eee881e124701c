"""What a fit predicts for the surveys, the reported hunt and an estimate of survival.

Each survey has its own share of animals seen, P(obs), and each under-reported year has its own share documented,
P(doc). One point all but fixes its own share, and would be predicted far too well by it. So replicates take a new share
from the prior, and a point's log-likelihood is averaged over that prior. Only then can the point be left out by
importance sampling (Li et al. 2016).
"""

from collections.abc import Callable

import numpy as np

from ipm.arrays import Array
from ipm.config import Prior
from ipm.models.cibw import likelihood
from ipm.models.cibw.data.sources import Hunt, SurveyArrays
from ipm.parts.observations.families import Normal, Poisson
from ipm.parts.observations.stored import FittedSource
from ipm.priors.draws import quantile

_NORMAL_SCORES = np.linspace(-6, 6, 1001)
"""A prior is tabulated at the quantiles that these values have in a standard normal."""

_GRID = np.linspace(0, 1, 80)

PointDensity = Callable[[int, np.ndarray, np.ndarray], Array]
"""This gives one point's log-likelihood from its index, the true number of animals and the share that was observed."""


def fitted_surveys(
    years: np.ndarray, surveys: SurveyArrays, p_obs: Prior, abundance: np.ndarray, rng: np.random.Generator
) -> FittedSource:
    """Return the surveys with their predictions. Abundance is (chain, draw, year), over the model's `years`."""

    def log_density(i: int, animals: np.ndarray, share: np.ndarray) -> Array:
        return likelihood.survey_distribution(animals, share, surveys.se[i]).log_density(surveys.estimate[i])

    when_surveyed = abundance[..., surveys.at]
    new_share = _draw_shares(p_obs, when_surveyed.shape, rng)
    return FittedSource(
        axes={"survey_year": years[surveys.at]},
        observed=surveys.estimate,
        replicates=likelihood.survey_distribution(when_surveyed, new_share, surveys.se).draw(rng),
        log_likelihood=_averaged_over_share(log_density, when_surveyed, p_obs),
        units="Animals",
        used=surveys.used,
    )


def fitted_reports(
    years: np.ndarray,
    hunt: Hunt,
    has_report: np.ndarray,
    p_doc: Prior,
    expected_hunt: np.ndarray,
    rng: np.random.Generator,
) -> FittedSource:
    """Return the reported kills with their predictions.

    `has_report` marks years of the hunt curve, and `expected_hunt` is (chain, draw, year of the curve).
    """
    reported = hunt.reported[has_report]
    is_partial = hunt.partial.sum(axis=0)[has_report] > 0

    def log_density(i: int, animals: np.ndarray, share: np.ndarray) -> Array:
        return Poisson(animals * np.where(is_partial[i], share, 1)).log_density(reported[i])

    expected = np.clip(expected_hunt, 1e-300, 1e15)[..., has_report]
    new_share = np.where(is_partial, _draw_shares(p_doc, expected.shape, rng), 1)
    return FittedSource(
        axes={"hunt_year": years[hunt.curve_at][has_report]},
        observed=reported,
        replicates=Poisson(expected * new_share).draw(rng),
        log_likelihood=_averaged_over_share(log_density, expected, p_doc),
        units="Animals",
        used=hunt.used[has_report],
    )


def fitted_survival_estimate(
    estimate: float, se: float, survival: np.ndarray, rng: np.random.Generator
) -> FittedSource:
    """Return a published estimate of survival with its predictions, from (chain, draw) values of S2."""
    distribution = Normal(survival, variance=se**2)
    return FittedSource(
        axes={},
        observed=estimate,
        replicates=distribution.draw(rng),
        log_likelihood=distribution.log_density(np.array(estimate)),
        units="Survival per year",
    )


def _tabulated(prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """Return values that span a prior, and the weights that turn a sum over them into a mean over the prior."""
    from scipy.special import ndtr, softmax

    values = quantile(prior, ndtr(_NORMAL_SCORES))
    weights = softmax(-(_NORMAL_SCORES**2) / 2)
    return values, weights


def _draw_shares(prior: Prior, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Draw from a prior by way of its table, which is much quicker than a quantile for every draw."""
    values, _ = _tabulated(prior)
    return np.interp(rng.standard_normal(shape), _NORMAL_SCORES, values)


def _averaged_over_share(log_density: PointDensity, animals: np.ndarray, prior: Prior) -> np.ndarray:
    """Return the log of each point's likelihood, averaged over the prior of its share.

    `animals` is the true number, as (..., point), and so is the result. For speed, the average is worked out on a grid
    that covers a point's draws, and is interpolated between.
    """
    from scipy.special import logsumexp

    shares, weights = _tabulated(prior)
    by_point = []
    for i in range(animals.shape[-1]):
        log_animals = np.log(animals[..., i].clip(1e-6))
        evenly_spaced = log_animals.min() + _GRID * np.ptp(log_animals)
        grid = np.union1d(evenly_spaced, np.quantile(log_animals, _GRID))
        by_grid_and_share = log_density(i, np.exp(grid)[:, None], shares)
        averaged = logsumexp(by_grid_and_share, axis=1, b=weights)
        by_point.append(np.interp(log_animals, grid, averaged))
    return np.stack(by_point, axis=-1)
