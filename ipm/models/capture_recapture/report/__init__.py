"""Headlines, tables and charts, made from the config and posterior.nc alone."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from ipm.data import listed
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.config.rates import SHORTEST_TREND
from ipm.models.capture_recapture.process.mixture import MIXTURE, SHARE
from ipm.models.capture_recapture.report.closed import ClosedStock, abundance_chart, closed_stock
from ipm.models.capture_recapture.report.times import calendar_name, may_be_undated_years, survival_unit
from ipm.models.capture_recapture.results.stored import Estimates, RateSeries
from ipm.parts.histories import goodness_table
from ipm.parts.stock.estimates import Stock
from ipm.parts.stock.trends import Period
from ipm.results import Fit, Headline, Term
from ipm.results.charts import Chart, Panel, Points
from ipm.results.summaries import in_words, quantity_table, summarise

_MOST_LINES = 12  # headlines of one rate
_MOST_SERIES = 6  # in the chart of one rate


@dataclass(frozen=True, eq=False)
class _SurveyedStock(Stock):
    """This is a stock whose `years` are the times of occasions, which need be neither whole nor evenly spaced.

    occasions: the times of all the study's occasions, with an abundance or not.
    in_years: whether the occasions are dated.
    is_determined: False if the histories determine the abundance at none of them.
    """

    occasions: np.ndarray = field(kw_only=True)
    in_years: bool = field(kw_only=True)
    is_determined: bool = field(kw_only=True)

    def named(self, year: float) -> str:
        """Return a time as "2001", "2001, month 7" or "2001, day 5", or as "time 6" if it has no date."""
        return calendar_name(year, self.occasions) if self.in_years else f"time {year:.10g}"

    def abundance_headline(self, unit: str = "animals") -> Headline:
        """Return the last abundance, which says so if the data go on later or do not determine it.

        `age_caveat` has the words for the first case. It concerns the age of the estimate, not that of any animal.
        """
        label = f"Abundance {'in' if self.in_years else 'at'} {self.named(self.last_year)}"
        caveat = self.age_caveat if self.is_determined else self.caveat
        return self._headline("abundance", label, in_words(self.final, unit=unit)).with_caveat(caveat)

    @property
    def last_year(self) -> int:
        return self.years[-1].item()

    @property
    def recent(self) -> Period:
        """Start the trend at the earliest occasion within `trend_years`, or else at the one before the last."""
        first = int(np.searchsorted(self.years, self.last_year - self.settings.trend_years))
        last_but_one = max(len(self.years) - 2, 0)
        return self.years[min(first, last_but_one)].item(), self.last_year

    @property
    def periods(self) -> list[Period]:
        """Leave out a period that is too short for a yearly trend."""
        return [(start, end) for start, end in super().periods if end - start >= SHORTEST_TREND]


def _last_surveyed(fit: Fit, estimates: Estimates) -> float:
    """Return the time of the last occasion with a survey. The totals of resightings are NaN at the others."""
    resightings = fit.groups["observed_data"]["resightings"].dropna("resighting_year")
    return max([estimates.rows["time"].min(), *resightings["resighting_year"].values.tolist()])


def _who_is_counted(config: RecaptureConfig) -> str:
    """Return the caveat on which animals abundance leaves out, or "" if it leaves out none."""
    conditions = []
    if config.marked_share is None:
        conditions.append("can be identified")
    if config.model.traits.has_temporary_emigration:
        conditions.append("were present")
    return f"counts only animals that {' and '.join(conditions)}" if conditions else ""


def _stock(config: RecaptureConfig, fit: Fit, estimates: Estimates) -> _SurveyedStock | ClosedStock | None:
    """Return abundance at the occasions at which the histories determine it, or at all of them if there are none.

    A kind with no abundance gives None.
    """
    settings = config.model.stock_settings
    if settings is None:
        return None
    if config.model.traits.is_closed:
        return closed_stock(settings, fit, estimates, _who_is_counted(config))
    times = fit.posterior["year"].values
    rows = estimates.rows[estimates.rows["parameter"] == "abundance"]
    is_empty = np.isnan(estimates.draws[0, 0, rows["estimate"]])
    undetermined_times = rows["time"][~rows["informed"] | is_empty].to_numpy(float)
    is_shown = ~np.isin(times, undetermined_times)
    is_determined = bool(is_shown.any())
    if not is_determined:
        is_shown = np.ones(len(times), bool)
        caveat = "the histories do not determine the abundance of every group"
    else:
        caveat = _who_is_counted(config)
    last_surveyed = _last_surveyed(fit, estimates)
    return _SurveyedStock(
        settings,
        times[is_shown],
        fit.flat("N")[:, is_shown],
        caveat=caveat,
        last_data_year=None if last_surveyed == times[is_shown][-1] else last_surveyed,
        occasions=np.unique(rows["time"].to_numpy(float)),
        in_years=estimates.in_years,
        is_determined=is_determined,
    )


def stocks(config: RecaptureConfig, fit: Fit) -> list[Stock]:
    """Return the one stock, if there is an abundance and a PBR to go with it."""
    estimates = Estimates.of(fit)
    stock = _stock(config, fit, estimates)
    return [stock] if stock and _has_pbr(config, estimates) else []


def _has_pbr(config: RecaptureConfig, estimates: Estimates) -> bool:
    """Say whether an abundance comes with a PBR and any trend. An open population needs dated occasions for that."""
    return estimates.in_years or config.model.traits.is_closed


def _title(config: RecaptureConfig, rate: str) -> str:
    """Name a rate for a reader. Survival that is not yearly says its unit."""
    if rate == "survival" and config.data.time_unit != "year":
        return f"Survival per {config.data.time_unit}"
    return rate.replace("_", " ").capitalize()


def _averages(config: RecaptureConfig, estimates: Estimates) -> dict[str, RateSeries]:
    """Return by label the series that have a headline. A rate with very many has the rest in the table alone."""
    labelled = {}
    lines: Counter[str] = Counter()
    for series in estimates.series():
        lines[series.parameter] += 1
        if series.parameter == "entry" or lines[series.parameter] > _MOST_LINES:
            continue
        words = [_title(config, series.parameter), series.of_whom, _mean_of_what(estimates, series)]
        labelled[", ".join(filter(None, words))] = series
    return labelled


def _mean_of_what(estimates: Estimates, series: RateSeries) -> str:
    """Say what a series is averaged over, or return "" if it is constant."""
    if not np.ptp(estimates.draws[0, 0, series.rows["estimate"]]) > 0:
        return ""
    intervals = np.diff(np.sort(estimates.rows["time"].dropna().unique()))
    is_yearly = estimates.in_years and series.rows["time"].is_unique and (intervals % 1 == 0).all()
    return "mean of years" if is_yearly else "mean of occasions"


def _superpopulation(fit: Fit, estimates: Estimates) -> Headline:
    """Return the superpopulation of all groups, which says so if that of any group is confounded."""
    headline = Headline("Superpopulation", in_words(fit.flat("superpopulation"), unit="animals"))
    rows = estimates.rows[estimates.rows["parameter"] == "superpopulation"]
    if rows["informed"].all():
        return headline
    return headline.with_caveat("the histories do not determine it, so it rests on the priors")


def _rate_headline(label: str, estimates: Estimates, series: RateSeries) -> Headline:
    """Return the average of a series, which says what it leaves out, or that the data inform none of it."""
    draws = estimates.mean(series.averaged)
    digits = ".3f" if 0.01 < np.median(draws) < 0.999 else ".5f"
    headline = Headline(label, in_words(draws, digits))
    left_out = series.rows.drop(series.averaged.index)
    if len(left_out):
        times = listed(left_out["time"].unique(), 30)
        return headline.with_caveat(f"leaves out {times}, which the data do not inform")
    if not series.rows["informed"].any():
        return headline.with_caveat("leans on its prior")
    return headline


def headlines(config: RecaptureConfig, fit: Fit) -> list[Headline]:
    """Return abundance, trend and PBR where there are any, and then the average of each rate."""
    estimates = Estimates.of(fit)
    stock = _stock(config, fit, estimates)
    lines = []
    if stock:
        lines.append(stock.abundance_headline())
        if _has_pbr(config, estimates):
            lines += [*stock.trend_headlines(), stock.pbr_headline()]
    if "superpopulation" in fit.posterior:
        of_whom = "marked animals only" if config.marked_share else ""
        lines.append(_superpopulation(fit, estimates).with_caveat(of_whom))
    if config.marked_share:
        lines.append(config.marked_share.headline)
    for label, series in _averages(config, estimates).items():
        lines.append(_rate_headline(label, estimates, series))
    if SHARE in fit.posterior:
        lines.append(Headline("Share of animals in class 1", in_words(fit.flat(SHARE), ".3f"), SHARE))
    return lines


def headline(config: RecaptureConfig, fit: Fit) -> dict[str, xr.DataArray]:
    """Return by name the (chain, draw) values of the main results: mean survival, and any last abundance."""
    estimates = Estimates.of(fit)
    quantities = {}
    for label, series in _averages(config, estimates).items():
        if series.parameter == "survival":
            name = label[0].lower() + label[1:]
            quantities[name] = xr.DataArray(estimates.mean(series.averaged), dims=("chain", "draw"))
    stock = _stock(config, fit, estimates)
    if stock:
        name = "abundance" if config.model.traits.is_closed else f"abundance in {stock.last_year}"
        quantities[name] = fit.posterior["N"].sel(year=stock.last_year)
    return quantities


def reference_points(config: RecaptureConfig, fit: Fit) -> dict[str, np.ndarray | float]:
    """Return the last abundance, its trend, N_min and PBR, or nothing if there is no dated abundance."""
    found = stocks(config, fit)
    if not found:
        return {}
    (stock,) = found
    points: dict[str, np.ndarray | float] = {"N": stock.final}
    return points | stock.trend_points() | stock.limits


def tables(config: RecaptureConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the model's own tables, by the names of their files."""
    made = {"estimates": Estimates.of(fit).table()} | goodness_table(fit)
    for stock in stocks(config, fit):
        made["reference_points"] = quantity_table(reference_points(config, fit))
        if not config.model.traits.is_closed:
            made["growth"] = stock.growth_table()
    return made


