"""The three factors of the likelihood (equation 13)."""

import math

from ipm.arrays import Array, Numeric

_MEAN_ENVIRONMENT_DF = 20


def log_student(error: Array, scale: Numeric, df: float) -> Array:
    xp = error.__array_namespace__()
    constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(df * math.pi) / 2
    return constant - xp.log(scale) - (df + 1) / 2 * xp.log1p((error / scale) ** 2 / df)


def log_survey(total: Array, estimate: Array, se: Array, df: float) -> Array:
    """Student t around the estimate. A survey that saw whales rules out an extinct population."""
    return total.__array_namespace__().where(total > 0, log_student(total - estimate, se, df), -math.inf)


def log_mean_environment(mean: Array, se: Numeric) -> Array:
    """Holds the mean of ε over the surveyed years near 0, so that bad luck alone cannot explain a decline."""
    return log_student(mean / se, 1.0, _MEAN_ENVIRONMENT_DF)


def log_hunt_sample(killed: Array, sample: Array) -> Array:
    """The multivariate hypergeometric. Both have three rows: immature whales, adult females, adult males."""
    import jax.numpy as jnp
    from jax.scipy.special import gammaln

    def log_choose(n: Array, k: Array) -> Array:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(jnp.maximum(n - k, 0) + 1)

    ways = log_choose(killed.T, sample).sum(axis=-1) - log_choose(killed.sum(axis=0), sample.sum())
    return jnp.where((sample <= killed.T).all(axis=-1), ways, -math.inf)
