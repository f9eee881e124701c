"""A fit of the aggregate model is put into headlines, tables, charts and methods.

What can be reported depends on the fit. One with only relative abundance gives a trend and nothing in animals. K,
depletion and MNPL are given only if `shows_capacity` allows them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ipm.models.aggregate.config import OF_A_SERIES, AggregateConfig, prefix_of
from ipm.models.aggregate.data.scale import is_relative_trend
from ipm.models.aggregate.results.decline import shows_capacity
from ipm.models.aggregate.results.relative import (
    RELATIVE,
    is_relative,
    sees_growth,
    telling_series,
    trajectory,
)
from ipm.parts.stock.estimates import Stock
from ipm.parts.stock.removals import removals_panel
from ipm.parts.stock.surveys import survey_points
from ipm.results import Fit, Headline, Term
from ipm.results.charts import Band, Chart, Histogram, Layer, Line, Panel, Points
from ipm.results.summaries import chance, in_words, quantity_table, summarise, summary_table


def stocks(config: AggregateConfig, fit: Fit) -> list[Stock]:
    """Return the fit as a list of one `Stock`, or an empty list if it has only relative abundance.

    A year with no row of removals was fitted as having none. That is not known, so the stock has NaN for it.
    """
    if is_relative(fit):
        return []
    removals = None
    if "removals" in fit.posterior:
        removals = np.where(_years_with_a_row(fit), fit.flat("removals"), np.nan)
    stock = Stock.of(config, fit, removals, surveys=telling_series(config, fit))
    has_trend = config.model.has_capacity or sees_growth(config, fit)
    return [replace(stock, has_trend=has_trend)]


def _years_with_a_row(fit: Fit) -> np.ndarray:
    """Return whether the file of removals lists each modelled year.

    A run of an earlier release stored only the last such year. Before that, a zero cannot be told from a missing row,
    and is taken for one that was written.
    """
    constants = fit.groups["constant_data"]
    if "removals_are_listed" in constants:
        return constants["removals_are_listed"].values > 0
    return fit.posterior["year"].values <= constants["last_recorded_year"].item()


def reference_points(config: AggregateConfig, fit: Fit) -> dict[str, np.ndarray | float]:
    """Return the rows of reference_points.csv by name, each as its draws or as one number."""
    if is_relative(fit):
        return trajectory(config, fit).trend_points()
    (stock,) = stocks(config, fit)
    points: dict[str, np.ndarray | float] = {**stock.limits, "N_lowest": fit.flat("N_lowest")}
    if shows_capacity(config, fit):
        points |= {name: fit.flat(name) for name in ("K", "depletion", "MNPL")}
        points["p_above_MNPL"] = float(np.mean(stock.final > fit.flat("MNPL")))
    points |= stock.trend_points()
    if config.model.thresholds:
        points |= config.model.thresholds.reference_points(stock.final)
    return points


def _implied_capacity(config: AggregateConfig, fit: Fit) -> np.ndarray:
    """Return draws of the prior of K that an anchor implies, or none if there is no anchor or K is not reported."""
    if not (config.model.anchored and shows_capacity(config, fit)):
        return np.empty(0)
    draws = fit.groups["prior"]["K"].values
    return draws[np.isfinite(draws)]


def headlines(config: AggregateConfig, fit: Fit) -> list[Headline]:
    """Return the main results in words: abundance, trend and PBR, and then whichever others the fit has."""
    if is_relative(fit):
        reason = "not estimated, since nothing in the data says how many animals there are"
        course = trajectory(config, fit)
        return [*course.trend_headlines(course.age_caveat), Headline("Abundance and PBR", reason)]
    (stock,) = stocks(config, fit)
    structure = config.model
    lines = [stock.abundance_headline(), *stock.trend_headlines(), stock.pbr_headline()]
    if structure.thresholds:
        lines += structure.thresholds.headlines(stock.final)
    if shows_capacity(config, fit):
        lines += _capacity_headlines(config, fit, stock)
    elif structure.has_capacity:
        reason = "left out, since the data fall by more than the removals explain"
        lines.append(Headline("Carrying capacity", reason))
    if stock.has_trend:
        lowest = fit.flat("N_lowest")
        text = in_words(lowest, unit="animals")
        if structure.floor:
            text += f"; the lowest draw is {lowest.min():,.0f}, against a floor of {structure.floor:,.0f}"
        lines.append(Headline("Lowest abundance", text))
    return lines


def _capacity_headlines(config: AggregateConfig, fit: Fit, stock: Stock) -> list[Headline]:
    """Return the headlines of depletion, K and MNPL."""
    capacity = in_words(fit.flat("K"), unit="animals")
    implied = _implied_capacity(config, fit)
    if implied.size:
        capacity += f"; the priors and removals alone imply {in_words(implied)}"
    level = in_words(fit.flat("MNPL"), unit="animals")
    above = chance(np.mean(stock.final > fit.flat("MNPL")))
    return [
        Headline(f"Depletion in {stock.last_year}", in_words(fit.flat("depletion"), ".0%", "of K")),
        Headline("Carrying capacity, K", capacity),
        Headline(
            "Maximum net productivity level (MNPL)", f"{level}; the chance of being above it is {above}"
        ),
    ]


def _status(fit: Fit) -> dict[str, np.ndarray]:
    """Return the stock's status by (draw, year), as up to three ratios.

    `depletion` is N / K, and `N_over_MNPL` is N / MNPL. `removal_pressure` is the share of the stock that is removed,
    divided by the share that it would replace each year at MNPL.
    """
    abundance = fit.flat("N")
    capacity = fit.flat("K")[:, None]
    level = fit.flat("MNPL")[:, None]
    surplus = fit.flat("MNPL_surplus")[:, None]
    status = {"depletion": abundance / capacity, "N_over_MNPL": abundance / level}
    if "removals" in fit.posterior:
        status["removal_pressure"] = fit.flat("removals") / np.maximum(abundance * surplus, 1e-9)
    return status


def tables(config: AggregateConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    """Return this model's own tables, by the names of their CSV files."""
    if is_relative(fit):
        return {
            "reference_points": quantity_table(reference_points(config, fit)),
            "growth": trajectory(config, fit).growth_table(),
            RELATIVE: summary_table(fit.posterior[RELATIVE]),
        }
    (stock,) = stocks(config, fit)
    found = {
        "reference_points": quantity_table(reference_points(config, fit)),
        "growth": stock.growth_table(),
    }
    if "removals" in fit.posterior:
        found["removals"] = summary_table(fit.posterior["removals"])
    if shows_capacity(config, fit):
        by_quantity = []
        for name, draws in _status(fit).items():
            by_quantity.append(pd.DataFrame({"quantity": name, "year": stock.years} | summarise(draws)))
        found["status"] = pd.concat(by_quantity)
    implied = _implied_capacity(config, fit)
    if implied.size:
        found["implied_prior"] = quantity_table({"K_implied_prior": implied, "K": fit.flat("K")})
    return found


