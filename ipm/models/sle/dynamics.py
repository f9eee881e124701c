"""One year of the population: hazards, vital rates and the transitions of Table 1 (Tinker et al.).

Every array has age classes on its last axis. Scalars may carry leading axes, followed by one of length 1.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ipm.models.sle.ages import Ages

LEAST_LOG_HAZARD = -10.0
NEWBORN_YEARS = 0.25
"""The time from birth to the survey."""

Draw = Callable[[Any, Any], Any]
"""How many of so many animals meet a fate with such a probability."""


class Herd(NamedTuple):
    """Animals by status and age class. Juveniles are held by sex, under `available` and `male`."""

    available: Any
    pregnant: Any
    with_calf: Any
    male: Any

    @property
    def females(self) -> Any:
        return self.available + self.pregnant + self.with_calf

    @property
    def by_age(self) -> Any:
        return self.females + self.male

    @property
    def total(self) -> Any:
        return self.by_age.sum(axis=-1)

    def times(self, factor: Any) -> "Herd":
        return Herd(*(row * factor for row in self))


class Biology(NamedTuple):
    """What the parameters fix for all years."""

    log_hazard: Any
    youth: Any
    male_ratio: Any
    log_dystocia: Any
    log_barren: Any
    spillover: Any


class Conditions(NamedTuple):
    """What sets one year apart. All but `harvest`, an adult's hazard, are added to log hazards.

    crowding: d_t, the effect of density. climate: Σ X·β. young: ε_D.
    baseline: χ·α + ε_A. dystocia: χ·α + ε_Z.
    """

    crowding: Any = 0.0
    climate: Any = 0.0
    young: Any = 0.0
    baseline: Any = 0.0
    dystocia: Any = 0.0
    harvest: Any = 0.0


class Rates(NamedTuple):
    """Hazards by cause, and an available female's chance of pregnancy."""

    female: Any
    male: Any
    dystocia: Any
    harvest: Any
    pregnancy: Any

    @property
    def hazards(self) -> Herd:
        """All causes together."""
        female = self.female + self.harvest
        return Herd(female, female + self.dystocia, female, self.male + self.harvest)

    @property
    def survival(self) -> Herd:
        """S, equation 6."""
        female, male = (jnp.exp(-baseline - self.harvest) for baseline in (self.female, self.male))
        return Herd(female, female * jnp.exp(-self.dystocia), female, male)

    @property
    def newborn_survival(self) -> Any:
        return jnp.exp(-NEWBORN_YEARS * (self.female + self.harvest)[..., :1])


class Deaths(NamedTuple):
    """By age class: from the baseline hazard for each sex, from dystocia, and from harvest."""

    female: Any
    male: Any
    dystocia: Any
    harvest: Any


def age_curves(ages: Ages, delta: Any, omega: Any) -> tuple[Any, Any]:
    """The weights of the early and the late hazard in each class: Δ and Ω, equations 2 and 3."""
    log_age = np.log(ages.typical_ages / ages.typical_ages[0])
    early = 1 - jnp.expm1(-delta * log_age) / jnp.expm1(-delta * log_age[-1])
    return early, jnp.exp((omega + 1) * (log_age - log_age[-1]))


def biology(ages: Ages, p: dict[str, Any]) -> Biology:
    early, late = age_curves(ages, p["delta"], p["omega"])
    return Biology(
        log_hazard=LEAST_LOG_HAZARD + p["gamma_0"] + early * p["gamma_1"] + late * p["gamma_2"],
        youth=early,
        male_ratio=jnp.exp(p["gamma_3"] * ages.is_adult),
        log_dystocia=LEAST_LOG_HAZARD + p["gamma_Z"],
        log_barren=p["eta"],
        spillover=p["rho"],
    )


def vital_rates(ages: Ages, life: Biology, year: Conditions) -> Rates:
    """Equations 4 and 11 to 13."""
    on_young = year.crowding + year.climate + year.young
    female = jnp.exp(life.log_hazard + life.youth * on_young + year.baseline)
    barren = jnp.exp(life.log_barren + life.spillover * (year.crowding + year.young))
    return Rates(
        female=female,
        male=female * life.male_ratio,
        dystocia=jnp.exp(life.log_dystocia + life.spillover * year.crowding + year.dystocia),
        harvest=year.harvest * np.array(ages.harvest_risk),
        pregnancy=jnp.exp(-barren) * np.array(ages.fertility),
    )


def _oldest_share(ages: Ages, ratio: Any) -> Any:
    oldest = total = jnp.ones_like(ratio)
    for year in range(1, ages.widths.max()):
        within = (year < ages.widths).astype(float)
        factor = ratio * within + (1 - within)
        oldest, total = oldest * factor, total * factor + within
    return oldest / total * (np.arange(len(ages.starts)) < len(ages.starts) - 1)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def graduation(ages: Ages, ratio: Any) -> Any:
    """G, equation 8 without its 0/0: the share of a class in its last year. `ratio` is S over λ."""
    return _oldest_share(ages, ratio)


@graduation.defjvp
def _graduation_jvp(ages: Ages, primals: Any, tangents: Any) -> Any:
    # One slope per class is all that the reverse pass then keeps, in place of every power of the ratio.
    share, slope = jax.jvp(partial(_oldest_share, ages), primals, (jnp.ones_like(primals[0]),))
    return share, slope * tangents[0]


def step(ages: Ages, herd: Herd, rates: Rates, growth: Any, draw: Draw = jnp.multiply) -> Herd:
    """The herd a year later: equation 9, without the matrix. `growth` is that of the last completed year."""
    survival = rates.survival
    alive = Herd(*map(draw, herd, survival))
    graduating = Herd(*(graduation(ages, s / growth) for s in survival))

    def aged(animals: Any, chance: Any) -> Any:
        moving = draw(animals, chance)
        return animals - moving + jnp.pad(moving[..., :-1], [(0, 0)] * (moving.ndim - 1) + [(1, 0)])

    conceived = draw(alive.available, rates.pregnancy)
    resting = aged(alive.available - conceived + alive.with_calf, graduating.available)
    delivered = aged(alive.pregnant, graduating.pregnant)
    mothers = draw(delivered, rates.newborn_survival)
    calves = mothers.sum(axis=-1, keepdims=True)
    daughters, first_class = draw(calves, 0.5), np.eye(len(ages.starts))[0]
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
    return Deaths(
        lived.females * rates.female,
        lived.male * rates.male,
        lived.pregnant * rates.dystocia,
        lived.by_age * rates.harvest,
    )


def lost_newborns(herd: Herd, rates: Rates) -> Any:
    """Calves of surviving mothers that die before the survey: transitions k and l."""
    return (herd.pregnant * rates.survival.pregnant * (1 - rates.newborn_survival)).sum(axis=-1)


def to_stages(ages: Ages, herd: Herd) -> Any:
    """The stage vector of Table 1."""
    first = ages.juveniles
    return jnp.concatenate([herd.by_age[..., :first], *(row[..., first:] for row in herd)], axis=-1)


def from_stages(ages: Ages, stages: Any) -> Herd:
    half = stages[..., : ages.juveniles] / 2
    adults = jnp.split(stages[..., ages.juveniles :], len(Herd._fields), axis=-1)
    young = (half, 0 * half, 0 * half, half)
    return Herd(*(jnp.concatenate(parts, axis=-1) for parts in zip(young, adults, strict=True)))
