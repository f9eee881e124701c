"""Where the chains start.

Most of the prior empties the inlet before the first survey, and there the density is flat. So the chains start
near the rates whose mean dynamics fit best, found by the cross-entropy method: draw, keep the best, draw again.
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

_ROUNDS, _CANDIDATES, _KEPT = 7, 600, 60
_SLACK = 0.2  # relative misfit of a survey that demographic noise can absorb


def starting_values(config: CibwConfig, data: Sources) -> Arrays:
    """Values of the parameters, and the `hunt` that goes with them."""
    rng = np.random.default_rng(0)
    shares = {name: quantile(getattr(config.priors, name), 0.5) for name in ("p_doc", "p_obs", "p_cap")}
    # Candidates are normal scores of the priors, so that every one lies within their bounds.
    candidates = rng.standard_normal((4 * _CANDIDATES, len(SINGLE_VALUED)))
    for _ in range(_ROUNDS):
        with np.errstate(all="ignore"):
            values: Arrays = dict(prior_values(config, ndtr(candidates.T)))
            fit, values["hunt"] = _rough_fit(config, data, values | shares)
        order = np.argsort((candidates**2).sum(axis=1) / 2 - fit)
        kept = candidates[order[:_KEPT]]
        candidates = rng.multivariate_normal(
            kept.mean(axis=0), 1.5 * np.cov(kept.T), _CANDIDATES, method="cholesky"
        )
        candidates[0] = kept[0]
    return {name: drawn[order[0]] for name, drawn in values.items()} | {"p_obs": shares["p_obs"]}


def _rough_fit(config: CibwConfig, data: Sources, values: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """A rough log-likelihood of each candidate, and its (candidate, year) hunt."""
    hunt, surveys = data.hunt, data.surveys
    rate = process.hunt_rate(values["hunt_intercept"], values["hunt_slope"], len(hunt.curve_at))
    documented = likelihood.documented_share(np.full(len(hunt.partial), values["p_doc"]), hunt)
    killed = np.tile(hunt.counted, (len(rate), 1))
    killed[:, hunt.curve_at] += rate * (1 - documented)
    fit = likelihood.log_reports(rate * documented, hunt).sum(axis=1) / 4

    abundance = process.trajectory(config.model, process.VitalRates.named(values), killed.T).sum(axis=1).T
    expected = abundance[:, surveys.at] * values["p_obs"]
    variance = _SLACK**2 + (surveys.se / (surveys.estimate + 1)) ** 2
    misfit = np.log((expected + 1) / (surveys.estimate + 1)) ** 2 / variance
    fit -= (misfit * surveys.used).sum(axis=1) / 2 + 100 * (abundance[:, -1] < 1)

    if data.survival_estimate is not None:
        mean, se = data.survival_estimate
        fit -= ((values["S2"] - mean) / se) ** 2 / 2
    if data.m_array is not None:
        grid = np.quantile(values["S2"], np.linspace(0, 1, 21))
        survival = np.repeat(grid[:, None], data.m_array.looked.shape[1], axis=1)
        curve = log_likelihood(survival, np.full_like(survival, values["p_cap"]), data.m_array)
        fit += np.interp(values["S2"], grid, curve.sum(axis=-1)) / 4
    return fit, killed
