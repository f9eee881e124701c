"""How the points of an observed column scatter: their densities, their random draws, and how much they tell.

The families are those of `ipm.parts.observations`. What is added here is truncation, and the binomial whose size is one
of the model's own counts.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Numeric
from ipm.compute.numpy_or_jax import array_library, log_gamma, special_functions
from ipm.models.life_cycle.config.expressions import Draw, Expression, Number
from ipm.models.life_cycle.likelihood.points import SQUARED_CV, Points
from ipm.models.life_cycle.process.distributions import CONTINUOUS, Arguments
from ipm.models.life_cycle.process.evaluate import kept_positive
from ipm.parts.observations import families

_SOFT_BOUND_SD = 0.5
_MOST_REDRAWS = 200

# These three keep `_binomial_of_count` true when next to no animal is missed. They were fitted to the exact binomial.
_LEAST_MISSED = 0.4
_SURPLUS_LOG_DENSITY = 0.7
_MANY_MISSED = 3.6


class Scatter(NamedTuple):
    """The distribution of a column's points. The functions of observations give a value for each point.

    kernel: the log density, perhaps less terms that no parameter changes. It is all that a sampler needs.
    draw: makes one observation of each, in NumPy.
    signal, noise: what is expected and its variance, on a scale where the scatter is about normal. A point tells of a
        quantity in proportion to (the slope of `signal` in that quantity)² / `noise`.
    """

    log_density: Callable[[Array], Array]
    kernel: Callable[[Array], Array]
    draw: Callable[[np.random.Generator], Array]
    signal: Numeric
    noise: Numeric


def scatter_from(draw: Draw, arguments: Arguments, points: Points, has_known_size: bool) -> Scatter:
    """Return a column's distribution. `has_known_size` says, of a binomial, that its size is not estimated."""
    if draw.family in CONTINUOUS:
        return _continuous(arguments)
    if draw.family == "survey":
        (abundance,) = arguments.values
        lognormal = families.Lognormal.with_cv(abundance, points.own[SQUARED_CV])
        return _of_family(lognormal, array_library(abundance).log(abundance), lognormal.log_variance)
    if draw.family in ("multinomial", "dirichlet_multinomial"):
        return _composition(points, *arguments.values)

    if draw.family == "poisson":
        (mean,) = arguments.values
        scatter = _of_family(families.Poisson(mean), mean, mean)
    elif draw.family == "negative_binomial":
        mean, size = arguments.values
        scatter = _of_family(families.NegativeBinomial(mean, size), mean, mean + mean**2 / size)
    elif has_known_size:
        size, chance = arguments.values
        scatter = _of_family(families.Binomial(size, chance), size * chance, size * chance * (1 - chance))
    else:
        scatter = _binomial_of_count(*arguments.values)
    lower = _whole(draw.lower) or 0
    upper = _whole(draw.upper)
    return scatter if lower == 0 and upper is None else _truncated_count(scatter, lower, upper)


def _whole(bound: Expression | None) -> int | None:
    return int(bound.value) if isinstance(bound, Number) else None


def _of_family(family: families.ObservationFamily, signal: Numeric, noise: Numeric) -> Scatter:
    return Scatter(family.log_density, family.kernel, family.draw, signal, noise)


def _continuous(arguments: Arguments) -> Scatter:
    distribution = arguments.continuous()
    given = [value for value in (*arguments.values, arguments.lower, arguments.upper) if value is not None]
    shape = np.broadcast_shapes(*(value.shape for value in given))

    def draw(rng: np.random.Generator) -> Array:
        return distribution.draw(rng.random(shape))

    density = distribution.log_density_of
    return Scatter(density, density, draw, distribution.centre, distribution.scale**2)


