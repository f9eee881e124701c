"""From a config and its file of histories to a checked study."""

from dataclasses import replace

import numpy as np

from ipm.arrays import Arrays
from ipm.data import Design, Histories
from ipm.errors import InputError
from ipm.models.capture_recapture.config import MAX_STATES, RecaptureConfig
from ipm.models.capture_recapture.data.design import designs_of
from ipm.models.capture_recapture.data.layout import Layout
from ipm.models.capture_recapture.data.m_arrays import m_array_refusal
from ipm.models.capture_recapture.data.records import CodedHistories
from ipm.models.capture_recapture.data.study import Study
from ipm.parts.stock.estimates import StockSection

__all__ = ["Study", "load", "truncate", "with_grid", "years"]


def load(config: RecaptureConfig) -> Study:
    """Read the histories, build each rate's design, and refuse a study that cannot be fitted."""
    structure = config.model
    histories = _read(config)
    layout = _layout(config, histories)
    records = CodedHistories.of(histories, deaths=layout.traits.has_recoveries)
    if not layout.traits.is_closed:
        _need_a_release(layout, records, histories.path, "Survival needs two years.")
    elif records.surveyed.sum() < 2:
        mend = (
            "Abundance needs two surveys. If the file has dates, see that data.occasion does not pool them."
        )
        raise InputError("has only one occasion", histories.path, mend)
    study = Study(histories, layout, designs_of(layout), records, config.priors, structure.grid_nodes)
    if not study.typical:
        raise InputError("leaves nothing to estimate", "model.fixed", "Free a rate.")
    if structure.stock_settings is not None and layout.in_years:
        _check_periods(structure.stock_settings, layout.labels)
    _refuse_impossible_histories(study)
    return study


def _read(config: RecaptureConfig) -> Histories:
    """Read the file in the layout that the kind expects, as far as `model.last_year`."""
    structure = config.model
    if config.data.histories is None:
        raise InputError("is missing", "data.histories", "Name the file of capture histories.")
    design = Design(
        states=structure.state_codes,
        deaths=structure.traits.has_recoveries,
        robust=structure.traits.has_secondaries,
        closed=structure.traits.is_closed,
    )
    histories = config.data.read_histories(design, m_array_refusal=m_array_refusal(structure))
    if len(histories.state_names) > MAX_STATES:
        raise InputError(f"has more than {MAX_STATES} states", histories.path, "Merge some.")
    if structure.last_year is None:
        return histories
    return _ending(histories, structure.last_year)


def _layout(config: RecaptureConfig, histories: Histories) -> Layout:
    """Lay out the study. A MARK file's groups are pooled unless the config names them, or uses `group`."""
    structure = config.model
    is_grouped = (
        bool(config.data.groups)
        or any("group" in structure.formula(rate).names for rate in structure.rates)
        or any(fixed.group not in (None, ("all",)) for fixed in structure.fixed)
    )
    times = histories.times[0] + np.append(0, np.cumsum(histories.intervals))
    layout = Layout(
        structure=structure,
        times=times,
        in_years=histories.labelled,
        secondaries=np.bincount(histories.primary, minlength=len(times)),
        states=histories.state_names,
        time_covariates=histories.time_covariates,
        factors=histories.factors if is_grouped else histories.factors[[]],
        individual=histories.individual,
        time_unit=histories.time_unit,
    )
    if structure.traits.is_closed:
        return layout.by_occasion(int(histories.years[-1]) if histories.labelled else None)
    return layout


def _ending(histories: Histories, year: int) -> Histories:
    """Leave out the occasions after this year, with a note that says so."""
    if year >= histories.years[-1]:
        return histories
    earlier = histories.until(year)
    has_an_interval = earlier.seen.shape[1] > 1 or earlier.dead.any()
    if not earlier.seen.any() or not has_an_interval:
        raise InputError("leaves too few occasions", "model.last_year", "Set a later year.")
    note = f"Left out, as model.last_year is {year}: later occasions."
    return replace(earlier, notes=[*histories.notes, note])


