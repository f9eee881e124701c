"""Headlines, tables, figures and methods, made from the labelled fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.results.census import is_loose
from ipm.parts.histories import goodness_table
from ipm.parts.stock.estimates import Stock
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


def listed(config: JollySeberConfig, fit: Fit, with_priors: list[str]) -> list[str]:
    derived = ("calf_mortality", "survival_year_effect", "detection_year_effect")
    return [*with_priors, *(name for name in derived if name in fit.posterior)]


def stocks(config: JollySeberConfig, fit: Fit) -> list[Stock]:
    """Neither the last year nor the start of the trend is a year that the data do not inform."""
    informed = slice(-1 if config.model.last_year_confounded else None)
    years = fit.posterior["year"].values[informed]
    abundance = fit.flat("N")[:, informed]
    span = min(config.model.trend_years, len(years) - 1)
    loose = is_loose(abundance)
    span = next((shorter for shorter in range(span, 0, -1) if not loose[-1 - shorter]), span)
    misses_calves = config.model.misses_calves and not config.model.last_year_confounded
    caveat = f"too low, since it misses the calves of {years[-1]}" if misses_calves else ""
    settings = config.model.model_copy(update={"trend_years": span})
    last_data_year = int(years[-1]) + 1 if config.model.last_year_confounded else None
    return [Stock(settings, years, abundance, caveat=caveat, last_data_year=last_data_year)]


def reference_points(config: JollySeberConfig, fit: Fit) -> dict[str, float]:
    return stocks(config, fit)[0].limits


def headline(config: JollySeberConfig, fit: Fit) -> dict[str, xr.DataArray]:
    year = stocks(config, fit)[0].last_year
    return {f"abundance in {year}": fit.posterior["N"].sel(year=year)}


def _yearly(config: JollySeberConfig, fit: Fit) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each quantity's years, and its (draw, year) values."""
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
    counted = (constants[name].values for name in ("calves", "births") if name in constants)
    per_head = next(counted, fit.flat("entries")) / np.maximum(abundance, 1)
    known = slice(1, -1 if config.model.misses_calves else None)
    return yearly | {"calves_per_head": (years[known], per_head[:, known])}


def headlines(config: JollySeberConfig, fit: Fit) -> list[Headline]:
    (stock,) = stocks(config, fit)
    yearly = _yearly(config, fit)
    year = stock.last_year
    lines = []
    for name, (label, spec) in _HEADLINES.items():
        if name in yearly and year in yearly[name][0]:
            years, draws = yearly[name]
            lines.append(Headline(f"{label}, {year}", in_words(draws[:, years == year], spec)))
    known_alive = fit.groups["constant_data"]["known_alive"].sel(year=year).item()
    return [
        stock.abundance_headline().with_caveat(stock.caveat),
        *lines,
        *stock.trend_headlines(),
        Headline(f"Known alive in {year}", f"{known_alive:,}"),
        stock.pbr_headline(),
    ]


def terms(config: JollySeberConfig) -> dict[str, Term]:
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
    posterior = fit.posterior
    constants = fit.groups["constant_data"]
    (stock,) = stocks(config, fit)
    years = posterior["year"].values
    dispersion = constants["dispersion"].values
    yearly = _yearly(config, fit)
    rows = [
        pd.DataFrame({"quantity": name, "year": x} | summarise(draws)) for name, (x, draws) in yearly.items()
    ]
    seen = pd.array(fit.groups["observed_data"]["seen"].values, dtype="Int64")
    alive = constants[["last_known_alive", "p_alive"]].rename(animal="id")
    observed, replicated = dispersion.T
    test = {"observed": observed, "replicated": replicated, "p_value": replicated >= observed}
    return {
        "yearly": pd.concat(rows, ignore_index=True),
        "survival": summary_table(posterior["survival"]).rename(columns={"interval": "year"}),
        "detection": summary_table(posterior["detection"]),
        "reference_points": quantity_table(stock.limits),
        "growth": stock.growth_table(),
        "known_alive": pd.DataFrame({"year": years, "seen": seen, "known_alive": constants["known_alive"]}),
        "alive": alive.to_dataframe().reset_index(),
        "heterogeneity": pd.DataFrame(test).mean().to_frame().T.assign(draws=len(dispersion)),
    } | goodness_table(fit)


