"""From the sampler's draws to the labelled posterior, its predictions and its log-likelihoods."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ipm.arrays import Arrays
from ipm.cautions import Caution
from ipm.config import Prior
from ipm.models.aggregate import likelihood, process
from ipm.models.aggregate.config import AggregateConfig
from ipm.models.aggregate.config.growth_priors import FIRST_RELEASED
from ipm.models.aggregate.data import AggregateObservations
from ipm.models.aggregate.data.prior_paths import Paths
from ipm.models.aggregate.data.reach import EXTREMES
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals
from ipm.models.aggregate.likelihood import ObservedSeries, SeriesName
from ipm.models.aggregate.results.decline import unexplained_decline
from ipm.models.aggregate.results.relative import RELATIVE, is_relative, trajectory, without_scale
from ipm.models.problems import Draws
from ipm.parts.stock.surveys import is_census
from ipm.results import Check, Correction, Fit, dataset

YEARLY = {"N": ["year"], "removals": ["year"], RELATIVE: ["year"]}

_UNITS = {"surveys": "Animals", "indices": "Index", "counts": "Count"}
_AT_THE_FLOOR = 0.15


def quantities(form: AggregateForm, records: SeriesAndRemovals, p: Arrays, abundance: np.ndarray) -> Arrays:
    """The parameters of (..., year) paths, and what follows from them."""
    structure = form.structure
    names = [*dict(form.priors), *form.flat_in_logs, "K", "z", "N_first"]
    found = {name: p[name] for name in names if name in p and (name != "N_first" or not structure.anchored)}
    found |= {"N": np.maximum(abundance, 0), "N_lowest": abundance[..., records.followed].min(axis=-1)}
    if records.removals:
        found["removals"] = process.removals(records.removals, p, records.length)
    if structure.has_capacity:
        found["depletion"] = found["N"][..., -1] / p["K"]
        found["MNPL"], found["MNPL_surplus"] = process.peak_production(structure.dynamics, p)
    return found


def assemble(
    config: AggregateConfig, data: AggregateObservations, draws: dict[str, Draws], rng: np.random.Generator
) -> Fit:
    form, records, p = data.form, data.records, draws[""].values
    values = quantities(form, records, dict(p), p["N"])
    if not form.structure.has_capacity:
        values["last_growth"] = p["last_shock"]
    abundance = np.maximum(p["N"], 1e-6 * form.structure.lowest)
    dims, coords = dict(YEARLY), {"year": data.years}
    observed, predicted, pointwise, constants = {}, {}, {}, {}
    for source, series in records.series.items():
        name, hidden = source.label, np.where(series.used > 0, 0, np.nan)
        dims[name], coords[f"{name}_year"] = [f"{name}_year"], data.years[series.at]
        predict = _predict_counts if source.kind == "counts" else _predict_estimates
        predicted[name], log_density = predict(config, source, series, values, abundance, rng)
        observed[name], pointwise[name] = series.value + hidden, log_density + hidden
        constants[f"{name}_cv"], dims[f"{name}_cv"] = series.cv, dims[name]
    if records.removals:
        constants["recorded_removals"] = np.sum(list(records.removals.values()), axis=0)
        constants["last_recorded_year"] = data.files.rows["removals"]["year"].max()
        dims["recorded_removals"], coords["bound"] = ["bound", "year"], np.array(["low", "high"])
    if form.relative:
        values = without_scale(values, list(records.series))
    groups = {
        "posterior": dataset(values, dims, coords),
        "log_likelihood": dataset(pointwise, dims, coords),
        "posterior_predictive": dataset(predicted, dims, coords),
        "observed_data": dataset(observed, dims, coords, sampled=False),
        "constant_data": dataset(constants, dims, coords, sampled=False),
    }
    for source in records.series:
        groups["observed_data"][source.label].attrs |= {"units": _UNITS[source.kind], **source._asdict()}
    if records.has_census and is_census(records.series[SURVEYS].cv).all():
        groups["observed_data"][SURVEYS.label].attrs["checked"] = 0  # the path passes through every point
    if data.pilot:
        groups["prior"] = _prior(form, data.pilot)
    finding = f"{np.sum(~p['inside']):,} draws lie below the floor, or outside the range of a prior."
    checks = [] if p["inside"].all() else [Check("Bounds", False, finding, "Try a longer sampler.warmup.")]
    fit = Fit(groups, checks=checks, cautions=list(_cautions(form, values)))
    if decline := unexplained_decline(config, fit):
        fit.cautions.append(decline)
    return fit


def _predict_estimates(
    config: AggregateConfig,
    source: SeriesName,
    series: ObservedSeries,
    p: Arrays,
    abundance: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Replicates and log densities of each point, given the others. A q that was integrated out is added to `p`."""
    extra_cv = p[source.extra_cv]
    given = p | {source.extra_cv: extra_cv if np.ptp(extra_cv) else extra_cv[0, 0]}
    residuals, errors = likelihood.log_residuals(source, series, config.model.log_offset, given, abundance)
    if source != SURVEYS and source.q not in p:
        mean, information = errors.level(residuals)
        log_q = rng.normal(mean, information**-0.5)
        p[source.q], residuals = np.exp(log_q), residuals - log_q[..., None]
    mean, sd = errors.given_the_others(np.asarray(residuals))
    log_density = -(((residuals - mean) / sd) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * sd * series.value)
    return np.asarray(series.value) * np.exp(rng.normal(mean, sd) - residuals), log_density


