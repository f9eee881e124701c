"""Whole-animal futures. Every count is the quantile of a uniform number that all scenarios share."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.special import ndtri

from ipm.arrays import Array
from ipm.compute.binomial import binomial
from ipm.compute.compiling import jit_small
from ipm.compute.uniforms import uniforms
from ipm.errors import InputError
from ipm.models.jolly_seber.config import JollySeberConfig, JollySeberScenario
from ipm.models.jolly_seber.data.catalogue import FEMALE
from ipm.models.jolly_seber.process import Noise, step
from ipm.models.jolly_seber.project.doubts import projection_cautions
from ipm.models.jolly_seber.project.past import Past, past_of
from ipm.parts.futures.paths import draw_indices, trajectories, whole_animals
from ipm.results import Fit, Projection
from ipm.results.summaries import summarise

_PATHS, _YEARS = 250, 25  # of one call, so that no size of projection needs a compilation of its own
_CEILING = 1e12  # calves in one year; it keeps unchecked growth within whole numbers
_POISSON_TRIALS = 2.0**50  # a binomial of so many trials is a Poisson
_NORMAL_FROM = 400  # a count with a larger variance is a rounded normal, since the exact quantile is slow


def project(config: JollySeberConfig, fit: Fit, seed: int) -> Projection:
    settings = config.projection
    past = past_of(config, fit, np.random.default_rng([seed, 3]))
    draws = draw_indices(fit, settings.paths)
    by_sex = np.empty((2, len(settings.scenarios), settings.paths, settings.years + 1))
    resampled = {}
    for i, (name, future) in enumerate(settings.scenarios.items()):
        section = f"projection.scenarios.{name}" if future.resample_years else "projection"
        choices = past.choices(future.resample_years or settings.resample_years, f"{section}.resample_years")
        if (none := np.median(past.breeders[choices], axis=1) < 1).any():
            raise _no_breeders(past, past.years[choices][none][0], section)
        resampled[section] = choices
        for first in range(0, settings.paths, _PATHS):
            some, rng = draws[first : first + _PATHS], np.random.default_rng([seed, 4, first])
            counts = _futures(past, np.resize(some, _PATHS), choices, future, settings.years, rng)
            by_sex[:, i, first : first + _PATHS] = counts[:, : len(some)]
    values = {"N": by_sex.sum(axis=0)} | ({"females": by_sex[FEMALE]} if "females" in fit.posterior else {})
    yearly = {"breeding_females": past.breeders, "calves_per_breeding_female": past.calving.sum(axis=0)}
    rows = [
        pd.DataFrame({"quantity": name, "year": past.years} | summarise(x.T)) for name, x in yearly.items()
    ]
    return Projection(
        trajectories(fit, settings.scenarios, values),
        tables={"calving": pd.concat(rows, ignore_index=True)},
        cautions=list(projection_cautions(config, fit, past, resampled)),
    )


def _no_breeders(past: Past, year: int, section: str) -> InputError:
    first, last = past.calving_ages
    ages = f"{first} or older" if last is None else f"aged {first} to {last}"
    widen = "Lower it" if last is None else "Lower it, raise projection.last_calving_age"
    mend = f"{widen}, or change {section}.resample_years."
    return InputError(f"no female of the fit is {ages} in {year}", "projection.first_calving_age", mend)


def _futures(
    past: Past,
    draws: np.ndarray,
    choices: np.ndarray,
    future: JollySeberScenario,
    years: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """(sex, path, year), from the last fitted year."""
    animals = np.moveaxis(whole_animals(np.moveaxis(past.animals[..., draws], -1, 0), rng), 0, -1)
    survival = (1 - (1 - past.survival[..., draws]) * future.mortality).clip(0, 1)
    calving, counts = past.calving[..., draws] * future.calving, [animals.sum(axis=1)[None]]
    for _ in range(0, years, _YEARS):
        resampled = choices[(rng.random((_YEARS, len(draws))) * len(choices)).astype(int)]
        seeds = rng.integers(2**64, size=_YEARS, dtype=np.uint64)
        animals, more = _run(past.calving_ages, animals, survival, calving, resampled, seeds)
        counts.append(more)
    return np.moveaxis(np.concatenate(counts)[: years + 1], 0, -1)


@jit_small
def _run(
    calving_ages: tuple[int, int | None],
    animals: jax.Array,
    survival: Array,
    calving: Array,
    resampled: Array,
    seeds: Array,
) -> tuple[jax.Array, jax.Array]:
    """The (sex, age, path) animals after some years, and their (year, sex, path) totals."""
    sexes, ages, paths = animals.shape

    def advance(animals: jax.Array, year: tuple[Array, Array]) -> tuple[jax.Array, jax.Array]:
        luck, at = uniforms(year[1], (sexes, ages + 1, paths)), (..., year[0], np.arange(paths))

        def survivors(n: Array, p: Array) -> Array:
            """A call costs as much as its largest class, so the oldest go apart."""
            parts = (slice(ages - 1), slice(ages - 1, ages))
            return jnp.concatenate(
                [_quantile(luck[:, part], n[:, part], p[:, part]) for part in parts], axis=1
            )

        def calves(mean: Array) -> Array:
            return _quantile(luck[:, -1], _POISSON_TRIALS, jnp.minimum(mean, _CEILING) / _POISSON_TRIALS)

        later = step(jnp, animals, survival[at], calving[at], calving_ages, Noise(survivors, calves))
        return jnp.asarray(later), jnp.sum(later, axis=1)

    return jax.lax.scan(advance, animals, (resampled, seeds))


def _quantile(uniform: Array, n: Array | float, p: Array) -> Array:
    """Of a binomial count."""
    variance = n * p * (1 - p)
    large = variance > _NORMAL_FROM
    exact = binomial(uniform, jnp.where(large, 0, n), p)

    def with_normal() -> jax.Array:
        return jnp.where(large, jnp.round(n * p + jnp.sqrt(variance) * ndtri(uniform)), exact)

    return jax.lax.cond(jnp.any(large), with_normal, lambda: exact)
