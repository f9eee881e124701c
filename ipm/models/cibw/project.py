"""Whole-animal projections of the Cook Inlet IPM."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array
from ipm.cautions import Caution
from ipm.compute.binomial import binomial
from ipm.compute.compiling import jit_small
from ipm.compute.uniforms import uniforms
from ipm.models.cibw import process
from ipm.models.cibw.config import CibwConfig, CibwScenario, CibwStructure
from ipm.models.cibw.process import VitalRates
from ipm.models.cibw.report import cannot_replace, sensitivity
from ipm.parts.futures.paths import (
    BLOCK_PATHS,
    BLOCK_YEARS,
    draw_indices,
    follow,
    trajectories,
    whole_animals,
)
from ipm.results import Fit, Projection

_MANY_DWINDLE = 0.1  # of the draws; the chance of a decline can move by about as much


class Pressure(NamedTuple):
    """(year, path) each."""

    removals: Array  # as an expected number
    catastrophe_probability: Array
    catastrophe_mortality: Array


def project(config: CibwConfig, fit: Fit, seed: int) -> Projection:
    settings, chosen = config.projection, draw_indices(fit, config.projection.paths)
    fitted = VitalRates._make(fit.flat(name)[chosen] for name in process.SYMBOLS)
    first = whole_animals(fit.flat("N_by_age")[chosen, -1], np.random.default_rng([seed, 3])).T
    shape, paths = (settings.years, settings.paths), []
    for scenario in settings.scenarios.values():
        removals = np.full(shape, float(scenario.removals))
        removals[0] = np.maximum(removals[0], fit.flat("hunt")[chosen, -1])
        event = scenario.catastrophe
        odds = (event.probability, event.mortality) if event else (0, 0)
        pressure = Pressure(removals, *(np.broadcast_to(float(value), shape) for value in odds))
        later = follow(partial(_run, config.model), changed_rates(fitted, scenario), first, pressure, seed)
        paths.append(np.column_stack([first.sum(axis=0).astype(later.dtype), later]))
    return Projection(
        trajectories(fit, settings.scenarios, {"N": paths}),
        warnings=[sensitivity(config, fit)],
        cautions=_doubts(config, fit),
        slows_near_capacity=True,
    )


def _doubts(config: CibwConfig, fit: Fit) -> list[Caution]:
    """Caution if the printed equation 2 dooms many futures. Under the exact form, every draw can replace itself."""
    share = cannot_replace(config, fit)
    if share <= _MANY_DWINDLE:
        return []
    message = (
        f"In {share:.0%} of draws the population dwindles at any density, even with no removals. Only equation 2 as "
        "printed allows that, and the data cannot choose between it and the form that balances the model. Fit again "
        "with model.equilibrium: exact, and quote the risks of both."
    )
    return [Caution.of("uninformed", "model.equilibrium", message)]


def prepare(config: CibwConfig) -> None:
    rates = VitalRates._make(np.zeros((len(process.SYMBOLS), BLOCK_PATHS)))
    first = np.zeros((config.model.adult_age + 1, BLOCK_PATHS))
    pressure = Pressure(*np.zeros((3, BLOCK_YEARS, BLOCK_PATHS)))
    _run.prepare(config.model, rates, first, pressure, np.zeros(BLOCK_YEARS, np.uint64))


def changed_rates(rates: VitalRates, scenario: CibwScenario) -> VitalRates:
    """Fecundity at K keeps its fitted value: it does not rise to make up for lower survival."""
    survivals = (
        np.clip(1 - (1 - s) * scenario.mortality_scale + scenario.survival_change, 0, 1) for s in rates[:3]
    )
    fecundities = (f * scenario.fecundity_scale for f in rates[3:5])
    return VitalRates._make((*survivals, *fecundities, rates.capacity * scenario.K_scale, rates.shape))


def _binomial(uniform: Array, n: Array, p: Array) -> Array:
    """A call costs as much as its largest class. So where there are many, the adults, who come last, go apart."""
    parts = (slice(-1), slice(-1, None)) if len(n) > 2 else (slice(None),)
    return jnp.concatenate([binomial(uniform[at], n[at], p[at]) for at in parts])


@jit_small
def _run(
    structure: CibwStructure, rates: VitalRates, first: Array, pressure: Pressure, seeds: Array
) -> tuple[Array, Array]:
    """The last state, and (year, path) totals. A year uses the same uniforms for the same events in every scenario."""
    survival = process.survival_by_age(structure, rates)

    def advance(state: Array, year: tuple[Array, Pressure]) -> tuple[Array, Array]:
        seed, now = year
        numbers = uniforms(seed, (len(state) + 3, state.shape[1]))
        draws, rounding, luck = numbers[:-2], numbers[-2], numbers[-1]
        # A catastrophe lowers every survival rate. Newborns feel it through their mothers' survival.
        spared = jnp.where(luck < now.catastrophe_probability, 1 - now.catastrophe_mortality, 1)
        killed = jnp.floor(now.removals + rounding)
        state = process.step(state, rates, survival * spared, killed, _binomial, draws)
        # One animal cannot breed.
        state = jnp.where(state.sum(axis=0) < 2, 0, state)
        return state, state.sum(axis=0)

    years: tuple[Array, Pressure] = seeds, pressure
    return jax.lax.scan(advance, first, years)
