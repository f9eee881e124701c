"""The error of an estimate, which a table may give as a standard error (SE) or a coefficient of variation (CV).

The CV is the SE divided by the estimate. A census is a complete count, which a table marks with an error of 0.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ipm.data import Column, Table

CENSUS_CV = 0.001
"""The CV that stands for a census, since a likelihood needs some error."""

_LEAST_RELATIVE_SE = 0.001
"""An `se` below this share of its estimate is refused, as it is most likely a CV in the wrong column.

A `cv` cannot be such a mix-up, so it has no least value. A very small one draws a caution from `slips`.
"""


def error_columns(allow_census: bool = False) -> tuple[Column, Column]:
    """Return the columns `cv` and `se`. They may hold 0 only where a census is allowed."""
    return (
        Column("cv", "cv", required=False, missing=True, positive=not allow_census, minimum=0),
        Column(
            "se",
            "number",
            required=False,
            missing=True,
            positive=not allow_census,
            minimum=0,
            has_own_check=True,
        ),
    )


def has_no_error(rows: pd.DataFrame) -> pd.Series:
    """Return which rows of a table state an error of 0, and no other."""
    return rows.reindex(columns=["cv", "se"]).max(axis=1) == 0


def is_census(cv: ArrayLike) -> np.ndarray:
    """Return which CVs, of estimates that have been read, are those of a census. A stated 0.001 counts as one."""
    return np.isclose(cv, CENSUS_CV)


def estimates_with_errors(table: Table) -> pd.DataFrame:
    """Return `year`, `estimate` and `se` of the rows that have an estimate, indexed as in the table.

    A row whose only error is 0 is a census, and gets `CENSUS_CV`.
    """
    frame = table.frame.reindex(columns=["year", "estimate", "cv", "se"])
    frame.loc[has_no_error(frame), ["cv", "se"]] = CENSUS_CV, np.nan
    for i, (_, estimate, cv, se) in enumerate(frame.itertuples(index=False)):
        _check_row(table, i, estimate, cv, se)
    frame["se"] = frame["se"].fillna(frame["cv"] * frame["estimate"])
    return frame.drop(columns="cv").dropna()


def _check_row(table: Table, i: int, estimate: float, cv: float, se: float) -> None:
    """Refuse a row whose error is missing or contradicts itself, or whose `se` is tiny. An empty cell is NaN."""
    se_from_cv = cv * estimate
    if pd.isna(estimate):
        if pd.notna(cv) or pd.notna(se):
            raise table.error(i, "there is a cv or se but no estimate", "Add it, or empty both cells.")
    elif pd.isna(se) and not se_from_cv > 0:
        mend = (
            "Give one in a column of that name, or 95% limits as lcl and ucl. An estimate of 0 needs an se."
        )
        raise table.error(i, "the estimate has no cv or se", mend)
    elif abs(se_from_cv - se) > 0.05 * se + 0.005 * estimate:  # This is more than rounding could explain.
        problem = f"cv and se disagree: a cv of {cv:g} means an se of {se_from_cv:.3g}, not {se:g}"
        raise table.error(i, problem, "Keep one of the two.")
    elif se < _LEAST_RELATIVE_SE * estimate:
        raise table.error(i, "the se is under 0.1% of the estimate", "If it is a CV, head it cv.")


def log_sd(cv: np.ndarray) -> np.ndarray:
    """Return the SD of the logarithm of a lognormal estimate that has this CV: √log(1 + CV²)."""
    return np.sqrt(np.log1p(cv**2))
