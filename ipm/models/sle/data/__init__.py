"""The data of the St. Lawrence model: read, held against the priors, and described.

Every source is optional, and a year that a file leaves out is unobserved, never zero.
"""

from dataclasses import replace

import numpy as np

from ipm.errors import InputError
from ipm.models.sle.config import MAX_YEARS, SleConfig
from ipm.models.sle.data import doubts
from ipm.models.sle.data.covariates import read_covariates
from ipm.models.sle.data.files import read_source
from ipm.models.sle.data.reach import refuse_out_of_reach
from ipm.models.sle.data.sources import UNITS, SleObservations
from ipm.parts.remarks import Remarks
from ipm.results import Reading


def load(config: SleConfig) -> SleObservations:
    """Read and check each source that the config names, and the covariates, and settle the model's last year."""
    model = config.model
    sources = {}
    remarks = Remarks()
    named = [key for key in UNITS if getattr(config.data, key)]
    if not named:
        raise InputError("names no observations", "data", f"Name at least one of: {', '.join(UNITS)}.")
    for key in named:
        series = read_source(config.data.source(key), model, remarks)
        if series is None:
            continue
        sources[key] = series
        years = series.years
        when = f"{len(years)} years from {years[0]} to {years[-1]}" if len(years) > 1 else f"{years[0]}"
        remarks.notes.append(f"{key}: observed in {when}.")
    if not sources:
        raise InputError("is before every observation", "model.last_year", "Move it later, or remove it.")
    refuse_out_of_reach(config.priors, sources)

    last_observed = max(int(series.years[-1]) for series in sources.values())
    last = model.last_year or max(model.change_year, last_observed)
    if last - model.first_year > MAX_YEARS:
        raise InputError(
            f"the model would run over {MAX_YEARS:,} years", "model.first_year", "Start it later."
        )
    model.check_periods(model.first_year, last)

    recent = np.arange(model.change_year, last + 1)
    environment = read_covariates(config, recent, remarks)
    if len(environment.columns) and model.climate_since > last:
        raise InputError(
            f"is after the last year, {last}", "model.reference.climate_from", "Move it earlier."
        )
    if len(environment.columns) and model.climate_since != model.reference.climate_from:
        remarks.notes.append(
            f"Current K takes covariates at their mean from {model.climate_since} to {last}."
        )
    return SleObservations(np.arange(model.first_year, last + 1), recent, last, sources, environment, remarks)


def describe(config: SleConfig, data: SleObservations) -> Reading:
    """Return the notes on the data, what stands in for data, the idle keys and the cautions."""
    span = (
        f"The model runs from {data.years[0]} to {data.years[-1]}, with harvest until "
        f"{data.recent_years[0] - 1} and year effects after it."
    )
    return Reading(
        [span, *data.remarks.notes, *doubts.obstacles(config, data)],
        doubts.assumptions(config, data),
        doubts.unused(config, data),
        [*data.remarks.cautions, *doubts.oddities(data), *doubts.weaknesses(config, data)],
    )


def truncate(config: SleConfig, data: SleObservations, year: int) -> SleObservations:
    """Return the data as they stood in a year. Later rows are marked as unused, so arrays keep their shapes."""
    if year < config.model.change_year:
        raise InputError(f"{year} is before model.change_year", "--peels", "Use fewer peels.")
    sources = {
        key: replace(series, used=series.used & (series.years <= year))
        for key, series in data.sources.items()
    }
    return replace(data, last_known=min(year, data.last_known), sources=sources)