def charts(config: AggregateConfig, fit: Fit) -> list[Chart]:
    """Return the figure of abundance, and those of removals, status and K where the fit has them."""
    if is_relative(fit):
        return [_relative_chart(fit)]
    (stock,) = stocks(config, fit)
    caption = (
        "Abundance: the median and 95% interval. Surveys have their stated 95% intervals, and so do indices, "
        "which like counts are divided by the median of their catchability."
    )
    figures = [Chart("abundance", caption, list(_abundance_panels(config, fit, stock)))]
    if "removals" in fit.posterior:
        figures.append(_removals_chart(stock.years, fit))
    if shows_capacity(config, fit):
        figures += _status_charts(stock.years, _status(fit))
    implied = _implied_capacity(config, fit)
    if implied.size:
        figures.append(_capacity_chart(implied, fit.flat("K")))
    return figures


def _removals_chart(years: np.ndarray, fit: Fit) -> Chart:
    """Return the figure of the estimated removals, with the recorded ranges on top."""
    low, high = fit.groups["constant_data"]["recorded_removals"].values
    middle = (low + high) / 2
    taken = high > 0
    recorded = Points(years[taken], middle[taken], low[taken], high[taken], "Recorded")
    caption = "Animals killed, losses included (median and 95% interval), and the range that was recorded."
    return Chart("removals", caption, [removals_panel(years, fit.flat("removals"), "", recorded)])


