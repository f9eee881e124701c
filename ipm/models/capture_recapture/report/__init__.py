"""Headlines, tables and charts."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from ipm.data import listed
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.config.rates import SHORTEST_TREND
from ipm.models.capture_recapture.report.times import calendar_name, may_be_undated_years, survival_unit
from ipm.models.capture_recapture.results.stored import Estimates, RateSeries
from ipm.parts.histories import goodness_table
from ipm.parts.stock.estimates import Stock, StockSection
from ipm.parts.stock.trends import Period
from ipm.results import Fit, Headline, Term
from ipm.results.charts import Chart, Panel, Points
from ipm.results.summaries import in_words, quantity_table, summarise

_MOST_LINES, _MOST_SERIES = 12, 6


@dataclass(frozen=True, eq=False)
class _SurveyedStock(Stock):
    """Its `years` are the times of occasions, which need be neither whole nor evenly spaced.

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
        """Return the last abundance, which says so if the data go on later or do not determine it."""
        label = f"Abundance {'in' if self.in_years else 'at'} {self.named(self.last_year)}"
        caveat = self.age_caveat if self.is_determined else self.caveat
        return self._headline("abundance", label, in_words(self.final, unit=unit)).with_caveat(caveat)

    @property
    def last_year(self) -> int:
        return self.years[-1].item()

    @property
    def recent(self) -> Period:
        """From the earliest occasion within `trend_years`, or else from the one before the last."""
        first = int(np.searchsorted(self.years, self.last_year - self.settings.trend_years))
        return self.years[max(min(first, len(self.years) - 2), 0)].item(), self.last_year

    @property
    def periods(self) -> list[Period]:
        """Leave out a period that is too short for a yearly trend."""
        return [(start, end) for start, end in super().periods if end - start >= SHORTEST_TREND]


def _last_surveyed(fit: Fit, estimates: Estimates) -> float:
    """Return the time of the last occasion with a survey. The totals of resightings are NaN at the others."""
    resightings = fit.groups["observed_data"]["resightings"].dropna("resighting_year")
    return max([estimates.rows["time"].min(), *resightings["resighting_year"].values.tolist()])


def _stock(config: RecaptureConfig, fit: Fit, estimates: Estimates) -> Stock | None:
    """Abundance at the occasions at which the histories determine it, or at all if there are none."""
    if not isinstance(config.model, StockSection):
        return None
    times, rows = fit.posterior["year"].values, estimates.rows[estimates.rows["parameter"] == "abundance"]
    is_empty = np.isnan(estimates.draws[0, 0, rows["estimate"]])
    is_sound = ~np.isin(times, rows["time"][~rows["informed"] | is_empty].to_numpy(float))
    caveat = "counts only animals that can be identified" + " and were present" * (
        config.model.kind != "popan"
    )
    is_determined = bool(is_sound.any())
    if not is_determined:
        is_sound, caveat = ~is_sound, "the histories do not determine the abundance of every group"
    last_surveyed = _last_surveyed(fit, estimates)
    return _SurveyedStock(
        config.model,
        times[is_sound],
        fit.flat("N")[:, is_sound],
        caveat=caveat,
        last_data_year=None if last_surveyed == times[is_sound][-1] else last_surveyed,
        occasions=np.unique(rows["time"].to_numpy(float)),
        in_years=estimates.in_years,
        is_determined=is_determined,
    )


def stocks(config: RecaptureConfig, fit: Fit) -> list[Stock]:
    estimates = Estimates.of(fit)
    stock = _stock(config, fit, estimates)
    return [stock] if stock and estimates.in_years else []


def _title(config: RecaptureConfig, rate: str) -> str:
    """Name a rate for a reader. Survival that is not yearly says its unit."""
    if rate == "survival" and config.data.time_unit != "year":
        return f"Survival per {config.data.time_unit}"
    return rate.replace("_", " ").capitalize()


def _averages(config: RecaptureConfig, estimates: Estimates) -> dict[str, RateSeries]:
    """By label: the series that have a headline. Rates with very many have theirs in the table alone."""
    every = [series for series in estimates.series() if series.parameter != "entry"]
    labelled = {}
    for series in every:
        alike = [other for other in every if other.parameter == series.parameter]
        if alike.index(series) < _MOST_LINES:
            varies = np.ptp(estimates.draws[0, 0, series.rows["estimate"]]) > 0
            times = estimates.rows["time"].dropna().unique()
            by_year = series.rows["time"].is_unique and (np.diff(np.sort(times)) % 1 == 0).all()
            by_year = by_year and estimates.in_years
            mean = f"mean of {'years' if by_year else 'occasions'}" if varies else ""
            name = _title(config, series.parameter)
            labelled[", ".join(filter(None, [name, series.of_whom, mean]))] = series
    return labelled


