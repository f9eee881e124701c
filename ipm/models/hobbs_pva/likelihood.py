"""The three factors of the likelihood (equation 13), in NumPy or JAX."""

import math
from typing import Any

_MEAN_ENVIRONMENT_DF = 20


def log_student(error: Any, scale: Any, df: float, xp: Any) -> Any:
    constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(df * math.pi) / 2
    return constant - xp.log(scale) - (df + 1) / 2 * xp.log1p((error / scale) ** 2 / df)


def log_survey(total: Any, estimate: Any, se: Any, df: float, xp: Any) -> Any:
    """Student t around the estimate. A survey that saw whales rules out an extinct population."""
    return xp.where(total > 0, log_student(total - estimate, se, df, xp), -xp.inf)


def log_mean_environment(mean: Any, se: Any, xp: Any) -> Any:
    """Holds the mean of ε over the surveyed years near 0, so that bad luck alone cannot explain a decline."""
    return log_student(mean / se, 1.0, _MEAN_ENVIRONMENT_DF, xp)


def log_hunt_sample(killed: Any, sample: Any, log_gamma: Any, xp: Any) -> Any:
    """The multivariate hypergeometric. Both have three rows: immature whales, adult females, adult males."""

    def log_choose(n: Any, k: Any) -> Any:
        return log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(xp.maximum(n - k, 0) + 1)

    log_probability = log_choose(killed, sample).sum(axis=0) - log_choose(
        killed.sum(axis=0), sample.sum(axis=0)
    )
    return xp.where((killed >= sample).all(axis=0), log_probability, -xp.inf)
