"""The posterior of Tinker et al., in coordinates that NUTS can cross in long steps.

The changes of variable, each with its Jacobian:

- Equation 22 is solved for φ·N_0, as the limit of its vanishing standard error.
- The age curve moves as hazard ratios to mid-life, and γ0 as the hazard that equation 23 feels.
- N_0 moves as the abundance just before the first recorded catch.
- A recorded harvest moves as the number killed. Earlier ones move as a total and a pattern, and so does ε_A.
- α moves as its ratio to e^θ − 1, which is what equation 24 constrains.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.special import gammaln

from ipm.config import Prior
from ipm.models.shared.sites import PriorDensity, free_site, sample_prior
from ipm.models.sle.ages import Ages
from ipm.models.sle.config import SleModel
from ipm.models.sle.coordinates import Coordinate, sample_along
from ipm.models.sle.dynamics import LEAST_LOG_HAZARD, Biology, Conditions, Herd, age_curves, biology
from ipm.models.sle.equilibrium import balanced_herd, balancing_crowding, growth_rate
from ipm.models.sle.history import History, pressures, run
from ipm.models.sle.observations import Observed, expected, log_likelihood
from ipm.models.sle.priors import NEEDS, SlePriors

_PLAIN = {
    "gamma_3": Coordinate(0.1),
    "gamma_Z": Coordinate(0.3),
    "gamma_H": Coordinate(0.1),
    "eta": Coordinate(0.1),
    "rho": Coordinate(0.2),
    "delta": Coordinate(0.1, 0.3, 0.07, odds=True),
    "omega": Coordinate(0.2, ease=0.15),
    "sigma_D": Coordinate(0.2, ease=0.2),
    "sigma_A": Coordinate(0.2, ease=0.2),
    "sigma_Z": Coordinate(0.3, ease=0.3),
    "sigma_H": Coordinate(0.1),
    "theta": Coordinate(0.3, ease=0.3),
    "psi_1": Coordinate(0.2),
    "psi_2": Coordinate(0.5),
    "nu": Coordinate(0.3),
}
# These only shape coordinates: a poor value costs time, not accuracy.
_LEVEL_UNIT = 0.05
_OVERSHOOT = 0.4
_USUAL_CALF_LOG_RATIO = 3.7
_RECOVERY_RATE = 0.015


class Spec(NamedTuple):
    """`unrecorded` counts the years of harvest before the first recorded catch."""

    model: SleModel
    priors: SlePriors
    unrecorded: int


class Arrays(NamedTuple):
    """change: χ, for each step. climate: the covariates at which current K is taken.
    catches: for each year of harvest, the record plus a half, or else 0.
    """

    change: Any
    covariates: Any
    climate: Any
    catches: Any
    sources: dict[str, Observed]

    @property
    def rows(self) -> dict[str, Any]:
        return {source: data.rows for source, data in self.sources.items()}


def ratio_applies(model: SleModel, priors: SlePriors) -> bool:
    """Equation 24 is a prior on θ and α. With both held, it would only masquerade as data on abundance."""
    held = (priors.theta.value, priors.alpha.value)
    return model.mortality_ratio is not None and None in held and 0 not in held


def posterior(spec: Spec, arrays: Arrays) -> None:
    model, priors = spec.model, spec.priors
    p = _parameters(spec, arrays)
    life = biology(model.ages, p)
    crowding = balancing_crowding(model.ages, life)
    start, steepness = balanced_herd(model.ages, life, crowding)
    history = _history(spec, arrays, p, life, start, crowding, steepness)
    for name, rows in history._asdict().items():
        numpyro.deterministic(name, jnp.stack(rows))

    low = Conditions(p["phi"] * model.max_growth.abundance / 1000)
    fastest = numpyro.deterministic("lambda_max", growth_rate(model.ages, life, low, model.max_growth.rate))
    numpyro.factor(
        "model.max_growth",
        dist.Normal(fastest, model.max_growth.se, validate_args=False).log_prob(model.max_growth.rate),
    )
    if model.mortality_ratio and ratio_applies(model, priors):
        at_change = history.herds.total[model.change_year - model.first_year]
        rate, ratio = model.mortality_ratio.rate, model.mortality_ratio.ratio
        shape = rate * p["alpha"] / (jnp.expm1(p["theta"]) * crowding * at_change)
        numpyro.factor(
            "model.mortality_ratio",
            shape * math.log(rate * ratio) - gammaln(shape) - rate * ratio - math.log(ratio),
        )
    means = expected(model, p, life, history, arrays.rows)
    for source, data in arrays.sources.items():
        terms = log_likelihood(source, means[source], data, p.get("nu"))
        numpyro.factor(source, jnp.where(data.used, terms, 0.0))


def admits(spec: Spec, arrays: Arrays) -> Any:
    return _parameters(spec, arrays)["gamma_0"] >= 0


def _parameters(spec: Spec, arrays: Arrays) -> dict[str, Any]:
    """All but φ, N_0 and the year effects on harvest."""
    priors, (years, covariates) = spec.priors, arrays.covariates.shape
    p = {
        name: sample_along(name, getattr(priors, name), coordinate)
        for name, coordinate in _PLAIN.items()
        if name not in NEEDS or NEEDS[name] in arrays.sources
    }
    p |= _age_curve(spec.model.ages, priors, p)
    follows_theta = ratio_applies(spec.model, priors) and priors.alpha.limits == (0, math.inf)
    p["alpha"] = sample_along(
        "alpha", priors.alpha, Coordinate(0.3, jnp.log(jnp.expm1(p["theta"])) if follows_theta else 0.0)
    )
    if covariates:
        p["beta"] = sample_prior("beta", priors.beta, (covariates,))
    scores = dict(zip("DAZ", free_site("year_scores", (3, years)), strict=True))
    if priors.sigma_A.value != 0:
        scores["A"] = _steered(scores["A"], p["sigma_A"], 0.0)
    for kind, score in scores.items():
        numpyro.factor(f"year effects {kind}", dist.Normal(validate_args=False).log_prob(score))
        p[f"epsilon_{kind}"] = numpyro.deterministic(f"epsilon_{kind}", p[f"sigma_{kind}"] * score)
    return p


def _age_curve(ages: Ages, priors: SlePriors, p: dict[str, Any]) -> dict[str, Any]:
    early, late = age_curves(ages, p["delta"], p["omega"])
    middle = (ages.juveniles + len(ages.starts)) // 2 - 1
    early_mid, late_mid = early[middle], late[middle]
    room = jnp.maximum(1 - early_mid - late_mid, 0.05)
    along = Coordinate(0.2 * (1 - early_mid) / room, _USUAL_CALF_LOG_RATIO * early_mid / room, 0.2)
    gamma_2 = sample_along("gamma_2", priors.gamma_2, along)
    along = Coordinate(0.2 / (1 - early_mid), gamma_2 * late_mid / (1 - early_mid), 0.4)
    gamma_1 = sample_along("gamma_1", priors.gamma_1, along)
    felt = jnp.log(_growth_weights(ages) @ jnp.exp(early * gamma_1 + late * gamma_2))
    if priors.gamma_0.limits == (0, math.inf):
        # The level is known too closely to bend as γ0 nears 0. The density fades out beyond: see `admits`.
        gamma_0 = numpyro.deterministic("gamma_0", _LEVEL_UNIT * free_site("level_score") - felt)
        fading = (jnp.minimum(gamma_0, 0) / _OVERSHOOT) ** 2 / 2
        numpyro.factor(
            "priors.gamma_0", _log_prior(priors.gamma_0, jnp.abs(gamma_0)) - fading + math.log(_LEVEL_UNIT)
        )
    else:
        gamma_0 = sample_along("gamma_0", priors.gamma_0, Coordinate(_LEVEL_UNIT, -felt, 0.1))
    return {"gamma_0": gamma_0, "gamma_1": gamma_1, "gamma_2": gamma_2}


@partial(jax.jit, static_argnums=0)
def level_score(ages: Ages, p: dict[str, Any]) -> Any:
    """The coordinate that stands for γ0 at these parameters: the log hazard that growth feels."""
    return (
        jnp.log(_growth_weights(ages) @ jnp.exp(biology(ages, p).log_hazard)) - LEAST_LOG_HAZARD
    ) / _LEVEL_UNIT


def _growth_weights(ages: Ages) -> np.ndarray:
    """Roughly how much each class's hazard slows growth: its years, times the breeding still ahead."""
    years = np.repeat(np.arange(len(ages.starts)), ages.widths)
    births = np.array(ages.fertility)[years] * np.exp(-0.065 * np.arange(len(years)))
    weights = np.bincount(years, np.cumsum(births[::-1])[::-1])
    weights[0] *= 1.25
    return weights / weights.sum()


