"""A linear approximation of how the surveyed abundance responds to demographic noise and to the hunt.

It is worked out once, before sampling, about a reference trajectory: the mean dynamics of the starting values.

Surveys of a slowly changing population all say much the same thing, so they are summed up in one number. This "level"
is a weighted sum of abundance in the surveyed years. Let A hold the effect of each noise term on each surveyed
abundance, in units of that survey's SE, and let u, s and v be A's leading left singular vector, singular value and
right singular vector. With the weights u / SE, the level is the sum that the noise moves most, and

    level ≈ level of the mean dynamics + s × (v · noise)

The surveys measure the level with an error of variance 1. So their gap from the level of the mean dynamics has the
variance 1 + s², and given that gap the noise has the mean gap × v × s / (1 + s²). This is the leading term of the
Kalman gain.
"""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.normal_form import normal_binomial
from ipm.models.cibw import process
from ipm.models.cibw.config import CibwConfig, CibwStructure
from ipm.models.cibw.data.sources import SurveyArrays
from ipm.priors.draws import quantile

_DIFFERENCE = 1e-3  # the step of the finite differences, in animals or in SDs of noise


class Linearisation(NamedTuple):
    """What `reparameterisation` needs to predict K and the noise from the rates."""

    capacity_prior: Array  # the median of K's prior, and its interquartile range
    weights: Array  # (year,): the weight of each year's abundance in the level
    surveyed_level: float  # the level that the surveys give
    gap_variance: float  # 1 + s²
    gain: Array  # (year − 1, row of noise): the mean of the noise, given a gap of 1
    hunted_share: Array  # (year,): the share of the adults that is killed on the reference trajectory
    kill_effect: Array  # (year,): the change in the level when one more adult is killed


def linearise(config: CibwConfig, reference: Arrays, surveys: SurveyArrays) -> Linearisation:
    """Linearise the model about the mean dynamics of the `reference` rates and hunt.

    If there is no survey, or the reference hunt takes every adult in some year, all weights and gains are zero. The
    noise is then sampled as it is, and K about its prior.
    """
    structure = config.model
    lower_quartile, median, upper_quartile = quantile(config.priors.K, np.array([0.25, 0.5, 0.75]))
    capacity_prior = np.array([median, upper_quartile - lower_quartile])
    hunt = reference["hunt"]
    noise_shape = (len(hunt) - 1, structure.adult_age + 2)
    surveyed = surveys.at[surveys.used]
    states = process.trajectory(structure, process.VitalRates.named(reference), hunt)
    adults = states[:, -1]

    weights = np.zeros(len(hunt))
    kill_effect = np.zeros(len(hunt))
    if not len(surveyed) or not (adults > hunt).all():
        return Linearisation(
            capacity_prior=capacity_prior,
            weights=weights,
            surveyed_level=0.0,
            gap_variance=1.0,
            gain=np.zeros(noise_shape),
            hunted_share=np.zeros(len(hunt)),
            kill_effect=kill_effect,
        )

    # A survey sees only the share p_obs of the animals.
    estimate = surveys.estimate[surveys.used] / reference["p_obs"]
    se = surveys.se[surveys.used] / reference["p_obs"]
    effects = _effects_on_surveys(structure, reference, states, surveyed)
    noise_effects = effects[..., :-1].reshape(len(surveyed), -1) / se[:, None]
    left, singular_values, right = np.linalg.svd(noise_effects, full_matrices=False)
    weights[surveyed] = left[:, 0] / se
    kill_effect[:-1] = weights[surveyed] @ effects[..., -1]
    gap_variance = float(1 + singular_values[0] ** 2)
    return Linearisation(
        capacity_prior=capacity_prior,
        weights=weights,
        surveyed_level=float(weights[surveyed] @ estimate),
        gap_variance=gap_variance,
        gain=singular_values[0] / gap_variance * right[0].reshape(noise_shape),
        hunted_share=hunt / adults,
        kill_effect=kill_effect,
    )


def _effects_on_surveys(
    structure: CibwStructure, reference: Arrays, states: Array, surveyed: Array
) -> np.ndarray:
    """Return the (survey, year − 1, cause) change in each surveyed abundance, per unit of each cause in each year.

    The causes are the rows of noise, and then the kill. The slopes of the single steps are chained backwards from the
    surveys, so that one pass serves all causes and years.
    """
    slopes = _slopes_of_steps(structure, reference, states)
    ages, inputs, steps = slopes.shape
    effects = np.zeros((len(surveyed), steps, inputs - ages))
    effect_of_state = np.zeros((len(surveyed), ages))  # of one more animal of each age, on each later survey
    for year in reversed(range(steps)):
        counted_after_step = (surveyed == year + 1)[:, None]
        effect_of_inputs = (effect_of_state + counted_after_step) @ slopes[..., year]
        effect_of_state = effect_of_inputs[:, :ages]
        effects[:, year] = effect_of_inputs[:, ages:]
    return effects


def _slopes_of_steps(structure: CibwStructure, reference: Arrays, states: Array) -> Array:
    """Return the (age, input, year − 1) slope of next year's state in each input of a step, by finite differences.

    The inputs are the age classes, the rows of noise and the kill. All years are stepped at once, in one trial for each
    input, in which that input alone is raised, and a last trial in which none is.
    """
    ages = states.shape[1]
    inputs = ages + (ages + 1) + 1
    raised = _DIFFERENCE * np.eye(inputs, inputs + 1)[..., None]  # (input, trial, 1)
    state = states[:-1].T[:, None] + raised[:ages]  # (age, trial, year)
    noise = raised[ages:-1]
    killed = reference["hunt"][:-1] + raised[-1]
    rates = process.VitalRates._make(
        np.full(state.shape[1:], rate) for rate in process.VitalRates.named(reference)
    )
    survival = process.survival_by_age(structure, rates)
    after = process.step(state, rates, survival, killed, normal_binomial, noise)
    return (after[:, :-1] - after[:, -1:]) / _DIFFERENCE
