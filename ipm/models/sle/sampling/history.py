"""Sample φ, N_0 and the harvest's year effects, in the same pass as the history that they lead to.

Three changes of variable are made here.

1. Equation 22 holds λ at N_0 to within 0.0001 of 1. It is taken as exact. The other parameters then fix the effect of
   density in the first year, d_0 = φ N_0 / 1000, so only one of φ and N_0 is sampled. Integrating the other out of
   equation 22 leaves its prior, divided by the slope of λ with respect to it.

2. A recorded catch tells the number killed closely, and that is the hazard times the abundance. Any change in an
   earlier year would have to be offset in ε_H. So NUTS samples the number killed, relative to the record, and the
   hazard is worked out when the pass reaches that year. That is why this cannot use `process.history.unfold`.

3. The recorded catches and the surveys tell the abundance at which the record begins, but not how much of N_0 the
   unrecorded harvest had taken by then. So NUTS samples that abundance, which is called the anchor. Since d_0 is known,
   the history can be run in shares of N_0 until it reaches the anchor, which then gives N_0.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import Normal

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.numpy_or_jax import array_library, scan
from ipm.models.sle.process.equilibrium import balancing_crowding, stable_herd
from ipm.models.sle.process.history import History, headcount, with_first_year, yearly_conditions
from ipm.models.sle.process.year import LEAST_LOG_HAZARD, Biology, Conditions, Herd, step, vital_rates
from ipm.models.sle.sampling.coordinates import record_with_prior, sample_along
from ipm.models.sle.sampling.inputs import SleInputs, SleSpec
from ipm.models.sle.sampling.parameters import SIMPLE_COORDINATES
from ipm.models.sle.sampling.year_effects import with_total_set_by_mean
from ipm.priors.sites import free_site

_RECOVERY_RATE = 0.015  # roughly how fast the population makes up for a harvest; a poor value costs only time
_NUDGE = 1e-5  # the step of the finite differences
_CLASSES_AT_ONCE = 4  # compiled loops over the age classes are quickest in whole multiples of this


class Equilibrium(NamedTuple):
    """The population at its historical carrying capacity."""

    crowding: Array  # d_0, the effect of density at which λ = 1
    shares: Herd  # the stable stages, which sum to 1
    steepness: Array  # −dλ/dd: how fast λ falls as the effect of density rises


def sample_history(spec: SleSpec, inputs: SleInputs, p: Arrays, life: Biology) -> tuple[History, Arrays]:
    """Sample φ, N_0 and ε_H, given the other parameters. Return the history, and φ and N_0 by name."""
    priors = spec.priors
    catches = inputs.catches
    equilibrium = jax.jit(at_capacity)(life)
    phi_times_size = 1000 * equilibrium.crowding
    usual_log_harvest = LEAST_LOG_HAZARD + p["gamma_H"]
    harvest, harvest_unit = _sample_harvest(spec, catches, usual_log_harvest, p["sigma_H"])

    # The history counts animals in shares of N_0, so its φ is the paper's times N_0.
    years = yearly_conditions(spec.model, p | {"phi": phi_times_size}, inputs.covariates, harvest)

    def run(anchor: Array, anchor_year: int) -> tuple[History, Array]:
        return jax.jit(run_by_catches)(life, equilibrium.shares, years, catches, anchor, anchor_year)

    sampled_name, solved_name = spec.sampled_and_solved
    coordinate = SIMPLE_COORDINATES[sampled_name]
    if spec.anchored:
        anchor = jnp.exp(coordinate.unit * free_site("N_initial score"))
        history, size = run(anchor, spec.years_before_record)
        # N_0 is proportional to the anchor, so its slope in the score is the unit times N_0.
        sampled = record_with_prior("N_initial", priors.N_initial, size, jnp.log(coordinate.unit * size))
    else:
        sampled = sample_along(sampled_name, getattr(priors, sampled_name), coordinate)
        size = sampled if sampled_name == "N_initial" else phi_times_size / sampled
        history, _ = run(size, 0)

    # Equation 22. Since d_0 = φ N_0 / 1000, the slope of λ in either one is the steepness times the other, over 1000.
    log_slope = jnp.log(equilibrium.steepness * sampled / 1000)
    solved = record_with_prior(
        solved_name, getattr(priors, solved_name), phi_times_size / sampled, -log_slope
    )

    # The hazards of harvest are known by now, and ε_H is read back from them (equation 4).
    log_harvest = jnp.log(jnp.asarray(history.conditions.harvest)[: len(catches)])
    effects = numpyro.deterministic("epsilon_H", log_harvest - usual_log_harvest)
    log_prior = Normal(0, p["sigma_H"], validate_args=False).log_prob(effects)
    numpyro.factor("harvest effects", log_prior + jnp.log(harvest_unit))
    return history, {sampled_name: sampled, solved_name: solved}


def _sample_harvest(
    spec: SleSpec, catches: Array, usual_log_harvest: Array, sd: Array
) -> tuple[Array, Array]:
    """Return each year's harvest as `run_by_catches` takes it, and the unit of its score, which is its Jacobian.

    In a year with no record, the harvest is the hazard, and the unit is σ_H. In a year with one, it is roughly the
    number killed over the number recorded, and the unit is the CV of a Poisson count of that size.
    """
    scores = free_site("epsilon_H score", catches.shape)
    before_record = with_total_set_by_mean(scores[: spec.years_before_record], sd, _RECOVERY_RATE)
    scores = jnp.concatenate([before_record, scores[spec.years_before_record :]])
    is_recorded = catches > 0
    unit = jnp.where(is_recorded, 1 / jnp.sqrt(catches + 0.5), sd)
    centre = jnp.where(is_recorded, 0.0, usual_log_harvest)
    return jnp.exp(unit * scores + centre), unit


def at_capacity(life: Biology) -> Equilibrium:
    """Solve for the population whose λ is 1 before any harvest or rise in mortality.

    The stable herd bears one calf all along the curve of λ against d. So the slope of that curve is minus the ratio of
    the calves' slopes in d and in λ. One call finds the herd at the solution, and with d and λ each nudged both ways.
    """
    crowding = balancing_crowding(life)
    crowding_nudges = _NUDGE * np.array([0, 1, -1, 0, 0])[:, None]
    growth_nudges = _NUDGE * np.array([0, 0, 0, 1, -1])[:, None]
    herds, log_calves = stable_herd(life, Conditions(crowding + crowding_nudges), 1 + growth_nudges)
    steepness = (log_calves[1] - log_calves[2]) / (log_calves[3] - log_calves[4])
    herd = herds.at(0)
    return Equilibrium(crowding, herd.times(1 / herd.total), steepness)


def run_by_catches(
    life: Biology, start: Herd, years: Conditions, catches: Array, anchor: Numeric, anchor_year: int
) -> tuple[History, Array]:
    """Run the history that has `anchor` animals after `anchor_year` steps. Return it, in animals, and its N_0.

    `start` is in shares of N_0, and the `crowding` of `years` is the effect that N_0 animals would have. No catch may
    be recorded before the anchor, since N_0 is not known until then. In a year with a recorded catch, the `harvest` of
    `years` multiplies the hazard that would take that catch. In other years it is the hazard itself.
    """
    xp = array_library(life, years)
    classes = len(life.fertility)
    steps = np.shape(years.crowding)[0]

    # For speed, empty classes are added after the oldest. Nobody leaves the oldest class, so they stay empty.
    def with_extra_classes(values: Array, mode: str) -> Array:
        if np.ndim(values) == 0:
            return values
        leading_axes = [(0, 0)] * (values.ndim - 1)
        return xp.pad(values, [*leading_axes, (0, -classes % _CLASSES_AT_ONCE)], mode)

    wide_life = Biology(*(with_extra_classes(values, "edge") for values in life))
    wide_start = Herd(*(with_extra_classes(status, "constant") for status in start))

    def advance(
        state: tuple[Herd, Array, Array], row: tuple[Conditions, Array, Array]
    ) -> tuple[tuple[Herd, Array, Array], tuple[Herd, Numeric, Numeric]]:
        herd, earlier_total, size = state
        year, catch, is_anchor_year = row
        total = headcount(herd)
        size = xp.where(is_anchor_year, anchor / total, size)
        to_take_catch = xp.where(catch > 0, _hazard_that_takes(catch, size * total), 1.0)
        year = year._replace(crowding=year.crowding * total, harvest=year.harvest * to_take_catch)
        later = step(wide_life, herd, vital_rates(wide_life, year), growth=total / earlier_total)
        return (later, total, size), (later, year.crowding, year.harvest)

    one = headcount(start)  # it also stands in for N_0 until the anchor
    rows = (years, xp.pad(catches, (0, steps - len(catches))), xp.arange(steps) == anchor_year)
    (_, _, size), (wide_herds, crowding, harvest) = scan(advance, (wide_start, one, one), rows)
    later_herds = Herd(*(status[..., :classes] for status in wide_herds))
    herds = with_first_year(start, later_herds).times(size)
    return History(herds, years._replace(crowding=crowding, harvest=harvest)), size


def _hazard_that_takes(catch: Array, abundance: Array) -> Array:
    """Return roughly −log(1 − catch / abundance), in a form that stays finite when the catch exceeds the abundance.

    The share is capped smoothly at 1, and the log is cut to three terms of its series. This only centres a coordinate,
    so the error changes no result.
    """
    xp = array_library(catch, abundance)
    share = catch / xp.sqrt(xp.sqrt(abundance**4 + catch**4))
    return share * (1 + share * (1 / 2 + share / 3))
