"""How a stock changes from year to year. The arithmetic runs in NumPy or in JAX, whichever `xp` is.

Parameters `p` are by name, each shaped (...). Yearly arrays are (..., year); those of the steps between years are
one shorter. A stock that its removals overdraw goes below zero and stays there, so that a path is a smooth function
of its parameters. The floor rules such paths out.
"""

from collections.abc import Callable, Mapping
from functools import partial
from types import ModuleType
from typing import NamedTuple, TypeVar

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.aggregate.config import AggregateStructure

State = TypeVar("State")

_PRECISION, _MOST_STEPS = 1e-8, 80


def removals(recorded: Mapping[str, Array], p: Arrays, length: int, xp: ModuleType = np) -> Array:
    """C = Σ loss × (low + u × (high − low)), from each series' (2, year) low and high."""
    total = xp.zeros(length)
    for series, (low, high) in recorded.items():
        loss, u = (xp.asarray(p[name])[..., None] for name in (f"loss_{series}", "u"))
        total = total + loss * (low + u * (high - low))
    return total


def shape_of(mnpl_fraction: Numeric, xp: ModuleType = np) -> Array:
    """The z that solves MNPL_fraction = (1 + z)^(−1/z), by Newton's method from above."""
    rate = -xp.log(mnpl_fraction)
    z = 1 / rate**2 - 1
    for _ in range(5):
        z = z - (xp.log1p(z) - rate * z) / (1 / (1 + z) - rate)
    return z


def natural_growth(dynamics: str, p: Arrays, abundance: Array, xp: ModuleType = np) -> tuple[Array, Array]:
    """Animals next year for each one this year, before removals and noise; and its slope in log abundance."""
    depletion = xp.maximum(abundance / p["K"], 1e-30)
    if dynamics == "ricker":
        factor = xp.exp(p["r_max"] * (1 - depletion))
        return factor, -p["r_max"] * depletion * factor
    crowding = p["r_max"] * xp.exp(p["z"] * xp.log(depletion))
    return 1 + p["r_max"] - crowding, -p["z"] * crowding


def step(
    dynamics: str, p: Arrays, abundance: Array, removed: Array, shock: Array, xp: ModuleType = np
) -> Array:
    """Next year's abundance. The shock is g under `trend`, and otherwise ε."""
    if dynamics == "trend":
        return abundance * xp.exp(shock) - removed
    return (abundance * natural_growth(dynamics, p, abundance, xp)[0] - removed) * xp.exp(shock)


def persistence(structure: AggregateStructure, p: Arrays) -> Numeric:
    """The share of a year's departure from mean growth that carries over to the next."""
    return p["rho"] if structure.growth == "ar1" else float(structure.growth == "random_walk")


def carried_over(share: Numeric, values: Array, xp: ModuleType = np) -> Array:
    """Each year's value plus this share of the result of the year before."""
    if values.shape[-1] == 0:
        return values
    first = values[..., 0] * xp.ones_like(share)
    return _yearly(lambda last, value: share * last + value, first, (values[..., 1:],), xp)


def shocks(structure: AggregateStructure, p: Arrays, noise: Array, xp: ModuleType = np) -> Array:
    """Each step's g or ε, from standard normal noise."""
    if structure.has_capacity:
        return xp.sqrt(p["process_variance"])[..., None] * noise
    departures = carried_over(persistence(structure, p), noise, xp)
    return p["growth_mean"][..., None] + p["growth_sd"][..., None] * departures


class StepEvents(NamedTuple):
    """What befalls the stock in each step."""

    removed: Array
    shocks: Array


def trajectory(dynamics: str, p: Arrays, history: StepEvents, xp: ModuleType = np) -> Array:
    """Abundance in every year, from `N_first`."""
    return _yearly(partial(step, dynamics, p, xp=xp), p["N_first"], history, xp)


