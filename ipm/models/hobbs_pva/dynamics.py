"""The population's first year and yearly step (equations 1 to 9), with the source of noise as an argument.

`whales` is (sex, age, ...): females then males, each from calves to adults. Further axes are particles.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ipm.models.hobbs_pva.config import Biology

Binomial = Callable[[Any, Any, Any], Any]
"""A draw from (noise, n, p): exact from a uniform, or the normal form from a standard normal."""


class Conditions(NamedTuple):
    """What a year brings, besides the chance fates of single whales."""

    environment: Any  # ε
    capacity_fallen: Any  # how far K has moved to K_reduced, from 0 to 1
    predation: Any  # C_p
    kill: Any  # (3, ...): immature whales, adult females, adult males
    event_survival: Any = 1.0  # S_e S_g


def noise_rows(biology: Biology) -> int:
    """The random numbers that `next_year` needs: one for each class, and one for the births of each sex."""
    return 2 * (biology.age_at_maturity + 2)


def abundance(whales: Any) -> Any:
    return whales.sum() if whales.ndim == 2 else sum(_over_ages(whales))


def _over_ages(whales: Any) -> Any:
    """With many particles, XLA adds rows several times faster than it reduces an axis."""
    return whales.sum(axis=1) if whales.ndim == 2 else sum(whales[:, age] for age in range(whales.shape[1]))


def first_year(binomial: Binomial, noise: Any, total: Any, p: dict[str, Any], biology: Biology) -> Any:
    """A multinomial draw from the stable ages of a population that neither grows nor shrinks.

    `noise` has a row for each class but the last. Calves survive at s², as their mothers must survive too.
    """
    maturity = biology.age_at_maturity
    survival = jnp.clip(p["s0"] - (p["s0"] - p["s_K"]) * (total / p["K"]) ** p["z"], 0, 1)
    young = [jnp.ones_like(survival), *(survival ** (age + 1) for age in range(1, maturity))]
    by_age = jnp.stack([*(share * (1 - survival) for share in young), survival ** (maturity + 1)])
    shares = jnp.repeat(by_age / (2 * by_age.sum(axis=0)), 2, axis=0)

    def fill(left: tuple[Any, Any], row: tuple[Any, Any]) -> tuple[tuple[Any, Any], Any]:
        (whales, probability), (random, share) = left, row
        count = binomial(random, whales, share / jnp.maximum(probability, 1e-12))
        return (whales - count, probability - share), count

    (last, _), counts = jax.lax.scan(
        fill, (total, jnp.ones_like(survival)), (noise[: len(shares) - 1], shares[:-1])
    )
    return jnp.concatenate([counts, last[None]]).reshape(maturity + 1, 2, *last.shape).swapaxes(0, 1)


def next_environment(environment: Any, normal: Any, p: dict[str, Any]) -> Any:
    """ε, a stationary first-order autoregression (equation 2)."""
    correlation = p["environment_correlation"]
    return correlation * environment + jnp.sqrt(1 - correlation**2) * p["environment_sd"] * normal


def split_kill(binomial: Binomial, noise: Any, kill: Any, p: dict[str, Any]) -> Any:
    """The kill as immature whales, adult females and adult males (equation 4). `noise` has two rows."""
    immature = jnp.minimum(binomial(noise[0], kill, p["hunt_immature"]), kill)
    males = jnp.minimum(binomial(noise[1], kill - immature, p["hunt_male"]), kill - immature)
    return jnp.stack([immature, kill - immature - males, males])


def event_survival(uniform: Any, group_size: Any, total: Any, p: dict[str, Any]) -> Any:
    """Survival of this year's catastrophe and group event, if they happen (equations 8 and 9)."""
    catastrophe = jnp.where(uniform[0] < p["catastrophe_probability"], p["catastrophe_mortality"], 0)
    group = jnp.where(uniform[1] < p["group_probability"], p["group_mortality"], 0)
    return (1 - catastrophe) * (1 - group * jnp.minimum(group_size / jnp.maximum(total, 1), 1))


def vital_rates(total: Any, year: Conditions, p: dict[str, Any], biology: Biology) -> tuple[Any, Any]:
    """S_t, survival of all but the hunt (equations 6 and 7), and b_t, the birth rate (equation 2)."""
    total = jnp.maximum(total, 1)
    capacity = p["K"] + (p["K_reduced"] - p["K"]) * year.capacity_fallen
    crowding = jnp.exp(p["z"] * jnp.log(total / capacity))
    survival = jnp.clip(p["s0"] - (p["s0"] - p["s_K"]) * crowding + year.environment, 0, 1)
    escaped = jnp.maximum(1 - year.predation * p["predation_deaths"] / total, 0)
    births = p["b0"] * (1 + biology.birth_variation * year.environment) - (p["b0"] - p["b_K"]) * crowding
    return (
        survival * p["per_capita_survival"] * escaped * year.event_survival,
        jnp.clip(births * p["per_capita_births"], 0, 1),
    )


def next_year(
    binomial: Binomial, noise: Any, whales: Any, year: Conditions, p: dict[str, Any], biology: Biology
) -> Any:
    """The hunt and survival (equations 3 and 5), then births to the surviving adult females (equation 1).

    A population with only one sex left is extinct.
    """
    maturity, youngest = biology.age_at_maturity, biology.youngest_hunted
    noise = noise.reshape(2, maturity + 2, *whales.shape[2:])
    survival, births = vital_rates(abundance(whales), year, p, biology)
    adults = whales[:, maturity]
    hunted = jnp.concatenate([abundance(whales[:, youngest:maturity])[None], adults])
    with_hunt = survival * jnp.maximum(1 - year.kill / jnp.maximum(hunted, 1), 0)
    by_age = [survival * with_hunt[1], *[survival] * (youngest - 1), *[with_hunt[0]] * (maturity - youngest)]

    young = binomial(noise[:, :maturity], whales[:, :maturity], jnp.stack(by_age))
    survivors = binomial(noise[:, maturity], adults, with_hunt[1:]) + young[:, -1]
    paired = (adults[0] >= 1) & (adults[1] >= 1)
    calves = binomial(noise[:, maturity + 1], survivors[0], jnp.where(paired, births / 2, 0))
    whales = jnp.concatenate([calves[:, None], young[:, :-1], survivors[:, None]], axis=1)
    by_sex = _over_ages(whales)
    return jnp.where((by_sex[0] >= 1) & (by_sex[1] >= 1), whales, 0)
