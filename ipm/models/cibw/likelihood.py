"""How the aerial surveys and the hunt are observed: equations 8, 9, 13 and 14 of Jacobson et al. (2020).

The paper has two hidden whole numbers here, the animals that a survey saw and the animals that were killed. NUTS cannot
sample whole numbers, so the first is integrated out and the second is given a continuous form.

The functions take NumPy or JAX arrays, whose leading axes may run over draws.
"""

from ipm.arrays import Array
from ipm.compute.numpy_or_jax import array_library
from ipm.models.cibw.data.sources import Hunt
from ipm.parts.observations.families import Normal, Poisson


def survey_distribution(abundance: Array, seen_share: Array, se: Array) -> Normal:
    """Return the distribution of a survey's estimate.

    The survey sees a binomial share P(obs) of the animals (equation 9), and counts those with a normal error
    (equation 8). The binomial is taken as normal too, so the two variances add.
    """
    expected = abundance * seen_share
    binomial_variance = expected * (1 - seen_share)
    return Normal(expected, variance=se**2 + binomial_variance)


def documented_share(p_doc: Array, hunt: Hunt) -> Array:
    """Return the share of the kills that is reported, in each year of the hunt curve.

    It is P(doc) in a year that is under-reported, 1 if the year's report is complete, and 0 if it has none. `p_doc`
    has a value for each under-reported year.
    """
    missed_share = (1 - p_doc) @ hunt.partial
    return (1 - missed_share) * hunt.used


def log_reports(mean: Array, hunt: Hunt) -> Array:
    """Return the log-likelihood of the reported kills in each year of the hunt curve, without its constant.

    A binomial share (equation 14) of a Poisson hunt (equation 13) is itself Poisson. Its `mean` is the expected hunt
    times `documented_share`. In a year with no report the mean and the count are both 0, and so is the result.
    """
    return Poisson(mean).kernel(hunt.reported)


def unreported(mean: Array, noise: Array) -> Array:
    """Return a continuous stand-in for the Poisson count of unreported kills, made from standard normal noise.

    It is the square of a shifted normal, so it is never negative. Its mean is exact, and its variance tends to the
    mean less 1/8.
    """
    xp = array_library(mean)
    root = xp.sqrt(16 * mean**2 + 1)
    shift = 4 * mean / xp.sqrt(root + 1)
    return mean / root * (shift + noise) ** 2
