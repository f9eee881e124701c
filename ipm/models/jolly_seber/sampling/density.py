"""The density that NUTS samples: that of `model.py`, by look-ups in place of a pass over every animal and year.

`likelihood.tables` explains the look-ups. With them, the log-likelihood is the sum of:

    histories, or counts   the lives of the known animals
    sightings              each year's effect on logit p, times the number seen in it
    never_seen             the log probability of an empty history, times the number of them
    found_deaths           logit r, times the number of deaths found
    sexes                  the known sexes, if sex affects no rate and so is not in the tables
"""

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
from ipm.models.jolly_seber.likelihood.rates import TINY, Calendar, YearlyRates, log_odds_found, rates_of
from ipm.models.jolly_seber.likelihood.tables import Tables, log_lives, tables_of
from ipm.models.jolly_seber.process import calf_survival_by_year
from ipm.models.jolly_seber.sampling.coordinates import YearBasis, entry_probability, random_effects
from ipm.priors.sites import sample_prior


class Counts(NamedTuple):
    """How often each cell of each table is looked up, over all animals.

    If every animal has one possible life and no individual effect, its log probability is a plain sum of look-ups.
    These counts are then sufficient statistics, and the cost does not grow with the number of animals.
    """

    start: Array
    end: Array
    young: Array
    sightings: Array  # by sex


class Mixture(NamedTuple):
    """The histories in general, where the probability of a record is a sum over its lives and individual effects."""

    lives: Lives
    animals: Array  # (record,): how many animals have it, which is 0 for padding


class JollySeberInputs(NamedTuple):
    """The data. They can change with no new compilation, so long as their shapes do not."""

    calendar: Calendar
    histories: Counts | Mixture
    seen: Array  # (year,): the number of animals seen
    found: Array  # (year,): the number of deaths found
    sexes: Array  # the numbers of known males and of known females
    births: Array  # (year,): the calves counted, less known losses
    augmentation: float  # the number of empty histories
    size: float  # M, the number of all histories
    survival_years: YearBasis
    detection_years: YearBasis


class JollySeberSpec(NamedTuple):
    """What is fixed when the density is compiled."""

    form: JollySeberForm
    priors: JollySeberPriors


def density(spec: JollySeberSpec, inputs: JollySeberInputs) -> None:
    """Define the priors and the likelihood as a NumPyro model."""
    form, priors = spec
    values = {name: sample_prior(name, getattr(priors, name)) for name in form.scalars()}
    derived = _year_effects(spec, inputs, values)
    if form.births:
        derived |= _entries_from_births(spec, inputs, values)
    else:
        derived |= _free_entries(spec, inputs)
    values |= {name: numpyro.deterministic(name, value) for name, value in derived.items()}

    rates = rates_of(jnp, form, inputs.calendar, values)
    rates = rates._replace(
        survival=_computed_once(rates.survival),
        detection=_computed_once(rates.detection),
        offset=_computed_once(rates.offset),
    )
    tables = tables_of(jnp, form, inputs.calendar, rates, _recur_in_jax)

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
    """Sample the (year,) effects on logit survival and on logit detection, of each rate that has them.

    Fixed effects are measured against the first year. Survival is indexed by the year in which its interval starts, so
    its last effect is never used.
    """
    form, priors = spec
    width = len(inputs.seen)
    effects: Arrays = {}
    if form.survival_year == "random":
        # As in NOAA's model, the first effect is that of the interval before the study, and applies to no animal.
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


def _free_entries(spec: JollySeberSpec, inputs: JollySeberInputs) -> Arrays:
    """Sample each year's γ. Return the share of the M animals that enters each year, and the share that never does.

    A year's share is its γ times the product of 1 − γ over the years before it (Linden's equation 3).
    """
    width = len(inputs.seen)
    in_study = jnp.concatenate([jnp.ones(1), inputs.calendar.continues[:-1]])
    gamma = entry_probability(spec.priors.entry, in_study, 1.0, inputs.size)
    log_stays_out = jnp.log(1 - gamma + TINY)
    years_before = np.tril(np.ones((width, width)), -1)
    not_yet_entered = jnp.exp(years_before @ log_stays_out)
    return {"entry_share": not_yet_entered * gamma, "outside": jnp.exp(log_stays_out.sum())}


