"""Histories that a chance of exactly 0 or 1 rules out, such as a missed year when `seen` is 1.

The design alone allows them, so reading the file cannot find them. A sampler would only fail to start.
"""

from collections.abc import Sequence

import numpy as np

from ipm.data import quoted
from ipm.data.wording import at_row
from ipm.errors import InputError
from ipm.parts.histories.multievent.encounters import NOT_MET
from ipm.parts.histories.multievent.likelihood import cell_chances
from ipm.parts.histories.multievent.marks import Marks


def refuse_impossible(marks: Marks, chances: Sequence[np.ndarray]) -> None:
    """Refuse, by its row, the first history that has no chance under any of the draws. Each is (year or 1, draw)."""
    cohorts = marks.whole_cohorts
    by_draw = cell_chances(marks.layout, cohorts.arrays(), chances)
    is_impossible = (by_draw == 0).all(axis=0)
    for file in marks.whole_files:
        stretches = cohorts.stretches[file.key]
        faults = np.flatnonzero(is_impossible[stretches.cell])
        if not faults.size:
            continue
        cell = stretches.cell[faults[0]]
        animal = stretches.examples[stretches.history[faults[0]]]
        released = marks.model_years[cohorts.start[cohorts.cohort[cell]]]
        if cohorts.code[cell] == NOT_MET:
            event = f"what follows its sighting in {released}, which ends with no record of a death"
        else:
            code = marks.design.codes[cohorts.code[cell] - 1]
            met = marks.model_years[cohorts.end[cell]]
            event = f"going from its sighting in {released} to the code {quoted(code)} in {met}"
        raise InputError(
            f"the history is impossible: model.marks gives no chance of {event}",
            at_row(file.path, int(file.rows[animal])),
            "Look for a chance that is 0 or 1 in those years. If the animal was not looked for, write dots for zeros.",
        )
