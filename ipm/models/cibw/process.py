"""The population process of Jacobson et al. (2020), equations 1–7 and 13, for NumPy or JAX arrays.

A state has ages 0 to a_m - 1 and then all adults on its first axis. Any further axes, such as paths, are shared
with the rates.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.models.cibw.config import CibwStructure

Binomial = Callable[[Array, Array, Array], Array]
"""Draws successes from (noise, n, p). A year has one row of noise per age class, and one more."""

SYMBOLS = ("S0", "S1", "S2", "f_max", "f0", "K", "P")


class VitalRates(NamedTuple):
    """In the order of the paper's `SYMBOLS`."""

    newborn_survival: Array
    calf_survival: Array
    adult_survival: Array
    max_fecundity: Array
    equilibrium_fecundity: Array
    capacity: Array
    shape: Array

    @classmethod
    def named(cls, values: Mapping[str, Array]) -> "VitalRates":
        return cls(*(values[name] for name in SYMBOLS))


def replacement_fecundity(structure: CibwStructure, known: Mapping[str, Array]) -> Array:
    """The fecundity at which equations 3–7 balance, from S0, S1 and S2."""
    calf_steps, adult = structure.juvenile_age - 2, known["S2"]
    return (1 - adult) / (
        known["S0"] * known["S1"] ** calf_steps * adult ** (structure.adult_age + 1 - calf_steps)
    )


def equilibrium_fecundity(structure: CibwStructure, known: Mapping[str, Array]) -> Array:
    """f0: equation 2 as printed, or else the fecundity of replacement."""
    if structure.equilibrium == "exact":
        return replacement_fecundity(structure, known)
    calf, adult, calf_years = known["S1"], known["S2"], structure.juvenile_age
    lifespan = 1 - adult ** (structure.max_age - structure.adult_age - 1)
    return (1 - adult) / (calf**calf_years * adult ** (structure.adult_age - calf_years) * lifespan)


def fecundity(state: Array, rates: VitalRates) -> Array:
    """Births per surviving adult (equation 1)."""
    xp = state.__array_namespace__()
    crowding = xp.exp(rates.shape * xp.log(state[1:].sum(axis=0) / rates.capacity + 1e-12))
    births = rates.max_fecundity - (rates.max_fecundity - rates.equilibrium_fecundity) * crowding
    return xp.clip(births, 0, 1)


def survival_by_age(structure: CibwStructure, rates: VitalRates) -> Array:
    """Of each class from age 1 to the adults: S1 up to the step into age a_t - 1, then S2 (equations 5–7)."""
    calves = [rates.calf_survival] * (structure.juvenile_age - 2)
    by_age = calves + [rates.adult_survival] * (structure.adult_age - len(calves))
    return rates.adult_survival.__array_namespace__().stack(by_age)


def initial_state(rates: VitalRates, survival: Array) -> Array:
    """K animals aged 1 and over, in survivorship proportions."""
    xp = survival.__array_namespace__()
    reached = [xp.ones_like(survival[0]), rates.newborn_survival * rates.adult_survival]
    for rate in survival[:-1]:
        reached.append(reached[-1] * rate)
    state = xp.stack([share * (1 - rates.adult_survival) for share in reached[:-1]] + reached[-1:])
    return rates.capacity * state / state[1:].sum(axis=0)


def hunt_rate(intercept: Array, slope: Array, years: int) -> Array:
    """The expected hunt in each year of the curve (equation 13)."""
    xp = intercept.__array_namespace__()
    return xp.exp(intercept[..., None] + slope[..., None] * np.arange(1, years + 1))


def step(
    state: Array, rates: VitalRates, survival: Array, hunt: Array, binomial: Binomial, noise: Array
) -> Array:
    """One year: the hunt, then survival, then births to the adults that survived (equations 3–7)."""
    xp = state.__array_namespace__()
    adults = state[-1]
    at_risk = xp.concatenate([state[1:-1], xp.maximum(adults - hunt, 0)[None]])
    survivors = binomial(noise[2:], at_risk, survival)
    mothers = survivors[-1]
    mother_survival = xp.minimum(mothers / xp.maximum(adults, 1e-9), 1)
    chances = xp.stack([fecundity(state, rates), rates.newborn_survival * mother_survival])
    youngest = binomial(noise[:2], xp.stack([mothers, state[0]]), chances)
    return xp.concatenate([youngest, survivors[:-2], (survivors[-2] + mothers)[None]])


def expected(noise: Array, n: Array, p: Array) -> Array:
    """The binomial without its chance."""
    return n * p


def trajectory(
    structure: CibwStructure,
    rates: VitalRates,
    hunt: Array,
    binomial: Binomial = expected,
    noise: Array | None = None,
    *,
    first: Array | None = None,
    hunt_is_share: bool = False,
) -> Array:
    """(year, age, ...) states. The (year, ...) hunt falls after each count; `noise` is (year - 1, row, ...)."""
    survival = survival_by_age(structure, rates)
    first = initial_state(rates, survival) if first is None else first
    years: tuple[Array, Array] = hunt[:-1], np.zeros((len(hunt) - 1, 0)) if noise is None else noise

    def advance(state: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        killed = year[0] * state[-1] if hunt_is_share else year[0]
        state = step(state, rates, survival, killed, binomial, year[1])
        return state, state

    if isinstance(first, np.ndarray):
        states: list[Array] = [first]
        for year in zip(*years, strict=True):
            states.append(advance(states[-1], year)[0])
        return np.stack(states)
    import jax

    scanned: tuple[Array, Array] = jax.lax.scan(advance, first, years)
    return jax.numpy.concatenate([first[None], scanned[1]])
