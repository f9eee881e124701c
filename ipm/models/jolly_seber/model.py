"""The model as Pace et al. (2017) and Linden (2025) state it. Equation numbers are Linden's.

The catalogue is padded with empty histories to M animals, of which some never enter the population. In each year an
animal has not yet entered, is alive, or is dead. It enters with the chance γ, survives with the chance φ, and while
alive is seen with the chance p. Its states are summed out year by year, and then its sex and its individual effect.

This file is written to be read, and the sampler does not run it. `sampling.density` is the same density, in other
coordinates and many times quicker, and the tests hold the two against each other.

Arrays are over (sex, individual effect, animal, year), or broadcast to that. `b` holds the single-valued parameters by
name, and lacks any that is switched off.
"""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.nn import sigmoid

from ipm.arrays import Array, Arrays
from ipm.models.jolly_seber.config import JollySeberConfig, JollySeberPriors
from ipm.models.jolly_seber.data.ageing import placed_by_sighting, years_with_calves
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE, UNKNOWN_SEX, Catalogue
from ipm.models.jolly_seber.data.cohorts import years_aged
from ipm.models.jolly_seber.data.records import JollySeberForm, JollySeberObservations
from ipm.models.jolly_seber.likelihood.rates import grid, logit_detection
from ipm.models.jolly_seber.process import calf_survival_by_year, logit_survival
from ipm.priors.sites import sample_prior


def model(config: JollySeberConfig, data: JollySeberObservations) -> None:
    """Define the priors, and the probability of each of the M histories, as a NumPyro model."""
    form = data.form(config.model)
    priors = config.priors
    animals = data.catalogue.augmented(data.augmentation(config.model))
    years = animals.length
    female = np.array([MALE, FEMALE])[:, None, None, None]
    individual_effects, log_weights = grid(form.nodes)

    def year_effects(rate: str, kind: str, held_at_zero: int) -> Array:
        """Sample a rate's effect in each year. Fixed effects are measured against the first years, which have none."""
        if kind == "none":
            return jnp.zeros(years)
        if kind == "fixed":
            name = f"{rate}_year"
            effects = sample_prior(name, getattr(priors, name), (years - held_at_zero,))
            return jnp.pad(effects, (held_at_zero, 0))
        return _random_effects(f"{rate}_year_noise", form.random_years, b[f"{rate}_year_sd"], years)

    b = {name: sample_prior(name, getattr(priors, name)) for name in form.scalars()}

    # Entry (γ).
    if data.births is None:
        entry = sample_prior("entry", priors.entry, (years,))
    else:
        entry = _entry_from_births(form, priors, b, data.births, len(animals))

    # Survival to the next year (φ). Its first year effect is that of the interval before the study.
    on_survival = jnp.roll(year_effects("survival", form.survival_year, held_at_zero=2), -1)
    survival = sigmoid(logit_survival(b, form, female, animals.age, data.regime) + on_survival)

    # Detection (p), and the chance of what was recorded of a living animal (equation 2).
    on_detection = year_effects("detection", form.detection_year, held_at_zero=1)
    logit_p = logit_detection(b, female, individual_effects[:, None, None]) + on_detection
    if_older = _chance_of_sightings(animals, logit_p)

    # In its year of entry an animal has a detection of its own, and may be aged. The papers have neither.
    calf_years = years_with_calves(data.catalogue, calves_identified=form.calves_identified)
    if_entering = _chance_of_sightings(animals, logit_p + b.get("detection_calf", 0.0) * calf_years)
    if form.calves_hidden:  # the last year's entrants cannot yet be identified
        if_entering = jnp.where(np.arange(years) == years - 1, ~animals.seen, if_entering)
    if form.ageing:
        if_entering = if_entering * _chance_of_dating(form, b, data, animals)

    # A death is found with the chance r, which the papers lack too.
    if_dying = _chance_of_recovery(form, b.get("recovery", 0.0), animals, animals.found)

    # The forward algorithm: the chance of being in each state, with the record so far (equation 1). A state that the
    # record rules out in a year is given no chance.
    not_entered = jnp.ones(len(animals))
    alive = jnp.zeros(len(animals))
    dead = jnp.zeros(len(animals))
    may_be_alive = animals.may_be_alive()
    for t in range(years):
        is_removed = animals.removed & (t > animals.latest_alive)
        survives = jnp.where(is_removed, 0, survival[..., t - 1])
        entering = not_entered * entry[t] * if_entering[..., t]
        surviving = alive * survives * if_older[..., t]
        dying = alive * (1 - survives) * if_dying
        not_entered = not_entered * (1 - entry[t]) * (t < animals.first_alive)
        alive = (entering + surviving) * may_be_alive[:, t]
        dead = (dead + dying) * (t > animals.last_alive)
    if animals.found_late.any():
        alive *= _chance_of_recovery(form, b.get("last_year_recovery", 0.0), animals, animals.found_late)

    # The individual effect is summed out, and so is sex where it is not known.
    if_male, if_female = jnp.exp(log_weights) @ (not_entered + alive + dead)
    share_female = b.get("proportion_female", 0.5)
    as_male = (1 - share_female) * if_male * np.isin(animals.sex, (MALE, UNKNOWN_SEX))
    as_female = share_female * if_female * np.isin(animals.sex, (FEMALE, UNKNOWN_SEX))
    numpyro.factor("histories", jnp.log(as_male + as_female))


