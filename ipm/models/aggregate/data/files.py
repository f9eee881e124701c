"""Read the data files of a config. Each format has its own reader, and `layout` then turns the rows into arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from ipm.cautions import Caution
from ipm.config.reading import Source
from ipm.data import Column, Table, plain_name, quoted, read_table
from ipm.errors import InputError
from ipm.models.aggregate.config import AggregateConfig
from ipm.models.aggregate.data.covariance import read_covariance
from ipm.models.aggregate.data.series_names import LONE_SERIES, series_key, series_of_rows
from ipm.parts.stock.removals import removal_range, removal_slips
from ipm.parts.stock.surveys import SERIES, YEAR, read_surveys, refuse_repeats, role_of, year_slips

_COUNT = Column("count", "count", missing=True, aliases=("counts", "counted"))
_LOW = Column(
    "low",
    "number",
    minimum=0,
    aliases=("removals", "catch", "catches", "bycatch", "harvest", "min", "lower"),
    has_own_check=True,
)
_HIGH = Column(
    "high", "number", required=False, missing=True, minimum=0, aliases=("max", "upper"), has_own_check=True
)


@dataclass
class Files:
    """What the data files hold, and what the user is told of their reading. A file is known by its key under `data`.

    rows: each file's rows that have a value, with `series` filled in. Observations have `value` and `cv`, and removals
        have `low` and `high`. Their index suits `tables[key].error`, so that a message can name a row.
    tables: each file's whole table, as it was read.
    """

    rows: dict[str, pd.DataFrame] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)

    def add(
        self, key: str, table: Table, rows: pd.DataFrame, notes: list[str], cautions: list[Caution]
    ) -> None:
        """Keep one file's table and rows, with the notes and cautions of its reading."""
        self.tables[key] = table
        self.rows[key] = rows
        self.notes += notes
        self.cautions += cautions

    def series(self, key: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield the name of each series of a file, and its rows in order of year. An absent file has no series."""
        if key not in self.rows:
            return
        for name, rows in self.rows[key].groupby("series", sort=False):
            yield str(name), rows.sort_values("year")


def read_files(config: AggregateConfig) -> Files:
    """Read and check every data file that the config names. There must be surveys, indices or counts."""
    named = config.data.files()
    if not named.keys() & {"surveys", "indices", "counts"}:
        mend = "Give a table of year, estimate and cv; or else data.indices or data.counts."
        raise InputError("names no file", "data.surveys", mend)

    files = Files()
    for key in ("surveys", "indices"):
        if key in named:
            _add_estimates(files, key, config.data.source(key))
    if "counts" in named:
        _add_counts(files, config.data.source("counts"))
    if "removals" in named:
        _add_removals(files, config.data.source("removals"))
    _refuse_shared_names(files)

    if "index_covariance" in named and "indices" in named:
        table, rows = read_covariance(config.data.source("index_covariance"), dict(files.series("indices")))
        files.add("index_covariance", table, rows, table.notes, table.cautions)
    return files


def _add_estimates(files: Files, key: str, source: Source) -> None:
    """Read the surveys or the indices, whichever `key` names. Only a survey may be a census."""
    read = read_surveys(source, indices=key == "indices", allow_census=key == "surveys")
    estimate = read.frame["estimate"]
    series = series_of_rows(read.table, LONE_SERIES[key])
    rows = read.frame.assign(value=estimate, cv=read.frame["se"] / estimate, series=series)
    files.add(key, read.table, rows, read.notes, read.cautions)


def _add_counts(files: Files, source: Source) -> None:
    """Read the counts, and leave out rows where the count is blank. A count states no error, so its `cv` is 0."""
    table = read_table(source, [SERIES, YEAR, _COUNT], takes_repeats=True)
    refuse_repeats(table, takes_repeats=True)
    series = series_of_rows(table, LONE_SERIES["counts"])
    rows = table.frame.assign(value=table.frame["count"], cv=0.0, series=series).dropna(subset="value")
    files.add("counts", table, rows, table.notes, table.cautions + year_slips(source, table))


def _add_removals(files: Files, source: Source) -> None:
    """Read the removals. A row with no `high` is exact."""
    table = read_table(source, [SERIES, YEAR, _LOW, _HIGH])
    if _has_half_a_range(table):
        table = read_table(source, [SERIES, YEAR, _LOW])
    refuse_repeats(table)
    low, high = removal_range(table, "low", "high")
    rows = table.frame.assign(low=low, high=high, series=series_of_rows(table, LONE_SERIES["removals"]))
    cautions = table.cautions + year_slips(source, table) + removal_slips(source, table, high)
    files.add("removals", table, rows, table.notes, cautions)


def _has_half_a_range(table: Table) -> bool:
    """Return whether `high` is the upper of two limits, although `low` is not the lower but the estimate between them.

    A range from the estimate to its upper limit would overstate the removals, so the limit must be left unread.
    """
    lower_titles = {
        title for title in table.header if role_of(title) == "lower" or plain_name(title) == "min"
    }
    is_chosen = "high" in table.source.options.columns
    return "high" in table.titles and not is_chosen and bool(lower_titles - {table.titles.get("low")})


def _refuse_shared_names(files: Files) -> None:
    """Refuse an index or a series of counts that has the name of a series in another file of observations.

    The two would share the parameter extra_cv_SERIES. Removals have other parameters, and so may have any name.
    """
    file_of_series = {"surveys": "surveys"}
    for key in ("indices", "counts"):
        for name, rows in files.series(key):
            other = file_of_series.setdefault(series_key(name), key)
            if other != key:
                problem = (
                    f"{quoted(name)} also names a series of data.{other}, so their priors would be confused"
                )
                raise files.tables[key].error(rows.index[0], problem, "Rename it.")
