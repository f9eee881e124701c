"""The biology: who survives, who breeds, and how many calves enter. It serves NumPy and JAX alike."""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE
from ipm.models.jolly_seber.data.records import JollySeberForm


def logit_survival(b: Arrays, form: JollySeberForm, female: Array, age: Array, regime: Array) -> Array:
    """Logit φ without its year effect, from the coefficients that `b` holds. The arguments broadcast."""
    adult = form.ages - 1
    return (
        b["survival_intercept"]
        + b.get("survival_age", 0.0) * np.minimum(age, adult)
        + b.get("survival_female", 0.0) * (female * (age >= adult))
        + b.get("survival_regime", 0.0) * regime
    )


def calf_survival_by_year(usual: Array, odds_ratio: Array) -> Array:
    """1 − κ in years whose odds are `odds_ratio` times the usual."""
    return usual * odds_ratio / (usual * odds_ratio + 1 - usual)


class Noise(NamedTuple):
    """Where a year's whole numbers come from."""

    binomial: Callable[[Array, Array], Array]
    poisson: Callable[[Array], Array]


def grow_older(xp: ModuleType, survivors: Array, calves: Array) -> Array:
    """(sex, age, ...) a year later, with (sex, ...) calves at age 0. The last age holds all that are older."""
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
    """One year on, for (sex, age, path) animals. `calving` is (sex, path): calves of each sex per breeding female.

    A female calves if she survives the year, and is then within the first and last of `calving_ages`.
    A population that has lost all of one sex is extinct.
    """
    first_age, last_age = calving_ages
    survivors = noise.binomial(animals, survival_by_age(survival, animals.shape[1]))
    mothers = survivors[FEMALE, first_age - 1 : last_age].sum(axis=0) * animals[MALE].any(axis=0)
    animals = grow_older(xp, survivors, noise.poisson(mothers * calving))
    return animals * animals.any(axis=1).all(axis=0)
