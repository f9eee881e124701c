"""Reading the surveys, the hunt and the histories, as far as the model's last year."""

import numpy as np
import pandas as pd

from ipm.data import Column, read_table
from ipm.errors import InputError
from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.data.reach import refuse_out_of_reach
from ipm.models.cibw.data.sources import CibwObservations
from ipm.parts.histories import Recaptures
from ipm.parts.remarks import Remarks
from ipm.parts.stock.surveys import read_surveys

MAX_YEARS = 1500


def load(config: CibwConfig) -> CibwObservations:
    """Read and check the data, and refuse any that the priors cannot reach.

    Unless `model.last_year` is set, the model ends with the last observation.
    """
    structure = config.model
    said = Remarks()
    surveys = _surveys(config, said)
    hunt = _hunt(config, said)
    recaptures = _recaptures(config, said)

    ends = [*surveys["year"][~surveys["excluded"]], *hunt["year"]]
    if recaptures:
        ends.append(recaptures.last_year)
    if structure.last_year is None and not ends:
        raise InputError("has no year to end in", "data", "Name a data file, or set model.last_year.")
    first = structure.first_year
    last = int(max(ends)) if structure.last_year is None else structure.last_year
    if not structure.trend_years <= last - first <= MAX_YEARS:
        mend = (
            f"It must lie {structure.trend_years} (model.trend_years) to {MAX_YEARS} years before the last."
        )
        raise InputError(f"is {first}, and the last year is {last}", "model.first_year", mend)
    structure.check_periods(first, last)
    said.notes.append(f"The population is modelled from {first} to {last}.")
    data = CibwObservations(
        np.arange(first, last + 1), last, surveys, hunt, recaptures, said.notes, said.cautions
    )
    refuse_out_of_reach(config, data)
    return data


def _empty(**kinds: type) -> pd.DataFrame:
    """Return a table with no rows, whose columns have these names and types."""
    return pd.DataFrame({name: np.empty(0, kind) for name, kind in kinds.items()})


def _surveys(config: CibwConfig, said: Remarks) -> pd.DataFrame:
    """Return the surveys up to the model's last year, with the column `excluded` for those that are not fitted."""
    if config.data.surveys is None:
        said.notes.append("No surveys: abundance rests on the priors.")
        return _empty(year=int, estimate=float, se=float, excluded=bool)
    read = read_surveys(config.data.source("surveys"), first_year=config.model.first_year, allow_zero=True)
    said.add(read)
    unsurveyed = list(set(config.data.exclude_surveys) - set(read.frame["year"]))
    if unsurveyed:
        mend = "List only years that have one."
        raise InputError(f"there is no survey in {unsurveyed[0]}", "data.exclude_surveys", mend)
    kept = said.kept(read.frame["year"], config.model.last_year, "surveys")
    frame = read.frame[kept].reset_index(drop=True)
    if frame.empty:
        mend = f"The first is in {read.frame['year'].min()}. End then or later, or remove data.surveys."
        raise InputError("leaves no survey", "model.last_year", mend)
    frame["excluded"] = frame["year"].isin(config.data.exclude_surveys)
    used = frame[~frame["excluded"]]
    if used.empty:
        raise InputError("has no survey to fit", config.data.surveys, "Add one, or remove data.surveys.")
    said.notes.append(
        f"Surveys: {len(used)} fitted, {used['year'].min()} to {used['year'].max()}, with estimates of "
        f"{used['estimate'].min():g} to {used['estimate'].max():g} and SEs of {used['se'].min():.3g} to "
        f"{used['se'].max():.3g}."
    )
    said.by_year(frame["year"][frame["excluded"]], "Surveys excluded: {}.")
    return frame


def _hunt(config: CibwConfig, said: Remarks) -> pd.DataFrame:
    """Return the reports of the hunt, if there are any, and note how the years without one are treated."""
    curve = config.model.curve_years
    frame = _empty(year=int, reported=float, complete=bool)
    if config.data.hunt is not None:
        frame = _read_hunt(config, said)
    if curve:
        said.notes.append(f"From {curve[0]} to {curve[-1]}, the hunt of a year with no report is estimated.")
        said.notes.append("In any other year with no count, the hunt is zero.")
    else:
        said.notes.append("In any year with no count, the hunt is zero.")
    return frame


def _read_hunt(config: CibwConfig, said: Remarks) -> pd.DataFrame:
    """Read the years that have a report. One that is not complete must lie on the hunt curve, which fills it out."""
    columns = [
        Column("year", "year", unique=True, minimum=config.model.first_year),
        Column("reported", "count", missing=True),
        Column("complete", "flag"),
    ]
    table = read_table(config.data.source("hunt"), columns)
    said.add(table)
    frame = table.frame[said.kept(table.frame["year"], config.model.last_year, "hunt")]
    for i, year, reported, is_complete in frame[["year", "reported", "complete"]].itertuples():
        if is_complete and np.isnan(reported):
            raise table.error(i, "a complete count is empty", "Give the count, which may be 0.")
        if not is_complete and year not in config.model.curve_years:
            problem = f"{year} is not complete, but lies outside the hunt curve"
            raise table.error(i, problem, "Mark it complete, or extend model.hunt_curve to that year.")

    blank = "The hunt of {} has an empty 'reported', so it is estimated as if there were no report."
    said.by_year(frame["year"][frame["reported"].isna()], blank)
    frame = frame.dropna().sort_values("year", ignore_index=True).astype({"complete": bool})
    complete = frame["complete"]
    said.notes.append(
        f"Hunt: {(~complete).sum()} years under-reported ({frame['reported'][~complete].sum():g} animals) and "
        f"{complete.sum()} complete ({frame['reported'][complete].sum():g} animals)."
    )
    zero = "A report of 0 is fitted as a count in {}. Empty the cell if nobody was asked."
    said.by_year(frame["year"][~complete & (frame["reported"] == 0)], zero)
    return frame


def _recaptures(config: CibwConfig, said: Remarks) -> Recaptures | None:
    """Return the capture histories up to the model's last year, or None if there are none that inform survival.

    An estimate of survival that the config gives is noted here too.
    """
    estimate = config.data.survival_estimate
    if estimate:
        said.notes.append(
            f"Survival of juveniles and adults: an estimate of {estimate.mean:g}, SE {estimate.se:g}."
        )
    if config.data.histories is None:
        return None
    histories = config.data.read_histories(m_array_refusal=None)
    if not histories.labelled:
        mend = "Set it to the year of their first column."
        raise InputError("the histories carry no years", "data.first_year", mend)
    said.notes += Recaptures.of(histories).notes
    said.cautions += histories.cautions
    kept = said.kept(histories.years, config.model.last_year, "sightings")
    if not histories.seen[:, kept][:, :-1].any():
        said.notes.append("No animal can have been seen again by then, so the histories are not used.")
        return None
    if not kept.all():
        histories = histories.until(histories.years[kept][-1])
    return Recaptures.of(histories)
