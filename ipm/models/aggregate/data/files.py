"""Read each file, and lay its rows out over the modelled years."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ipm.cautions import Caution
from ipm.data import Column, Table, listed, plain_name, quoted, read_table
from ipm.errors import InputError, suggest
from ipm.models.aggregate.config import AggregateConfig, AggregateStructure
from ipm.models.aggregate.data.records import SeriesAndRemovals
from ipm.models.aggregate.likelihood import ObservedSeries, SeriesName
from ipm.parts.stock.removals import removal_range, removal_slips
from ipm.parts.stock.surveys import SERIES, YEAR, log_sd, read_surveys, refuse_repeats, year_slips

MAX_YEARS = 1500
LONE_SERIES = {"surveys": "surveys", "indices": "index", "counts": "counts", "removals": "removals"}
"""The name of the one series of a file that has no column `series`."""

_COUNT = Column("count", "count", missing=True, aliases=("counts", "counted"))
_REMOVED = (
    Column(
        "low",
        "number",
        minimum=0,
        aliases=("removals", "catch", "catches", "bycatch", "harvest", "min", "lower"),
    ),
    Column("high", "number", required=False, missing=True, minimum=0, aliases=("max", "upper")),
)
_COVARIANCE = (Column("other_year", "year"), Column("covariance", "number", aliases=("cov",)))


@dataclass
class Files:
    """What the files hold, by their key under `data`.

    rows: those with a value, with `series` filled in, and indexed to suit `tables[key].error`. Observations have
        `value` and `cv`, and removals `low` and `high`.
    """

    rows: dict[str, pd.DataFrame] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)

    def series(self, key: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each one's name and rows, in order of year."""
        for name, rows in self.rows[key].groupby("series", sort=False) if key in self.rows else ():
            yield str(name), rows.sort_values("year")


def series_key(name: str) -> str:
    """What two spellings of one name have in common."""
    return plain_name(name).replace("_", "")


def read_files(config: AggregateConfig) -> Files:
    files, named = Files(), config.data.files()
    if not named.keys() & {"surveys", "indices", "counts"}:
        mend = "Give a table of year, estimate and cv; or else data.indices or data.counts."
        raise InputError("names no file", "data.surveys", mend)
    for key in (key for key in LONE_SERIES if key in named):
        source = config.data.source(key)
        if key in ("surveys", "indices"):
            read = read_surveys(source, indices=key == "indices", allow_census=key == "surveys")
            table, rows, notes, cautions = read.table, read.frame, read.notes, read.cautions
            rows = rows.assign(value=rows["estimate"], cv=rows["se"] / rows["estimate"])
        else:
            table = read_table(source, [SERIES, YEAR, *((_COUNT,) if key == "counts" else _REMOVED)])
            refuse_repeats(table)
            notes, cautions = table.notes, table.cautions + year_slips(source, table)
            if key == "counts":
                rows = table.frame.assign(value=table.frame["count"], cv=0.0).dropna(subset="value")
            else:
                low, high = removal_range(table, "low", "high")
                rows, cautions = (
                    table.frame.assign(low=low, high=high),
                    cautions + removal_slips(source, table, high),
                )
        files.rows[key], files.tables[key] = rows.assign(series=_names(table, LONE_SERIES[key])), table
        files.notes += notes
        files.cautions += cautions
    _refuse_shared_names(files)
    if "index_covariance" in named and "indices" in named:
        _read_covariance(config, files)
    return files


def _names(table: Table, lone: str) -> pd.Series:
    """The name of each row's series, as the file spells it, but fit to name a parameter."""
    if "series" not in table.frame:
        return pd.Series(lone, table.frame.index)
    spelt: dict[str, str] = {}
    for i, name in table.frame["series"].drop_duplicates().items():
        if not series_key(name):
            raise table.error(i, f"the series {quoted(name)} has no letter or digit", "Give it a name.")
        if spelt.setdefault(series_key(name), name) != name:
            problem = (
                f"the series {quoted(name)} differs only in spelling from {quoted(spelt[series_key(name)])}"
            )
            raise table.error(i, problem, "Spell them alike, or give them different names.")
    return table.frame["series"].map(lambda name: re.sub(r"[^\w-]+", "_", name[:100]).strip("_"))


def _refuse_shared_names(files: Files) -> None:
    taken = {"surveys": "surveys"}
    for key in ("indices", "counts"):
        for name, rows in files.series(key):
            if (other := taken.setdefault(series_key(name), key)) != key:
                problem = (
                    f"{quoted(name)} also names a series of data.{other}, so their priors would be confused"
                )
                raise files.tables[key].error(rows.index[0], problem, "Rename it.")


