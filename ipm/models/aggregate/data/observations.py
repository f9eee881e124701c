"""The checked data of a fit, and the same as they stood in an earlier year."""

from dataclasses import dataclass, replace

import numpy as np

from ipm.models.aggregate.config import AggregateConfig, AggregateStructure, fixed
from ipm.models.aggregate.data.files import Files, lay_out, read_files
from ipm.models.aggregate.data.prior_paths import Paths
from ipm.models.aggregate.data.priors import match_series, priors_in_use
from ipm.models.aggregate.data.reach import check_noise, check_reach, check_scale, lacks_scale, pilot
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals

_ARBITRARY_SIZE = 1000.0


@dataclass(frozen=True, eq=False)
class AggregateObservations:
    """`pilot` holds stocks drawn from the priors, where there is a K."""

    years: np.ndarray
    records: SeriesAndRemovals
    form: AggregateForm
    files: Files
    pilot: Paths | None


def load(config: AggregateConfig) -> AggregateObservations:
    files = read_files(config)
    years, records = lay_out(config.model, files)
    form = AggregateForm.of(_with_floor(config.model, records), priors_in_use(config, records), records)
    check_scale(form, records)
    check_noise(form, records)
    if lacks_scale(form, records):
        form = _relative(form, records)
    paths = pilot(form, records) if config.model.has_capacity else None
    check_reach(form, records, years, files, paths)
    return AggregateObservations(years, records, form, files, paths)


def _with_floor(structure: AggregateStructure, records: SeriesAndRemovals) -> AggregateStructure:
    """Lift the default floor from a trend with counts, which can show that a stock is all but gone."""
    if records.has_counts and not structure.has_capacity and "floor" not in structure.model_fields_set:
        return structure.model_copy(update={"floor": 0.0})
    return structure


def _relative(form: AggregateForm, records: SeriesAndRemovals) -> AggregateForm:
    """Return the form of a trend with no known size. Each series' flat q absorbs whatever size it is given."""
    structure = form.structure.model_copy(update={"floor": 0.0})
    priors = {"N_first": fixed(_ARBITRARY_SIZE)} | dict(form.priors)
    return AggregateForm.of(structure, priors, records)._replace(relative=True)


def settle(config: AggregateConfig, data: AggregateObservations) -> AggregateConfig:
    """Write out the defaults that followed from the data, and spell each series as its file has it."""
    respelt = {written for written, name in match_series(config, data.records).items() if name}
    kept = {name: prior for name, prior in config.priors.by_name().items() if name not in respelt}
    priors = type(config.priors).model_validate(kept | data.form.stated_priors)
    structure = config.model if data.form.relative else data.form.structure
    return config.model_copy(update={"model": structure, "priors": priors})


def peel_years(config: AggregateConfig, data: AggregateObservations) -> list[int]:
    """A trend with a flat prior cannot go back beyond the first observation that tells its size."""
    observed, priors = data.records.observed, dict(data.form.priors)
    if "N_first" in data.form.flat_in_logs:
        sized = [
            series
            for source, series in data.records.series.items()
            if source == SURVEYS or source.q in priors
        ]
        observed = observed[observed >= min(series.at[0] for series in sized)]
    return data.years[observed].tolist()


def truncate(config: AggregateConfig, data: AggregateObservations, year: int) -> AggregateObservations:
    """Later observations are hidden. Removals stay, as the anchor year and the forecasts may need them."""
    records, last = data.records, year - data.years[0]
    series = {
        source: one._replace(used=one.used * (one.at <= last)) for source, one in records.series.items()
    }
    followed = np.arange(records.length) <= max(last, records.anchor)
    return replace(data, records=records._replace(series=series, followed=followed))
