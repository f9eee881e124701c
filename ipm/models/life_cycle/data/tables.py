"""Read the tables that a model's lines name. Only the columns that they name are read."""

from dataclasses import dataclass, replace

import pandas as pd

from ipm.config.reading import Source
from ipm.data import Column, counted, listed
from ipm.data.tables.columns import Kind
from ipm.data.wording import at_row
from ipm.errors import InputError, nearest
from ipm.models.life_cycle.config import LifeCycleConfig, TableOptions
from ipm.models.life_cycle.config.expressions import Draw, Name, nodes_in
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.vocabulary import COUNTS
from ipm.models.life_cycle.data.equations import columns_read
from ipm.models.life_cycle.data.files import by_row, read_named, survey_frame
from ipm.models.life_cycle.process.program import Program
from ipm.parts.remarks import Remarks

_YEAR = Column("year", "year", required=False)
_AGE = Column("age", "count", required=False)


@dataclass(frozen=True, eq=False)
class DataTable:
    """The rows of a table that lie within the model's years.

    frame: `year` and `age` if the table has them, and the columns that the model names. An empty cell is NaN. Its
        index is the row's number in the file.
    has_model_ages: whether a column `age` holds the model's ages. If not, it is a column like any other.
    """

    source: Source
    frame: pd.DataFrame
    has_model_ages: bool = True

    @property
    def name(self) -> str:
        return self.source.key

    @property
    def fill(self) -> float | str | None:
        options = self.source.options
        return options.fill if isinstance(options, TableOptions) else None

    @property
    def keys(self) -> list[str]:
        """Those of `year` and `age` that the table is by."""
        keys = ("year", "age") if self.has_model_ages else ("year",)
        return [key for key in keys if key in self.frame]

    def error(self, row: int, problem: str, mend: str) -> InputError:
        return InputError(problem, at_row(self.source.path, row), mend)


def read_tables(
    config: LifeCycleConfig, program: Program, remarks: Remarks, given: dict[str, DataTable] | None = None
) -> dict[str, DataTable]:
    """Read each table that is observed, or that has a column in some expression, unless it is `given` already."""
    tables = dict(given or {})
    _check_table_names(program, [*config.data.tables, *tables])
    for name in config.data.tables:
        observed = [line for line in program.observe if line.key[1] == name]
        read = [column.partition(".")[2] for column in columns_read(program) if column.startswith(f"{name}.")]
        if (observed or read) and name not in tables:
            source = config.data.source(name)
            frame = _read_frame(source, program, observed, read, remarks)
            table = DataTable(source, frame, _may_be_by_age(source, program))
            tables[name] = _within_model(table, program, remarks)
    return tables


def _check_table_names(program: Program, names: list[str]) -> None:
    def mend_for(table: str) -> str:
        meant = nearest(table, names)
        return (
            f"Did you mean '{meant}'?"
            if meant
            else f"Name its file as data.tables.{table}, or remove the line."
        )

    for line in program.observe:
        if line.key[1] not in names:
            raise line.error(f"there is no table '{line.key[1]}'", mend_for(line.key[1]))
    for line in program.lines:
        for node in nodes_in(line.formula):
            if isinstance(node, Name) and node.is_column:
                table = node.name.partition(".")[0]
                if table not in names:
                    raise line.error(f"there is no table '{table}'", mend_for(table), node.span)


def _family(line: Line) -> str:
    assert isinstance(line.formula, Draw)
    return line.formula.family


def _read_frame(
    source: Source, program: Program, observed: list[Line], read: list[str], remarks: Remarks
) -> pd.DataFrame:
    """Read the observed columns, and those that expressions read, as floats by the row's number in the file."""
    surveyed = [line for line in observed if _family(line) == "survey"]
    if len(surveyed) > 1:
        mend = "Name the file twice under data.tables, and give each its own errors under data.read.NAME.columns."
        raise surveyed[1].error("is a second survey in one table", mend)

    kinds: dict[str, Kind] = dict.fromkeys(read, "number")
    kinds |= {line.name: "count" if _family(line) in COUNTS else "number" for line in observed}
    columns = {name: Column(name, kind, missing=True, prefers_exact=True) for name, kind in kinds.items()}
    for key in (_YEAR, _AGE) if _may_be_by_age(source, program) else (_YEAR,):
        columns[key.name] = key.needed() if key.name in columns else key
    if surveyed:
        return survey_frame(source, surveyed[0], columns, remarks)
    table = read_named(source, list(columns.values()))
    remarks.add(table)
    return by_row(table, table.frame)


def _may_be_by_age(source: Source, program: Program) -> bool:
    """Say whether a column `age` would hold the model's ages.

    It does not if the model has none, or if `where` uses it to choose one class that is no such age, such as pups.
    """
    chosen = next((cells for title, cells in source.options.where.items() if title.lower() == "age"), ())
    is_other_class = len(chosen) == 1 and not any(chosen[0] in (f"{age}", f"{age}.0") for age in program.ages)
    return bool(program.ages) and not is_other_class


def _within_model(table: DataTable, program: Program, remarks: Remarks) -> DataTable:
    """Leave out the rows of other years, with a note. Refuse a row of another age, whose animals would be lost."""
    frame = table.frame
    if "year" in table.keys:
        is_outside = ~frame["year"].isin(program.years)
        if is_outside.any():
            years = listed(sorted(set(frame["year"][is_outside].astype(int))))
            rows = counted(int(is_outside.sum()), "row")
            remarks.notes.append(
                f"{table.source.path.name}: left out {rows} outside the model's years ({years})."
            )
        frame = frame[~is_outside]
    if "age" in table.keys:
        is_outside = ~frame["age"].isin(program.ages)
        if is_outside.any():
            row = is_outside.idxmax()
            problem = f"age {frame['age'][row]:g} is outside the model's ages, {program.ages[0]} to {program.ages[-1]}"
            mend = (
                "Add such rows to the nearest age that the model has, change model.ages, or choose the rows with "
                f"{table.source.setting('where')}."
            )
            raise table.error(row, problem, mend)
    return replace(table, frame=frame)
