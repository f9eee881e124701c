"""The posterior density that NUTS samples. It holds no discrete state."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from ipm.config import Prior
from ipm.models.jolly_seber.form import Form
from ipm.models.jolly_seber.likelihood import TINY, Rates, Tables, log_lives, rates_of, tables_of
from ipm.models.jolly_seber.priors import JollySeberPriors
from ipm.models.jolly_seber.problem_data import Arrays, Counts, Mixture, entry_unit
from ipm.models.jolly_seber.year_effects import YearBasis
from ipm.models.shared.sites import PriorDensity, free_site, sample_prior

_BY_YEAR = ("survival_year", "detection_year", "entry")


class Spec(NamedTuple):
    form: Form
    priors: JollySeberPriors


def model(spec: Spec, arrays: Arrays) -> None:
    form, priors = spec
    scalars = [name for name in form.parameters() if name not in _BY_YEAR]
    values = {name: sample_prior(name, getattr(priors, name)) for name in scalars}
    derived = _year_effects(spec, arrays, values) | _entries(spec, arrays, values)
    values |= {name: numpyro.deterministic(name, value) for name, value in derived.items()}
    rates = rates_of(jnp, form, arrays.calendar, values)
    rates = rates._replace(
        survival=_held(rates.survival), detection=_held(rates.detection), offset=_held(rates.offset)
    )
    tables = tables_of(jnp, arrays.calendar, rates, _recur)
    numpyro.factor("sightings", arrays.seen * rates.detection)
    if isinstance(arrays.histories, Counts):
        numpyro.factor("counts", _from_counts(arrays.histories, rates, tables))
    else:
        numpyro.factor("histories", _from_mixture(arrays.histories, rates, tables))
    numpyro.factor("never_seen", arrays.augmentation * jnp.log(tables.empty))
    if form.sex_known and form.sexes == 1:
        share = values["proportion_female"]
        numpyro.factor("sexes", arrays.sexes * jnp.log(jnp.stack([1 - share, share]) + TINY))


def _year_effects(spec: Spec, arrays: Arrays, values: dict[str, Any]) -> dict[str, Any]:
    form, priors = spec
    width, effects = len(arrays.seen), {}
    if form.survival_year == "random":
        # As in NOAA's model, the first effect is that of the interval before the study. It touches nobody.
        shifted = _random_effects("survival", values["survival_year_sd"], arrays.survival_years)
        effects["survival_year_effect"] = jnp.roll(shifted, -1)
    elif form.survival_year == "fixed":
        fixed = sample_prior("survival_year", priors.survival_year, (width - 2,))
        effects["survival_year_effect"] = jnp.pad(fixed, (1, 1))
    if form.detection_year == "random":
        sd = values["detection_year_sd"]
        effects["detection_year_effect"] = _random_effects("detection", sd, arrays.detection_years)
    elif form.detection_year == "fixed":
        fixed = sample_prior("detection_year", priors.detection_year, (width - 1,))
        effects["detection_year_effect"] = jnp.pad(fixed, (1, 0))
    return effects


def _random_effects(rate: str, sd: Any, years: YearBasis) -> Any:
    """Sample each coordinate in units of its rough posterior SD, given `sd`.

    That centres effects that the data pin down and non-centres the others, so neither kind makes a funnel.
    """
    prior_sd = sd * years.scale
    spread = jnp.sqrt(1 + prior_sd**2 * years.information)
    coordinates = numpyro.sample(f"{rate}_coordinates", dist.Normal(0, spread, validate_args=False))
    return years.basis @ (coordinates * prior_sd / spread)


def _entries(spec: Spec, arrays: Arrays, values: dict[str, Any]) -> dict[str, Any]:
    """The share of the M animals that enters each year (Linden's equations 3 and 4), and that never does."""
    form, priors = spec
    width = len(arrays.seen)
    if not form.births:
        within = jnp.concatenate([jnp.ones(1), arrays.calendar.continues[:-1]])
        gamma = _entry_probability(priors.entry, within, 1.0, arrays.size)
        log_stays_out = jnp.log(1 - gamma + TINY)
        waiting = jnp.exp(np.tril(np.ones((width, width)), -1) @ log_stays_out)
        return {"entry_share": waiting * gamma, "outside": jnp.exp(log_stays_out.sum())}
    survival, derived = values["calf_survival"], {}
    if form.calf_year:
        noise = numpyro.sample("calf_coordinates", dist.Normal(jnp.zeros(width - 1), 1, validate_args=False))
        odds = survival * jnp.exp(values["calf_survival_year_sd"] * jnp.pad(noise, (1, 0)))
        survival = derived["calf_survival_by_year"] = odds / (odds + 1 - survival)
    later = arrays.births * survival / arrays.size
    room = 1 - later.sum()
    first = _entry_probability(priors.entry, 1.0, room, arrays.size)
    return derived | {"entry_share": later.at[0].set(first), "outside": room - first}


def _entry_probability(prior: Prior, used: Any, room: Any, size: Any) -> Any:
    """γ under its prior and below `room`, in the years that are `used`. NUTS never meets that limit.

    The coordinate is close to the cube root of γ, which is near normal even in a year with no entry.
    """
    if prior.is_fixed:
        gamma = sample_prior("entry", prior, jnp.shape(used))
        numpyro.factor("room", jnp.where(gamma <= room, 0.0, -jnp.inf))
        return gamma * used
    x = free_site("entry_coordinates", jnp.shape(used))
    low, high = prior.limits
    span, unit = jnp.minimum(high, room) - low, entry_unit(size)
    root = unit * jnp.logaddexp(0, x)
    gamma = low - span * jnp.expm1(-(root**3))
    log_slope = jnp.log(3 * span * unit * root**2) - root**3 - jnp.logaddexp(0, -x)
    log_density = PriorDensity(prior, {}).log_prob(jnp.where(used, gamma, low + span / 2)) + log_slope
    numpyro.factor("room", jnp.where(used, log_density, -((x / 2) ** 2) / 2))
    return numpyro.deterministic("entry", gamma) * used


def _held(table: Any) -> Any:
    """The same array, computed once. XLA would otherwise compute each cell anew wherever it is looked up.

    It does not fuse across a scatter, so zero is added by one; on a CPU it ignores `optimization_barrier`.
    """
    return table.ravel().at[np.zeros(2, int)].add(0.0).reshape(table.shape)


def _recur(gain: Any, carry: Any) -> Any:
    def step(x: Any, year: tuple[Any, Any]) -> tuple[Any, Any]:
        x = year[0] + year[1] * x
        return x, x

    gain, carry = jnp.moveaxis(gain, -2, 0), jnp.moveaxis(carry, -2, 0)
    return jnp.moveaxis(jax.lax.scan(step, jnp.zeros_like(gain[0]), (gain, carry))[1], 0, -2)


def _from_counts(counts: Counts, rates: Rates, tables: Tables) -> Any:
    looked_up = (tables.start[:, 0], tables.end[:, 0], tables.young, rates.offset[:, 0])
    return sum((count * table).sum() for count, table in zip(counts, looked_up, strict=True))


def _from_mixture(mixture: Mixture, rates: Rates, tables: Tables) -> Any:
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
