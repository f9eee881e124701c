"""The posterior of every capture–recapture kind, in the order in which a model is built in program MARK.

Abundance is not sampled. The likelihood is that of the animals seen, given that they were seen, and
results/abundance.py adds the unseen ones to each draw. Together these are the full likelihood under a prior of 1 / N.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpyro
from numpyro.distributions import Normal

from ipm.arrays import Arrays
from ipm.config import Priors
from ipm.models.capture_recapture.likelihood import Encounters, log_likelihood, segment_chances
from ipm.models.capture_recapture.process.mixture import MIXTURE, SHARE, in_order
from ipm.models.capture_recapture.process.rates import RateForm, node_weights, rates_of
from ipm.models.capture_recapture.process.states import ChainMaker
from ipm.priors.sites import sample_prior


class RecaptureSpec(NamedTuple):
    """This is all that the model needs besides arrays: its kind's chain of states, its rates' forms, and the priors."""

    chain: ChainMaker
    forms: tuple[RateForm, ...]
    priors: Priors


def model(spec: RecaptureSpec, data: Encounters) -> None:
    # Priors, on what MARK calls the beta parameters. A rate that is set equal to another has none of its own.
    parameters: Arrays = {}
    for form in spec.forms:
        if form.source == form.name:
            parameters |= sample_parameters(form, spec.priors)
    if MIXTURE in data.grid.effects:
        parameters[SHARE] = sample_prior(SHARE, getattr(spec.priors, SHARE))

    # Rates, MARK's real parameters: the inverse link of the design matrix times the betas. The functions from here
    # on also serve whole posteriors, so they take a leading axis of draws.
    draw = {name: value[None] for name, value in parameters.items()}
    draw = in_order(jnp, draw, data.class_order)  # the first class of a mixture is that with the lower rate
    rates = rates_of(jnp, spec.forms, data.predictors, draw, data.grid.effects)
    secondary_rates = rates_of(jnp, spec.forms, data.secondary_predictors, draw, data.grid.effects)

    # The chain of hidden states: how animals survive, move and are met (process/states.py).
    chain = spec.chain(jnp, rates, data.effort)

    # The likelihood. A history's chance is the product of those of its segments, each from a release to its fate.
    # It is averaged over what is hidden of the animal: its individual effects, and its class.
    weights = node_weights(jnp, data.grid, draw)
    chances = segment_chances(jnp, chain, secondary_rates, weights, data)
    numpyro.factor("histories", log_likelihood(jnp, chances, data)[0])


def sample_parameters(form: RateForm, priors: Priors) -> Arrays:
    """Sample the parameters of one rate, and return them by name.

    In general, logit(rate) = X β + ε_time + ε_animal, where each ε is normal with an SD of its own. The effects of
    animals are not sampled, since the likelihood integrates over them.
    """
    values: Arrays = {}
    if 0 not in form.shape:  # a rate that is fixed everywhere has no coefficients
        values[form.site] = sample_prior(form.site, getattr(priors, form.site), form.shape)

    if form.time_effects:
        sd_name = f"{form.name}_time_sd"
        effects_name = f"{form.name}_time_effects"
        values[sd_name] = sample_prior(sd_name, getattr(priors, sd_name))
        effect = Normal(0, values[sd_name], validate_args=False)
        values[effects_name] = numpyro.sample(effects_name, effect, sample_shape=(form.time_effects,))

    if form.id_effects:
        sd_name = f"{form.name}_id_sd"
        values[sd_name] = sample_prior(sd_name, getattr(priors, sd_name))
    return values