def _capacity_chart(implied: np.ndarray, posterior: np.ndarray) -> Chart:
    """Return the figure that compares the draws of K's implied prior with those of its posterior."""
    shown = implied[implied <= np.quantile(implied, 0.99)]
    layers = [Histogram(shown, "Implied prior", 4), Histogram(posterior, "Posterior", 0)]
    caption = (
        "Carrying capacity has no prior of its own. Its implied prior follows from the other priors and the "
        "removals, before any survey is seen; its highest hundredth is not drawn."
    )
    return Chart("carrying_capacity", caption, [Panel(layers, "K (animals)", "Density")])


def _relative_chart(fit: Fit) -> Chart:
    """Return the one figure of a fit that has only relative abundance."""
    band = Band.of(fit.posterior["year"].values, fit.flat(RELATIVE), "Relative abundance", 0)
    first_series = next(iter(fit.groups["observed_data"].values()))
    panel = Panel([band, *_observed_points(fit)], "Year", first_series.attrs["units"], from_zero=True)
    caption = (
        "Relative abundance, on the scale of the first series: the median and 95% interval. It is not a number of "
        "animals. Any other series is divided by the median of its catchability relative to the first."
    )
    return Chart(RELATIVE, caption, [panel])


def _observed_points(fit: Fit) -> list[Points]:
    """Return each series on the scale of abundance, which for an index or counts means divided by its q."""
    points = []
    for colour, (name, observed) in enumerate(fit.groups["observed_data"].items(), 1):
        value = np.maximum(observed.values, 1e-9)  # a count of 0 would have no CV
        if observed.attrs["kind"] != "surveys":
            value = value / np.median(fit.flat(f"q_{observed.attrs['name']}"))
        error = value * fit.groups["constant_data"][f"{name}_cv"].values
        label = str(name).replace("_", " ")
        years = observed[f"{name}_year"].values
        points.append(survey_points(years, value, error, label[0].upper() + label[1:], colour))
    return points


def _abundance_panels(config: AggregateConfig, fit: Fit, stock: Stock) -> Iterator[Panel]:
    """Yield a panel of abundance with the data on it. If those begin after half the years, all years come first."""
    structure = config.model
    points = _observed_points(fit)
    levels = {}
    if shows_capacity(config, fit):
        levels = {name: float(np.median(fit.flat(name))) for name in ("K", "MNPL")}
    if structure.thresholds and structure.thresholds.N:
        levels["Threshold"] = structure.thresholds.N
    first_seen = min(int(np.asarray(layer.x)[0]) for layer in points)
    data_span_half = 2 * (stock.last_year - first_seen) >= len(stock.years)
    if first_seen == stock.years[0] or data_span_half:
        yield stock.panel("", points, levels=levels)
    else:
        yield stock.panel("All years", levels=levels)
        yield stock.panel("Years with data", points, since=first_seen - 2)


def _status_charts(years: np.ndarray, status: dict[str, np.ndarray]) -> Iterator[Chart]:
    """Yield the figure of depletion and, if there are removals, the Kobe plot."""
    panel = Panel([Band.of(years, 100 * status["depletion"])], "Year", "Abundance (% of K)", from_zero=True)
    caption = "Abundance as a share of carrying capacity: the median and 95% interval."
    yield Chart("depletion", caption, [panel])
    if "removal_pressure" not in status:
        return

    size = np.median(status["N_over_MNPL"], axis=0)
    pressure = np.median(status["removal_pressure"], axis=0)
    top = 1.05 * max(pressure.max(), 1)
    layers: list[Layer] = [
        Line(size, pressure, "Path", 0),
        Line(np.ones(2), np.array([0, top]), "MNPL", 6, dashed=True),
    ]
    for colour, (i, label) in enumerate(_marked_years(pressure).items(), 1):
        layers.append(Points(size[[i]], pressure[[i]], label=f"{label}, {years[i]}", colour=colour))
    caption = (
        "Status against removals through time, as in a Kobe plot: the medians of each year. Left of MNPL the stock "
        "is depleted. Above 1, a greater share of it is removed than it replaces at MNPL."
    )
    panel = Panel(
        layers, "Abundance / MNPL", "Removal rate / surplus rate at MNPL", levels={"Sustainable rate": 1}
    )
    yield Chart("kobe", caption, [panel])


