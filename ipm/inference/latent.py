"""The check that a model's latent values, such as its yearly rates and stages, have mixed.

The other checks judge the parameters and N. A yearly rate or a small stage can be stuck while those look well. There
are hundreds of such values, and by chance alone the worst would often miss the usual limits. So these limits are wider.
At an ESS of 100, the Monte Carlo error of a mean is a tenth of its SD.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ipm.config import Sampler
from ipm.inference import diagnostics
from ipm.inference.mixing import Mixing, mixing
from ipm.results import Check

MAX_R_HAT = 1.05
MIN_ESS = 100

_MOST_DRAWS = 400  # of each chain; more would only slow the check


def latent_mixing(values: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Return the ESS and R-hat of each (chain, draw) value that varies, indexed by its name."""
    if not values:
        return pd.DataFrame(columns=Mixing._fields, dtype=float)
    draws = np.array([value[:, :: -(-value.shape[1] // _MOST_DRAWS)] for value in values.values()])
    return pd.DataFrame(mixing(draws)._asdict(), index=list(values)).dropna(subset="ess_bulk")


def at_usual_limits(table: pd.DataFrame) -> pd.DataFrame:
    """Rescale that table so that a row meets the usual limits just if it meets these. A sampler can then aim for it."""
    sizes = table[["ess_bulk", "ess_tail"]] * diagnostics.MIN_ESS / MIN_ESS
    return sizes.assign(r_hat=1 + (table["r_hat"] - 1) * (diagnostics.MAX_R_HAT - 1) / (MAX_R_HAT - 1))


def latent_checks(table: pd.DataFrame, sampler: Sampler) -> list[Check]:
    """Return the check of that table, or none if it is empty."""
    if table.empty:
        return []
    r_hat = table["r_hat"].fillna(np.inf)
    ess = table[["ess_bulk", "ess_tail"]].min(axis=1)
    finding = (
        f"The highest R-hat is {r_hat.max():.3f}, for {r_hat.idxmax()} (at most {MAX_R_HAT} wanted). The lowest ESS is "
        f"{int(ess.min()):,}, for {ess.idxmin()} (at least {MIN_ESS} wanted)."
    )
    key = "max_draws" if sampler.is_automatic else "draws"
    advice = (
        f"Try --set sampler.warmup={2 * sampler.first_warmup} --set sampler.{key}={2 * sampler.most_draws}."
    )
    passed = bool(r_hat.max() <= MAX_R_HAT and ess.min() >= MIN_ESS)
    return [Check("Yearly values", passed, finding, advice, id="yearly")]
