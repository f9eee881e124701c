"""The data of the Cook Inlet IPM: read, checked against the model's years, and laid out as arrays."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.arrays import Array
from ipm.data import Column, read_table
from ipm.errors import InputError
from ipm.models.cibw.config import CibwConfig
from ipm.models.results import Reading
from ipm.models.shared.recapture import MArray, Recaptures
from ipm.models.shared.surveys import read_surveys

MAX_YEARS = 1500


@dataclass(frozen=True)
class Observations:
    """`years` spans the arrays. Only data up to `last_year` count."""

    years: np.ndarray
    last_year: int
    surveys: pd.DataFrame  # year, estimate, se, excluded
    hunt: pd.DataFrame  # year, reported, complete
    recaptures: Recaptures | None
    notes: list[str]

    @property
    def surveys_used(self) -> np.ndarray:
        return ((self.surveys["year"] <= self.last_year) & ~self.surveys["excluded"]).to_numpy()


class Surveys(NamedTuple):
    """Those that are not excluded. `at` indexes the model's years."""

    at: Array
    estimate: Array
    se: Array
    used: Array


class Hunt(NamedTuple):
    """`counted` is over the model's years; the rest over those of the curve, which start at `curve_at[0]`."""

    counted: Array
    curve_at: Array
    reported: Array
    used: Array
    partial: Array  # (under-reported year, curve year): 1 where the two are the same


class Sources(NamedTuple):
    surveys: Surveys
    hunt: Hunt
    m_array: MArray | None
    survival_estimate: Array | None  # its mean and SE


def as_arrays(config: CibwConfig, data: Observations) -> Sources:
    years, estimate = data.years, config.data.survival_estimate
    surveys = data.surveys[~data.surveys["excluded"]]
    surveyed, curve_at = surveys["year"].to_numpy(), np.flatnonzero(np.isin(years, config.model.curve_years))
    known = data.hunt[data.hunt["year"] <= data.last_year].set_index("year")["reported"].reindex(years)
    counted = known.fillna(0).to_numpy(float)
    partial = data.hunt["year"][~data.hunt["complete"]].to_numpy()[:, None] == years[curve_at]
    estimates, errors = surveys[["estimate", "se"]].to_numpy(float).T
    return Sources(
        Surveys(surveyed - years[0], estimates, errors, surveyed <= data.last_year),
        Hunt(counted, curve_at, counted[curve_at], known.notna().to_numpy()[curve_at], partial.astype(float)),
        data.recaptures.m_array() if data.recaptures else None,
        np.array([estimate.mean, estimate.se]) if estimate else None,
    )


def load(config: CibwConfig) -> Observations:
    notes: list[str] = []
    surveys, hunt, recaptures = _surveys(config, notes), _hunt(config, notes), _recaptures(config, notes)
    structure = config.model
    ends = [*surveys["year"][~surveys["excluded"]], *hunt["year"]]
    ends += [recaptures.last_year] if recaptures else []
    if structure.last_year is None and not ends:
        raise InputError("has no year to end in", "data", "Name a data file, or set model.last_year.")
    last = int(max(ends)) if structure.last_year is None else structure.last_year
    if ends and last < max(ends):
        mend = "Remove it. To leave out late years, use data.exclude_surveys or 'ipm retro'."
        raise InputError(f"is {last}, but the data run to {max(ends)}", "model.last_year", mend)
    if not (span := structure.trend_years) <= last - structure.first_year <= MAX_YEARS:
        mend = f"It must lie {span} (model.trend_years) to {MAX_YEARS} years before the last."
        raise InputError(f"is {structure.first_year}, and the last year is {last}", "model.first_year", mend)
    structure.check_periods(structure.first_year, last)
    notes.append(f"The population is modelled from {structure.first_year} to {last}.")
    return Observations(np.arange(structure.first_year, last + 1), last, surveys, hunt, recaptures, notes)


def describe(config: CibwConfig, data: Observations) -> Reading:
    assumed = {}
    if config.model.hunt_curve and not data.hunt["year"].isin(config.model.curve_years).any():
        assumed["hunt"] = "With no reports, it follows its priors. For no hunt, set model.hunt_curve to null."
    if data.surveys.empty:
        assumed["abundance"] = "With no surveys, it rests on the priors, and so do N_min and PBR."
    if not (data.recaptures or config.data.survival_estimate or config.priors.S2.is_fixed):
        assumed["survival"] = "With no histories and no estimate, it rests mostly on its prior."
    return Reading(data.notes, assumed)


