"""One year of the population: hazards, vital rates and the transitions of Table 1 (Tinker et al.)."""

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

import jax
import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.numpy_or_jax import namespace
from ipm.models.sle.config.ages import Ages

LEAST_LOG_HAZARD = -10.0
NEWBORN_YEARS = 0.25
"""The time from birth to the survey."""
_LEAST_SURVIVAL = 1e-9

Draw = Callable[[Array, Numeric], Array]
"""How many of so many animals meet a fate with such a probability."""


class Herd(NamedTuple):
    """Animals by status and age class. Juveniles are held by sex, under `available` and `male`."""

    available: Array
    pregnant: Array
    with_calf: Array
    male: Array

    @property
    def females(self) -> Array:
        return self.available + self.pregnant + self.with_calf

    @property
    def by_age(self) -> Array:
        return self.females + self.male

    @property
    def total(self) -> Array:
        return self.by_age.sum(axis=-1)

    def times(self, factor: Numeric) -> "Herd":
        return Herd(*(status * factor for status in self))

    def at(self, rows: int | slice) -> "Herd":
        return Herd(*(status[rows] for status in self))

    def stages(self, ages: Ages) -> Array:
        """The stage vector of Table 1."""
        parts = [self.by_age[..., : ages.juveniles], *(status[..., ages.juveniles :] for status in self)]
        return namespace(self).concatenate(parts, axis=-1)

    @classmethod
    def of_stages(cls, ages: Ages, stages: np.ndarray) -> "Herd":
        half, adults = stages[..., : ages.juveniles] / 2, np.split(stages[..., ages.juveniles :], 4, axis=-1)
        young = (half, 0 * half, 0 * half, half)
        return cls(*(np.concatenate(parts, axis=-1) for parts in zip(young, adults, strict=True)))


class Biology(NamedTuple):
    """What holds in all years. `has_year` is (year within a class, class), and 1 where the class is that wide."""

    log_hazard: Array
    youth: Array
    male_ratio: Array
    harvest_risk: Array
    fertility: Array
    has_year: Array
    is_left: Array
    log_dystocia: Array
    log_barren: Array
    spillover: Array


class Conditions(NamedTuple):
    """What sets one year apart. All but `harvest`, an adult's hazard, are added to log hazards.

    crowding: d_t, the effect of density. climate: Σ X·β. young: ε_D.
    baseline: χ·α + ε_A. dystocia: χ·α + ε_Z.
    """

    crowding: Numeric = 0.0
    climate: Numeric = 0.0
    young: Numeric = 0.0
    baseline: Numeric = 0.0
    dystocia: Numeric = 0.0
    harvest: Numeric = 0.0


class Rates(NamedTuple):
    """Hazards by cause, an available female's chance of pregnancy, and the chances of survival."""

    female: Array
    male: Array
    dystocia: Array
    harvest: Array
    pregnancy: Array
    survival: Herd
    newborn_survival: Array

    @property
    def hazards(self) -> Herd:
        """All causes together."""
        female = self.female + self.harvest
        return Herd(female, female + self.dystocia, female, self.male + self.harvest)


class Deaths(NamedTuple):
    """By age class: from the baseline hazard for each sex, from dystocia, and from harvest."""

    female: Array
    male: Array
    dystocia: Array
    harvest: Array


def age_curves(ages: Ages, p: Arrays) -> tuple[Array, Array]:
    """The weights of the early and the late hazard in each class: Δ and Ω, equations 2 and 3."""
    xp, log_age = namespace(p), np.log(ages.typical_ages / ages.typical_ages[0])
    early = 1 - xp.expm1(-p["delta"] * log_age) / xp.expm1(-p["delta"] * log_age[-1])
    return early, xp.exp((p["omega"] + 1) * (log_age - log_age[-1]))


def biology(ages: Ages, p: Arrays) -> Biology:
    early, late = age_curves(ages, p)
    return Biology(
        log_hazard=LEAST_LOG_HAZARD + p["gamma_0"] + early * p["gamma_1"] + late * p["gamma_2"],
        youth=early,
        male_ratio=namespace(p).exp(p["gamma_3"] * ages.is_adult),
        harvest_risk=np.array(ages.harvest_risk),
        fertility=np.array(ages.fertility),
        has_year=1.0 * (np.arange(ages.widths.max())[:, None] < ages.widths),
        is_left=1.0 * (np.array(ages.starts) < ages.starts[-1]),
        log_dystocia=LEAST_LOG_HAZARD + p["gamma_Z"],
        log_barren=p["eta"],
        spillover=p["rho"],
    )