def charts(config: JollySeberConfig, fit: Fit) -> list[Chart]:
    posterior = fit.posterior
    constants = fit.groups["constant_data"]
    years = posterior["year"].values
    sexes = posterior["sex"].values
    observed = fit.groups["observed_data"]["seen"].values
    dispersion = constants["dispersion"].values
    surveyed = np.isfinite(observed)

    def band(name: str, label: str, first: int = 0) -> Band:
        return Band.of(years[first:], fit.flat(name)[:, first:], label)

    known_alive = Points(years, constants["known_alive"].values, label="Known alive")
    abundance = [Panel([band("N", "Estimate"), known_alive], "Year", "Abundance (animals)")]
    groups = {"males": "Males", "females": "Females", "proven_females": "Females known to have calved"}
    if bands := [band(name, label) for name, label in groups.items() if name in posterior]:
        abundance.append(Panel(bands, "Year", "Animals", from_zero=True))
    turnover: list[Layer] = [band("entries", "Entries", 1), band("deaths", "Deaths", 1)]
    if "births" in constants:
        turnover.append(Points(years[1:], constants["births"].values[1:], label="Births less known losses"))
    per_head = Band.of(*_yearly(config, fit)["calves_per_head"], "Calves per head")
    survival = fit.flat("survival")
    detection = fit.flat("detection")
    by_class = [Band.of(years[:-1], survival[:, s, -1], f"Adults, {sex}") for s, sex in enumerate(sexes)]
    if "survival_age" in posterior:
        by_class.append(Band.of(years[:-1], survival[:, 0, 0], "Age 0"))
    by_sex = [
        Band.of(years[surveyed], detection[:, s, surveyed], sex.capitalize()) for s, sex in enumerate(sexes)
    ]
    limits = [dispersion.min(), dispersion.max()]
    spread: list[Layer] = [
        Points(dispersion[:, 0], dispersion[:, 1], colour=0),
        Line(limits, limits, "Equal", colour=1, dashed=True),
    ]
    return [
        Chart(
            "abundance", "Abundance by year (median and 95% interval), and the number known alive.", abundance
        ),
        Chart(
            "turnover",
            "Animals that entered, that had died since the year before, and calves per head (median and 95% interval).",
            [
                Panel(turnover, "Year", "Animals a year", from_zero=True),
                Panel([per_head], "Year", "Calves per animal", from_zero=True),
            ],
        ),
        Chart(
            "rates",
            "Survival to the next year, and the mean chance of being seen (median and 95% interval).",
            [
                Panel(by_class, "Year", "Survival (probability)"),
                Panel(by_sex, "Year", "Detection (probability)"),
            ],
        ),
        Chart(
            "heterogeneity",
            "How much animals differ in their numbers of sightings, in the data and in replicates, a point "
            "per draw. Points below the line mean more heterogeneity than the model allows; the share above "
            f"it is {np.mean(dispersion[:, 1] >= dispersion[:, 0]):.2f}.",
            [Panel(spread, "Observed dispersion (1 = none)", "Replicated dispersion")],
            "fit",
        ),
    ]


def methods(config: JollySeberConfig) -> list[str]:
    model = config.model
    survival = model.survival
    detection = model.detection

    def effects(named: dict[str, bool], year: str) -> str:
        terms = [name for name, used in named.items() if used] + [f"{year} year effects"] * (year != "none")
        return f"depends on {', '.join(terms)}" if terms else "is constant"

    on_survival = {
        "age": survival.age,
        "being an adult female": survival.female,
        "a regime": bool(survival.regime),
    }
    on_detection = {"sex": detection.female, "a normal individual effect": detection.individual}
    entry = "Each year has a free probability of entry."
    if model.entry == "births":
        entry = (
            "After the first year, the expected entries are the counted births, less known losses, times "
            f"calf survival{' with a random year effect' * (model.calf_mortality == 'year')} (Linden 2025)."
            + " Calves of the last year cannot yet be identified."
            * (not model.calves_identified)
        )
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
        f"Logit survival {effects(on_survival, survival.year)}. Logit detection "
        f"{effects(on_detection, detection.year)}. An effect that the data cannot inform is left out, and is "
        "then absent from the table of parameters. "
        f"Animals of unknown age count as {survival.adult_age} or older.",
        "Entry, death, unknown sex and individual effects are summed out of the likelihood. For each "
        "posterior draw they are then drawn given each animal's history, and the living animals are counted.",
        model.pbr.method,
    ]
