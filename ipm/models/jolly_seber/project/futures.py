"""Projections in whole animals, in which each future year repeats the rates of one fitted year.

Every count of survivors or calves is the quantile of a uniform number that all scenarios share. A slightly higher rate
then gives the same count or a slightly higher one, and so nearly equal scenarios stay together.
"""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.special import ndtri

from ipm.arrays import Array, Arrays
from ipm.compute.binomial import binomial
from ipm.errors import InputError
from ipm.models.jolly_seber import process
from ipm.models.jolly_seber.config import JollySeberConfig, JollySeberScenario
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE
from ipm.models.jolly_seber.project.doubts import projection_cautions
from ipm.models.jolly_seber.project.past import Past, past_of
from ipm.models.jolly_seber.report import stocks
from ipm.parts.futures.deaths import extra_deaths, scaled_survival, share_left, thinned
from ipm.parts.futures.driver import follow
from ipm.parts.futures.dynamics import Dynamics, FutureYear, ScenarioInputs
from ipm.parts.futures.paths import by_scenario, draw_indices, trajectories
from ipm.parts.stock.marked_share import drawn_shares
from ipm.results import Fit, Projection
from ipm.results.summaries import summarise

_SEXES = 2
_MOST_CALVES = 1e12  # in one year; it keeps unchecked growth within whole numbers
_POISSON_TRIALS = 2.0**50  # a binomial of so many trials is a Poisson
_NORMAL_FROM = 400  # a count with a larger variance is a rounded normal, since the exact quantile is slow
_SEXING_STREAM = 3


@dataclass(frozen=True)
class JollySeberDynamics(Dynamics):
    """The population's year. A state is the (sex, age, path) animals.

    The rates are the survival and the calving of every fitted year, laid out as in `Past`.
    """

    rounds_start: ClassVar[bool] = True

    age_classes: int
    calving_ages: tuple[int, int | None]

    @property
    def uniform_rows(self) -> int:
        """Each sex has a row for the survival of each age class, and then one for its calves.

        A last row shares out the deaths from removals and catastrophes.
        """
        return _SEXES * (self.age_classes + 1) + 1

    def step(self, rates: tuple[Array, Array], state: Array, year: FutureYear) -> Array:
        """Draw survivors and calves at the rates of the fitted year that each path has resampled.

        Removals and any catastrophe then take from every sex and age in proportion.
        """
        survival, calving = rates
        paths = state.shape[-1]
        uniforms = year.uniforms[:-1].reshape(_SEXES, self.age_classes + 1, paths)
        for_survivors = uniforms[:, :-1]
        for_calves = uniforms[:, -1]

        def survivors(n: Array, p: Array) -> Array:
            # In one call every class takes as long as the largest, so the oldest class has a call of its own.
            young = _binomial_quantile(for_survivors[:, :-1], n[:, :-1], p[:, :-1])
            oldest = _binomial_quantile(for_survivors[:, -1:], n[:, -1:], p[:, -1:])
            return jnp.concatenate([young, oldest], axis=1)

        def calves(mean: Array) -> Array:
            chance = jnp.minimum(mean, _MOST_CALVES) / _POISSON_TRIALS
            return _binomial_quantile(for_calves, _POISSON_TRIALS, chance)

        resampled = (..., year.resampled, np.arange(paths))
        noise = process.Noise(survivors, calves)
        later = process.step(jnp, state, survival[resampled], calving[resampled], self.calving_ages, noise)

        share = share_left(self.census(later)["N"], year.removals, year.spared)
        left = thinned(later.reshape(-1, paths), share, year.uniforms[-1])
        return process.unless_extinct(left.reshape(later.shape))

    def census(self, state: Array) -> Arrays:
        # XLA adds rows one by one faster than it sums over an axis.
        by_sex = reduce(add, (state[:, age] for age in range(self.age_classes)))
        return {"N": by_sex[FEMALE] + by_sex[MALE], "females": by_sex[FEMALE]}


