"""How a stock changes from year to year.

    logistic  N' = (N + r_max N (1 − (N / K)^z) − C) exp(ε)
    ricker    N' = (N exp(r_max (1 − N / K)) − C) exp(ε)
    trend     N' = N exp(g) − C

C is the year's removals. A step's "shock" is its random part: ε, or the whole growth rate g of a trend.

The arithmetic runs in NumPy or in JAX, whichever `xp` is. `p` holds the parameters by name, each shaped (...), as by
draw. Yearly arrays are (..., year), and those of the steps between years are one shorter.

A stock whose removals exceed its animals goes below zero, and is not stopped there, so that a path stays a smooth
function of its parameters. The model's floor then rules such paths out.
"""

from collections.abc import Callable, Mapping
from functools import partial
from types import ModuleType
from typing import NamedTuple, TypeVar

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.aggregate.config import AggregateStructure

State = TypeVar("State")

_PRECISION = 1e-8  # the relative miss of its target at which the search for K stops
_MOST_STEPS = 80


class StepEvents(NamedTuple):
    """What happens to the stock in each step between years, as (..., step) arrays."""

    removed: Array
    shocks: Array


def removals(recorded: Mapping[str, Array], p: Arrays, length: int, xp: ModuleType = np) -> Array:
    """Return the (..., year) true removals, C = Σ over series of loss × (low + u × (high − low)).

    `recorded` holds each series' (2, year) low and high. One u places every record within its range, and a series' loss
    factor adds the animals that were killed but not recorded.
    """
    total = xp.zeros(length)
    for series, (low, high) in recorded.items():
        loss = xp.asarray(p[f"loss_{series}"])[..., None]
        u = xp.asarray(p["u"])[..., None]
        total = total + loss * (low + u * (high - low))
    return total


def shape_of(mnpl_fraction: Numeric, xp: ModuleType = np) -> Array:
    """Return the logistic's shape z at which production peaks at this fraction of K.

    That peak is the maximum net productivity level, and MNPL_fraction = (1 + z)^(−1/z). Newton's method solves this in
    the form log(1 + z) = rate × z. It starts above the root, and so does not find the false one at z = 0.
    """
    rate = -xp.log(mnpl_fraction)
    z = 1 / rate**2 - 1
    for _ in range(5):
        z = z - (xp.log1p(z) - rate * z) / (1 / (1 + z) - rate)
    return z


def natural_growth(dynamics: str, p: Arrays, abundance: Array, xp: ModuleType = np) -> tuple[Array, Array]:
    """Return the factor by which a stock with a K grows before removals and noise, and its slope in log abundance."""
    depletion = xp.maximum(abundance / p["K"], 1e-30)
    if dynamics == "ricker":
        factor = xp.exp(p["r_max"] * (1 - depletion))
        return factor, -p["r_max"] * depletion * factor
    crowding = p["r_max"] * xp.exp(p["z"] * xp.log(depletion))
    return 1 + p["r_max"] - crowding, -p["z"] * crowding


def step(
    dynamics: str, p: Arrays, abundance: Array, removed: Array, shock: Array, xp: ModuleType = np
) -> Array:
    """Return next year's abundance, by the equations at the top of this file."""
    if dynamics == "trend":
        return abundance * xp.exp(shock) - removed
    factor, _ = natural_growth(dynamics, p, abundance, xp)
    return (abundance * factor - removed) * xp.exp(shock)


def persistence(structure: AggregateStructure, p: Arrays) -> Numeric:
    """Return the share of a year's departure from a trend's mean growth that carries over to the next year."""
    if structure.growth == "ar1":
        return p["rho"]
    return 1.0 if structure.growth == "random_walk" else 0.0


def carried_over(share: Numeric, values: Array, xp: ModuleType = np) -> Array:
    """Return the autoregressive series x[t] = share × x[t − 1] + values[t], along the last axis."""
    if values.shape[-1] == 0:
        return values
    first = values[..., 0] * xp.ones_like(share)
    return _iterate(lambda last, value: share * last + value, first, (values[..., 1:],), xp)


def shocks(structure: AggregateStructure, p: Arrays, noise: Array, xp: ModuleType = np) -> Array:
    """Turn (..., step) standard normal noise into each step's ε, or into a trend's growth rate g."""
    if structure.has_capacity:
        return xp.sqrt(p["process_variance"])[..., None] * noise
    departures = carried_over(persistence(structure, p), noise, xp)
    return p["growth_mean"][..., None] + p["growth_sd"][..., None] * departures


def trajectory(dynamics: str, p: Arrays, history: StepEvents, xp: ModuleType = np) -> Array:
    """Return the (..., year) abundance of a stock that starts at `N_first`."""
    return _iterate(partial(step, dynamics, p, xp=xp), p["N_first"], history, xp)


