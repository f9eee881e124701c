"""Bayes factors, and the weights of scenarios that were equally probable before the data."""

import numpy as np
import pandas as pd

from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.results import Fit


def weights(fit: Fit) -> dict[str, float]:
    """The posterior probability of each scenario; empty if the sampler estimated no evidence."""
    constants = fit.groups["constant_data"]
    if "log_evidence" not in constants:
        return {}
    relative = np.exp(constants["log_evidence"].values - constants["log_evidence"].values.max())
    return {
        str(n): float(w)
        for n, w in zip(constants["candidate"].values, relative / relative.sum(), strict=True)
    }


def evidence_table(config: HobbsConfig, fit: Fit) -> pd.DataFrame:
    """`two_ln_bf` is against the first of `model.compare_with` that has a posterior, or else the first."""
    constants = fit.groups["constant_data"]
    names = [str(name) for name in constants["candidate"].values]
    log_evidence, mc_se = constants["log_evidence"].values, constants["mc_se"].values
    possible = [name for name, value in zip(names, log_evidence, strict=True) if value > -np.inf]
    references = [name for name in config.model.compare_with if name in possible] or possible[:1]

    def against(reference: str) -> np.ndarray:
        return 2 * (log_evidence - log_evidence[names.index(reference)])

    first = names.index(references[0])
    varies = np.isfinite(log_evidence) & (np.arange(len(names)) != first)
    return pd.DataFrame(
        {
            "scenario": names,
            "log_evidence": log_evidence,
            "mc_se": mc_se,
            "two_ln_bf": against(references[0]),
            "weight": list(weights(fit).values()),
            "against": references[0],
            "two_ln_bf_mc_se": 2 * np.hypot(mc_se, mc_se[first]) * varies,
            **{f"two_ln_bf_vs_{reference}": against(reference) for reference in references},
            "distinct_survivors": constants["distinct"].values,
            "prior_allowed": constants["allowed"].values,
            "status": ["fitted" if name in possible else "ruled out" for name in names],
            "description": [config.model.definitions[name].description or name for name in names],
        }
    )


def scenario_of_each(shares: np.ndarray, count: int) -> np.ndarray:
    """A scenario's index for each of `count` draws, spread so evenly that any stretch has these shares."""
    golden_steps = (np.arange(count) + 0.5) * (np.sqrt(5) - 1) / 2 % 1
    running = np.cumsum(shares)
    return np.searchsorted(running / running[-1], golden_steps)


def averaged(fit: Fit, name: str) -> np.ndarray:
    """Draws of a posterior variable from the scenarios in proportion to their weights: (sample, ...)."""
    by_name, values = weights(fit), fit.flat(name)
    shares = np.array([by_name[str(scenario)] for scenario in fit.posterior["scenario"].values])
    return values[np.arange(len(values)), scenario_of_each(shares, len(values))]
