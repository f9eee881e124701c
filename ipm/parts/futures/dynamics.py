"""What a model gives to the driver of projections, and what the driver hands to the model's step each year."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays, Tree
from ipm.parts.futures.deaths import ExtraDeaths


class ScenarioInputs(NamedTuple):
    """The numbers that one scenario is projected from.

    An array of `rates`, `yearly` or `deaths` whose last axis has length 1 is the same on every path. An array of
    `yearly` or `deaths` that has fewer years than the projection keeps its last value from then on.

    draws: the (path,) posterior draw that each path follows, as a place on the last axis of `rates`.
    rates: (..., draw) arrays that hold in all years, as the scenario has changed them.
    start: the (..., path) state of the population in the last fitted year.
    yearly: (year, ..., path) arrays of whatever else changes by year. The first row acts in the step out of the last
        fitted year.
    deaths: the scenario's removals and catastrophes.
    resample_from: the fitted years whose conditions may recur, as indices of the model's choosing. If it is given, the
        driver draws one of them for each path and year. Give it in all scenarios or in none, or they will not share
        their random numbers.
    """

    draws: np.ndarray
    rates: Tree
    start: Tree
    yearly: Tree = ()
    deaths: ExtraDeaths = ExtraDeaths.of()
    resample_from: np.ndarray | None = None


class FutureYear(NamedTuple):
    """What one year brings to each path. Every array ends in the axis of paths, or broadcasts against it.

    conditions: this year's row of `ScenarioInputs.yearly`.
    resampled: the entry of `ScenarioInputs.resample_from` that was drawn for this year, or 0 if there is no such list.
    uniforms: (row, path) random numbers between 0 and 1, which are the same in every scenario. A step should spend
        each row on the same event every time, so that scenarios stay together.
    removals: the animals to remove. There may be fewer alive.
    spared: the share of the animals that outlive this year's catastrophe. It is 1 where none strikes.
    """

    conditions: Tree
    resampled: Array
    uniforms: Array
    removals: Array
    spared: Array


class Dynamics(ABC):
    """How a model's population changes in one year, and what is counted of it.

    Make each subclass a frozen dataclass that holds only the model's structure, such as its age classes. It is compiled
    once for each value of those fields, so numbers that differ between scenarios belong in `ScenarioInputs`.

    is_compiled: whether the methods are written in JAX. If not they are run in NumPy, which suits a step so cheap that
        compiling it would take longer than the whole projection.
    rounds_start: whether the driver rounds the starting state to whole animals. It must then be one array of animals.
    rounds_removals: whether the driver rounds each year's removals to whole animals.
    """

    is_compiled: ClassVar[bool] = True
    rounds_start: ClassVar[bool] = False
    rounds_removals: ClassVar[bool] = False

    @property
    def uniform_rows(self) -> int:
        """How many random numbers the step needs for each path and year."""
        return 0

    def derive(self, rates: Tree) -> Tree:
        """Turn (..., path) rates into those that `step` takes. This spares it work that is the same every year."""
        return rates

    @abstractmethod
    def step(self, rates: Tree, state: Tree, year: FutureYear) -> Tree:
        """Return the state a year later, with the same shapes and types."""

    @abstractmethod
    def census(self, state: Tree) -> Arrays:
        """Return the (path,) quantities to record of a state, by name. `N`, the abundance, must be among them."""
