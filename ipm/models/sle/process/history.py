"""The population from its first year to its last."""

from typing import NamedTuple

import jax
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.numpy_or_jax import namespace, scan
from ipm.models.sle.config import SleModel
from ipm.models.sle.process.equilibrium import stable_herd
from ipm.models.sle.process.year import LEAST_LOG_HAZARD, Biology, Conditions, Herd, Rates, step, vital_rates


class History(NamedTuple):
    """By (year, ...). Row t of `conditions` takes row t of `herds` to row t + 1, so `herds` has one row more."""

    herds: Herd
    conditions: Conditions

    def within(self, first: int, last: int) -> "History":
        """The steps that lead to these rows of `herds`, and to those between them."""
        conditions = jax.tree.map(lambda series: series[first - 1 : last], self.conditions)
        return History(self.herds.at(slice(first - 1, last + 1)), conditions)

    def steps(self, life: Biology) -> tuple[Herd, Rates]:
        """Every herd but the last, and the rates that acted on it."""
        conditions = jax.tree.map(lambda series: series[:, None], self.conditions)
        return self.herds.at(slice(-1)), vital_rates(life, conditions)


def regime(years: np.ndarray, change_year: int, lateness: float) -> np.ndarray:
    """χ, equation 10: how much of the modern rise in mortality has come about."""
    wait = np.sqrt(np.maximum(change_year - years, 0))
    return np.where(years < change_year, 1 / (1 + np.exp((1 + lateness) * wait - 6)), 1.0)


def pressures(settings: SleModel, p: Arrays, covariates: Array, harvest: Array) -> Conditions:
    """Each year's conditions, with `crowding` per animal.

    The (..., year) hazard of `harvest` covers the years before the change. Year effects, (..., year), and
    (year, covariate) `covariates` cover the rest.
    """
    xp, hunted, recent = namespace(p, covariates, harvest), settings.hunting_years, len(covariates)
    years = settings.first_year + 1 + np.arange(hunted + recent)
    change = regime(years, settings.change_year, settings.change_lateness)

    def padded(series: Array, before: int = hunted, after: int = 0) -> Array:
        return xp.pad(series, [(0, 0)] * (series.ndim - 1) + [(before, after)])

    by_year = Conditions(
        crowding=xp.exp(change * p["theta"]) * p["phi"] / 1000,
        climate=padded((covariates * p.get("beta", 0.0)).sum(axis=-1)),
        young=padded(p["epsilon_D"]),
        baseline=change * p["alpha"] + padded(p["epsilon_A"]),
        dystocia=change * p["alpha"] + padded(p["epsilon_Z"]),
        harvest=padded(harvest, 0, recent),
    )
    return jax.tree.map(lambda series: series.T[..., None] if series.ndim > 1 else series, by_year)


def headcount(herd: Herd) -> Array:
    """The total, in a shape that multiplies age classes."""
    return herd.by_age.sum(axis=-1, keepdims=herd.male.ndim > 1)


def joined(first: Herd, later: Herd) -> Herd:
    xp = namespace(later)
    return Herd(*(xp.concatenate([one[None], rest]) for one, rest in zip(first, later, strict=True)))


def unfold(settings: SleModel, life: Biology, p: Arrays, covariates: Array) -> History:
    """From the stable herd of N_0 animals, under the parameters and year effects of `p`."""
    xp = namespace(p)
    stable, _ = stable_herd(life, Conditions(p["phi"] * p["N_initial"] / 1000))
    start = stable.times(xp.ones_like(p["epsilon_H"][..., :1]) * p["N_initial"] / headcount(stable))
    years = pressures(settings, p, covariates, xp.exp(LEAST_LOG_HAZARD + p["gamma_H"] + p["epsilon_H"]))

    def advance(state: tuple[Herd, Array], year: Conditions) -> tuple[tuple[Herd, Array], History]:
        (herd, earlier), total = state, headcount(state[0])
        year = year._replace(crowding=year.crowding * total)
        later = step(life, herd, vital_rates(life, year), total / earlier)
        return (later, total), History(later, year)

    herds, conditions = scan(advance, (start, headcount(start)), years)[1]
    return History(joined(start, herds), conditions)
