"""Read and check each source's file."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ipm.config.reading import Source
from ipm.data import Column, Table, read_table
from ipm.errors import InputError
from ipm.models.shared.surveys import ERROR_COLUMNS, estimates_with_errors
from ipm.models.sle.ages import SEXES
from ipm.models.sle.config import MAX_YEARS, SleModel
from ipm.models.sle.sources import SURVEYS, TALLIES, Series

_SEX = {"female": "female", "f": "female", "male": "male", "m": "male"}
_TOTAL = Column("total", "count", missing=True, aliases=("examined",))


def read_source(source: Source, model: SleModel) -> tuple[Series, list[str]]:
    """The observations of one file, and notes on how it was read."""
    reader = _survey if source.key in SURVEYS else _tally if source.key in TALLIES else _READERS[source.key]
    series, table = reader(source, model)
    if not len(series.years):
        raise InputError("holds no observation that can be used", source.path, f"Remove data.{source.key}.")
    return series, table.notes


def _refuse(table: Table, bad: pd.Series, problem: str, mend: str) -> None:
    """Raise for the first bad row. `problem` may name that row's columns in braces."""
    if bad.any():
        i = int(bad.index[bad][0])
        raise table.error(i, problem.format(**table.frame.loc[[i]].to_dict("records")[0]), mend)


def _yearly(
    source: Source, model: SleModel, columns: Sequence[Column], *, unique: bool = True
) -> tuple[Table, pd.DataFrame]:
    """The table, and those of its rows whose first column is filled in. They lie within the model's years."""
    table = read_table(source, [Column("year", "year", unique=unique), *columns])
    frame = table.frame.dropna(subset=columns[0].name)
    if empty := len(table.frame) - len(frame):
        table.notes.append(f"Took {empty} of the years as unobserved, since {columns[0].name} is empty.")
    _refuse(
        table,
        frame["year"] <= model.first_year,
        f"{{year}} is not after model.first_year, {model.first_year}",
        "Correct the year, or start the model earlier.",
    )
    if model.last_year is not None:
        problem = f"{{year}} is after model.last_year, {model.last_year}"
        _refuse(table, frame["year"] > model.last_year, problem, "Remove the row, or move model.last_year.")
    problem = f"{{year}} is more than {MAX_YEARS:,} years after model.first_year"
    _refuse(table, frame["year"] > model.first_year + MAX_YEARS, problem, "Correct one or the other.")
    return table, frame


def _survey(source: Source, model: SleModel) -> tuple[Series, Table]:
    table, _ = _yearly(
        source, model, [Column("estimate", "number", missing=True, positive=True), *ERROR_COLUMNS]
    )
    frame = estimates_with_errors(table)
    return Series.of(frame["year"], frame["estimate"], frame["se"]), table


def _tally(source: Source, model: SleModel) -> tuple[Series, Table]:
    part = TALLIES[source.key]
    table, frame = _yearly(source, model, [Column(part, "count", missing=True), _TOTAL])
    _refuse(table, frame["total"].isna(), f"{part} is given, but total is empty", "Fill in the total.")
    problem = f"{part} is {{{part}:g}}, more than the total of {{total:g}}"
    _refuse(table, frame[part] > frame["total"], problem, "Correct one of them.")
    return Series.of(frame["year"], frame[part], frame["total"]), table


def _grey_proportions(source: Source, model: SleModel) -> tuple[Series, Table]:
    column = Column("proportion_grey", "proportion", missing=True, aliases=("proportion", "proportion_gray"))
    table, frame = _yearly(source, model, [column])
    _refuse(
        table,
        frame[column.name].isin([0, 1]),
        "proportion_grey is {proportion_grey:g}, which a beta distribution cannot give",
        "It must lie strictly between 0 and 1. Leave the cell empty for a year without a survey.",
    )
    return Series.of(frame["year"], frame[column.name]), table


def _harvest(source: Source, model: SleModel) -> tuple[Series, Table]:
    table, frame = _yearly(
        source, model, [Column("removals", "count", missing=True, aliases=("harvest", "catch"))]
    )
    late = frame["year"] >= model.change_year
    _refuse(
        table,
        late & (frame["removals"] > 0),
        f"{{removals:g}} animals are taken in {{year}}, but harvest ends in {model.change_year - 1}",
        "Remove the row, or move model.change_year past the last catch.",
    )
    if late.any():
        table.notes.append(f"Left out the zeros from {model.change_year} on, when the model has no harvest.")
    return Series.of(frame["year"][~late], frame["removals"][~late]), table


def _carcasses(source: Source, model: SleModel) -> tuple[Series, Table]:
    columns = [
        Column("age", "number", minimum=0, aliases=("glg", "age_from")),
        Column("sex", "choice", choices=_SEX),
        Column("age_to", "number", required=False, missing=True, minimum=0),
        Column("count", "count", required=False, aliases=("carcasses",)),
    ]
    table, frame = _yearly(source, model, columns, unique=False)
    ages = model.ages
    upper = frame["age_to"].fillna(frame["age"]) if "age_to" in frame else frame["age"]
    mend = "Correct it, or raise model.ages.oldest."
    _refuse(
        table,
        frame["age"] > ages.oldest,
        f"age {{age:g}} is past the last class, which ends at {ages.oldest}",
        mend,
    )
    _refuse(
        table,
        upper > ages.oldest,
        f"age_to {{age_to:g}} is past the last class, which ends at {ages.oldest}",
        mend,
    )
    _refuse(table, upper < frame["age"], "age_to {age_to:g} is below age {age:g}", "Correct one of them.")
    first, last = (np.searchsorted(ages.starts, age, side="right") - 1 for age in (frame["age"], upper))
    _refuse(
        table,
        pd.Series(first != last),
        "ages {age:g} to {age_to:g} do not lie within one age class",
        f"The classes are {', '.join(ages.labels)}. Split the row, or change model.ages.starts.",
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
    return Series.of(years, counts, counts.sum(axis=(1, 2))), table


_READERS: dict[str, Callable[[Source, SleModel], tuple[Series, Table]]] = {
    "grey_proportions": _grey_proportions,
    "harvest": _harvest,
    "carcasses": _carcasses,
}
