"""Reading and checking the file of each source, into a series with a row for each observed year."""

import numpy as np
import pandas as pd

from ipm.config.reading import Source
from ipm.data import Column, Table, read_table
from ipm.errors import InputError
from ipm.models.sle.config import MAX_YEARS, SleModel
from ipm.models.sle.config.ages import SEXES, Ages
from ipm.models.sle.data.sources import SURVEYS, TALLIES, SourceSeries
from ipm.parts.remarks import Remarks
from ipm.parts.stock.surveys import read_surveys, year_slips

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
"""The columns of each source but the surveys, besides `year`. A row is unobserved if the first of them is empty."""


def read_source(source: Source, model: SleModel, remarks: Remarks) -> SourceSeries | None:
    """Return the observations of one file up to `model.last_year`, or None if all of them are later."""
    if source.key in SURVEYS:
        surveys = read_surveys(source)
        table = surveys.table
        frame = surveys.frame
        remarks.add(surveys)
    else:
        columns = _COLUMNS[source.key]
        is_yearly = source.key != "carcasses"
        year = Column("year", "year", unique=is_yearly)
        table = read_table(source, [year, *columns], unread="all" if is_yearly else "stocks")
        frame = table.frame.dropna(subset=columns[0].name)
        remarks.add(table)
        if is_yearly:
            remarks.cautions += year_slips(source, table)
        blank = table.frame["year"].drop(frame.index)
        remarks.by_year(blank, f"Unobserved in {source.key}, since {columns[0].name} is empty: {{}}.")

    problem = f"{{year}} is not after model.first_year, {model.first_year}"
    _refuse(
        table, frame["year"] <= model.first_year, problem, "Correct the year, or start the model earlier."
    )
    problem = f"{{year}} is more than {MAX_YEARS:,} years after model.first_year"
    _refuse(table, frame["year"] > model.first_year + MAX_YEARS, problem, "Correct one or the other.")
    if source.key == "harvest":
        frame = _before_the_change(table, frame, model.change_year, remarks)
    if frame.empty:
        raise InputError("holds no observation that can be used", source.path, f"Remove data.{source.key}.")

    years = np.unique(frame["year"])
    kept = remarks.kept(years, model.last_year, source.key)
    frame = frame[frame["year"].isin(years[kept])]
    if frame.empty:
        return None
    if source.key in SURVEYS:
        return SourceSeries.of(frame["year"], frame["estimate"], frame["se"])
    if source.key in TALLIES:
        return _tally(table, frame, TALLIES[source.key])
    if source.key == "carcasses":
        return _carcasses(table, frame, model.ages, remarks)
    if source.key == "harvest":
        return SourceSeries.of(frame["year"], frame["removals"])
    return _grey(table, frame)


def _refuse(table: Table, bad: pd.Series, problem: str, mend: str) -> None:
    """Raise an error for the first bad row, if there is one. `problem` may name that row's columns in braces."""
    bad_rows = bad.index[bad]
    if len(bad_rows):
        first = bad_rows.tolist()[0]
        cells = table.frame.loc[[first]].to_dict("records")[0]
        raise table.error(first, problem.format(**cells), mend)


def _tally(table: Table, frame: pd.DataFrame, part: str) -> SourceSeries:
    """Return the counts in the column `part`, with their totals. Refuse a total that is empty or is too small."""
    _refuse(table, frame["total"].isna(), f"{part} is given, but total is empty", "Fill in the total.")
    problem = f"{part} is {{{part}:g}}, more than the total of {{total:g}}"
    _refuse(table, frame[part] > frame["total"], problem, "Correct one of them.")
    return SourceSeries.of(frame["year"], frame[part], frame["total"])


def _grey(table: Table, frame: pd.DataFrame) -> SourceSeries:
    """Return the proportions of grey animals. Refuse 0 and 1, which their beta likelihood cannot give."""
    problem = "proportion_grey is {proportion_grey:g}, which a beta distribution cannot give"
    mend = "It must lie strictly between 0 and 1. Leave the cell empty for a year without a survey."
    _refuse(table, frame["proportion_grey"].isin([0, 1]), problem, mend)
    return SourceSeries.of(frame["year"], frame["proportion_grey"])


def _before_the_change(
    table: Table, catches: pd.DataFrame, change_year: int, remarks: Remarks
) -> pd.DataFrame:
    """Return the catches before `change_year`, when the model's harvest ends. Refuse a later one that is not 0."""
    late = catches["year"] >= change_year
    problem = f"{{removals:g}} animals are taken in {{year}}, but harvest ends in {change_year - 1}"
    mend = "Remove the row, or move model.change_year past the last catch."
    _refuse(table, late & (catches["removals"] > 0), problem, mend)
    if late.any():
        remarks.notes.append(
            f"Left out the catches of zero from {change_year} on, when the model has no harvest."
        )
    return catches[~late]


def _carcasses(table: Table, frame: pd.DataFrame, ages: Ages, remarks: Remarks) -> SourceSeries:
    """Count the carcasses by (year, sex, age class). A row may give a range of ages, if that lies in one class."""
    upper = frame["age_to"].fillna(frame["age"]) if "age_to" in frame else frame["age"]
    for name, age in (("age", frame["age"]), ("age_to", upper)):
        problem = f"{name} {{{name}:g}} is past the last class, which ends at {ages.oldest}"
        _refuse(table, age > ages.oldest, problem, "Correct it, or raise model.ages.oldest.")
    _refuse(table, upper < frame["age"], "age_to {age_to:g} is below age {age:g}", "Correct one of them.")
    age_class = np.searchsorted(ages.starts, frame["age"], side="right") - 1
    upper_class = np.searchsorted(ages.starts, upper, side="right") - 1
    mend = f"The classes are {', '.join(ages.labels)}. Split the row, or change model.ages.starts."
    _refuse(
        table,
        pd.Series(age_class != upper_class, frame.index),
        "ages {age:g} to {age_to:g} do not lie within one age class",
        mend,
    )
    if "count" in frame:
        repeated = frame.duplicated(["year", "sex", "age"])
        _refuse(
            table, repeated, "{year}, {sex}, age {age:g} is counted twice", "Put its whole count in one row."
        )
    else:
        remarks.notes.append("The carcasses have no column count, so each row is one carcass.")

    years, row = np.unique(frame["year"], return_inverse=True)
    counts = np.zeros((len(years), len(SEXES), len(ages.starts)))
    sex = frame["sex"].map(SEXES.index).to_numpy(int)
    np.add.at(counts, (row, sex, age_class), frame.get("count", 1))
    remarks.notes.append(f"There are {counts.sum():,.0f} carcasses in all.")
    return SourceSeries.of(years, counts, counts.sum(axis=(1, 2)))
