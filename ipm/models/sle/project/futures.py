"""Futures under scenarios, each path from one posterior draw."""

import operator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.binomial import binomial
from ipm.compute.compiling import jit_small
from ipm.compute.cores import available_cores
from ipm.compute.uniforms import uniforms
from ipm.models.sle.config import SleConfig, SleScenario
from ipm.models.sle.config.ages import Ages
from ipm.models.sle.process.history import headcount
from ipm.models.sle.process.year import Conditions, Herd, biology, step, vital_rates
from ipm.parts.futures.paths import draw_indices
from ipm.results import Fit

_CHUNK = 250
_LEAST_GROWTH = 1e-6  # keeps equation 8 finite as a population dies out
_BIOLOGY = ("gamma_0", "gamma_1", "gamma_2", "gamma_3", "gamma_Z", "delta", "omega", "eta", "rho")


class Outset(NamedTuple):
    """What all scenarios share, with paths on the first axis.

    earlier: abundance in the year before `herd`. years: (path, year) conditions, with `crowding` per animal.
    effects: log hazard ratio per unit of each covariate. seeds: (chunk of paths, year, event).
    """

    parameters: Arrays
    herd: Herd
    earlier: Array
    years: Conditions
    effects: Arrays
    seeds: np.ndarray


def fitted_covariates(fit: Fit) -> list[str]:
    return list(map(str, fit.posterior["covariate"].values)) if "beta" in fit.posterior else []


def outset(config: SleConfig, fit: Fit, seed: int, year_effects: str) -> Outset:
    """Each future year repeats one recent year of its draw: its covariates and, unless they are fresh, its effects."""
    settings, recent, rng = (
        config.projection,
        fit.posterior["recent_year"].values,
        np.random.default_rng(seed),
    )
    draws, length = draw_indices(fit, settings.paths)[:, None], max(settings.years, settings.generation)
    since = np.clip(settings.conditions_from - recent[0], 0, len(recent) - 1)
    repeated = rng.integers(since, len(recent), (length, settings.paths)).T
    p: Arrays = {name: fit.flat(name)[draws] for name in (*_BIOLOGY, "phi", "theta", "alpha")}
    if year_effects == "fresh":
        scores = np.random.default_rng([seed, 1]).standard_normal((length, 3, settings.paths))
        young, baseline, dystocia = (
            fit.flat(f"sigma_{k}")[draws] * scores[:, i].T for i, k in enumerate("DAZ")
        )
    else:
        young, baseline, dystocia = (fit.flat(f"epsilon_{kind}")[draws, repeated] for kind in "DAZ")
    climate, borrowed = np.zeros_like(young), sorted(settings.borrowed_effects.items())
    effects: Arrays = {name: rng.normal(e.mean, e.sd, draws.shape) / e.per for name, e in borrowed}
    if names := fitted_covariates(fit):
        constants, beta = fit.groups["constant_data"], fit.flat("beta")
        climate = (beta @ constants["covariates"].values.T)[draws, repeated]
        effects |= dict(zip(names, (beta / constants["covariate_scale"].values).T[:, draws], strict=True))
    crowding = np.broadcast_to(np.exp(p["theta"]) * p["phi"] / 1000, young.shape)
    years = Conditions(crowding, climate, young, baseline + p["alpha"], dystocia + p["alpha"], 0 * climate)
    seeds = rng.integers(2**64, size=(-(-settings.paths // _CHUNK), length + 1, 16), dtype=np.uint64)
    herd = Herd.of_stages(config.model.ages, fit.flat("final_stages")[draws[:, 0]])
    return Outset(p, herd, fit.flat("N")[draws, -2], years, effects, seeds)


def future(config: SleConfig, start: Outset, scenario: SleScenario) -> np.ndarray:
    """(2, path, year): all animals, and adult females, from the last fitted year."""
    years, paths = start.years, config.projection.paths
    progress = np.minimum(np.arange(1, start.seeds.shape[1]) / scenario.trend_years, 1)
    drift = sum(start.effects[name] * rise * progress for name, rise in scenario.trends.items())
    with np.errstate(divide="ignore"):
        baseline, dystocia = np.log([scenario.baseline_hazard, scenario.dystocia_hazard])
    years = years._replace(
        climate=years.climate + drift, baseline=years.baseline + baseline, dystocia=years.dystocia + dystocia
    )

    def project_chunk(i: int) -> np.ndarray:
        chunk = np.minimum(i * _CHUNK + np.arange(_CHUNK), paths - 1)
        part = jax.tree.map(lambda x: x[chunk], (start.parameters, start.herd, start.earlier, years))
        seeds = start.seeds[i] if config.projection.whole_animals else None
        return np.asarray(_project(config.model.ages, *part, seeds))

    with ThreadPoolExecutor(available_cores()) as threads:
        return np.concatenate(list(threads.map(project_chunk, range(len(start.seeds)))), axis=1)[:, :paths]


@jit_small
def _project(
    ages: Ages, p: Arrays, herd: Herd, earlier: Array, years: Conditions, seeds: Array | None
) -> Array:
    life, growth = biology(ages, p), headcount(herd) / earlier
    if seeds is not None:
        herd = Herd(*(jnp.floor(n + uniforms(seeds[0, i], n.shape)) for i, n in enumerate(herd)))

    def census(herd: Herd) -> Array:
        return jnp.stack([herd.total, (herd.females * ages.is_adult).sum(axis=-1)])

    def advance(state: tuple[Herd, Array], inputs: tuple) -> tuple[tuple[Herd, Array], Array]:
        (herd, growth), (year, year_seeds), total, calls = state, inputs, headcount(state[0]), count()

        def by_chance(animals: Array, chance: Numeric) -> Array:
            return binomial(uniforms(year_seeds[next(calls)], animals.shape), animals, chance)

        rates = vital_rates(life, year._replace(crowding=year.crowding * total))
        later = step(life, herd, rates, growth, operator.mul if seeds is None else by_chance)
        return (later, jnp.fmax(headcount(later) / total, _LEAST_GROWTH)), census(later)

    by_year = jax.tree.map(lambda series: series.T[..., None], years)
    _, counts = jax.lax.scan(advance, (herd, growth), (by_year, None if seeds is None else seeds[1:]))
    return jnp.moveaxis(jnp.concatenate([census(herd)[None], counts]), 0, -1).astype(jnp.float32)
