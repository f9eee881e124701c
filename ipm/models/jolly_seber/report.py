"""The Jolly–Seber fit in words, tables and figures.

All of it is made from the config and the labelled fit, so a stored run can be reported again without its data files.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.results.census import COUNTS, is_loose
from ipm.parts.histories import goodness_table
from ipm.parts.stock.estimates import Stock
from ipm.parts.stock.marked_share import marked_only
from ipm.parts.stock.trends import yearly_growth
from ipm.results import Fit, Headline, Term
from ipm.results.charts import Band, Chart, Layer, Line, Panel, Points
from ipm.results.summaries import in_words, quantity_table, summarise, summary_table

if TYPE_CHECKING:
    import xarray as xr

_YEARLY = ("N", "females", "males", "proven_females", "entries", "deaths")
_HEADLINES = {
    "females": ("Females", ",.0f"),
    "proven_females": ("Females known to have calved", ",.0f"),
    "males_per_female": ("Males per female", ".2f"),
    "calves_per_head": ("Calves per head", ".1%"),
}
"""The yearly quantities that get a headline of their own, each with its label and its number format."""


def listed(config: JollySeberConfig, fit: Fit, with_priors: list[str]) -> list[str]:
    """Return the variables of parameters.csv: those with priors, and the derived ones that this fit has."""
    derived = ("calf_mortality", "survival_year_effect", "detection_year_effect")
    return [*with_priors, *(name for name in derived if name in fit.posterior)]


def stocks(config: JollySeberConfig, fit: Fit) -> list[Stock]:
    """Return the one stock, such that neither its last year nor the start of its trend rests on the priors alone.

    The last year is left out if the data cannot tell survival into it from detection in it.
    """
    model = config.model
    years = fit.posterior["year"].values
    abundance = fit.flat("N")
    last_data_year = None
    caveat = ""
    if model.last_year_confounded:
        years = years[:-1]
        abundance = abundance[:, :-1]
        last_data_year = int(years[-1]) + 1
    elif model.misses_calves:
        caveat = f"too low, since it misses the calves of {years[-1]}"
    # The error of a marked share is the same in all years, so it has no bearing on where a trend may start.
    marked = marked_only(fit, ["N"]).flat("N")[:, : len(years)]
    settings = model.model_copy(update={"trend_years": _trend_span(marked, model.trend_years)})
    return [Stock(settings, years, abundance, caveat=caveat, last_data_year=last_data_year)]


def _trend_span(abundance: np.ndarray, wanted: int) -> int:
    """Return the longest span, up to `wanted` years, that starts in a well estimated year of (draw, year) abundance.

    If none does, return the longest span of all.
    """
    longest = min(wanted, abundance.shape[1] - 1)
    loose = is_loose(abundance)
    for span in range(longest, 0, -1):
        if not loose[-1 - span]:
            return span
    return longest


def reference_points(config: JollySeberConfig, fit: Fit) -> dict[str, float]:
    """Return N_min and PBR, by those names."""
    return stocks(config, fit)[0].limits


def headline(config: JollySeberConfig, fit: Fit) -> dict[str, xr.DataArray]:
    """Return the draws of the quantity that is this model's answer: abundance in the last year that is reported."""
    year = stocks(config, fit)[0].last_year
    return {f"abundance in {year}": fit.posterior["N"].sel(year=year)}


def _yearly(config: JollySeberConfig, fit: Fit) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return each quantity of yearly.csv by name, as the years that it covers and its (draw, year) values."""
    posterior = fit.posterior
    constants = fit.groups["constant_data"]
    abundance = fit.flat("N")
    years = posterior["year"].values
    yearly = {name: (years, fit.flat(name)) for name in _YEARLY if name in posterior}
    yearly["growth"] = (years[1:], yearly_growth(abundance[:, :-1], abundance[:, 1:], 1))
    if "calf_survival_year_sd" in posterior:
        yearly["calf_mortality"] = (years[1:], fit.flat("calf_mortality"))
    if "females" in posterior:
        yearly["males_per_female"] = (years, fit.flat("males") / np.maximum(fit.flat("females"), 1))

    # Counted calves are preferred, since the entries also include older animals that were found late.
    marked = marked_only(fit, COUNTS)
    if "calves" in constants:
        calves = constants["calves"].values
    elif "births" in constants:
        calves = constants["births"].values
    else:
        calves = marked.flat("entries")
    per_head = calves / np.maximum(marked.flat("N"), 1)
    known = slice(1, -1) if config.model.misses_calves else slice(1, None)
    yearly["calves_per_head"] = (years[known], per_head[:, known])
    return yearly


def headlines(config: JollySeberConfig, fit: Fit) -> list[Headline]:
    """Return the last year's abundance and make-up, the trend, the number known alive and PBR."""
    (stock,) = stocks(config, fit)
    yearly = _yearly(config, fit)
    year = stock.last_year
    lines = []
    for name, (label, number_format) in _HEADLINES.items():
        if name not in yearly:
            continue
        years, draws = yearly[name]
        if year in years:
            lines.append(Headline(f"{label}, {year}", in_words(draws[:, years == year], number_format)))
    if config.data.marked_share:
        lines.append(config.data.marked_share.headline)
    known_alive = fit.groups["constant_data"]["known_alive"].sel(year=year).item()
    return [
        stock.abundance_headline().with_caveat(stock.caveat),
        *lines,
        *stock.trend_headlines(),
        Headline(f"Known alive in {year}", f"{known_alive:,}"),
        stock.pbr_headline(),
    ]


