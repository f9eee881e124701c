"""Two changes of variables that straighten the posterior, and leave it exactly as it is.

The surveys fix recent abundance to a few percent, yet a century of growth makes it a steep, curved function of
the rates. A step in the rates must therefore be met by matching changes in K and in a thousand noise terms. So the
sampler moves residuals. K is its residual about the value that would bring the mean trajectory of these rates to
the surveys. The noise is its residual plus the change that, to first order, closes the gap that is left.
"""

from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import handlers
from numpyro.distributions import Distribution, biject_to
from numpyro.distributions.constraints import Constraint

from ipm.arrays import Array, Arrays
from ipm.compute.normal_form import normal_binomial
from ipm.models.cibw import process
from ipm.models.cibw.config import CibwConfig, CibwPriors, CibwStructure
from ipm.models.cibw.data.sources import Sources, SurveyArrays
from ipm.models.cibw.model import model
from ipm.priors.draws import quantile
from ipm.priors.sites import free_site


class Steering(NamedTuple):
    """All that is steered is one "level": the weighted sum of yearly abundance that the surveys fix best."""

    capacity_prior: Array  # the median of K's prior, and the range of its middle half
    weights: Array  # (year,)
    target: float  # the level that the surveys give
    variance: float  # of that about the mean trajectory's, from survey error and demographic noise
    response: Array  # (year - 1, row): the noise that closes a gap of one in the level
    hunted_share: Array  # (year,): of the adults, on the reference trajectory
    kill_effect: Array  # (year,): the change in the level when one more adult is killed


def steered_model(spec: tuple[CibwStructure, CibwPriors], inputs: tuple[Sources, Steering]) -> None:
    """`model`, with K and the noise drawn as residuals."""
    (structure, priors), (data, steer) = spec, inputs

    @cache
    def level() -> tuple[Array, Array]:
        """The unhunted level of the mean trajectory with K = 1, and the unhunted level that the surveys call for.

        That trajectory loses a share of its adults each year, and their effect is taken out again. Unlike a hunt
        of so many animals, a share keeps it proportional to K, and away from the kink at zero.
        """
        rates = process.VitalRates.named(
            {name: site["value"] for name, site in sites.items()} | {"K": jnp.ones(())}
        )
        states = process.trajectory(structure, rates, steer.hunted_share, hunt_is_share=True)
        by_year = steer.weights * states.sum(axis=1) - steer.kill_effect * steer.hunted_share * states[:, -1]
        return by_year.sum(), steer.target - (steer.kill_effect * sites["hunt"]["value"]).sum()

    def capacity(name: str, prior: Distribution, observed: None) -> tuple[None, Array]:
        centre, scale = _capacity_given_rates(prior.support, *level(), steer)
        transform, free = biject_to(prior.support), centre + scale * free_site("K_residual")
        value = transform(free)
        jacobian = transform.log_abs_det_jacobian(free, value) + jnp.log(scale)
        numpyro.factor("K_prior", prior.log_prob(value) + jacobian)
        return None, value

    def noise(name: str, prior: Distribution, observed: None) -> tuple[None, Array]:
        per_animal, needed = level()
        shift = (needed - sites["K"]["value"] * per_animal) * steer.response
        value = shift + free_site("noise_residual", shift.shape)
        numpyro.factor("demographic_noise", prior.log_prob(value))
        return None, value

    with handlers.trace() as sites, handlers.reparam(config={"K": capacity, "noise": noise}):
        model(structure, priors, data)


def _capacity_given_rates(
    support: Constraint, per_animal: Array, needed: Array, steer: Steering
) -> tuple[Array, Array]:
    """The centre and scale of unconstrained K, from a normal approximation to its posterior."""
    median, spread = steer.capacity_prior
    precision = per_animal**2 / steer.variance + 1 / spread**2
    mean = (per_animal * needed / steer.variance + median / spread**2) / precision

    def room(distance: Array) -> Array:
        """Roughly how many SDs a truncated normal's mean lies from a bound that is `distance` from its centre."""
        sds = distance * jnp.sqrt(precision)
        return (sds + jnp.sqrt(sds**2 + 4)) / 2

    below = room(mean - support.lower_bound)
    if not hasattr(support, "upper_bound"):
        return jnp.log(below / jnp.sqrt(precision)), 1 / jnp.sqrt(0.7 + below**2)
    above = room(support.upper_bound - mean)
    return jnp.log(below / above), 1 / jnp.sqrt(0.7 + below**2) + 1 / jnp.sqrt(0.7 + above**2)


def steering(config: CibwConfig, reference: Arrays, surveys: SurveyArrays) -> Steering:
    """The leading term of the Kalman gain of the noise, about the mean trajectory of the reference values."""
    structure, quartiles = config.model, quantile(config.priors.K, np.array([0.25, 0.5, 0.75]))
    prior = np.array([quartiles[1], quartiles[2] - quartiles[0]])
    hunt, rows, at = reference["hunt"], structure.adult_age + 2, surveys.at[surveys.used]
    weights, hunted_share, kill_effect = np.zeros((3, len(hunt)))
    states = process.trajectory(structure, process.VitalRates.named(reference), hunt)
    if not len(at) or not (states[:, -1] > hunt).all():
        return Steering(prior, weights, 0.0, 1.0, np.zeros((len(hunt) - 1, rows)), hunted_share, kill_effect)
    estimate, error = (values[surveys.used] / reference["p_obs"] for values in (surveys.estimate, surveys.se))
    effects = _effects(structure, reference, states, at)
    noise_effects = effects[..., :-1].reshape(len(at), -1) / error[:, None]
    left, sizes, right = np.linalg.svd(noise_effects, full_matrices=False)
    weights[at] = left[:, 0] / error
    kill_effect[:-1] = weights[at] @ effects[..., -1]
    variance = float(1 + sizes[0] ** 2)
    response = sizes[0] / variance * right[0].reshape(-1, rows)
    target = float(weights[at] @ estimate)
    return Steering(prior, weights, target, variance, response, hunt / states[:, -1], kill_effect)


def _effects(structure: CibwStructure, reference: Arrays, states: Array, at: Array) -> np.ndarray:
    """(survey, year - 1, cause): the change in surveyed abundance per unit of each row of noise, then of the kill.

    Each year's step is differenced on its own, and the slopes are chained backwards from the surveys.
    """
    ages, nudge = states.shape[1], 1e-3
    nudges = nudge * np.eye(2 * ages + 2, 2 * ages + 3)[..., None]  # of ages, noise and kill; and of nothing
    state = states[:-1].T[:, None] + nudges[:ages]
    rates = process.VitalRates._make(
        np.full(state.shape[1:], rate) for rate in process.VitalRates.named(reference)
    )
    survival, killed = process.survival_by_age(structure, rates), reference["hunt"][:-1] + nudges[-1]
    after = process.step(state, rates, survival, killed, normal_binomial, nudges[ages:-1])
    slopes = (after[:, :-1] - after[:, -1:]) / nudge  # (age, cause, year)
    effects, worth = np.zeros((len(at), len(states) - 1, ages + 2)), np.zeros((len(at), ages))
    for year in reversed(range(len(states) - 1)):
        by_cause = (worth + (at == year + 1)[:, None]) @ slopes[..., year]
        worth, effects[:, year] = by_cause[:, :ages], by_cause[:, ages:]
    return effects
