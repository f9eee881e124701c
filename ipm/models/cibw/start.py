"""Where the chains start.

Most of the prior empties the inlet before the first survey, and there the density is flat. So the chains start
near the rates whose mean dynamics fit best, found by the cross-entropy method: draw, keep the best, draw again.
"""

from typing import Any

import numpy as np

from ipm.models.cibw import likelihood, population
from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.likelihood import Arrays
from ipm.models.shared.prior_draws import quantile
from ipm.models.shared.recapture import log_likelihood

_SEARCHED = ("S2", "S1", "S0", "f_max", "K", "P", "hunt_intercept", "hunt_slope")
_ROUNDS, _CANDIDATES, _KEPT = 7, 600, 60
_SLACK = 0.2  # relative misfit of a survey that demographic noise can absorb


def starting_values(config: CibwConfig, arrays: Arrays) -> dict[str, Any]:
    """Values of the parameters, and the `hunt` that goes with them."""
    from scipy.special import ndtr

    rng = np.random.default_rng(0)
    shares = {name: quantile(getattr(config.priors, name), 0.5) for name in ("p_doc", "p_obs", "p_cap")}
    # Candidates are normal scores of the priors, so that every one lies within their bounds.
    candidates = rng.standard_normal((4 * _CANDIDATES, len(_SEARCHED)))
    for _ in range(_ROUNDS):
        with np.errstate(all="ignore"):
            values: dict[str, Any] = {}
            for name, scores in zip(_SEARCHED, candidates.T, strict=True):
                if name == "f_max":
                    values["f0"] = population.equilibrium_fecundity(config.model, values)
                values[name] = quantile(getattr(config.priors, name), ndtr(scores), values)
            fit, values["hunt"] = _rough_fit(config, arrays, values | shares)
        order = np.argsort((candidates**2).sum(axis=1) / 2 - fit)
        kept = candidates[order[:_KEPT]]
        candidates = rng.multivariate_normal(
            kept.mean(axis=0), 1.5 * np.cov(kept.T), _CANDIDATES, method="cholesky"
        )
        candidates[0] = kept[0]
    return {name: drawn[order[0]] for name, drawn in values.items()} | {"p_obs": shares["p_obs"]}


def _rough_fit(config: CibwConfig, arrays: Arrays, values: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """A rough log-likelihood of each candidate, and its (candidate, year) hunt."""
    hunt, surveys = arrays.hunt, arrays.surveys
    rate = likelihood.hunt_rate(values["hunt_intercept"], values["hunt_slope"], len(hunt.curve_at))
    documented = likelihood.documented_share(np.full(len(hunt.partial), values["p_doc"]), hunt) * hunt.used
    killed = np.tile(hunt.counted, (len(rate), 1))
    killed[:, hunt.curve_at] += rate * (1 - documented)
    fit = (
        np.where(hunt.used, hunt.reported * np.log(rate * documented) - rate * documented, 0).sum(axis=1) / 4
    )

    abundance = population.mean_dynamics(config.model, population.Rates.named(values), killed.T).sum(axis=1).T
    expected, _ = likelihood.survey_moments(abundance, values["p_obs"], surveys)
    variance = _SLACK**2 + (surveys.se / (surveys.estimate + 1)) ** 2
    misfit = np.log((expected + 1) / (surveys.estimate + 1)) ** 2 / variance
    fit -= (misfit * surveys.used).sum(axis=1) / 2 + 100 * (abundance[:, -1] < 1)

    if arrays.survival_estimate is not None:
        mean, se = arrays.survival_estimate
        fit -= ((values["S2"] - mean) / se) ** 2 / 2
    if arrays.m_array is not None:
        grid = np.quantile(values["S2"], np.linspace(0, 1, 21))
        survival = np.repeat(grid[:, None], arrays.m_array.looked.shape[1], axis=1)
        curve = log_likelihood(survival, np.full_like(survival, values["p_cap"]), arrays.m_array)
        fit += np.interp(values["S2"], grid, curve.sum(axis=-1)) / 4
    return fit, killed
