"""One year of the population: equations 1–9 of Hobbs et al. (2015).

A year runs from one count to the next. First come the hunt and natural deaths, and then births to the adult females
that are alive. Every rate uses the abundance, N_t, and the environment, ε_t, of the count at the start of the year.

The array `whales` is (sex, age, ...): females and then males, each from calves at age 0 to adults at the last index.
The axis "..." holds particles or projected paths, if there are any. The parameters, `p`, are those of `model.py`.

No function here draws a random number. Each is given `noise`, with one row for each thing left to chance, and a
`NoiseForm` that turns noise into outcomes. So the exact model and its normal form share this code, and scenarios that
are projected on the same noise differ only by their settings.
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

# The rows of one year's noise.
KILL = slice(0, 3)  # the size of the kill, how many of it are immature, and how many of its adults are male
EVENTS = slice(3, 6)  # whether a catastrophe comes, whether a group event does, and the size of the group
ENVIRONMENT = 6  # ω_t
FATES = 7  # from here on, each sex has a row for the survival of each age class, and one for its calves

DrawBinomial = Callable[[Array, Array, Array], Array]
"""The paper's B(n, p), as a function of (noise, n, p)."""


class NoiseForm(NamedTuple):
    """The functions that turn one kind of noise, uniform or standard normal, into what happens."""

    binomial: DrawBinomial
    normal: Callable[[Array], Array]  # turns noise into a standard normal
    whales: Callable[[Array], Array]  # turns an abundance, which may be fractional, into a number of whales
    between: Callable[
        [Array, Array, Array], Array
    ]  # turns (noise, least, most) into a uniform draw between them
    has_events: bool  # whether catastrophes and group events can be drawn


def _whole_number_between(uniform: Array, least: Array, most: Array) -> Array:
    """Draw a whole number from `least` to `most`, each equally likely. If both are 0.4, it is 1 with chance 0.4."""
    return jnp.floor(least + uniform * (most - least + 1))


WHOLE_ANIMALS = NoiseForm(binomial, ndtri, jnp.round, _whole_number_between, has_events=True)
"""The paper's model exactly, from uniform noise. Its counterpart for NUTS is `sampling.nuts.NORMAL_FORM`."""


class YearConditions(NamedTuple):
    """What acts on the whole population in one year."""

    environment: Array  # ε_t
    capacity_fallen: Array  # how far K has moved towards K_1999, from 0 to 1
    predation: Array  # C_p
    kill: Array  # (3, ...): the immature whales, adult females and adult males that hunters kill
    event_survival: Numeric = 1.0  # S_e S_g


def noise_rows(biology: BiologySection) -> int:
    """Return the number of rows in one year's noise."""
    age_classes = biology.age_at_maturity + 1
    return FATES + 2 * (age_classes + 1)


def uniform_noise(seed: Array, biology: BiologySection, p: Arrays) -> Array:
    """Return one year's noise for `WHOLE_ANIMALS` as (row, particle), with a particle for each set of parameters."""
    return uniforms(seed, (noise_rows(biology), len(p["K"])))


def counted(whales: Array, environment: Array) -> Arrays:
    """Return the state at a count: the whales, the environment, and the two totals that are reported by year."""
    return {
        "whales": whales,
        "N": abundance(whales),
        "adult_females": whales[0, -1],
        "environment": environment,
    }


def abundance(whales: Array) -> Array:
    """Return the number of whales of both sexes and all ages."""
    if whales.ndim == 2:
        return whales.sum()
    females, males = _total_by_sex(whales)
    return females + males


def _total_by_sex(whales: Array) -> Array:
    """Sum over ages. With many particles, JAX adds the ages one by one several times faster than it sums an axis."""
    if whales.ndim == 2:
        return whales.sum(axis=1)
    return reduce(add, (whales[:, age] for age in range(whales.shape[1])))


