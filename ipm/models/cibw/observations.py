"""The data of the Cook Inlet IPM: read, checked against the model's years, and described."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipm.data import Column, read_table
from ipm.errors import InputError
from ipm.models.cibw.config import CibwConfig
from ipm.models.shared.recapture import Recaptures
from ipm.models.shared.surveys import ERROR_COLUMNS, estimates_with_errors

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

    def until(self, year: int) -> "Observations":
        return replace(
            self, last_year=year, recaptures=self.recaptures and replace(self.recaptures, last_year=year)
        )

    @property
    def surveys_used(self) -> np.ndarray:
        return ((self.surveys["year"] <= self.last_year) & ~self.surveys["excluded"]).to_numpy()


def read_observations(config: CibwConfig) -> Observations:
    notes: list[str] = []
    surveys, hunt, recaptures = _surveys(config, notes), _hunt(config, notes), _recaptures(config, notes)
    structure = config.model
    ends = [
        *surveys["year"][~surveys["excluded"]],
        *hunt["year"],
        *([recaptures.last_year] if recaptures else []),
    ]
    if structure.last_year is None and not ends:
        raise InputError("has no year to end in", "data", "Name a data file, or set model.last_year.")
    last = int(max(ends)) if structure.last_year is None else structure.last_year
    if ends and last < max(ends):
        mend = "Remove it. To leave out late years, use data.exclude_surveys or 'ipm retro'."
        raise InputError(f"is {last}, but the data run to {max(ends)}", "model.last_year", mend)
    if not structure.trend_years <= last - structure.first_year <= MAX_YEARS:
        mend = (
            f"It must lie {structure.trend_years} (model.trend_years) to {MAX_YEARS} years before the last."
        )
        raise InputError(f"is {structure.first_year}, and the last year is {last}", "model.first_year", mend)
    notes.append(f"The population is modelled from {structure.first_year} to {last}.")
    return Observations(np.arange(structure.first_year, last + 1), last, surveys, hunt, recaptures, notes)


def _empty(**kinds: type) -> pd.DataFrame:
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in kinds.items()})


def _surveys(config: CibwConfig, notes: list[str]) -> pd.DataFrame:
    if config.data.surveys is None:
        notes.append("No surveys: abundance rests on the priors.")
        return _empty(year=int, estimate=float, se=float, excluded=bool)
    columns = [
        Column("year", "year", unique=True, minimum=config.model.first_year),
        Column("estimate", "number", minimum=0, missing=True, aliases=("abundance",)),
        *ERROR_COLUMNS,
    ]
    table = read_table(config.data.source("surveys"), columns)
    blank = table.frame["year"][table.frame["estimate"].isna()]
    frame = estimates_with_errors(table).sort_values("year", ignore_index=True)
    for year in set(config.data.exclude_surveys) - set(frame["year"]):
        raise InputError(
            f"there is no survey in {year}", "data.exclude_surveys", "List only years that have one."
        )
    frame["excluded"] = frame["year"].isin(config.data.exclude_surveys)
    used = frame[~frame["excluded"]]
    if used.empty:
        raise InputError("has no survey to fit", config.data.surveys, "Add one, or remove data.surveys.")
    notes += table.notes
    notes.append(
        f"Surveys: {len(used)} fitted, {used['year'].min()} to {used['year'].max()}, with estimates of "
        f"{used['estimate'].min():g} to {used['estimate'].max():g} and SEs of {used['se'].min():.3g} to "
        f"{used['se'].max():.3g}."
    )
    for label, years in (("Surveys excluded", frame["year"][frame["excluded"]]), ("No estimate in", blank)):
        notes += [f"{label}: {', '.join(map(str, years))}."] * bool(len(years))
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
            in_curve = curve is not None and curve.first_year <= row.year <= curve.last_year
            if row.complete and np.isnan(row.reported):
                raise table.error(i, "a complete count is empty", "Give the count, which may be 0.")
            if not row.complete and not in_curve:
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
        raise InputError(
            "the histories carry no years", "data.first_year", "Set it to the year of their first column."
        )
    recaptures = Recaptures.of(histories)
    notes += recaptures.notes
    return recaptures
