"""The Cook Inlet IPM's results, as headlines, tables, charts and methods."""

import numpy as np
import pandas as pd

from ipm.models.cibw import process
from ipm.models.cibw.config import CibwConfig
from ipm.parts.histories import goodness_table
from ipm.parts.stock.estimates import Stock
from ipm.parts.stock.removals import removals_panel
from ipm.parts.stock.surveys import survey_points
from ipm.results import Fit, Headline, Term
from ipm.results.charts import Band, Chart, Layer, Line, Panel, Points
from ipm.results.summaries import in_words, quantity_table, summary_table

EXAMPLE_DECLINE = {
    "as shipped": 0.46,
    "with equilibrium: exact": 0.14,
    "with first_year: 1950": 0.60,
}
"""The chance of a decline over 100 years in configs/cibw.yaml, from 6,000 draws and 8,000 futures each, with Monte
Carlo SEs under 0.01. The validation tests measure these again."""


def terms(config: CibwConfig) -> dict[str, Term]:
    return {
        "f0": Term("Fecundity at carrying capacity", "births per adult"),
        "total_hunt": Term("Total hunt", "animals"),
        "depletion_unhunted": Term("Abundance against that expected with no hunt", "%"),
        "p_cannot_replace": Term("Chance that births cannot replace deaths at any density", "%"),
        "reported_hunt": Term("Reported hunt", "animals"),
        "abundance_by_age": Term("Abundance by age; the last class holds all adults", "animals"),
        "unhunted": Term("Abundance expected had there been no hunt", "animals"),
        "fecundity": Term("Births per adult of either sex"),
        "calves_per_head": Term("Newborns, as a share of all animals"),
        "hunt": Term("The true hunt", "animals"),
        "deaths": Term("Deaths of all causes, between each year's count and the next", "animals"),
        "natural_deaths": Term("Deaths other than by the hunt", "animals"),
        "known_alive": Term("Animals photographed, and the minimum number known alive", "animals"),
    }


def stocks(config: CibwConfig, fit: Fit) -> list[Stock]:
    """The model takes a year with no count, off the hunt curve, to have no hunt. That is not a record of none."""
    years, inputs = fit.posterior["year"].values, fit.groups["constant_data"]
    known = np.isin(years, [*config.model.curve_years, *np.asarray(inputs.get("report_year", []))])
    removals = np.where(known, fit.flat("hunt"), np.nan) if known.any() else None
    return [Stock.of(config, fit, removals, surveys=["surveys"])]


def unhunted(config: CibwConfig, fit: Fit) -> np.ndarray:
    """(draw, year) abundance in each draw's mean dynamics, with no hunt."""
    rates = process.VitalRates._make(fit.flat(name) for name in process.SYMBOLS)
    return (
        np.asarray(process.trajectory(config.model, rates, np.zeros(fit.posterior.sizes["year"])))
        .sum(axis=1)
        .T
    )


def cannot_replace(config: CibwConfig, fit: Fit) -> float:
    """The share of draws whose highest fecundity is too low to balance their deaths."""
    values = {name: fit.flat(name) for name in process.SYMBOLS}
    needed = process.replacement_fecundity(config.model, values)
    return float(np.mean(np.maximum(values["f_max"], values["f0"]) < needed * (1 - 1e-9)))


def reference_points(config: CibwConfig, fit: Fit) -> dict[str, np.ndarray | float]:
    stock = Stock.of(config, fit)
    return {
        **{name: fit.flat(name) for name in ("K", "depletion", "trend", "total_hunt")},
        "p_decline": (fit.flat("trend") < 0).mean(),
        **stock.limits,
        "depletion_unhunted": stock.final / np.maximum(unhunted(config, fit)[:, -1], 1),
        "p_cannot_replace": cannot_replace(config, fit),
    }


def headlines(config: CibwConfig, fit: Fit) -> list[Headline]:
    (stock,) = stocks(config, fit)
    points = reference_points(config, fit)
    against_unhunted = in_words(points["depletion_unhunted"], ".0%", "of the number expected with no hunt")
    lines = [
        stock.abundance_headline(),
        *stock.trend_headlines(),
        Headline("Carrying capacity, K", in_words(points["K"], unit="animals aged 1 and over")),
        Headline("Depletion", in_words(points["depletion"], ".0%", "of K")),
        Headline("Depletion against the unhunted trajectory", against_unhunted),
        Headline("Total hunt", in_words(points["total_hunt"], unit="animals")),
    ]
    if config.model.equilibrium == "printed":
        text = (
            f"{points['p_cannot_replace']:.0%}: in those draws it dwindles at any density, even with no hunt"
        )
        lines.append(Headline("Chance that it cannot replace itself", text))
    return [*lines, stock.pbr_headline()]


