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
from ipm.models.life_cycle.process.mean_step import without_chance
from ipm.models.life_cycle.process.program import ABUNDANCE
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
    scenarios: dict[str, LifeCycleScenario], plan: Plan, borrowed_years: np.ndarray, abundance: np.ndarray
) -> Iterator[Caution]:
    """Caution if borrowed catches come to take several times their recent share in many futures of any scenario.

    `borrowed_years` are places among the fitted years, and `abundance` is N by (scenario, path, year).
    """
    if not plan.declared.stages or not plan.columns_by_year:
        return
    recent = _recent_values(plan, borrowed_years)
    recent_abundance = np.median(recent[ABUNDANCE].mean(axis=(1, 2)))
    columns: list[str] = []
    shares = []
    findings = []
    for (title, scenario), paths in zip(scenarios.items(), abundance, strict=True):
        catches = _catches(plan, scenario, recent)
        if not catches:
            continue
        share = _share_taken(plan, scenario, recent, catches)
        heavy_share = max(_SEVERAL_TIMES * share, share + _LEAST_RISE)
        is_heavy = paths.min(axis=1) < recent_abundance * share / heavy_share
        if is_heavy.mean() >= _MANY_FUTURES:
            columns += [name for name in catches if name not in columns]
            shares.append(share)
            findings.append(
                f"from {share:.1%} to over {heavy_share:.1%} in {chance(is_heavy.mean())} of the futures of {title}"
            )
    if findings:
        last_year = plan.declared.years[-1] + abundance.shape[-1] - 1
        yield Caution.of(
            "bias",
            "projected_catch",
            f"The catch in {listed(columns)} stays a fixed number, however few animals are left. By {last_year}, the "
            f"share of the stock that it takes each year rises {', and '.join(findings)}. If the catch would fall with "
            "the stock, as bycatch does, the risks are overstated. To project a share, set the catch to 0 and give "
            f"the scenario removal_rate: {shares[0]:.2g}.",
        )


def _catches(plan: Plan, scenario: LifeCycleScenario, recent: Arrays) -> list[str]:
    """List the columns that take a fixed number of animals from the stages under this scenario."""
    halved = recent | {name: recent[name] / 2 for name in plan.declared.stages}
    catches = []
    for column in plan.columns_by_year:
        taken = _share_taken(plan, scenario, recent, [column])
        if taken > 0 and _share_taken(plan, scenario, halved, [column]) > _ABOUT_TWICE * taken:
            catches.append(column)
    return catches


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
