"""The results of a `cibw` fit, as headlines, tables, charts and methods.

The model can be fitted to any stock, so every number here comes from the run, and every sentence holds for any run.
"""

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


def terms(config: CibwConfig) -> dict[str, Term]:
    """Return the label and unit under which each of this model's own quantities is shown."""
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
    """Return the one stock, with its removals in the years for which anything is known of them.

    Off the hunt curve, the model takes a year with no count to have no hunt. That is an assumption and not a record, so
    the removals of such a year are given as missing.
    """
    years = fit.posterior["year"].values
    report_years = np.asarray(fit.groups["constant_data"].get("report_year", []))
    known = np.isin(years, [*config.model.curve_years, *report_years])
    removals = np.where(known, fit.flat("hunt"), np.nan) if known.any() else None
    return [Stock.of(config, fit, removals, surveys=["surveys"])]


def unhunted(config: CibwConfig, fit: Fit) -> np.ndarray:
    """Return the (draw, year) abundance that each draw's rates would give with no hunt, under the mean dynamics."""
    rates = process.VitalRates._make(fit.flat(name) for name in process.SYMBOLS)
    no_hunt = np.zeros(fit.posterior.sizes["year"])
    states = np.asarray(process.trajectory(config.model, rates, no_hunt))
    return states.sum(axis=1).T


def cannot_replace(config: CibwConfig, fit: Fit) -> float:
    """Return the share of draws whose highest fecundity is too low to balance their deaths."""
    values = {name: fit.flat(name) for name in process.SYMBOLS}
    highest = np.maximum(values["f_max"], values["f0"])
    needed = process.replacement_fecundity(config.model, values)
    return float(np.mean(highest < needed * (1 - 1e-9)))  # the margin allows for rounding where f0 is exact


def reference_points(config: CibwConfig, fit: Fit) -> dict[str, np.ndarray | float]:
    """Return the quantities of `reference_points.csv`, each as its draws or as one number."""
    stock = Stock.of(config, fit)
    return {
        **{name: fit.flat(name) for name in ("K", "depletion", "trend", "total_hunt")},
        "p_decline": (fit.flat("trend") < 0).mean(),
        **stock.limits,
        "depletion_unhunted": stock.final / np.maximum(unhunted(config, fit)[:, -1], 1),
        "p_cannot_replace": cannot_replace(config, fit),
    }


def headlines(config: CibwConfig, fit: Fit) -> list[Headline]:
    """Return the results that open the report, in words."""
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
        chance = points["p_cannot_replace"]
        text = f"{chance:.0%}: in those draws it dwindles at any density, even with no hunt"
        lines.append(Headline("Chance that it cannot replace itself", text))
    return [*lines, stock.pbr_headline()]


def sensitivity(config: CibwConfig, fit: Fit) -> str:
    """Return the warning that stands beside every projection: its risks depend on two settings of the model."""
    structure = config.model
    return (
        f"The risks hang on model.equilibrium (here {structure.equilibrium}) and model.first_year (here "
        f"{structure.first_year}). In {cannot_replace(config, fit):.0%} of this run's draws the population cannot "
        "replace itself at any density. The effect of the two options can be large, and has not been measured on this "
        "run: to see it, fit with another value of each, and project that."
    )


