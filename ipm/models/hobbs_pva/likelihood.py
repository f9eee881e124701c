"""The three factors of the likelihood in equation 13 of Hobbs et al. (2015).

They are the surveys, the ages and sexes in a sample of the hunt, and a penalty on the mean of the environmental noise.
The functions take NumPy or JAX arrays, which may end in an axis of particles.
"""

import math

from ipm.arrays import Array, Numeric
from ipm.compute.numpy_or_jax import array_library
from ipm.parts.observations.families import Hypergeometric, StudentT

_MEAN_ENVIRONMENT_DF = 20


def survey_distribution(total: Array, se: Array, df: float) -> StudentT:
    """Return the distribution of a survey's estimate: a Student t about the true total, scaled by the survey's SE."""
    return StudentT(centre=total, scale=se, df=df)


def log_survey(total: Array, estimate: Array, se: Array, df: float) -> Array:
    """Return the log-likelihood of a survey. It is −∞ for an extinct population, since the survey saw whales."""
    xp = array_library(total, estimate, se)
    log_density = survey_distribution(total, se, df).log_density(estimate)
    return xp.where(total > 0, log_density, -math.inf)


def log_mean_environment(mean: Array, se: Numeric) -> Array:
    """Return the log of the factor that holds the mean of the noise ε, over the span of the surveys, near 0.

    Without it, a run of bad years alone could explain a decline.
    """
    return StudentT(centre=0.0, scale=1.0, df=_MEAN_ENVIRONMENT_DF).log_density(mean / se)


def log_hunt_sample(killed: Array, sample: Array) -> Array:
    """Return the log-likelihood of a sample that was taken, without replacement, from the whales that were killed.

    `killed` is (class, ...) and `sample` is (class,). The classes are immature whales, adult females and adult males.
    """
    return Hypergeometric(total=sample.sum(), pool=killed.T).log_density(sample)
