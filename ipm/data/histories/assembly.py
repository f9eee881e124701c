"""From the records of any layout to histories: one row for each animal, one column for each occasion."""

from collections import Counter

import numpy as np

from ipm.data.files.cells import CellGrid
from ipm.data.histories import slips
from ipm.data.histories.codes import doubt_values
from ipm.data.histories.histories import Histories
from ipm.data.histories.keys import Design, ReadingPlan
from ipm.data.histories.occasions import Schedule, by_number, start_and_intervals, with_file_intervals
from ipm.data.histories.records import MISSED, FileHistories
from ipm.data.histories.traits import animal_traits
from ipm.data.limits import check_histories_size
from ipm.data.wording import counted, listed, rows_named
from ipm.errors import InputError

_LDLD = "Each occasion has two places: 1 if seen alive, then 1 if reported dead before the next (LDLD)."


def assemble(grid: CellGrid, plan: ReadingPlan, records: FileHistories, keep_unseen: bool) -> Histories:
    path = grid.source.path
    plan = with_file_intervals(grid, plan, records.intervals)
    live, deaths = _live_and_dead(grid, plan, records)
    schedule = records.schedule or by_number(grid, plan, np.arange(1, live.shape[1] + 1))
    _check_occasions(grid, plan, schedule)
    start, intervals = start_and_intervals(grid, plan, schedule)
    times = start + np.append(0, intervals.cumsum())[: len(schedule.times)].round(9)

    counts: np.ndarray = np.ones((len(live), 1), int) if records.frequencies is None else records.frequencies
    check_histories_size(max(int(abs(counts).sum()), len(counts)), len(schedule.primary), path)
    record, group = np.divmod(np.repeat(np.arange(counts.size), np.abs(counts).ravel()), counts.shape[1])
    ids = np.array(_ids(records, record), dtype=object)
    rows = np.array([row.number for row in records.rows])
    codes = _in_columns(grid, records, live, schedule)
    dead = np.zeros((len(live), len(times)), bool)
    if deaths is not None:
        dead[:, schedule.column] = deaths
    encountered = np.logical_or((codes > 0).any(axis=1), dead.any(axis=1))[record]
    if not encountered.any():
        raise InputError("no animal was ever seen", path, "Mark each sighting with a 1.")
    if unseen := sorted(set(rows[record[~encountered]])):
        grid.notes.append(f"Never seen{'' if keep_unseen else ', and left out'}: {rows_named(unseen)}.")
    if len(nobody := rows[~counts.any(axis=1)]):
        grid.notes.append(f"Left out, with a frequency of 0: {rows_named(nobody)}.")
    keep = encountered | keep_unseen
    record = record[keep]
    group = group[keep]
    codes = codes[record]
    surveyed = _surveyed(grid, plan, records, codes, times[schedule.primary])
    factors, individual, covariates = animal_traits(grid, plan, records, record, group)

    histories = Histories(
        path=path,
        seen=codes > 0,
        state=codes.clip(0),
        state_names=records.state_names,
        dead=dead[record],
        missed=(codes == MISSED) | ~surveyed,
        surveyed=surveyed,
        primary=schedule.primary,
        times=times,
        intervals=intervals,
        labelled=schedule.labelled or plan.first_year is not None,
        time_covariates=_time_covariates(grid, plan, len(times)),
        ids=tuple(ids[keep]),
        named=records.ids is not None,
        lost=counts[record, group] < 0,
        factors=factors,
        individual=individual,
        covariates=covariates,
        rows=rows[record],
        notes=[],
        cautions=grid.cautions,
        time_unit=plan.keys.time_unit,
        is_m_array=records.is_m_array,
    )
    if plan.design.deaths:
        _check_deaths(histories)
    elif not schedule.labelled and not records.is_m_array:
        slips.doubt_dead_recoveries(grid, plan, histories.seen)
    if not schedule.labelled and not plan.design.closed:
        slips.doubt_years(grid, plan, histories, records.not_years)
    slips.doubt_resightings(grid, histories)
    if not records.is_m_array:
        slips.doubt_never_missed(grid, histories, records.listed)
        slips.doubt_all_seen(grid, histories)
    doubt_values(grid, plan, histories)
    histories.notes.extend(grid.report(histories.summary(records.layout, plan.design.closed)))
    return histories


def _live_and_dead(
    grid: CellGrid, plan: ReadingPlan, records: FileHistories
) -> tuple[np.ndarray, np.ndarray | None]:
    codes = records.codes
    if not plan.design.deaths:
        return codes, None
    if codes.shape[1] % 2:
        raise grid.error(records.rows[0], f"the history has {codes.shape[1]} places, an odd number", _LDLD)
    return codes[:, ::2], codes[:, 1::2] > 0


