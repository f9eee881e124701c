"""Estimates of abundance, each with its error: read from a table, and shown in a figure."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ipm.cautions import Caution
from ipm.config.reading import Source
from ipm.data import Column, Table, read_table
from ipm.errors import InputError
from ipm.models.charts import Points

ERROR_COLUMNS = (
    Column("cv", "cv", required=False, missing=True, positive=True),
    Column("se", "number", required=False, missing=True, positive=True),
)


@dataclass(frozen=True, eq=False)
class Surveys:
    """The rows of a table that have an estimate.

    frame: `year`, `estimate` and `se`, in order of year. Its index suits `table.error`.
    notes, cautions: those of the table too.
    """

    frame: pd.DataFrame
    table: Table
    notes: list[str]
    cautions: list[Caution]


def read_surveys(
    source: Source, *, first_year: int = 0, allow_zero: bool = False, maximum: float | None = None
) -> Surveys:
    """At least one survey, at most one a year, and none before `first_year`, which is model.first_year."""
    estimate = Column(
        "estimate",
        "number",
        missing=True,
        positive=not allow_zero,
        minimum=0,
        maximum=maximum,
        aliases=("abundance", "N"),
    )
    table = read_table(source, [Column("year", "year", unique=True), estimate, *ERROR_COLUMNS])
    frame = estimates_with_errors(table).sort_values("year")
    if frame.empty:
        raise InputError("holds no estimate", table.path, "Add a row for each survey.")
    for i, year in frame["year"][frame["year"] < first_year].items():
        problem = f"{year} is before {first_year}, the first year that the model can fit"
        raise table.error(i, problem, "Correct or remove the row, or lower model.first_year.")
    notes = list(table.notes)
    if blank := table.frame["year"].drop(frame.index).to_list():
        notes.append(f"No estimate in: {', '.join(map(str, blank))}.")
    return Surveys(frame, table, notes, list(getattr(table, "cautions", [])))


def estimates_with_errors(table: Table) -> pd.DataFrame:
    """`year`, `estimate` and `se` of the rows that have an estimate, indexed as in the table."""
    frame = table.frame.reindex(columns=["year", "estimate", "cv", "se"])
    for i, (_, estimate, cv, se) in enumerate(frame.itertuples(index=False)):
        if pd.isna(estimate):
            if pd.notna(cv) or pd.notna(se):
                raise table.error(i, "there is a cv or se but no estimate", "Add it, or empty both cells.")
        elif pd.isna(se) and not cv * estimate > 0:
            mend = "Give one, in a column of that name. An estimate of 0 needs an se."
            raise table.error(i, "the estimate has no cv or se", mend)
        elif abs(cv * estimate - se) > 0.05 * se + 0.005 * estimate:
            problem = f"cv and se disagree: a cv of {cv:g} means an se of {cv * estimate:.3g}, not {se:g}"
            raise table.error(i, problem, "Keep one of the two.")
        elif se < 1e-3 * estimate:
            raise table.error(i, "the error is under 0.1% of the estimate", "If it is a CV, head it cv.")
    return frame.assign(se=frame["se"].fillna(frame["cv"] * frame["estimate"])).drop(columns="cv").dropna()


def log_sd(cv: np.ndarray) -> np.ndarray:
    """The SD of the logarithm of a lognormal estimate."""
    return np.sqrt(np.log1p(cv**2))


def survey_points(
    years: np.ndarray,
    estimate: np.ndarray,
    se: np.ndarray,
    label: str = "Surveys",
    colour: int | None = None,
    *,
    error: Literal["lognormal", "symmetric"] = "lognormal",
    reach: float = 1.96,
) -> Points:
    """Estimates with their 95% intervals, which span `reach` standard errors each way."""
    if error == "symmetric":
        lower, upper = np.maximum(estimate - reach * se, 0), estimate + reach * se
    else:
        factor = np.exp(reach * log_sd(se / estimate))
        lower, upper = estimate / factor, estimate * factor
    return Points(years, estimate, lower, upper, label, colour)
