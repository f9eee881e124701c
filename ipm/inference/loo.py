"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari et al. 2017).

It asks how well each observation would be predicted by a fit to all the others. No such fit is made: weighting each
draw by the inverse of the observation's likelihood takes that observation out of the posterior.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from ipm.inference.pareto import smooth_weights

UNRELIABLE_K = 0.7
"""Above this Pareto k, a point sways the posterior too much for weighting to stand in for a fit without it."""


def pointwise_loo(log_likelihood: xr.Dataset) -> pd.DataFrame:
    """Return a table with a row for each observed unit of each source. These are its columns.

    source, point: the variable of `log_likelihood`, and the flat index within it. Points that are not finite in every
        draw are left out.
    elpd: the log of the density that a fit without the unit gives it.
    p_loo: how much better the full fit predicts it, which is its share of the effective number of parameters.
    pareto_k: the shape of the tail of its weights. It is 0 if its likelihood is the same in every draw.
    unit: the same as the point, unless `log_likelihood` has the coordinate `history_of`. A unit is then an animal, and
        animals with the same history share a point. A coordinate `SOURCE_repeats` does the same for one source, by
        counting the units of each point.
    """
    tables = []
    for source, variable in log_likelihood.items():
        values = variable.transpose(..., "chain", "draw").values
        values = values.reshape(-1, values.shape[-2] * values.shape[-1]).astype(float)
        points = np.flatnonzero(np.isfinite(values).all(axis=1))
        values = values[points]  # (point, sample)

        elpd = values[:, 0].copy()
        pareto_k = np.zeros(len(values))
        varies = np.ptp(values, axis=1) > 1e-12
        if varies.any():
            log_weights, pareto_k[varies] = smooth_weights(-values[varies])
            elpd[varies] = logsumexp(log_weights + values[varies], axis=1)
        log_density_in_full_fit = logsumexp(values, axis=1) - np.log(values.shape[1])
        p_loo = log_density_in_full_fit - elpd

        columns = {"source": str(source), "point": points, "elpd": elpd, "p_loo": p_loo, "pareto_k": pareto_k}
        table = pd.DataFrame(columns, index=points)
        if "history_of" in log_likelihood.coords:
            table = table.loc[log_likelihood["history_of"].values].reset_index(drop=True)
        elif (repeats := variable.coords.get(f"{source}_repeats")) is not None:
            table = table.loc[np.repeat(points, repeats.values[points])].reset_index(drop=True)
        tables.append(table.assign(unit=table.index))
    return pd.concat(tables, ignore_index=True)