def trajectory(
    chance: NoiseForm,
    biology: BiologySection,
    group_sizes: Array,
    p: Arrays,
    first: Arrays,
    years: Drivers,
    kills: Array,
    noise: Array,
) -> Arrays:
    """Take the `first` state through one year for each row of `years`, `kills` and `noise`.

    Return `N`, `adult_females` and `environment` as (year, ...) from the first count on, and the last `whales`.
    """
    by_year = ("N", "adult_females", "environment")

    def one_year(state: Arrays, row: tuple[Drivers, Array, Array]) -> tuple[Arrays, Arrays]:
        year, kill, year_noise = row
        state = live(chance, biology, group_sizes, p, state | {"kill": kill}, year, year_noise)
        return state, {name: state[name] for name in by_year}

    rows: tuple[Drivers, Array, Array] = years, kills, noise
    last, later = jax.lax.scan(one_year, first, rows)
    path: Arrays = {name: jnp.concatenate([first[name][None], later[name]]) for name in by_year}
    return path | {"whales": last["whales"]}


def live(
    chance: NoiseForm,
    biology: BiologySection,
    group_sizes: Array,
    p: Arrays,
    state: Arrays,
    year: Drivers,
    noise: Array,
) -> Arrays:
    """Return the state at the next count. `state` is that of `counted`, with this year's `kill` from `draw_kill`."""
    events: Numeric = 1.0
    if chance.has_events:
        events = event_survival(noise[EVENTS], group_sizes, state["N"], p, biology)
    now = YearConditions(state["environment"], year.capacity_fallen, year.predation, state["kill"], events)
    whales = next_year(chance.binomial, noise[FATES:], state["whales"], now, p, biology)

    # Equation 2: ε_t = ρ ε_(t−1) + √(1 − ρ²) ω_t, where ω_t ~ Normal(0, σ²).
    correlation = p["environment_correlation"]
    shock = jnp.sqrt(1 - correlation**2) * p["environment_sd"] * chance.normal(noise[ENVIRONMENT])
    return counted(whales, correlation * now.environment + shock)


def next_year(
    binomial: DrawBinomial,
    noise: Array,
    whales: Array,
    year: YearConditions,
    p: Arrays,
    biology: BiologySection,
) -> Array:
    """Return the (sex, age, ...) whales a year later (equations 1, 3 and 5). `noise` has the rows from `FATES` on."""
    maturity = biology.age_at_maturity
    youngest_hunted = biology.youngest_hunted
    noise = noise.reshape(2, maturity + 2, *whales.shape[2:])
    adults = whales[:, maturity]
    survival, birth_rate = vital_rates(abundance(whales), year, p, biology)

    # Equation 5: S_h = 1 − killed / present, for the immature whales that are hunted, adult females and adult males.
    vulnerable_immature = abundance(whales[:, youngest_hunted:maturity])  # NV_t
    present = jnp.concatenate([vulnerable_immature[None], adults])
    escapes_hunt = jnp.maximum(1 - year.kill / jnp.maximum(present, 1), 0)

    # Equation 3: the survival of each class. A calf survives only if its mother does.
    with_hunt = survival * escapes_hunt
    calf_survival = survival * with_hunt[1]  # 3a
    too_young_to_hunt = [survival] * (youngest_hunted - 1)  # 3b
    hunted_immature = [with_hunt[0]] * (maturity - youngest_hunted)  # 3c
    young_survival = jnp.stack([calf_survival, *too_young_to_hunt, *hunted_immature])
    adult_survival = with_hunt[1:]  # 3d and 3e

    # Equation 1: the survivors grow a year older, and the oldest of the young join the adults.
    young = binomial(noise[:, :maturity], whales[:, :maturity], young_survival)
    later_adults = binomial(noise[:, maturity], adults, adult_survival) + young[:, -1]

    # Equation 1: the calves of each sex are B(adult females, b_t / 2), if the year began with an adult of each sex.
    could_mate = (adults[0] >= 1) & (adults[1] >= 1)
    calves = binomial(noise[:, maturity + 1], later_adults[0], jnp.where(could_mate, birth_rate / 2, 0))
    whales = jnp.concatenate([calves[:, None], young[:, :-1], later_adults[:, None]], axis=1)

    # A population with only one sex left is extinct.
    females, males = _total_by_sex(whales)
    return jnp.where((females >= 1) & (males >= 1), whales, 0)


