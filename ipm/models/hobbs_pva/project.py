"""Projection of each fitted scenario, and of the user's further futures, in whole animals."""

import jax
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.errors import InputError, suggest
from ipm.models.hobbs_pva.config import AVERAGE, Biology, Future, HobbsConfig
from ipm.models.hobbs_pva.data import Drivers, drivers
from ipm.models.hobbs_pva.process import year
from ipm.models.hobbs_pva.report import projection_charts
from ipm.models.hobbs_pva.results import scenario_of_each, weights
from ipm.models.results import Fit, Projection
from ipm.models.shared.compiling import jit_small
from ipm.models.shared.paths import draw_indices, trajectories, whole_animals

_BATCH = 2048


def project(config: HobbsConfig, fit: Fit, seed: int) -> Projection:
    settings, by_name = config.projection, weights(fit)
    fitted = [str(name) for name in fit.posterior["scenario"].values]
    futures = {name: Future(under=name) for name in fitted}
    for name in settings.scenarios.keys() & {*config.model.chosen, AVERAGE}:
        problem = "is the name of a fitted scenario, or of their average"
        mend = "Those are always projected, with projection.removals. Give this future another name."
        raise InputError(problem, f"projection.scenarios.{name}", mend)
    futures |= settings.scenarios
    shares = {name: _shares(name, future, fitted, by_name) for name, future in futures.items()}
    years = fit.posterior["year"].values[-1] + np.arange(settings.years + 1)
    paths = {
        name: _simulate(config, fit, scenario_of_each(shares[name], settings.paths), future, years, seed)
        for name, future in futures.items()
    }
    averaging = {name: by_name[name] for name in fitted} if by_name and len(fitted) > 1 else None
    ruled_out = [name for name in by_name if name not in fitted]
    return Projection(
        trajectories(fit, paths, {"N": list(paths.values())}),
        weights=averaging,
        charts=projection_charts(paths, years, averaging, settings.horizons[0]),
        warnings=[f"Scenario {name} is not projected: the data rule it out." for name in ruled_out],
    )


def _shares(name: str, future: Future, fitted: list[str], by_name: dict[str, float]) -> np.ndarray:
    """The share of a future's paths that each fitted scenario supplies."""
    where = f"projection.scenarios.{name}.under"
    if future.under in fitted:
        return np.array([float(scenario == future.under) for scenario in fitted])
    if future.under is not None:
        raise InputError(
            f"the run has no posterior for '{future.under}'", where, suggest(future.under, fitted)
        )
    if not by_name and len(fitted) > 1:
        mend = f"Use one of: {', '.join(fitted)}."
        raise InputError("is needed, as a NUTS run has no weights", where, mend)
    return np.array([by_name.get(scenario, 1.0) for scenario in fitted])


def _simulate(
    config: HobbsConfig, fit: Fit, scenario: np.ndarray, future: Future, years: np.ndarray, seed: int
) -> np.ndarray:
    """Abundance as (path, year), each path under the scenario of that index."""
    posterior, constants, model = fit.posterior, fit.groups["constant_data"], config.model
    draw = draw_indices(fit, len(scenario))
    recorded = constants["kills"].values[years[0] - model.first_year :]
    removals = config.projection.removals if future.removals is None else future.removals
    kills = np.concatenate([recorded, np.full((len(years), 2), removals)])
    acting = [
        drivers(model.definitions[str(name)], model.first_year, years[:-1], kills)
        for name in posterior["scenario"].values
    ]
    predation = np.stack([each.predation for each in acting], axis=1)
    fallen = np.stack([each.capacity_fallen for each in acting], axis=1)
    group_sizes = constants["group_sizes"].values if "group_sizes" in constants else np.zeros(0)
    names = [str(name) for name, variable in posterior.items() if variable.ndim == 3]
    rng, size = np.random.default_rng(seed), min(_BATCH, len(scenario))

    batches = []
    for first in range(0, len(scenario), size):
        paths = np.minimum(first + np.arange(size), len(scenario) - 1)
        at = draw[paths], scenario[paths]
        whales = whole_animals(fit.flat("whales")[at], rng)
        later = _run(
            model.biology,
            group_sizes,
            {name: fit.flat(name)[at] for name in names},
            year.counted(np.moveaxis(whales, 0, -1), fit.flat("environment")[(*at, -1)]),
            Drivers(acting[0].kills, predation[:, at[1]], fallen[:, at[1]]),
            rng.spawn(1)[0].integers(2**64, size=len(years) - 1, dtype=np.uint64),
        )
        batches.append(np.column_stack([whales.sum(axis=(1, 2)), np.asarray(later).T]).astype(np.int32))
    return np.concatenate(batches)[: len(scenario)]


@jit_small
def _run(
    biology: Biology, group_sizes: Array, p: Arrays, first: Arrays, years: Drivers, seeds: Array
) -> Array:
    """Abundance at the end of each year, as (year, path)."""

    def one_year(state: Arrays, row: tuple[Drivers, Array]) -> tuple[Arrays, Array]:
        acting, noise = row[0], year.uniform_noise(row[1], biology, p)
        kill = year.draw_kill(year.WHOLE_ANIMALS, noise[year.KILL], acting.kills, p)
        state = year.live(year.WHOLE_ANIMALS, biology, group_sizes, p, state | {"kill": kill}, acting, noise)
        return state, state["N"]

    return jax.lax.scan(one_year, first, (years, seeds))[1]