def _random_effects(name: str, constraint: str, sd: Array, years: int) -> Array:
    """Sample normal year effects, under the constraint of `model.random_years`."""
    if constraint == "symmetric":
        return numpyro.sample(name, dist.ZeroSumNormal(sd, (years,)))
    if constraint == "independent":
        return numpyro.sample(name, dist.Normal(jnp.zeros(years), sd))
    # NOAA's effects sum to zero because the last is minus the sum of the others.
    effects = numpyro.sample(name, dist.Normal(jnp.zeros(years - 1), sd))
    return jnp.append(effects, -effects.sum())


def _entry_from_births(
    form: JollySeberForm, priors: JollySeberPriors, b: Arrays, births: np.ndarray, size: int
) -> Array:
    """Return γ by year, where only the first year's is free and the counted births give the rest (equations 3 and 4).

    The share of the M animals that enters in a later year is births × (1 − κ) / M, where κ is calf mortality. γ is that
    share over the share that has not yet entered.
    """
    first = sample_prior("entry", priors.entry)
    calf_survival = b["calf_survival"]
    if form.calf_year:
        noise = numpyro.sample("calf_year_noise", dist.Normal(jnp.zeros(len(births) - 1), 1))
        calf_survival = calf_survival_by_year(calf_survival, jnp.exp(b["calf_survival_year_sd"] * noise))
    share = jnp.append(first, births[1:] * calf_survival / size)
    numpyro.factor("room", jnp.where(share.sum() < 1, 0.0, -jnp.inf))  # no more than M animals can enter
    not_yet_entered = 1 - share.cumsum() + share
    return share / not_yet_entered


def _chance_of_sightings(animals: Catalogue, logit_p: Array) -> Array:
    """Return p where an animal was seen, 1 − p where it was not, and 1 where nobody could have seen it."""
    detection = sigmoid(logit_p) * ~animals.missed
    return jnp.where(animals.seen, detection, 1 - detection)


def _chance_of_dating(
    form: JollySeberForm, b: Arrays, data: JollySeberObservations, animals: Catalogue
) -> Array:
    """Return the (animal, year) chance that an entry then would be known, or unknown, as the record has it.

    It depends on whether the animal was seen in that year: see `data.ageing`. An animal that is not in the catalogue
    cannot have a known year of entry.
    """
    aged = jnp.where(animals.seen, b.get("aged_if_seen", 0.0), b.get("aged_if_unseen", 0.0))
    aged *= years_aged(data, calves_identified=form.calves_identified)
    seen_at_start = placed_by_sighting(animals) & (animals.first_alive == 0)
    known = aged.at[:, 0].set(jnp.where(seen_at_start, 1.0, b.get("known_at_start", 0.0)))
    in_catalogue = (animals.last_alive >= 0)[:, None]
    return jnp.where(animals.dated[:, None], known, 1 - known * in_catalogue)


def _chance_of_recovery(
    form: JollySeberForm, recovery: Array | float, animals: Catalogue, found: np.ndarray
) -> Array:
    """Return, by animal, r if its death was found and 1 − r if not. It is 1 if recovery is not modelled.

    A carcass counts only if it can be recognised. So r applies to the animals of the catalogue, unless the data have
    carcasses of animals that were never seen alive.
    """
    recognisable = (animals.last_alive >= 0) | form.unseen_found
    chance = recovery * recognisable * ~animals.removed
    return jnp.where(found & form.recovery, chance, 1 - chance)