def terms(config: RecaptureConfig) -> dict[str, Term]:
    """Explain the names in the tables that are this model's own."""
    tsm_unit = "in the unit of survival" if may_be_undated_years(config) else f"{config.data.time_unit}s"
    every_estimate = "Every estimate, by group and occasion"
    if "survival" in config.model.rates:
        every_estimate += f". Survival is per {survival_unit(config)}"
    return {
        "estimates": Term(every_estimate),
        "tsm": Term("Time since marking, from", tsm_unit),
        MIXTURE: Term("Hidden class"),
        "superpopulation": Term("Animals alive at some occasion", "animals"),
        "resightings": Term("Known animals seen again", "animals"),
    }


def charts(config: RecaptureConfig, fit: Fit) -> list[Chart]:
    """Return a chart of abundance, where there is one, and a chart with a panel for each rate."""
    estimates = Estimates.of(fit)
    time_label = "Year" if estimates.in_years else "Time"
    made = []
    stock = _stock(config, fit, estimates)
    if isinstance(stock, ClosedStock):
        time_label = "Occasion"
        made.append(abundance_chart(stock, estimates))
    elif stock:
        points = _points(stock.years, stock.abundance, "Abundance", 0)
        panel = Panel([points], time_label, "Animals", from_zero=True)
        made.append(Chart("abundance", _abundance_caption(stock), [panel]))

    by_rate: dict[str, list[RateSeries]] = {}
    for series in estimates.series():
        by_rate.setdefault(series.parameter, []).append(series)
    panels = [
        _rate_panel(estimates, every, time_label, _title(config, rate)) for rate, every in by_rate.items()
    ]
    caption = "The rates, as medians and 95% intervals."
    if "survival" in config.model.rates:
        caption += " That of an interval stands at the occasion that starts it."
    return [*made, Chart("rates", caption, panels)]