def response_to_capacity(
    dynamics: str, p: Arrays, history: StepEvents, start: Numeric, at: Array, xp: ModuleType = np
) -> tuple[Array, Array]:
    """Abundance in the year of index `at` of a stock that starts at `start` × K, and its derivative in K."""

    def advance(state: Array, removed: Array, shock: Array) -> Array:
        abundance, derivative = state
        factor, slope = natural_growth(dynamics, p, abundance, xp)
        change = factor * derivative + slope * (derivative - abundance / p["K"])
        return xp.stack([abundance * factor - removed, change]) * xp.exp(shock)

    first = xp.stack([start * p["K"], start * xp.ones_like(p["K"])])
    abundance, derivative = _yearly(advance, first, history, xp)[..., at]
    return abundance, derivative


def solve_capacity(
    dynamics: str,
    p: Arrays,
    history: StepEvents,
    start: Numeric,
    at: Array,
    target: Array,
    xp: ModuleType = np,
) -> tuple[Array, Array]:
    """The K that leads to this abundance in the year of index `at`, and the derivative of abundance in K.

    Abundance is concave in K, so Newton's method climbs to the root without fail. Where overcompensation spoils
    that, a step that leaves the bracket gives way to bisection. Callers check that the path meets its target.
    """

    def improve(search: _Search) -> _Search:
        capacity = search.proposal
        reached, slope = response_to_capacity(dynamics, p | {"K": capacity}, history, start, at, xp)
        low = xp.where(reached > target, search.low, capacity)
        high = xp.where(reached > target, capacity, search.high)
        newton = capacity + (target - reached) / slope
        halfway = xp.clip(xp.sqrt(low * high), capacity / 4, capacity * 4)
        done = (xp.abs(reached / target - 1) < _PRECISION) | (high - low < 1e-14 * low)
        proposal = xp.where((newton >= low) & (newton <= high) & (newton > capacity / 10), newton, halfway)
        return _Search(xp.where(done, capacity, proposal), slope, low, high, done, search.steps + 1)

    guess = target / start + history.removed.sum(axis=-1) / 2
    ones = xp.ones_like(guess)
    search = _Search(guess, ones, 1e-100 * ones, 1e100 * ones, ones < 0, xp.zeros(()))
    search = _while(lambda search: ~search.done.all() & (search.steps < _MOST_STEPS), improve, search, xp)
    return search.proposal, search.slope


class _Search(NamedTuple):
    proposal: Array
    slope: Array
    low: Array
    high: Array
    done: Array
    steps: Array


def peak_production(dynamics: str, p: Arrays) -> tuple[Array, Array]:
    """MNPL, and the yearly surplus there for each animal."""
    if dynamics == "ricker":
        from scipy.special import lambertw

        rate = np.maximum(p["r_max"], 1e-6)
        fraction = (1 - lambertw(np.exp(1 - rate)).real) / rate
    else:
        fraction = p["MNPL_fraction"]
    level = fraction * p["K"]
    return level, natural_growth(dynamics, p, level)[0] - 1


def _yearly(advance: Callable[..., Array], first: Array, steps: tuple[Array, ...], xp: ModuleType) -> Array:
    """`first`, and what `advance` makes of it with each step's values in turn, along a new last axis."""
    by_step = tuple(xp.moveaxis(values, -1, 0) for values in steps)
    if xp is np:
        states = [first]
        for values in zip(*by_step, strict=True):
            states.append(advance(states[-1], *values))
        return np.stack(states, axis=-1)
    from jax import lax

    _, later = lax.scan(lambda state, values: (advance(state, *values),) * 2, first, by_step)
    return xp.moveaxis(xp.concatenate([first[None], later]), 0, -1)


def _while(
    going: Callable[[State], Array], advance: Callable[[State], State], state: State, xp: ModuleType
) -> State:
    if xp is not np:
        from jax import lax

        return lax.while_loop(going, advance, state)
    while going(state):
        state = advance(state)
    return state