def peak_production(dynamics: str, p: Arrays) -> tuple[Array, Array]:
    """Return the abundance at which the yearly surplus is greatest (MNPL), and the surplus per animal there.

    For the Ricker model, MNPL / K is (1 − W(exp(1 − r_max))) / r_max, where W is Lambert's function.
    """
    if dynamics == "ricker":
        from scipy.special import lambertw

        rate = np.maximum(p["r_max"], 1e-6)
        fraction = (1 - lambertw(np.exp(1 - rate)).real) / rate
    else:
        fraction = p["MNPL_fraction"]
    level = fraction * p["K"]
    factor, _ = natural_growth(dynamics, p, level)
    return level, factor - 1


def response_to_capacity(
    dynamics: str, p: Arrays, history: StepEvents, start: Numeric, at: Array, xp: ModuleType = np
) -> tuple[Array, Array]:
    """Return the abundance in the year of index `at`, and its derivative in K, of a stock that starts at `start` × K.

    The derivative is carried forward beside the abundance, by the chain rule, so that NumPy can give it too. The
    factor of growth depends on log(N / K), and `slope` is its slope in that. So, before the noise,

        ∂N' / ∂K = factor × ∂N / ∂K + slope × (∂N / ∂K − N / K)
    """

    def advance(state: Array, removed: Array, shock: Array) -> Array:
        abundance, derivative = state
        factor, slope = natural_growth(dynamics, p, abundance, xp)
        next_abundance = abundance * factor - removed
        next_derivative = factor * derivative + slope * (derivative - abundance / p["K"])
        return xp.stack([next_abundance, next_derivative]) * xp.exp(shock)

    first_abundance = start * p["K"]
    first_derivative = start * xp.ones_like(p["K"])
    first = xp.stack([first_abundance, first_derivative])
    by_year = _iterate(advance, first, history, xp)
    abundance, derivative = by_year[..., at]
    return abundance, derivative


class _Search(NamedTuple):
    """Where the search for K stands, for each set of parameters."""

    capacity: Array  # the K to try next, or the answer once it is done
    slope: Array  # the derivative of abundance in K, at the last K tried
    low: Array  # the root is above this
    high: Array  # and below this
    done: Array
    steps: Array


def solve_capacity(
    dynamics: str,
    p: Arrays,
    history: StepEvents,
    start: Numeric,
    at: Array,
    target: Array,
    xp: ModuleType = np,
) -> tuple[Array, Array]:
    """Find the K at which a stock that starts at `start` × K has `target` animals in the year of index `at`.

    Return it, and the derivative of that abundance in K.

    Abundance is usually concave in K, and Newton's method then converges. Strong density dependence can spoil that, so
    a Newton step that leaves the bracket around the root gives way to bisection. The search can still fail, so the
    caller must check that the path meets its target.
    """

    def is_unfinished(search: _Search) -> Array:
        return ~search.done.all() & (search.steps < _MOST_STEPS)

    def improve(search: _Search) -> _Search:
        capacity = search.capacity
        reached, slope = response_to_capacity(dynamics, p | {"K": capacity}, history, start, at, xp)
        low = xp.where(reached > target, search.low, capacity)
        high = xp.where(reached > target, capacity, search.high)
        newton = capacity + (target - reached) / slope
        halfway = xp.clip(xp.sqrt(low * high), capacity / 4, capacity * 4)
        done = (xp.abs(reached / target - 1) < _PRECISION) | (high - low < 1e-14 * low)
        newton_is_safe = (newton >= low) & (newton <= high) & (newton > capacity / 10)
        proposal = xp.where(newton_is_safe, newton, halfway)
        return _Search(xp.where(done, capacity, proposal), slope, low, high, done, search.steps + 1)

    guess = target / start + history.removed.sum(axis=-1) / 2
    ones = xp.ones_like(guess)
    search = _Search(
        capacity=guess,
        slope=ones,
        low=1e-100 * ones,
        high=1e100 * ones,
        done=xp.zeros_like(guess, dtype=bool),
        steps=xp.zeros(()),
    )
    search = _repeat_while(is_unfinished, improve, search, xp)
    return search.capacity, search.slope


def _iterate(advance: Callable[..., Array], first: Array, steps: tuple[Array, ...], xp: ModuleType) -> Array:
    """Return `first` and all later states along a new last axis, in NumPy or in JAX.

    Each state is `advance` of the one before, and of that step's value from each of the (..., step) arrays in `steps`.
    """
    by_step = tuple(xp.moveaxis(values, -1, 0) for values in steps)
    if xp is np:
        states = [first]
        for values in zip(*by_step, strict=True):
            states.append(advance(states[-1], *values))
        return np.stack(states, axis=-1)

    from jax import lax

    def advance_and_record(state: Array, values: tuple[Array, ...]) -> tuple[Array, Array]:
        state = advance(state, *values)
        return state, state

    scanned: tuple[Array, Array] = lax.scan(advance_and_record, first, by_step)
    _, later = scanned
    return xp.moveaxis(xp.concatenate([first[None], later]), 0, -1)


def _repeat_while(
    condition: Callable[[State], Array], advance: Callable[[State], State], state: State, xp: ModuleType
) -> State:
    """Run a while loop, in NumPy or in JAX, and return its last state."""
    if xp is not np:
        from jax import lax

        return lax.while_loop(condition, advance, state)
    while condition(state):
        state = advance(state)
    return state
