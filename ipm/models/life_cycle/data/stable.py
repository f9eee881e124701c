"""Refuse a call of `stable` that has no useful answer, since the fit would start from nonsense without a word."""

import numpy as np

from ipm.arrays import Array
from ipm.models.life_cycle.config.expressions import Expression, calls_of
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.trial import Trial
from ipm.models.life_cycle.process.evaluate import evaluate, joined
from ipm.models.life_cycle.process.mean_step import mean_step, stable_structure

_NEXT_TO_NONE = 1e-6
_OFTEN = 0.05
_UNSETTLED = 1e-3
_DRAWS = 50


def check_stable_starts(trial: Trial) -> None:
    """Work out the stable structure of each total in some of the draws from the priors, and refuse a faulty one."""
    lines_by_total: dict[Expression, list[Line]] = {}
    for line in trial.data.program.start:
        if calls := calls_of("stable", line.formula):
            lines_by_total.setdefault(calls[0].arguments[0], []).append(line)
    for total, lines in lines_by_total.items():
        _check_total(trial, total, lines)


def _check_total(trial: Trial, total: Expression, lines: list[Line]) -> None:
    program = trial.data.fitted_program
    first_year = {name: _first_year_of(value) for name, value in trial.values.items()}
    animals = evaluate(total, first_year, program.ages)
    structure = stable_structure(program, first_year, animals)
    first = lines[0]

    share = sum(structure[line.name].sum(axis=-1) for line in lines) / animals[..., 0]
    if np.mean(np.abs(share) < _NEXT_TO_NONE) > _OFTEN:
        mend = (
            "stable shares one total among all the stages, and the part that grows fastest gets it all. So it cannot "
            "start populations that never mix, and a running total of deaths must not be among the stages."
        )
        raise first.error("has no animals in the stable structure", mend, first.formula.span)

    stages = joined(np, list(structure.values()))
    later = mean_step(program, first_year, stages)
    change = np.abs(later / later.sum(axis=-1, keepdims=True) - stages / animals).sum(axis=-1)
    if (change > _UNSETTLED).all():
        mend = (
            "At this total, no shares of the stages stay the same from year to year. Look for births or survivors "
            "that crowding or a catch makes negative, or give the first values directly."
        )
        raise first.error("has no stable structure", mend, first.formula.span)


def _first_year_of(value: Array) -> np.ndarray:
    """Cut a (..., year, age) value to its first year, and to the first few draws if it differs among them."""
    in_first_year = np.atleast_2d(value)[..., 0, :]
    return in_first_year[:_DRAWS] if in_first_year.ndim > 1 else in_first_year