def _history(
    spec: Spec, arrays: Arrays, p: dict[str, Any], life: Biology, start: Herd, crowding: Any, steepness: Any
) -> History:
    """Adds φ and N_0 to `p`."""
    ages, split, catches = spec.model.ages, spec.unrecorded, arrays.catches
    scores = free_site("harvest_scores", catches.shape)
    usual, recorded = LEAST_LOG_HAZARD + p["gamma_H"], catches > 0
    unit = jnp.where(recorded, 1 / jnp.sqrt(catches + 0.5), p["sigma_H"])
    scores = jnp.concatenate([_steered(scores[:split], p["sigma_H"], _RECOVERY_RATE), scores[split:]])
    harvest = jnp.exp(unit * scores + jnp.where(recorded, 0.0, usual))
    years = pressures(p, arrays.change, arrays.covariates, crowding, harvest)

    early = run(ages, life, start, 1.0, Conditions(*(series[:split] for series in years)))
    totals = early.herds.total
    p |= _scale(spec.priors, crowding, steepness, totals[-1])
    later = Conditions(*(series[split:] for series in years))
    shares = jnp.pad(catches, (0, len(arrays.change) - len(catches)))[split:] / p["N_initial"]
    growth = totals[-1] / totals[max(split - 1, 0)]
    late = run(ages, life, early.herd_in(-1), growth, later, shares)
    before = History(early.herd_in(slice(-1)), early.conditions)
    history = jax.tree.map(lambda *parts: jnp.concatenate(parts), before, late)

    effects = numpyro.deterministic("epsilon_H", jnp.log(history.conditions.harvest[: len(catches)]) - usual)
    numpyro.factor(
        "harvest effects", dist.Normal(0, p["sigma_H"], validate_args=False).log_prob(effects) + jnp.log(unit)
    )
    return history


