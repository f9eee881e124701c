"""What the reader of each layout hands over, and the codes in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ipm.data.files.cells import CellGrid, Row
from ipm.data.histories.keys import Design, ReadingPlan
from ipm.data.histories.mends import StudyMend, tried
from ipm.data.histories.occasions import Schedule
from ipm.data.mends import Mend
from ipm.data.wording import listed, quoted

NOT_SEEN = 0
MISSED = -1
"""This is the code of an animal that was not looked for. A sighting has the number of its state, from 1."""

_MOST_STATES = 50


@dataclass
class FileHistories:
    """Histories as the file has them, each for one animal or for several."""

    layout: str
    rows: list[Row]
    codes: np.ndarray
    """(record, place in the history)."""
    state_names: tuple[str, ...]
    schedule: Schedule | None = None
    """None if the file does not label its occasions."""
    ids: Sequence[str] | None = None
    frequencies: np.ndarray | None = None
    """(record, frequency column). Negative for losses on capture."""
    group_names: Sequence[str] = ()
    """Of the frequency columns, if there are several."""
    traits: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By record: all else that is known of its animals."""
    intervals: tuple[float, ...] = ()
    """As a MARK file states them."""
    not_years: str = ""
    """Words of the file which suggest that its occasions are not years."""
    listed: bool = False
    """Whether the file has only sightings, and so cannot show a survey that saw nothing."""
    is_m_array: bool = False


def state_names(
    grid: CellGrid, plan: ReadingPlan, found: Mapping[str, tuple[Row, str]], mend: str
) -> tuple[str, ...]:
    """Return the states, given each value that marks a sighting with the first row and the place that has it."""
    declared = plan.design.states
    known = ("1",) if declared is None else declared
    known = known or tuple(sorted(value for value in found if any(map(str.isalnum, value)))[:_MOST_STATES])
    for value, (row, place) in found.items():
        if value in known:
            continue
        if declared:
            mend = f"The states are {listed(known)} (model.states), and 0 is not seen."
        elif declared is None and not plan.design.deaths:
            mend += tried(grid, plan, *_other_meanings(grid, plan))
        raise grid.error(row, f"{place} has the stray value {quoted(value)}", mend or "Correct it.")
    return known


def _other_meanings(grid: CellGrid, plan: ReadingPlan) -> list[Mend]:
    """List what else the values other than 0 and 1 could be."""
    as_counts = f"If the cells count sightings, set {grid.source.setting('cells')}: counts."
    as_states = "If letters or digits stand for states, such as areas, use model.kind: multistate."
    mends = [Mend(as_counts, {"cells": "counts"})]
    if not plan.design.has_surveys_within_years:
        mends.append(StudyMend(as_states, design=Design(states=())))
    return mends
