"""Caution when a borrowed catch, which is a fixed number of animals, takes an ever larger share of a falling stock.

The equations do not say which columns are catches, so the step without chance is tried with each column set to 0. A
catch is a column that lowers next year's stages, and lowers them by about twice the share if the stock is halved. A
covariate of survival does not do that, and nor does a column that the scenario has set aside.
"""

from collections.abc import Iterator

import numpy as np

from ipm.arrays import Arrays
from ipm.cautions import Caution
from ipm.data import listed
from ipm.models.life_cycle.config.future import LifeCycleScenario
from ipm.models.life_cycle.data.equations import ABUNDANCE
from ipm.models.life_cycle.process.mean_step import without_chance
from ipm.models.life_cycle.process.step import next_values, value_of_line
from ipm.models.life_cycle.project.dynamics import changed
from ipm.models.life_cycle.project.plan import Plan
from ipm.models.life_cycle.results.batches import evenly
from ipm.results.summaries import chance

_MOST_DRAWS = 100
_ABOUT_TWICE = 1.8
_SEVERAL_TIMES = 3  # the share of recent years
_LEAST_RISE = 0.02  # in the share that is taken each year; less would hardly move the risks
_MANY_FUTURES = 0.1


def growing_share(
    title: str, scenario: LifeCycleScenario, plan: Plan, borrowed_years: np.ndarray, paths: np.ndarray
) -> Iterator[Caution]:
    """Caution if borrowed catches come to take several times their recent share in many of these futures.

    `borrowed_years` are places among the fitted years, and `paths` is the scenario's N by (path, year).
    """
    if not plan.declared.stages:
        return
    recent = _recent_values(plan, borrowed_years)
    halved = recent | {name: recent[name] / 2 for name in plan.declared.stages}
    catches = []
    for column in plan.columns_by_year:
        taken = _share_taken(plan, scenario, recent, [column])
        if taken > 0 and _share_taken(plan, scenario, halved, [column]) > _ABOUT_TWICE * taken:
            catches.append(column)
    if not catches:
        return
    share = _share_taken(plan, scenario, recent, catches)
    heavy_share = max(_SEVERAL_TIMES * share, share + _LEAST_RISE)
    abundance = recent[ABUNDANCE].mean(axis=(1, 2))
    is_heavy = paths.min(axis=1) < np.median(abundance) * share / heavy_share
    if is_heavy.mean() >= _MANY_FUTURES:
        last_year = plan.declared.years[-1] + paths.shape[1] - 1
        yield Caution.of(
            "bias",
            "projected_catch",
            f"In scenario {title}, the catch in {listed(catches)} stays a fixed number, however few animals are left. "
            f"It takes {share:.1%} of the recent stock each year, but over {heavy_share:.1%} by {last_year} in "
            f"{chance(is_heavy.mean())} of futures. If the catch would fall with the stock, as bycatch does, the risks "
            f"are overstated. To project a share, set the catch to 0 and give the scenario removal_rate: {share:.2g}.",
        )


def _recent_values(plan: Plan, years: np.ndarray) -> Arrays:
    """Return the fitted (draw, year, age) values of these years, for a few of the draws."""
    draws = evenly(len(plan.fitted[ABUNDANCE]), _MOST_DRAWS)
    values = {}
    for name in plan.needed | {"year"}:
        value = np.asarray(plan.fitted[name])
        if value.ndim == 3:
            value = value[draws]
        if value.shape[-2] > 1:
            value = value[..., years, :]
        values[name] = value.astype(float)
    return values


def _share_taken(plan: Plan, scenario: LifeCycleScenario, values: Arrays, columns: list[str]) -> float:
    """Return the share by which these columns lower next year's stages, as a median over the draws."""
    without = values | {name: np.zeros_like(values[name]) for name in columns}
    with np.errstate(all="ignore"):
        left = _next_total(plan, scenario, values) / _next_total(plan, scenario, without)
    return float(np.median(1 - left))


def _next_total(plan: Plan, scenario: LifeCycleScenario, values: Arrays) -> np.ndarray:
    """Return by (draw,) next year's stages without chance, added up over the years of these values."""
    program = plan.program
    computed = {line.name for line in program.year} - {line.name for line in plan.free}
    scope = {name: changed(scenario, name, value) for name, value in values.items() if name not in computed}
    for line in program.in_each_year:
        if line.name in computed:
            value = value_of_line(program, line, scope, without_chance)
            scope[line.name] = changed(scenario, line.name, value)
    total = np.zeros(values[ABUNDANCE].shape[:-1])
    for stage in next_values(program, program.next_stages, scope, without_chance).values():
        total = total + np.maximum(stage, 0).sum(axis=-1)
    return total.sum(axis=-1)
