"""An observed column as points, with what its distribution needs to know of each.

A point is one row of the table. Under a multinomial it is all the rows of one year, and every array then has a second
axis for those rows, which is padded to the same length in all years.
"""

from typing import NamedTuple

import numpy as np

from ipm.models.life_cycle.config.expressions import Call, Draw, Formula, Name, parts_of
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.evaluate import is_elementwise

SQUARED_CV = "squared CV"
"""The column that a table of surveys gains. No expression can name it."""


class Points(NamedTuple):
    """The points of one observed column. Each array is by (point,), or under a multinomial by (point, row).

    observed: the column's values.
    year, age: the place of each among the model's years and ages, or 0 if the table has no such column.
    row: its number in the file, or 0 where it is only padding.
    own: the table's other columns that the distribution reads, by TABLE.COLUMN.
    used: by (point,), whether it is fitted. A retrospective hides the later ones.
    """

    observed: np.ndarray
    year: np.ndarray
    age: np.ndarray
    row: np.ndarray
    own: dict[str, np.ndarray]
    used: np.ndarray


def own_columns(line: Line, formula: Formula) -> list[str]:
    """List the columns of a line's own table that this part of its formula takes row by row.

    A column within `sum`, `older` or square brackets is not among them, since those need all its ages.
    """
    if isinstance(formula, Name):
        return [formula.name] if formula.name.startswith(f"{line.key[1]}.") else []
    if isinstance(formula, Draw) or (isinstance(formula, Call) and is_elementwise(formula.function)):
        return [name for part in parts_of(formula) for name in own_columns(line, part)]
    return []
