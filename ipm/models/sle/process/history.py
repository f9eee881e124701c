"""The population from its first year to its last: the paper's "Historical vs. recent dynamics".

The years fall into two phases, split at t_c, the config's `change_year`. Before t_c there is a harvest, and mortality
rises towards its modern level. From t_c on there is no harvest, and the covariates and year effects act.
"""

from typing import NamedTuple

import jax
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.numpy_or_jax import array_library, scan
from ipm.models.sle.config import SleModel
from ipm.models.sle.process.equilibrium import stable_herd
from ipm.models.sle.process.year import LEAST_LOG_HAZARD, Biology, Conditions, Herd, Rates, step, vital_rates


class History(NamedTuple):
    """The herd in every year, and the conditions between one year and the next. Years are on the first axis.

    Row t of `conditions` takes row t of `herds` to row t + 1, so `herds` has one row more.
    """

    herds: Herd
    conditions: Conditions

    def within(self, first: int, last: int) -> "History":
        """Return the part of the history whose steps end in rows `first` to `last` of `herds`, both included."""
        conditions = jax.tree.map(lambda series: series[first - 1 : last], self.conditions)
        return History(self.herds.at(slice(first - 1, last + 1)), conditions)

    def steps(self, life: Biology) -> tuple[Herd, Rates]:
        """Return the herd at the start of each step and the rates that acted on it, both as (year, class)."""
        conditions = jax.tree.map(lambda series: series[:, None], self.conditions)
        return self.herds.at(slice(-1)), vital_rates(life, conditions)


def unfold(settings: SleModel, life: Biology, p: Arrays, covariates: Array) -> History:
    """Run the population through all its years, from N_0 animals in the stable stages of a population with λ = 1.

    `p` has the parameters and the year effects, each as (..., year). `covariates` is (year, covariate), from t_c on.
    """
    xp = array_library(p)
    stable, _ = stable_herd(life, Conditions(crowding=p["phi"] * p["N_initial"] / 1000))
    # The year effects may be many sets for one set of parameters.
    each_history = xp.ones_like(p["epsilon_H"][..., :1])
    start = stable.times(each_history * p["N_initial"] / headcount(stable))
    harvest = xp.exp(LEAST_LOG_HAZARD + p["gamma_H"] + p["epsilon_H"])  # equation 4

    def advance(state: tuple[Herd, Array], year: Conditions) -> tuple[tuple[Herd, Array], History]:
        herd, earlier_total = state
        total = headcount(herd)
        year = year._replace(crowding=year.crowding * total)
        later = step(life, herd, vital_rates(life, year), growth=total / earlier_total)
        return (later, total), History(later, year)

    # The year before the first is taken to have had as many animals, so G starts with λ = 1.
    _, later = scan(advance, (start, headcount(start)), yearly_conditions(settings, p, covariates, harvest))
    return History(with_first_year(start, later.herds), later.conditions)


def regime(years: np.ndarray, change_year: int, lateness: float) -> np.ndarray:
    """Return χ, the share of the modern rise in mortality that has come about by each year (equation 10).

    It is logistic(6 − (1 + ξ) √(t_c − t)) before t_c, and 1 from then on. `lateness` is ξ.
    """
    root_of_wait = np.sqrt(np.maximum(change_year - years, 0))
    rising = 1 / (1 + np.exp((1 + lateness) * root_of_wait - 6))
    return np.where(years < change_year, rising, 1.0)


def yearly_conditions(settings: SleModel, p: Arrays, covariates: Array, harvest: Array) -> Conditions:
    """Return the conditions of every year after the first, with years on the first axis (equations 10–13).

    Abundance is not known yet, so `crowding` is the effect of one animal, and the caller multiplies it by N.
    `harvest` is an adult's hazard as (..., year), for the years before t_c. The (year, covariate) `covariates` and the
    year effects in `p` are for the years from t_c on. Each is 0 in the other phase.
    """
    xp = array_library(p, covariates, harvest)
    hunting_years = settings.hunting_years
    recent_years = len(covariates)
    years = settings.first_year + 1 + np.arange(hunting_years + recent_years)
    chi = regime(years, settings.change_year, settings.change_lateness)

    def with_zeros(series: Array, before: int = 0, after: int = 0) -> Array:
        leading_axes = [(0, 0)] * (series.ndim - 1)
        return xp.pad(series, [*leading_axes, (before, after)])

    def years_first(series: Array) -> Array:
        """Turn (draw, year) into (year, draw, 1), so that each row multiplies age classes."""
        return series.T[..., None] if series.ndim > 1 else series

    conditions = Conditions(
        crowding=xp.exp(chi * p["theta"]) * p["phi"] / 1000,
        climate=with_zeros((covariates * p.get("beta", 0.0)).sum(axis=-1), before=hunting_years),
        young=with_zeros(p["epsilon_D"], before=hunting_years),
        baseline=chi * p["alpha"] + with_zeros(p["epsilon_A"], before=hunting_years),
        dystocia=chi * p["alpha"] + with_zeros(p["epsilon_Z"], before=hunting_years),
        harvest=with_zeros(harvest, after=recent_years),
    )
    return jax.tree.map(years_first, conditions)


def headcount(herd: Herd) -> Array:
    """Return N in a shape that multiplies age classes: a scalar for one herd, and (..., 1) for several."""
    return herd.by_age.sum(axis=-1, keepdims=herd.male.ndim > 1)


def with_first_year(first: Herd, later: Herd) -> Herd:
    """Put the first year's herd in front of those of the `later` years."""
    xp = array_library(later)
    return Herd(*(xp.concatenate([one[None], rest]) for one, rest in zip(first, later, strict=True)))
