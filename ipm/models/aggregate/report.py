"""The aggregate model's results, as headlines, tables, charts and methods."""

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
    """Removals after the last row of their file are fitted as none, but are not known."""
    if is_relative(fit):
        return []
    removals = None
    if "removals" in fit.posterior:
        is_known = fit.posterior["year"].values <= fit.groups["constant_data"]["last_recorded_year"].item()
        removals = np.where(is_known, fit.flat("removals"), np.nan)
    stock = Stock.of(config, fit, removals, surveys=telling_series(config, fit))
    return [replace(stock, has_trend=config.model.has_capacity or sees_growth(config, fit))]


def reference_points(config: AggregateConfig, fit: Fit) -> dict[str, np.ndarray | float]:
    if is_relative(fit):
        return trajectory(config, fit).trend_points()
    (stock,) = stocks(config, fit)
    points: dict[str, np.ndarray | float] = {**stock.limits, "N_lowest": fit.flat("N_lowest")}
    if shows_capacity(config, fit):
        points |= {name: fit.flat(name) for name in ("K", "depletion", "MNPL")}
        points["p_above_MNPL"] = float(np.mean(stock.final > fit.flat("MNPL")))
    points |= stock.trend_points()
    if thresholds := config.model.thresholds:
        points |= thresholds.reference_points(stock.final)
    return points


def _implied_capacity(config: AggregateConfig, fit: Fit) -> np.ndarray:
    """The draws of K's implied prior. There are none without an anchor."""
    if not (config.model.anchored and shows_capacity(config, fit)):
        return np.empty(0)
    draws = fit.groups["prior"]["K"].values
    return draws[np.isfinite(draws)]


def headlines(config: AggregateConfig, fit: Fit) -> list[Headline]:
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
        lines.append(
            Headline("Carrying capacity", "left out, since the data fall by more than the removals explain")
        )
    if stock.has_trend:
        lowest = fit.flat("N_lowest")
        text = in_words(lowest, unit="animals")
        if structure.floor:
            text += f"; the lowest draw is {lowest.min():,.0f}, against a floor of {structure.floor:,.0f}"
        lines.append(Headline("Lowest abundance", text))
    return lines


def _capacity_headlines(config: AggregateConfig, fit: Fit, stock: Stock) -> list[Headline]:
    capacity = in_words(fit.flat("K"), unit="animals")
    if (implied := _implied_capacity(config, fit)).size:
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
    """By (draw, year): abundance against K and against MNPL, and the removal rate against that sustained there."""
    abundance = fit.flat("N")
    capacity, level, surplus = (fit.flat(name)[:, None] for name in ("K", "MNPL", "MNPL_surplus"))
    status = {"depletion": abundance / capacity, "N_over_MNPL": abundance / level}
    if "removals" in fit.posterior:
        status["removal_pressure"] = fit.flat("removals") / np.maximum(abundance * surplus, 1e-9)
    return status


def tables(config: AggregateConfig, fit: Fit) -> dict[str, pd.DataFrame]:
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
        found["status"] = pd.concat(
            pd.DataFrame({"quantity": name, "year": stock.years} | summarise(draws))
            for name, draws in _status(fit).items()
        )
    if (implied := _implied_capacity(config, fit)).size:
        found["implied_prior"] = quantity_table({"K_implied_prior": implied, "K": fit.flat("K")})
    return found


def charts(config: AggregateConfig, fit: Fit) -> list[Chart]:
    if is_relative(fit):
        return [_relative_chart(fit)]
    (stock,) = stocks(config, fit)
    figures = [
        Chart(
            "abundance",
            "Abundance: the median and 95% interval. Surveys have their stated 95% intervals, and so do indices, "
            "which like counts are divided by the median of their catchability.",
            list(_abundance_panels(config, fit, stock)),
        )
    ]
    if "removals" in fit.posterior:
        low, high = fit.groups["constant_data"]["recorded_removals"].values
        taken = high > 0
        recorded = Points(stock.years[taken], (low + high)[taken] / 2, low[taken], high[taken], "Recorded")
        caption = (
            "Animals killed, losses included (median and 95% interval), and the range that was recorded."
        )
        figures.append(
            Chart("removals", caption, [removals_panel(stock.years, fit.flat("removals"), "", recorded)])
        )
    if shows_capacity(config, fit):
        figures += _status_charts(stock.years, _status(fit))
    if (implied := _implied_capacity(config, fit)).size:
        layers = [
            Histogram(implied[implied <= np.quantile(implied, 0.99)], "Implied prior", 4),
            Histogram(fit.flat("K"), "Posterior", 0),
        ]
        caption = (
            "Carrying capacity has no prior of its own. Its implied prior follows from the other priors and the "
            "removals, before any survey is seen; its highest hundredth is not drawn."
        )
        figures.append(Chart("carrying_capacity", caption, [Panel(layers, "K (animals)", "Density")]))
    return figures