def _check_occasions(grid: CellGrid, plan: ReadingPlan, schedule: Schedule) -> None:
    source = grid.source
    columns = len(schedule.primary)
    if plan.design.robust and columns == len(schedule.times):
        mend = (
            "A robust design needs several surveys close together. With one at a time, use model.kind: cjs."
        )
        raise InputError("no primary occasion has more than one secondary", source.path, mend)
    if source.options.occasions not in (None, columns, columns * (1 + plan.design.deaths)):
        problem = f"the histories cover {counted(columns, 'occasion')}, not {source.options.occasions}"
        raise InputError(problem, source.path, f"Correct the file, or {source.setting('occasions')}.")


def _in_columns(grid: CellGrid, records: FileHistories, live: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Return each record's code on each occasion. Of pooled surveys the first sighting counts, or else any search."""
    codes = np.full((len(live), len(schedule.primary)), MISSED, live.dtype)
    moved = np.zeros(len(live), bool)
    for survey, column in zip(live.T, schedule.column, strict=True):
        so_far = codes[:, column]
        moved |= (so_far > 0) & (survey > 0) & (so_far != survey)
        codes[:, column] = np.where(so_far > 0, so_far, np.maximum(so_far, survey))
    slips.doubt_moves(grid, [records.rows[i] for i in np.flatnonzero(moved)])
    return codes


def _ids(records: FileHistories, record: np.ndarray) -> list[str]:
    if records.ids is None:
        return [str(number) for number in range(1, len(record) + 1)]
    sizes = Counter(record.tolist())
    so_far = Counter[int]()
    taken = set(records.ids)
    ids = []
    for i in record.tolist():
        name = records.ids[i]
        while sizes[i] > 1 and name in taken:
            so_far[i] += 1
            name = f"{records.ids[i]}/{so_far[i]}"
        taken.add(name)
        ids.append(name)
    return ids


def _surveyed(
    grid: CellGrid, plan: ReadingPlan, records: FileHistories, codes: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Say by column whether there was a survey.

    A table of years may be padded with zeros, but occasions that a study lists for itself did take place.
    """
    skipped = (codes == MISSED).all(axis=0)
    empty = ~(codes > 0).any(axis=0) & ~skipped
    own = plan.keys.intervals is not None or plan.design != Design() or records.is_m_array
    meaning = grid.source.options.empty_years or ("none_seen" if own and not records.listed else "no_survey")
    setting = grid.source.setting("empty_years")

    def named(columns: np.ndarray) -> str:
        if (np.diff(times) == 1).all():
            return listed(f"{time:g}" for time in times[columns])
        return f"column {listed(np.flatnonzero(columns) + 1)}"

    if skipped.any():
        grid.notes.append(f"No survey in {named(skipped)}.")
    if meaning == "none_seen":
        if empty.any():
            grid.notes.append(f"Surveyed, but no animal was seen, in {named(empty)} ({setting}).")
        return ~skipped
    if empty.any():
        grid.notes.append(
            f"No animal was seen in {named(empty)}, which is taken to mean no survey. "
            f"If there was one, set {setting} to none_seen."
        )
    return ~skipped & ~empty


def _time_covariates(grid: CellGrid, plan: ReadingPlan, occasions: int) -> dict[str, np.ndarray]:
    for name, values in plan.keys.covariates.time.items():
        if len(values) not in (occasions, occasions - 1):
            raise InputError(
                f"has {counted(len(values), 'value')}, but {grid.source.path.name} has {occasions} occasions",
                f"data.covariates.time.{name}",
                f"Give {occasions}, counting any year with no survey, or {occasions - 1} if only intervals use it.",
            )
    return {name: np.array(values) for name, values in plan.keys.covariates.time.items()}


def _check_deaths(histories: Histories) -> None:
    seen = histories.seen
    dead = histories.dead
    faults = {
        "is reported dead twice": dead.sum(axis=1) > 1,
        "is reported dead before it is first seen alive": (dead & (seen.cumsum(axis=1) == 0)).any(axis=1),
        "is seen alive after its death": (seen & (dead.cumsum(axis=1) > dead)).any(axis=1),
        "is lost on capture, and also reported dead": histories.lost & dead.any(axis=1),
    }
    if (impossible := np.any(list(faults.values()), axis=0)).any():
        i = int(impossible.argmax())
        fault = next(words for words, animals in faults.items() if animals[i])
        raise histories.error(i, f"the history is impossible: the animal {fault}", _LDLD)
