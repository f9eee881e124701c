"""From a config and its file of histories to a checked study."""

from dataclasses import replace

import numpy as np

from ipm.data import Design, Histories
from ipm.errors import InputError
from ipm.models.capture_recapture.config import MAX_STATES, RecaptureConfig
from ipm.models.capture_recapture.data.design import designs_of
from ipm.models.capture_recapture.data.layout import Layout
from ipm.models.capture_recapture.data.records import CodedHistories
from ipm.models.capture_recapture.data.study import Study
from ipm.parts.stock.estimates import StockSection

__all__ = ["Study", "load", "truncate", "with_grid", "years"]


def load(config: RecaptureConfig) -> Study:
    structure = config.model
    if config.data.histories is None:
        raise InputError("is missing", "data.histories", "Name the file of capture histories.")
    deaths = structure.kind == "live_dead"
    design = Design(
        states=getattr(structure, "states", None), deaths=deaths, robust=structure.kind == "robust_design"
    )
    histories = config.data.read_histories(design)
    if len(histories.state_names) > MAX_STATES:
        raise InputError(f"has more than {MAX_STATES} states", histories.path, "Merge some.")
    if structure.last_year is not None:
        histories = _ending(histories, structure.last_year)
    layout, records = _layout(config, histories), CodedHistories.of(histories, deaths)
    _need_a_release(layout, records, histories.path, "Survival needs two years.")
    study = Study(histories, layout, designs_of(layout), records, config.priors, structure.grid_nodes)
    if not study.typical:
        raise InputError("leaves nothing to estimate", "model.fixed", "Free a rate.")
    if isinstance(structure, StockSection) and layout.in_years:
        _check_periods(structure, layout.labels)
    _refuse_impossible_histories(study)
    return study


def _layout(config: RecaptureConfig, histories: Histories) -> Layout:
    """The groups of a MARK file count once the config names them, or uses `group`."""
    structure = config.model
    is_grouped = (
        bool(config.data.groups)
        or any("group" in structure.formula(rate).names for rate in structure.rates)
        or any(fixed.group not in (None, ("all",)) for fixed in structure.fixed)
    )
    times = histories.times[0] + np.append(0, np.cumsum(histories.intervals))
    return Layout(
        structure,
        times,
        histories.labelled,
        np.bincount(histories.primary, minlength=len(times)),
        histories.state_names,
        histories.time_covariates,
        histories.factors if is_grouped else histories.factors[[]],
        histories.individual,
        histories.time_unit,
    )


def _ending(histories: Histories, year: int) -> Histories:
    if year >= histories.years[-1]:
        return histories
    earlier = histories.until(year)
    if not earlier.seen.any() or earlier.seen.shape[1] + earlier.dead.any() < 2:
        raise InputError("leaves too few occasions", "model.last_year", "Set a later year.")
    return replace(
        earlier, notes=[*histories.notes, f"Left out, as model.last_year is {year}: later occasions."]
    )


def _need_a_release(layout: Layout, records: CodedHistories, where: object, mend: str) -> None:
    """Or else a robust design's abundance, which one primary occasion can give."""
    last = np.flatnonzero(records.surveyed | records.reported).max(initial=0)
    is_released = ~records.lost | ((records.codes > 0).sum(axis=1) > 1)
    if not (is_released & ((records.first < last) | (layout.kind == "robust_design"))).any():
        raise InputError("no animal is seen before the last year", where, mend)


def _check_periods(structure: StockSection, times: np.ndarray) -> None:
    structure.check_periods(times[0], times[-1])
    for year in {year for period in structure.growth_between for year in period} - set(times):
        raise InputError(f"no occasion falls at {year}", "model.growth_between", "Name years that have one.")


def _refuse_impossible_histories(study: Study) -> None:
    """Those with no chance at ordinary values of the parameters have none at any."""
    values = {name: value[None] for name, value in study.typical.items()}
    impossible = np.flatnonzero(~np.isfinite(study.by_history(values)[0])[study.merged.history_of])
    if not impossible.size:
        return
    animal, data, layout = impossible[0], study.encounters, study.layout
    assert data.cells_of is not None
    is_barred = np.append(~np.isfinite(study.parts(values).log_cells[0, 0]), False)
    cells = data.cells_of[study.merged.history_of[animal]]
    step = np.flatnonzero(is_barred[cells] & (cells < len(data.cell_fate)))
    events = [
        f"its death in interval {t}"
        if code > study.records.living
        else f"its sighting at occasion {t + 1}"
        + f" in state {layout.states[code - 1]}" * (len(layout.states) > 1)
        for t, code in enumerate(study.records.codes[animal])
        if code
    ]
    events = ["the start"] * layout.structure.has_entry + events + ["never being met again"]
    what = (
        f"going from {events[step[0]]} to {events[step[0] + 1]}"
        if step.size
        else "what was seen within a primary"
    )
    others = f" Animals with impossible histories: {len(impossible):,}." * (len(impossible) > 1)
    raise study.histories.error(
        int(study.records.rows[animal]),
        f"the history is impossible: the model gives no chance of {what}",
        f"Correct or remove the row, or change model.fixed or the fixed prior that forbids it.{others}",
    )


def with_grid(study: Study, nodes: int) -> Study:
    return study if nodes == study.nodes else replace(study, nodes=nodes)


def years(config: RecaptureConfig, data: Study) -> list[float]:
    """A retrospective peels occasions, named by their times."""
    return data.layout.labels[data.records.surveyed].tolist()


def truncate(config: RecaptureConfig, data: Study, time: float) -> Study:
    records = data.records.until(int((data.layout.labels[: data.layout.occasions] <= time).sum()))
    _need_a_release(data.layout, records, "--peels", "Use fewer peels.")
    return replace(data, records=records)
