"""Trial steps from the recent fitted years, without chance, which show what the equations do to fewer or more animals.

The same thing can be written in many ways. A catch may be taken away as a number, or be turned into a share first. So
it is surer to try the step than to read its lines.
"""

import numpy as np

from ipm.arrays import Arrays
from ipm.models.life_cycle.config.future import LifeCycleScenario
from ipm.models.life_cycle.process.mean_step import without_chance
from ipm.models.life_cycle.process.program import ABUNDANCE
from ipm.models.life_cycle.process.step import next_values, value_of_line
from ipm.models.life_cycle.project.dynamics import changed
from ipm.models.life_cycle.project.plan import Plan
from ipm.models.life_cycle.results.batches import evenly

_MOST_DRAWS = 100
_CROWD = 1000  # times the recent number of animals
_NO_SLOWER = 0.999


def recent_values(plan: Plan, years: np.ndarray) -> Arrays:
    """Return the fitted (draw, year, age) values at these places among the years, for a few of the draws."""
    draws = evenly(len(plan.fitted[ABUNDANCE]), _MOST_DRAWS)
    values: Arrays = {}
    for name in plan.needed | {"year"}:
        value = np.asarray(plan.fitted[name])
        if value.ndim == 3:
            value = value[draws]
        if value.shape[-2] > 1:
            value = value[..., years, :]
        values[name] = value.astype(float)
    return values


def with_stages_times(plan: Plan, values: Arrays, factor: float) -> Arrays:
    return values | {name: values[name] * factor for name in plan.declared.stages}


def without(values: Arrays, columns: list[str]) -> Arrays:
    return values | {name: np.zeros_like(values[name]) for name in columns}


def next_total(plan: Plan, scenario: LifeCycleScenario, values: Arrays) -> np.ndarray:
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


def ignores_crowding(plan: Plan, recent: Arrays, catches: list[str]) -> bool:
    """Say whether a far larger stock would grow as fast as the recent one, so that there is no carrying capacity.

    The columns in `catches` are set to 0, since a fixed catch would hold back only the smaller stock.
    """
    if not plan.declared.stages:
        return False
    recent = without(recent, catches)
    unchanged = LifeCycleScenario()
    with np.errstate(all="ignore"):
        from_crowd = next_total(plan, unchanged, with_stages_times(plan, recent, _CROWD))
        ratios = from_crowd / (_CROWD * next_total(plan, unchanged, recent))
    return bool(np.mean(ratios > _NO_SLOWER) > 0.9)
