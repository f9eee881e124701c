"""Draw each observed column anew, with the rows and the other columns of its table kept.

An observed column may be read by another, as the animals that survived are the size of those that then advanced. So
the columns are drawn in order. A column may also be read by its own line, in two ways:

- In `hunted: binomial(T.hunted + T.died + T.survived, h)`, the sum is the number of animals followed, and is kept.
  Those that are not hunted are handed on to the other columns, which later lines may share out again.
- In `estimate: normal(pups, T.cv * T.estimate)`, the SD is taken at the true value.
"""

import graphlib
from dataclasses import replace

import numpy as np

from ipm.arrays import Arrays
from ipm.models.life_cycle.config.expressions import Call, Draw, Expression, Name, names_in
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.columns import column_grid
from ipm.models.life_cycle.data.observed import points_of
from ipm.models.life_cycle.data.tables import DataTable
from ipm.models.life_cycle.likelihood.columns import arguments_at_points, scatter_of
from ipm.models.life_cycle.likelihood.points import Points
from ipm.models.life_cycle.process.exact import is_outside_0_to_1
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.simulate.truth import MEND_TRUTH
from ipm.parts.remarks import Remarks

Tables = dict[str, DataTable]


def observed_anew(program: Program, design: Tables, values: Arrays, rng: np.random.Generator) -> Tables:
    """Return copies of the tables with their observed columns drawn, given the (year, age) value of every name."""
    tables = {name: replace(table, frame=table.frame.copy()) for name, table in design.items()}
    values = dict(values)
    for line in _in_order(program, tables):
        points = points_of(line, tables[line.key[1]], program, Remarks())
        drawn = _drawn(program, line, points, values, rng)
        columns = {_column_of(line): drawn}
        if others := _rest_of_size(line):
            followed = points.observed + sum(points.own[name] for name in others)
            columns |= dict.fromkeys(others, np.zeros(len(drawn)))
            columns[others[0]] = followed - drawn

        is_row = points.row > 0
        for column, cells in columns.items():
            for same in _same_cells(tables, column):
                table, _, name = same.partition(".")
                frame = tables[table].frame
                is_shared = is_row & np.isin(points.row, frame.index)
                frame.loc[points.row[is_shared], name] = cells[is_shared]
                if same in values:
                    values[same] = column_grid(tables[table], name, program, Remarks())
    return tables


def _drawn(
    program: Program, line: Line, points: Points, values: Arrays, rng: np.random.Generator
) -> np.ndarray:
    """Draw the points of one column."""
    draw = line.formula
    assert isinstance(draw, Draw)
    column = _column_of(line)
    with np.errstate(all="ignore"):
        arguments = arguments_at_points(program, line, points, values)
        if column in line.reads and not _rest_of_size(line):
            if draw.family != "normal" or column in names_in(draw.arguments[0]):
                mend = (
                    "Only the SD of a normal may do so, or a binomial's size that is a plain sum of columns."
                )
                raise line.error("cannot be simulated, since it reads its own column", mend)
            points = points._replace(own=points.own | {column: np.asarray(arguments.values[0])})
        if draw.family == "binomial" and is_outside_0_to_1(np.asarray(arguments.values[1])).any():
            raise line.error("has a chance outside 0 to 1 in the simulation", MEND_TRUTH)
        try:
            drawn = np.asarray(scatter_of(program, line, points, values).draw(rng), float)
        except ValueError:  # NumPy refuses, say, a negative mean
            drawn = np.array(np.nan)
    if not np.isfinite(drawn).all() or (draw.family in ("survey", "lognormal") and (drawn <= 0).any()):
        raise line.error("cannot be drawn from the simulated population, which may have died out", MEND_TRUTH)
    return drawn


def _column_of(line: Line) -> str:
    return f"{line.key[1]}.{line.name}"


def _rest_of_size(line: Line) -> list[str]:
    """List the other columns of a binomial's size, if that is a sum of its table's columns with itself among them."""
    draw = line.formula
    if not isinstance(draw, Draw) or draw.family != "binomial":
        return []
    terms = _terms_of(draw.arguments[0])
    names = [
        term.name for term in terms if isinstance(term, Name) and term.name.startswith(f"{line.key[1]}.")
    ]
    if len(set(names)) < len(terms) or _column_of(line) not in names:
        return []
    return [name for name in names if name != _column_of(line)]


def _terms_of(expression: Expression) -> list[Expression]:
    if isinstance(expression, Call) and expression.function == "+":
        return [term for part in expression.arguments for term in _terms_of(part)]
    return [expression]


def _same_cells(tables: Tables, column: str) -> list[str]:
    """List the names under which some of a column's cells are known. Several tables may be read from one file."""

    def place_in_file(table: DataTable, name: str) -> tuple[object, ...]:
        options = table.source.options
        return table.source.path, options.sheet, options.columns.get(name, name)

    table, _, name = column.partition(".")
    own = tables[table]
    return [
        f"{other.name}.{other_name}"
        for other in tables.values()
        for other_name in other.frame
        if place_in_file(other, other_name) == place_in_file(own, name)
        and other.frame.index.isin(own.frame.index).any()
    ]


def _in_order(program: Program, tables: Tables) -> list[Line]:
    """Sort the lines of `observe` so that each follows those that change what it reads."""
    changes = {
        line: {
            same
            for column in (_column_of(line), *_rest_of_size(line))
            for same in _same_cells(tables, column)
        }
        for line in program.observe
    }
    for line in (*program.start, *program.year, *program.next, *program.chances):
        for observed, columns in changes.items():
            for column in columns.intersection(line.reads):
                mend = f"Give model.{line.label} a copy of it under another name, which then stays as it is."
                raise observed.error(f"cannot be simulated, since {column} also drives the model", mend)

    def must_follow(line: Line, other: Line) -> bool:
        if _column_of(other) in _rest_of_size(line) and _rest_of_size(other):
            return _column_of(line) in _rest_of_size(other)  # the larger sum is shared out first
        return not changes[other].isdisjoint([*line.reads, _column_of(line)])

    before = {
        line: [other for other in program.observe if other != line and must_follow(line, other)]
        for line in program.observe
    }
    try:
        return list(graphlib.TopologicalSorter(before).static_order())
    except graphlib.CycleError as circle:
        first, second = circle.args[1][:2]
        problem = f"cannot be simulated, since it and model.{second.label} each need the other's column"
        raise first.error(problem, "Observe each animal once, as in a chain of binomials.") from None
