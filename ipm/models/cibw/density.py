"""The posterior of the Cook Inlet IPM, with each binomial draw in its normal form."""

from typing import Any

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from ipm.models.cibw import likelihood, population
from ipm.models.cibw.config import CibwPriors, CibwStructure
from ipm.models.cibw.likelihood import Arrays, Hunt
from ipm.models.cibw.steering import Steering
from ipm.models.shared.normal_form import normal_binomial
from ipm.models.shared.recapture import log_likelihood
from ipm.models.shared.sites import sample_prior


def model(spec: tuple[CibwStructure, CibwPriors], inputs: tuple[Arrays, Steering]) -> None:
    (structure, priors), (arrays, steering) = spec, inputs
    known: dict[str, Any] = {}
    for name in ("S2", "S1", "S0"):
        known[name] = sample_prior(name, getattr(priors, name), known=known)
    known["f0"] = numpyro.deterministic("f0", population.equilibrium_fecundity(structure, known))
    for name in ("f_max", "K", "P"):
        known[name] = sample_prior(name, getattr(priors, name), known=known)

    hunt = numpyro.deterministic("hunt", _true_hunt(priors, arrays.hunt))
    rates = population.Rates.named(known)
    shift = steering.shift(trajectory(structure, rates, steering.hunted_share(hunt), None).sum(axis=1))
    noise = shift + numpyro.sample("residual", dist.ImproperUniform(dist.constraints.real, (), shift.shape))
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
