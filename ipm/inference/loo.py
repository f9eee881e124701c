"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari et al. 2017)."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from ipm.inference.pareto import smooth_weights

UNRELIABLE_K = 0.7


def pointwise_loo(log_likelihood: xr.Dataset) -> pd.DataFrame:
    """`source`, `point`, `elpd`, `p_loo` and `pareto_k` of every observed `unit`.

    A unit is a point, unless the group has `history_of`: it is then an animal, and like animals share a point.
    """
    tables = []
    for source, variable in log_likelihood.items():
        values = variable.transpose(..., "chain", "draw").values
        values = values.reshape(-1, values.shape[-2] * values.shape[-1]).astype(float)
        points = np.flatnonzero(np.isfinite(values).all(axis=1))
        values = values[points]
        elpd = values[:, 0].copy()
        pareto_k = np.zeros(len(values))
        varies = np.ptp(values, axis=1) > 1e-12
        if varies.any():
            weights, pareto_k[varies] = smooth_weights(-values[varies])
            elpd[varies] = logsumexp(weights + values[varies], axis=1)
        p_loo = logsumexp(values, axis=1) - np.log(values.shape[1]) - elpd
        columns = {"source": str(source), "point": points, "elpd": elpd, "p_loo": p_loo, "pareto_k": pareto_k}
        table = pd.DataFrame(columns, index=points)
        if "history_of" in log_likelihood.coords:
            table = table.loc[log_likelihood["history_of"].values].reset_index(drop=True)
        tables.append(table.assign(unit=table.index))
    return pd.concat(tables, ignore_index=True)
