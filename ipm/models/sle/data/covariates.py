"""Environmental covariates: read, filled and standardised."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipm.data import Column, Table, plain_name, read_table
from ipm.errors import InputError, suggest
from ipm.models.sle.config import SleConfig
from ipm.parts.remarks import Remarks


@dataclass(frozen=True, eq=False)
class StandardCovariates:
    """The covariates as the model takes them, so that each effect is per standard deviation.

    values: (year, covariate), centred on the mean of the recorded years and divided by their SD.
    scale: that SD of each covariate, in the units of its file.
    usual: the standardised value of each covariate at which current K is taken.
    """

    names: tuple[str, ...]
    values: np.ndarray
    scale: np.ndarray
    usual: np.ndarray


def standardise(
    config: SleConfig, recorded: pd.DataFrame, years: np.ndarray, last_known: int
) -> StandardCovariates:
    """Standardise the recorded covariates over `years`, and fill their gaps as `data.covariate_gaps` says.

    Nothing after `last_known` is looked at, and those years are put at the mean.
    """
    known = recorded.loc[:last_known]
    within = known.reindex(years)
    centre = within.mean()
    scale = within.std()
    if config.data.covariate_gaps == "interpolate" and len(known.columns):
        filled = known.reindex(known.index.union(years[years <= last_known]))
        within = filled.interpolate("index", limit_direction="both").reindex(years)
    values = ((within - centre) / scale.where(scale > 0)).fillna(0).to_numpy(float)
    since = min(config.model.climate_since, last_known)
    usual = values[(years >= since) & (years <= last_known)].mean(axis=0)
    return StandardCovariates(tuple(recorded), values, scale.to_numpy(float), usual)


def read_covariates(config: SleConfig, years: np.ndarray, remarks: Remarks) -> pd.DataFrame:
    """Return the chosen covariates by year, with NaN for gaps. Refuse one that does not vary over `years`."""
    wanted = config.model.covariates
    if config.data.covariates is None:
        if wanted:
            raise InputError("names some, but there is no file", "model.covariates", "Set data.covariates.")
        return pd.DataFrame(index=years)
    year = Column("year", "year", unique=True)
    pattern = Column("", "number", missing=True)
    table = read_table(config.data.source("covariates"), [year], others=pattern)
    if not table.others:
        raise InputError("has no column besides year", table.path, "Add one column per covariate.")
    names = list(table.others if wanted is None else dict.fromkeys(map(plain_name, wanted)))
    for name in names:
        if name not in table.others:
            raise InputError(
                f"{table.path} has no column {name!r}", "model.covariates", suggest(name, table.others)
            )
    recorded = table.frame.set_index("year")[names].sort_index()
    remarks.add(table)
    notes = remarks.notes
    unused = [name for name in table.others if name not in names]
    if unused:
        notes.append(f"Not among model.covariates, so unused: {', '.join(unused)}.")
    for name in names:
        series = recorded[name].reindex(years)
        missing = years[series.isna().to_numpy()]
        if len(missing) and config.data.covariate_gaps == "refuse":
            raise _gap_error(table, name, int(missing[0]), years)
        if series.nunique() < 2:
            problem = f"{name} does not vary from {years[0]} to {years[-1]}"
            raise InputError(problem, table.path, "Leave it out of model.covariates.")
        notes.append(
            f"{name} has mean {series.mean():.4g} and SD {series.std():.4g} from {years[0]} to {years[-1]}."
        )
        remarks.by_year(missing, f"Filled {name} by '{config.data.covariate_gaps}' in {{}}.")
    return recorded


def _gap_error(table: Table, name: str, year: int, years: np.ndarray) -> InputError:
    """Return the error for a year that a covariate lacks. It points at that year's row, or else at the nearest."""
    nearest = int((table.frame["year"] - year).abs().argmin())
    problem = f"{name} is missing for {year}"
    if table.frame["year"][nearest] != year:
        problem += ", which has no row (this is the nearest)"
    return table.error(
        nearest,
        problem,
        f"It is needed from {years[0]} to {years[-1]}. "
        "Fill it in, or set data.covariate_gaps to mean or interpolate.",
    )
