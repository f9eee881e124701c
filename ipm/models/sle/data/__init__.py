"""All the data of one assessment."""

from dataclasses import replace

import numpy as np

from ipm.errors import InputError
from ipm.models.results import Reading
from ipm.models.sle.config import MAX_YEARS, SleConfig
from ipm.models.sle.data.covariates import read_covariates
from ipm.models.sle.data.doubts import assumptions, weaknesses
from ipm.models.sle.data.files import read_source
from ipm.models.sle.data.sources import UNITS, Observations


def load(config: SleConfig) -> Observations:
    model, sources, notes = config.model, {}, []
    for key in (key for key in UNITS if getattr(config.data, key)):
        sources[key], read = read_source(config.data.source(key), model)
        years = sources[key].years
        span = f"{len(years)} years from {years[0]} to " * (len(years) > 1)
        notes.append(f"{key}: observed in {span}{years[-1]}. {' '.join(read)}")
    if not sources:
        raise InputError("names no observations", "data", f"Name at least one of: {', '.join(UNITS)}.")
    last = model.last_year or max(model.change_year, *(int(series.years[-1]) for series in sources.values()))
    if last - model.first_year > MAX_YEARS:
        raise InputError(
            f"the model would run over {MAX_YEARS:,} years", "model.first_year", "Start it later."
        )
    model.check_periods(model.first_year, last)
    recent = np.arange(model.change_year, last + 1)
    environment, read = read_covariates(config, recent)
    if read:
        notes.append(f"covariates: {' '.join(read)}")
    if len(environment.columns) and model.reference.climate_from > last:
        raise InputError(
            f"is after the last year, {last}", "model.reference.climate_from", "Move it earlier."
        )
    return Observations(np.arange(model.first_year, last + 1), recent, last, sources, environment, notes)


def describe(config: SleConfig, data: Observations) -> Reading:
    span = (
        f"The model runs from {data.years[0]} to {data.years[-1]}, with harvest until "
        f"{data.recent_years[0] - 1} and year effects after it."
    )
    return Reading([span, *data.notes, *weaknesses(config, data)], assumptions(config, data))


def observed_years(config: SleConfig, data: Observations) -> list[int]:
    return list(range(data.last_known + 1))


def truncate(config: SleConfig, data: Observations, year: int) -> Observations:
    if year < config.model.change_year:
        raise InputError(f"{year} is before model.change_year", "--peels", "Use fewer peels.")
    sources = {key: s._replace(used=s.used & (s.years <= year)) for key, s in data.sources.items()}
    return replace(data, last_known=min(year, data.last_known), sources=sources)