def _relative_chart(fit: Fit) -> Chart:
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
        value = np.maximum(observed.values, 1e-9)
        if observed.attrs["kind"] != "surveys":
            value = value / np.median(fit.flat(f"q_{observed.attrs['name']}"))
        error = value * fit.groups["constant_data"][f"{name}_cv"].values
        label = str(name).replace("_", " ")
        years = observed[f"{name}_year"].values
        points.append(survey_points(years, value, error, label[0].upper() + label[1:], colour))
    return points


def _abundance_panels(config: AggregateConfig, fit: Fit, stock: Stock) -> Iterator[Panel]:
    structure = config.model
    points = _observed_points(fit)
    levels = {}
    if shows_capacity(config, fit):
        levels = {name: float(np.median(fit.flat(name))) for name in ("K", "MNPL")}
    if structure.thresholds and structure.thresholds.N:
        levels["Threshold"] = structure.thresholds.N
    first_seen = min(int(np.asarray(layer.x)[0]) for layer in points)
    if first_seen == stock.years[0] or 2 * (stock.last_year - first_seen) >= len(stock.years):
        yield stock.panel("", points, levels=levels)
    else:
        yield stock.panel("All years", levels=levels)
        yield stock.panel("Years with data", points, since=first_seen - 2)


def _status_charts(years: np.ndarray, status: dict[str, np.ndarray]) -> Iterator[Chart]:
    panel = Panel([Band.of(years, 100 * status["depletion"])], "Year", "Abundance (% of K)", from_zero=True)
    yield Chart(
        "depletion", "Abundance as a share of carrying capacity: the median and 95% interval.", [panel]
    )
    if "removal_pressure" not in status:
        return
    size, pressure = (np.median(status[name], axis=0) for name in ("N_over_MNPL", "removal_pressure"))
    layers: list[Layer] = [
        Line(size, pressure, "Path", 0),
        Line(np.ones(2), np.array([0, 1.05 * max(pressure.max(), 1)]), "MNPL", 6, dashed=True),
    ]
    marked = {0: "First year", int(np.argmax(pressure)): "Highest removal rate", len(years) - 1: "Last year"}
    for colour, (i, label) in enumerate(marked.items(), 1):
        layers.append(Points(size[[i]], pressure[[i]], label=f"{label}, {years[i]}", colour=colour))
    caption = (
        "Status against removals through time, as in a Kobe plot: the medians of each year. Left of MNPL the stock "
        "is depleted. Above 1, a greater share of it is removed than it replaces at MNPL."
    )
    panel = Panel(
        layers, "Abundance / MNPL", "Removal rate / surplus rate at MNPL", levels={"Sustainable rate": 1}
    )
    yield Chart("kobe", caption, [panel])


def terms(config: AggregateConfig) -> dict[str, Term]:
    of_series = {
        name: Term(f"{OF_A_SERIES[prefix].description} ({name.removeprefix(prefix)})")
        for name in config.priors.by_name()
        if (prefix := prefix_of(name))
    }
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
        "removal_rate": Term("Share removed each year", "%"),
        "pbr_multiple": Term("Removals as a multiple of PBR"),
        "K_scale": Term("Carrying capacity as a multiple of the fitted one"),
    }


def methods(config: AggregateConfig) -> list[str]:
    structure, offset = config.model, config.model.log_offset
    if structure.has_capacity:
        curve = {"logistic": "generalised logistic (Zerbini et al. 2019)", "ricker": "Ricker"}[
            structure.dynamics
        ]
        noise = "with no noise" if config.priors.process_variance.value == 0 else "with lognormal noise"
        start = (
            f"It starts at carrying capacity, K. The prior is on abundance in {structure.anchor_year}, and K is "
            "solved for in each draw, so its prior is implied."
            if structure.anchored
            else "Its first abundance and its carrying capacity, K, each have a prior."
        )
        dynamics = f"The stock's growth is {curve}, less removals, {noise}. {start}"
    else:
        about = {
            "independent": "about its mean, independently",
            "random_walk": "about that of the year before",
            "ar1": "about a point between its mean and that of the year before",
        }
        dynamics = (
            "The stock follows a state-space trend (Mahoney et al.), less removals. Each year's growth in log "
            f"abundance is normal {about[structure.growth]}."
        )
    files, data = config.data.files(), []
    if "surveys" in files:
        data.append(
            f"Surveys are lognormal about abundance, with the log mean offset by {offset.surveys:g} σ²."
        )
    if "indices" in files:
        data.append(
            f"Indices are lognormal about catchability times abundance, offset by {offset.indices:g} σ²"
            + (", with the covariance given." if "index_covariance" in files else ".")
        )
    if "counts" in files:
        data.append("Counts are negative binomial about catchability times abundance.")
    if "removals" in files:
        data.append(
            "Each year is observed before its removals. One parameter places all removals within their recorded "
            "ranges, and each series has a factor for animals killed and not recorded."
        )
    paragraphs = [dynamics, " ".join(data)]
    if not is_relative_trend(structure, config.data.surveys is not None, config.priors.by_name()):
        paragraphs[0] += f" Paths that fall to {structure.floor:g} are ruled out." if structure.floor else ""
        paragraphs.append(structure.pbr.method)
    return paragraphs