def vital_rates(life: Biology, year: Conditions) -> Rates:
    """Equations 4, 6 and 11 to 13."""
    exp = namespace(life, year).exp
    female = exp(life.log_hazard + life.youth * (year.crowding + year.climate + year.young) + year.baseline)
    male, harvest = female * life.male_ratio, year.harvest * life.harvest_risk
    dystocia = exp(life.log_dystocia + life.spillover * year.crowding + year.dystocia)
    pregnancy = exp(-exp(life.log_barren + life.spillover * (year.crowding + year.young))) * life.fertility
    females_live = exp(-female - harvest)
    survival = Herd(females_live, females_live * exp(-dystocia), females_live, exp(-male - harvest))
    newborn_survival = exp(-NEWBORN_YEARS * (female + harvest)[..., :1])
    return Rates(female, male, dystocia, harvest, pregnancy, survival, newborn_survival)


def graduation(life: Biology, rates: Rates, growth: Numeric) -> Herd:
    """G, equation 8: the share of each class that is in its last year.

    Each year of age holds λ / S times as many as the next. Summing that series leaves no 0/0 at λ = S.
    """
    xp = namespace(rates, growth)

    def leaving(survival: Array) -> Array:
        ratio = growth / xp.maximum(survival, _LEAST_SURVIVAL)
        return life.is_left * (_oldest if xp is np else _oldest_with_slope)(life.has_year, ratio)

    female, pregnant, male = map(
        leaving, (rates.survival.available, rates.survival.pregnant, rates.survival.male)
    )
    return Herd(female, pregnant, female, male)


def _series(coefficients: Iterable[Array], x: Array) -> Array:
    return reduce(lambda total, coefficient: total * x + coefficient, list(coefficients)[::-1])


def _oldest(has_year: Array, ratio: Array) -> Array:
    return 1 / _series(has_year, ratio)


def _oldest_change(change: Array, share: Array, has_year: Array, ratio: Array) -> Array:
    terms = [k * row for k, row in enumerate(has_year)]
    return change * (-share * (share * _series(terms[1:] or terms, ratio)))


# Given the slope, the reverse pass keeps one number per class in place of every step on the way to it.
_oldest_with_slope = jax.custom_jvp(_oldest)
_oldest_with_slope.defjvps(None, _oldest_change)


def step(life: Biology, herd: Herd, rates: Rates, growth: Numeric, draw: Draw = operator.mul) -> Herd:
    """The herd a year later: equation 9, without the matrix. `growth` is that of the last completed year."""
    xp, alive = namespace(herd, rates), Herd(*map(draw, herd, rates.survival))

    graduating = graduation(life, rates, growth)

    def aged(animals: Array, chance: Array) -> Array:
        moving = draw(animals, chance)
        return animals - moving + xp.pad(moving[..., :-1], [(0, 0)] * (moving.ndim - 1) + [(1, 0)])

    conceived = draw(alive.available, rates.pregnancy)
    resting = aged(alive.available - conceived + alive.with_calf, graduating.available)
    delivered = aged(alive.pregnant, graduating.pregnant)
    mothers = draw(delivered, rates.newborn_survival)
    calves = mothers.sum(axis=-1, keepdims=True)
    daughters, first_class = draw(calves, 0.5), np.eye(len(life.fertility))[0]
    return Herd(
        available=resting + delivered - mothers + daughters * first_class,
        pregnant=aged(conceived, graduating.available),
        with_calf=mothers,
        male=aged(alive.male, graduating.male) + (calves - daughters) * first_class,
    )


def exposure(herd: Herd, rates: Rates) -> Herd:
    """Animal-years lived during the year."""
    return Herd(*(n * ((1 - s) / h) for n, s, h in zip(herd, rates.survival, rates.hazards, strict=True)))


def deaths(herd: Herd, rates: Rates) -> Deaths:
    """The dead, shared among the causes in proportion to their hazards."""
    lived = exposure(herd, rates)
    at_risk = (lived.females, lived.male, lived.pregnant, lived.by_age)
    return Deaths(*map(operator.mul, at_risk, (rates.female, rates.male, rates.dystocia, rates.harvest)))


def lost_newborns(herd: Herd, rates: Rates) -> Array:
    """Calves of surviving mothers that die before the survey: transitions k and l."""
    return (herd.pregnant * rates.survival.pregnant * (1 - rates.newborn_survival)).sum(axis=-1)
