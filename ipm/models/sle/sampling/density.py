"""The density of `model`, in coordinates that NUTS can cross in long steps.

The changes of variable, each with its Jacobian:

- Equation 22 is solved for φ·N_0, as the limit of its vanishing standard error.
- The age curve moves as hazard ratios to mid-life, and γ0 as the hazard that equation 23 feels.
- N_0 moves as the abundance just before the first recorded catch.
- A recorded harvest moves as the number killed. Earlier ones move as a total and a pattern, and so does ε_A.
- A year effect moves in units of the SD that is left to it by its prior and a usual year's data.
- α moves as its ratio to e^θ − 1, which is what equation 24 constrains.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import Normal

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.numpy_or_jax import namespace, scan
from ipm.models.sle.config import SleModel
from ipm.models.sle.config.ages import Ages
from ipm.models.sle.config.priors import SlePriors
from ipm.models.sle.data.sources import SourceSeries
from ipm.models.sle.model import observe
from ipm.models.sle.process.equilibrium import balancing_crowding, stable_herd
from ipm.models.sle.process.history import History, headcount, joined, pressures
from ipm.models.sle.process.year import (
    LEAST_LOG_HAZARD,
    Biology,
    Conditions,
    Herd,
    age_curves,
    biology,
    step,
    vital_rates,
)
from ipm.models.sle.sampling.coordinates import Coordinate, follows, sample_along
from ipm.priors.sites import PriorDensity, free_site, sample_prior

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
    "phi": Coordinate(0.1),
    "N_initial": Coordinate(0.05),
}
# These only shape coordinates: a poor value costs time, not accuracy.
_LEVEL_UNIT = 0.05
_OVERSHOOT = 0.4
_USUAL_CALF_LOG_RATIO = 3.7
_RECOVERY_RATE = 0.015
_INFORMATION = {"D": 1.3, "A": 1.3, "Z": 0.0}  # the precision with which a year's data tell its effect
_NUDGE = 1e-5
_VECTOR = 4  # XLA's loops over age classes are quickest in whole multiples of this


class SleSpec(NamedTuple):
    """unrecorded: the years of harvest before the first recorded catch. tied: whether equation 24 applies.
    unbounded: the parameters whose priors allow any positive value.
    """

    model: SleModel
    priors: SlePriors
    unrecorded: int
    tied: bool
    unbounded: tuple[str, ...]

    @property
    def scale(self) -> tuple[str, str]:
        """Of φ and N_0: the one with the narrower range, which is sampled, and the one that follows."""
        by_size = "phi" in self.unbounded or self.priors.N_initial.is_fixed
        return ("N_initial", "phi") if by_size else ("phi", "N_initial")

    @property
    def anchored(self) -> bool:
        """Whether the score of N_0 stands for the abundance before the first recorded catch."""
        return {"phi", "N_initial"} <= set(self.unbounded)


class SleInputs(NamedTuple):
    """covariates: (year, covariate). climate: those at which current K is taken.
    catches: for each year of harvest, the record plus a half, or else 0.
    """

    covariates: Array
    climate: Array
    catches: Array
    sources: dict[str, SourceSeries]


def posterior(spec: SleSpec, inputs: SleInputs) -> None:
    p = _parameters(spec, inputs)
    life = biology(spec.model.ages, p)
    history = _history(spec, inputs, p, life)
    for name, rows in history._asdict().items():
        numpyro.deterministic(name, jnp.stack(rows))
    observe(spec.model, spec.tied, life, p, history, inputs.sources)


def admits(spec: SleSpec, inputs: SleInputs) -> Array:
    return _parameters(spec, inputs)["gamma_0"] >= 0


def scored(spec: SleSpec, inputs: SleInputs) -> list[str]:
    """The parameters that have a coordinate each, but for φ and N_0. Each comes after those that shape it."""
    used = spec.priors.in_use(inputs.sources, 0)
    plain = [name for name in _PLAIN if name in used and name not in spec.scale]
    return [*plain, "gamma_2", "gamma_1", "alpha", "gamma_0"]


def coordinate_of(name: str, spec: SleSpec, p: Arrays) -> Coordinate:
    xp, ages = namespace(p), spec.model.ages
    if name in _PLAIN:
        return _PLAIN[name]
    if name == "alpha":
        return Coordinate(0.3, xp.log(xp.expm1(p["theta"])) if spec.tied and name in spec.unbounded else 0.0)
    early, late = age_curves(ages, p)
    if name == "gamma_0":
        felt = xp.log((xp.exp(early * p["gamma_1"] + late * p["gamma_2"]) * _growth_weights(ages)).sum())
        return Coordinate(_LEVEL_UNIT, -felt, 0.1)
    middle = (ages.juveniles + len(ages.starts)) // 2 - 1
    if name == "gamma_1":
        return Coordinate(0.2 / (1 - early[middle]), p["gamma_2"] * late[middle] / (1 - early[middle]), 0.4)
    room = xp.maximum(1 - early[middle] - late[middle], 0.05)
    return Coordinate(0.2 * (1 - early[middle]) / room, _USUAL_CALF_LOG_RATIO * early[middle] / room, 0.2)


def _growth_weights(ages: Ages) -> np.ndarray:
    """Roughly how much each class's hazard slows growth: its years, times the breeding still ahead."""
    years = np.repeat(np.arange(len(ages.starts)), ages.widths)
    births = np.array(ages.fertility)[years] * np.exp(-0.065 * np.arange(len(years)))
    weights = np.bincount(years, np.cumsum(births[::-1])[::-1])
    weights[0] *= 1.25
    return weights / weights.sum()


