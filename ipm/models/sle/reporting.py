"""A fit in tables and words."""

from typing import Any

import numpy as np
import pandas as pd

from ipm.models.results import Fit, Headline
from ipm.models.shared.summaries import in_words, quantity_table, summary_table
from ipm.models.sle.caveats import TREND_YEARS, assumed_quantities, survey_span
from ipm.models.sle.config import SleConfig


def reference_levels(config: SleConfig, fit: Fit) -> dict[str, float]:
    """MNPL, PRL and LRL as management uses them: fractions of the median of current K."""
    median = float(np.median(fit.flat("K_current")))
    return {name: fraction * median for name, fraction in config.model.reference.fractions().items()}


def _reference_points(config: SleConfig, fit: Fit) -> pd.DataFrame:
    current = fit.flat("K_current")
    capacities: dict[str, Any] = {"K_historical": fit.flat("N_initial"), "K_current": current}
    capacities |= {name: fraction * current for name, fraction in config.model.reference.fractions().items()}
    others = {"r_max": fit.flat("r_max")} | config.model.pbr.limits(fit.flat("N")[:, -1])
    table = quantity_table(capacities | others)
    return table.assign(rests_on_assumptions=assumed_quantities(config, fit) is not None)


def tables(config: SleConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    def summary(name: str) -> pd.DataFrame:
        return summary_table(fit.posterior[name]).rename(columns={"recent_year": "year"}).dropna()

    def stacked(names: tuple[str, ...]) -> pd.DataFrame:
        return pd.concat({name: summary(name) for name in names}, names=["quantity"]).reset_index(level=0)

    return {
        "reference_points": _reference_points(config, fit),
        "stage_structure": summary("structure"),
        "final_stages": summary("final_stages"),
        "survival": summary("survival"),
        "survival_by_stage": summary("survival_by_stage"),
        "reproduction": stacked(("pregnancy_rate", "newborn_survival")),
        "hazards": summary("hazard"),
        "deaths": summary("deaths"),
        "year_effects": stacked(("epsilon_D", "epsilon_A", "epsilon_Z")),
    }


def headlines(config: SleConfig, fit: Fit) -> list[Headline]:
    abundance, years = fit.flat("N"), fit.posterior["year"].values
    final, span = abundance[:, -1], min(TREND_YEARS, len(years) - 1)
    mark = "; rests on assumptions" if assumed_quantities(config, fit) else ""
    unwatched = "; few surveys, so it rests on assumptions" * (survey_span(fit) < TREND_YEARS)
    levels = reference_levels(config, fit)
    trend = (final / abundance[:, -1 - span]) ** (1 / span) - 1
    return [
        Headline(f"Abundance in {years[-1]}", in_words(final, unit="animals")),
        Headline(f"Trend, {years[-1 - span]} to {years[-1]}", in_words(trend, "+.1%", "a year") + unwatched),
        Headline(f"Carrying capacity in {years[0]}", in_words(abundance[:, 0], unit="animals") + mark),
        Headline("Current carrying capacity", in_words(fit.flat("K_current"), unit="animals") + mark),
        Headline(
            "Reference levels", ", ".join(f"{name} {level:,.0f}" for name, level in levels.items()) + mark
        ),
        Headline(
            f"Chance of being above them in {years[-1]}",
            ", ".join(f"{name} {np.mean(final > level):.0%}" for name, level in levels.items()) + mark,
        ),
        config.model.pbr.headline(final, mark),
    ]


def methods(config: SleConfig) -> list[str]:
    model = config.model
    fractions = ", ".join(f"{name} {fraction:.0%}" for name, fraction in model.reference.fractions().items())
    return [
        f"The population has {len(model.ages.stage_labels)} stages of age, sex and breeding status, and is "
        f"followed from {model.first_year}, when it is taken to be at carrying capacity. Animals face "
        "competing hazards: a baseline that is high in early and late life, dystocia for pregnant females, "
        f"and harvest until {model.change_year - 1}. Crowding raises the hazards of the young and of "
        f"dystocia, and lowers pregnancy. Hazards rise towards a new level by {model.change_year}, and from "
        "then on vary with year effects and any covariates. Growth at low density is taken to be "
        f"{model.max_growth.rate:g} (SE {model.max_growth.se:g}).",
        "Surveys are lognormal, catches Poisson, the ages and sexes of carcasses multinomial given each "
        "year's total, the proportion grey beta, and the other counts binomial. A year without data is "
        "unobserved.",
        "Current carrying capacity is the abundance at which growth stops, with today's density dependence, "
        "without the rise in other hazards or any year effect, and with covariates at their mean since "
        f"{model.reference.climate_from}. The reference levels are shares of its median: {fractions}.",
        model.pbr.method,
    ]
