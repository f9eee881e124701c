"""The priors in use: the user's, and defaults that follow the species and the size of the stock."""

from collections.abc import Mapping

import numpy as np

from ipm.config import Prior, uniform
from ipm.errors import InputError, nearest
from ipm.models.aggregate.config import AggregateConfig, AggregateStructure, fixed, prefix_of
from ipm.models.aggregate.config.growth_priors import lognormal_about
from ipm.models.aggregate.data.files import series_key
from ipm.models.aggregate.data.records import SURVEYS, SeriesAndRemovals
from ipm.priors.draws import quantile

SIZES = ("N_anchor", "K", "N_first")
"""The parameters that are numbers of animals."""


def sizes_seen(records: SeriesAndRemovals, priors: Mapping[str, Prior]) -> np.ndarray:
    """Return the best hints of the stock's size, in order of year, or nothing if there is none.

    Those are the surveys; or else a series whose q has a prior, divided by its median; or else all the removals.
    """
    if SURVEYS in records.series:
        return np.asarray(records.series[SURVEYS].value)
    for source, series in records.series.items():
        if source.q in priors:
            values = np.where(series.value > 0, series.value, 0.5)
            return values / quantile(priors[source.q], np.array(0.5))
    total = records.most_removed.sum()
    return np.array([total] if total else [])


def scaled_priors(
    structure: AggregateStructure, records: SeriesAndRemovals, priors: Mapping[str, Prior]
) -> dict[str, Prior]:
    """Return the default priors of the sizes. They are wide and unbounded, and their centres follow the data."""
    seen = sizes_seen(records, priors)
    if not structure.has_capacity or not seen.size:
        return {}
    if structure.anchored:
        return {"N_anchor": lognormal_about(np.exp(np.log(seen).mean()), 2)}
    # Where no observation sees the start, one far above K could crash, and pass for a depleted one.
    first = lognormal_about(seen[0], 2) if records.observed[0] == 0 else uniform(0, "K")
    capacity = lognormal_about(1.5 * seen.max() + records.most_removed.sum() / 2, 1)
    return {"K": capacity, "N_first": first}


def _noise_for_a_census(config: AggregateConfig, records: SeriesAndRemovals) -> dict[str, Prior]:
    """Return a default for the process noise if there is a census, since no smooth curve passes through one."""
    if not records.has_census or "process_variance" in config.priors.model_fields_set:
        return {}
    usual_sd = config.model.pbr.max_growth
    return {"process_variance": lognormal_about(usual_sd**2, 2)}


def series_parameters(records: SeriesAndRemovals) -> dict[str, Prior | None]:
    """Those that the series of these data have, with their defaults. None is flat in logs."""
    names: dict[str, Prior | None] = {f"loss_{name}": fixed(1) for name in records.removals}
    for source in records.series:
        names[source.extra_cv] = Prior(dist="half_normal", sd=0.5) if source.kind == "counts" else fixed(0)
        names |= {} if source == SURVEYS else {source.q: None}
    return names


def match_series(config: AggregateConfig, records: SeriesAndRemovals) -> dict[str, str | None]:
    """For each prior that names a series, the parameter that it means, however it is spelt; or None."""
    known = {series_key(name): name for name in series_parameters(records)}
    meant = {written: known.get(series_key(written)) for written in config.priors.model_extra or {}}
    for written, name in meant.items():
        prefix = prefix_of(written) or ""
        spare = [other.removeprefix(prefix) for other in known.values() if other.startswith(prefix)]
        unclaimed = [series for series in spare if prefix + series not in meant.values()]
        likely = nearest(written.removeprefix(prefix), unclaimed)
        if name is None and likely is not None:
            raise InputError(
                "names no series of the data", f"priors.{written}", f"Did you mean '{prefix}{likely}'?"
            )
        if name is not None and list(meant.values()).count(name) > 1:
            raise InputError(f"is one of two priors for {name}", f"priors.{written}", "Keep one.")
    return meant


def idle_priors(structure: AggregateStructure, records: SeriesAndRemovals) -> dict[str, str]:
    return structure.idle_priors | ({} if records.removals else {"u": "there is no data.removals"})


def priors_in_use(config: AggregateConfig, records: SeriesAndRemovals) -> dict[str, Prior]:
    """In the order in which they are drawn."""
    given, idle = config.priors.by_name(), idle_priors(config.model, records)
    of_series = series_parameters(records)
    of_series |= {name: given[written] for written, name in match_series(config, records).items() if name}
    series_priors = {name: prior for name, prior in of_series.items() if prior}
    sizes = {name: given[name] for name in SIZES if name in given and name not in idle}
    for name, prior in (sizes | series_priors).items():
        if prior.value == 0 and (name in SIZES or prefix_of(name) == "q_"):
            raise InputError("cannot be 0", f"priors.{name}", "Give a value above 0, or a distribution.")
    defaults = config.model.growth_priors | scaled_priors(config.model, records, series_priors)
    chosen = defaults | given | _noise_for_a_census(config, records)
    priors = {
        name: chosen[name] for name in type(config.priors).model_fields if name in chosen and name not in idle
    }
    priors |= series_priors
    if (
        (first := priors.get("N_first"))
        and "K" in (first.lower, first.upper)
        and not config.model.has_capacity
    ):
        raise InputError("is bounded by K, which a trend does not have", "priors.N_first", "Use a number.")
    return priors