def _parameters(spec: SleSpec, inputs: SleInputs) -> Arrays:
    """All but φ, N_0 and the year effects on harvest."""
    priors, (years, covariates) = spec.priors, inputs.covariates.shape
    p: Arrays = {}
    for name in scored(spec, inputs):
        along = coordinate_of(name, spec, p)
        if name == "gamma_0" and name in spec.unbounded:
            # The level is known too closely to bend as γ0 nears 0. The density fades out beyond: see `admits`.
            p[name] = numpyro.deterministic(name, along.shift + along.unit * free_site("gamma_0 score"))
            mirrored = PriorDensity(priors.gamma_0, {}).log_prob(jnp.abs(p[name]))
            fading = (jnp.minimum(p[name], 0) / _OVERSHOOT) ** 2 / 2
            numpyro.factor("priors.gamma_0", mirrored - fading + math.log(_LEVEL_UNIT))
        else:
            p[name] = sample_along(name, getattr(priors, name), along)
    if covariates:
        p["beta"] = sample_prior("beta", priors.beta, (covariates,))
    for kind in "DAZ":
        z, sd = free_site(f"epsilon_{kind} score", (years,)), p[f"sigma_{kind}"]
        unit = 1 / jnp.sqrt(1 + _INFORMATION[kind] * sd**2)
        z = _steered(unit * z, sd, 0.0) if kind == "A" else unit * z
        numpyro.factor(f"year effects {kind}", Normal(validate_args=False).log_prob(z) + jnp.log(unit))
        p[f"epsilon_{kind}"] = numpyro.deterministic(f"epsilon_{kind}", sd * z)
    return p


def _steered(scores: Array, sd: Array, recovery: float) -> Array:
    """Shift all the years' scores alike, so that their mean alone sets the total hazard. The Jacobian is 1.

    The data fix how many animals were left, and one heavy year would otherwise bend that ridge sharply. A
    year's weight fades at the rate of `recovery`.
    """
    if not len(scores):
        return scores
    weights, sd = np.exp(recovery * np.arange(len(scores))), jnp.maximum(sd, 1e-100)
    felt = jnp.log1p((jnp.expm1(sd * scores) * weights / weights.sum()).sum()) / sd
    return scores + scores.mean() - felt + sd / 2