def vital_rates(
    total: Array, year: YearConditions, p: Arrays, biology: BiologySection
) -> tuple[Array, Array]:
    """Return S_t, survival of all but the hunt, and b_t, the birth rate, for a population of `total` whales.

    The paper does not say what becomes of a rate outside 0 to 1. Here it is clipped.
    """
    total = jnp.maximum(total, 1)
    capacity = p["K"] + (p["K_reduced"] - p["K"]) * year.capacity_fallen
    crowding = jnp.exp(p["z"] * jnp.log(total / capacity))  # (N_t / K)^z

    # Equation 2: b_t = [b_0 − (b_0 − b_K) (N_t / K)^z + b_0 σ_b ε_t] B_c.
    uncrowded_births = p["b0"] * (1 + biology.birth_variation * year.environment)
    healthy_births = uncrowded_births - (p["b0"] - p["b_K"]) * crowding
    birth_rate = jnp.clip(healthy_births * p["per_capita_births"], 0, 1)

    # Equation 7: S_p = (N_t − C_s C_p) / N_t.
    escapes_predation = jnp.maximum(1 - year.predation * p["predation_deaths"] / total, 0)

    # Equation 6: S_t = [s_0 − (s_0 − s_K) (N_t / K)^z + ε_t] S_c S_p S_e S_g.
    healthy_survival = jnp.clip(p["s0"] - (p["s0"] - p["s_K"]) * crowding + year.environment, 0, 1)
    survival = healthy_survival * p["per_capita_survival"] * escapes_predation * year.event_survival
    return survival, birth_rate


def draw_kill(chance: NoiseForm, noise: Array, kills: Array, p: Arrays) -> Array:
    """Draw one year's kill as (3, ...): immature whales, adult females and adult males (equation 4).

    The total, H_t, is uniform from `kills[0]` to `kills[1]`, which are equal where it is known. `noise` has the rows
    `KILL`. A draw in the normal form can exceed its number of trials, so each is capped.
    """
    total = chance.between(noise[0], kills[0], kills[1])
    immature = jnp.minimum(chance.binomial(noise[1], total, p["hunt_immature"]), total)  # 4a
    adults = total - immature
    males = jnp.minimum(chance.binomial(noise[2], adults, p["hunt_male"]), adults)  # 4b
    return jnp.stack([immature, adults - males, males])


def draw_every_kill(chance: NoiseForm, noise: Array, kills: Array, p: Arrays) -> Array:
    """Draw the kills of all years as (year, 3, ...), from (year, row, ...) `noise` and (year, 2) ranges of `kills`."""
    particle_axes = (1,) * (noise.ndim - 2)
    ranges = kills.T.reshape(2, len(kills), *particle_axes)
    return draw_kill(chance, noise.swapaxes(0, 1)[KILL], ranges, p).swapaxes(0, 1)


def event_survival(
    uniform: Array, group_sizes: Array, total: Array, p: Arrays, biology: BiologySection
) -> Array:
    """Return S_e S_g, survival of any catastrophe and any group event this year. `uniform` has the rows `EVENTS`."""
    # Equation 8: S_e = 1 − M_e B(1, P_Me).
    catastrophe_deaths = jnp.where(uniform[0] < p["catastrophe_probability"], p["catastrophe_mortality"], 0)

    # Equation 9: S_g = 1 − (M_g G_t / N_t) B(1, P_g), where G_t is at most N_t.
    group_deaths = jnp.where(uniform[1] < p["group_probability"], p["group_mortality"], 0)
    size = group_size(uniform[2], group_sizes, total, biology)
    share_in_group = jnp.minimum(size / jnp.maximum(total, 1), 1)
    return (1 - catastrophe_deaths) * (1 - group_deaths * share_in_group)


def group_size(uniform: Array, sizes: Array, total: Array, biology: BiologySection) -> Array:
    """Draw G_t from the observed `sizes`, which are in ascending order, or from an exponential if there are none.

    With `large_groups: redraw`, only sizes up to the `total` are drawn. If no observed group is that small, the
    smallest is returned, and `event_survival` takes it to hold the whole population.
    """
    redraw = biology.large_groups == "redraw"
    if sizes.size:
        choices = jnp.searchsorted(sizes, total, side="right") if redraw else sizes.size
        return sizes[(uniform * choices).astype(int)]
    chance_too_large = jnp.exp(-total / biology.mean_group_size) if redraw else 0
    return -biology.mean_group_size * jnp.log(chance_too_large + uniform * (1 - chance_too_large))
