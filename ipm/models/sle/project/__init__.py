"""The scenarios' futures, measured as in Table 5 of Tinker et al."""

import numpy as np
import pandas as pd

from ipm.models.results import Fit, Measure, Projection
from ipm.models.shared.paths import trajectories
from ipm.models.shared.summaries import summarise
from ipm.models.shared.trends import TREND_YEARS
from ipm.models.sle.config import SleConfig, SleProjection
from ipm.models.sle.project.futures import fitted_covariates, future, outset
from ipm.models.sle.report import reference_levels
from ipm.models.sle.report.caveats import few_surveys, resting_on_assumptions


def project(config: SleConfig, fit: Fit, seed: int) -> Projection:
    settings, fitted = config.projection, fitted_covariates(fit)
    settings.check_trends(fitted)
    start, levels = outset(config, fit, seed), reference_levels(config, fit)
    animals, females = np.stack(
        [future(config, start, scenario) for scenario in settings.scenarios.values()], 1
    )
    measures = _measures(settings, animals, females, levels)

    kept = settings.years + 1
    values = {"N": animals[..., :kept], "adult_females": females[..., :kept]}
    trended = {name for scenario in settings.scenarios.values() for name in scenario.trends}
    warnings = [
        f"The effect of {name} is borrowed, not fitted: normal, with mean {effect.mean:g} and "
        f"SD {effect.sd:g} per {effect.per:g} units."
        for name, effect in settings.borrowed_effects.items()
        if name in trended and name not in fitted
    ]
    if few_surveys(fit):
        warnings.append(
            f"The surveys span less than {TREND_YEARS} years, so these projections rest largely on the priors and "
            "on the ages of animals. Do not quote them."
        )
    if rests := resting_on_assumptions(config, fit):
        warnings.append(rests)
    return Projection(
        trajectories(fit, settings.scenarios, values),
        quasi_variable="adult_females",
        recovery_target=levels["PRL"],
        levels=levels,
        measures=measures,
        tables={"scenarios": _scenario_table(settings, fit, animals[..., settings.years], measures)},
        warnings=warnings,
    )


def _measures(
    settings: SleProjection, animals: np.ndarray, females: np.ndarray, levels: dict[str, float]
) -> list[Measure]:
    measures = []
    for years in settings.horizons:
        values = {"minimum_mean": animals[..., 1 : years + 1].min(axis=-1)}
        values |= {f"p_above_{name}": animals[..., years] > level for name, level in levels.items()}
        if settings.quasi_extinction is not None:
            values["p_below_QE"] = females[..., years] <= settings.quasi_extinction
        measures += [Measure(name, years, per_path) for name, per_path in values.items()]
    # A path that dies out is counted as ending with one animal, which keeps the mean of logarithms finite.
    first, last = (np.maximum(animals[..., year], 1).astype(float) for year in (0, settings.generation))
    rate, threshold = np.log(last / first) / settings.generation, settings.growth_threshold
    values = {"r_mean": rate, "p_r_above": rate > threshold, "p_r_below": rate < -threshold}
    return measures + [Measure(name, settings.generation, per_path) for name, per_path in values.items()]


def _scenario_table(
    settings: SleProjection, fit: Fit, final: np.ndarray, measures: list[Measure]
) -> pd.DataFrame:
    """Table 5, at the last horizon. Its first rows give carrying capacity."""
    summary = summarise(final.T)
    means = {measure.name: measure.values.mean(axis=1, dtype=float) for measure in measures}
    table = pd.DataFrame(
        {
            "scenario": list(settings.scenarios),
            "description": [scenario.description for scenario in settings.scenarios.values()],
            **{f"N_{name}": summary[name] for name in ("mean", "median", "lower", "upper")},
            "minimum_mean": means.pop("minimum_mean"),
            "change_percent": 100 * (summary["mean"] / (summary["mean"][0] or np.nan) - 1),
        }
        | means
    )
    capacities = [
        {"scenario": label, "description": description}
        | {f"N_{name}": value for name, value in summarise(fit.flat(variable)).items() if name != "sd"}
        for label, description, variable in (
            ("K_historical", "Carrying capacity before harvest.", "N_initial"),
            ("K_current", "Carrying capacity now.", "K_current"),
        )
    ]
    return pd.concat([pd.DataFrame(capacities), table], ignore_index=True)[table.columns]
