"""Steady growth under constant conditions, which equations 22 and 23 and the carrying capacity need.

The paper finds the growth rate, λ, by multiplying by the projection matrix 200 times. The Euler–Lotka argument gives it
with far less work. Suppose that the population grows steadily at some λ. Its stages then keep their proportions, and
the number in each, for every calf, follows from one pass through the age classes. The supposed λ is the true one if
that herd bears exactly one calf. A root finder adjusts λ, or the effect of density, until it does.
"""

import jax
import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.numpy_or_jax import array_library, scan
from ipm.compute.roots import find_root
from ipm.models.sle.config import SleModel
from ipm.models.sle.process.year import Biology, Conditions, Herd, biology, graduation, vital_rates


def stable_herd(life: Biology, year: Conditions, growth: Numeric = 1.0) -> tuple[Herd, Array]:
    """Return the herd that goes with one calf at this growth rate, and the log of the number of calves that it bears.

    That log is 0 at the true growth rate, and positive if the population can grow faster. Every survival is divided by
    λ here, which takes the growth out, so that the stable herd is the same from one year to the next.
    """
    xp = array_library(life, year, growth)
    rates = vital_rates(life, year)
    newborn_survival = rates.newborn_survival[..., 0]
    survives = rates.survival.times(1 / growth)
    moving_up = graduation(life, rates, growth)
    moves = Herd(*(alive * share for alive, share in zip(survives, moving_up, strict=True)))
    stays = Herd(*(alive - moved for alive, moved in zip(survives, moves, strict=True)))

    def fill_class(entering: Herd, class_rates: tuple[Herd, Herd, Array]) -> tuple[Herd, Herd]:
        """From those that enter a class each year, find those that leave it for the next, and those that it holds.

        A class holds its entrants and those that stay in it. With `stay` = S (1 − G) / λ for each status:

            available = entering + stay × available × (1 − P) + stay × pregnant × (1 − S_n) + stay × with_calf
            pregnant  = entering + stay × available × P
            with_calf = entering + stay × pregnant × S_n
            male      = entering + stay × male

        Putting the second and third equations into the first leaves one unknown.
        """
        stay, move, pregnancy = class_rates

        # This is the chance that a pregnant female becomes available again before she leaves the class.
        returns = stay.pregnant * (1 - newborn_survival + newborn_survival * stay.with_calf)
        newly_available = (
            entering.available + returns * entering.pregnant + stay.with_calf * entering.with_calf
        )
        available_again = stay.available * (1 - pregnancy + pregnancy * returns)
        available = newly_available / (1 - available_again)
        pregnant = entering.pregnant + stay.available * pregnancy * available
        with_calf = entering.with_calf + stay.pregnant * newborn_survival * pregnant
        held = Herd(available, pregnant, with_calf, entering.male / (1 - stay.male))

        # Those that move up change their status on the way, as in `step`.
        leaving = Herd(*(animals * share for animals, share in zip(held, move, strict=True)))
        conceived = leaving.available * pregnancy
        mothers = leaving.pregnant * newborn_survival
        return Herd(leaving.females - conceived - mothers, conceived, mothers, leaving.male), held

    shape = survives.available.shape

    def classes_first(values: Array) -> Array:
        return xp.moveaxis(xp.broadcast_to(values, shape), -1, 0)

    half = xp.full(shape[:-1], 0.5)
    one_calf = Herd(available=half, pregnant=0 * half, with_calf=0 * half, male=half)
    _, by_class = scan(fill_class, one_calf, jax.tree.map(classes_first, (stays, moves, rates.pregnancy)))
    herd = Herd(*(xp.moveaxis(status, 0, -1) for status in by_class))
    calves = (herd.pregnant * survives.pregnant).sum(axis=-1) * newborn_survival
    return herd, xp.log(calves)


def growth_rate(life: Biology, crowding: Numeric, guess: float = 1.0) -> Array:
    """Return the steady growth rate, λ, when the effect of density is held at `crowding` and nothing else acts.

    G depends on λ (equation 8), and the two are solved together. The search starts at `guess`.
    """

    def log_calves(given: tuple[Biology, Numeric], growth: Array) -> Array:
        life, crowding = given
        return stable_herd(life, Conditions(crowding), growth)[1]

    return find_root(log_calves, (life, crowding), np.full(np.shape(crowding), guess), scale=0.02)


def balancing_crowding(life: Biology, climate: Numeric = 0.0) -> Array:
    """Return the effect of density, d, at which λ = 1. It is negative if the population declines at any size."""

    def log_calves(given: tuple[Biology, Numeric], crowding: Array) -> Array:
        life, climate = given
        return stable_herd(life, Conditions(crowding, climate))[1]

    guess = np.full(np.shape(life.reproductive_share), 0.9)  # one for each set of parameters
    return find_root(log_calves, (life, climate), guess, scale=0.5)


def current_capacity(life: Biology, p: Arrays, covariates: Array) -> Array:
    """Return the paper's current K, the abundance at which λ = 1, or 0 if the population declines at any size.

    Density dependence has its modern strength, e^θ φ, and the covariates have these values. α and the year effects
    are left out.
    """
    xp = array_library(life)
    climate = (covariates * p.get("beta", 0.0)).sum()
    capacity = 1000 * balancing_crowding(life, climate) / (p["phi"] * xp.exp(p["theta"]))
    _, log_calves_when_uncrowded = stable_herd(life, Conditions(climate=climate))
    return xp.where(log_calves_when_uncrowded <= 0, 0.0, capacity)


def balanced(settings: SleModel, p: Arrays) -> Arrays:
    """Return `p` with the φ that meets equation 22 and, if `p` has no γ0, the γ0 that meets equation 23. NumPy only.

    Each of the two depends on the other, but γ0 only slightly, so they are solved in turn a few times.
    """
    ages = settings.ages
    belief = settings.max_growth

    def log_calves_when_small(phi: Array, gamma_0: Array) -> Array:
        life = biology(ages, p | {"gamma_0": gamma_0})
        return stable_herd(life, Conditions(phi * belief.abundance / 1000), belief.rate)[1]

    solved = dict(p)
    phi: Array = np.zeros(())
    with np.errstate(all="ignore"):
        for _ in range(4):
            if "gamma_0" not in p:
                solved["gamma_0"] = find_root(log_calves_when_small, phi, guess=3.0, scale=0.5)
            phi = 1000 * balancing_crowding(biology(ages, solved)) / p["N_initial"]
    return solved | {"phi": phi}
