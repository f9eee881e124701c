"""Futures under scenarios, each path from one posterior draw."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ipm.cores import available_cores
from ipm.errors import InputError
from ipm.models.results import Fit
from ipm.models.shared.binomial import binomial
from ipm.models.shared.paths import draw_indices
from ipm.models.shared.uniforms import uniforms
from ipm.models.sle.ages import Ages
from ipm.models.sle.config import SleConfig, SleScenario
from ipm.models.sle.dynamics import Conditions, Herd, biology, from_stages, step, vital_rates

_CHUNK = 250
_LEAST_GROWTH = 1e-6  # keeps equation 8 finite as a population dies out
_BIOLOGY = ("gamma_0", "gamma_1", "gamma_2", "gamma_3", "gamma_Z", "delta", "omega", "eta", "rho")


class Outset(NamedTuple):
    """What all scenarios share, with paths on the first axis.

    years: (path, year) conditions, with `crowding` per animal.
    effects: log hazard ratio per unit of each covariate.
    """

    parameters: dict[str, Any]
    stages: Any
    earlier: Any
    years: Conditions
    effects: dict[str, Any]


def fitted_covariates(fit: Fit) -> list[str]:
    return list(map(str, fit.posterior["covariate"].values)) if "beta" in fit.posterior else []


def outset(config: SleConfig, fit: Fit, length: int, rng: np.random.Generator) -> Outset:
    """Each future year repeats one recent year of its draw: the same for every effect and covariate."""
    settings, recent = config.projection, fit.posterior["recent_year"].values
    if not recent[0] <= settings.conditions_from <= recent[-1]:
        mend = f"Choose a year from {recent[0]} to {recent[-1]}."
        raise InputError("is not a year with fitted year effects", "projection.conditions_from", mend)
    draws = draw_indices(fit, settings.paths)[:, None]
    repeated = rng.integers(settings.conditions_from - recent[0], len(recent), (length, settings.paths)).T
    p = {name: fit.flat(name)[draws] for name in (*_BIOLOGY, "phi", "theta", "alpha")}
    young, baseline, dystocia = (fit.flat(f"epsilon_{kind}")[draws, repeated] for kind in "DAZ")
    climate = np.zeros_like(young)
    effects = {
        name: rng.normal(e.mean, e.sd, draws.shape) / e.per
        for name, e in sorted(settings.borrowed_effects.items())
    }
    if names := fitted_covariates(fit):
        constants, beta = fit.groups["constant_data"], fit.flat("beta")
        climate = (beta @ constants["covariates"].values.T)[draws, repeated]
        effects |= {
            name: beta[draws, j] / constants["covariate_scale"].values[j] for j, name in enumerate(names)
        }
    crowding = np.broadcast_to(np.exp(p["theta"]) * p["phi"] / 1000, young.shape)
    years = Conditions(crowding, climate, young, baseline + p["alpha"], dystocia + p["alpha"], 0 * climate)
    return Outset(p, fit.flat("final_stages")[draws[:, 0]], fit.flat("N")[draws[:, 0], -2], years, effects)


def _conditions(start: Outset, scenario: SleScenario) -> Conditions:
    years = start.years
    progress = np.minimum(np.arange(1, years.climate.shape[1] + 1) / scenario.trend_years, 1)
    drift = sum(start.effects[name] * rise * progress for name, rise in scenario.trends.items())
    with np.errstate(divide="ignore"):
        baseline, dystocia = np.log([scenario.baseline_hazard, scenario.dystocia_hazard])
    return years._replace(
        climate=years.climate + drift, baseline=years.baseline + baseline, dystocia=years.dystocia + dystocia
    )


def futures(
    config: SleConfig, start: Outset, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each scenario: all animals, and adult females, by (path, year) from the last fitted year."""
    settings, paths = config.projection, len(start.stages)
    chunks = [np.minimum(np.arange(first, first + _CHUNK), paths - 1) for first in range(0, paths, _CHUNK)]
    seeds = rng.integers(2**64, size=(len(chunks), start.years.young.shape[1] + 1, 16), dtype=np.uint64)

    def project_chunk(years: Conditions, i: int) -> Any:
        part = jax.tree.map(lambda x: x[chunks[i]], (start.parameters, start.stages, start.earlier, years))
        return jax.device_get(
            _project(config.model.ages, *part, seeds[i] if settings.whole_animals else None)
        )

    with ThreadPoolExecutor(available_cores()) as threads:
        for scenario in settings.scenarios.values():
            parts = threads.map(partial(project_chunk, _conditions(start, scenario)), range(len(chunks)))
            animals, females = np.concatenate(list(parts), axis=1)[:, :paths]
            yield animals, females


@partial(jax.jit, static_argnums=0)
def _project(ages: Ages, p: dict[str, Any], stages: Any, earlier: Any, years: Conditions, seeds: Any) -> Any:
    life, herd = biology(ages, p), from_stages(ages, stages)
    growth = herd.total / earlier
    if seeds is not None:
        herd = Herd(*(jnp.floor(n + uniforms(seeds[0, i], n.shape)) for i, n in enumerate(herd)))

    def census(herd: Herd) -> Any:
        return jnp.stack([herd.total, (herd.females * ages.is_adult).sum(axis=-1)])

    def advance(state: tuple[Herd, Any], inputs: Any) -> Any:
        (herd, growth), (year, year_seeds), calls = state, inputs, count()
        total = herd.total

        def by_chance(animals: Any, chance: Any) -> Any:
            return binomial(uniforms(year_seeds[next(calls)], animals.shape), animals, chance)

        rates = vital_rates(ages, life, year._replace(crowding=year.crowding * total[:, None]))
        later = step(ages, herd, rates, growth[:, None], jnp.multiply if seeds is None else by_chance)
        return (later, jnp.fmax(later.total / total, _LEAST_GROWTH)), census(later)

    by_year = Conditions(*(series.T[..., None] for series in years))
    _, counts = jax.lax.scan(advance, (herd, growth), (by_year, None if seeds is None else seeds[1:]))
    return jnp.moveaxis(jnp.concatenate([census(herd)[None], counts]), 0, -1).astype(jnp.float32)
