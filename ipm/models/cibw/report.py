"""The Cook Inlet IPM's results, as headlines, tables, charts and methods."""

import pandas as pd

from ipm.models.charts import Band, Chart, Panel, Points
from ipm.models.cibw.config import CibwConfig
from ipm.models.results import Fit, Headline
from ipm.models.shared.removals import removals_panel
from ipm.models.shared.stock import Stock
from ipm.models.shared.summaries import in_words, quantity_table, summary_table
from ipm.models.shared.surveys import survey_points


def headlines(config: CibwConfig, fit: Fit) -> list[Headline]:
    stock = Stock.of(config, fit)
    return [
        stock.abundance_headline(),
        *stock.trend_headlines(),
        Headline("Carrying capacity, K", in_words(fit.flat("K"), unit="animals aged 1 and over")),
        Headline("Depletion", in_words(fit.flat("depletion"), ".0%", "of K")),
        Headline("Total hunt", in_words(fit.flat("total_hunt"), unit="animals")),
        stock.pbr_headline(),
    ]


def tables(config: CibwConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    quantities = {name: fit.flat(name) for name in ("K", "depletion", "trend", "total_hunt")}
    single = {"p_decline": (quantities["trend"] < 0).mean()} | config.model.pbr.limits(fit.flat("N")[:, -1])
    return {
        "reference_points": quantity_table(quantities | single),
        "abundance_by_age": summary_table(fit.posterior["N_by_age"]),
        "fecundity": summary_table(fit.posterior["fecundity"]),
        "hunt": summary_table(fit.posterior["hunt"]),
    }


def charts(config: CibwConfig, fit: Fit) -> list[Chart]:
    stock, inputs = Stock.of(config, fit), fit.groups["constant_data"]
    abundance = [stock.panel("All years")]
    if "survey_estimate" in inputs:
        points = []
        for excluded, rows in inputs.groupby("survey_excluded"):
            columns = (rows[name].values for name in ("listed_year", "survey_estimate", "survey_se"))
            style = ("Survey, excluded", 1) if excluded else ("Survey ± 1.96 SE", None)
            points.append(survey_points(*columns, *style, error="symmetric"))
        abundance.append(stock.panel("Survey years", points, since=inputs["listed_year"].values[0] - 1))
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
        "printed": "Fecundity at K follows the paper's equation 2, which does not quite balance the model: left "
        "alone, the population settles below K.",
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
        structure.pbr.method,
    ]
