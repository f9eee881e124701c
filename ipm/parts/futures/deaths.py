"""The deaths that a scenario adds to the natural ones: removals by people, and catastrophes.

This module says how many animals are removed in a year, and what share a catastrophe spares. Which animals those are,
and when in the year they die, is for each model's step to say. A model with no rule of its own takes them from all
classes in proportion, after its step. The arithmetic serves NumPy and JAX alike.
"""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.parts.futures.scenario import Catastrophe, CommonScenario
from ipm.parts.stock.estimates import Stock


class ExtraDeaths(NamedTuple):
    """A scenario's removals and catastrophes. `extra_deaths` makes them from the scenario's keys.

    Each array is by (year, path). As in all yearly inputs, the last year goes on, and one column serves all paths.
    """

    number_removed: Array
    share_removed: Array
    least_removed: Array
    catastrophe_probability: Array
    catastrophe_mortality: Array

    @classmethod
    def of(
        cls,
        *,
        number: float | np.ndarray = 0.0,
        share: float | np.ndarray = 0.0,
        recorded: float | np.ndarray = 0.0,
        catastrophe: Catastrophe | None = None,
    ) -> "ExtraDeaths":
        """Lay out a scenario's deaths by year and path. With no arguments, there are none.

        number: the animals removed each year, as one number or by (year,).
        share: the share of each year's abundance that is removed besides, as one number or by (path,).
        recorded: the removals that the fit has for its last year, as one number or by (path,). They act in the first
            step of a projection, which therefore removes at least so many.
        """
        in_first_year = _row(recorded)
        return cls(
            number_removed=_row(number).T,
            share_removed=_row(share),
            least_removed=np.concatenate([in_first_year, np.zeros_like(in_first_year)]),
            catastrophe_probability=_row(catastrophe.probability if catastrophe else 0),
            catastrophe_mortality=_row(catastrophe.mortality if catastrophe else 0),
        )


def extra_deaths(
    scenario: CommonScenario, stock: Stock, start: np.ndarray, recorded: float | np.ndarray = 0.0
) -> ExtraDeaths:
    """Turn the common keys of a scenario into its removals and catastrophes.

    `stock` is the fit's, as its status block shows it, and `start` is each path's (path,) abundance in the last fitted
    year. On every path PBR starts at the stock's value, and then keeps the same share of abundance. `recorded` is as in
    `ExtraDeaths.of`. The share removed always has a column for each path, which an example for `driver.prepare` must
    match.
    """
    pbr_share = np.divide(stock.limits["PBR"], start, out=np.zeros(len(start)), where=start > 0)
    return ExtraDeaths.of(
        number=np.asarray(scenario.removals),
        share=scenario.removal_rate + scenario.pbr_multiple * pbr_share,
        recorded=recorded,
        catastrophe=scenario.catastrophe,
    )


def removals(deaths: ExtraDeaths, abundance: Array) -> Array:
    """Return one year's removals on each path: max(number + share × N, least). They may exceed the abundance N."""
    xp = abundance.__array_namespace__()
    return xp.maximum(deaths.number_removed + deaths.share_removed * abundance, deaths.least_removed)


def round_at_random(number: Array, uniform: Array) -> Array:
    """Round to whole animals and keep the mean: 2.3 becomes 3 with a chance of 0.3, and is otherwise 2."""
    xp = number.__array_namespace__()
    return xp.floor(number + uniform)


def share_spared(deaths: ExtraDeaths, uniform: Array) -> Array:
    """Return the share of each path's animals that outlive one year's catastrophe. It is 1 where none strikes."""
    xp = uniform.__array_namespace__()
    struck = uniform < deaths.catastrophe_probability
    return xp.where(struck, 1 - deaths.catastrophe_mortality, 1)


def share_left(abundance: Array, removed: Array, spared: Array) -> Array:
    """Return the share of each path's animals that outlive the year's removals, and then its catastrophe."""
    xp = abundance.__array_namespace__()
    share_removed = xp.minimum(removed, abundance) / xp.where(abundance > 0, abundance, 1)
    return (1 - share_removed) * spared


def thinned(classes: Array, share: Array, uniform: Array) -> Array:
    """Return the whole (class, path) animals that are left if every class keeps the same (path,) share.

    The deaths are rounded as a running total over the classes, with one uniform for the path. So each class loses its
    part on average, and the path's total loss is right to within one animal.
    """
    xp = classes.__array_namespace__()
    dead_so_far = round_at_random(xp.cumsum(classes, axis=0) * (1 - share), uniform)
    dead = xp.diff(dead_so_far, axis=0, prepend=0)
    return xp.maximum(classes - dead, 0)


def scaled_survival(survival: Array, mortality_scale: Array | float) -> Array:
    """Return survival when the chance of dying is multiplied by a scale. A scale of 1 changes not even its last bit."""
    xp = survival.__array_namespace__()
    added_mortality = (1 - survival) * (mortality_scale - 1)
    return xp.clip(survival - added_mortality, 0, 1)


def _row(values: float | np.ndarray) -> np.ndarray:
    return np.asarray(values, dtype=float).reshape(1, -1)
