"""The model run on many draws from its priors, from which `ranges` and `undefined` find values that cannot be."""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.expressions import Draw, Expression, Formula, names_in
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.records import LifeCycleObservations
from ipm.models.life_cycle.likelihood.columns import arguments_at_points
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import STABLE, evaluate
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.years import Noise, run_years
from ipm.priors.draws import draw_prior

_MOST_DRAWS = 500
_LEAST_DRAWS = 50
_MOST_VALUES = 2_000_000
_EVERY_DRAW = "every draw"  # a prior that gives the axis of draws to a model that has no other


class ByPlace(NamedTuple):
    """Values as (draw, place), with the words for each place, such as " in 1990 at age 3"."""

    values: np.ndarray
    places: list[str]


class _RandomDraws:
    """The draws of one year of a smoothed program, from uniforms."""

    def __init__(self, program: Program, states: Arrays, uniforms: Arrays) -> None:
        self.uniforms = uniforms
        self.record = ()

    def __call__(self, line: Line, arguments: Arguments) -> Array:
        return arguments.continuous().draw(np.asarray(self.uniforms[line.label]))


class Trial:
    """The model's values under many draws from its priors. The draws are always the same, whatever the seed."""

    def __init__(self, config: LifeCycleConfig, data: LifeCycleObservations) -> None:
        program = data.fitted_program
        years = len(program.years)
        size = years * sum(program.size(line.name) for line in program.lines)
        count = int(np.clip(_MOST_VALUES // size, _LEAST_DRAWS, _MOST_DRAWS))
        rng = np.random.default_rng(0)
        priors: Arrays = {}
        for name, prior in config.priors.by_name().items():
            priors[name] = draw_prior(prior, rng, count, priors)
        first = {line.label: rng.random((count, program.size(line.name))) for line in program.first_draws}
        yearly = {
            line.label: rng.random((years, count, program.size(line.name))) for line in program.yearly_draws
        }
        priors[_EVERY_DRAW] = np.zeros(count)

        self.data = data
        self.count = count
        self.values = run_years(program, priors, data.columns, _RandomDraws, Noise(first, yearly)).values
        self._of_animals = data.program.depending_on(program.stages)

    def reads_animals(self, formula: Formula) -> bool:
        """Say whether a formula depends on a stage. Vague priors give absurd populations, so little follows if so."""
        return not self._of_animals.isdisjoint(names_in(formula))

    def value_of(self, expression: Expression) -> Array:
        """Return an expression's (..., year, age) value. Any call of `stable` in it counts as one animal."""
        return evaluate(expression, self.values | {STABLE: np.ones((1, 1))}, self.data.program.ages)

    def by_place(self, value: Array, line: Line) -> ByPlace:
        """Lay out a (..., year, age) value that belongs to a line. One of `start` has only the first year."""
        program = self.data.program
        value = np.atleast_2d(value)
        if line.section == "start":
            value = value[..., :1, :]
        shape = value.shape[-2:]
        years = [f" in {year}" for year in program.years] if shape[0] > 1 else [""]
        ages = [f" at age {age}" for age in program.ages] if shape[1] > 1 else [""]
        values = np.broadcast_to(value, (self.count, *shape)).reshape(self.count, -1)
        return ByPlace(values, [year + age for year in years for age in ages])

    def argument(self, line: Line, index: int) -> ByPlace:
        """Return one argument of a line that is a distribution. Under `observe`, its places are the table's rows."""
        assert isinstance(line.formula, Draw)
        program = self.data.program
        if line.section != "observe":
            return self.by_place(self.value_of(line.formula.arguments[index]), line)
        points = self.data.points[line.label]
        value = arguments_at_points(program, line, points, self.values).values[index]
        file = self.data.tables[line.key[1]].source.path.name
        is_row = points.row > 0
        values = np.broadcast_to(value, (self.count, *is_row.shape))[:, is_row]
        return ByPlace(values, [f" in row {row} of {file}" for row in points.row[is_row]])
