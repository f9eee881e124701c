"""The population process of Jacobson et al. (2020), equations 1–7, for NumPy or JAX arrays.

A state has ages 0 to a_m - 1 and then all adults on its first axis. Any further axes, such as paths, are shared
with the rates.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ipm.models.cibw.config import CibwStructure

Binomial = Callable[[slice, Any, Any], Any]
"""Draws successes from (slots, n, p). A year has one slot of noise per age class, and one more."""


class Rates(NamedTuple):
    newborn_survival: Any  # S0
    calf_survival: Any  # S1
    adult_survival: Any  # S2
    max_fecundity: Any  # f_max
    equilibrium_fecundity: Any  # f0
    capacity: Any  # K
    shape: Any  # P

    @classmethod
    def named(cls, values: Any) -> "Rates":
        return cls(*(values[name] for name in ("S0", "S1", "S2", "f_max", "f0", "K", "P")))


def equilibrium_fecundity(structure: CibwStructure, known: Any) -> Any:
    """f0 from S0, S1 and S2: equation 2, or the value at which equations 3–7 balance."""
    calf, adult = known["S1"], known["S2"]
    juvenile_years = structure.adult_age - structure.juvenile_age
    if structure.equilibrium == "exact":
        return (1 - adult) / (
            known["S0"] * calf ** (structure.juvenile_age - 2) * adult ** (juvenile_years + 3)
        )
    lifespan = 1 - adult ** (structure.max_age - structure.adult_age - 1)
    return (1 - adult) / (calf**structure.juvenile_age * adult**juvenile_years * lifespan)


def fecundity(state: Any, rates: Rates) -> Any:
    """Births per surviving adult (equation 1)."""
    xp = state.__array_namespace__()
    crowding = xp.exp(rates.shape * xp.log(state[1:].sum(axis=0) / rates.capacity + 1e-12))
    births = rates.max_fecundity - (rates.max_fecundity - rates.equilibrium_fecundity) * crowding
    return xp.clip(births, 0, 1)


def survival_by_age(structure: CibwStructure, rates: Rates, xp: Any) -> Any:
    """Of each class from age 1 to the adults: S1 up to the step into age a_t - 1, then S2 (equations 5–7)."""
    calves = [rates.calf_survival] * (structure.juvenile_age - 2)
    return xp.stack(calves + [rates.adult_survival] * (structure.adult_age - len(calves)))


def initial_state(rates: Rates, survival: Any) -> Any:
    """K animals aged 1 and over, in survivorship proportions."""
    xp = survival.__array_namespace__()
    reached = [xp.ones_like(survival[0]), rates.newborn_survival * rates.adult_survival]
    for rate in survival[:-1]:
        reached.append(reached[-1] * rate)
    state = xp.stack([share * (1 - rates.adult_survival) for share in reached[:-1]] + reached[-1:])
    return rates.capacity * state / state[1:].sum(axis=0)


def step(state: Any, rates: Rates, survival: Any, hunt: Any, binomial: Binomial) -> Any:
    """One year: the hunt, then survival, then births to the adults that survived (equations 3–7)."""
    xp = state.__array_namespace__()
    adults = state[-1]
    at_risk = xp.concatenate([state[1:-1], xp.maximum(adults - hunt, 0)[None]])
    survivors = binomial(slice(2, None), at_risk, survival)
    mothers = survivors[-1]
    mother_survival = xp.minimum(mothers / xp.maximum(adults, 1e-9), 1)
    chances = xp.stack([fecundity(state, rates), rates.newborn_survival * mother_survival])
    youngest = binomial(slice(0, 2), xp.stack([mothers, state[0]]), chances)
    return xp.concatenate([youngest, survivors[:-2], (survivors[-2] + mothers)[None]])


def mean_dynamics(structure: CibwStructure, rates: Rates, hunts: Any) -> Any:
    """(year, age, ...) states in NumPy, with no demographic noise."""
    survival = survival_by_age(structure, rates, np)
    return run_forward(initial_state(rates, survival), rates, survival, hunts, lambda _, n, p: n * p)


def run_forward(state: Any, rates: Rates, survival: Any, hunts: Any, binomial: Binomial) -> Any:
    """(year, age, ...) states in NumPy. The hunt of a year falls after its count."""
    states = [state]
    for hunt in hunts[:-1]:
        states.append(step(states[-1], rates, survival, hunt, binomial))
    return np.stack(states)
