"""What was read and which priors apply, in words; the keys that have no effect; and doubts about the design."""

from collections.abc import Iterator

import numpy as np

from ipm.cautions import Caution
from ipm.data import counted
from ipm.models.aggregate.config import AggregateConfig
from ipm.models.aggregate.data.observations import AggregateObservations
from ipm.models.aggregate.data.priors import idle_priors, match_series, scaled_priors
from ipm.models.aggregate.data.records import SURVEYS
from ipm.results import Reading

_UNSEEN_YEARS = 10


def describe(config: AggregateConfig, data: AggregateObservations) -> Reading:
    notes = [*data.files.notes, *_contents(config, data), *_priors(config, data)]
    return Reading(
        notes, unused=_unused(config, data), cautions=[*data.files.cautions, *_doubts(config, data)]
    )


def _contents(config: AggregateConfig, data: AggregateObservations) -> Iterator[str]:
    structure, years = config.model, data.years
    for source, series in data.records.series.items():
        title = {"surveys": "Surveys", "indices": f"Index {source.name}", "counts": f"Counts {source.name}"}
        errors = "" if source.kind == "counts" else f", CVs of {series.cv.min():.2g} to {series.cv.max():.2g}"
        yield (
            f"{title[source.kind]}: {counted(len(series.at), 'year')} from {years[series.at[0]]} to "
            f"{years[series.at[-1]]}, with values of {series.value.min():,.7g} to {series.value.max():,.7g}{errors}"
            + (", and a covariance." if series.covariance is not None else ".")
        )
    for name, (low, high) in data.records.removals.items():
        total = f"{low.sum():,.0f}" + (f" to {high.sum():,.0f}" if (high > low).any() else "")
        taken = years[high > 0]
        span = f", from {taken[0]} to {taken[-1]}" if taken.size else ""
        yield f"Removals {name}: {total} animals before losses{span}. A year with no row has none."
    if structure.anchored:
        form = f"{structure.dynamics} growth, from K, with the prior on abundance in {structure.anchor_year}"
    elif structure.has_capacity:
        form = f"{structure.dynamics} growth, from a free start"
    else:
        form = f"a trend with {structure.growth} growth"
    if len(years) == 1:
        yield f"All the data are of {years[0]}, so they give no trend."
    else:
        yield f"The stock is modelled from {years[0]} to {years[-1]}: {form}."
    if data.form.relative:
        yield "Nothing says how many animals there are, so the fit gives a trend, but no abundance and no PBR."
    elif data.form.structure.floor != structure.floor:
        yield "Counts can fall to zero, so model.floor is 0: abundance may be less than one animal."


def _defaults_of_size(config: AggregateConfig, data: AggregateObservations) -> list[str]:
    scaled = scaled_priors(config.model, data.records, dict(data.form.priors))
    return [name for name, prior in data.form.priors if scaled.get(name) == prior]


def _priors(config: AggregateConfig, data: AggregateObservations) -> Iterator[str]:
    scaled = _defaults_of_size(config, data)
    priors = data.form.stated_priors
    for name, prior in priors.items():
        if name in scaled and prior.meanlog is not None and prior.sdlog is not None:
            low, high = np.exp(prior.meanlog + 1.96 * prior.sdlog * np.array([-1, 1]))
            yield f"Prior of {name}: {prior}, a default scaled to the data, with 95% from {low:,.0f} to {high:,.0f}."
        elif prior == config.model.growth_priors.get(name):
            yield f"Prior of {name}: {prior}, the default for a pbr.max_growth of {config.model.pbr.max_growth:g}."
        elif not prior.is_fixed:
            yield f"Prior of {name}: {prior}."
    flat = [source.q for source in data.records.series if source.kind == "indices" and source.q not in priors]
    if flat := [*data.form.flat_in_logs, *flat]:
        yield f"Priors flat in logs: {', '.join(flat)}."
    if held := [f"{name} at {prior.value:g}" for name, prior in priors.items() if prior.is_fixed]:
        yield f"Fixed: {', '.join(held)}."


def _unused(config: AggregateConfig, data: AggregateObservations) -> dict[str, str]:
    structure, records = config.model, data.records
    kinds, dynamics = {source.kind for source in records.series}, f"model.dynamics is {structure.dynamics}"
    unused = {f"priors.{name}": reason for name, reason in idle_priors(structure, records).items()}
    for written, name in match_series(config, records).items():
        unused |= {} if name else {f"priors.{written}": "the data have no such series with that parameter"}
    if records.removals and all((low == high).all() for low, high in records.removals.values()):
        unused["priors.u"] = "no row of data.removals has a range"
    for kind in ("surveys", "indices"):
        unused |= {} if kind in kinds else {f"model.log_offset.{kind}": f"there are no {kind}"}
    if "indices" not in kinds:
        unused["data.index_covariance"] = "there are no indices"
    for key in config.data.read.keys() - config.data.files().keys():
        unused[f"data.read.{key}"] = f"there is no data.{key}"
    if not records.removals:
        unused["model.max_K"] = "there is no data.removals"
    if data.form.relative:
        reason = "nothing says how many animals there are"
        unused |= dict.fromkeys(("model.floor", "model.thresholds", "model.pbr.recovery_factor"), reason)
    if structure.has_capacity:
        return unused | {"model.growth": dynamics}
    for name, scenario in config.projection.scenarios.items():
        unused |= {f"projection.scenarios.{name}.K_scale": dynamics} if scenario.K_scale != 1 else {}
    return unused | {"model.anchor_year": dynamics, "model.max_K": dynamics}


def _doubts(config: AggregateConfig, data: AggregateObservations) -> Iterator[Caution]:
    records, priors = data.records, dict(data.form.priors)
    scaled = _defaults_of_size(config, data)
    if scaled and not any(source == SURVEYS or source.q in priors for source in records.series):
        yield Caution.of(
            "uninformed",
            "abundance",
            "With no survey, only the removals' effect on the indices tells how many animals there are, so "
            f"abundance leans on the default prior of {scaled[0]}. Add a survey, or give priors.{scaled[0]}.",
        )
    if not config.model.has_capacity and records.observed[0] > _UNSEEN_YEARS:
        yield Caution.of(
            "uninformed",
            "early_abundance",
            f"The model starts in {data.years[0]} and the observations in {data.years[records.observed[0]]}. A "
            "trend has no carrying capacity to hold the years between, and removals in them can bend the estimate "
            f"of growth. Use model.dynamics: logistic, or set model.first_year: {data.years[records.observed[0]]}.",
        )
    last_seen = data.years[records.observed[-1]]
    if data.form.relative and data.years[-1] - last_seen > config.model.trend_years / 2:
        yield Caution.of(
            "uninformed",
            "trend",
            f"The observations end in {last_seen} and the model in {data.years[-1]}, so most of the recent trend is "
            "a forecast. Remove model.last_year.",
        )