def _predict_counts(
    config: AggregateConfig,
    source: SeriesName,
    series: ObservedSeries,
    p: Arrays,
    abundance: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    mean, size = likelihood.count_distribution(source, series, p, abundance)
    replicates = likelihood.draw_counts(mean, size, rng)
    return replicates, np.asarray(likelihood.count_log_density(series.value, mean, size))


def _prior(form: AggregateForm, pilot: Paths) -> xr.Dataset:
    """With an anchor, the K that the priors and the removals imply, among stocks that stay above the floor."""
    drawn = {name: pilot.parameters[name] for name, _ in form.priors}
    if form.structure.anchored:
        drawn["K"] = np.where(pilot.allowed, pilot.parameters["K"], np.nan)
    return dataset({name: values[None, EXTREMES:] for name, values in drawn.items()}, {}, {})


def _cautions(form: AggregateForm, values: Arrays) -> Iterator[Caution]:
    floor = form.structure.floor
    near, usual = np.quantile(np.log(values["N_lowest"] / floor), [0.025, 0.5]) if floor else (0, 0)
    if near < _AT_THE_FLOOR * usual:
        yield Caution.of(
            "prior_bound",
            "floor",
            f"The lowest abundance presses on model.floor, {floor:,.0f}: its median is {floor * np.exp(usual):,.0f}, "
            f"and one draw in 40 is below {floor * np.exp(near):,.1f}. The floor decides part of the answer. Change it "
            "to see how much, or accept this caution if the floor is known to hold.",
        )
    if form.structure.has_capacity and (unstable := np.mean(values["r_max"] * values.get("z", 1) > 2)) > 0.01:
        yield Caution.of(
            "bias",
            "cycles",
            f"In {unstable:.0%} of draws density dependence is so strong that the stock cycles about K and never "
            "settles, which long-lived animals do not. Narrow priors.r_max or priors.MNPL_fraction.",
        )


def priors(config: AggregateConfig, fit: Fit, scenario: str | None) -> dict[str, Prior]:
    idle = config.model.idle_priors
    return {
        name: prior
        for name, prior in config.priors.by_name().items()
        if name in fit.posterior and name not in idle
    }


def listed(config: AggregateConfig, fit: Fit, names: list[str]) -> list[str]:
    others = [
        name for name in map(str, fit.posterior) if name in ("K", "z", "N_first") or name.startswith("q_")
    ]
    if is_relative(fit):
        first_series = next(iter(fit.groups["observed_data"].values()))
        others.remove(
            f"q_{first_series.attrs['name']}"
        )  # it is 1 by definition, and is no share of the stock
    return list(dict.fromkeys([*names, *others]))


def headline(config: AggregateConfig, fit: Fit) -> dict[str, xr.DataArray]:
    if is_relative(fit):
        trend = trajectory(config, fit).trend.reshape(fit.posterior.sizes["chain"], -1)
        return {"the trend": xr.DataArray(trend, dims=("chain", "draw"))}
    last = fit.posterior["N"].isel(year=-1)
    status = {"depletion": fit.posterior["depletion"]} if config.model.has_capacity else {}
    return {f"abundance in {last['year'].item()}": last} | status


def tracked(config: AggregateConfig, fit: Fit) -> xr.DataArray:
    """Return the series that a retrospective follows."""
    return fit.posterior[RELATIVE if is_relative(fit) else "N"]


def vague(config: AggregateConfig) -> list[str]:
    """The default priors of a trend have heavy tails so that clear data can reach them, which is no conflict."""
    defaults = config.model.growth_priors
    return [name for name in ("growth_mean", "growth_sd") if getattr(config.priors, name) == defaults[name]]


def corrections(config: AggregateConfig, data: AggregateObservations) -> list[Correction]:
    """A run keeps the priors that it stored, so one with the first release's defaults is told how to shed them."""
    old = [f"priors.{name}" for name, prior in data.form.priors if prior == FIRST_RELEASED.get(name)]
    if config.model.has_capacity or not old:
        return []
    text = (
        "The default priors of a trend let a stock triple in a year, which made its intervals and projections far "
        f"too wide when surveys were few. This rerun keeps the stored {' and '.join(old)}. Fit a config without "
        "them to get the corrected defaults."
    )
    return [Correction("0.2.0", text, applied=False)]
