"""The paths of one scenario, each from one posterior draw.

Each future year takes the covariates of one recent fitted year. Its year effects are that year's too (`recent`), or
new draws from their fitted distributions (`fresh`). As in the paper, animals are expected numbers, unless the config
asks for whole ones.
"""

import operator
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.binomial import binomial
from ipm.models.sle.config import SleConfig, SleScenario
from ipm.models.sle.config.ages import Ages
from ipm.models.sle.process.history import headcount
from ipm.models.sle.process.year import Biology, Conditions, Draw, Herd, Rates, biology, step, vital_rates
from ipm.models.sle.report import stocks
from ipm.parts.futures.deaths import extra_deaths, round_at_random, scaled_survival, share_left, thinned
from ipm.parts.futures.driver import follow
from ipm.parts.futures.dynamics import Dynamics, FutureYear, ScenarioInputs
from ipm.parts.futures.paths import draw_indices
from ipm.parts.stock.estimates import Stock
from ipm.results import Fit

_LEAST_GROWTH = 1e-6  # keeps equation 8 finite as a population dies out
_BIOLOGY = ("gamma_0", "gamma_1", "gamma_2", "gamma_3", "gamma_Z", "delta", "omega", "eta", "rho")
_DRAWS_IN_A_STEP = 11  # how often `step` calls its `draw`
_FRESH_EFFECTS_STREAM = 1
_ROUNDING_STREAM = 2


class HerdState(NamedTuple):
    """The (class, path) animals, and the (path,) growth λ of the year that led to them, which equation 8 needs."""

    herd: Herd
    growth: Array


class Scales(NamedTuple):
    """A scenario's `mortality_scale` and `fecundity_scale`, as (year, path) arrays or as one year's row of them."""

    mortality: Array
    fecundity: Array


@dataclass(frozen=True)
class SleDynamics(Dynamics):
    """The population's year.

    A year's conditions are its `Conditions`, whose `crowding` is that of one animal, and its `Scales`.

    The driver has paths on the last axis, and the process has age classes there. So arrays are turned on their way in
    and out.
    """

    ages: Ages
    whole_animals: bool

    @property
    def uniform_rows(self) -> int:
        """Whole animals need a row for each class in each draw, and a last one to share out the extra deaths."""
        return _DRAWS_IN_A_STEP * len(self.ages.starts) + 1 if self.whole_animals else 0

    def derive(self, rates: Arrays) -> Biology:
        return biology(self.ages, {name: values[:, None] for name, values in rates.items()})

    def step(self, rates: Biology, state: HerdState, year: FutureYear) -> HerdState:
        """Work out the year's vital rates at the herd's density, and take the fitted model's step.

        Removals and any catastrophe then take from every class in proportion. They leave the ages within a class as
        they were, so the growth that equation 8 needs is that before them.
        """
        herd = _transposed(state.herd)
        total = headcount(herd)
        conditions, scales = jax.tree.map(lambda values: values[:, None], year.conditions)
        conditions = conditions._replace(crowding=conditions.crowding * total)
        draw = self._binomial_draw(year.uniforms[:-1]) if self.whole_animals else operator.mul
        this_year = _scaled(vital_rates(rates, conditions), scales)
        later = step(rates, herd, this_year, state.growth[:, None], draw)
        growth = jnp.fmax(headcount(later) / total, _LEAST_GROWTH)
        return HerdState(self._after_extra_deaths(_transposed(later), later.total, year), growth[:, 0])

    def _after_extra_deaths(self, herd: Herd, total: Array, year: FutureYear) -> Herd:
        """Return what the year's removals and catastrophe leave of a (class, path) herd of `total` animals."""
        share = share_left(total, year.removals, year.spared)
        if not self.whole_animals:
            return herd.times(share)
        left = thinned(jnp.concatenate(list(herd)), share, year.uniforms[-1])
        return Herd(*jnp.split(left, len(herd)))

    def census(self, state: HerdState) -> Arrays:
        herd = _transposed(state.herd)
        adult_females = (herd.females * self.ages.is_adult).sum(axis=-1)
        return {"N": herd.total.astype(np.float32), "adult_females": adult_females.astype(np.float32)}

    def _binomial_draw(self, uniforms: Array) -> Draw:
        """Return a `draw` for one step, which spends the next (path, class) share of the uniforms at each call."""
        unspent = iter(uniforms.reshape(_DRAWS_IN_A_STEP, -1, len(self.ages.starts)))

        def draw(animals: Array, chance: Numeric) -> Array:
            classes = animals.shape[-1]
            return binomial(next(unspent)[:, :classes], animals, chance)

        return draw


class Outset(NamedTuple):
    """What all scenarios share.

    draws: the (path,) posterior draw that each path follows.
    parameters: the (draw,) parameters of the biology.
    start: the state in the last fitted year.
    years: the (year, path) conditions before a scenario changes them, with the `crowding` of one animal.
    effects: for each covariate, the (path,) log hazard ratio per unit of it.
    stock: the fit's, for its PBR.
    """

    draws: np.ndarray
    parameters: Arrays
    start: HerdState
    years: Conditions
    effects: Arrays
    stock: Stock
    seed: int


def fitted_covariates(fit: Fit) -> list[str]:
    """Return the names of the covariates whose effects the fit has estimated."""
    if "beta" not in fit.posterior:
        return []
    return [str(name) for name in fit.posterior["covariate"].values]


