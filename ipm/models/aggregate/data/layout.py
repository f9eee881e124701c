"""Choose the modelled years, and lay the rows of the files out over them as arrays."""

import numpy as np
import pandas as pd

from ipm.arrays import Arrays
from ipm.data import listed, quoted
from ipm.errors import InputError
from ipm.models.aggregate.config import AggregateStructure
from ipm.models.aggregate.data.covariance import covariance_matrix
from ipm.models.aggregate.data.files import Files
from ipm.models.aggregate.data.records import SeriesAndRemovals
from ipm.models.aggregate.data.series_names import LONE_SERIES
from ipm.models.aggregate.likelihood import ObservedSeries, SeriesName

MAX_YEARS = 1500


def modelled_years(structure: AggregateStructure, first: int, last: int) -> np.ndarray:
    """Return the years from model.first_year to model.last_year. The data's `first` and `last` are the defaults.

    The years are refused if they do not suit the dynamics, the anchor year or the periods of model.growth_between.
    """
    key_to_blame = "data"
    if structure.first_year is not None:
        first = structure.first_year
        key_to_blame = "model.first_year"
    if structure.last_year is not None:
        last = structure.last_year
        key_to_blame = "model.last_year"

    if not 0 <= last - first <= MAX_YEARS:
        mend = f"Check that, and the years of the files. The model takes 1 to {MAX_YEARS:,} years."
        raise InputError(f"would have the model run from {first} to {last}", key_to_blame, mend)
    if last == first and structure.has_capacity:
        problem = f"is {structure.dynamics}, but one year of data, {first}, says nothing of carrying capacity"
        mend = "Use dynamics: trend, which gives N_min and PBR from one survey, or add a history of removals."
        raise InputError(problem, "model.dynamics", mend)
    if structure.anchored and structure.anchor_year not in range(first, last + 1):
        problem = f"is {structure.anchor_year}, outside the modelled years, {first} to {last}"
        raise InputError(problem, "model.anchor_year", "Choose one of them, best a year with a survey.")
    structure.check_periods(first, last)
    return np.arange(first, last + 1)


def lay_out(structure: AggregateStructure, files: Files) -> tuple[np.ndarray, SeriesAndRemovals]:
    """Return the modelled years and the records within them. Add to `files` a note of any rows that are left out."""
    dated = pd.concat([files.rows[key]["year"] for key in LONE_SERIES if key in files.rows])
    years = modelled_years(structure, int(dated.min()), int(dated.max()))
    first = int(years[0])
    last = int(years[-1])

    earlier = sorted(set(dated[dated < first]))
    if earlier:
        files.notes.append(f"Left out the rows before model.first_year: {listed(earlier)}.")
    later = sorted(set(dated[dated > last]))
    if later:
        files.notes.append(f"Left out the rows after model.last_year: {listed(later)}.")

    series = _observed_series(files, first, last)
    if not series:
        mend = "Add one, or widen model.first_year and model.last_year."
        raise InputError(f"has no survey, index or count from {first} to {last}", "data", mend)
    return years, SeriesAndRemovals.over(years, structure, series, _removals(files, years))


def _observed_series(files: Files, first: int, last: int) -> dict[SeriesName, ObservedSeries]:
    """Return each series of observations that has a point from the year `first` to the year `last`."""
    pairs = dict(files.series("index_covariance"))
    series = {}
    for kind in ("surveys", "indices", "counts"):
        for name, all_rows in files.series(kind):
            rows = all_rows[all_rows["year"].between(first, last)]
            if rows.empty:
                continue
            if not rows["value"].any():
                problem = f"every count of {quoted(name)} is 0, which says nothing of the trend"
                raise files.tables[kind].error(rows.index[0], problem, "Remove the series.")
            series[SeriesName(kind, name)] = ObservedSeries(
                at=rows["year"].to_numpy(int) - first,
                value=rows["value"].to_numpy(float),
                cv=rows["cv"].to_numpy(float),
                used=np.ones(len(rows)),
                covariance=covariance_matrix(pairs[name], rows["year"]) if name in pairs else None,
            )
    return series


def _removals(files: Files, years: np.ndarray) -> Arrays:
    """Return the low and the high of each series of removals, as (2, year). A year with no row has none."""
    removals: Arrays = {}
    for name, rows in files.series("removals"):
        by_year = rows.set_index("year")[["low", "high"]].reindex(years, fill_value=0)
        removals[name] = by_year.to_numpy(float).T
    return removals
