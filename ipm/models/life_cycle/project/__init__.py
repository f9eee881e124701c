"""The futures of a declared life cycle, from the same lines that were fitted.

- `plan` picks the lines that lead to abundance, and `borrowing` the fitted years that lend their conditions.
- `last_year` is where each path starts, and `dynamics` is its yearly step.
- `chances` watches for a chance that leaves 0 to 1, and `catches` for a fixed catch in a falling stock.
- `trial_steps` finds how the step treats fewer or more animals. `remarks` words the assumptions and the other cautions.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ipm.cautions import Caution, distinct
from ipm.errors import InputError
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.future import LifeCycleProjection, LifeCycleScenario
from ipm.models.life_cycle.process.mean_step import is_linear
from ipm.models.life_cycle.process.program import ABUNDANCE
from ipm.models.life_cycle.project import catches, remarks
from ipm.models.life_cycle.project.borrowing import Borrowing, borrowing_of
from ipm.models.life_cycle.project.chances import ChanceWatch
from ipm.models.life_cycle.project.dynamics import LifeCycleDynamics
from ipm.models.life_cycle.project.last_year import starting_scope
from ipm.models.life_cycle.project.plan import Plan
from ipm.models.life_cycle.project.trial_steps import ignores_crowding, recent_values
from ipm.models.life_cycle.results.stored import program_of, values_of
from ipm.parts.futures.deaths import extra_deaths
from ipm.parts.futures.driver import follow
from ipm.parts.futures.dynamics import ScenarioInputs
from ipm.parts.futures.paths import by_scenario, draw_indices, trajectories
from ipm.parts.futures.scenario import REMOVAL_KEYS
from ipm.parts.stock.estimates import Stock
from ipm.results import Fit, Projection

_PATHS_AT_ENDS = 250


def project(config: LifeCycleConfig, fit: Fit, seed: int) -> Projection:
    """Project every scenario of the config. A model with no N is refused."""
    if ABUNDANCE not in fit.posterior:
        mend = "Add stages, an N and data on their numbers, and fit again."
        raise InputError("this model has no abundance to project", config.name, mend)
    settings = config.projection
    program = program_of(config, fit)
    plan = Plan(program, values_of(config, program, fit))
    _refuse_what_cannot_act(settings, plan)
    futures = _Futures(
        fit, Stock.of(config, fit), plan, borrowing_of(config, fit, plan), _animals_per_unit(plan), seed
    )

    results = []
    cautions: list[Caution] = []
    for name, scenario in settings.scenarios.items():
        counts, watch = futures.follow(scenario, settings.paths, settings.years)
        results.append(counts)
        cautions += remarks.impossible_chances(f"In scenario {name}", watch)
    paths = by_scenario(results)
    recent = recent_values(plan, futures.borrowing.years)
    caught = catches.catch_columns(plan, LifeCycleScenario(), recent)
    is_unlimited = is_linear(program) or ignores_crowding(plan, recent, caught)
    if not settings.is_trial:
        cautions += catches.growing_share(settings.scenarios, plan, recent, paths[ABUNDANCE])
        cautions += _chances_in_search(settings, futures)
        cautions += remarks.idle_changes(settings, plan)
        cautions += remarks.leaning_on_priors(futures.borrowing)
    warnings = list(remarks.assumptions(settings, plan, futures.borrowing, is_unlimited=is_unlimited))
    if _removes(settings):
        warnings.append(remarks.how_removed(plan, futures.animals_per_unit))
        in_stages = _in_stages(plan)[:, -1] * futures.animals_per_unit
        cautions += remarks.unlike_animals(in_stages.mean() / futures.stock.final.mean())
    return Projection(
        trajectories(fit, settings.scenarios, paths),
        warnings=warnings,
        cautions=distinct(cautions),
        slows_near_capacity=not is_unlimited,
    )


@dataclass(frozen=True, eq=False)
class _Futures:
    """This is all that the scenarios of one projection share. `animals_per_unit` is by (draw,)."""

    fit: Fit
    stock: Stock
    plan: Plan
    borrowing: Borrowing
    animals_per_unit: np.ndarray
    seed: int

    def follow(
        self, scenario: LifeCycleScenario, paths: int, years: int
    ) -> tuple[dict[str, np.ndarray], ChanceWatch]:
        """Return one scenario's N by (path, year), and where its chances were impossible."""
        draws = draw_indices(self.fit, paths)
        watch = ChanceWatch(self.plan, scenario.changed)
        dynamics = LifeCycleDynamics(
            self.plan, self.borrowing, draws, self.animals_per_unit[draws], scenario, watch
        )
        with np.errstate(all="ignore"):
            start = starting_scope(dynamics, self.seed)
            deaths = extra_deaths(scenario, self.stock, np.asarray(dynamics.census(start)[ABUNDANCE]))
            choices = np.arange(len(self.borrowing.years))
            inputs = ScenarioInputs(draws, (), start, deaths=deaths, resample_from=choices)
            return follow(dynamics, inputs, years, self.seed), watch


