"""Which of a fit's results rest on assumptions."""

import numpy as np

from ipm.models.results import Fit
from ipm.models.shared.trends import TREND_YEARS
from ipm.models.sle.config import SleConfig
from ipm.models.sle.data.sources import SURVEYS


def few_surveys(fit: Fit) -> bool:
    """Whether they span too few years to show a trend."""
    observed = fit.groups["observed_data"]
    years = [year for name in SURVEYS if name in observed for year in observed[f"{name}_year"].values]
    return not years or bool(np.ptp(years) < TREND_YEARS)


def resting_on_assumptions(config: SleConfig, fit: Fit) -> str:
    """Why K, the reference levels and early abundance do so, or nothing."""
    observed, years, reasons = fit.groups["observed_data"], config.model.hunting_years, []
    if held := config.priors.held:
        reasons.append(f"{' and '.join(held)} {'are' if len(held) > 1 else 'is'} held")
    if unrecorded := years - observed.sizes.get("harvest_year", 0):
        reasons.append(f"{unrecorded} of {years} years of harvest have no record")
    monitored = np.concatenate([fit.posterior["year"][-1:], *(v[v.dims[0]] for v in observed.values())])
    first = monitored[monitored >= config.model.change_year].min()
    sentence = f"K, the reference points and abundance before {first} rest on assumptions: "
    return f"{sentence}{', and '.join(reasons)}." if reasons else ""
