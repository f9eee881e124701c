"""The coordinate of each parameter. The numbers here only shape coordinates: a poor one costs time, not accuracy.

Most parameters need no more than a suitable scale. The exceptions are α and the three that set the hazard by age, γ0,
γ1 and γ2, each of which trades off against others along a curved ridge.
"""

import math

import jax.numpy as jnp
import numpy as np
import numpyro

from ipm.arrays import Array, Arrays
from ipm.compute.numpy_or_jax import array_library
from ipm.config import Prior
from ipm.models.sle.config.ages import Ages
from ipm.models.sle.process.year import NEWBORN_YEARS, age_curves
from ipm.models.sle.sampling.coordinates import Coordinate, sample_along
from ipm.models.sle.sampling.inputs import SleInputs, SleSpec
from ipm.models.sle.sampling.year_effects import sample_year_effects
from ipm.priors.sites import PriorDensity, free_site, sample_prior

SIMPLE_COORDINATES = {
    "gamma_3": Coordinate(0.1),
    "gamma_Z": Coordinate(0.3),
    "gamma_H": Coordinate(0.1),
    "eta": Coordinate(0.1),
    "rho": Coordinate(0.2),
    "delta": Coordinate(0.1, shift=0.3, bend=0.07, odds=True),
    "omega": Coordinate(0.2, bend=0.15),
    "sigma_D": Coordinate(0.2, bend=0.2),
    "sigma_A": Coordinate(0.2, bend=0.2),
    "sigma_Z": Coordinate(0.3, bend=0.3),
    "sigma_H": Coordinate(0.1),
    "theta": Coordinate(0.3, bend=0.3),
    "psi_1": Coordinate(0.2),
    "psi_2": Coordinate(0.5),
    "nu": Coordinate(0.3),
    "phi": Coordinate(0.1),
    "N_initial": Coordinate(0.05),
}
"""The coordinates that depend on no other parameter."""

_MEAN_HAZARD_UNIT = 0.05
_USUAL_CALF_LOG_RATIO = 3.7  # the log of a calf's hazard over that in mid-life
_USUAL_DISCOUNT = (
    0.065  # roughly log(λ / S) at low density: how much less a birth adds for coming a year later
)
_SOFT_BOUND_WIDTH = 0.4  # how far below 0 the density of γ0 takes to fade


def sample_parameters(spec: SleSpec, inputs: SleInputs) -> Arrays:
    """Sample every parameter and year effect except φ, N_0 and ε_H, which `history.sample_history` samples."""
    recent_years, covariate_count = inputs.covariates.shape
    p: Arrays = {}
    for name in sampling_order(spec, inputs):
        prior = getattr(spec.priors, name)
        coordinate = coordinate_of(name, spec, p)
        if name == "gamma_0" and name in spec.any_positive:
            p[name] = _sample_gamma_0_with_soft_bound(prior, coordinate)
        else:
            p[name] = sample_along(name, prior, coordinate)
    if covariate_count:
        p["beta"] = sample_prior("beta", spec.priors.beta, (covariate_count,))
    for kind in ("D", "A", "Z"):
        p[f"epsilon_{kind}"] = sample_year_effects(kind, p[f"sigma_{kind}"], recent_years)
    return p


def sampling_order(spec: SleSpec, inputs: SleInputs) -> list[str]:
    """List the single parameters in use, other than φ and N_0, with each after those that its coordinate needs."""
    in_use = spec.priors.in_use(inputs.sources, covariates=0)
    simple = [name for name in SIMPLE_COORDINATES if name in in_use and name not in ("phi", "N_initial")]
    return [*simple, "gamma_2", "gamma_1", "alpha", "gamma_0"]


def coordinate_of(name: str, spec: SleSpec, p: Arrays) -> Coordinate:
    """Return a parameter's coordinate, given in `p` the parameters that come before it in `sampling_order`."""
    if name in SIMPLE_COORDINATES:
        return SIMPLE_COORDINATES[name]
    if name == "alpha":
        return _alpha_coordinate(spec, p)
    if name == "gamma_0":
        return _gamma_0_coordinate(spec.model.ages, p)
    if name == "gamma_1":
        return _gamma_1_coordinate(spec.model.ages, p)
    return _gamma_2_coordinate(spec.model.ages, p)


