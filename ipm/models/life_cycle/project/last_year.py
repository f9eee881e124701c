"""The last fitted year as each path of a projection starts from it.

The stages, and whatever else makes up that year's N, are as they were fitted. The rates of that year act in the first
step, so a scenario changes them. A draw that the data bear on keeps its quantile in its distribution. So it has its
fitted value, unless the scenario moves the distribution. Any other draw is made afresh, and exactly.
"""

from dataclasses import replace

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.life_cycle.config.expressions import Draw
from ipm.models.life_cycle.config.future import LifeCycleScenario
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import evaluate
from ipm.models.life_cycle.process.program import ABUNDANCE, is_count_draw
from ipm.models.life_cycle.process.step import arguments_of, with_lines
from ipm.models.life_cycle.project.dynamics import FutureDraws, LifeCycleDynamics
from ipm.models.life_cycle.project.plan import Plan
from ipm.parts.futures.deaths import round_at_random

_START_STREAM = 3
_RAREST = 1e-12


def starting_scope(dynamics: LifeCycleDynamics, seed: int) -> Arrays:
    """Return the (path, age) values of the last fitted year, under the scenario of these dynamics."""
    plan = dynamics.plan
    program = plan.program
    fitted = _as_fitted(plan, dynamics.draws)
    rng = np.random.default_rng([seed, _START_STREAM])
    uniforms = rng.random((dynamics.uniform_rows, len(dynamics.draws)))
    choice = rng.integers(len(dynamics.borrowing.years), size=len(dynamics.draws))

    in_abundance = program.needed_for([ABUNDANCE])
    kept = dynamics.borrowing.informed_last | in_abundance
    borrowed = dynamics.borrowed_rates(choice)
    borrowed |= {name: fitted[name] for name in borrowed if name in kept}
    scope = fitted | dynamics.rounded({name: fitted[name] for name in program.stages}, uniforms[0])
    by_line = dynamics.uniforms_by_line(uniforms)
    draws = _LastDraws(plan, by_line, borrowed, dynamics.has_no_stage(scope), fitted, kept)
    unchanged = replace(dynamics, scenario=LifeCycleScenario()).with_year(scope, draws, settled={})

    counted = program.depending_on([*plan.animals]) & in_abundance
    computed = {*program.stages, *(line.name for line in program.year)}
    scope |= dynamics.with_changes({name: value for name, value in fitted.items() if name not in computed})
    scope = dynamics.with_year(scope, draws, settled={name: unchanged[name] for name in counted})
    dynamics.watch.note_binomials(draws.record)
    dynamics.watch.note_year(scope)
    return scope


def _as_fitted(plan: Plan, draws: np.ndarray) -> Arrays:
    """Return the last fitted year of the names that are needed, for these posterior draws.

    A fit lets a small count fall below 0, and stores it floored. The floored counts would add up to more than N, so
    they are shrunk until they give N again.
    """
    program = plan.program
    scope: Arrays = {}
    for name in plan.needed | {"year"}:
        last = np.asarray(plan.fitted[name][..., -1, :], float)
        scope[name] = last[draws] if last.ndim == 2 else last
    formulas = [line for line in program.in_each_year if not line.is_draw]
    from_floored = with_lines(program, formulas, scope)[ABUNDANCE]
    shrinking = np.where(from_floored > scope[ABUNDANCE], scope[ABUNDANCE] / from_floored, 1)
    in_abundance = program.needed_for([ABUNDANCE])
    counts = [*program.stages, *(line.name for line in program.year if is_count_draw(line))]
    scope |= {name: scope[name] * shrinking for name in counts if name in in_abundance}
    return with_lines(program, formulas, scope)


class _LastDraws(FutureDraws):
    """These are the draws of the last fitted year. Those whose names are `kept` stay at their fitted quantiles."""

    def __init__(
        self,
        plan: Plan,
        uniforms: Arrays,
        borrowed: Arrays,
        is_empty: np.ndarray,
        fitted: Arrays,
        kept: set[str],
    ) -> None:
        super().__init__(plan, uniforms, borrowed, is_empty)
        self.fitted = fitted
        self.kept = kept

    def __call__(self, line: Line, arguments: Arguments) -> np.ndarray:
        fresh = super().__call__(line, arguments)
        if line.name not in self.kept or line.name in self.borrowed:
            return fresh
        assert isinstance(line.formula, Draw)
        before = arguments_of(line.formula, lambda part: evaluate(part, self.fitted, self.plan.program.ages))
        value = self.fitted[line.name]
        if is_count_draw(line):
            return _same_count(value, before, arguments, self.uniforms[line.label])
        share = np.clip(before.continuous().share_below(value), _RAREST, 1 - _RAREST)
        moved = arguments.continuous().draw(share)
        return np.where(moved == before.continuous().draw(share), value, moved)


def _same_count(count: Array, before: Arguments, after: Arguments, uniforms: Array) -> np.ndarray:
    """Return a whole count that lies as many SDs from its mean as the fitted one did."""
    mean_before, sd_before = _mean_and_sd(before)
    mean, sd = _mean_and_sd(after)
    luck = np.where(sd_before > 0, (count - mean_before) / sd_before, 0)
    whole = round_at_random(mean + sd * luck, uniforms[0])
    least = 0 if after.lower is None else np.ceil(after.lower)
    most = np.inf if after.upper is None else np.floor(after.upper)
    if after.family == "binomial":
        most = np.minimum(most, round_at_random(after.values[0], uniforms[1]))
    return np.maximum(np.clip(whole, least, most), 0)


def _mean_and_sd(count: Arguments) -> tuple[np.ndarray, np.ndarray]:
    size = np.maximum(count.values[0], 0)
    if count.family == "poisson":
        return size, np.sqrt(size)
    chance = np.where(size > 0, np.clip(count.values[1], 0, 1), 0)
    return size * chance, np.sqrt(size * chance * (1 - chance))