def outset(config: SleConfig, fit: Fit, seed: int, year_effects: str) -> Outset:
    """Draw all that the scenarios share. `year_effects` is "recent" or "fresh"."""
    settings = config.projection
    draws = draw_indices(fit, settings.paths)
    rng = np.random.default_rng(seed)

    recent_years = fit.posterior["recent_year"].values
    earliest = np.clip(settings.conditions_from - recent_years[0], 0, len(recent_years) - 1)
    repeated = rng.integers(earliest, len(recent_years), (_length(config), settings.paths))
    return Outset(
        draws=draws,
        parameters={name: fit.flat(name) for name in _BIOLOGY},
        start=_start(config, fit, draws, seed),
        years=_conditions(fit, draws, repeated, year_effects, seed),
        effects=_covariate_effects(config, fit, draws, rng),
        stock=stocks(config, fit)[0],
        seed=seed,
    )


def future(config: SleConfig, shared: Outset, scenario: SleScenario) -> dict[str, np.ndarray]:
    """Return one scenario's `N` and `adult_females` by (path, year), from the last fitted year."""
    length = _length(config)
    share_risen = np.minimum(np.arange(1, length + 1) / scenario.trend_years, 1)[:, None]
    drift = sum(shared.effects[name] * rise * share_risen for name, rise in scenario.trends.items())
    with np.errstate(divide="ignore"):  # a scenario may scale a hazard to 0
        log_baseline_scale = np.log(scenario.baseline_hazard)
        log_dystocia_scale = np.log(scenario.dystocia_hazard)
    years = shared.years._replace(
        climate=shared.years.climate + drift,
        baseline=shared.years.baseline + log_baseline_scale,
        dystocia=shared.years.dystocia + log_dystocia_scale,
    )
    dynamics = SleDynamics(config.model.ages, config.projection.whole_animals)
    scales = Scales(
        np.full((1, 1), float(scenario.mortality_scale)), np.full((1, 1), float(scenario.fecundity_scale))
    )
    deaths = extra_deaths(scenario, shared.stock, shared.stock.final[shared.draws])
    inputs = ScenarioInputs(shared.draws, shared.parameters, shared.start, (years, scales), deaths)
    return follow(dynamics, inputs, length, shared.seed)


def _scaled(rates: Rates, scales: Scales) -> Rates:
    """Scale every chance of dying, a newborn's too, and the chance of conceiving."""
    return rates._replace(
        survival=Herd(*(scaled_survival(survival, scales.mortality) for survival in rates.survival)),
        newborn_survival=scaled_survival(rates.newborn_survival, scales.mortality),
        pregnancy=jnp.minimum(rates.pregnancy * scales.fecundity, 1),
    )


def _length(config: SleConfig) -> int:
    """Count the years to simulate. Mean growth is measured over a generation, even if the horizon is nearer."""
    return max(config.projection.years, config.projection.generation)


def _start(config: SleConfig, fit: Fit, draws: np.ndarray, seed: int) -> HerdState:
    """Return each path's state in the last fitted year. For whole animals, each class is rounded at random."""
    herd = Herd.of_stages(config.model.ages, fit.flat("final_stages")[draws])
    growth = herd.total / fit.flat("N")[draws, -2]
    if config.projection.whole_animals:
        rng = np.random.default_rng([seed, _ROUNDING_STREAM])
        herd = Herd(*(round_at_random(animals, rng.random(animals.shape)) for animals in herd))
    return HerdState(_transposed(herd), growth)


def _conditions(
    fit: Fit, draws: np.ndarray, repeated: np.ndarray, year_effects: str, seed: int
) -> Conditions:
    """Return the (year, path) conditions, given the place among the recent years of the one that each repeats.

    There is no harvest. The rise in hazards α, which the recent years have, goes on.
    """
    kinds = ("D", "A", "Z")
    if year_effects == "fresh":
        years, paths = repeated.shape
        rng = np.random.default_rng([seed, _FRESH_EFFECTS_STREAM])
        noise = rng.standard_normal((years, len(kinds), paths))
        epsilon = {kind: fit.flat(f"sigma_{kind}")[draws] * noise[:, i] for i, kind in enumerate(kinds)}
    else:
        epsilon = {kind: fit.flat(f"epsilon_{kind}")[draws, repeated] for kind in kinds}

    climate = np.zeros(repeated.shape)
    if fitted_covariates(fit):
        by_recent_year = fit.flat("beta") @ fit.groups["constant_data"]["covariates"].values.T
        climate = by_recent_year[draws, repeated]
    alpha = fit.flat("alpha")[draws]
    crowding_per_animal = np.exp(fit.flat("theta")[draws]) * fit.flat("phi")[draws] / 1000
    return Conditions(
        crowding=crowding_per_animal[None],
        climate=climate,
        young=epsilon["D"],
        baseline=epsilon["A"] + alpha,
        dystocia=epsilon["Z"] + alpha,
        harvest=np.zeros((1, 1)),
    )


def _covariate_effects(config: SleConfig, fit: Fit, draws: np.ndarray, rng: np.random.Generator) -> Arrays:
    """Return each covariate's (path,) log hazard ratio per unit. A fitted effect wins over a borrowed one."""
    effects: Arrays = {}
    for name, borrowed in sorted(config.projection.borrowed_effects.items()):
        effects[name] = rng.normal(borrowed.mean, borrowed.sd, len(draws)) / borrowed.per
    for i, name in enumerate(fitted_covariates(fit)):
        scale = fit.groups["constant_data"]["covariate_scale"].values[i]
        effects[name] = fit.flat("beta")[draws, i] / scale
    return effects


def _transposed(herd: Herd) -> Herd:
    return Herd(*(animals.T for animals in herd))
