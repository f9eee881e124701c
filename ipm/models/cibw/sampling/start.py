"""Where the chains start.

Under much of the prior, the hunt wipes out the population before the first survey. The density is flat there, so a
chain would have no slope to follow. The chains therefore start near the rates whose mean dynamics fit best. These are
found by the cross-entropy method: draw candidates, keep the best, and draw again from a normal fitted to those.
"""

import numpy as np
from scipy.special import ndtr

from ipm.arrays import Arrays
from ipm.models.cibw import likelihood, process
from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.data.reach import SINGLE_VALUED, prior_values
from ipm.models.cibw.data.sources import Sources
from ipm.parts.histories import log_likelihood
from ipm.priors.draws import quantile

_ROUNDS = 7
_CANDIDATES = 600  # in each round but the first, which has four times as many
_KEPT = 60
_WIDENING = 1.5  # multiplies the covariance of those kept, so that the search does not close in too soon
_SLACK = 0.2  # the relative misfit of a survey that demographic noise can absorb
_EXTINCTION_PENALTY = 100


def starting_values(config: CibwConfig, data: Sources) -> Arrays:
    """Return values of the parameters that roughly fit the data, and the yearly `hunt` that goes with them.

    A candidate is a normal score for each parameter, which stands for a quantile of its prior. So every candidate lies
    within the priors' bounds, and its log prior is minus half its sum of squares. The yearly shares that are reported,
    seen and photographed stay at the medians of their priors.
    """
    rng = np.random.default_rng(0)
    shares = {name: quantile(getattr(config.priors, name), 0.5) for name in ("p_doc", "p_obs", "p_cap")}
    candidates = rng.standard_normal((4 * _CANDIDATES, len(SINGLE_VALUED)))
    for _ in range(_ROUNDS):
        with np.errstate(all="ignore"):
            values: Arrays = dict(prior_values(config, ndtr(candidates.T)))
            fit, hunt = _rough_fit(config, data, values | shares)
        values["hunt"] = hunt
        log_prior = -(candidates**2).sum(axis=1) / 2
        best_first = np.argsort(-(log_prior + fit))
        kept = candidates[best_first[:_KEPT]]
        covariance = _WIDENING * np.cov(kept.T)
        candidates = rng.multivariate_normal(kept.mean(axis=0), covariance, _CANDIDATES, method="cholesky")
        candidates[0] = kept[0]  # so that no round ends worse than the one before
    best = {name: drawn[best_first[0]] for name, drawn in values.items()}
    return best | {"p_obs": shares["p_obs"]}


def _rough_fit(config: CibwConfig, data: Sources, values: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """Return a rough log-likelihood of each candidate under the mean dynamics, and its (candidate, year) hunt.

    The hunt reports and the histories count for a quarter, because the yearly shares that would absorb much of their
    misfit are held fixed.
    """
    hunt = data.hunt
    rate = process.hunt_rate(values["hunt_intercept"], values["hunt_slope"], len(hunt.curve_at))
    documented = likelihood.documented_share(np.full(len(hunt.partial), values["p_doc"]), hunt)
    killed = np.tile(hunt.counted, (len(rate), 1))
    killed[:, hunt.curve_at] += rate * (1 - documented)
    fit = likelihood.log_reports(rate * documented, hunt).sum(axis=1) / 4

    surveys = data.surveys
    states = process.trajectory(config.model, process.VitalRates.named(values), killed.T)
    abundance = states.sum(axis=1).T
    expected = abundance[:, surveys.at] * values["p_obs"]
    variance = _SLACK**2 + (surveys.se / (surveys.estimate + 1)) ** 2
    misfit = np.log((expected + 1) / (surveys.estimate + 1)) ** 2 / variance
    is_extinct = abundance[:, -1] < 1
    fit -= (misfit * surveys.used).sum(axis=1) / 2 + _EXTINCTION_PENALTY * is_extinct

    if data.survival_estimate is not None:
        mean, se = data.survival_estimate
        fit -= ((values["S2"] - mean) / se) ** 2 / 2
    if data.m_array is not None:
        # The histories depend on S2 alone, so their likelihood is worked out on a grid and interpolated.
        grid = np.quantile(values["S2"], np.linspace(0, 1, 21))
        survival = np.repeat(grid[:, None], data.m_array.looked.shape[1], axis=1)
        curve = log_likelihood(survival, np.full_like(survival, values["p_cap"]), data.m_array)
        fit += np.interp(values["S2"], grid, curve.sum(axis=-1)) / 4
    return fit, killed
