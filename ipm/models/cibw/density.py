"""The posterior of the Cook Inlet IPM, with each binomial draw in its normal form."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from ipm.config import Prior
from ipm.models.cibw import likelihood, population
from ipm.models.cibw.config import CibwPriors, CibwStructure
from ipm.models.cibw.likelihood import Arrays, Hunt
from ipm.models.cibw.steering import Steering
from ipm.models.shared.normal_form import normal_binomial
from ipm.models.shared.prior_draws import quantile
from ipm.models.shared.recapture import log_likelihood
from ipm.models.shared.sites import PriorDensity, free_site, sample_prior


def model(spec: tuple[CibwStructure, CibwPriors], inputs: tuple[Arrays, Steering]) -> None:
    (structure, priors), (arrays, steering) = spec, inputs
    known: dict[str, Any] = {}
    for name in ("S2", "S1", "S0"):
        known[name] = sample_prior(name, getattr(priors, name), known=known)
    known["f0"] = numpyro.deterministic("f0", population.equilibrium_fecundity(structure, known))
    for name in ("f_max", "P"):
        known[name] = sample_prior(name, getattr(priors, name), known=known)

    hunt = numpyro.deterministic("hunt", _true_hunt(priors, arrays.hunt))
    rates = population.Rates.named(known | {"K": 1.0})
    per_animal = steering.level_per_animal(trajectory(structure, rates, steering.hunted_share, None))
    needed = steering.target - (steering.kill_effect * hunt).sum()
    rates = rates._replace(capacity=_capacity(priors.K, per_animal, needed, steering.variance))
    shift = (needed - rates.capacity * per_animal) * steering.response
    noise = numpyro.deterministic("noise", shift + free_site("noise_residual", shift.shape))
    numpyro.factor("demographic_noise", -(noise**2).sum() / 2)
    states = numpyro.deterministic("states", trajectory(structure, rates, hunt, noise))

    surveys = arrays.surveys
    if len(surveys.at):
        seen_share = sample_prior("p_obs", priors.p_obs, surveys.at.shape)
        moments = likelihood.survey_moments(states.sum(axis=1), seen_share, surveys)
        numpyro.factor(
            "surveys", jnp.where(surveys.used, likelihood.normal_log_density(surveys.estimate, *moments), 0)
        )
    if arrays.m_array is not None:
        detection = sample_prior("p_cap", priors.p_cap, arrays.m_array.looked.shape[1:])
        numpyro.factor(
            "histories", log_likelihood(jnp.full_like(detection, known["S2"]), detection, arrays.m_array)
        )
    if arrays.survival_estimate is not None:
        mean, se = arrays.survival_estimate
        numpyro.factor("survival_estimate", likelihood.normal_log_density(mean, known["S2"], se**2))


def _capacity(prior: Prior, per_animal: Any, needed: Any, variance: Any) -> Any:
    """K under its prior, sampled about a normal approximation to its posterior given the other rates."""
    if prior.is_fixed:
        return sample_prior("K", prior)
    quartiles = quantile(prior, np.array([0.25, 0.5, 0.75]))
    prior_precision = 1 / (quartiles[2] - quartiles[0]) ** 2
    precision = per_animal**2 / variance + prior_precision
    mean = (per_animal * needed / variance + quartiles[1] * prior_precision) / precision

    def room(distance: Any) -> Any:
        """Roughly how many SDs a truncated normal's mean lies from a bound that is `distance` from its centre."""
        sds = distance * jnp.sqrt(precision)
        return (sds + jnp.sqrt(sds**2 + 4)) / 2

    low, high = prior.limits
    below = room(mean - low)
    above = room(high - mean) if math.isfinite(high) else None
    centre = jnp.log(below / (jnp.sqrt(precision) if above is None else above))
    scale = sum(1 / jnp.sqrt(0.7 + side**2) for side in (below, above) if side is not None)
    density = PriorDensity(prior, {})
    transform, free = dist.biject_to(density.support), centre + scale * free_site("K_residual")
    capacity = numpyro.deterministic("K", transform(free))
    jacobian = transform.log_abs_det_jacobian(free, capacity) + jnp.log(scale)
    numpyro.factor("K_prior", density.log_prob(capacity) + jacobian)
    return capacity


def trajectory(structure: CibwStructure, rates: population.Rates, hunt: Any, noise: Any) -> Any:
    """(year, age) states. With no noise: the mean dynamics, and `hunt` is a share of the adults."""
    survival = population.survival_by_age(structure, rates, jnp)

    def advance(state: Any, year: tuple[Any, Any]) -> tuple[Any, Any]:
        taken, shocks = year
        killed = taken * state[-1] if shocks is None else taken

        def binomial(slots: slice, n: Any, p: Any) -> Any:
            return n * p if shocks is None else normal_binomial(shocks[slots], n, p)

        state = population.step(state, rates, survival, killed, binomial)
        return state, state

    first = population.initial_state(rates, survival)
    return jnp.concatenate([first[None], jax.lax.scan(advance, first, (hunt[:-1], noise))[1]])


def _true_hunt(priors: CibwPriors, hunt: Hunt) -> Any:
    """A Poisson hunt of which a binomial share is reported (equations 13–14) is two independent Poisson counts:
    the reported one, which is data, and the rest."""
    years = len(hunt.curve_at)
    if years == 0:
        return hunt.counted
    intercept, slope = (
        sample_prior(name, getattr(priors, name)) for name in ("hunt_intercept", "hunt_slope")
    )
    rate = likelihood.hunt_rate(intercept, slope, years)
    share = jnp.ones(years)
    if len(hunt.partial):
        share = likelihood.documented_share(sample_prior("p_doc", priors.p_doc, hunt.partial.shape[:1]), hunt)
    expected = jnp.where(hunt.used, rate * share, 1)
    numpyro.factor("reported_hunt", jnp.where(hunt.used, hunt.reported * jnp.log(expected) - expected, 0))
    noise = numpyro.sample("hunt_noise", dist.Normal().expand((years,)).to_event(1))
    rest = likelihood.unreported(rate * (1 - share * hunt.used), noise)
    placed = jax.lax.dynamic_update_slice(jnp.zeros_like(hunt.counted), rest, hunt.curve_at[:1])
    return hunt.counted + placed
