"""The error of an estimate: from its CV, its standard error or its confidence limits."""

import numpy as np
import pandas as pd

from ipm.data import Column, Table

ERROR_COLUMNS = (
    Column("cv", "cv", required=False, missing=True, positive=True),
    Column("se", "number", required=False, missing=True, positive=True),
)


def estimates_with_errors(table: Table) -> pd.DataFrame:
    """`year`, `estimate` and `se` of the rows that have an estimate, indexed as in the table."""
    frame = table.frame.reindex(columns=["year", "estimate", "cv", "se"])
    for i, (_, estimate, cv, se) in enumerate(frame.itertuples(index=False)):
        if pd.isna(estimate):
            if pd.notna(cv) or pd.notna(se):
                raise table.error(i, "there is a cv or se but no estimate", "Add it, or empty both cells.")
        elif pd.isna(se) and not cv * estimate > 0:
            mend = "Give one in a column of that name, or 95% limits as lcl and ucl. An estimate of 0 needs an se."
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
