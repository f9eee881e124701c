"""A declared model with its checked data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ipm.models.life_cycle.data.tables import DataTable
from ipm.models.life_cycle.likelihood.points import Points
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.smoothing import smoothed
from ipm.parts.histories.multievent import Marks
from ipm.parts.remarks import Remarks


@dataclass(frozen=True, eq=False)
class LifeCycleObservations:
    """All that a fit needs besides its priors.

    program: the lines as the user wrote them.
    tables: the tables that they name, by name.
    columns: those that are read for every year and age, as (year, age) arrays by TABLE.COLUMN.
    points: each observed column, by the label of its line.
    """

    program: Program
    tables: dict[str, DataTable]
    columns: dict[str, np.ndarray]
    points: dict[str, Points]
    marks: Marks | None
    remarks: Remarks

    @cached_property
    def fitted_program(self) -> Program:
        """The lines as the sampler takes them, with counts that need not be whole."""
        return smoothed(self.program)
