"""The figures of a fit."""

from collections.abc import Iterator

import numpy as np

from ipm.models.charts import Band, Bars, Chart, Layer, Panel, Points
from ipm.models.results import Fit
from ipm.models.shared.summaries import summarise
from ipm.models.sle.caveats import assumed_quantities
from ipm.models.sle.config import SleConfig
from ipm.models.sle.reporting import reference_levels
from ipm.models.sle.sources import SURVEYS

_BANDS = "Lines are medians and bands 95% intervals."
_PERIODS = 4


def charts(config: SleConfig, fit: Fit) -> list[Chart]:
    rests = assumed_quantities(config, fit)
    return [
        Chart(
            "abundance",
            f"Abundance with the surveys and their 95% intervals, and the harvest. {_BANDS} "
            + (rests.sentence if rests else ""),
            list(_trajectory(config, fit)),
        ),
        Chart(
            "vital_rates", f"Survival to each year's survey, and pregnancy. {_BANDS}", list(_vital_rates(fit))
        ),
        Chart(
            "hazards",
            f"Survival by age without year effects, natural hazards by cause, and stage structure. {_BANDS}",
            list(_hazards(config, fit)),
        ),
        Chart(
            "carcasses",
            "Carcasses by age class, sex and period: those found (bars), and the median and 95% interval of "
            "replicates from the fitted model (points).",
            list(_carcasses(fit)),
            "fit",
        ),
    ]


def _surveys(fit: Fit, since: int) -> Iterator[Layer]:
    observed = fit.groups["observed_data"]
    for colour, source in enumerate(SURVEYS, 1):
        if source in observed:
            years, estimate = observed[f"{source}_year"].values, observed[source].values
            se, shown = fit.groups["constant_data"][f"{source}_effort"].values, years >= since
            reach = np.exp(1.96 * np.sqrt(np.log1p((se / estimate) ** 2)))
            x, y, reach = years[shown], estimate[shown], reach[shown]
            yield Points(x, y, y / reach, y * reach, source.replace("_", " ").capitalize(), colour)


def _trajectory(config: SleConfig, fit: Fit) -> Iterator[Panel]:
    years, abundance, change = fit.posterior["year"].values, fit.flat("N"), config.model.change_year
    whole = [Band.of(years, abundance, "Model", 0), *_surveys(fit, years[0])]
    yield Panel(whole, "Year", "Animals", "All years", from_zero=True)
    recent = [
        Band.of(years[years >= change], abundance[:, years >= change], "Model", 0),
        *_surveys(fit, change),
    ]
    limit = {"LRL": reference_levels(config, fit)["LRL"]}
    yield Panel(recent, "Year", "Animals", f"Since {change}", limit, from_zero=True)
    deaths, observed = fit.posterior["deaths"].isel(year=slice(1, None)), fit.groups["observed_data"]
    hunted = fit.posterior["hunting_year"].values
    catch: list[Layer] = [Band.of(hunted, deaths.sel(cause="harvest", year=hunted).values, "Model", 0)]
    if "harvest" in observed:
        catch.append(Points(observed["harvest_year"].values, observed["harvest"].values, label="Recorded"))
    yield Panel(catch, "Year", "Animals killed", "Harvest", from_zero=True)
    natural = [
        Band.of(years[1:], deaths.sel(cause=c).values, c.capitalize()) for c in ("baseline", "dystocia")
    ]
    yield Panel(natural, "Year", "Deaths, without newborns", "Other deaths", from_zero=True)


def _vital_rates(fit: Fit) -> Iterator[Panel]:
    posterior, years = fit.posterior, fit.posterior["recent_year"].values
    yield Panel([Band.of(years, fit.flat("newborn_survival"))], "Year", "Survival from birth", "Newborns")
    for group in posterior["group"].values:
        band = Band.of(years, posterior["survival"].sel(group=group).values)
        yield Panel([band], "Year", "Survival per year", group.capitalize())
    yield Panel(
        [Band.of(years, fit.flat("pregnancy_rate"))], "Year", "Share of available females", "Conceptions"
    )


def _hazards(config: SleConfig, fit: Fit) -> Iterator[Panel]:
    posterior, years, ages = fit.posterior, fit.posterior["recent_year"].values, config.model.ages
    females = posterior["survival_by_stage"].isel(stage=slice(len(ages.starts)))
    by_age = [
        Band.of(ages.typical_ages, females.sel(density=d).values, f"Density: {d}")
        for d in females["density"].values
    ]
    yield Panel(by_age, "Age (years)", "Survival per year", "Females that are not pregnant, historically")
    causes = {"baseline": "Baseline, per animal", "dystocia": "Dystocia, per pregnant female"}
    hazards = [Band.of(years, posterior["hazard"].sel(cause=c).values, label) for c, label in causes.items()]
    yield Panel(hazards, "Year", "Hazard per year", "Hazards", from_zero=True)
    structure = posterior["structure"]
    young = structure.isel(group=slice(3)) / structure.sum("group")
    females = structure.isel(group=slice(3, 6)) / structure.isel(group=slice(3, 6)).sum("group")
    for shares, whole, title in (
        (young, "all animals", "The young"),
        (females, "adult females", "Breeding status"),
    ):
        bands = [Band.of(years, shares.sel(group=g).values, g.capitalize()) for g in shares["group"].values]
        yield Panel(bands, "Year", f"Share of {whole}", title, from_zero=True)


def _carcasses(fit: Fit) -> Iterator[Panel]:
    if "carcasses" not in fit.groups["observed_data"]:
        return
    found, predicted = (fit.groups[group]["carcasses"] for group in ("observed_data", "posterior_predictive"))
    years, classes = found["carcasses_year"].values, found["age_class"].values.astype(str)
    for period in np.array_split(years, min(_PERIODS, len(years))):
        for sex in found["sex"].values:
            counts, replicates = (
                v.sel(carcasses_year=period, sex=sex).sum("carcasses_year") for v in (found, predicted)
            )
            summary = summarise(replicates.values.reshape(-1, len(classes)))
            layers: list[Layer] = [
                Bars(classes, counts.values, "Found", 5),
                Points(classes, summary["median"], summary["lower"], summary["upper"], "Model"),
            ]
            yield Panel(layers, "Age (years)", "Carcasses", f"{sex.capitalize()}s, {period[0]}–{period[-1]}")
