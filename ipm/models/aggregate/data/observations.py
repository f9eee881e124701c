"""The data of a fit are read and checked here, and can be cut back to how they stood in an earlier year."""

from dataclasses import dataclass, replace

import numpy as np

from ipm.errors import InputError
from ipm.models.aggregate.config import AggregateConfig, AggregateStructure, fixed
from ipm.models.aggregate.data.files import Files, read_files
from ipm.models.aggregate.data.layout import lay_out
from ipm.models.aggregate.data.prior_paths import Paths
from ipm.models.aggregate.data.priors import match_series, priors_in_use
from ipm.models.aggregate.data.reach import check_reach, pilot
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals
from ipm.models.aggregate.data.scale import check_scale, is_relative_trend

_ARBITRARY_SIZE = 1000.0


@dataclass(frozen=True, eq=False)
class AggregateObservations:
    """Everything that was made of a config's data.

    years: the modelled years.
    records: the series and the removals, as arrays over those years.
    form: the model that is fitted to them, with the priors in use.
    files: the tables as they were read, so that a message can name a row.
    pilot: stocks that were simulated from the priors, if the model has a K.
    """

    years: np.ndarray
    records: SeriesAndRemovals
    form: AggregateForm
    files: Files
    pilot: Paths | None


def load(config: AggregateConfig) -> AggregateObservations:
    """Read the data files, choose the priors that suit them, and refuse data that the model could not fit."""
    files = read_files(config)
    years, records = lay_out(config.model, files)
    priors = priors_in_use(config, records)
    form = AggregateForm.of(with_default_floor(config.model, records), priors, records)
    check_scale(form, records)
    _check_noise(form, records)
    if is_relative_trend(form.structure, SURVEYS in records.series, priors):
        form = _relative(form, records)
    paths = pilot(form, records) if config.model.has_capacity else None
    check_reach(form, records, years, files, paths)
    return AggregateObservations(years, records, form, files, paths)


def with_default_floor(structure: AggregateStructure, records: SeriesAndRemovals) -> AggregateStructure:
    """Return the structure with a floor of 0 if it is a trend with counts, and the user has set no floor.

    Counts can show that a stock is all but gone, which the usual floor of one animal would rule out.
    """
    if records.has_counts and not structure.has_capacity and "floor" not in structure.model_fields_set:
        return structure.model_copy(update={"floor": 0.0})
    return structure


def _check_noise(form: AggregateForm, records: SeriesAndRemovals) -> None:
    """Refuse censuses that have neither process noise nor an extra CV, as a smooth curve could not meet them all."""
    if records.has_census and not form.noisy and dict(form.priors)[SURVEYS.extra_cv].value == 0:
        problem = "is 0, but no smooth curve can pass through a census (a survey with a cv of 0)"
        raise InputError(problem, "priors.process_variance", "Remove it, so that growth may vary by year.")


def _relative(form: AggregateForm, records: SeriesAndRemovals) -> AggregateForm:
    """Return the form of a trend with no known size, which starts at an arbitrary size and has no floor.

    Each series' flat q absorbs whatever size is chosen.
    """
    structure = form.structure.model_copy(update={"floor": 0.0})
    priors = {"N_first": fixed(_ARBITRARY_SIZE)} | dict(form.priors)
    return AggregateForm.of(structure, priors, records)._replace(relative=True)


def settle(config: AggregateConfig, data: AggregateObservations) -> AggregateConfig:
    """Return the config that a run stores, with the defaults that followed from the data written out.

    A prior that names a series in some loose way, such as in lower case, is renamed to match the data file.

    A relative trend keeps the user's section `model`. Its floor of 0 only suits the arbitrary size, and if that were
    stored, a rerun would take it for a key that the user had set to no effect.
    """
    matched = {written for written, name in match_series(config, data.records).items() if name}
    kept = {name: prior for name, prior in config.priors.by_name().items() if name not in matched}
    priors = type(config.priors).model_validate(kept | data.form.stated_priors)
    structure = config.model if data.form.relative else data.form.structure
    return config.model_copy(update={"model": structure, "priors": priors})


def peel_years(config: AggregateConfig, data: AggregateObservations) -> list[int]:
    """Return the years that a retrospective may cut the data back to, which are those with an observation.

    A trend with a flat prior on its size cannot go back beyond the first observation that tells that size.
    """
    observed_at = data.records.observed_at
    if "N_first" in data.form.flat_in_logs:
        priors = dict(data.form.priors)
        starts = [series.at[0] for source, series in data.records.series.items() if source.tells_size(priors)]
        observed_at = observed_at[observed_at >= min(starts)]
    return data.years[observed_at].tolist()


def truncate(config: AggregateConfig, data: AggregateObservations, year: int) -> AggregateObservations:
    """Hide the observations after `year`. The removals stay, as the anchor year and the forecasts may need them."""
    records = data.records
    last = year - data.years[0]
    series = {}
    for source, points in records.series.items():
        series[source] = points._replace(used=points.used * (points.at <= last))
    floor_applies = np.arange(records.length) <= max(last, records.anchor)
    return replace(data, records=records._replace(series=series, floor_applies=floor_applies))
