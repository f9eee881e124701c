"""The density that NUTS samples: tables and look-ups in place of a pass over every animal and year."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from ipm.arrays import Array, Arrays
from ipm.models.jolly_seber.config import JollySeberPriors
from ipm.models.jolly_seber.data.records import JollySeberForm
from ipm.models.jolly_seber.likelihood.lives import Lives
from ipm.models.jolly_seber.likelihood.tables import (
    TINY,
    Calendar,
    Tables,
    YearlyRates,
    log_lives,
    log_odds_found,
    rates_of,
    tables_of,
)
from ipm.models.jolly_seber.process import calf_survival_by_year
from ipm.models.jolly_seber.sampling.coordinates import YearBasis, entry_probability, random_effects
from ipm.priors.sites import sample_prior


class Counts(NamedTuple):
    """Sufficient statistics, if each animal has one life and no individual effect: uses of each cell."""

    start: Array
    end: Array
    young: Array
    sightings: Array  # by sex


class Mixture(NamedTuple):
    lives: Lives
    animals: Array  # by record; 0 for padding


class JollySeberInputs(NamedTuple):
    calendar: Calendar
    histories: Counts | Mixture
    seen: Array  # animals by year
    found: Array  # deaths by year
    sexes: Array  # known males and females
    births: Array
    augmentation: float
    size: float  # M
    survival_years: YearBasis
    detection_years: YearBasis


class JollySeberSpec(NamedTuple):
    form: JollySeberForm
    priors: JollySeberPriors


def density(spec: JollySeberSpec, inputs: JollySeberInputs) -> None:
    form, priors = spec
    values = {name: sample_prior(name, getattr(priors, name)) for name in form.scalars()}
    derived = _year_effects(spec, inputs, values) | _entries(spec, inputs, values)
    values |= {name: numpyro.deterministic(name, value) for name, value in derived.items()}
    rates = rates_of(jnp, form, inputs.calendar, values)
    rates = rates._replace(
        **{name: _held(getattr(rates, name)) for name in ("survival", "detection", "offset")}
    )
    tables = tables_of(jnp, form, inputs.calendar, rates, _recur)
    numpyro.factor("sightings", inputs.seen * rates.detection)
    if isinstance(inputs.histories, Counts):
        numpyro.factor("counts", _from_counts(inputs.histories, rates, tables))
    else:
        numpyro.factor("histories", _from_mixture(inputs.histories, rates, tables))
    numpyro.factor("never_seen", inputs.augmentation * jnp.log(tables.empty))
    if form.recovery:
        numpyro.factor("found_deaths", inputs.found * log_odds_found(jnp, rates))
    if form.sex_known and form.sexes == 1:
        share = values["proportion_female"]
        numpyro.factor("sexes", inputs.sexes * jnp.log(jnp.stack([1 - share, share]) + TINY))


def _year_effects(spec: JollySeberSpec, inputs: JollySeberInputs, values: Arrays) -> Arrays:
    form, priors = spec
    width = len(inputs.seen)
    effects: Arrays = {}
    if form.survival_year == "random":
        # As in NOAA's model, the first effect is that of the interval before the study. It touches nobody.
        shifted = random_effects("survival", values["survival_year_sd"], inputs.survival_years)
        effects["survival_year_effect"] = jnp.roll(shifted, -1)
    elif form.survival_year == "fixed":
        fixed = sample_prior("survival_year", priors.survival_year, (width - 2,))
        effects["survival_year_effect"] = jnp.pad(fixed, (1, 1))
    if form.detection_year == "random":
        sd = values["detection_year_sd"]
        effects["detection_year_effect"] = random_effects("detection", sd, inputs.detection_years)
    elif form.detection_year == "fixed":
        fixed = sample_prior("detection_year", priors.detection_year, (width - 1,))
        effects["detection_year_effect"] = jnp.pad(fixed, (1, 0))
    return effects


def _entries(spec: JollySeberSpec, inputs: JollySeberInputs, values: Arrays) -> Arrays:
    """The share of the M animals that enters each year (Linden's equations 3 and 4), and that never does."""
    form, priors = spec
    width = len(inputs.seen)
    if not form.births:
        within = jnp.concatenate([jnp.ones(1), inputs.calendar.continues[:-1]])
        gamma = entry_probability(priors.entry, within, 1.0, inputs.size)
        log_stays_out = jnp.log(1 - gamma + TINY)
        waiting = jnp.exp(np.tril(np.ones((width, width)), -1) @ log_stays_out)
        return {"entry_share": waiting * gamma, "outside": jnp.exp(log_stays_out.sum())}
    survival, derived = values["calf_survival"], {}
    if form.calf_year:
        noise = numpyro.sample("calf_coordinates", dist.Normal(jnp.zeros(width - 1), 1, validate_args=False))
        odds_ratio = jnp.exp(values["calf_survival_year_sd"] * jnp.pad(noise, (1, 0)))
        survival = derived["calf_survival_by_year"] = calf_survival_by_year(survival, odds_ratio)
    later = jnp.asarray(inputs.births * survival / inputs.size)
    room = 1 - later.sum()
    first = entry_probability(priors.entry, 1.0, room, inputs.size)
    return derived | {"entry_share": later.at[0].set(first), "outside": room - first}


def _held(table: Array) -> Array:
    """The same array, computed once. XLA would otherwise compute each cell anew wherever it is looked up.

    It does not fuse across a scatter, so zero is added by one; on a CPU it ignores `optimization_barrier`.
    """
    return jnp.ravel(table).at[np.zeros(2, int)].add(0.0).reshape(table.shape)


def _recur(gains: list[Array], carries: list[Array]) -> list[Array]:
    def step(xs: list[jax.Array], year: list[list[jax.Array]]) -> tuple[list[jax.Array], list[jax.Array]]:
        xs = [gain + carry * x for x, gain, carry in zip(xs, *year, strict=True)]
        return xs, xs

    by_year = [[jnp.moveaxis(x, -2, 0) for x in part] for part in (gains, carries)]
    start = [jnp.zeros_like(gain[0]) for gain in by_year[0]]
    return [jnp.moveaxis(x, 0, -2) for x in jax.lax.scan(step, start, by_year)[1]]


def _from_counts(counts: Counts, rates: YearlyRates, tables: Tables) -> Array:
    looked_up = (tables.start[:, 0], tables.end[:, 0], tables.young, rates.offset[:, 0])
    return jnp.stack([(count * table).sum() for count, table in zip(counts, looked_up, strict=True)]).sum()


def _from_mixture(mixture: Mixture, rates: YearlyRates, tables: Tables) -> Array:
    tables = tables._replace(start=_held(tables.start), end=_held(tables.end), young=_held(tables.young))
    by_node, by_life = log_lives(jnp, mixture.lives, rates, tables)
    record, records = mixture.lives.record, len(mixture.animals)
    peak = jax.lax.stop_gradient(by_node.max(axis=1))
    level = peak + by_life
    top = jax.ops.segment_max(jax.lax.stop_gradient(level), record, records, indices_are_sorted=True)
    weight = jnp.exp(by_node - peak[:, None]).sum(axis=1) * jnp.exp(level - top[record])
    total = jax.ops.segment_sum(weight, record, records, indices_are_sorted=True)
    used = mixture.animals > 0
    return mixture.animals * (jnp.log(jnp.where(used, total, 1.0)) + jnp.where(used, top, 0.0))