def terms(config: JollySeberConfig) -> dict[str, Term]:
    """Return plain words for the names in this model's tables."""
    return {
        "mortality": Term("Multiplier of mortality"),
        "calving": Term("Multiplier of the calving rate"),
        "yearly": Term("Animals, entries, deaths, growth, sex ratio and calves per head, by year"),
        "survival": Term("Survival to the next year, by sex and age"),
        "detection": Term("The mean chance of being seen in a year"),
        "known_alive": Term("Minimum number known alive", "animals"),
        "alive": Term("Each known animal's chance of being alive in the last year"),
        "p_alive": Term("Chance of being alive"),
        "heterogeneity": Term("How much animals differ in their numbers of sightings"),
        "seen": Term("Animals seen", "animals"),
        "histories": Term("Sighting histories"),
        "proven_females": Term("Females known to have calved", "animals"),
        "calf_mortality": Term("Counted calves that die before they enter"),
        "survival_year_effect": Term("The year's effect on logit survival"),
        "detection_year_effect": Term("The year's effect on logit detection"),
    }


def tables(config: JollySeberConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    """Return this model's own tables, by the stems of their files."""
    posterior = fit.posterior
    constants = fit.groups["constant_data"]
    (stock,) = stocks(config, fit)
    yearly = [
        pd.DataFrame({"quantity": name, "year": years} | summarise(draws))
        for name, (years, draws) in _yearly(config, fit).items()
    ]
    seen = pd.array(fit.groups["observed_data"]["seen"].values, dtype="Int64")
    known_alive = {"year": posterior["year"].values, "seen": seen, "known_alive": constants["known_alive"]}
    alive = constants[["last_known_alive", "p_alive"]].rename(animal="id")
    return {
        "yearly": pd.concat(yearly, ignore_index=True),
        "survival": summary_table(posterior["survival"]).rename(columns={"interval": "year"}),
        "detection": summary_table(posterior["detection"]),
        "reference_points": quantity_table(stock.limits),
        "growth": stock.growth_table(),
        "known_alive": pd.DataFrame(known_alive),
        "alive": alive.to_dataframe().reset_index(),
        "heterogeneity": _heterogeneity_table(constants["dispersion"].values),
        **goodness_table(fit),
    }


def _heterogeneity_table(dispersion: np.ndarray) -> pd.DataFrame:
    """Return one row: the mean dispersion of the data and of the replicates, and how often the second is as large.

    `dispersion` has a row for each tested draw, with the observed value and then the replicated one.
    """
    observed, replicated = dispersion.T
    by_draw = pd.DataFrame(
        {"observed": observed, "replicated": replicated, "p_value": replicated >= observed}
    )
    means = by_draw.mean().to_frame().T
    return means.assign(draws=len(dispersion))


def charts(config: JollySeberConfig, fit: Fit) -> list[Chart]:
    return [_abundance_chart(fit), _turnover_chart(config, fit), _rates_chart(fit), _heterogeneity_chart(fit)]


def _abundance_chart(fit: Fit) -> Chart:
    """Draw abundance beside the number known alive, and abundance by sex if the fit has it."""
    years = fit.posterior["year"].values
    estimate = Band.of(years, fit.flat("N"), "Estimate")
    known_alive = Points(years, fit.groups["constant_data"]["known_alive"].values, label="Known alive")
    panels = [Panel([estimate, known_alive], "Year", "Abundance (animals)")]
    groups = {"males": "Males", "females": "Females", "proven_females": "Females known to have calved"}
    bands = [Band.of(years, fit.flat(name), label) for name, label in groups.items() if name in fit.posterior]
    if bands:
        panels.append(Panel(bands, "Year", "Animals", from_zero=True))
    return Chart(
        "abundance", "Abundance by year (median and 95% interval), and the number known alive.", panels
    )


def _turnover_chart(config: JollySeberConfig, fit: Fit) -> Chart:
    """Draw entries, deaths and calves per head. The first year is left out, since all who were alive enter in it."""
    constants = fit.groups["constant_data"]
    years = fit.posterior["year"].values[1:]
    turnover: list[Layer] = [
        Band.of(years, fit.flat("entries")[:, 1:], "Entries"),
        Band.of(years, fit.flat("deaths")[:, 1:], "Deaths"),
    ]
    if "births" in constants:
        turnover.append(Points(years, constants["births"].values[1:], label="Births less known losses"))
    calf_years, per_head = _yearly(config, fit)["calves_per_head"]
    calves = Band.of(calf_years, per_head, "Calves per head")
    return Chart(
        "turnover",
        "Animals that entered, that had died since the year before, and calves per head (median and 95% interval).",
        [
            Panel(turnover, "Year", "Animals a year", from_zero=True),
            Panel([calves], "Year", "Calves per animal", from_zero=True),
        ],
    )


def _rates_chart(fit: Fit) -> Chart:
    """Draw survival by class of animal, and detection by sex in the years that were surveyed."""
    posterior = fit.posterior
    years = posterior["year"].values
    surveyed = np.isfinite(fit.groups["observed_data"]["seen"].values)
    survival = fit.flat("survival")  # (draw, sex, age, interval)
    detection = fit.flat("detection")  # (draw, sex, year)
    survival_bands = []
    detection_bands = []
    for i, sex in enumerate(posterior["sex"].values):
        survival_bands.append(Band.of(years[:-1], survival[:, i, -1], f"Adults, {sex}"))
        detection_bands.append(Band.of(years[surveyed], detection[:, i, surveyed], sex.capitalize()))
    if "survival_age" in posterior:
        survival_bands.append(Band.of(years[:-1], survival[:, 0, 0], "Age 0"))
    return Chart(
        "rates",
        "Survival to the next year, and the mean chance of being seen (median and 95% interval).",
        [
            Panel(survival_bands, "Year", "Survival (probability)"),
            Panel(detection_bands, "Year", "Detection (probability)"),
        ],
    )


def _heterogeneity_chart(fit: Fit) -> Chart:
    """Draw the replicated dispersion of sightings against the observed, as a posterior predictive check."""
    dispersion = fit.groups["constant_data"]["dispersion"].values
    observed, replicated = dispersion.T
    limits = [dispersion.min(), dispersion.max()]
    layers: list[Layer] = [
        Points(observed, replicated, colour=0),
        Line(limits, limits, "Equal", colour=1, dashed=True),
    ]
    return Chart(
        "heterogeneity",
        "How much animals differ in their numbers of sightings, in the data and in replicates, a point "
        "per draw. Points below the line mean more heterogeneity than the model allows; the share above "
        f"it is {np.mean(replicated >= observed):.2f}.",
        [Panel(layers, "Observed dispersion (1 = none)", "Replicated dispersion")],
        "fit",
    )


def methods(config: JollySeberConfig) -> list[str]:
    """Return the paragraphs of the report's methods: the states, the rates, the counting of animals, and PBR."""
    model = config.model
    survival = model.survival
    detection = model.detection
    on_survival = {
        "age": survival.age,
        "being an adult female": survival.female,
        "a regime": bool(survival.regime),
    }
    on_detection = {"sex": detection.female, "a normal individual effect": detection.individual}
    entry = _entry_in_words(config)
    deaths = {
        "recovery": "Where deaths were found, the chance of finding one is estimated, and is the same in all years.",
        "known": "Found deaths are known states, with no chance of being found, as in the papers.",
        "ignore": "Found deaths are left out.",
    }[model.found_deaths]
    ageing = {
        "estimated": "Where the table of parameters has them, the chances that an animal's year of birth is known are "
        "estimated, and so is the detection of animals in their year of birth.",
        "at_random": "Whether an animal's year of birth is known is taken to have nothing to do with its sightings.",
    }[model.ageing]
    return [
        "Abundance comes from a state-space Jolly–Seber model with data augmentation (Pace et al. 2017). "
        "Each animal is not yet entered, alive or dead, and known births and years alive fix its "
        f"state. {ageing} {deaths} {entry}",
        f"Logit survival {_effects_in_words(on_survival, survival.year)}. Logit detection "
        f"{_effects_in_words(on_detection, detection.year)}. An effect that the data cannot inform is left out, and is "
        "then absent from the table of parameters. "
        f"Animals of unknown age count as {survival.adult_age} or older.",
        "Entry, death, unknown sex and individual effects are summed out of the likelihood. For each "
        "posterior draw they are then drawn given each animal's history, and the living animals are counted.",
        *([config.data.marked_share.method] if config.data.marked_share else []),
        model.pbr.method,
    ]


def _entry_in_words(config: JollySeberConfig) -> str:
    """Return the sentences that say how animals enter the population."""
    model = config.model
    if model.entry == "free":
        return "Each year has a free probability of entry."
    year_effect = " with a random year effect" if model.calf_mortality == "year" else ""
    words = (
        "After the first year, the expected entries are the counted births, less known losses, times "
        f"calf survival{year_effect} (Linden 2025)."
    )
    if not model.calves_identified:
        words += " Calves of the last year cannot yet be identified."
    return words


def _effects_in_words(is_used: dict[str, bool], year_effects: str) -> str:
    """Return what a rate depends on, as the end of a sentence. `year_effects` is "none", "fixed" or "random"."""
    effects = [name for name, used in is_used.items() if used]
    if year_effects != "none":
        effects.append(f"{year_effects} year effects")
    if not effects:
        return "is constant"
    return f"depends on {', '.join(effects)}"
