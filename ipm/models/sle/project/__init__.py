"""The scenarios' futures, measured as in Table 5 of Tinker et al."""

import numpy as np
import pandas as pd

from ipm.cautions import Caution
from ipm.models.sle.config import SleConfig, SleProjection
from ipm.models.sle.project.futures import fitted_covariates, future, outset
from ipm.models.sle.report import reference_levels
from ipm.models.sle.report.caveats import few_surveys, reference_cautions
from ipm.parts.futures.paths import trajectories
from ipm.parts.stock.trends import TREND_YEARS
from ipm.results import Fit, Measure, Projection
from ipm.results.summaries import summarise

_FAR_APART = 1.5  # the ratio of two medians of final abundance


def project(config: SleConfig, fit: Fit, seed: int) -> Projection:
    settings, fitted = config.projection, fitted_covariates(fit)
    settings.check_against(fitted, fit.posterior["recent_year"].values)
    start, levels = outset(config, fit, seed, settings.year_effects), reference_levels(config, fit)
    animals, females = np.stack(
        [future(config, start, scenario) for scenario in settings.scenarios.values()], 1
    )
    measures, final = _measures(settings, animals, females, levels), animals[..., settings.years]
    tables = {"scenarios": _scenario_table(settings, fit, final, measures)}

    warnings = [
        f"The effect of {name} is borrowed, not fitted: normal, with mean {effect.mean:g} and "
        f"SD {effect.sd:g} per {effect.per:g} units."
        for name, effect in settings.borrowed(fitted).items()
    ]
    cautions = list(reference_cautions(config, fit))
    if few_surveys(fit):
        message = (
            f"The surveys span less than {TREND_YEARS} years, so these projections rest largely on the priors and "
            "on the ages of animals. Do not quote them."
        )
        cautions.append(Caution.of("uninformed", "trend", message))
    if not settings.is_trial and settings.conditions_from in fit.posterior["recent_year"]:
        tables["fresh_and_recent"], contrast = _both_ways(config, fit, seed, final[0], levels["LRL"])
        warnings.append(f"{settings.method} {contrast}")
        cautions += year_effect_doubts(tables["fresh_and_recent"])
    kept = {"N": animals[..., : settings.years + 1], "adult_females": females[..., : settings.years + 1]}
    return Projection(
        trajectories(fit, settings.scenarios, kept),
        quasi_variable="adult_females",
        recovery_target=levels["PRL"],
        levels=levels,
        slows_near_capacity=True,
        measures=measures,
        tables=tables,
        warnings=warnings,
        cautions=cautions,
    )


def year_effect_doubts(both_ways: pd.DataFrame) -> list[Caution]:
    """Caution if the first scenario ends far higher under one kind of year effects than under the other."""
    medians = both_ways.set_index("year_effects")["N_median"]
    if max(medians) <= _FAR_APART * max(min(medians), 1):
        return []
    message = (
        f"The first scenario ends with a median of {medians['recent']:,.0f} animals if recent year effects repeat, and "
        f"{medians['fresh']:,.0f} if new ones are drawn. The data cannot say which the future holds. Quote both, from "
        "tables/fresh_and_recent.csv."
    )
    return [Caution.of("uninformed", "projection.year_effects", message)]


def _both_ways(
    config: SleConfig, fit: Fit, seed: int, final: np.ndarray, limit: float
) -> tuple[pd.DataFrame, str]:
    """The first scenario's `final` size beside that under the other kind of year effects, and that in words."""
    settings = config.projection
    (name, scenario), *_ = settings.scenarios.items()
    chosen, other = settings.year_effects, "fresh" if settings.year_effects == "recent" else "recent"
    finals = np.stack(
        [final, future(config, outset(config, fit, seed, other), scenario)[0, :, settings.years]]
    )
    sizes, above = _sizes(finals.T), (finals > limit).mean(axis=1)
    table = pd.DataFrame({"year_effects": [chosen, other], "scenario": name} | sizes | {"p_above_LRL": above})
    return table, (
        f"After {settings.years} years, the scenario {name} has on average {sizes['N_mean'][0]:,.0f} animals with "
        f"{chosen} year effects, and {sizes['N_mean'][1]:,.0f} with {other} ones. Its chance of being above the LRL "
        f"is {above[0]:.0%} and {above[1]:.0%}."
    )


def _sizes(abundance: np.ndarray) -> dict[str, np.ndarray]:
    return {f"N_{name}": value for name, value in summarise(abundance).items() if name != "sd"}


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
    sizes = _sizes(final.T)
    means = {measure.name: measure.values.mean(axis=1, dtype=float) for measure in measures}
    table = pd.DataFrame(
        {
            "scenario": list(settings.scenarios),
            "description": [scenario.description for scenario in settings.scenarios.values()],
            **{name: sizes[name] for name in ("N_mean", "N_median", "N_lower", "N_upper")},
            "minimum_mean": means.pop("minimum_mean"),
            "change_percent": 100 * (sizes["N_mean"] / (sizes["N_mean"][0] or np.nan) - 1),
        }
        | means
    )
    capacities = [
        {"scenario": label, "description": description} | _sizes(fit.flat(variable))
        for label, description, variable in (
            ("K_historical", "Carrying capacity before harvest.", "N_initial"),
            ("K_current", "Carrying capacity now.", "K_current"),
        )
    ]
    return pd.concat([pd.DataFrame(capacities), table], ignore_index=True)[table.columns]
