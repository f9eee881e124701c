"""Estimates that can be read, but look mistyped."""

import datetime
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipm.cautions import Caution
from ipm.config.reading import Source
from ipm.data import Table
from ipm.parts.stock.surveys.errors import has_no_error, log_sd

# A jump between neighbours is suspect when, beyond this growth a year, it is this many times, and this many SDs.
_GROWTH, _TIMES, _SDS = 0.1, 3.5, 3.3
_LONE_YEARS = 30

Slip = tuple[int, str]
"""A row of the table's frame, and what is odd about it."""


def slips(source: Source, table: Table, estimates: pd.DataFrame) -> list[Caution]:
    """A caution for each sort of slip among the `year`, `estimate` and `se` of rows in the order of the file."""
    parts = _each_series(table, estimates[estimates["estimate"] > 0])
    censuses = table.frame.index[has_no_error(table.frame)]
    sampled = [part.drop(censuses, errors="ignore") for part in parts]
    # Among estimates, an error of 0 may stand for one that is missing. In a file of censuses it is no slip.
    lone_censuses = censuses if len(censuses) < len(estimates) else []
    return [
        *_caution(
            source, table, "census", [(i, "the error is 0, unlike that of other rows") for i in lone_censuses]
        ),
        *_caution(source, table, "estimate", [slip for part in parts for slip in _jumps(part)]),
        *_caution(source, table, "cv", [slip for part in sampled for slip in _odd_errors(part)]),
        *year_slips(source, table),
    ]


def year_slips(source: Source, table: Table) -> list[Caution]:
    found = [slip for part in _each_series(table, table.frame) for slip in _odd_years(part["year"])]
    return _caution(source, table, "year", found)


def _each_series(table: Table, rows: pd.DataFrame) -> list[pd.DataFrame]:
    return [part for _, part in rows.groupby(table.frame["series"])] if "series" in table.frame else [rows]


def _caution(source: Source, table: Table, column: str, found: list[Slip]) -> list[Caution]:
    if not found:
        return []
    advice = {
        "estimate": "Check for a misplaced decimal point, or a change of units.",
        "cv": "Check for a percentage among fractions: a CV of 12% is 0.12, and an se is in animals.",
        "census": "It is taken as a complete count, which overrules every other survey. If the error is only "
        "unknown, give a cautious CV.",
        "year": "Check for a mistyped year.",
    }
    seen = "; ".join(f"row {table.rows[i]}: {what}" for i, what in list(dict(found).items())[:5])
    return [Caution.of("data", f"{source.key}.{column}", f"{table.path.name}, {seen}. {advice[column]}")]


def _jumps(rows: pd.DataFrame) -> Iterator[Slip]:
    """Of the two estimates at a jump, the one further from the rest is named."""
    rows = rows.sort_values("year")
    years, estimate = rows["year"].to_numpy(), rows["estimate"].to_numpy()
    logs, sd = np.log(estimate), log_sd(rows["se"].to_numpy() / estimate)
    excess = np.abs(np.diff(logs)) - _GROWTH * np.diff(years)
    for at in np.flatnonzero(excess > np.maximum(np.log(_TIMES), _SDS * np.hypot(sd[1:], sd[:-1]))):
        other, odd = sorted((at, at + 1), key=lambda i: abs(logs[i] - np.median(logs)))
        what = f"the estimate for {years[odd]} is {estimate[odd]:g}"
        yield rows.index[odd], f"{what}, but that for {years[other]} is {estimate[other]:g}"


def _odd_errors(rows: pd.DataFrame) -> Iterator[Slip]:
    cv = rows["se"] / rows["estimate"]
    usual = cv.median()
    odd = (cv > 2) | (cv > max(1, 5 * usual)) | (cv < 0.005) | (cv < min(0.02, usual / 8))
    for i in rows.index[odd]:
        others = "" if odd.all() else f", where most are near {cv[~odd].median():.2g}"
        yield i, f"the CV for {rows['year'][i]} is {cv[i]:.3g}{others}"


def _odd_years(years: pd.Series) -> Iterator[Slip]:
    """A year yet to come, one far from all the others, or one alone out of the file's order."""
    for i in years.index[years > datetime.date.today().year]:
        if (years <= datetime.date.today().year).mean() > 0.5:
            yield i, f"{years[i]} is in the future"
    if len(years) < 3:
        return
    for i in (years.idxmin(), years.idxmax()):
        rest = years.drop(i)
        if (rest - years[i]).abs().min() > max(_LONE_YEARS, 2 * np.ptp(rest)):
            yield i, f"{years[i]} is far from the other years, {rest.min()} to {rest.max()}"
    if len(years) >= 5 and not _in_order(years):
        strays = [i for i in years.index if _in_order(years.drop(i))]
        if len(strays) == 1 and strays[0] != years.index[-1]:
            yield strays[0], f"{years[strays[0]]} alone is out of the order of the years"


def _in_order(years: pd.Series) -> bool:
    return bool(years.is_monotonic_increasing or years.is_monotonic_decreasing)