def _abundance_caption(stock: _SurveyedStock) -> str:
    """Say which occasions the chart of abundance shows, and whether the histories determine it there."""
    if stock.is_determined:
        return "Abundance at each occasion at which the histories determine it: medians and 95% intervals."
    return (
        "Abundance at each occasion: medians and 95% intervals. At no occasion do the histories determine the "
        "abundance of every group."
    )


def _rate_panel(estimates: Estimates, every: list[RateSeries], time_label: str, title: str) -> Panel:
    """Draw the series of one rate against time, or side by side if each is a single estimate."""
    if all(len(series.rows) == 1 for series in every):
        names = [series.of_whom or "All" for series in every]
        rows = pd.concat([series.rows for series in every])
        return Panel([_points(names, estimates.flat(rows), "", 0)], "", "Probability", title)

    shown = every[:_MOST_SERIES]
    layers = []
    for i, series in enumerate(shown):
        places = _places(estimates, series, i / len(shown))
        layers.append(_points(places, estimates.flat(series.rows), series.of_whom, i))
    return Panel(layers, time_label, "Probability", title)


def _places(estimates: Estimates, series: RateSeries, shift: float) -> np.ndarray:
    """Return a series' times, shifted a little so that secondary occasions and other series do not hide each other."""
    gap = np.diff(np.unique(estimates.rows["time"].dropna().to_numpy(float))).min(initial=1)
    secondary = series.rows["secondary"].fillna(1).to_numpy(float)
    return series.rows["time"].to_numpy(float) + 0.4 * gap * (secondary - 1 + shift) / secondary.max()


def _points(x: np.ndarray | list[str], draws: np.ndarray, label: str, colour: int) -> Points:
    """Plot the median and the 95% interval of (sample, point) draws."""
    summary = summarise(draws)
    return Points(x, summary["median"], summary["lower"], summary["upper"], label, colour)