def project(config: JollySeberConfig, fit: Fit, seed: int) -> Projection:
    """Project every scenario of the config. Females are reported only if the fit tells the sexes apart."""
    settings = config.projection
    past = past_of(config, fit, np.random.default_rng([seed, _SEXING_STREAM]))
    shares = drawn_shares(fit)
    past = past._replace(animals=past.animals / shares, breeders=past.breeders / shares)
    dynamics = JollySeberDynamics(past.animals.shape[1], past.calving_ages)
    draws = draw_indices(fit, settings.paths)
    start = past.animals[..., draws]
    (stock,) = stocks(config, fit)

    results = []
    resampled_by_section = {}
    for name, scenario in settings.scenarios.items():
        section = f"projection.scenarios.{name}" if scenario.resample_years else "projection"
        span = scenario.resample_years or settings.resample_years
        choices = past.choices(span, f"{section}.resample_years")
        _require_breeders(past, choices, section)
        resampled_by_section[section] = choices
        deaths = extra_deaths(scenario, stock, start.sum(axis=(0, 1)))
        rates = _changed_rates(past, scenario)
        inputs = ScenarioInputs(draws, rates, start, deaths=deaths, resample_from=choices)
        results.append(follow(dynamics, inputs, settings.years, seed))

    counts = by_scenario(results)
    reported = ["N", "females"] if "females" in fit.posterior else ["N"]
    return Projection(
        trajectories(fit, settings.scenarios, {name: counts[name] for name in reported}),
        tables={"calving": _calving_table(past)},
        cautions=list(projection_cautions(config, fit, past, resampled_by_section)),
    )


def _changed_rates(past: Past, scenario: JollySeberScenario) -> tuple[np.ndarray, np.ndarray]:
    """Return the survival and the calving of every fitted year, as the scenario scales them."""
    survival = scaled_survival(past.survival, scenario.mortality * scenario.mortality_scale)
    return np.asarray(survival), past.calving * scenario.calving * scenario.fecundity_scale


def _require_breeders(past: Past, choices: np.ndarray, section: str) -> None:
    """Refuse to resample a year with no female of calving age, since it has no calving rate.

    `choices` are the places in `past.years` that this section of the config resamples.
    """
    has_none = np.median(past.breeders[choices], axis=1) < 1
    if not has_none.any():
        return
    year = past.years[choices][has_none][0]
    first, last = past.calving_ages
    ages = f"{first} or older" if last is None else f"aged {first} to {last}"
    widen = "Lower it" if last is None else "Lower it, raise projection.last_calving_age"
    mend = f"{widen}, or change {section}.resample_years."
    raise InputError(f"no female of the fit is {ages} in {year}", "projection.first_calving_age", mend)


def _calving_table(past: Past) -> pd.DataFrame:
    """Summarise the breeding females and the calving rate of each fitted year that can be resampled."""
    quantities = {"breeding_females": past.breeders, "calves_per_breeding_female": past.calving.sum(axis=0)}
    tables = [
        pd.DataFrame({"quantity": name, "year": past.years} | summarise(by_year.T))
        for name, by_year in quantities.items()
    ]
    return pd.concat(tables, ignore_index=True)


def _binomial_quantile(uniform: Array, n: Array | float, p: Array) -> Array:
    """Return the `uniform` quantile of Binomial(n, p). It is exact unless the variance is large."""
    variance = n * p * (1 - p)
    is_large = variance > _NORMAL_FROM
    exact = binomial(uniform, jnp.where(is_large, 0, n), p)

    def with_normal() -> jax.Array:
        rounded_normal = jnp.round(n * p + jnp.sqrt(variance) * ndtri(uniform))
        return jnp.where(is_large, rounded_normal, exact)

    return jax.lax.cond(jnp.any(is_large), with_normal, lambda: exact)