def observed_years(config: CibwConfig, data: Observations) -> list[int]:
    return data.years.tolist()


def truncate(config: CibwConfig, data: Observations, year: int) -> Observations:
    recaptures = data.recaptures and replace(data.recaptures, last_year=year)
    earlier = replace(data, last_year=year, recaptures=recaptures)
    if year <= data.years[0] or (data.surveys_used.any() and not earlier.surveys_used.any()):
        raise InputError(f"no survey is left by {year}", "--peels", "Use fewer peels.")
    return earlier


def _empty(**kinds: type) -> pd.DataFrame:
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in kinds.items()})


def _surveys(config: CibwConfig, notes: list[str]) -> pd.DataFrame:
    if config.data.surveys is None:
        notes.append("No surveys: abundance rests on the priors.")
        return _empty(year=int, estimate=float, se=float, excluded=bool)
    read = read_surveys(config.data.source("surveys"), first_year=config.model.first_year, allow_zero=True)
    frame = read.frame.reset_index(drop=True)
    for year in set(config.data.exclude_surveys) - set(frame["year"]):
        mend = "List only years that have one."
        raise InputError(f"there is no survey in {year}", "data.exclude_surveys", mend)
    frame["excluded"] = frame["year"].isin(config.data.exclude_surveys)
    used = frame[~frame["excluded"]]
    if used.empty:
        raise InputError("has no survey to fit", config.data.surveys, "Add one, or remove data.surveys.")
    notes += read.notes
    notes.append(
        f"Surveys: {len(used)} fitted, {used['year'].min()} to {used['year'].max()}, with estimates of "
        f"{used['estimate'].min():g} to {used['estimate'].max():g} and SEs of {used['se'].min():.3g} to "
        f"{used['se'].max():.3g}."
    )
    if config.data.exclude_surveys:
        notes.append(f"Surveys excluded: {', '.join(map(str, frame['year'][frame['excluded']]))}.")
    return frame


def _hunt(config: CibwConfig, notes: list[str]) -> pd.DataFrame:
    curve, frame = config.model.hunt_curve, _empty(year=int, reported=float, complete=bool)
    if config.data.hunt is not None:
        columns = [
            Column("year", "year", unique=True, minimum=config.model.first_year),
            Column("reported", "count", missing=True),
            Column("complete", "flag"),
        ]
        table = read_table(config.data.source("hunt"), columns)
        for i, row in enumerate(table.frame[["year", "reported", "complete"]].itertuples(index=False)):
            if row.complete and np.isnan(row.reported):
                raise table.error(i, "a complete count is empty", "Give the count, which may be 0.")
            if not row.complete and row.year not in config.model.curve_years:
                problem = f"{row.year} is not complete, but lies outside the hunt curve"
                raise table.error(i, problem, "Mark it complete, or extend model.hunt_curve to that year.")
        frame = table.frame.dropna().sort_values("year", ignore_index=True).astype({"complete": bool})
        complete = frame["complete"]
        notes += table.notes
        notes.append(
            f"Hunt: {(~complete).sum()} years under-reported ({frame['reported'][~complete].sum():g} animals) and "
            f"{complete.sum()} complete ({frame['reported'][complete].sum():g} animals)."
        )
        if (zeros := frame["year"][~complete & (frame["reported"] == 0)]).size:
            years = ", ".join(map(str, zeros))
            notes.append(
                f"A report of 0 is fitted as a count in {years}. Empty the cell if nobody was asked."
            )
    if curve:
        notes.append(
            f"From {curve.first_year} to {curve.last_year}, the hunt of a year with no report is estimated."
        )
    notes.append(f"In any {'other ' if curve else ''}year with no count, the hunt is zero.")
    return frame


def _recaptures(config: CibwConfig, notes: list[str]) -> Recaptures | None:
    if estimate := config.data.survival_estimate:
        notes.append(
            f"Survival of juveniles and adults: an estimate of {estimate.mean:g}, SE {estimate.se:g}."
        )
    if config.data.histories is None:
        return None
    histories = config.data.read_histories()
    if not histories.labelled:
        mend = "Set it to the year of their first column."
        raise InputError("the histories carry no years", "data.first_year", mend)
    recaptures = Recaptures.of(histories)
    notes += recaptures.notes
    return recaptures
