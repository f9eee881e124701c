"""Which results lean on which priors, from the posterior draws alone.

A prior with a shape is power-scaled (Kallioinen et al. 2024). Raising it to the power a reweights the draws by
p^(a - 1), so a posterior mean moves at the rate cov(quantity, log p) per unit of log a. A uniform prior has no
shape to scale and acts through its bounds, so a tenth of its range is cut from one end or the other instead.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ipm.config import Prior
from ipm.inference.monte_carlo import batch_error
from ipm.priors.draws import bounds, log_prior

NOTABLE_SHIFT = 0.1
COLUMNS = ["prior", "change", "quantity", "shift", "mc_se", "notable"]

_CUT = 0.1
_FEWEST_KEPT = 20


def prior_sensitivity(
    priors: Mapping[str, Prior], draws: Mapping[str, np.ndarray], quantities: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """The shift of each quantity's mean, in posterior SDs, under each change. Arrays are (sample, ...)."""
    varying = {name: values for name, values in quantities.items() if np.ptp(values) > 0}
    if not varying:
        return pd.DataFrame(columns=COLUMNS)
    standard = np.array([(values - values.mean()) / values.std() for values in varying.values()])
    rows = []
    for name, prior in priors.items():
        for change, score in _changes(prior, draws[name], draws):
            influence = standard * score
            errors = batch_error(influence, _mean_of_each)
            for quantity, shift, error in zip(varying, _mean_of_each(influence), errors, strict=True):
                notable = abs(shift) > max(NOTABLE_SHIFT, 3 * error)
                rows.append((name, change, quantity, shift, error, notable))
    return pd.DataFrame(rows, columns=COLUMNS)


def _mean_of_each(rows: np.ndarray) -> np.ndarray:
    return rows.mean(axis=-1)


def _changes(
    prior: Prior, values: np.ndarray, known: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, np.ndarray]]:
    """Each change, with the centred score whose covariance with a quantity is that quantity's shift."""
    if prior.is_fixed or not np.isfinite(values).all():
        return
    if prior.dist != "uniform":
        density = log_prior(prior, values.T, known).T.reshape(len(values), -1).sum(axis=1)
        if np.isfinite(density).all():
            yield "twice the weight", np.log(2) * (density - density.mean())
    elif values.ndim == 1:
        low, high = bounds(prior, known)
        place = (values - low) / (high - low)
        for change, kept in (("lowest tenth cut", place > _CUT), ("highest tenth cut", place < 1 - _CUT)):
            if kept.sum() >= _FEWEST_KEPT:
                yield change, kept / kept.mean() - 1
            else:
                # Nearly all draws lie in that tenth: keep the innermost, for a lower bound on the shift.
                inward = np.argsort(place if change.startswith("highest") else -place)[:_FEWEST_KEPT]
                kept = np.isin(np.arange(len(place)), inward)
                yield f"{change} (at least)", kept / kept.mean() - 1
