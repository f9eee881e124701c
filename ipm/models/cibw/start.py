"""Where the chains start.

Most of the prior empties the inlet before the first survey, and there the density is flat. So the chains start
near the best of many prior draws, judged by their mean dynamics.
"""

import numpy as np

from ipm.models.cibw import likelihood, population
from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.likelihood import Arrays
from ipm.models.shared.prior_draws import draw_prior, quantile
from ipm.models.shared.recapture import log_likelihood

_CANDIDATES = 3000
_SEARCHED = ("S2", "S1", "S0", "f_max", "K", "P", "hunt_intercept", "hunt_slope")


def starting_values(config: CibwConfig, arrays: Arrays) -> dict[str, np.ndarray]:
    rng, priors, hunt, surveys = np.random.default_rng(0), config.priors, arrays.hunt, arrays.surveys
    drawn: dict[str, np.ndarray] = {}
    with np.errstate(all="ignore"):
        for name in _SEARCHED:
            if name == "f_max":
                drawn["f0"] = population.equilibrium_fecundity(config.model, drawn)
            drawn[name] = draw_prior(getattr(priors, name), rng, _CANDIDATES, drawn)
        share = {name: quantile(getattr(priors, name), 0.5) for name in ("p_doc", "p_obs", "p_cap")}

        rate = likelihood.hunt_rate(drawn["hunt_intercept"], drawn["hunt_slope"], len(hunt.curve_at))
        documented = likelihood.documented_share(np.full(len(hunt.partial), share["p_doc"]), hunt) * hunt.used
        killed = np.tile(hunt.counted, (_CANDIDATES, 1))
        killed[:, hunt.curve_at] += rate * (1 - documented)
        # Tempered, since demographic noise and the yearly shares will absorb much of any misfit.
        score = (
            np.where(hunt.used, hunt.reported * np.log(rate * documented) - rate * documented, 0).sum(axis=1)
            / 4
        )

        rates = population.Rates.named(drawn)
        survival = population.survival_by_age(config.model, rates, np)
        first = population.initial_state(rates, survival)
        abundance = (
            population.run_forward(first, rates, survival, killed.T, lambda _, n, p: n * p).sum(axis=1).T
        )
        expected, _ = likelihood.survey_moments(abundance, share["p_obs"], surveys)
        misfit = np.log((expected + 1) / (surveys.estimate + 1)) ** 2 / (
            0.04 + (surveys.se / (surveys.estimate + 1)) ** 2
        )
        score -= (misfit * surveys.used).sum(axis=1) / 2 + 100 * (abundance[:, -1] < 1)

        if arrays.survival_estimate is not None:
            mean, se = arrays.survival_estimate
            score -= ((drawn["S2"] - mean) / se) ** 2 / 2
        if arrays.m_array is not None:
            grid = np.quantile(drawn["S2"], np.linspace(0, 1, 21))
            survivals = np.repeat(grid[:, None], arrays.m_array.looked.shape[1], axis=1)
            curve = log_likelihood(survivals, np.full_like(survivals, share["p_cap"]), arrays.m_array)
            score += np.interp(drawn["S2"], grid, curve) / 4
    best = np.argmax(np.where(np.isfinite(score), score, -np.inf))
    return {name: drawn[name][best] for name in _SEARCHED} | {"p_obs": share["p_obs"]}