def _read_covariance(config: AggregateConfig, files: Files) -> None:
    table = read_table(config.data.source("index_covariance"), [SERIES, YEAR, *_COVARIANCE])
    indices = {series_key(name): (name, rows) for name, rows in files.series("indices")}
    if "series" not in table.frame and len(indices) > 1:
        raise InputError("has no column 'series', and there are several indices", table.path, "Add it.")
    rows = table.frame.assign(series=_names(table, next(iter(indices))))
    seen: dict[tuple[str, int, int], int] = {}
    for i, name, year, other in rows[["series", "year", "other_year"]].itertuples():
        if series_key(name) not in indices:
            mend = suggest(name, [name for name, _ in indices.values()])
            raise table.error(i, f"data.indices has no series {quoted(name)}", mend)
        name, index = indices[series_key(name)]
        rows.loc[i, "series"] = name
        for absent in {year, other} - set(index["year"]):
            raise table.error(
                i, f"the index {quoted(name)} has no estimate in {absent}", "Correct or remove the row."
            )
        if year == other:
            mend = "Remove it: variances come from the cv of data.indices."
            raise table.error(i, f"the row pairs {year} with itself", mend)
        if (first := seen.setdefault((name, min(year, other), max(year, other)), i)) != i:
            problem = f"the pair {year} and {other} is also in row {table.rows[first]}"
            raise table.error(i, problem, "Give each pair once, in either order.")
    files.rows["index_covariance"], files.tables["index_covariance"] = rows, table
    files.notes += table.notes
    files.cautions += table.cautions
    for name, index in indices.values():
        _refuse_impossible_covariance(table, rows[rows["series"] == name], index)


def _covariance(pairs: pd.DataFrame, years: pd.Series) -> np.ndarray:
    """Off the diagonal, among these years."""
    half = pairs.pivot(index="year", columns="other_year", values="covariance")
    half = half.reindex(index=years.to_numpy(), columns=years.to_numpy()).fillna(0).to_numpy(float)
    return half + half.T


def _refuse_impossible_covariance(table: Table, pairs: pd.DataFrame, index: pd.DataFrame) -> None:
    sd = log_sd(index["cv"].to_numpy())
    correlation = np.eye(len(sd)) + _covariance(pairs, index["year"]) / np.outer(sd, sd)
    values, vectors = np.linalg.eigh(correlation)
    if values[0] > 1e-10:
        return
    # The pair to blame is the one that does most to make the worst combination's variance negative.
    first, second = (pd.Index(index["year"]).get_indexer(pairs[column]) for column in ("year", "other_year"))
    worst = int(np.argmin(vectors[first, 0] * vectors[second, 0] * correlation[first, second]))
    pair = pairs.iloc[worst]
    raise table.error(
        pairs.index[worst],
        f"the covariance of {quoted(pair['series'])} is not positive definite, above all because of "
        f"{pair['year']} and {pair['other_year']}, whose correlation it puts at "
        f"{correlation[first[worst], second[worst]]:.3g}",
        "Check the row, that these are covariances of the logs and not correlations, and the CVs of data.indices.",
    )


def modelled_years(structure: AggregateStructure, first: int, last: int) -> np.ndarray:
    """Return the years from model.first_year to model.last_year. The data's `first` and `last` are the defaults."""
    where = "data"
    if structure.first_year is not None:
        first, where = structure.first_year, "model.first_year"
    end = last
    if structure.last_year is not None:
        end, where = structure.last_year, "model.last_year"
    if not 0 <= end - first <= MAX_YEARS:
        mend = f"Check that, and the years of the files. The model takes 1 to {MAX_YEARS:,} years."
        raise InputError(f"would have the model run from {first} to {end}", where, mend)
    if end == first and structure.has_capacity:
        problem = f"is {structure.dynamics}, but one year of data, {first}, says nothing of carrying capacity"
        mend = "Use dynamics: trend, which gives N_min and PBR from one survey, or add a history of removals."
        raise InputError(problem, "model.dynamics", mend)
    if structure.anchored and structure.anchor_year not in range(first, end + 1):
        problem = f"is {structure.anchor_year}, outside the modelled years, {first} to {end}"
        raise InputError(problem, "model.anchor_year", "Choose one of them, best a year with a survey.")
    structure.check_periods(first, end)
    return np.arange(first, end + 1)


def lay_out(structure: AggregateStructure, files: Files) -> tuple[np.ndarray, SeriesAndRemovals]:
    """The modelled years, and the records that fall within them."""
    dated = pd.concat([files.rows[key]["year"] for key in LONE_SERIES if key in files.rows])
    years = modelled_years(structure, int(dated.min()), int(dated.max()))
    first, last = int(years[0]), int(years[-1])
    if earlier := sorted(set(dated[dated < first])):
        files.notes.append(f"Left out the rows before model.first_year: {listed(earlier)}.")
    if later := sorted(set(dated[dated > last])):
        files.notes.append(f"Left out the rows after model.last_year: {listed(later)}.")
    series, removals, covariances = {}, {}, dict(files.series("index_covariance"))
    for kind in ("surveys", "indices", "counts"):
        for name, rows in files.series(kind):
            if (rows := rows[rows["year"].between(first, last)]).empty:
                continue
            if not rows["value"].any():
                problem = f"every count of {quoted(name)} is 0, which says nothing of the trend"
                raise files.tables[kind].error(rows.index[0], problem, "Remove the series.")
            series[SeriesName(kind, name)] = ObservedSeries(
                at=rows["year"].to_numpy(int) - first,
                value=rows["value"].to_numpy(float),
                cv=rows["cv"].to_numpy(float),
                used=np.ones(len(rows)),
                covariance=_covariance(covariances[name], rows["year"]) if name in covariances else None,
            )
    if not series:
        mend = "Add one, or widen model.first_year and model.last_year."
        raise InputError(f"has no survey, index or count from {first} to {last}", "data", mend)
    for name, rows in files.series("removals"):
        removals[name] = (
            rows.set_index("year")[["low", "high"]].reindex(years, fill_value=0).to_numpy(float).T
        )
    return years, SeriesAndRemovals.over(years, structure, series, removals)
