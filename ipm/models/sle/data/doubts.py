"""What a reader must be told before sampling: stand-ins for data, and parameters that nothing informs."""

import numpy as np

from ipm.errors import InputError
from ipm.models.shared.trends import TREND_YEARS
from ipm.models.sle.config import SleConfig
from ipm.models.sle.config.priors import SlePriors
from ipm.models.sle.data.sources import SURVEYS, Observations

_INFORMED_BY = {
    "carcasses": ("gamma_1", "gamma_2", "gamma_3", "delta", "omega"),
    "necropsies": ("gamma_Z", "sigma_Z"),
    "harvest": ("gamma_H", "sigma_H"),
}


def assumptions(config: SleConfig, data: Observations) -> dict[str, str]:
    """Stand-ins that the model supplied, by config key."""
    assumed = {}
    if config.model.grey_curve is None and {"grey_proportions", "hunted_grey"} & data.sources.keys():
        assumed["model.grey_curve"] = (
            "No curve of colour by age was given: half are taken as grey at 12 years."
        )
    for name in config.priors.held:
        assumed[f"priors.{name}"] = f"Held at {getattr(config.priors, name).value:g}, not estimated."
    gaps = data.environment.reindex(data.recent_years).isna().sum()
    if gaps.any():
        filled = ", ".join(f"{count} of {name}" for name, count in gaps.items() if count)
        assumed["data.covariate_gaps"] = (
            f"Missing years were filled by '{config.data.covariate_gaps}': {filled}."
        )
    return assumed


def weaknesses(config: SleConfig, data: Observations) -> list[str]:
    """What is known before sampling to weaken the fit, or to stop a projection."""
    found = []
    surveyed = [year for name in SURVEYS if name in data.sources for year in data.sources[name].years]
    if not surveyed:
        found.append("There is no survey of abundance, so N rests on the priors.")
    elif np.ptp(surveyed) < TREND_YEARS:
        found.append(
            f"The surveys span less than {TREND_YEARS} years, so the trend, abundance before {min(surveyed)} "
            "and the projections rest largely on the priors and on the ages of animals."
        )
    observed = np.unique(np.concatenate([series.years for series in data.sources.values()]))
    if len(observed) > 1 and observed[-1] - observed[-2] > TREND_YEARS:
        found.append(f"The last observation is in {observed[-1]}, long after any other. Check that year.")
    for source, names in _INFORMED_BY.items():
        vague = [name for name in names if getattr(config.priors, name).dist.endswith("cauchy")]
        if vague and source not in data.sources:
            found.append(
                f"Without data.{source}, little informs {', '.join(vague)}, whose Cauchy priors allow absurd "
                "values. Give them firmer priors, or expect the fit not to converge."
            )
    used = config.priors.in_use(data.sources, len(data.environment.columns))
    for name, prior in config.priors.by_name().items():
        if name not in used and prior != getattr(SlePriors(), name):
            found.append(f"priors.{name} is set but unused, since the data that it belongs to are absent.")
    try:
        config.projection.check_trends(list(data.environment.columns))
    except InputError as error:
        found.append(f"The scenarios cannot be projected as they stand. {error}")
    return found
