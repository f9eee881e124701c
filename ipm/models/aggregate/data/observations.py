"""The checked data of a fit, and the same as they stood in an earlier year."""

from dataclasses import dataclass, replace

import numpy as np

from ipm.models.aggregate.config import AggregateConfig
from ipm.models.aggregate.data.files import Files, lay_out, read_files
from ipm.models.aggregate.data.prior_paths import Paths
from ipm.models.aggregate.data.priors import match_series, priors_in_use
from ipm.models.aggregate.data.reach import check_reach, check_scale, pilot
from ipm.models.aggregate.data.records import SURVEYS, Form, Records


@dataclass(frozen=True, eq=False)
class Observations:
    """`pilot` holds stocks drawn from the priors, where there is a K."""

    years: np.ndarray
    records: Records
    form: Form
    files: Files
    pilot: Paths | None


def load(config: AggregateConfig) -> Observations:
    files = read_files(config)
    years, records = lay_out(config.model, files)
    form = Form.of(config.model, priors_in_use(config, records), records)
    check_scale(form, records)
    paths = pilot(form, records) if config.model.has_capacity else None
    check_reach(form, records, years, files, paths)
    return Observations(years, records, form, files, paths)


def settle(config: AggregateConfig, data: Observations) -> AggregateConfig:
    """With the priors that followed from the data written out, and each series spelt as its file has it."""
    respelt = {written for written, name in match_series(config, data.records).items() if name}
    kept = {name: prior for name, prior in config.priors.by_name().items() if name not in respelt}
    priors = type(config.priors).model_validate(kept | dict(data.form.priors))
    return config.model_copy(update={"priors": priors})


def peel_years(config: AggregateConfig, data: Observations) -> list[int]:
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


def truncate(config: AggregateConfig, data: Observations, year: int) -> Observations:
    """Later observations are hidden. Removals stay, as the anchor year and the forecasts may need them."""
    records, last = data.records, year - data.years[0]
    series = {
        source: one._replace(used=one.used * (one.at <= last)) for source, one in records.series.items()
    }
    followed = np.arange(records.length) <= max(last, records.anchor)
    return replace(data, records=records._replace(series=series, followed=followed))
