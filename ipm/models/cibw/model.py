"""The integrated model of Jacobson et al. (2020), with each binomial draw in its normal form."""

import jax.numpy as jnp
import numpyro

from ipm.arrays import Array, Arrays
from ipm.compute.normal_form import normal_binomial, standard_noise
from ipm.models.cibw import likelihood, process
from ipm.models.cibw.config import CibwPriors, CibwStructure
from ipm.models.cibw.data.sources import Hunt, Sources
from ipm.parts import histories
from ipm.priors.sites import sample_prior


def model(structure: CibwStructure, priors: CibwPriors, data: Sources) -> None:
    # Priors (Table 1). Each survival bounds the next, and f0 (equation 2) bounds f_max.
    rates: Arrays = {}
    for name in ("S2", "S1", "S0"):
        rates[name] = sample_prior(name, getattr(priors, name), known=rates)
    rates["f0"] = numpyro.deterministic("f0", process.equilibrium_fecundity(structure, rates))
    rates["f_max"] = sample_prior("f_max", priors.f_max, known=rates)
    rates["P"] = sample_prior("P", priors.P)
    hunt = numpyro.deterministic("hunt", true_hunt(priors, data.hunt))
    rates["K"] = sample_prior("K", priors.K)

    # The population (equations 1–7).
    noise = standard_noise("noise", len(hunt) - 1, structure.adult_age + 2)
    states = process.trajectory(structure, process.VitalRates.named(rates), hunt, normal_binomial, noise)
    abundance = numpyro.deterministic("states", states).sum(axis=1)

    # Aerial surveys (equations 8–10).
    if len((surveys := data.surveys).at):
        seen_share = sample_prior("p_obs", priors.p_obs, surveys.at.shape)
        mean, variance = likelihood.survey_moments(abundance[surveys.at], seen_share, surveys.se)
        numpyro.factor("surveys", surveys.used * likelihood.log_normal(surveys.estimate, mean, variance))

    # Photo-identification (equations 11–12), or an estimate of survival in its place.
    if data.m_array is not None:
        detection = sample_prior("p_cap", priors.p_cap, data.m_array.looked.shape[1:])
        survival = jnp.full_like(detection, rates["S2"])
        numpyro.factor("histories", histories.log_likelihood(survival, detection, data.m_array))
    if data.survival_estimate is not None:
        estimate, se = data.survival_estimate
        numpyro.factor("survival_estimate", likelihood.log_normal(estimate, rates["S2"], se**2))


def true_hunt(priors: CibwPriors, hunt: Hunt) -> Array:
    """By year. A Poisson hunt of which a binomial share is reported (equations 13–14) is two independent Poisson
    counts: the reported one, which is data, and the rest."""
    if not (years := len(hunt.curve_at)):
        return hunt.counted
    intercept = sample_prior("hunt_intercept", priors.hunt_intercept)
    rate = process.hunt_rate(intercept, sample_prior("hunt_slope", priors.hunt_slope), years)
    p_doc = sample_prior("p_doc", priors.p_doc, (len(hunt.partial),)) if len(hunt.partial) else jnp.zeros(0)
    share = likelihood.documented_share(p_doc, hunt)
    numpyro.factor("reported_hunt", likelihood.log_reports(rate * share, hunt))
    rest = likelihood.unreported(rate * (1 - share), standard_noise("hunt_noise", years))
    return jnp.asarray(hunt.counted).at[hunt.curve_at].add(rest)
