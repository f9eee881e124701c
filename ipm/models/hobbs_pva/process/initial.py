"""The population in its first year: the paper's "Starting Population Size and Initial Age Distribution"."""

import jax
import jax.numpy as jnp

from ipm.arrays import Array, Arrays
from ipm.models.hobbs_pva.config import BiologySection
from ipm.models.hobbs_pva.process.year import ENVIRONMENT, FATES, DrawBinomial, NoiseForm, counted


def first_state(chance: NoiseForm, biology: BiologySection, p: Arrays, noise: Array) -> Arrays:
    """Return the state at the first count: N_1979 whales, and ε from its long-run distribution, Normal(0, σ²).

    `noise` is (row, ...), with the same rows as any year's.
    """
    whales = first_ages(chance.binomial, noise[FATES:], chance.whales(p["N_initial"]), p, biology)
    environment = p["environment_sd"] * chance.normal(noise[ENVIRONMENT])
    return counted(whales, environment)


def first_ages(
    binomial: DrawBinomial, noise: Array, total: Array, p: Arrays, biology: BiologySection
) -> Array:
    """Share `total` whales at random among the sexes and ages of a population with λ = 1, as (sex, age, ...).

    Survival, s, is that of a healthy population of this size. For each calf there are then s^(a + 1) whales of age a,
    since a calf and its mother must both survive its first year (equation 3a), and s^(a_mat + 1) / (1 − s) adults.
    """
    maturity = biology.age_at_maturity
    survival = jnp.clip(p["s0"] - (p["s0"] - p["s_K"]) * (total / p["K"]) ** p["z"], 0, 1)

    # Every class is multiplied by 1 − s, which changes no share and avoids dividing by 0.
    by_age = [1 - survival]
    for age in range(1, maturity):
        by_age.append(survival ** (age + 1) * (1 - survival))
    by_age.append(survival ** (maturity + 1))
    relative = jnp.stack(by_age)

    # The classes run: female calves, male calves, female yearlings, and so on.
    shares = jnp.repeat(relative / (2 * relative.sum(axis=0)), 2, axis=0)
    counts = _multinomial(binomial, noise, total, shares)
    return counts.reshape(maturity + 1, 2, *counts.shape[1:]).swapaxes(0, 1)


def _multinomial(binomial: DrawBinomial, noise: Array, total: Array, shares: Array) -> Array:
    """Draw counts for the (class, ...) `shares`, each as a binomial of the whales that are not yet placed.

    Each class uses one row of `noise`, except the last, which takes the whales that are left.
    """

    def fill_class(left: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        whales_left, share_left = left
        class_noise, share = row
        count = binomial(class_noise, whales_left, share / jnp.maximum(share_left, 1e-12))
        return (whales_left - count, share_left - share), count

    rows: tuple[Array, Array] = noise[: len(shares) - 1], shares[:-1]
    everyone: tuple[Array, Array] = total, jnp.ones_like(shares[0])
    (in_last_class, _), counts = jax.lax.scan(fill_class, everyone, rows)
    return jnp.concatenate([counts, in_last_class[None]])
