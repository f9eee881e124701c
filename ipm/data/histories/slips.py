"""Cautions on histories that can be read, but look like a slip or like another kind of study."""

import datetime

import numpy as np

from ipm.data.files.cells import CellGrid, Row
from ipm.data.histories.histories import Histories
from ipm.data.histories.keys import ReadingPlan
from ipm.data.wording import counted, listed, quoted, rows_named

ENOUGH_ANIMALS = 10
_BY_CHANCE = 1e-5
_FAR = 4
"""Years between a few sightings and all the others."""


def doubt_dead_recoveries(grid: CellGrid, seen: np.ndarray) -> None:
    """In LDLD, nobody is first seen in an even place, and a 1 there ends the history."""
    places = seen.shape[1]
    if places % 2 or places < 4 or not seen[:, 1::2].any():
        return
    first = seen.argmax(axis=1)
    late = first[first > 0]
    alive = seen & (np.arange(places) % 2 == 0)
    alive_later = alive.sum(axis=1, keepdims=True) > alive.cumsum(axis=1)
    seen_later = seen.sum(axis=1, keepdims=True) > seen.cumsum(axis=1)
    revived = alive_later[:, 1::2][seen[:, 1::2]]
    marked_in_odd_places = (
        len(late) >= ENOUGH_ANIMALS and (late % 2).mean() <= 0.02 and revived.mean() <= 0.05
    )
    going_on = seen_later[:, :-2][alive[:, :-2]]
    deaths = seen[:, 1:-2:2].sum()
    ended = not revived.any() and len(going_on) > 0 and (1 - going_on.mean()) ** deaths < _BY_CHANCE
    if marked_in_odd_places or (ended and deaths >= ENOUGH_ANIMALS):
        grid.doubt(
            "dead_recoveries",
            "a 1 in an even place ends the history, so these look like dead recoveries in MARK's LDLD layout. "
            "Read as live sightings, they give far too low a survival. Use model.kind: live_dead, or keep only "
            "the odd places.",
        )


def doubt_years(grid: CellGrid, plan: ReadingPlan, histories: Histories, words: str) -> None:
    """For a file that carries no years of its own. `words`: any in it that speak of shorter occasions."""
    stated = plan.keys.intervals is not None or plan.keys.time_unit != "year"
    last = int(histories.years[-1])
    if histories.labelled and last > datetime.date.today().year and not (stated and histories.yearly):
        sign = f"from {plan.first_year}, its {len(histories.times)} occasions run to {last}, in the future"
    elif words and not stated:
        sign = f"its occasions are taken as one year apart, but it says {quoted(words)}"
    else:
        return
    mend = "Set data.intervals to the years between them (0.25 for quarters, 1 if they are years)"
    if plan.keys.time_unit != "year":
        mend = f"Check that data.intervals gives the {plan.keys.time_unit}s between them"
    if plan.whole_years:
        mend = "This model needs one occasion for each year: pool them, or use cjs with data.intervals"
    grid.doubt("occasions_not_years", f"{sign}. {mend}{', or correct data.first_year' * histories.labelled}.")


def doubt_resightings(grid: CellGrid, histories: Histories) -> None:
    again = histories.seen.sum(axis=1) + histories.dead.sum(axis=1) > 1
    if len(again) >= ENOUGH_ANIMALS and not again.any():
        grid.doubt(
            "no_resightings",
            f"none of the {len(again):,} animals is seen on a second occasion, so nothing can be learnt of "
            "survival or detection. Check that the IDs name animals, and not sightings.",
        )


def doubt_moves(grid: CellGrid, rows: list[Row]) -> None:
    if rows:
        grid.doubt(
            "states_within_occasion",
            f"an animal is in more than one state within an occasion ({rows_named(row.number for row in rows)}). "
            "The first counts. Keep the one that should, or use shorter occasions.",
        )


def far_years(years: np.ndarray, few: int) -> np.ndarray:
    """Which are among at most `few`, at either end, that lie in the future or far beyond all others."""
    distinct = np.unique(years)
    gaps = np.diff(distinct)
    far = years > datetime.date.today().year
    far &= far.sum() <= few
    for i in np.flatnonzero(gaps >= _FAR):
        usual = np.median(np.delete(gaps, i)) if len(gaps) > 1 else 1
        for side in (years <= distinct[i], years > distinct[i]):
            if gaps[i] >= 3 * usual and side.sum() <= few:
                far |= side
    return far


def doubt_far_sightings(grid: CellGrid, rows: list[Row], years: np.ndarray) -> None:
    far = far_years(years, min(max(3, len(years) // 100), len(years) // 5))
    if far.any():
        which = listed(f"{years[i]} (row {rows[i].number})" for i in np.flatnonzero(far))
        grid.doubt(
            "mistyped_year",
            f"{counted(int(far.sum()), 'sighting')} in {which}, when all others are from {years[~far].min()} to "
            f"{years[~far].max()}. A mistyped year stretches the study and changes survival. Correct or remove it.",
        )
