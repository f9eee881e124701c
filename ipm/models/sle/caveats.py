"""What a reader must be told: stand-ins for data, parameters that nothing informs, and what rests on them."""

from dataclasses import dataclass

import numpy as np

from ipm.errors import InputError, suggest
from ipm.models.results import Fit
from ipm.models.sle.config import SleConfig
from ipm.models.sle.data import Observations
from ipm.models.sle.priors import NEEDS, SlePriors
from ipm.models.sle.sources import SURVEYS

TREND_YEARS = 10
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
    for name in _held(config):
        assumed[f"priors.{name}"] = f"Held at {getattr(config.priors, name).value:g}, not estimated."
    gaps = data.environment.reindex(data.recent_years).isna().sum()
    if gaps.any():
        filled = ", ".join(f"{count} of {name}" for name, count in gaps.items() if count)
        assumed["data.covariate_gaps"] = (
            f"Missing years were filled by '{config.data.covariate_gaps}': {filled}."
        )
    return assumed


def _held(config: SleConfig) -> list[str]:
    return [name for name in ("theta", "alpha") if getattr(config.priors, name).is_fixed]


def cautions(config: SleConfig, data: Observations) -> list[str]:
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
    absent = [name for name, source in NEEDS.items() if source not in data.sources]
    for name in absent + ["beta"] * data.environment.columns.empty:
        if getattr(config.priors, name) != getattr(SlePriors(), name):
            found.append(f"priors.{name} is set but unused, since the data that it belongs to are absent.")
    try:
        check_trends(config, list(data.environment.columns))
    except InputError as error:
        found.append(f"The scenarios cannot be projected as they stand. {error}")
    return found


def survey_span(fit: Fit) -> int:
    """Years from the first survey to the last."""
    observed = fit.groups["observed_data"]
    years = [year for name in SURVEYS if name in observed for year in observed[f"{name}_year"].values]
    return int(np.ptp(years)) if years else 0


def check_trends(config: SleConfig, fitted: list[str]) -> None:
    known = [*fitted, *config.projection.borrowed_effects]
    for scenario, settings in config.projection.scenarios.items():
        for name in (name for name in settings.trends if name not in known):
            raise InputError(
                f"there is no coefficient for {name!r}",
                f"projection.scenarios.{scenario}.trends",
                f"Fit it as a column of data.covariates, or set projection.borrowed_effects.{name} to "
                f"{{mean: ..., sd: ..., per: ...}}. {suggest(name, known) if known else ''}",
            )


@dataclass(frozen=True)
class Resting:
    """Why K, the reference levels and abundance before `year` rest on assumptions."""

    reason: str
    year: int

    @property
    def sentence(self) -> str:
        return f"K, the reference points and abundance before {self.year} rest on assumptions: {self.reason}."


def assumed_quantities(config: SleConfig, fit: Fit) -> Resting | None:
    observed, reasons = fit.groups["observed_data"], []
    if held := _held(config):
        reasons.append(f"{' and '.join(held)} {'are' if len(held) > 1 else 'is'} held")
    years = fit.posterior.sizes["hunting_year"]
    if unrecorded := years - observed.sizes.get("harvest_year", 0):
        reasons.append(f"{unrecorded} of {years} years of harvest have no record")
    if not reasons:
        return None
    monitored = np.concatenate(
        [[fit.posterior["year"].values[-1]], *(v[v.dims[0]].values for v in observed.values())]
    )
    return Resting(", and ".join(reasons), int(monitored[monitored >= config.model.change_year].min()))
