"""The true value of every name of a simulated population."""

from functools import partial

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.errors import InputError, suggest
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.records import LifeCycleObservations
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.emptiness import allowing_empty
from ipm.models.life_cycle.process.exact import MOST_ANIMALS, UNIFORMS_PER_DRAW, ExactDraws
from ipm.models.life_cycle.process.program import Program, is_count_draw
from ipm.models.life_cycle.process.years import History, NewYear, Noise, run_years
from ipm.priors.draws import draw_prior, quantile

MEND_TRUTH = "Give likely values under simulate.truth, since the middle of a vague prior is seldom one."


def exact_history(config: LifeCycleConfig, data: LifeCycleObservations, rng: np.random.Generator) -> Arrays:
    """Return the (year, age) values of a population of whole animals, under `simulate.truth`."""
    program = allowing_empty(data.program)
    truth = config.simulate.truth
    draws = [line.name for line in (*program.start, *program.year) if line.is_draw]
    known = [*config.priors.by_name(), *draws]
    for name in truth:
        if name not in known:
            problem = f"'{name}' is neither a prior nor a draw of model.start or model.year"
            raise InputError(problem, f"simulate.truth.{name}", suggest(name, known))

    priors: Arrays = {}
    for name, prior in config.priors.by_name().items():
        priors[name] = np.asarray(truth[name]) if name in truth else quantile(prior, 0.5, priors)
    history = _run(program, priors, data, partial(_DrawsUnlessGiven, truth), rng)
    for line in (*program.first_draws, *program.yearly_draws):
        if _had_impossible_chance(program, line, history.records):
            raise line.error("has a chance outside 0 to 1 in the simulation", MEND_TRUTH)
    _check_finite(program, history.values, MEND_TRUTH)
    return history.values


def history_from_priors(
    config: LifeCycleConfig, data: LifeCycleObservations, rng: np.random.Generator
) -> Arrays:
    """Return the (year, age) values of one draw from the prior of the program that is fitted."""
    priors: Arrays = {}
    for name, prior in config.priors.by_name().items():
        priors[name] = draw_prior(prior, rng, (), priors)
    values = _run(data.fitted_program, priors, data, _SmoothDraws, rng).values
    _check_finite(data.program, values, "Narrow the priors, from which a calibration draws its truth.")
    return values


class _DrawsUnlessGiven(ExactDraws):
    """These draws are exact, except for those lines of `start` and `year` whose true value the user gives."""

    def __init__(self, truth: dict[str, float], program: Program, states: Arrays, uniforms: Arrays) -> None:
        super().__init__(program, states, uniforms)
        self.truth = truth

    def __call__(self, line: Line, arguments: Arguments) -> np.ndarray:
        if line.section != "next" and line.name in self.truth:
            return np.array([self.truth[line.name]])
        return super().__call__(line, arguments)


class _SmoothDraws:
    """These are the draws of a smoothed program. Unlike `ExactDraws`, they let a stage fall below 0."""

    def __init__(self, program: Program, states: Arrays, uniforms: Arrays) -> None:
        self.uniforms = uniforms
        self.record: Arrays = {}

    def __call__(self, line: Line, arguments: Arguments) -> Array:
        return arguments.continuous().draw(np.asarray(self.uniforms[line.label][0]))


def _run(
    program: Program, priors: Arrays, data: LifeCycleObservations, new_year: NewYear, rng: np.random.Generator
) -> History:
    def uniforms(lines: list[Line], *years: int) -> Arrays:
        return {
            line.label: rng.random((*years, UNIFORMS_PER_DRAW, program.size(line.name))) for line in lines
        }

    noise = Noise(uniforms(program.first_draws), uniforms(program.yearly_draws, len(program.years)))
    with np.errstate(all="ignore"):
        return run_years(program, priors, data.columns, new_year, noise)


def _had_impossible_chance(program: Program, line: Line, records: Noise) -> bool:
    if np.any(records.first.get(line.label, False)):
        return True
    return line.label in records.yearly and records.yearly[line.label][program.years_drawn(line)].any()


def _check_finite(program: Program, values: Arrays, mend: str) -> None:
    """Refuse a population that has grown past counting, or that has no value. Name the line where that began."""
    needed = program.needed_for([*program.states, "N"])
    lines = [*program.next, *(line for line in program.in_each_year if line.name in needed)]
    for place, year in enumerate(program.years):
        for line in lines:
            by_year = values[line.name]
            value = by_year[min(place, len(by_year) - 1)]
            counts_animals = line.name in (*program.stages, "N") or is_count_draw(line)
            if counts_animals and np.isnan(value).any():
                raise line.error(f"has no value in {year} of the simulation", mend)
            if counts_animals and (value >= MOST_ANIMALS).any():
                raise line.error(f"has grown past {MOST_ANIMALS:g} by {year} in the simulation", mend)