def _composition(points: Points, weights: Array, precision: Array | None = None) -> Scatter:
    """Return the distribution of each year's total among that year's rows, in proportion to their weights."""
    weights = weights * (points.row > 0)
    all_rows = weights.sum(axis=-1, keepdims=True)
    shares = weights / (all_rows + (all_rows == 0))  # in a year with no hunt, every weight may be 0
    total = points.observed.sum(axis=-1)
    expected = total[:, None] * shares
    if precision is None:
        return _of_family(families.Multinomial(total, shares), expected, expected)
    inflation = (total[:, None] + precision) / (1 + precision)
    family = families.DirichletMultinomial(total, shares, precision[..., 0])
    return _of_family(family, expected, expected * inflation)


def _binomial_of_count(size: Array, chance: Array) -> Scatter:
    """Return a binomial whose size is estimated, and need not be whole.

    Gamma functions stand for the factorials. A whole size could not be below the observation. This one is bent so that
    it stays above the observation less a half, and the density falls away as the true size goes further below that.

    That alone fails if nearly all animals are counted. A size just below the observation then gains without limit as
    the chance nears 1, so that every row would pull the chance up. Two corrections prevent it, and both fade to
    nothing as the expected number missed grows. With them, the density summed over all sizes is that of whole animals
    within a few percent, and the mean size is right to about a tenth of an animal, for any chance up to 1.
    """

    def kernel(observed: Array) -> Array:
        xp = array_library(observed, size, chance)
        excess = size - observed + 0.5
        kept = kept_positive(excess)
        missed = kept - 0.5
        log_ways = log_gamma(observed + missed + 1) - log_gamma(missed + 1)
        penalty = ((kept - excess) / _SOFT_BOUND_SD) ** 2 / 2

        expected_missed = (observed + 1) * (1 - chance) / (chance + 1e-12)
        fading = xp.maximum(1 - expected_missed / _MANY_MISSED, 0) ** 3
        chance_of_missing = 1 - chance + _LEAST_MISSED * fading * chance / (observed + 1)
        log_chances = observed * xp.log(chance + 1e-300) + missed * xp.log(chance_of_missing)
        density = log_ways + log_chances - penalty - _SURPLUS_LOG_DENSITY * fading
        return xp.where(chance > 1 + 1e-9, -math.inf, density)

    def log_density(observed: Array) -> Array:
        return kernel(observed) - log_gamma(observed + 1)

    def draw(rng: np.random.Generator) -> Array:
        whole = np.floor(np.maximum(size, 0) + rng.random(size.shape))
        return families.Binomial(whole, chance).draw(rng)

    # Even a complete count leaves this size uncertain, by about the width of the soft bound.
    noise = size * chance * (1 - chance) + _SOFT_BOUND_SD**2 * chance**4
    return Scatter(log_density, kernel, draw, size * chance, noise)


def _truncated_count(whole: Scatter, lower: int, upper: int | None) -> Scatter:
    """Return a count that is known to lie within bounds, both included, as the size of a group is at least 1."""
    summed = np.arange(lower, dtype=float) if upper is None else np.arange(lower, upper + 1, dtype=float)
    counts = summed.reshape(-1, *[1] * np.ndim(whole.signal))

    def log_density(observed: Array) -> Array:
        xp = array_library(whole.signal, observed)
        log_mass = special_functions(xp).logsumexp(whole.log_density(counts), axis=0)
        if upper is None:  # the counts that were summed are then those below the bound
            log_mass = xp.log(-xp.expm1(log_mass))
        is_possible = is_inside(observed) & xp.isfinite(log_mass)
        return xp.where(is_possible, whole.log_density(observed) - log_mass, -math.inf)

    def is_inside(count: Array) -> Array:
        return (count >= lower) & (count <= (math.inf if upper is None else upper))

    def draw(rng: np.random.Generator) -> Array:
        """Draw again wherever a count is outside. One that stays outside is far in a tail, and goes to the bound."""
        drawn = whole.draw(rng)
        for _ in range(_MOST_REDRAWS):
            if is_inside(drawn).all():
                break
            drawn = np.where(is_inside(drawn), drawn, whole.draw(rng))
        return np.clip(drawn, lower, upper)

    return Scatter(log_density, log_density, draw, whole.signal, whole.noise)