def _entries_from_births(spec: JollySeberSpec, inputs: JollySeberInputs, values: Arrays) -> Arrays:
    """Sample the first year's γ. Return the share of the M animals that enters each year, and that never does.

    A later year's share is births × calf survival / M (Linden's equations 3 and 4). If calf survival varies by year, it
    is returned too.
    """
    derived: Arrays = {}
    survival = values["calf_survival"]
    if spec.form.calf_year:
        later_years = jnp.zeros(len(inputs.births) - 1)
        noise = numpyro.sample("calf_coordinates", dist.Normal(later_years, 1, validate_args=False))
        odds_ratio = jnp.exp(values["calf_survival_year_sd"] * jnp.pad(noise, (1, 0)))
        survival = calf_survival_by_year(survival, odds_ratio)
        derived["calf_survival_by_year"] = survival
    born = jnp.asarray(inputs.births * survival / inputs.size)
    room = 1 - born.sum()
    first = entry_probability(spec.priors.entry, 1.0, room, inputs.size)
    return derived | {"entry_share": born.at[0].set(first), "outside": room - first}


def _from_counts(counts: Counts, rates: YearlyRates, tables: Tables) -> Array:
    """Return the log probability of all lives together. There is one node, since there is no individual effect."""
    terms = [
        (counts.start * tables.start[:, 0]).sum(),
        (counts.end * tables.end[:, 0]).sum(),
        (counts.young * tables.young).sum(),
        (counts.sightings * rates.offset[:, 0]).sum(),
    ]
    return jnp.stack(terms).sum()


def _from_mixture(mixture: Mixture, rates: YearlyRates, tables: Tables) -> Array:
    """Return, by record, the log of its probability summed over lives and nodes, times its number of animals.

    The probabilities are tiny, so each sum is taken relative to its largest term. That term cancels, and so needs no
    gradient.
    """
    tables = tables._replace(
        start=_computed_once(tables.start), end=_computed_once(tables.end), young=_computed_once(tables.young)
    )
    by_node, by_life = log_lives(jnp, mixture.lives, rates, tables)
    record = mixture.lives.record
    records = len(mixture.animals)

    best_node = jax.lax.stop_gradient(by_node.max(axis=1))
    life_at_best_node = best_node + by_life
    best_life = jax.ops.segment_max(
        jax.lax.stop_gradient(life_at_best_node), record, records, indices_are_sorted=True
    )
    over_nodes = jnp.exp(by_node - best_node[:, None]).sum(axis=1)
    relative = over_nodes * jnp.exp(life_at_best_node - best_life[record])
    over_lives = jax.ops.segment_sum(relative, record, records, indices_are_sorted=True)

    used = mixture.animals > 0  # a record that is padding may have no lives, and so no logarithm
    return mixture.animals * (jnp.log(jnp.where(used, over_lives, 1.0)) + jnp.where(used, best_life, 0.0))


def _computed_once(table: Array) -> Array:
    """Return the same array, in a way that makes the compiler store it.

    XLA, which compiles JAX, would otherwise compute a cell anew wherever it is looked up. It does not merge operations
    across a scatter, so a scatter adds zero here. JAX's `optimization_barrier` is meant for this, but is ignored on a
    CPU.
    """
    return jnp.ravel(table).at[np.zeros(2, int)].add(0.0).reshape(table.shape)


def _recur_in_jax(terms: list[Array], factors: list[Array]) -> list[Array]:
    """Do what `tables.recur_in_numpy` does, in one scan over the years."""

    def step(before: list[jax.Array], year: list[list[jax.Array]]) -> tuple[list[jax.Array], list[jax.Array]]:
        after = [term + factor * x for x, term, factor in zip(before, *year, strict=True)]
        return after, after

    terms_by_year = [jnp.moveaxis(term, -2, 0) for term in terms]
    factors_by_year = [jnp.moveaxis(factor, -2, 0) for factor in factors]
    zeros = [jnp.zeros_like(term[0]) for term in terms_by_year]
    _, solutions = jax.lax.scan(step, zeros, [terms_by_year, factors_by_year])
    return [jnp.moveaxis(x, 0, -2) for x in solutions]
