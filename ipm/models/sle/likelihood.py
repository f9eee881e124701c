"""What each source of data is expected to show, and its distribution: equations 14 to 21 of Tinker et al. (2024).

    photo_surveys, visual_surveys  abundance                                                lognormal    14, 15
    calf_counts                    the share of animals that are calves or yearlings        binomial     16
    carcasses                      the shares of the carcasses found, by sex and age class  multinomial  17
    necropsies                     the share of adult females' deaths due to dystocia       binomial     18
    grey_proportions               the share of animals that are grey, times a bias ψ2      beta         19
    hunted_grey                    the share that is grey, among all but the calves         binomial     20
    harvest                        the animals killed                                       Poisson      21

Dystocia is death in or soon after giving birth. The functions take NumPy or JAX arrays.
"""

import jax
import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.numpy_or_jax import array_library
from ipm.models.sle.config import ASSUMED_GREY_CURVE, SleModel
from ipm.models.sle.data.sources import SURVEYS, TALLIES, SourceSeries
from ipm.models.sle.process.history import History
from ipm.models.sle.process.year import Biology, deaths, lost_newborns
from ipm.parts.observations.families import Beta, Binomial, Lognormal, Multinomial, ObservationFamily, Poisson

_CENTRED_ON_MEAN = -0.5
"""This offset makes abundance the mean of a lognormal estimate, and not its median."""

# Compiled functions take a source as an argument. Its arrays may change from call to call, but not its span of years.
jax.tree_util.register_dataclass(SourceSeries, ["years", "values", "effort", "used"], ["span"])


def expected(
    source: str, settings: SleModel, life: Biology, p: Arrays, history: History, data: SourceSeries
) -> Array:
    """Return what a source is expected to show in each year that it has, as the table above lists it.

    The result is (year,), or for carcasses (year, sex, age class).
    """
    first, last = data.span
    spanned = history.within(first - settings.first_year, last - settings.first_year)
    if source in ("harvest", "necropsies", "carcasses"):
        by_year = _expected_of_the_dead(source, settings, life, p, spanned)
    else:
        by_year = _expected_of_the_living(source, settings, p, spanned)
    return by_year[data.years - first]


def _expected_of_the_living(source: str, settings: SleModel, p: Arrays, history: History) -> Array:
    """Return what a source that looks at living animals should show, after each step of a history."""
    alive = history.herds.by_age[1:]
    total = alive.sum(axis=-1)
    if source in SURVEYS:
        return total

    calves = alive[:, 0]
    if source == "calf_counts":
        yearlings = alive[:, 1]
        return (calves + yearlings) / total

    grey_by_age = settings.ages.grey_shares(settings.grey_curve or ASSUMED_GREY_CURVE)
    grey = (alive * grey_by_age).sum(axis=-1)
    if source == "hunted_grey":
        return grey / (total - calves)
    return p["psi_2"] * grey / total


def _expected_of_the_dead(
    source: str, settings: SleModel, life: Biology, p: Arrays, history: History
) -> Array:
    """Return what a source that looks at dead animals should show, from the deaths in each step of a history."""
    herd, rates = history.steps(life)
    dead = deaths(herd, rates)
    if source == "harvest":
        return dead.harvest.sum(axis=-1)

    dystocia = dead.dystocia.sum(axis=-1)
    if source == "necropsies":
        other_causes = (dead.female * settings.ages.is_adult).sum(axis=-1)
        return dystocia / (dystocia + other_causes)

    # Newborns that die before the survey join the calves, half of them in each sex. A dead calf is only ψ1 times as
    # likely to be found as an older animal.
    xp = array_library(history)
    by_sex = xp.stack([dead.female + dead.dystocia, dead.male], axis=1)
    newborns = lost_newborns(herd, rates) + settings.released_calves * dystocia
    calves_found = (by_sex + newborns[:, None, None] / 2) * p["psi_1"]
    is_calf = np.array(settings.ages.starts) == 0
    found = xp.where(is_calf, calves_found, by_sex)
    return found / found.sum(axis=(1, 2), keepdims=True)


def distribution(source: str, mean: Array, effort: Array, precision: Numeric) -> ObservationFamily:
    """Return the distribution of a source's observations.

    `mean` comes from `expected`. `effort` is each survey's SE, or the number of animals that were classed in each
    year. `precision` is ν, which only the grey proportions use.
    """
    if source in SURVEYS:
        return Lognormal.with_cv(mean, (effort / mean) ** 2, _CENTRED_ON_MEAN)
    if source in TALLIES:
        return Binomial(effort, mean)
    if source == "carcasses":
        return Multinomial(effort, _with_one_axis_of_classes(source, mean))
    if source == "harvest":
        return Poisson(mean)
    return Beta(mean, precision)


def log_likelihood(source: str, mean: Array, data: SourceSeries, precision: Numeric) -> Array:
    """Return the log-likelihood of each year of a source, less `fixed_part`, which the sampler does not need."""
    observed = _with_one_axis_of_classes(source, data.values)
    return distribution(source, mean, data.effort, precision).kernel(observed)


def fixed_part(source: str, data: SourceSeries) -> Numeric:
    """Return the part of each year's log-likelihood that no parameter changes. NaN stands in for the parameters."""
    any_mean = np.full(data.values.shape, np.nan)
    observed = _with_one_axis_of_classes(source, data.values)
    return distribution(source, any_mean, data.effort, np.nan).constant(observed)


def replicate(
    source: str, mean: Array, effort: Array, precision: Numeric, rng: np.random.Generator
) -> np.ndarray:
    """Return random observations in the shape of `mean`. If it has leading axes of draws, so has `precision`."""
    precision_by_year = np.asarray(precision)[..., None]
    drawn = distribution(source, mean, effort, precision_by_year).draw(rng)
    return drawn.reshape(mean.shape)


def _with_one_axis_of_classes(source: str, values: Array) -> Array:
    """Join the axes (sex, age class) of carcasses into the one that a multinomial takes. Leave other sources alone."""
    if source == "carcasses":
        return values.reshape(*values.shape[:-2], -1)
    return values