def _steered(scores: Any, sd: Any, recovery: float) -> Any:
    """Shift all the years' scores alike, so that their mean alone sets the total hazard. The Jacobian is 1.

    The data fix how many animals were left, and one heavy year would otherwise bend that ridge sharply. A
    year's weight fades at the rate of `recovery`.
    """
    if not len(scores):
        return scores
    weights = np.exp(recovery * np.arange(len(scores)))
    return (
        scores + scores.mean() - jnp.log1p(jnp.expm1(sd * scores) @ (weights / weights.sum())) / sd + sd / 2
    )


def _scale(priors: SlePriors, crowding: Any, steepness: Any, depletion: Any) -> dict[str, Any]:
    """φ and N_0. One is sampled and the other follows: the one with the narrower range is sampled."""
    if priors.phi.limits == (0, math.inf) or priors.N_initial.is_fixed:
        free, solved = "N_initial", "phi"
        along = Coordinate(0.05, -jnp.log(depletion) if priors.N_initial.limits == (0, math.inf) else 0.0)
    else:
        free, solved, along = "phi", "N_initial", Coordinate(0.1)
    value = sample_along(free, getattr(priors, free), along)
    other = numpyro.deterministic(solved, 1000 * crowding / value)
    numpyro.factor(
        f"priors.{solved}", _log_prior(getattr(priors, solved), other) - jnp.log(steepness * value / 1000)
    )
    return {free: value, solved: other}


def _log_prior(prior: Prior, value: Any) -> Any:
    density = PriorDensity(prior, {})
    return jnp.where(density.support(value), density.log_prob(value), -jnp.inf)
