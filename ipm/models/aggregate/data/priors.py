"""The priors in use are the user's, and otherwise defaults that follow the species and the size of the stock."""

from collections.abc import Mapping

import numpy as np

from ipm.config import Prior, uniform
from ipm.errors import InputError, nearest
from ipm.models.aggregate.config import AggregateConfig, AggregateStructure, fixed, prefix_of
from ipm.models.aggregate.config.growth_priors import lognormal_about
from ipm.models.aggregate.data.records import SURVEYS, SeriesAndRemovals
from ipm.models.aggregate.data.series_names import series_key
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
            values = np.where(series.value > 0, series.value, 0.5)  # a count of 0 would have no logarithm
            return values / quantile(priors[source.q], np.array(0.5))
    total = records.most_removed.sum()
    return np.array([total] if total else [])


def scaled_priors(
    structure: AggregateStructure, records: SeriesAndRemovals, priors: Mapping[str, Prior]
) -> dict[str, Prior]:
    """Return the default priors of the sizes of a stock with a K, or none if the data give no hint of its size.

    They are wide lognormals whose medians follow the data, so that they suit a stock of any size. The exception is an
    `N_first` in a year with no observation, which is uniform from 0 to K.
    """
    seen = sizes_seen(records, priors)
    if not structure.has_capacity or not seen.size:
        return {}
    if structure.anchored:
        geometric_mean = np.exp(np.log(seen).mean())
        return {"N_anchor": lognormal_about(geometric_mean, 2)}

    capacity = lognormal_about(1.5 * seen.max() + records.most_removed.sum() / 2, 1)
    if records.observed_at[0] == 0:
        return {"K": capacity, "N_first": lognormal_about(seen[0], 2)}
    # No observation limits the start. A stock that began far above K would crash from crowding alone, and by the time
    # of the data it would look like one that had been depleted. The bound at K rules that out.
    return {"K": capacity, "N_first": uniform(0, "K")}


def _noise_for_a_census(config: AggregateConfig, records: SeriesAndRemovals) -> dict[str, Prior]:
    """Return a default for the process noise if there is a census, since no smooth curve passes through one."""
    if not records.has_census or "process_variance" in config.priors.model_fields_set:
        return {}
    usual_sd = config.model.pbr.max_growth
    return {"process_variance": lognormal_about(usual_sd**2, 2)}


def series_parameters(records: SeriesAndRemovals) -> dict[str, Prior | None]:
    """Return the parameters that belong to the series of these data, each with its default. None is flat in logs."""
    defaults: dict[str, Prior | None] = {f"loss_{name}": fixed(1) for name in records.removals}
    for source in records.series:
        defaults[source.extra_cv] = Prior(dist="half_normal", sd=0.5) if source.kind == "counts" else fixed(0)
        if source != SURVEYS:
            defaults[source.q] = None
    return defaults


def match_series(config: AggregateConfig, records: SeriesAndRemovals) -> dict[str, str | None]:
    """Map each prior of a series, as the config spells it, to the parameter that it means, or to None if there is none.

    Case and punctuation do not matter. A name that looks like a mistyped series is refused, and so are two priors for
    one parameter.
    """
    known = {series_key(name): name for name in series_parameters(records)}
    meant = {written: known.get(series_key(written)) for written in config.priors.model_extra or {}}
    claimed = list(meant.values())
    unclaimed = [name for name in known.values() if name not in claimed]
    for written, name in meant.items():
        if name is None:
            _refuse_near_miss(written, unclaimed)
        elif claimed.count(name) > 1:
            raise InputError(f"is one of two priors for {name}", f"priors.{written}", "Keep one.")
    return meant


def _refuse_near_miss(written: str, unclaimed: list[str]) -> None:
    """Refuse a prior whose name is close to that of a parameter of the same kind which was given no prior."""
    prefix = prefix_of(written) or ""
    series = [name.removeprefix(prefix) for name in unclaimed if name.startswith(prefix)]
    likely = nearest(written.removeprefix(prefix), series)
    if likely is not None:
        mend = f"Did you mean '{prefix}{likely}'?"
        raise InputError("names no series of the data", f"priors.{written}", mend)


def idle_priors(structure: AggregateStructure, records: SeriesAndRemovals) -> dict[str, str]:
    """Return the parameters that these dynamics or these data have no use for, each with the reason."""
    if records.removals:
        return structure.idle_priors
    return structure.idle_priors | {"u": "there is no data.removals"}


def priors_in_use(config: AggregateConfig, records: SeriesAndRemovals) -> dict[str, Prior]:
    """Return the prior of each parameter of the fit, in the order of drawing. One that is flat in logs is left out."""
    given = config.priors.by_name()
    idle = idle_priors(config.model, records)
    of_series = _series_priors(config, records)
    sizes = {name: given[name] for name in SIZES if name in given and name not in idle}
    _refuse_zeros(sizes | of_series)

    defaults = config.model.growth_priors | scaled_priors(config.model, records, of_series)
    chosen = defaults | given | _noise_for_a_census(config, records)
    # In the order of the config's fields, a parameter comes before any that it bounds.
    in_order = type(config.priors).model_fields
    priors = {name: chosen[name] for name in in_order if name in chosen and name not in idle}

    first = priors.get("N_first")
    is_bounded_by_capacity = first is not None and "K" in (first.lower, first.upper)
    if is_bounded_by_capacity and not config.model.has_capacity:
        raise InputError("is bounded by K, which a trend does not have", "priors.N_first", "Use a number.")
    return priors | of_series


def _series_priors(config: AggregateConfig, records: SeriesAndRemovals) -> dict[str, Prior]:
    """Return the user's prior, or else the default, of each parameter of a series that is not flat in logs."""
    given = config.priors.by_name()
    priors = series_parameters(records)
    for written, name in match_series(config, records).items():
        if name is not None:
            priors[name] = given[written]
    return {name: prior for name, prior in priors.items() if prior is not None}


def _refuse_zeros(priors: Mapping[str, Prior]) -> None:
    """Refuse a size or a q that is fixed at 0, since nothing could then be observed."""
    for name, prior in priors.items():
        if prior.value == 0 and (name in SIZES or prefix_of(name) == "q_"):
            raise InputError("cannot be 0", f"priors.{name}", "Give a value above 0, or a distribution.")
