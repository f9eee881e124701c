"""Whole-animal projections of the Cook Inlet IPM."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array
from ipm.models.cibw import process
from ipm.models.cibw.config import CibwConfig, CibwScenario, CibwStructure
from ipm.models.cibw.process import Rates
from ipm.models.results import Fit, Projection
from ipm.models.shared.binomial import binomial
from ipm.models.shared.paths import draw_indices, trajectories, whole_animals
from ipm.models.shared.uniforms import uniforms


class Pressure(NamedTuple):
    removals: Array  # (year, path), as an expected number
    catastrophe_probability: float
    catastrophe_mortality: float


def project(config: CibwConfig, fit: Fit, seed: int) -> Projection:
    settings, rng = config.projection, np.random.default_rng([seed, 3])
    chosen = draw_indices(fit, settings.paths)
    fitted = Rates._make(fit.flat(name)[chosen] for name in process.SYMBOLS)
    state = whole_animals(fit.flat("N_by_age")[chosen, -1], rng).T
    seeds = rng.integers(2**64, size=settings.years, dtype=np.uint64)

    paths = []
    for scenario in settings.scenarios.values():
        removals = np.full((settings.years, settings.paths), float(scenario.removals))
        removals[0] = np.maximum(removals[0], fit.flat("hunt")[chosen, -1])
        event = scenario.catastrophe
        pressure = Pressure(removals, *((event.probability, event.mortality) if event else (0.0, 0.0)))
        totals = _run(config.model, state, changed_rates(fitted, scenario), pressure, seeds)
        paths.append(np.vstack([state.sum(axis=0), totals]).T.astype(np.int32))
    return Projection(trajectories(fit, settings.scenarios, {"N": paths}))


def changed_rates(rates: Rates, scenario: CibwScenario) -> Rates:
    """Fecundity at K keeps its fitted value: it does not rise to make up for lower survival."""
    survivals = (
        np.clip(1 - (1 - s) * scenario.mortality_scale + scenario.survival_change, 0, 1) for s in rates[:3]
    )
    fecundities = (f * scenario.fecundity_scale for f in rates[3:5])
    return Rates._make((*survivals, *fecundities, rates.capacity * scenario.K_scale, rates.shape))


def _binomial(uniform: Array, n: Array, p: Array) -> Array:
    """A call costs as much as its largest class, so the adults, who come last, go apart."""
    return jnp.concatenate([binomial(uniform[at], n[at], p[at]) for at in (slice(-1), slice(-1, None))])


@partial(jax.jit, static_argnums=0)
def _run(structure: CibwStructure, first: Array, rates: Rates, pressure: Pressure, seeds: Array) -> Array:
    """(year, path) totals. A year uses the same uniforms for the same events in every scenario."""
    survival = process.survival_by_age(structure, rates)

    def advance(state: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        seed, removals = year
        numbers = uniforms(seed, (len(state) + 3, state.shape[1]))
        draws, rounding, luck = numbers[:-2], numbers[-2], numbers[-1]
        # A catastrophe lowers every survival rate. Newborns feel it through their mothers' survival.
        spared = jnp.where(luck < pressure.catastrophe_probability, 1 - pressure.catastrophe_mortality, 1)
        killed = jnp.floor(removals + rounding)
        state = process.step(state, rates, survival * spared, killed, _binomial, draws)
        # One animal cannot breed.
        state = jnp.where(state.sum(axis=0) < 2, 0, state)
        return state, state.sum(axis=0)

    return jax.lax.scan(advance, first, (seeds, pressure.removals))[1]
