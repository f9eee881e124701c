"""Read and check each source's file."""

import numpy as np
import pandas as pd

from ipm.config.reading import Source
from ipm.data import Column, Table, read_table
from ipm.errors import InputError
from ipm.models.shared.surveys import read_surveys
from ipm.models.sle.config import MAX_YEARS, SleModel
from ipm.models.sle.config.ages import SEXES
from ipm.models.sle.data.sources import SURVEYS, TALLIES, Series

_TOTAL = Column("total", "count", missing=True, aliases=("examined",))
_COLUMNS = {source: [Column(part, "count", missing=True), _TOTAL] for source, part in TALLIES.items()} | {
    "harvest": [Column("removals", "count", missing=True, aliases=("harvest", "catch"))],
    "grey_proportions": [
        Column("proportion_grey", "proportion", missing=True, aliases=("proportion", "proportion_gray"))
    ],
    "carcasses": [
        Column("age", "number", minimum=0, aliases=("glg", "age_from")),
        Column("sex", "choice", choices={"female": "female", "f": "female", "male": "male", "m": "male"}),
        Column("age_to", "number", required=False, missing=True, minimum=0),
        Column("count", "count", required=False, aliases=("carcasses",)),
    ],
}
"""A row whose first column is empty is unobserved."""


def read_source(source: Source, model: SleModel) -> tuple[Series, list[str]]:
    """The observations of one file, and notes on how it was read."""
    if source.key in SURVEYS:
        surveys = read_surveys(source)
        table, frame, notes = surveys.table, surveys.frame, surveys.notes
    else:
        columns = _COLUMNS[source.key]
        table = read_table(source, [Column("year", "year", unique=source.key != "carcasses"), *columns])
        frame, notes = table.frame.dropna(subset=columns[0].name), table.notes
        if empty := len(table.frame) - len(frame):
            notes.append(f"Took {empty} of the years as unobserved, since {columns[0].name} is empty.")
    problem = f"{{year}} is not after model.first_year, {model.first_year}"
    _refuse(
        table, frame["year"] <= model.first_year, problem, "Correct the year, or start the model earlier."
    )
    if model.last_year is not None:
        problem = f"{{year}} is after model.last_year, {model.last_year}"
        _refuse(table, frame["year"] > model.last_year, problem, "Remove the row, or move model.last_year.")
    problem = f"{{year}} is more than {MAX_YEARS:,} years after model.first_year"
    _refuse(table, frame["year"] > model.first_year + MAX_YEARS, problem, "Correct one or the other.")

    if source.key in SURVEYS:
        series = Series.of(frame["year"], frame["estimate"], frame["se"])
    elif source.key in TALLIES:
        series = _tally(table, frame, TALLIES[source.key])
    else:
        series = {"harvest": _harvest, "carcasses": _carcasses}.get(source.key, _grey)(table, frame, model)
    if not len(series.years):
        raise InputError("holds no observation that can be used", source.path, f"Remove data.{source.key}.")
    return series, notes


def _refuse(table: Table, bad: pd.Series, problem: str, mend: str) -> None:
    """Raise for the first bad row. `problem` may name that row's columns in braces."""
    for i in bad.index[bad]:
        raise table.error(i, problem.format(**table.frame.loc[[i]].to_dict("records")[0]), mend)


def _tally(table: Table, frame: pd.DataFrame, part: str) -> Series:
    _refuse(table, frame["total"].isna(), f"{part} is given, but total is empty", "Fill in the total.")
    problem = f"{part} is {{{part}:g}}, more than the total of {{total:g}}"
    _refuse(table, frame[part] > frame["total"], problem, "Correct one of them.")
    return Series.of(frame["year"], frame[part], frame["total"])


def _grey(table: Table, frame: pd.DataFrame, model: SleModel) -> Series:
    problem = "proportion_grey is {proportion_grey:g}, which a beta distribution cannot give"
    mend = "It must lie strictly between 0 and 1. Leave the cell empty for a year without a survey."
    _refuse(table, frame["proportion_grey"].isin([0, 1]), problem, mend)
    return Series.of(frame["year"], frame["proportion_grey"])


def _harvest(table: Table, frame: pd.DataFrame, model: SleModel) -> Series:
    late = frame["year"] >= model.change_year
    problem = f"{{removals:g}} animals are taken in {{year}}, but harvest ends in {model.change_year - 1}"
    mend = "Remove the row, or move model.change_year past the last catch."
    _refuse(table, late & (frame["removals"] > 0), problem, mend)
    if late.any():
        table.notes.append(f"Left out the zeros from {model.change_year} on, when the model has no harvest.")
    return Series.of(frame["year"][~late], frame["removals"][~late])


def _carcasses(table: Table, frame: pd.DataFrame, model: SleModel) -> Series:
    ages = model.ages
    upper = frame["age_to"].fillna(frame["age"]) if "age_to" in frame else frame["age"]
    for name, age in (("age", frame["age"]), ("age_to", upper)):
        problem = f"{name} {{{name}:g}} is past the last class, which ends at {ages.oldest}"
        _refuse(table, age > ages.oldest, problem, "Correct it, or raise model.ages.oldest.")
    _refuse(table, upper < frame["age"], "age_to {age_to:g} is below age {age:g}", "Correct one of them.")
    first, last = (np.searchsorted(ages.starts, age, side="right") - 1 for age in (frame["age"], upper))
    mend = f"The classes are {', '.join(ages.labels)}. Split the row, or change model.ages.starts."
    _refuse(
        table, pd.Series(first != last), "ages {age:g} to {age_to:g} do not lie within one age class", mend
    )
    if "count" in frame:
        repeated = frame.duplicated(["year", "sex", "age"])
        _refuse(
            table, repeated, "{year}, {sex}, age {age:g} is counted twice", "Put its whole count in one row."
        )
    else:
        table.notes.append("There is no column count, so each row is one carcass.")
    years, row = np.unique(frame["year"], return_inverse=True)
    counts = np.zeros((len(years), len(SEXES), len(ages.starts)))
    np.add.at(counts, (row, frame["sex"].map(SEXES.index).to_numpy(int), first), frame.get("count", 1))
    table.notes.append(f"There are {counts.sum():,.0f} carcasses in all.")
    return Series.of(years, counts, counts.sum(axis=(1, 2)))