def _history(spec: SleSpec, inputs: SleInputs, p: Arrays, life: Biology) -> History:
    """Adds φ and N_0 to `p`."""
    priors, split, catches = spec.priors, spec.unrecorded, inputs.catches
    crowding, start, steepness = jax.jit(at_capacity)(life)
    scores = free_site("epsilon_H score", catches.shape)
    scores = jnp.concatenate([_steered(scores[:split], p["sigma_H"], _RECOVERY_RATE), scores[split:]])
    usual, recorded = LEAST_LOG_HAZARD + p["gamma_H"], catches > 0
    unit = jnp.where(recorded, 1 / jnp.sqrt(catches + 0.5), p["sigma_H"])
    harvest = jnp.exp(unit * scores + jnp.where(recorded, 0.0, usual))
    years = pressures(spec.model, p | {"phi": 1000 * crowding}, inputs.covariates, harvest)

    (free, solved), along = spec.scale, _PLAIN[spec.scale[0]]
    size: Array
    if spec.anchored:
        size = jnp.exp(along.unit * free_site("N_initial score"))
    else:
        p[free] = sample_along(free, getattr(priors, free), along)
        size = p[free] if free == "N_initial" else 1000 * crowding / p[free]
    history, size = jax.jit(run_by_catches)(life, start, years, catches, size, split if spec.anchored else 0)
    if spec.anchored:
        p[free] = follows(free, priors.N_initial, size, jnp.log(along.unit * size))
    log_jacobian = -jnp.log(steepness * p[free] / 1000)
    p[solved] = follows(solved, getattr(priors, solved), 1000 * crowding / p[free], log_jacobian)

    effects = numpyro.deterministic("epsilon_H", jnp.log(history.conditions.harvest[: len(catches)]) - usual)
    numpyro.factor(
        "harvest effects", Normal(0, p["sigma_H"], validate_args=False).log_prob(effects) + jnp.log(unit)
    )
    return history


def at_capacity(life: Biology) -> tuple[Array, Herd, Array]:
    """The crowding at which λ = 1, the stable shares of the stages, and how fast λ falls as crowding rises."""
    crowding = balancing_crowding(life)
    more_crowded, faster = _NUDGE * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[..., None]
    herds, surplus = stable_herd(life, Conditions(crowding + more_crowded), 1 + faster)
    steepness = (surplus[1] - surplus[2]) / (surplus[3] - surplus[4])
    return crowding, herds.at(0).times(1 / herds.at(0).total), steepness


def run_by_catches(
    life: Biology, start: Herd, years: Conditions, catches: Array, size: Numeric, anchor_year: int
) -> tuple[History, Array]:
    """The history that has `size` animals after `anchor_year` steps, and its N_0.

    `start` and the crowding of `years` count shares of N_0, which no step before the first catch needs to know.
    Where there is a catch, the harvest of `years` multiplies the hazard that takes it.
    """
    xp, classes, steps = namespace(life, years), len(life.fertility), np.shape(years.crowding)[0]

    def widened(values: Array, mode: str) -> Array:
        return xp.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -classes % _VECTOR)], mode)

    life = jax.tree.map(lambda values: widened(values, "edge") if np.ndim(values) else values, life)

    def advance(
        state: tuple[Herd, Array, Array], inputs: tuple
    ) -> tuple[tuple, tuple[Herd, Numeric, Numeric]]:
        (herd, earlier, first), (year, catch, is_anchor), total = state, inputs, headcount(state[0])
        first = xp.where(is_anchor, size / total, first)
        # Roughly the hazard that takes the catch. It stays finite when there are too few animals.
        share = catch / xp.sqrt(xp.sqrt((first * total) ** 4 + catch**4))
        taking = xp.where(catch > 0, share * (1 + share * (1 / 2 + share / 3)), 1.0)
        year = year._replace(crowding=year.crowding * total, harvest=year.harvest * taking)
        later = step(life, herd, vital_rates(life, year), total / earlier)
        return (later, total, first), (later, year.crowding, year.harvest)

    wide, one = Herd(*(widened(status, "constant") for status in start)), headcount(start)
    rows = (years, xp.pad(catches, (0, steps - len(catches))), xp.arange(steps) == anchor_year)
    (_, _, first), (herds, crowding, harvest) = scan(advance, (wide, one, one), rows)
    herds = joined(start, Herd(*(status[..., :classes] for status in herds))).times(first)
    return History(herds, years._replace(crowding=crowding, harvest=harvest)), first