def _marked_years(pressure: np.ndarray) -> dict[int, str]:
    """Return the labels of the Kobe plot's points by the index of their year. One point may serve two purposes."""
    labels = {0: "First year", len(pressure) - 1: "Last year"}
    peak = int(np.argmax(pressure))
    if peak in labels:
        labels[peak] += " and highest removal rate"
    else:
        labels[peak] = "Highest removal rate"
    return dict(sorted(labels.items()))


def terms(config: AggregateConfig) -> dict[str, Term]:
    """Return the words and the units by which the report shows this model's own quantities."""
    of_series = {}
    for name in config.priors.by_name():
        prefix = prefix_of(name)
        if prefix:
            of_series[name] = Term(f"{OF_A_SERIES[prefix].description} ({name.removeprefix(prefix)})")
    return of_series | {
        RELATIVE: Term("Relative abundance, on the scale of the first series"),
        "z": Term("Shape of density dependence"),
        "p_above_MNPL": Term("Chance of being above MNPL", "%"),
        "p_below_threshold": Term("Chance of being below the threshold", "%"),
        "thresholds_met": Term("Thresholds met (1 is yes)"),
        "K_implied_prior": Term("Carrying capacity, before the surveys", "animals"),
        "implied_prior": Term("Carrying capacity, before and after the surveys"),
        "status": Term("Status by year"),
        "N_over_MNPL": Term("Abundance as a multiple of MNPL"),
        "removal_pressure": Term("Removal rate as a multiple of the surplus rate at MNPL"),
        "depletion_mean": Term("Mean depletion", "% of K"),
        "removals_mean": Term("Mean removals", "animals a year"),
        "removals_median": Term("Median removals", "animals a year"),
        "K_scale": Term("Carrying capacity as a multiple of the fitted one"),
    }


def methods(config: AggregateConfig) -> list[str]:
    """Return the paragraphs of the report's methods: the dynamics, the data and, unless the fit is relative, PBR."""
    structure = config.model
    dynamics = _capacity_method(config) if structure.has_capacity else _trend_method(config)
    data = " ".join(_data_methods(config))
    has_surveys = config.data.surveys is not None
    if is_relative_trend(structure, has_surveys, config.priors.by_name()):
        return [dynamics, data]
    if structure.floor:
        dynamics += f" Paths that fall to {structure.floor:g} are ruled out."
    return [dynamics, data, structure.pbr.method]


def _capacity_method(config: AggregateConfig) -> str:
    """Return the sentences on how a stock with a K grows, and how it starts."""
    structure = config.model
    curves = {"logistic": "generalised logistic (Zerbini et al. 2019)", "ricker": "Ricker"}
    noise = "with no noise" if config.priors.process_variance.value == 0 else "with lognormal noise"
    if structure.anchored:
        start = (
            f"It starts at carrying capacity, K. The prior is on abundance in {structure.anchor_year}, and K is "
            "solved for in each draw, so its prior is implied."
        )
    else:
        start = "Its first abundance and its carrying capacity, K, each have a prior."
    return f"The stock's growth is {curves[structure.dynamics]}, less removals, {noise}. {start}"


def _trend_method(config: AggregateConfig) -> str:
    """Return the sentences on how a trend's growth varies."""
    about = {
        "independent": "about its mean, independently",
        "random_walk": "about that of the year before",
        "ar1": "about a point between its mean and that of the year before",
    }
    return (
        "The stock follows a state-space trend (Mahoney et al.), less removals. Each year's growth in log "
        f"abundance is normal {about[config.model.growth]}."
    )


def _data_methods(config: AggregateConfig) -> Iterator[str]:
    """Yield the sentences on each kind of data that the config has."""
    files = config.data.files()
    offset = config.model.log_offset
    if "surveys" in files:
        yield f"Surveys are lognormal about abundance, with the log mean offset by {offset.surveys:g} σ²."
    if "indices" in files:
        covariance = ", with the covariance given" if "index_covariance" in files else ""
        yield f"Indices are lognormal about catchability times abundance, offset by {offset.indices:g} σ²{covariance}."
    if "counts" in files:
        yield "Counts are negative binomial about catchability times abundance."
    if "removals" in files:
        yield (
            "Each year is observed before its removals. One parameter places all removals within their recorded "
            "ranges, and each series has a factor for animals killed and not recorded."
        )
