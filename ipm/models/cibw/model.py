"""The integrated model of Jacobson et al. (2020), in the paper's order and with its equation numbers.

The paper draws births and deaths as whole numbers, which NUTS cannot sample. So each binomial draw is in its normal
form: its mean, plus its SD times a standard normal.
"""

import jax.numpy as jnp
import numpyro

from ipm.arrays import Array, Arrays
from ipm.compute.normal_form import normal_binomial, standard_noise
from ipm.models.cibw import likelihood, process
from ipm.models.cibw.config import CibwPriors, CibwStructure
from ipm.models.cibw.data.sources import Hunt, Sources
from ipm.parts import histories
from ipm.parts.observations.families import Normal
from ipm.priors.sites import sample_prior


def model(structure: CibwStructure, priors: CibwPriors, data: Sources) -> None:
    """State the priors, the population and each source of data, as a NumPyro model."""
    # Priors (Table 1). The survival of adults, S2, is the upper bound of that of calves, S1, which in turn bounds
    # that of newborns, S0. Fecundity at carrying capacity, f0 (equation 2), is the lower bound of its maximum.
    rates: Arrays = {}
    for name in ("S2", "S1", "S0"):
        rates[name] = sample_prior(name, getattr(priors, name), known=rates)
    rates["f0"] = numpyro.deterministic("f0", process.equilibrium_fecundity(structure, rates))
    rates["f_max"] = sample_prior("f_max", priors.f_max, known=rates)
    rates["P"] = sample_prior("P", priors.P)
    hunt = numpyro.deterministic("hunt", true_hunt(priors, data.hunt))
    rates["K"] = sample_prior("K", priors.K)

    # The population (equations 1–7), as (year, age). Each step has a draw for each age class, and one for births.
    noise = standard_noise("noise", len(hunt) - 1, structure.adult_age + 2)
    states = process.trajectory(structure, process.VitalRates.named(rates), hunt, normal_binomial, noise)
    numpyro.deterministic("states", states)
    abundance = states.sum(axis=1)

    # Aerial surveys (equations 8–10). Each sees its own share of the animals.
    surveys = data.surveys
    if len(surveys.at):
        seen_share = sample_prior("p_obs", priors.p_obs, surveys.at.shape)
        estimates = likelihood.survey_distribution(abundance[surveys.at], seen_share, surveys.se)
        numpyro.factor("surveys", surveys.used * estimates.log_density(surveys.estimate))

    # Photo-identification (equations 11–12), or an estimate of survival in its place.
    if data.m_array is not None:
        detection = sample_prior("p_cap", priors.p_cap, data.m_array.looked.shape[1:])
        survival = jnp.full_like(detection, rates["S2"])
        numpyro.factor("histories", histories.log_likelihood(survival, detection, data.m_array))
    if data.survival_estimate is not None:
        estimate, se = data.survival_estimate
        numpyro.factor("survival_estimate", Normal(rates["S2"], variance=se**2).log_density(estimate))


def true_hunt(priors: CibwPriors, hunt: Hunt) -> Array:
    """Return the number of animals killed in each year, and add the likelihood of the reports to the model.

    In the years of the hunt curve, the kills are Poisson and a binomial share of them is reported (equations 13–14).
    That is the same as two independent Poisson counts: the reported kills, which are data, and the rest, which are
    sampled. In any other year the kills are taken as counted.
    """
    curve_years = len(hunt.curve_at)
    if curve_years == 0:
        return hunt.counted

    intercept = sample_prior("hunt_intercept", priors.hunt_intercept)
    slope = sample_prior("hunt_slope", priors.hunt_slope)
    expected = process.hunt_rate(intercept, slope, curve_years)

    p_doc: Array = jnp.zeros(0)
    under_reported_years = len(hunt.partial)
    if under_reported_years:
        p_doc = sample_prior("p_doc", priors.p_doc, (under_reported_years,))
    reported_share = likelihood.documented_share(p_doc, hunt)
    numpyro.factor("reported_hunt", likelihood.log_reports(expected * reported_share, hunt))

    noise = standard_noise("hunt_noise", curve_years)
    unreported = likelihood.unreported(expected * (1 - reported_share), noise)
    return jnp.asarray(hunt.counted).at[hunt.curve_at].add(unreported)
