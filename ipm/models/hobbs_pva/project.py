"""Projection of each fitted scenario, and of the user's further futures, in whole animals."""

from functools import partial
from itertools import product

import jax
import numpy as np
import pandas as pd

from ipm.arrays import Array, Arrays
from ipm.cautions import Caution
from ipm.compute.compiling import jit_small
from ipm.errors import InputError, suggest
from ipm.models.hobbs_pva.config import AVERAGE, BiologySection, HobbsConfig, HobbsFuture
from ipm.models.hobbs_pva.data.schedule import Drivers, drivers
from ipm.models.hobbs_pva.process import year
from ipm.models.hobbs_pva.report import projection_charts
from ipm.models.hobbs_pva.results import scenario_of_each, weights
from ipm.parts.futures.paths import draw_indices, follow, trajectories, whole_animals
from ipm.parts.stock.trends import yearly_growth
from ipm.results import Fit, Projection

_NOTABLE_RISK = 0.01


def project(config: HobbsConfig, fit: Fit, seed: int) -> Projection:
    settings, by_name = config.projection, weights(fit)
    fitted = [str(name) for name in fit.posterior["scenario"].values]
    futures = {} if settings.is_trial else {name: HobbsFuture(under=name) for name in fitted}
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
    labelled = trajectories(fit, paths, {"N": list(paths.values())})
    if settings.is_trial:
        return Projection(labelled)
    averaging = {name: by_name[name] for name in fitted} if by_name and len(fitted) > 1 else None
    ruled_out = [name for name in by_name if name not in fitted]
    return Projection(
        labelled,
        weights=averaging,
        slows_near_capacity=True,
        descriptions={name: config.model.definitions[name].description for name in fitted},
        tables={"growth_surviving": growth_surviving(paths, averaging, settings.horizons)},
        charts=projection_charts(paths, years, averaging, settings.horizons[0]),
        warnings=[f"Scenario {name} is not projected: the data rule it out." for name in ruled_out],
        cautions=group_size_doubts(config, {name: paths[name] for name in fitted}, averaging),
    )


def group_size_doubts(
    config: HobbsConfig, paths: dict[str, np.ndarray], by_name: dict[str, float] | None
) -> list[Caution]:
    """Caution if most of the risk of extinction comes from group mortality, and the sizes of groups are assumed.

    `paths` has each fitted scenario's abundance as (path, year). Without weights, the scenarios count alike.
    """
    shares = by_name or dict.fromkeys(paths, 1 / len(paths))
    risks = {name: shares[name] * np.mean(abundance[:, -1] == 0) for name, abundance in paths.items()}
    leaning = [name for name in paths if config.model.definitions[name].group_mortality]
    from_groups = sum(risks[name] for name in leaning)
    total = sum(risks.values())
    if config.data.group_sizes or total < _NOTABLE_RISK or from_groups <= total / 2:
        return []
    message = (
        f"Group mortality ({', '.join(leaning)}) supplies {from_groups / total:.0%} of the risk of extinction, and the "
        f"sizes of groups are assumed, with a mean of {config.model.biology.mean_group_size:g}. Give the sizes that "
        "were seen as data.group_sizes."
    )
    return [Caution.of("uninformed", "group_sizes", message)]


def _shares(name: str, future: HobbsFuture, fitted: list[str], by_name: dict[str, float]) -> np.ndarray:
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
    config: HobbsConfig, fit: Fit, scenario: np.ndarray, future: HobbsFuture, years: np.ndarray, seed: int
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
    yearly = Drivers(
        np.broadcast_to(acting[0].kills[..., None], (*acting[0].kills.shape, len(scenario))),
        np.stack([each.predation for each in acting], axis=1)[:, scenario],
        np.stack([each.capacity_fallen for each in acting], axis=1)[:, scenario],
    )
    group_sizes = constants["group_sizes"].values if "group_sizes" in constants else np.zeros(0)
    rates = {
        str(name): fit.flat(str(name))[draw, scenario] for name in posterior if posterior[name].ndim == 3
    }
    whales = whole_animals(fit.flat("whales")[draw, scenario], np.random.default_rng(seed))
    first = year.counted(np.moveaxis(whales, 0, -1), fit.flat("environment")[draw, scenario, -1])
    later = follow(partial(_run, model.biology, group_sizes), rates, first, yearly, seed)
    return np.column_stack([first["N"].astype(later.dtype), later])


def growth_surviving(
    paths: dict[str, np.ndarray], by_name: dict[str, float] | None, horizons: tuple[int, ...]
) -> pd.DataFrame:
    """Yearly growth to each horizon among the (path, year) futures that are alive then. No row if none is."""
    mixtures = {name: {name: 1.0} for name in paths} | ({AVERAGE: by_name} if by_name else {})
    rows = []
    for (name, shares), years in product(mixtures.items(), horizons):
        start, end = (np.concatenate([paths[each][:, at] for each in shares]) for at in (0, years))
        weight = np.repeat(list(shares.values()), len(end) // len(shares)) * (end > 0)
        if weight.any():
            growth = yearly_growth(start, end, years)
            mean = np.average(growth, weights=weight)
            sd = np.sqrt(np.average((growth - mean) ** 2, weights=weight))
            median = np.quantile(growth, 0.5, weights=weight, method="inverted_cdf")
            rows.append((name, years, weight.mean() * len(shares), mean, sd, median))
    return pd.DataFrame(rows, columns=["scenario", "years", "p_surviving", "mean", "sd", "median"])


@jit_small
def _run(
    biology: BiologySection, group_sizes: Array, p: Arrays, first: Arrays, years: Drivers, seeds: Array
) -> tuple[Arrays, Array]:
    """The last state, and (year, path) abundance at the end of each year."""

    def one_year(state: Arrays, row: tuple[Drivers, Array]) -> tuple[Arrays, Array]:
        acting, noise = row[0], year.uniform_noise(row[1], biology, p)
        kill = year.draw_kill(year.WHOLE_ANIMALS, noise[year.KILL], acting.kills, p)
        state = year.live(year.WHOLE_ANIMALS, biology, group_sizes, p, state | {"kill": kill}, acting, noise)
        return state, state["N"]

    rows: tuple[Drivers, Array] = years, seeds
    return jax.lax.scan(one_year, first, rows)
