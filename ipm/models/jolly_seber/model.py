"""The model as Pace et al. (2017) and Linden (2025) state it. Equation numbers are Linden's.

The sampler works on `sampling.density`, which is this density in other coordinates and many times quicker.
"""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.nn import sigmoid

from ipm.arrays import Array
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.data.ageing import placed_by_sighting, years_with_calves
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE, UNKNOWN_SEX
from ipm.models.jolly_seber.data.cohorts import years_aged
from ipm.models.jolly_seber.data.records import JollySeberObservations
from ipm.models.jolly_seber.likelihood.tables import grid, logit_detection
from ipm.models.jolly_seber.process import calf_survival_by_year, logit_survival
from ipm.priors.sites import sample_prior


def model(config: JollySeberConfig, data: JollySeberObservations) -> None:
    """Arrays are over (sex, individual effect, animal, year). The animals include the empty histories."""
    form, priors = data.form(config.model), config.priors
    animals = data.catalogue.augmented(data.augmentation(config.model))
    years, size = animals.length, len(animals)
    female = np.array([MALE, FEMALE])[:, None, None, None]
    nodes, log_weights = grid(form.nodes)

    # Priors. An effect that is switched off is absent from `b`.
    b = {name: sample_prior(name, getattr(priors, name)) for name in form.scalars()}

    def year_effects(rate: str, kind: str, reference: int) -> Array:
        if kind == "none":
            return jnp.zeros(years)
        if kind == "fixed":
            name = f"{rate}_year"
            return jnp.pad(sample_prior(name, getattr(priors, name), (years - reference,)), (reference, 0))
        name, sd = f"{rate}_year_noise", b[f"{rate}_year_sd"]
        if form.random_years == "symmetric":
            return numpyro.sample(name, dist.ZeroSumNormal(sd, (years,)))
        if form.random_years == "independent":
            return numpyro.sample(name, dist.Normal(jnp.zeros(years), sd))
        effects = numpyro.sample(name, dist.Normal(jnp.zeros(years - 1), sd))
        return jnp.append(effects, -effects.sum())

    # Entry (γ): free in each year, or else after the first year as the births say (equations 3 and 4).
    entry = sample_prior("entry", priors.entry, () if form.births else (years,))
    if data.births is not None:
        calves = b["calf_survival"]
        if form.calf_year:
            noise = numpyro.sample("calf_year_noise", dist.Normal(jnp.zeros(years - 1), 1))
            calves = calf_survival_by_year(calves, jnp.exp(b["calf_survival_year_sd"] * noise))
        share = jnp.append(entry, data.births[1:] * calves / size)
        numpyro.factor("room", jnp.where(share.sum() < 1, 0.0, -jnp.inf))
        entry = share / (1 - share.cumsum() + share)

    # Survival to the next year (φ). Its first year effect is that of the interval before the study.
    on_survival = jnp.roll(year_effects("survival", form.survival_year, 2), -1)
    survival = sigmoid(logit_survival(b, form, female, animals.age, data.regime) + on_survival)

    # Detection (p).
    on_detection = year_effects("detection", form.detection_year, 1)
    logit_adult = logit_detection(b, female, nodes[:, None, None]) + on_detection

    def chance_of_sightings(logit: Array) -> Array:
        detection = sigmoid(logit) * ~animals.missed
        return jnp.where(animals.seen, detection, 1 - detection)

    # In its year of birth an animal has a detection of its own, which the papers lack.
    calf_years = years_with_calves(data.catalogue, calves_identified=form.calves_identified)
    sighting = chance_of_sightings(logit_adult)
    first_sighting = chance_of_sightings(logit_adult + b.get("detection_calf", 0.0) * calf_years)

    # The chance that the year of entry is known, or is not, given the sighting in it. The papers lack this too.
    dating: Array = np.ones((size, years))
    if form.ageing:
        aged = jnp.where(animals.seen, b.get("aged_if_seen", 0.0), b.get("aged_if_unseen", 0.0))
        aged *= years_aged(data, calves_identified=form.calves_identified)
        placed = placed_by_sighting(animals) & (animals.first_alive == 0)
        known = aged.at[:, 0].set(jnp.where(placed, 1.0, b.get("known_at_start", 0.0)))
        in_catalogue = (animals.last_alive >= 0)[:, None]
        dating = jnp.where(animals.dated[:, None], known, 1 - known * in_catalogue)

    # A death is found with the chance r, which the papers lack. It needs an animal that can be recognised.
    def reported(name: str, found: np.ndarray) -> Array:
        chance = b.get(name, 0.0) * ((animals.last_alive >= 0) | form.unseen_found) * ~animals.removed
        return jnp.where(found & form.recovery, chance, 1 - chance)

    # The chance of each state and of the record so far, year by year (equations 1 and 2).
    waiting, alive, dead = jnp.ones(size), jnp.zeros(size), jnp.zeros(size)
    for t in range(years):
        lives = jnp.where(animals.removed & (t > animals.latest_alive), 0, survival[..., t - 1])
        newcomer = ~animals.seen[:, t] if form.calves_hidden and t == years - 1 else first_sighting[..., t]
        newcomer = newcomer * dating[:, t]
        waiting, alive, dead = (
            waiting * (1 - entry[t]) * (t < animals.first_alive),
            (waiting * entry[t] * newcomer + alive * lives * sighting[..., t]) * animals.may_be_alive()[:, t],
            (dead + alive * (1 - lives) * reported("recovery", animals.found)) * (t > animals.last_alive),
        )
    if animals.found_late.any():
        alive *= reported("last_year_recovery", animals.found_late)

    # Unknown sex and the individual effect are summed out.
    male_history, female_history = jnp.exp(log_weights) @ (waiting + alive + dead)
    share_female = b.get("proportion_female", 0.5)
    as_male = (1 - share_female) * male_history * np.isin(animals.sex, (MALE, UNKNOWN_SEX))
    as_female = share_female * female_history * np.isin(animals.sex, (FEMALE, UNKNOWN_SEX))
    numpyro.factor("histories", jnp.log(as_male + as_female))
