"""Cautions on the values in a file of histories: states, the labels of groups, and measurements.

Any value can be read as one more state, group or measurement, and so no slip among them is an error. Each is judged
against the other values of its kind instead.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ipm.data.files.cells import CellGrid, resemble
from ipm.data.histories.histories import Histories
from ipm.data.histories.ids import LOOKALIKES
from ipm.data.histories.keys import ReadingPlan
from ipm.data.histories.vocabulary import DEAD, NOT_SEEN, in_words
from ipm.data.wording import counted, listed, quoted, rows_named

FEW_STATES = 6
"""Studies with more states than this are so rare that the config should list them."""

_NO_STATE = re.compile(r"no|none|nil|unk|unknown|uncertain")
_MISSING_VALUE_CODE = re.compile(r"-?9+(\.9+)?")


def doubt_values(grid: CellGrid, plan: ReadingPlan, histories: Histories) -> None:
    """Judge the groups, the covariates, and any states that the config does not list."""
    if plan.design.states == () and not plan.design.checks_codes:
        _doubt_states(grid, histories)
    for name, column in [*histories.factors.items(), *histories.individual.items()]:
        if pd.api.types.is_numeric_dtype(column):
            _doubt_far_values(grid, str(name), column.to_numpy(), histories.rows)
        else:
            _doubt_labels(grid, str(name), column)


def _doubt_states(grid: CellGrid, histories: Histories) -> None:
    """Caution if the states, which were taken from the file, include what is probably no state."""
    tally = np.bincount(histories.state.ravel(), minlength=len(histories.state_names) + 1)
    counts = dict(zip(histories.state_names, tally[1:].tolist(), strict=True))
    sightings = sum(counts.values())
    twins = _rare_twins(counts | {"0": int(tally[0])}, sightings)

    faults = []
    if len(counts) > FEW_STATES:
        faults.append(
            f"there are {len(counts)} states ({listed(counts)}), which is more than most studies have. They may be "
            "counts of sightings, or come from a column that is no occasion."
        )
    for code, (name, count) in enumerate(counts.items(), start=1):
        words = in_words(name)
        rows = np.unique(histories.rows[(histories.state == code).any(axis=1)])
        state = f"the state {quoted(name)} (animals in {rows_named(rows)})"
        if NOT_SEEN.match(words) or _NO_STATE.fullmatch(words):
            faults.append(f"{state} is read as a sighting. Write 0 for not seen, and NA for not looked for.")
        elif DEAD.search(words):
            faults.append(f"{state} is read as a living animal's. Write 0 where an animal was dead.")
        elif name in twins:
            faults.append(f"{state} is rare, and looks like a slip for {quoted(twins[name])}.")
        elif len(counts) <= FEW_STATES and count <= 2 and sightings >= 20 * count**2:
            faults.append(
                f"{state} has only {counted(count, 'sighting')} of {sightings:,}, and may be a slip."
            )
    if faults:
        sentences = [faults[0], *(fault[0].upper() + fault[1:] for fault in faults[1:4])]
        grid.doubt("states", " ".join([*sentences, "If the states are right, list them in model.states."]))


def _doubt_labels(grid: CellGrid, name: str, labels: Iterable[str]) -> None:
    """Caution if a group or a factor has a rare label that resembles a commoner one."""
    counts = Counter(labels)
    # Labels that are numbers differ on purpose, as 1.1 and 1.10 do.
    worded = {label: count for label, count in counts.items() if any(map(str.isalpha, label))}
    twins = _rare_twins(worded, counts.total())
    if twins:
        pairs = listed(f"{quoted(rare)} and {quoted(common)}" for rare, common in twins.items())
        grid.doubt(
            f"{name}_labels",
            f"{name} has labels that look alike, but are read as different: {pairs}. If they are the same, spell "
            "them one way.",
        )


def _rare_twins(counts: Mapping[str, int], total: int) -> dict[str, str]:
    """Pair each code that has under a tenth of the total with a much commoner one that it resembles."""
    twins = {}
    for code, count in counts.items():
        commoner = (other for other in counts if counts[other] >= 3 * count and _resemble(code, other))
        if 0 < 10 * count < total and (twin := next(commoner, None)):
            twins[code] = twin
    return twins


def _resemble(code: str, other: str) -> bool:
    """Say whether two codes differ only in case, punctuation, a letter for a digit, or a slip within one word."""
    return resemble(code, other) or code.translate(LOOKALIKES) == other.translate(LOOKALIKES)


def _doubt_far_values(grid: CellGrid, name: str, values: np.ndarray, rows: np.ndarray) -> None:
    """Caution if a covariate has values far from all the rest, such as -999 for a missing one. `rows` is by value."""
    far = _far_values(values)
    if far.any():
        rest = values[~far]
        grid.doubt(
            f"{name}_values",
            f"{name} is {listed(f'{value:g}' for value in np.unique(values[far]))} in "
            f"{rows_named(np.unique(rows[far]))}, when all others are from {rest.min():g} to {rest.max():g}. It is "
            "read as a measurement, and would decide the slope. If it stands for a missing value, give an estimate "
            "or leave the animal out.",
        )


def _far_values(values: np.ndarray) -> np.ndarray:
    """Mark the values that lie beyond a wide gap, at either end.

    The gap is measured against the range of the other values, less the highest and lowest, which may be far too.
    """
    distinct = np.unique(values)
    far = np.zeros(len(values), bool)
    for i, gap in enumerate(np.diff(distinct), start=1):
        for outer, inner in ((distinct[:i], distinct[i:]), (distinct[i:], distinct[:i])):
            if len(outer) > 3 or len(inner) < max(2, len(outer) + 1):
                continue
            is_outer = np.isin(values, outer)
            has_many_values = len(inner) >= 5
            spread = np.ptp(inner[1:-1] if has_many_values else inner)
            are_codes = all(
                _MISSING_VALUE_CODE.fullmatch(f"{value:g}") or (has_many_values and value in (0, -1))
                for value in outer
            )
            is_rare = is_outer.mean() <= 0.1
            if (are_codes and gap > spread) or (is_rare and gap > 8 * spread):
                far |= is_outer
    return far
