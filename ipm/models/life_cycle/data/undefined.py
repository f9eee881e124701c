"""Find lines that have no value, and observations that the model could never give, whatever the priors' draws."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from ipm.errors import InputError
from ipm.models.life_cycle.config.expressions import Draw
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.trial import Trial
from ipm.models.life_cycle.likelihood.columns import at_points, is_data, scatter_of
from ipm.models.life_cycle.likelihood.marks import chances_of
from ipm.parts.histories.multievent import refuse_impossible

_ROUNDING = 1e-6
_DRAWS_FOR_MARKS = 50
_UPPER_ENDS = {"lognormal": np.inf, "gamma": np.inf, "half_normal": np.inf, "beta": 1, "logit_normal": 1}
"""The families that give only values above 0, each with the number that its values lie below."""

_NONE_IF_ZERO = {
    "binomial": (0, 1),
    **dict.fromkeys(("poisson", "negative_binomial", "survey", "multinomial", "dirichlet_multinomial"), (0,)),
}
"""For each family, the places of the arguments at whose value of 0 it can give nothing but 0."""


def check_defined(trial: Trial) -> None:
    """Refuse what is undefined or impossible, among all that does not depend on the number of animals."""
    program = trial.data.program
    for line in (*program.in_first_year, *program.in_each_year):
        if not trial.reads_animals(line.formula):
            # An infinite value may be meant, as in inv_logit(logit(1) + x).
            _refuse_where(trial, line, np.isnan)
    for line in (*program.start, *program.year, *program.next):
        _refuse_infinite_centre(trial, line)
    for line in program.observe:
        _refuse_wrong_sizes(trial, line)
        _refuse_outside_support(trial, line)
        _refuse_beyond_bounds(trial, line)
        _refuse_some_out_of_none(trial, line)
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


def _refuse_infinite_centre(trial: Trial, line: Line) -> None:
    """Refuse a normal draw, on any scale, whose mean is infinite in every draw, as the log of an effort of 0 is."""
    draw = line.formula
    if not isinstance(draw, Draw) or draw.family not in ("normal", "lognormal", "logit_normal"):
        return
    values, places = trial.argument(line, 0)
    is_infinite = np.isinf(values).all(axis=0)
    if is_infinite.any() and not trial.reads_animals(draw.arguments[0]):
        mend = "If the value should be exactly 0 there, draw it without that factor, and multiply on another line."
        problem = f"its mean is infinite{places[is_infinite.argmax()]}"
        raise line.error(problem, mend, draw.arguments[0].span)


def _refuse_wrong_sizes(trial: Trial, line: Line) -> None:
    """Refuse a size that is the same in every draw and is below the observation, or that is data and not whole."""
    draw = line.formula
    assert isinstance(draw, Draw)
    if draw.family != "binomial":
        return
    points = trial.data.points[line.label]
    by_draw = trial.argument(line, 0).values
    sizes = by_draw[0]
    is_wrong = (by_draw == sizes).all(axis=0) & (points.observed > sizes + _ROUNDING)
    if is_data(draw.arguments[0]):
        is_wrong |= ~(np.abs(sizes - np.round(sizes)) <= _ROUNDING)
    if is_wrong.any():
        point = is_wrong.argmax()
        problem = f"'{line.name}' is {points.observed[point]:g} out of {sizes[point]:g}"
        mend = f"Correct the row. The size in model.{line.label} must be whole, and at least the number observed."
        raise trial.data.tables[line.key[1]].error(points.row[point], problem, mend)


def _refuse_some_out_of_none(trial: Trial, line: Line) -> None:
    """Refuse a count above 0 whose mean, chance or weight is exactly 0 in every draw, as in a year with no effort.

    The fit keeps such a density finite, so it would take the row in silence.
    """
    assert isinstance(line.formula, Draw)
    points = trial.data.points[line.label]
    is_row = points.row > 0
    for index in _NONE_IF_ZERO.get(line.formula.family, ()):
        values = trial.argument(line, index).values
        is_zero = (values == 0).any(axis=0) & ~(np.abs(values) > 0).any(axis=0)
        _refuse_rows(trial, line, points.row[is_row][is_zero & (points.observed[is_row] > 0)])


def _refuse_beyond_bounds(trial: Trial, line: Line) -> None:
    """Refuse an observation that lies beyond a truncation whose bound is data."""
    draw = line.formula
    assert isinstance(draw, Draw)
    points = trial.data.points[line.label]
    for bound, is_beyond in ((draw.lower, np.less), (draw.upper, np.greater)):
        if bound is not None and trial.data.program.is_known(bound):
            limits = at_points(trial.data.program, line, points, trial.values, bound)
            _refuse_rows(trial, line, points.row[is_beyond(points.observed, limits)])


def _refuse_impossible_points(trial: Trial, line: Line) -> None:
    """Refuse a point that has no density in any draw, such as a 0 under a lognormal."""
    program = trial.data.fitted_program
    (fitted,) = (other for other in program.observe if other.key == line.key)
    points = trial.data.points[line.label]
    scatter = scatter_of(program, fitted, points, trial.values)
    is_possible = np.isfinite(scatter.log_density(points.observed))
    is_impossible = ~np.broadcast_to(is_possible, (trial.count, len(points.used))).any(axis=0)
    _refuse_rows(trial, line, points.row[is_impossible].ravel())


def _refuse_outside_support(trial: Trial, line: Line) -> None:
    assert isinstance(line.formula, Draw)
    if line.formula.family in _UPPER_ENDS:
        points = trial.data.points[line.label]
        is_outside = (points.observed <= 0) | (points.observed >= _UPPER_ENDS[line.formula.family])
        _refuse_rows(trial, line, points.row[is_outside])


def _refuse_rows(trial: Trial, line: Line, rows: np.ndarray) -> None:
    """Refuse the first of these rows of a file, if there are any, as one that its line cannot give."""
    if len(rows):
        table = trial.data.tables[line.key[1]]
        problem = f"'{line.name}' is {table.frame[line.name][rows[0]]:g}, which {line.text} cannot give"
        raise table.error(rows[0], problem, f"Correct the row, or change model.{line.label}.")


def _refuse_impossible_histories(trial: Trial) -> None:
    """Refuse a history that no draw could give, such as a sighting in a year whose effort is 0."""
    if trial.data.marks is not None:
        chances = chances_of(trial.data.fitted_program, trial.values)
        refuse_impossible(trial.data.marks, [np.asarray(chance[:, :_DRAWS_FOR_MARKS]) for chance in chances])