def _need_a_release(layout: Layout, records: CodedHistories, where: object, mend: str) -> None:
    """Refuse histories with no release before the last occasion, since they say nothing of survival.

    With secondary occasions a release at any time will do, because one primary gives its own abundance.
    """
    is_released = ~records.lost | ((records.codes > 0).sum(axis=1) > 1)
    if not layout.traits.has_secondaries:
        last = np.flatnonzero(records.surveyed | records.reported).max(initial=0)
        is_released &= records.first < last
    if not is_released.any():
        raise InputError("no animal is seen before the last year", where, mend)


def _check_periods(settings: StockSection, times: np.ndarray) -> None:
    """Refuse a period of `model.growth_between` that does not start and end at occasions."""
    settings.check_periods(times[0], times[-1])
    for period in settings.growth_between:
        for year in period:
            if year not in times:
                mend = "Name years that have one."
                raise InputError(f"no occasion falls at {year}", "model.growth_between", mend)


def _refuse_impossible_histories(study: Study) -> None:
    """Refuse, by its row, the first history that the model rules out.

    Only a fixed rate can be 0 or 1, so a history with no chance at ordinary values of the parameters has none at any.
    """
    values: Arrays = {name: value[None] for name, value in study.typical.items()}
    by_animal = study.by_history(values)[0, study.merged.history_of]
    impossible = np.flatnonzero(~np.isfinite(by_animal))
    if not impossible.size:
        return
    animal = int(impossible[0])
    mend = "Correct or remove the row, or change model.fixed or the fixed prior that forbids it."
    if len(impossible) > 1:
        mend += f" Animals with impossible histories: {len(impossible):,}."
    raise study.histories.error(
        int(study.records.rows[animal]),
        f"the history is impossible: the model gives no chance of {_impossible_step(study, values, animal)}",
        mend,
    )


def _impossible_step(study: Study, values: Arrays, animal: int) -> str:
    """Describe the first segment of an animal's history that has no chance."""
    data = study.encounters
    assert data.segments_of is not None
    segments = data.segments_of[study.merged.history_of[animal]]
    between_occasions = segments[segments < len(data.segment_fate)]
    log_segments = np.asarray(study.chances(values).log_segments)[0, 0]
    steps = np.flatnonzero(~np.isfinite(log_segments[between_occasions]))
    if not steps.size:
        return "what was seen within a primary"
    events = _events(study, animal)
    return f"going from {events[steps[0]]} to {events[steps[0] + 1]}"


def _events(study: Study, animal: int) -> list[str]:
    """Name in order the events between which the segments of an animal's history run."""
    layout = study.layout
    events = ["the start"] if layout.structure.follows_unmarked else []
    for t, code in enumerate(study.records.codes[animal]):
        if code == 0:
            continue
        if code > study.records.living:
            events.append(f"its death in interval {t}")
        elif len(layout.states) > 1:
            events.append(f"its sighting at occasion {t + 1} in state {layout.states[code - 1]}")
        else:
            events.append(f"its sighting at occasion {t + 1}")
    return [*events, "never being met again"]


def with_grid(study: Study, nodes: int) -> Study:
    """Return the study with this many nodes in its grid of individual effects."""
    return study if nodes == study.nodes else replace(study, nodes=nodes)


def years(config: RecaptureConfig, data: Study) -> list[float]:
    """Return the times of the surveyed occasions. A retrospective refits without the last, the last two, and so on."""
    return data.layout.labels[data.records.surveyed].tolist()


def truncate(config: RecaptureConfig, data: Study, time: float) -> Study:
    """Return the study as it stood after the occasion at this time. Later occasions stay, as if unsurveyed."""
    layout = data.layout
    occasions = int((layout.labels[: layout.occasions] <= time).sum())
    records = data.records.until(occasions)
    _need_a_release(layout, records, "--peels", "Use fewer peels.")
    return replace(data, records=records)
