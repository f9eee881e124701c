"""The biology: who survives, who breeds, and how many calves enter. It serves NumPy and JAX alike.

The fit uses only the rates of survival, since its entries are free or come from counted births. `step`, in which
females calve, is for projections and forecasts.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE
from ipm.models.jolly_seber.data.records import JollySeberForm


def logit_survival(b: Arrays, form: JollySeberForm, female: Array, age: Array, regime: Array) -> Array:
    """Return the logit of yearly survival φ, without its year effect.

        logit φ = b0 + b_age × age + b_female × [adult female] + b_regime × [later regime]

    Age is that at the start of the interval, and stops at the adult class. A coefficient that `b` lacks is zero.
    `female` and `regime` are 0 or 1, and all arguments broadcast against each other.
    """
    adult = form.ages - 1
    return (
        b["survival_intercept"]
        + b.get("survival_age", 0.0) * np.minimum(age, adult)
        + b.get("survival_female", 0.0) * (female * (age >= adult))
        + b.get("survival_regime", 0.0) * regime
    )


def calf_survival_by_year(usual: Array, odds_ratio: Array) -> Array:
    """Return a calf's chance of living to enter, 1 − κ, in years when its odds are `odds_ratio` times the usual."""
    return usual * odds_ratio / (usual * odds_ratio + 1 - usual)


class Noise(NamedTuple):
    """The random draws that give a year's whole numbers of animals."""

    binomial: Callable[[Array, Array], Array]  # the survivors, from the animals and their survival
    poisson: Callable[[Array], Array]  # the calves, from their expected number


def grow_older(xp: ModuleType, survivors: Array, calves: Array) -> Array:
    """Move (sex, age, ...) survivors up by one age, and put the (sex, ...) calves at age 0.

    The last age holds all animals that are at least that old.
    """
    oldest = survivors[:, -2:].sum(axis=1, keepdims=True)
    return xp.concatenate([calves[:, None], survivors[:, :-2], oldest], axis=1)


def survival_by_age(survival: Array, ages: int) -> Array:
    """Extend (sex, age, ...) survival to that many ages. The older ones survive as its last class does."""
    return survival[:, np.minimum(np.arange(ages), survival.shape[1] - 1)]


def step(
    xp: ModuleType,
    animals: Array,
    survival: Array,
    calving: Array,
    calving_ages: tuple[int, int | None],
    noise: Noise,
) -> Array:
    """Return the (sex, age, path) animals a year later.

    A female breeds if she survives the year, if her age is then within the first and last of `calving_ages`, and if
    there was a male. `calving` is (sex, path): the calves of each sex per breeding female. A population that has lost
    all of one sex is extinct, and is set to zero.
    """
    first_age, last_age = calving_ages
    survivors = noise.binomial(animals, survival_by_age(survival, animals.shape[1]))
    # The survivors are still classed by their age of a year ago.
    of_breeding_age = survivors[FEMALE, first_age - 1 : last_age].sum(axis=0)
    has_males = animals[MALE].any(axis=0)
    calves = noise.poisson(of_breeding_age * has_males * calving)
    return unless_extinct(grow_older(xp, survivors, calves))


def unless_extinct(animals: Array) -> Array:
    """Return the (sex, age, path) animals, with none on a path that has lost all of one sex."""
    has_both_sexes = animals.any(axis=1).all(axis=0)
    return animals * has_both_sexes
