"""What `ipm check` says of a study: how it was understood, what has no effect, and what cannot be estimated."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipm.cautions import Caution
from ipm.data import counted, listed
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.config.rates import RATES, WITH_ABUNDANCE
from ipm.models.capture_recapture.data import Study
from ipm.models.capture_recapture.data.layout import GROUP, TIME, TO, TSM, WITHIN
from ipm.models.capture_recapture.report.times import UNDATED_UNIT
from ipm.models.capture_recapture.results.confounding import confounding, named
from ipm.models.capture_recapture.results.remedies import for_weak_rates, rates_by_marking
from ipm.models.capture_recapture.results.time_unit import short_study
from ipm.results import Reading

_NO_ENTRY = "a robust design models entry only if another rate has (1 | id)"


def describe(config: RecaptureConfig, data: Study) -> Reading:
    cautions = [*data.histories.cautions, *_idle_terms(data), *_confounded(data)]
    cautions += [*short_study(data), *_unmarked_as_newly_marked(data)]
    return Reading([*data.histories.notes, *_notes(data)], unused=_unused(config, data), cautions=cautions)


def _notes(study: Study) -> Iterator[str]:
    layout, histories = study.layout, study.histories
    for design in study.own_designs:
        if design.columns and not design.form.plain:
            terms = listed(name.partition(":")[2] for name in design.names)
            yield f"{design.form.name.capitalize()} has {counted(len(design.columns), 'coefficient')}: {terms}."
    used = {name for design in study.own_designs for name in design.variables}
    given = [*layout.factors] * ("group" not in used) + [*layout.individual, *layout.time_covariates]
    if idle := [str(name) for name in given if name not in used]:
        yield f"No formula uses {listed(idle)}."
    has_more = len(histories.factors.columns) > len(layout.factors.columns) or len(
        histories.covariates.columns
    )
    if has_more and not given:
        yield "All animals are pooled: groups and covariates are not modelled."
    if layout.time_unit != "year" or not np.allclose(layout.intervals, 1):
        is_stated = layout.in_years or layout.time_unit != "year"
        unit = f"{layout.time_unit} (data.time_unit)" if is_stated else UNDATED_UNIT
        yield f"Survival is per {unit}; other rates are not scaled."
    if layout.kind in WITH_ABUNDANCE and not layout.in_years:
        yield "There is no trend or PBR, as the occasions have no dates. To give them some, set data.first_year."
    for rate in confounding(study).idle:
        yield f"No history depends on {rate}, so it keeps its prior."
    if _is_nuisance(study, rows := _confounded_rows(study)):
        yield f"The histories cannot tell apart {named(rows)}. No other estimate depends on that."


def _unused(config: RecaptureConfig, study: Study) -> dict[str, str]:
    structure, unused = config.model, {"projection": f"a {config.model.kind} run cannot be projected"}
    for name in config.priors.by_name().keys() - study.typical.keys():
        rate = max((rate for rate in RATES[structure.kind] if name.startswith(rate)), key=len)
        reason = f"model.{rate} is {getattr(structure, rate)!r}, which has no such parameter"
        unused[f"priors.{name}"] = reason if rate in structure.rates else _NO_ENTRY
    if structure.kind == "robust_design" and not structure.has_entry:
        unused["model.entry"] = _NO_ENTRY
    if not any(design.varies_along(TSM) for design in study.designs.values()):
        unused["model.tsm_breaks"] = "no formula has tsm"
    if not study.encounters.grid.effects:
        unused["model.grid_nodes"] = "no formula has (1 | id)"
    if structure.kind in WITH_ABUNDANCE and not study.layout.in_years:
        keys = ("model.pbr", "model.trend_years", "model.growth_between")
        unused |= dict.fromkeys(keys, "time is not known to be in years, without data.first_year")
    return dict(sorted(unused.items()))


def _idle_terms(study: Study) -> Iterator[Caution]:
    for design in study.own_designs:
        rate = design.form.name
        if not design.free.any():
            continue
        in_columns = {name for column in design.columns for name, _ in column}
        if "tsm" in design.variables and design.free.any(axis=(GROUP, TIME, WITHIN, TO)).sum() < 2:
            message = (
                f"tsm has no effect on {rate}, as every {rate} falls in one class of model.tsm_breaks. Put a break "
                "between the times since marking that should differ. Detection starts one interval after marking."
            )
        elif design.redundant:
            message = (
                f"model.{rate} has terms that the earlier ones already make up, and these were dropped: "
                f"{listed(design.redundant)}. Remove one of the terms that say the same."
            )
            if "time" in design.variables and not design.form.time_effects:
                message += " A covariate of time cannot stand beside time itself; use (1 | time)."
        elif idle := [name for name in design.variables if name not in {*in_columns, "time", "state", "to"}]:
            message = f"{listed(idle)} has no effect on {rate}, as it has one value only. Remove it."
        else:
            continue
        yield Caution.of("unused", f"model.{rate}", message)


def _unmarked_as_newly_marked(study: Study) -> Iterator[Caution]:
    """Caution if a model with entry has rates by time since marking, which an unmarked animal does not have."""
    structure = study.layout.structure
    if structure.has_entry and (rates := rates_by_marking(structure)):
        yield Caution.of(
            "bias",
            "tsm",
            f"Time since marking (tsm) affects {' and '.join(rates)}, and with (1 | id) the model also follows animals "
            "before they are marked. It keeps those in the first class of tsm however long they stay, so it can take "
            "shy residents for newcomers and make abundance too high. For abundance, take tsm out of these rates; "
            "abundance then counts any transients too. For survival by tsm, fit kind cjs with one occasion for each "
            "primary.",
        )


def _confounded_rows(study: Study) -> pd.DataFrame:
    known = confounding(study)
    return known.rows.table[known.flat & ~known.moot]


def _is_nuisance(study: Study, rows: pd.DataFrame) -> bool:
    """Say whether these rows are all of a robust design's entry, which is modelled only to get abundance right."""
    return study.layout.kind == "robust_design" and set(rows["parameter"]) == {"entry"}


def _confounded(study: Study) -> Iterator[Caution]:
    rows = _confounded_rows(study)
    if len(rows) and not _is_nuisance(study, rows):
        yield Caution.of(
            "uninformed",
            "confounded",
            f"These are confounded, and the histories cannot determine them one by one: {named(rows)}. Their "
            "estimates rest on the priors, so the headlines leave them out where they can. "
            f"{for_weak_rates(study.layout.structure, list(rows['parameter']))} Or hold one of them at a known value, "
            "with model.fixed.",
        )