def tables(config: CibwConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    """Return this model's own tables, by the name of their file."""
    found = {
        "reference_points": quantity_table(reference_points(config, fit)),
        "growth": Stock.of(config, fit).growth_table(),
        **goodness_table(fit),
    }
    inputs = fit.groups["constant_data"]
    if "known_alive" in inputs:
        counts = inputs[["photographed", "known_alive"]].to_dataframe()
        found["known_alive"] = counts.reset_index(names="year")

    posterior = fit.posterior
    abundance = posterior["N"]
    newborns = posterior["N_by_age"].isel(age=0, drop=True)
    survivors = (abundance - newborns).shift(year=-1)  # next year's animals that were alive in this one
    deaths = (abundance - survivors).isel(year=slice(-1))
    yearly = {
        "abundance_by_age": posterior["N_by_age"],
        "unhunted": abundance.copy(data=unhunted(config, fit).reshape(abundance.shape)),
        "fecundity": posterior["fecundity"],
        "calves_per_head": newborns / abundance.clip(1),
        "hunt": posterior["hunt"],
        "deaths": deaths,
        "natural_deaths": deaths - posterior["hunt"],
    }
    return found | {name: summary_table(variable) for name, variable in yearly.items()}


def charts(config: CibwConfig, fit: Fit) -> list[Chart]:
    """Return the charts of abundance, of fecundity and, if there was any, of the hunt."""
    stock = Stock.of(config, fit)
    fecundity = Panel([Band.of(stock.years, fit.flat("fecundity"))], "Year", "Births per adult per year")
    figures = [
        _abundance_chart(config, fit, stock),
        Chart("fecundity", "Fecundity, which depends on density: the median and 95% interval.", [fecundity]),
    ]
    if fit.flat("hunt").any():
        figures.append(_hunt_chart(fit, stock))
    return figures


def _abundance_chart(config: CibwConfig, fit: Fit, stock: Stock) -> Chart:
    """Chart all years against the unhunted trajectory, and the surveyed years against their data."""
    median_unhunted = np.median(unhunted(config, fit), axis=0)
    no_hunt = Line(stock.years, median_unhunted, "Expected with no hunt", 2, dashed=True)
    panels = [stock.panel("All years", [no_hunt])]

    inputs = fit.groups["constant_data"]
    if "survey_estimate" in inputs:
        layers: list[Layer] = []
        for excluded, rows in inputs.groupby("survey_excluded"):
            label = "Survey, excluded" if excluded else "Survey ± 1.96 SE"
            colour = 1 if excluded else None
            year = rows["listed_year"].values
            estimate = rows["survey_estimate"].values
            se = rows["survey_se"].values
            layers.append(survey_points(year, estimate, se, label, colour, error="symmetric"))
        if "known_alive" in inputs:
            known = inputs["known_alive"]
            layers.append(
                Line(known["photo_year"].values, known.values, "Minimum known alive", 3, dashed=True)
            )
        panels.append(stock.panel("Survey years", layers, since=inputs["listed_year"].values[0] - 1))
    caption = "Abundance: the median and 95% interval. Surveys that miss some animals tend to lie below it."
    return Chart("abundance", caption, panels)


def _hunt_chart(fit: Fit, stock: Stock) -> Chart:
    inputs = fit.groups["constant_data"]
    reports = None
    if "reported" in inputs:
        reports = Points(inputs["report_year"].values, inputs["reported"].values, label="Reported")
    caption = "The true hunt (median and 95% interval), and the part of it that was reported."
    return Chart("hunt", caption, [removals_panel(stock.years, fit.flat("hunt"), recorded=reports)])


def methods(config: CibwConfig) -> list[str]:
    """Return the paragraphs that describe the model, as this config sets it up."""
    structure = config.model
    equilibrium = {
        "printed": "Fecundity at K follows the paper's equation 2, which does not balance the model. Left alone, "
        "the population drifts from K: it settles elsewhere, usually lower, or dwindles without end if even its "
        "highest fecundity cannot replace its deaths.",
        "exact": "Fecundity at K is the value that balances births and deaths, not the paper's equation 2.",
    }
    hunt = "The true hunt is Poisson about an exponential curve, and a share of it is reported."
    if structure.hunt_curve is None:
        hunt = "Any hunt is taken to be counted in full."
    return [
        f"The model is that of Jacobson et al. (2020). The population starts in {structure.first_year} and has "
        f"yearly age classes up to adults, aged {structure.adult_age} and over. Each year the hunt removes adults, "
        "animals survive, and the surviving adults give birth at a rate that falls with density. A newborn survives "
        f"only if its mother does. {equilibrium[structure.equilibrium]}",
        "A survey counts a share of the animals, with error. Capture histories, or an estimate in their place, "
        f"inform juvenile and adult survival. {hunt} In the fit, each binomial draw is replaced by a normal of the "
        "same mean and variance; projections use whole animals.",
        "Depletion against the unhunted trajectory divides the last year's abundance by that of the same rates with "
        "no hunt and no chance. In checks that leave out a survey or a hunt report, that year's share seen or "
        "reported is integrated over its prior.",
        structure.pbr.method,
    ]