def _chances_in_search(settings: LifeCycleProjection, futures: _Futures) -> Iterator[Caution]:
    """Caution if a chance is impossible at an end of the range of `solve_for`, whose own trials report nothing."""
    if settings.goal is None or settings.name_solved_for is None:
        return
    lever = settings.lever
    for name, scenario in settings.scenarios.items():
        for value in () if lever.refusal(scenario) else (lever.low, lever.high):
            _, watch = futures.follow(lever.set_in(scenario, value), _PATHS_AT_ENDS, settings.goal.years)
            yield from remarks.impossible_chances(f"In scenario {name}, with {lever.key} at {value:g}", watch)


def _removes(settings: LifeCycleProjection) -> bool:
    is_solved_for = settings.solve_for is not None and settings.lever.key in REMOVAL_KEYS
    return is_solved_for or any(scenario.removes for scenario in settings.scenarios.values())


def _refuse_what_cannot_act(settings: LifeCycleProjection, plan: Plan) -> None:
    """Refuse deaths where there are no stages to take them from, and a scale that would compound year by year."""
    program = plan.declared
    strikes = any(scenario.catastrophe for scenario in settings.scenarios.values())
    if not program.stages and (strikes or _removes(settings)):
        mend = "List the names that count animals under model.stages, and fit again."
        raise InputError(
            "removals and catastrophes act on stages, and the model has none", "projection", mend
        )
    for key, name in settings.changes():
        for line in program.next:
            between = program.depending_on([name]).intersection(line.reads) - {name}
            if line.name == name and between:
                mend = f"Change a name of model.year, or write model.{line.label} in terms of {name} itself."
                problem = f"would be applied again each year, through {min(between)}"
                raise InputError(problem, f"projection.{key}", mend)


def _in_stages(plan: Plan) -> np.ndarray:
    """Return the fitted (draw, year) sum of the stages."""
    nothing = np.zeros(plan.fitted[ABUNDANCE].shape[:-1])
    return sum((np.asarray(plan.fitted[name]).sum(axis=-1) for name in plan.declared.stages), nothing)


def _animals_per_unit(plan: Plan) -> np.ndarray:
    """Return by (draw,) how many of N's animals each one in a stage stands for.

    That is 1, unless N is a steady multiple of the stages, as when they count females and N is twice their sum.
    """
    with np.errstate(all="ignore"):
        ratios = np.asarray(plan.fitted[ABUNDANCE])[..., 0] / _in_stages(plan)
        usual = np.median(np.nan_to_num(ratios, nan=1), axis=1)
        is_steady = np.isclose(ratios, usual[:, None], rtol=1e-5).mean() > 0.75
    if not is_steady or not plan.declared.stages or np.isclose(np.median(usual), 1):
        return np.ones(len(usual))
    return usual
