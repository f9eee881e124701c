"""The priors' parameters as unbounded coordinates, and first guesses at their values."""

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.numpy_or_jax import array_library
from ipm.config import Prior
from ipm.models.life_cycle.process.distributions import IDENTITY, LOG, Link, interval_link
from ipm.priors.draws import bounds, quantile
from ipm.priors.numbers import form_of, numbers_of
from ipm.priors.sites import PriorDensity, is_infinite

NamedPriors = tuple[tuple[str, Prior], ...]

_WIDEST_BOUNDED = 2.0  # a vague prior's width, on the scale of a log or a logit
_FURTHEST_GUESS = 20.0


def free_names(priors: NamedPriors) -> list[str]:
    return [name for name, prior in priors if form_of(prior).dist != "fixed"]


def _link_of(low: Numeric, high: Numeric) -> Link:
    """Return the map from a range to the whole line: none, a log, or a logit."""
    if is_infinite(low) and is_infinite(high):
        return IDENTITY
    if is_infinite(high):
        return Link(lambda value: LOG.to_line(value - low), lambda y: low + LOG.to_value(y), LOG.log_slope)
    if is_infinite(low):
        return Link(lambda value: LOG.to_line(high - value), lambda y: high - LOG.to_value(y), LOG.log_slope)
    return interval_link(low, high)


def parameters_at(priors: NamedPriors, coordinates: Array) -> tuple[Arrays, Numeric]:
    """Return each parameter at these (free parameter,) coordinates, and their log density. This is for JAX."""
    xp = array_library(coordinates)
    free = dict(zip(free_names(priors), xp.unstack(coordinates), strict=True))
    values: Arrays = {}
    log_density: Numeric = 0.0
    for name, prior in priors:
        if name not in free:
            values[name] = xp.asarray(numbers_of(prior).low)
            continue
        density = PriorDensity(prior, values)
        link = _link_of(density.low, density.high)
        values[name] = link.to_value(free[name])
        log_density += density.log_prob(values[name]) + link.log_slope(free[name])
    return values, log_density


def coordinates_at(priors: NamedPriors, shares: np.ndarray) -> np.ndarray:
    """Return the (..., free parameter) coordinates at which the priors have these shares of their mass below."""
    free = dict(zip(free_names(priors), np.moveaxis(shares, -1, 0), strict=True))
    values: Arrays = {}
    coordinates = np.zeros(shares.shape)
    for name, prior in priors:
        values[name] = quantile(prior, free.get(name, 0.5), values)
        if name in free:
            link = _link_of(*bounds(prior, values))
            y = link.to_line(values[name])
            is_vague = link is not IDENTITY and not np.abs(np.median(y)) < 3 * _FURTHEST_GUESS
            coordinates[..., list(free).index(name)] = (
                np.clip(y, -_FURTHEST_GUESS, _FURTHEST_GUESS) if is_vague else y
            )
    return np.nan_to_num(coordinates)


def prior_widths(priors: NamedPriors) -> np.ndarray:
    """Return about the SD of each coordinate under its prior."""
    count = len(free_names(priors))
    low, high = (coordinates_at(priors, np.full(count, share)) for share in (0.16, 0.84))
    widths = np.abs(high - low) / 2
    forms = [form_of(prior) for _, prior in priors if not prior.is_fixed]
    is_bounded = np.array([form.has_low or form.has_high for form in forms], bool)
    widths = np.where(widths > 0, widths, 1)
    return np.where(is_bounded, np.minimum(widths, _WIDEST_BOUNDED), widths)
