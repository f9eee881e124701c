"""The cells of a rate that `model.fixed` holds at a value, and the reference cells of a multinomial logit.

A rule is one item in the list `model.fixed`.
"""

from collections.abc import Sequence

import numpy as np

from ipm.data import listed
from ipm.errors import InputError
from ipm.models.capture_recapture.config import Fixed
from ipm.models.capture_recapture.data.layout import GROUP, TIME, TO, TSM, WITHIN, Layout, along
from ipm.models.capture_recapture.process.rates import SUMS_OVER

_SUMS_OVER = {rate: TIME + axis for rate, axis in SUMS_OVER.items()}
"""The shares of each multinomial logit sum to 1 along this axis of the cells."""


def fixed_cells(layout: Layout, rate: str) -> np.ndarray:
    """Return the fixed values by (group, class, time, within, to), with NaN where the rate is free.

    An axis that no rule names has length 1. A later rule overrides an earlier one.
    """
    values = np.full((1,) * (TO + 1), np.nan)
    for number, rule in enumerate(layout.structure.fixed):
        if rule.parameter == rate:
            values = np.where(_chosen(layout, rule, f"model.fixed.{number}"), rule.value, values)
    if rate in _SUMS_OVER:
        return _completed(layout, rate, values)
    return values


def reference_cells(layout: Layout, rate: str, fixed: np.ndarray) -> np.ndarray:
    """Mark the cells of a multinomial logit whose logit is 0. If the usual one is fixed, the first free one serves."""
    if rate not in _SUMS_OVER:
        return np.zeros_like(fixed, bool)
    axis = _SUMS_OVER[rate]
    is_free = np.isnan(fixed)
    usual = _usual_reference(layout, rate) & is_free
    first_free = is_free & (is_free.cumsum(axis) == 1)
    return np.where(usual.any(axis, keepdims=True), usual, first_free)


def _usual_reference(layout: Layout, rate: str) -> np.ndarray:
    """Mark the first occasion for entry, and staying in the same state for a transition."""
    if rate == "entry":
        return along(TIME, np.arange(len(layout.times)) == 0)
    states = np.arange(len(layout.states))
    return along(WITHIN, states) == along(TO, states)


def _keys(layout: Layout, rate: str) -> dict[str, tuple[int, Sequence[str | float]]]:
    """Return, for each key of a rule, its axis of the cells and the values that it can take."""
    factor, levels = layout.within(rate)
    return {
        "group": (GROUP, layout.group_names),
        "occasion": (TIME, list(range(1, len(layout.times) + 1))),
        "time": (TIME, layout.labels.tolist()),
        "tsm": (TSM, list(layout.structure.tsm_breaks) if layout.traits.has_tsm else []),
        "secondary": (WITHIN, list(range(1, len(levels) + 1)) if factor == "secondary" else []),
        "state": (WITHIN, levels if factor == "state" else []),
        "to": (TO, levels if rate == "transition" else []),
    }


def _chosen(layout: Layout, rule: Fixed, where: str) -> np.ndarray:
    """Mark the cells that one rule names, and refuse it if it names what does not exist.

    A rule may name occasions that `model.last_year` has left out. `where` is its key, for messages.
    """
    rate = rule.parameter
    ends_early = layout.structure.last_year is not None
    chosen = np.ones((1,) * (TO + 1), bool)
    for key, (axis, known) in _keys(layout, rate).items():
        wanted = getattr(rule, key)
        means_every_group = key == "group" and wanted == ("all",) and "all" not in known
        if wanted is None or means_every_group:
            continue
        if not known:
            raise InputError(f"{rate} has no {key} in this model", f"{where}.{key}", "Remove the key.")
        for value in wanted:
            is_left_out = ends_early and axis == TIME and value > float(known[-1])
            if value not in known and not is_left_out:
                mend = f"Use one of: {listed(known, 40)}."
                raise InputError(f"there is no {key} {value!r}", f"{where}.{key}", mend)
        chosen = chosen & along(axis, [value in wanted for value in known])

    # A rule that does not say which shares it means leaves the reference free, to take up the rest.
    if rate in _SUMS_OVER and not _names_shares(rule):
        chosen = chosen & ~_usual_reference(layout, rate)
    if not (chosen & layout.cells(rate)).any() and not ends_early:
        mend = (
            "An interval's rate takes the occasion at its start. The rows of estimates.csv show what exists."
        )
        raise InputError(f"there is no {rate} there to fix", where, mend)
    return chosen


def _names_shares(rule: Fixed) -> bool:
    """Say whether a rule for a multinomial logit names its shares: the states moved to, or the occasions of entry."""
    if rule.parameter == "transition":
        return bool(rule.to)
    return bool(rule.occasion or rule.time)


def _completed(layout: Layout, rate: str, values: np.ndarray) -> np.ndarray:
    """Spread fixed shares over the whole axis along which they sum to 1, and refuse them if they cannot.

    Where the fixed shares already reach 1, the others are fixed at 0.
    """
    axis = _SUMS_OVER[rate]
    values = values + np.zeros_like(_usual_reference(layout, rate), float)
    total = np.nansum(values, axis, keepdims=True)
    is_full = total > 1 - 1e-9
    has_free_share = np.isnan(values).any(axis, keepdims=True)
    if (total > 1 + 1e-9).any() or (~is_full & ~has_free_share).any():
        problem = f"the fixed values of {rate} cannot sum to 1 over {'occasions' if axis == TIME else 'to'}"
        raise InputError(problem, "model.fixed", "Lower them, or leave one free.")
    return np.where(is_full, np.nan_to_num(values), values)
