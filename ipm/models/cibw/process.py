"""The population process of Jacobson et al. (2020), equations 1–7 and 13, for NumPy or JAX arrays.

The state is the number of animals in each age class. Its first axis has the ages from 0 (newborns) to one below
`adult_age`, and then one class for all adults. Any further axes, such as paths, are shared with the rates.

The yearly step takes its binomial draw as an argument, so that one set of equations serves three uses: whole animals
in simulations and projections, a smooth normal approximation in the fit, and the mean dynamics.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.models.cibw.config import CibwStructure

Binomial = Callable[[Array, Array, Array], Array]
"""A function of (noise, n, p) that gives the number of successes in n trials, each with the chance p."""

SYMBOLS = ("S0", "S1", "S2", "f_max", "f0", "K", "P")
"""The paper's names for the fields of `VitalRates`, in the same order."""


class VitalRates(NamedTuple):
    """The rates that govern the population. None of them changes over time."""

    newborn_survival: Array  # S0, given that the mother survives
    calf_survival: Array  # S1
    adult_survival: Array  # S2, which juveniles share
    max_fecundity: Array  # f_max: births per adult of either sex, in a population near zero
    equilibrium_fecundity: Array  # f0: the same at carrying capacity
    capacity: Array  # K, in animals aged 1 and over
    shape: Array  # P: the larger it is, the nearer to K the population gets before fecundity falls

    @classmethod
    def named(cls, values: Mapping[str, Array]) -> "VitalRates":
        """Pick the rates out of values that are keyed by the paper's symbols."""
        return cls(*(values[name] for name in SYMBOLS))


def replacement_fecundity(structure: CibwStructure, known: Mapping[str, Array]) -> Array:
    """Return the fecundity at which new adults just replace those that die, under equations 3–7.

    It is (1 − S2) / (S0 × S1^c × S2^(adult_age + 1 − c)), where c is the number of years lived at the calf rate. Two
    of the factors S2 are the mother's, who must survive the year of the birth and the calf's first year.
    """
    calf_steps = structure.juvenile_age - 2
    adult_steps = structure.adult_age + 1 - calf_steps
    recruitment = known["S0"] * known["S1"] ** calf_steps * known["S2"] ** adult_steps
    return (1 - known["S2"]) / recruitment


def equilibrium_fecundity(structure: CibwStructure, known: Mapping[str, Array]) -> Array:
    """Return f0, the fecundity at carrying capacity, from the survival rates in `known`.

    By default it is the paper's equation 2 as printed, which does not quite balance births and deaths:

        f0 = (1 − S2) / (S1^juvenile_age × S2^(adult_age − juvenile_age) × (1 − S2^(max_age − adult_age − 1)))

    With `model.equilibrium: exact` it is `replacement_fecundity`, which does.
    """
    if structure.equilibrium == "exact":
        return replacement_fecundity(structure, known)
    calf_years = structure.juvenile_age
    reaches_adulthood = known["S1"] ** calf_years * known["S2"] ** (structure.adult_age - calf_years)
    dies_before_max_age = 1 - known["S2"] ** (structure.max_age - structure.adult_age - 1)
    return (1 - known["S2"]) / (reaches_adulthood * dies_before_max_age)


def fecundity(state: Array, rates: VitalRates) -> Array:
    """Return the births per surviving adult, kept within 0 and 1 (equation 1).

    It is f_max − (f_max − f0) × (N / K)^P, where N is the number of animals aged 1 and over.
    """
    xp = state.__array_namespace__()
    depletion = state[1:].sum(axis=0) / rates.capacity
    crowding = xp.exp(rates.shape * xp.log(depletion + 1e-12))  # finite in slope even at extinction
    births = rates.max_fecundity - (rates.max_fecundity - rates.equilibrium_fecundity) * crowding
    return xp.clip(births, 0, 1)


def survival_by_age(structure: CibwStructure, rates: VitalRates) -> Array:
    """Return the (class, ...) yearly survival of each class from age 1 to the adults (equations 5–7).

    S1 applies up to the step into the age `juvenile_age` − 1, and S2 from then on.
    """
    xp = rates.adult_survival.__array_namespace__()
    calves = [rates.calf_survival] * (structure.juvenile_age - 2)
    older = [rates.adult_survival] * (structure.adult_age - len(calves))
    return xp.stack(calves + older)


