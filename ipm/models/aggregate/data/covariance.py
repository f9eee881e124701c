"""Read and check data.index_covariance, which says how the errors of an index's years go together.

Each row gives the covariance of the logs of two estimates of one index. A pair that has no row is independent. The
variances are not in this file, since they follow from the CVs of data.indices.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ipm.config.reading import Source
from ipm.data import Column, Table, quoted, read_table
from ipm.errors import InputError, suggest
from ipm.models.aggregate.data.series_names import series_key, series_of_rows
from ipm.parts.stock.surveys import SERIES, YEAR, log_sd

_COLUMNS = (SERIES, YEAR, Column("other_year", "year"), Column("covariance", "number", aliases=("cov",)))
_LEAST_EIGENVALUE = 1e-10


def read_covariance(source: Source, indices: Mapping[str, pd.DataFrame]) -> tuple[Table, pd.DataFrame]:
    """Return the table, and its rows with each series named as in `indices`, which holds each index's own rows."""
    table = read_table(source, _COLUMNS)
    if "series" not in table.frame and len(indices) > 1:
        raise InputError("has no column 'series', and there are several indices", table.path, "Add it.")
    names = {series_key(name): name for name in indices}
    rows = table.frame.assign(series=series_of_rows(table, lone=next(iter(indices))))

    row_of_pair: dict[tuple[str, int, int], int] = {}
    for i, written, year, other in rows[["series", "year", "other_year"]].itertuples():
        name = names.get(series_key(written))
        if name is None:
            raise table.error(
                i, f"data.indices has no series {quoted(written)}", suggest(written, list(indices))
            )
        rows.loc[i, "series"] = name

        absent = {year, other} - set(indices[name]["year"])
        if absent:
            problem = f"the index {quoted(name)} has no estimate in {min(absent)}"
            raise table.error(i, problem, "Correct or remove the row.")
        if year == other:
            mend = "Remove it: variances come from the cv of data.indices."
            raise table.error(i, f"the row pairs {year} with itself", mend)
        pair = (name, min(year, other), max(year, other))
        if pair in row_of_pair:
            problem = f"the pair {year} and {other} is also in row {table.rows[row_of_pair[pair]]}"
            raise table.error(i, problem, "Give each pair once, in either order.")
        row_of_pair[pair] = i

    for name, index in indices.items():
        _refuse_impossible(table, rows[rows["series"] == name], index)
    return table, rows


def covariance_matrix(pairs: pd.DataFrame, years: pd.Series) -> np.ndarray:
    """Return the (year, year) covariances that one index's rows give among these years, with zeros on the diagonal."""
    labels = years.to_numpy()
    by_pair = pairs.pivot(index="year", columns="other_year", values="covariance")
    one_way = by_pair.reindex(index=labels, columns=labels).fillna(0).to_numpy(float)
    return one_way + one_way.T


def _refuse_impossible(table: Table, pairs: pd.DataFrame, index: pd.DataFrame) -> None:
    """Refuse covariances that no errors could have, because their matrix is not positive definite.

    Some weighted sum of the estimates would then have a variance of 0 or less. The weights of the worst such sum are
    the first eigenvector, and the row that is named is the pair that does most to lower its variance.
    """
    sd = log_sd(index["cv"].to_numpy())
    correlation = np.eye(len(sd)) + covariance_matrix(pairs, index["year"]) / np.outer(sd, sd)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    if eigenvalues[0] > _LEAST_EIGENVALUE:
        return

    weights = eigenvectors[:, 0]
    years = pd.Index(index["year"])
    first = years.get_indexer(pairs["year"])
    second = years.get_indexer(pairs["other_year"])
    pair_correlations = correlation[first, second]
    worst = int(np.argmin(weights[first] * weights[second] * pair_correlations))
    pair = pairs.iloc[worst]
    raise table.error(
        pairs.index[worst],
        f"the covariance of {quoted(pair['series'])} is not positive definite, above all because of "
        f"{pair['year']} and {pair['other_year']}, whose correlation it puts at {pair_correlations[worst]:.3g}",
        "Check the row, that these are covariances of the logs and not correlations, and the CVs of data.indices.",
    )
