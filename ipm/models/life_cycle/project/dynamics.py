"""The yearly step of a projection, which is the fitted model's own, with exact draws and a scenario's changes.

N may need a year's own quantities, such as its pups. So the driver's state is the whole scope of a year, as (path, age)
values. A step computes the lines of `next`, takes the scenario's deaths from the stages, and then computes the new
year's lines. It runs in NumPy, which is done before JAX could have compiled it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ipm.arrays import Array, Arrays, Tree
from ipm.models.life_cycle.config.future import LifeCycleScenario
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.exact import UNIFORMS_PER_DRAW, ExactDraws
from ipm.models.life_cycle.process.program import ABUNDANCE
from ipm.models.life_cycle.process.step import MakeDraw, next_values, split, value_of_line
from ipm.models.life_cycle.project.borrowing import Borrowing
from ipm.models.life_cycle.project.chances import ChanceWatch
from ipm.models.life_cycle.project.plan import Plan
from ipm.parts.futures.deaths import round_at_random, share_left, thinned
from ipm.parts.futures.dynamics import Dynamics, FutureYear

CEILING = 1e12
"""No stage grows past this, which keeps unchecked growth finite."""


class FutureDraws(ExactDraws):
    """These are the exact draws of one future year, except that a free yearly parameter takes its `borrowed` value.

    `is_empty` says by (path, 1) where there are no animals. Noise that is added to animals then takes its mean.
    """

    def __init__(self, plan: Plan, uniforms: Arrays, borrowed: Arrays, is_empty: np.ndarray) -> None:
        super().__init__(plan.program, {}, uniforms)
        self.plan = plan
        self.borrowed = borrowed
        self.is_empty = is_empty

    def __call__(self, line: Line, arguments: Arguments) -> np.ndarray:
        if line.name in self.borrowed:
            return np.asarray(self.borrowed[line.name])
        drawn = super().__call__(line, arguments)
        if line.name in self.plan.added_noise:
            return np.where(self.is_empty, np.maximum(arguments.values[0], 0), drawn)
        return drawn


@dataclass(frozen=True, eq=False)
class LifeCycleDynamics(Dynamics):
    """This is the year of one scenario.

    draws: the (path,) posterior draw that each path follows.
    animals_per_unit: by (path,), how many of N's animals each one in a stage stands for.
    """

    is_compiled: ClassVar[bool] = False

    plan: Plan
    borrowing: Borrowing
    draws: np.ndarray
    animals_per_unit: np.ndarray
    scenario: LifeCycleScenario
    watch: ChanceWatch

    @cached_property
    def _rows_by_line(self) -> dict[str, int]:
        lines = [line for line in self.plan.lines if line.is_draw and line not in self.plan.free]
        return {line.label: UNIFORMS_PER_DRAW * self.plan.program.size(line.name) for line in lines}

    @property
    def uniform_rows(self) -> int:
        """The first row rounds the stages, the second rounds their deaths, and the others make the draws."""
        return 2 + sum(self._rows_by_line.values())

    def uniforms_by_line(self, uniforms: Array) -> Arrays:
        """Share out (row, path) uniforms among the draws, as `ExactDraws` takes them."""
        parts = split(uniforms[2:].T, self._rows_by_line)
        return {label: np.stack(np.split(part, UNIFORMS_PER_DRAW, axis=1)) for label, part in parts.items()}

    def borrowed_rates(self, choice: Array) -> Arrays:
        """Return the free yearly parameters of each path, given its (path,) place among `Borrowing.years`."""
        lenders = self.borrowing.lenders
        return {name: self.plan.fitted[name][self.draws, years[choice]] for name, years in lenders.items()}

    def step(self, rates: Tree, state: Arrays, year: FutureYear) -> Arrays:
        plan = self.plan
        program = plan.program
        uniforms = self.uniforms_by_line(year.uniforms)
        borrowed = self.borrowed_rates(year.resampled)
        was_empty = np.asarray(state[ABUNDANCE] == 0) & self.has_no_stage(state)

        draws = FutureDraws(plan, uniforms, borrowed, was_empty)
        stages = next_values(program, program.next_stages, state, draws)
        # A random walk goes on from its own value, or else a scenario's scale would be applied again and again.
        unscaled = state | {name: state[_before_changes(name)] for name in plan.wandering}
        walks = next_values(
            program, [line for line in program.next if line.name not in stages], unscaled, draws
        )
        self.watch.note_binomials(draws.record)

        later = state | {"year": state["year"] + 1}
        later |= {
            name: plan.fitted[name][self.borrowing.years[year.resampled]] for name in plan.columns_by_year
        }
        stages = {name: self._counted(name, value, was_empty, later) for name, value in stages.items()}
        later |= self._after_deaths(self.rounded(stages, year.uniforms[0]), year)
        later |= self.with_changes(walks)
        draws = FutureDraws(plan, uniforms, borrowed, self.has_no_stage(later))
        later = self.with_year(later, draws, settled={})
        self.watch.note_binomials(draws.record)
        self.watch.note_year(later)
        return later

    def census(self, state: Arrays) -> Arrays:
        return {ABUNDANCE: state[ABUNDANCE][:, 0]}

    def with_changes(self, values: Arrays) -> Arrays:
        """Return values as the scenario has them, and beside each the value that it had before."""
        before = {_before_changes(name): value for name, value in values.items()}
        return before | {name: changed(self.scenario, name, value) for name, value in values.items()}

    def with_year(self, scope: Arrays, make_draw: MakeDraw, settled: Arrays) -> Arrays:
        """Return a scope with the lines of `year` computed under the scenario, except for those that are `settled`."""
        program = self.plan.program
        scope = scope | settled
        for line in program.in_each_year:
            if line.name not in settled:
                value = value_of_line(program, line, scope, make_draw)
                scope[line.name] = changed(self.scenario, line.name, value)
        scope[ABUNDANCE] = self._counted(ABUNDANCE, scope[ABUNDANCE], self.has_no_stage(scope), scope)
        return scope

    def has_no_stage(self, scope: Arrays) -> np.ndarray:
        """Say by (path, 1) where all the stages are empty. In a model that has no stages, that is nowhere."""
        stages = self.plan.program.stages
        return (self._total({name: scope[name] for name in stages}) == 0)[:, None] & bool(stages)

    def rounded(self, stages: Arrays, uniform: Array) -> Arrays:
        """Round the stages that are whole. Each keeps its mean, and a path's total changes by less than one animal."""
        if not self.plan.whole_stages:
            return stages
        running = round_at_random(np.cumsum(self._whole_classes(stages), axis=0), uniform)
        return stages | self._by_stage(np.diff(running, axis=0, prepend=0))

    def _after_deaths(self, stages: Arrays, year: FutureYear) -> Arrays:
        """Take the year's removals, and then any catastrophe, from all the stages in proportion."""
        share = share_left(self._total(stages) * self.animals_per_unit, year.removals, year.spared)
        if (share == 1).all():
            return stages
        left = {name: value * share[:, None] for name, value in stages.items()}
        if self.plan.whole_stages:
            left |= self._by_stage(thinned(self._whole_classes(stages), share, year.uniforms[1]))
        return left

    def _total(self, stages: Arrays) -> np.ndarray:
        return sum((np.asarray(value).sum(axis=-1) for value in stages.values()), np.zeros(len(self.draws)))

    def _whole_classes(self, stages: Arrays) -> np.ndarray:
        """Lay the stages that are whole end to end, as (class, path)."""
        return np.concatenate([stages[name].T for name in self.plan.whole_stages])

    def _by_stage(self, classes: Array) -> Arrays:
        return split(classes.T, {name: self.plan.program.size(name) for name in self.plan.whole_stages})

    def _counted(self, name: str, value: Array, is_empty: np.ndarray, scope: Arrays) -> np.ndarray:
        """Return a number of animals for every path, or refuse one that has no value though there are animals."""
        value = np.broadcast_to(value, (len(self.draws), self.plan.program.size(name)))
        has_no_value = np.isnan(value)
        if (has_no_value & ~is_empty).any():
            raise self._without_value(name, scope)
        return np.where(has_no_value, 0, np.clip(value, 0, CEILING))

    def _without_value(self, name: str, scope: Arrays) -> Exception:
        """Return an error about the first line on the way to this name that has no value."""
        lines = [line for line in self.plan.lines if line.name in self.plan.leading_to(name)]
        faulty = [line for line in lines if np.isnan(scope[line.name]).any()]
        line = next(iter(faulty), next(line for line in lines if line.name == name))
        mend = "Look for the log or the root of a negative number, or a negative SD, and guard it with max()."
        if self.scenario.changed:
            mend = f"Check the values that the scenario gives to {', '.join(self.scenario.changed)}."
        return line.error(f"has no value in some futures by {scope['year'].item():.0f}", mend)


def changed(scenario: LifeCycleScenario, name: str, value: Array) -> Array:
    """Return a name's value after the scenario has set it or scaled it."""
    if name in scenario.set:
        return np.full(value.shape, scenario.set[name])
    return value * scenario.scale[name] if name in scenario.scale else value


def _before_changes(name: str) -> str:
    """Return the name under which a scope holds a value as it was before the scenario changed it."""
    return f"{name} before any change"
