"""Find lines that have no value, and observations that the model could never give, whatever the priors' draws."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from ipm.errors import InputError
from ipm.models.life_cycle.config.expressions import Draw
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.trial import Trial
from ipm.models.life_cycle.likelihood.columns import is_data, scatter_of
from ipm.models.life_cycle.likelihood.marks import chances_of
from ipm.parts.histories.multievent import refuse_impossible

_ROUNDING = 1e-6
_DRAWS_FOR_MARKS = 50
_UPPER_ENDS = {"lognormal": np.inf, "gamma": np.inf, "half_normal": np.inf, "beta": 1, "logit_normal": 1}
"""The families that give only values above 0, each with the number that its values lie below."""


def check_defined(trial: Trial) -> None:
    """Refuse what is undefined or impossible, among all that does not depend on the number of animals."""
    program = trial.data.program
    for line in (*program.in_first_year, *program.in_each_year):
        if not trial.reads_animals(line.formula):
            _refuse_where(
                trial, line, np.isnan
            )  # an infinite value may be meant, as in inv_logit(logit(1) + x)
    for line in program.observe:
        _refuse_wrong_sizes(trial, line)
        _refuse_outside_support(trial, line)
        if not trial.reads_animals(line.formula):
            _refuse_impossible_points(trial, line)
    _refuse_impossible_histories(trial)


def explain_no_start(trial: Trial) -> NoReturn:
    """Raise an error that names the first line, or else the first point, that is not finite in any draw."""
    program = trial.data.program
    for line in (*program.in_first_year, *program.in_each_year, *program.next):
        _refuse_where(trial, line, lambda values: ~np.isfinite(values))
    for line in program.observe:
        _refuse_impossible_points(trial, line)
    mend = "Narrow the priors to plausible values, and check that the equations can give data like these."
    raise InputError("the sampler cannot start: no draw from the priors could give the data", "model", mend)


def _refuse_where(trial: Trial, line: Line, is_bad: Callable[[np.ndarray], np.ndarray]) -> None:
    values, places = trial.by_place(trial.values[line.name], line)
    is_undefined = is_bad(values).all(axis=0)
    if is_undefined.any():
        mend = "Look for a division by 0, or for the log, root or logit of a number that has none."
        raise line.error(f"has no finite value{places[is_undefined.argmax()]}", mend, line.formula.span)


def _refuse_wrong_sizes(trial: Trial, line: Line) -> None:
    """Refuse a binomial whose size is data, if that is not whole or is below the observation."""
    draw = line.formula
    assert isinstance(draw, Draw)
    if draw.family != "binomial" or not is_data(draw.arguments[0]):
        return
    points = trial.data.points[line.label]
    sizes = trial.argument(line, 0).values[0]
    for row, size, observed in zip(points.row, sizes, points.observed, strict=True):
        if not (observed <= size + _ROUNDING and abs(size - np.round(size)) <= _ROUNDING):
            problem = f"'{line.name}' is {observed:g} out of {size:g}"
            mend = f"Correct the row. The size in model.{line.label} must be whole, and at least the number observed."
            raise trial.data.tables[line.key[1]].error(row, problem, mend)


def _refuse_impossible_points(trial: Trial, line: Line) -> None:
    """Refuse a point that has no density in any draw, such as a 0 under a lognormal."""
    program = trial.data.fitted_program
    (fitted,) = (other for other in program.observe if other.key == line.key)
    points = trial.data.points[line.label]
    scatter = scatter_of(program, fitted, points, trial.values)
    is_possible = np.isfinite(scatter.log_density(points.observed))
    if isinstance(line.formula, Draw) and line.formula.family == "binomial":
        # The density of a binomial is kept finite, even for a success that has no chance.
        is_possible = is_possible & ((points.observed == 0) | (trial.argument(line, 1).values != 0))
    is_impossible = ~np.broadcast_to(is_possible, (trial.count, len(points.used))).any(axis=0)
    _refuse_points(trial, line, np.asarray(is_impossible))


def _refuse_outside_support(trial: Trial, line: Line) -> None:
    assert isinstance(line.formula, Draw)
    if line.formula.family in _UPPER_ENDS:
        observed = trial.data.points[line.label].observed
        _refuse_points(trial, line, (observed <= 0) | (observed >= _UPPER_ENDS[line.formula.family]))


def _refuse_points(trial: Trial, line: Line, is_impossible: np.ndarray) -> None:
    points = trial.data.points[line.label]
    if is_impossible.any():
        point = is_impossible.argmax()
        problem = f"'{line.name}' is {points.observed[point].sum():g}, which {line.text} cannot give"
        mend = f"Correct the row, or change model.{line.label}."
        raise trial.data.tables[line.key[1]].error(np.ravel(points.row[point])[0], problem, mend)


def _refuse_impossible_histories(trial: Trial) -> None:
    """Refuse a history that no draw could give, such as a sighting in a year whose effort is 0."""
    if trial.data.marks is not None:
        chances = chances_of(trial.data.fitted_program, trial.values)
        refuse_impossible(trial.data.marks, [np.asarray(chance[:, :_DRAWS_FOR_MARKS]) for chance in chances])