def sensitivity(config: CibwConfig, fit: Fit) -> str:
    """What a projection hangs on, to stand beside it."""
    structure, shown = config.model, ", ".join(f"{p:.0%} {how}" for how, p in EXAMPLE_DECLINE.items())
    return (
        f"The risks hang on model.equilibrium (here {structure.equilibrium}) and model.first_year (here "
        f"{structure.first_year}). In {cannot_replace(config, fit):.0%} of this run's draws the population cannot "
        "replace itself at any density. The effect of the two options has not been measured on this run: to see it, "
        "fit with another value of each, and project that. As a guide only, on the Cook Inlet example that comes "
        f"with ipm, the chance of a decline in 100 years with no removals is {shown}."
    )


def tables(config: CibwConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    posterior, inputs = fit.posterior, fit.groups["constant_data"]
    abundance, newborns = posterior["N"], posterior["N_by_age"].isel(age=0, drop=True)
    deaths = (abundance - (abundance - newborns).shift(year=-1)).isel(year=slice(-1))
    yearly = {
        "abundance_by_age": posterior["N_by_age"],
        "unhunted": abundance.copy(data=unhunted(config, fit).reshape(abundance.shape)),
        "fecundity": posterior["fecundity"],
        "calves_per_head": newborns / abundance.clip(1),
        "hunt": posterior["hunt"],
        "deaths": deaths,
        "natural_deaths": deaths - posterior["hunt"],
    }
    found = {"reference_points": quantity_table(reference_points(config, fit))}
    found |= {"growth": Stock.of(config, fit).growth_table()} | goodness_table(fit)
    if "known_alive" in inputs:
        found["known_alive"] = (
            inputs[["photographed", "known_alive"]].to_dataframe().reset_index(names="year")
        )
    return found | {name: summary_table(variable) for name, variable in yearly.items()}


def charts(config: CibwConfig, fit: Fit) -> list[Chart]:
    stock, inputs = Stock.of(config, fit), fit.groups["constant_data"]
    no_hunt = Line(
        stock.years, np.median(unhunted(config, fit), axis=0), "Expected with no hunt", 2, dashed=True
    )
    abundance = [stock.panel("All years", [no_hunt])]
    if "survey_estimate" in inputs:
        layers: list[Layer] = []
        for excluded, rows in inputs.groupby("survey_excluded"):
            year, estimate, se = (
                rows[name].values for name in ("listed_year", "survey_estimate", "survey_se")
            )
            label, colour = ("Survey, excluded", 1) if excluded else ("Survey ± 1.96 SE", None)
            layers.append(survey_points(year, estimate, se, label, colour, error="symmetric"))
        if "known_alive" in inputs:
            known = inputs["known_alive"]
            layers.append(
                Line(known["photo_year"].values, known.values, "Minimum known alive", 3, dashed=True)
            )
        abundance.append(stock.panel("Survey years", layers, since=inputs["listed_year"].values[0] - 1))
    births = Panel([Band.of(stock.years, fit.flat("fecundity"))], "Year", "Births per adult per year")
    caption = (
        "Abundance: the median and 95% interval. Surveys miss some animals, so they tend to lie below it."
    )
    figures = [
        Chart("abundance", caption, abundance),
        Chart(
            "fecundity",
            "Fecundity, which rises as the population falls: the median and 95% interval.",
            [births],
        ),
    ]
    if fit.flat("hunt").any():
        records = None
        if "reported" in inputs:
            records = Points(inputs["report_year"].values, inputs["reported"].values, label="Reported")
        caption = "The true hunt (median and 95% interval), and the part of it that was reported."
        figures.append(
            Chart("hunt", caption, [removals_panel(stock.years, fit.flat("hunt"), recorded=records)])
        )
    return figures


def methods(config: CibwConfig) -> list[str]:
    structure = config.model
    equilibrium = {
        "printed": "Fecundity at K follows the paper's equation 2, which does not balance the model. Left alone, "
        "the population drifts from K: it settles elsewhere, usually lower, or dwindles without end if even its "
        "highest fecundity cannot replace its deaths.",
        "exact": "Fecundity at K is the value that balances births and deaths, not the paper's equation 2.",
    }
    return [
        f"The model is that of Jacobson et al. (2020). The population starts in {structure.first_year} and has "
        f"yearly age classes up to adults, aged {structure.adult_age} and over. Each year the hunt removes adults, "
        "animals survive, and the surviving adults give birth at a rate that falls with density. A newborn survives "
        f"only if its mother does. {equilibrium[structure.equilibrium]}",
        "A survey counts a share of the animals, with error. Capture histories, or an estimate in their place, "
        "inform juvenile and adult survival. The true hunt is Poisson about an exponential curve, and a share of it "
        "is reported. In the fit, each binomial draw is replaced by a normal of the same mean and variance; "
        "projections use whole animals.",
        "Depletion against the unhunted trajectory divides the last year's abundance by that of the same rates with "
        "no hunt and no chance. In checks that leave out a survey or a hunt report, that year's share seen or "
        "reported is integrated over its prior.",
        structure.pbr.method,
    ]