def _alpha_coordinate(spec: SleSpec, p: Arrays) -> Coordinate:
    """Make the score stand for log(α / (e^θ − 1)), if equation 24 holds that ratio nearly constant."""
    if spec.has_mortality_ratio and "alpha" in spec.any_positive:
        xp = array_library(p)
        return Coordinate(0.3, shift=xp.log(xp.expm1(p["theta"])))
    return Coordinate(0.3)


def _curves_in_mid_life(ages: Ages, p: Arrays) -> tuple[Array, Array]:
    """Return Δ and Ω for the middle one of the adult classes."""
    early, late = age_curves(ages, p)
    middle = (ages.juveniles + len(ages.starts)) // 2 - 1
    return early[middle], late[middle]


def _gamma_1_coordinate(ages: Ages, p: Arrays) -> Coordinate:
    """Make the score stand for the log of a calf's hazard over that in mid-life.

    The data tell that ratio whatever the shapes δ and ω of the age curves, while γ1 has to change with them. With Δ
    and Ω taken in mid-life, it is about γ1 (1 − Δ) − γ2 Ω, which is solved here for γ1.
    """
    early, late = _curves_in_mid_life(ages, p)
    return Coordinate(0.2 / (1 - early), shift=p["gamma_2"] * late / (1 - early), bend=0.4)


def _gamma_2_coordinate(ages: Ages, p: Arrays) -> Coordinate:
    """Make the score stand for the log of the oldest class's hazard over that in mid-life.

    With Δ and Ω taken in mid-life, that is γ2 (1 − Ω) − γ1 Δ. Since γ1 is sampled later, it is replaced by the value
    that gives calves their usual ratio, and the result is solved for γ2.
    """
    early, late = _curves_in_mid_life(ages, p)
    divisor = array_library(p).maximum(1 - early - late, 0.05)
    return Coordinate(0.2 * (1 - early) / divisor, shift=_USUAL_CALF_LOG_RATIO * early / divisor, bend=0.2)


def _gamma_0_coordinate(ages: Ages, p: Arrays) -> Coordinate:
    """Make the score stand for the log of a mean hazard over all ages, weighted by each one's effect on growth.

    Equation 23 fixes the growth rate, and so that mean, very closely. γ0 is whatever the age curves leave of it.
    """
    xp = array_library(p)
    early, late = age_curves(ages, p)
    hazard_ratios = xp.exp(early * p["gamma_1"] + late * p["gamma_2"])
    log_mean_ratio = xp.log((hazard_ratios * _growth_weights(ages)).sum())
    return Coordinate(_MEAN_HAZARD_UNIT, shift=-log_mean_ratio, bend=0.1)


def _growth_weights(ages: Ages) -> np.ndarray:
    """Return roughly how much each class's hazard slows growth: the births still ahead, summed over its years."""
    class_of_age = np.repeat(np.arange(len(ages.starts)), ages.widths)
    discount = np.exp(-_USUAL_DISCOUNT * np.arange(len(class_of_age)))
    births = np.array(ages.fertility)[class_of_age] * discount
    births_ahead = np.cumsum(births[::-1])[::-1]
    weights = np.bincount(class_of_age, births_ahead)
    weights[0] *= 1 + NEWBORN_YEARS  # newborns face the first class's hazard before they enter it
    return weights / weights.sum()


def _sample_gamma_0_with_soft_bound(prior: Prior, coordinate: Coordinate) -> Array:
    """Sample γ0 along a coordinate that does not bend at 0, and so may go below it.

    The mean hazard is known so closely that a bend would put a sharp corner in its ridge, where NUTS diverges. Instead
    the prior is mirrored below 0 and fades away there, so that a trajectory can cross the bound and come back. One that
    ends below 0 is rejected by `density.admits`, which leaves the posterior exact.
    """
    gamma_0 = numpyro.deterministic(
        "gamma_0", coordinate.shift + coordinate.unit * free_site("gamma_0 score")
    )
    mirrored_prior = PriorDensity(prior, {}).log_prob(jnp.abs(gamma_0))
    fading = (jnp.minimum(gamma_0, 0) / _SOFT_BOUND_WIDTH) ** 2 / 2
    numpyro.factor("priors.gamma_0", mirrored_prior - fading + math.log(_MEAN_HAZARD_UNIT))
    return gamma_0
