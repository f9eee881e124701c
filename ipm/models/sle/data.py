"""All the data of one assessment."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipm.errors import InputError
from ipm.models.sle.config import MAX_YEARS, SleConfig
from ipm.models.sle.covariates import Covariates, read_covariates, standardise
from ipm.models.sle.files import read_source
from ipm.models.sle.sources import UNITS, Series


@dataclass(frozen=True, eq=False)
class Observations:
    """`recent_years` have year effects. `last_known` is before the last year only in a retrospective fit."""

    years: np.ndarray
    recent_years: np.ndarray
    last_known: int
    sources: dict[str, Series]
    environment: pd.DataFrame
    notes: list[str]

    def covariates(self, config: SleConfig) -> Covariates:
        return standardise(self.environment, self.recent_years, self.last_known, config.data.covariate_gaps)

    def until(self, year: int) -> "Observations":
        if year < self.recent_years[0]:
            raise InputError(f"{year} is before model.change_year", "--peels", "Use fewer peels.")
        sources = {name: series.until(year) for name, series in self.sources.items()}
        return replace(self, last_known=min(year, self.last_known), sources=sources)


def load(config: SleConfig) -> Observations:
    model, sources, notes = config.model, {}, []
    for key in UNITS:
        if getattr(config.data, key) is not None:
            sources[key], read = read_source(config.data.source(key), model)
            first, last = sources[key].years[[0, -1]]
            span = (
                f"in {first}"
                if first == last
                else f"in {len(sources[key].years)} years from {first} to {last}"
            )
            notes.append(f"{key}: observed {span}. {' '.join(read)}")
    if not sources:
        raise InputError("names no observations", "data", f"Name at least one of: {', '.join(UNITS)}.")
    last = model.last_year or max(model.change_year, *(int(series.years[-1]) for series in sources.values()))
    if last - model.first_year > MAX_YEARS:
        raise InputError(
            f"the model would run over {MAX_YEARS:,} years", "model.first_year", "Start it later."
        )
    recent = np.arange(model.change_year, last + 1)
    environment, read = read_covariates(config, recent)
    if read:
        notes.append(f"covariates: {' '.join(read)}")
    if len(environment.columns) and model.reference.climate_from > last:
        raise InputError(
            f"is after the last year, {last}", "model.reference.climate_from", "Move it earlier."
        )
    return Observations(np.arange(model.first_year, last + 1), recent, last, sources, environment, notes)
