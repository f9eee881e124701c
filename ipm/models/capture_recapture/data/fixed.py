"""`model.fixed`: the cells of a rate that are held at a value."""

from collections.abc import Sequence

import numpy as np

from ipm.data import listed
from ipm.errors import InputError
from ipm.models.capture_recapture.config import Fixed
from ipm.models.capture_recapture.data.layout import GROUP, TIME, TO, TSM, WITHIN, Layout, along
from ipm.models.capture_recapture.process.rates import SUMS_OVER

_SUMS_OVER = {rate: TIME + axis for rate, axis in SUMS_OVER.items()}


def fixed_cells(layout: Layout, rate: str) -> np.ndarray:
    """(group, class, time, within, to) values, NaN where free. An axis that no entry names has length 1."""
    values = np.full((1,) * (TO + 1), np.nan)
    for number, entry in enumerate(layout.structure.fixed):
        if entry.parameter == rate:
            values = np.where(_chosen(layout, entry, f"model.fixed.{number}"), entry.value, values)
    return _completed(layout, rate, values) if rate in _SUMS_OVER else values


def reference_cells(layout: Layout, rate: str, fixed: np.ndarray) -> np.ndarray:
    """Those with a logit of 0 in a multinomial: staying, or the first occasion, or else the first that is free."""
    if rate not in _SUMS_OVER:
        return np.zeros_like(fixed, bool)
    axis, is_open = _SUMS_OVER[rate], np.isnan(fixed)
    usual = _usual_reference(layout, rate) & is_open
    return np.where(usual.any(axis, keepdims=True), usual, is_open & (is_open.cumsum(axis) == 1))


def _usual_reference(layout: Layout, rate: str) -> np.ndarray:
    if rate == "entry":
        return along(TIME, np.arange(len(layout.times)) == 0)
    states = np.arange(len(layout.states))
    return along(WITHIN, states) == along(TO, states)


def _chosen(layout: Layout, entry: Fixed, where: str) -> np.ndarray:
    rate, is_cut = entry.parameter, layout.structure.last_year is not None
    factor, levels = layout.within(rate)
    keys: dict[str, tuple[int, Sequence[str | float]]] = {
        "group": (GROUP, layout.group_names),
        "occasion": (TIME, list(range(1, len(layout.times) + 1))),
        "time": (TIME, layout.labels.tolist()),
        "tsm": (TSM, list(layout.structure.tsm_breaks) if layout.kind != "popan" else []),
        "secondary": (WITHIN, list(range(1, len(levels) + 1)) if factor == "secondary" else []),
        "state": (WITHIN, levels if factor == "state" else []),
        "to": (TO, levels if rate == "transition" else []),
    }
    chosen = np.ones((1,) * (TO + 1), bool)
    for key, (axis, known) in keys.items():
        wanted = getattr(entry, key)
        if wanted is None or (key == "group" and wanted == ("all",) and "all" not in known):
            continue
        if not known:
            raise InputError(f"{rate} has no {key} in this model", f"{where}.{key}", "Remove the key.")
        for value in wanted:
            if value not in known and not (is_cut and axis == TIME and value > float(known[-1])):
                mend = f"Use one of: {listed(known, 40)}."
                raise InputError(f"there is no {key} {value!r}", f"{where}.{key}", mend)
        chosen = chosen & along(axis, [value in wanted for value in known])
    if rate in _SUMS_OVER and not (entry.to if rate == "transition" else entry.occasion or entry.time):
        chosen = chosen & ~_usual_reference(layout, rate)
    if not (chosen & layout.cells(rate)).any() and not is_cut:
        mend = (
            "An interval's rate takes the occasion at its start. The rows of estimates.csv show what exists."
        )
        raise InputError(f"there is no {rate} there to fix", where, mend)
    return chosen


def _completed(layout: Layout, rate: str, values: np.ndarray) -> np.ndarray:
    """Shares, over the whole of the axis that they sum along. Where the fixed ones reach 1, the rest are 0."""
    axis = _SUMS_OVER[rate]
    values = values + np.zeros_like(_usual_reference(layout, rate), float)
    total = np.nansum(values, axis, keepdims=True)
    is_full = total > 1 - 1e-9
    if (total > 1 + 1e-9).any() or (~is_full & ~np.isnan(values).any(axis, keepdims=True)).any():
        problem = f"the fixed values of {rate} cannot sum to 1 over {'occasions' if axis == TIME else 'to'}"
        raise InputError(problem, "model.fixed", "Lower them, or leave one free.")
    return np.where(is_full, np.nan_to_num(values), values)