def _superpopulation(fit: Fit, estimates: Estimates) -> Headline:
    """Return the superpopulation of all groups, which says so if that of any group is confounded."""
    text = in_words(fit.flat("superpopulation"), unit="animals")
    rows = estimates.rows[estimates.rows["parameter"] == "superpopulation"]
    if not rows["informed"].all():
        text += "; the histories do not determine it, so it rests on the priors"
    return Headline("Superpopulation", text)


def headlines(config: RecaptureConfig, fit: Fit) -> list[Headline]:
    estimates, lines = Estimates.of(fit), []
    if stock := _stock(config, fit, estimates):
        lines.append(stock.abundance_headline())
        if estimates.in_years:
            lines += [*stock.trend_headlines(), stock.pbr_headline()]
    if "superpopulation" in fit.posterior:
        lines.append(_superpopulation(fit, estimates))
    for label, series in _averages(config, estimates).items():
        draws = estimates.mean(series.averaged)
        text = in_words(draws, ".3f" if 0.01 < np.median(draws) < 0.999 else ".5f")
        if len(left_out := series.rows.drop(series.averaged.index)):
            text += f"; leaves out {listed(left_out['time'].unique(), 30)}, which the data do not inform"
        elif not series.rows["informed"].any():
            text += "; leans on its prior"
        lines.append(Headline(label, text))
    return lines


def headline(config: RecaptureConfig, fit: Fit) -> dict[str, xr.DataArray]:
    """Survival, and abundance where there is one."""
    estimates = Estimates.of(fit)
    quantities = {
        label[0].lower() + label[1:]: xr.DataArray(estimates.mean(series.averaged), dims=("chain", "draw"))
        for label, series in _averages(config, estimates).items()
        if series.parameter == "survival"
    }
    if stock := _stock(config, fit, estimates):
        quantities[f"abundance in {stock.last_year}"] = fit.posterior["N"].sel(year=stock.last_year)
    return quantities


def reference_points(config: RecaptureConfig, fit: Fit) -> dict[str, np.ndarray | float]:
    points: dict[str, np.ndarray | float] = {}
    for stock in stocks(config, fit):
        points = {"N": stock.final} | stock.trend_points() | stock.limits
    return points


def tables(config: RecaptureConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    made = {"estimates": Estimates.of(fit).table()} | goodness_table(fit)
    for stock in stocks(config, fit):
        made |= {
            "reference_points": quantity_table(reference_points(config, fit)),
            "growth": stock.growth_table(),
        }
    return made


def terms(config: RecaptureConfig) -> dict[str, Term]:
    tsm_unit = "in the unit of survival" if may_be_undated_years(config) else f"{config.data.time_unit}s"
    return {
        "estimates": Term(f"Every estimate, by group and occasion. Survival is per {survival_unit(config)}"),
        "tsm": Term("Time since marking, from", tsm_unit),
        "superpopulation": Term("Animals alive at some occasion", "animals"),
        "resightings": Term("Known animals seen again", "animals"),
    }


def charts(config: RecaptureConfig, fit: Fit) -> list[Chart]:
    estimates, made = Estimates.of(fit), []
    time_label = "Year" if estimates.in_years else "Time"
    if stock := _stock(config, fit, estimates):
        panel = Panel(
            [_points(stock.years, stock.abundance, "Abundance", 0)], time_label, "Animals", from_zero=True
        )
        caption = "Abundance at each occasion at which the histories determine it: medians and 95% intervals."
        made.append(Chart("abundance", caption, [panel]))
    every, panels = list(estimates.series()), []
    for rate in dict.fromkeys(series.parameter for series in every):
        alike = [series for series in every if series.parameter == rate]
        if any(len(series.rows) > 1 for series in alike):
            x_label, shown = time_label, alike[:_MOST_SERIES]
            layers = [
                _points(
                    _places(estimates, series, i / len(shown)), estimates.flat(series.rows), series.of_whom, i
                )
                for i, series in enumerate(shown)
            ]
        else:
            x_label, rows = "", pd.concat([series.rows for series in alike])
            layers = [_points([series.of_whom or "All" for series in alike], estimates.flat(rows), "", 0)]
        panels.append(Panel(layers, x_label, "Probability", _title(config, rate)))
    caption = (
        "The rates, as medians and 95% intervals. That of an interval stands at the occasion that starts it."
    )
    return [*made, Chart("rates", caption, panels)]


def _places(estimates: Estimates, series: RateSeries, shift: float) -> np.ndarray:
    """Times, moved a little so that secondary occasions and other series do not hide each other."""
    gap = np.diff(np.unique(estimates.rows["time"].dropna().to_numpy(float))).min(initial=1)
    secondary = series.rows["secondary"].fillna(1).to_numpy(float)
    return series.rows["time"].to_numpy(float) + 0.4 * gap * (secondary - 1 + shift) / secondary.max()


def _points(x: np.ndarray | list[str], draws: np.ndarray, label: str, colour: int) -> Points:
    summary = summarise(draws)
    return Points(x, summary["median"], summary["lower"], summary["upper"], label, colour)
