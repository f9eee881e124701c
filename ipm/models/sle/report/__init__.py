"""A fit in tables and words."""

import numpy as np
import pandas as pd
import xarray as xr

from ipm.models import defaults
from ipm.models.sle.config import SleConfig
from ipm.models.sle.config.priors import RECENT_EFFECTS
from ipm.models.sle.report.caveats import few_surveys, resting_on_assumptions
from ipm.parts.stock.estimates import Stock
from ipm.results import Fit, Headline
from ipm.results.summaries import in_words, quantity_table, summary_table


def listed(config: SleConfig, fit: Fit, with_priors: list[str]) -> list[str]:
    return [*with_priors, "r_max", "K_current"]


def headline(config: SleConfig, fit: Fit) -> dict[str, xr.DataArray]:
    return defaults.headline(config, fit) | {"current carrying capacity": fit.posterior["K_current"]}


def stocks(config: SleConfig, fit: Fit) -> list[Stock]:
    """Deaths that people cause after the harvest are part of the baseline hazard, so they are not known."""
    removals = np.full(fit.flat("N").shape, np.nan)
    hunted = config.model.hunting_years
    removals[:, 1 : hunted + 1] = deaths_by_cause(fit)[-1, :, :hunted]
    caveat = "rests on assumptions" if resting_on_assumptions(config, fit) else ""
    return [Stock.of(config, fit, removals, caveat, surveys=["photo_surveys", "visual_surveys"])]


def deaths_by_cause(fit: Fit) -> np.ndarray:
    """(cause, draw, year), from the second year. A fit may hold the first too, empty."""
    return np.moveaxis(fit.flat("deaths")[:, 1 - fit.posterior.sizes["year"] :], -1, 0)


def composition(fit: Fit) -> xr.Dataset:
    """Juveniles are of both sexes in equal numbers."""
    structure = fit.posterior["structure"].astype(float)
    young, females, males = (structure.isel(group=rows).sum("group") for rows in (slice(3), slice(3, 6), [6]))
    ratios = {
        "calves_per_head": structure.sel(group="calves", drop=True) / (young + females + males),
        "males_per_female": (males + young / 2) / (females + young / 2),
        "adult_males_per_female": males / females,
    }
    return xr.Dataset(ratios)


def reference_levels(config: SleConfig, fit: Fit) -> dict[str, float]:
    """MNPL, PRL and LRL as management uses them: fractions of the median of current K."""
    median = float(np.median(fit.flat("K_current")))
    return {name: fraction * median for name, fraction in config.model.reference.fractions().items()}


def reference_points(config: SleConfig, fit: Fit) -> dict[str, np.ndarray | float]:
    current = fit.flat("K_current")
    return {
        "K_historical": fit.flat("N_initial"),
        "K_current": current,
        **{name: fraction * current for name, fraction in config.model.reference.fractions().items()},
        "r_max": fit.flat("r_max"),
        **Stock.of(config, fit).limits,
    }


def tables(config: SleConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    def summary(name: str, group: xr.Dataset = fit.posterior) -> pd.DataFrame:
        return (
            summary_table(group[name]).rename(columns={"recent_year": "year", "later_year": "year"}).dropna()
        )

    def stacked(group: xr.Dataset) -> pd.DataFrame:
        return pd.concat({name: summary(str(name), group) for name in group}, names=["quantity"]).reset_index(
            level=0
        )

    points = quantity_table(reference_points(config, fit))
    return {
        "reference_points": points.assign(rests_on_assumptions=bool(resting_on_assumptions(config, fit))),
        "growth": Stock.of(config, fit).growth_table(),
        "stage_structure": summary("structure"),
        "composition": stacked(composition(fit)),
        "final_stages": summary("final_stages"),
        "survival": summary("survival"),
        "survival_by_stage": summary("survival_by_stage"),
        "reproduction": stacked(fit.posterior[["pregnancy_rate", "newborn_survival"]]),
        "hazards": summary("hazard"),
        "deaths": summary("deaths"),
        "year_effects": stacked(fit.posterior[list(RECENT_EFFECTS)]),
    }


def headlines(config: SleConfig, fit: Fit) -> list[Headline]:
    [stock] = stocks(config, fit)
    levels = reference_levels(config, fit)
    chances = (f"{name} {np.mean(stock.final > level):.0%}" for name, level in levels.items())
    capacities = {
        f"Carrying capacity in {stock.years[0]}": in_words(stock.abundance[:, 0], unit="animals"),
        "Current carrying capacity": in_words(fit.flat("K_current"), unit="animals"),
        "Reference levels": ", ".join(f"{name} {level:,.0f}" for name, level in levels.items()),
        f"Chance of being above them in {stock.last_year}": ", ".join(chances),
    }
    return [
        stock.abundance_headline(),
        *stock.trend_headlines("few surveys, so it rests on assumptions" if few_surveys(fit) else ""),
        *(Headline(label, text).with_caveat(stock.caveat) for label, text in capacities.items()),
        stock.pbr_headline(),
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
        f"{model.climate_since}. The reference levels are shares of its median: {fractions}.",
        model.pbr.method,
        config.projection.method,
    ]
