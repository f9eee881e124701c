"""Steady growth under constant rates, from the Euler–Lotka equation instead of repeated matrix products.

At a given growth rate, the stable herd follows from one calf by a single pass through the age classes. The
growth rate is the true one when that herd bears exactly one calf.
"""

import jax
import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.numpy_or_jax import namespace, scan
from ipm.compute.roots import find_root
from ipm.models.sle.config import SleModel
from ipm.models.sle.process.year import Biology, Conditions, Herd, biology, graduation, vital_rates


def stable_herd(life: Biology, year: Conditions, growth: Numeric = 1.0) -> tuple[Herd, Array]:
    """The herd per calf, and the log of the calves it bears, which is 0 at the true growth rate."""
    xp, rates = namespace(life, year, growth), vital_rates(life, year)
    kept, born = rates.survival.times(1 / growth), rates.newborn_survival[..., 0]
    moves = Herd(*(k * g for k, g in zip(kept, graduation(life, rates, growth), strict=True)))
    stays = Herd(*(k - m for k, m in zip(kept, moves, strict=True)))

    def fill_class(entering: Herd, rates_of_class: tuple[Herd, Herd, Array]) -> tuple[Herd, Herd]:
        stay, move, conceive = rates_of_class
        returning = stay.pregnant * (1 - born + born * stay.with_calf)
        available = (
            entering.available + returning * entering.pregnant + stay.with_calf * entering.with_calf
        ) / (1 - stay.available * (1 - conceive + conceive * returning))
        pregnant = entering.pregnant + stay.available * conceive * available
        with_calf = entering.with_calf + stay.pregnant * born * pregnant
        here = Herd(available, pregnant, with_calf, entering.male / (1 - stay.male))
        left = Herd(*(n * m for n, m in zip(here, move, strict=True)))
        conceived, mothers = left.available * conceive, left.pregnant * born
        return Herd(left.females - conceived - mothers, conceived, mothers, left.male), here

    shape = kept.available.shape
    by_class = jax.tree.map(
        lambda x: xp.moveaxis(xp.broadcast_to(x, shape), -1, 0), (stays, moves, rates.pregnancy)
    )
    half = xp.full(shape[:-1], 0.5)
    _, classes = scan(fill_class, Herd(half, 0 * half, 0 * half, half), by_class)
    herd = Herd(*(xp.moveaxis(status, 0, -1) for status in classes))
    return herd, xp.log((herd.pregnant * kept.pregnant).sum(axis=-1) * born)


def growth_rate(life: Biology, crowding: Numeric, guess: float = 1.0) -> Array:
    """λ, solved together with the G that depends on it."""

    def surplus(given: tuple[Biology, Numeric], growth: Array) -> Array:
        return stable_herd(given[0], Conditions(given[1]), growth)[1]

    return find_root(surplus, (life, crowding), np.full(np.shape(crowding), guess), 0.02)


def balancing_crowding(life: Biology, climate: Numeric = 0.0) -> Array:
    """The effect of density, d, at which λ = 1. It is negative if the population declines at any size."""

    def surplus(given: tuple[Biology, Numeric], crowding: Array) -> Array:
        return stable_herd(given[0], Conditions(crowding, given[1]))[1]

    return find_root(surplus, (life, climate), np.full(np.shape(life.spillover), 0.9), 0.5)


def current_capacity(life: Biology, p: Arrays, covariates: Array) -> Array:
    """K with θ but not α, no year effects, and these covariates. It is 0 if no size can be sustained."""
    xp, climate = namespace(life), (covariates * p.get("beta", 0.0)).sum()
    capacity = 1000 * balancing_crowding(life, climate) / (p["phi"] * xp.exp(p["theta"]))
    return xp.where(stable_herd(life, Conditions(climate=climate))[1] <= 0, 0.0, capacity)


def balanced(settings: SleModel, p: Arrays) -> Arrays:
    """In NumPy: `p` with φ by equation 22, and γ0 by equation 23 unless it has one."""
    ages, fastest = settings.ages, settings.max_growth

    def surplus(phi: Array, gamma_0: Array) -> Array:
        low = Conditions(phi * fastest.abundance / 1000)
        return stable_herd(biology(ages, p | {"gamma_0": gamma_0}), low, fastest.rate)[1]

    phi: Array = np.zeros(())
    with np.errstate(all="ignore"):
        for _ in range(4):
            found = p if "gamma_0" in p else p | {"gamma_0": find_root(surplus, phi, 3.0, 0.5)}
            phi = 1000 * balancing_crowding(biology(ages, found)) / p["N_initial"]
    return found | {"phi": phi}
