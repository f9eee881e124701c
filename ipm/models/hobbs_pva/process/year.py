"""The population's first year and yearly step (equations 1 to 9), with the source of noise as an argument.

`whales` is (sex, age, ...): females then males, each from calves to adults. Further axes are particles.
"""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.binomial import binomial
from ipm.compute.uniforms import uniforms
from ipm.models.hobbs_pva.config import BiologySection
from ipm.models.hobbs_pva.data.schedule import Drivers

KILL, EVENTS, ENVIRONMENT, FATES = slice(0, 3), slice(3, 6), 6, 7
"""The rows of a year's noise. From `FATES` on, each sex has one for each age class and one for its births."""

Binomial = Callable[[Array, Array, Array], Array]
"""A draw from (noise, n, p): exact from a uniform, or the normal form from a standard normal."""


class NoiseForm(NamedTuple):
    """How noise becomes what happens."""

    binomial: Binomial
    normal: Callable[[Array], Array]  # a standard normal
    whales: Callable[[Array], Array]  # a number of whales, from an abundance
    between: Callable[[Array, Array, Array], Array]  # an even draw from (noise, least, most)
    has_events: bool


WHOLE_ANIMALS = NoiseForm(
    binomial, ndtri, jnp.round, lambda u, low, high: jnp.floor(low + u * (high - low + 1)), True
)
"""From uniform noise. A fractional kill is rounded at random."""


class YearConditions(NamedTuple):
    """What a year brings, besides the chance fates of single whales."""

    environment: Array  # ε
    capacity_fallen: Array  # how far K has moved to K_reduced, from 0 to 1
    predation: Array  # C_p
    kill: Array  # (3, ...): immature whales, adult females, adult males
    event_survival: Numeric = 1.0  # S_e S_g


def noise_rows(biology: BiologySection) -> int:
    return FATES + 2 * (biology.age_at_maturity + 2)


def uniform_noise(seed: Array, biology: BiologySection, p: Arrays) -> Array:
    return uniforms(seed, (noise_rows(biology), len(p["K"])))


def counted(whales: Array, environment: Array) -> Arrays:
    return {
        "whales": whales,
        "N": abundance(whales),
        "adult_females": whales[0, -1],
        "environment": environment,
    }


def abundance(whales: Array) -> Array:
    return whales.sum() if whales.ndim == 2 else reduce(add, _over_ages(whales))


def _over_ages(whales: Array) -> Array:
    """With many particles, XLA adds rows several times faster than it reduces an axis."""
    return (
        whales.sum(axis=1)
        if whales.ndim == 2
        else reduce(add, (whales[:, age] for age in range(whales.shape[1])))
    )


def first_ages(binomial: Binomial, noise: Array, total: Array, p: Arrays, biology: BiologySection) -> Array:
    """A multinomial draw from the stable ages of a population that neither grows nor shrinks.

    `noise` has a row for each class but the last. Calves survive at s², as their mothers must survive too.
    """
    maturity = biology.age_at_maturity
    survival = jnp.clip(p["s0"] - (p["s0"] - p["s_K"]) * (total / p["K"]) ** p["z"], 0, 1)
    young = [jnp.ones_like(survival), *(survival ** (age + 1) for age in range(1, maturity))]
    by_age = jnp.stack([*(share * (1 - survival) for share in young), survival ** (maturity + 1)])
    shares = jnp.repeat(by_age / (2 * by_age.sum(axis=0)), 2, axis=0)

    def fill(left: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        (whales, probability), (random, share) = left, row
        count = binomial(random, whales, share / jnp.maximum(probability, 1e-12))
        return (whales - count, probability - share), count

    rows: tuple[Array, Array] = noise[: len(shares) - 1], shares[:-1]
    everyone: tuple[Array, Array] = total, jnp.ones_like(survival)
    (last, _), counts = jax.lax.scan(fill, everyone, rows)
    return jnp.concatenate([counts, last[None]]).reshape(maturity + 1, 2, *last.shape).swapaxes(0, 1)


def live(
    chance: NoiseForm,
    biology: BiologySection,
    group_sizes: Array,
    p: Arrays,
    state: Arrays,
    year: Drivers,
    noise: Array,
) -> Arrays:
    """From one count to the next. ε is a stationary first-order autoregression (equation 2)."""
    events = event_survival(noise[EVENTS], group_sizes, state["N"], p, biology) if chance.has_events else 1.0
    now = YearConditions(state["environment"], year.capacity_fallen, year.predation, state["kill"], events)
    correlation, shock = p["environment_correlation"], chance.normal(noise[ENVIRONMENT])
    environment = correlation * now.environment + jnp.sqrt(1 - correlation**2) * p["environment_sd"] * shock
    return counted(next_year(chance.binomial, noise[FATES:], state["whales"], now, p, biology), environment)


def draw_kill(chance: NoiseForm, noise: Array, kills: Array, p: Arrays) -> Array:
    """From the least to the most `kills`, as immature whales, adult females and adult males (equation 4)."""
    kill = chance.between(noise[0], kills[0], kills[1])
    immature = jnp.minimum(chance.binomial(noise[1], kill, p["hunt_immature"]), kill)
    males = jnp.minimum(chance.binomial(noise[2], kill - immature, p["hunt_male"]), kill - immature)
    return jnp.stack([immature, kill - immature - males, males])


def event_survival(
    uniform: Array, group_sizes: Array, total: Array, p: Arrays, biology: BiologySection
) -> Array:
    """Survival of this year's catastrophe and group event, if they happen (equations 8 and 9)."""
    size = group_size(uniform[2], group_sizes, total, biology)
    catastrophe = jnp.where(uniform[0] < p["catastrophe_probability"], p["catastrophe_mortality"], 0)
    group = jnp.where(uniform[1] < p["group_probability"], p["group_mortality"], 0)
    return (1 - catastrophe) * (1 - group * jnp.minimum(size / jnp.maximum(total, 1), 1))


def group_size(uniform: Array, sizes: Array, total: Array, biology: BiologySection) -> Array:
    """One of the ascending `sizes`, or else exponential. With `redraw`, it is drawn among those up to the `total`.

    If there is none, it is the smallest, which holds the whole population.
    """
    redraw = biology.large_groups == "redraw"
    if sizes.size:
        choices = jnp.searchsorted(sizes, total, side="right") if redraw else sizes.size
        return sizes[(uniform * choices).astype(int)]
    too_large = jnp.exp(-total / biology.mean_group_size) if redraw else 0
    return -biology.mean_group_size * jnp.log(too_large + uniform * (1 - too_large))


def vital_rates(
    total: Array, year: YearConditions, p: Arrays, biology: BiologySection
) -> tuple[Array, Array]:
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
    binomial: Binomial, noise: Array, whales: Array, year: YearConditions, p: Arrays, biology: BiologySection
) -> Array:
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