def initial_state(rates: VitalRates, survival: Array) -> Array:
    """Return the (age, ...) state of the first year, which has K animals aged 1 and over.

    Each age is in proportion to the chance that a newborn reaches it. The adult class gathers all later ages, so it
    is 1 / (1 − S2) times its first. `survival` is that of `survival_by_age`.
    """
    xp = survival.__array_namespace__()
    survivorship = [xp.ones_like(survival[0]), rates.newborn_survival * rates.adult_survival]
    for rate in survival[:-1]:
        survivorship.append(survivorship[-1] * rate)
    # The young are scaled down in place of the adults being scaled up, so that S2 may be 1.
    young = [share * (1 - rates.adult_survival) for share in survivorship[:-1]]
    proportions = xp.stack([*young, survivorship[-1]])
    return rates.capacity * proportions / proportions[1:].sum(axis=0)


def hunt_rate(intercept: Array, slope: Array, years: int) -> Array:
    """Return the (..., year) expected hunt, exp(intercept + slope × i), for i from 1 to `years` (equation 13)."""
    xp = intercept.__array_namespace__()
    return xp.exp(intercept[..., None] + slope[..., None] * np.arange(1, years + 1))


def step(
    state: Array, rates: VitalRates, survival: Array, hunt: Array, binomial: Binomial, noise: Array
) -> Array:
    """Return the state a year later (equations 3–7).

    First the hunt takes adults. Then animals survive and grow a year older, and the adults that survived give birth.
    Last year's newborns survive only if their mothers do, so the hunt kills some of them too.

    `survival` is that of `survival_by_age`. `noise` has one row for the births, and then one for the survival of each
    age class.
    """
    xp = state.__array_namespace__()
    newborns = state[0]
    adults = state[-1]

    adults_after_hunt = xp.maximum(adults - hunt, 0)
    at_risk = xp.concatenate([state[1:-1], adults_after_hunt[None]])
    survivors = binomial(noise[2:], at_risk, survival)
    surviving_adults = survivors[-1]
    recruits = survivors[-2]

    # Births and yearlings are drawn in one call, which is quicker than two.
    mother_survival = xp.minimum(surviving_adults / xp.maximum(adults, 1e-9), 1)
    trials = xp.stack([surviving_adults, newborns])
    chances = xp.stack([fecundity(state, rates), rates.newborn_survival * mother_survival])
    births_and_yearlings = binomial(noise[:2], trials, chances)
    return xp.concatenate([births_and_yearlings, survivors[:-2], (recruits + surviving_adults)[None]])


def expected(noise: Array, n: Array, p: Array) -> Array:
    """Return the binomial's mean, whatever the noise. As the `binomial` of a step, it gives the mean dynamics."""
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
    """Return the (year, age, ...) states of all years, by default under the mean dynamics.

    hunt: (year, ...), the adults killed after each year's count, so that the last year's has no effect. With
        `hunt_is_share` it is the share of the adults that is killed.
    noise: (year − 1, row, ...), with the rows of `step`. Leave it out if `binomial` does not read it.
    first: the first year's state, if it is not to be `initial_state`.
    """
    survival = survival_by_age(structure, rates)
    if first is None:
        first = initial_state(rates, survival)
    if noise is None:
        noise = np.zeros((len(hunt) - 1, 0))
    steps: tuple[Array, Array] = (hunt[:-1], noise)

    def advance(state: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        """Return the next state twice, as `lax.scan` asks: once to carry on from, and once to record."""
        hunted, year_noise = year
        killed = hunted * state[-1] if hunt_is_share else hunted
        state = step(state, rates, survival, killed, binomial, year_noise)
        return state, state

    if isinstance(first, np.ndarray):
        states: list[Array] = [first]
        for year in zip(*steps, strict=True):
            next_state, _ = advance(states[-1], year)
            states.append(next_state)
        return np.stack(states)

    import jax

    scanned: tuple[Array, Array] = jax.lax.scan(advance, first, steps)
    _, later = scanned
    return jax.numpy.concatenate([first[None], later])
