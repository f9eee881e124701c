"""Read the tables that a model's lines name. Only the columns that they name are read."""

from dataclasses import dataclass, replace

import pandas as pd

from ipm.config.reading import Source
from ipm.data import Column, Table, counted, listed, read_table
from ipm.data.wording import at_row
from ipm.errors import InputError, nearest
from ipm.models.life_cycle.config import LifeCycleConfig, TableOptions
from ipm.models.life_cycle.config.expressions import Draw, Name, nodes_in
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.vocabulary import COUNTS
from ipm.models.life_cycle.data.equations import columns_read
from ipm.models.life_cycle.likelihood.points import SQUARED_CV
from ipm.models.life_cycle.process.program import Program
from ipm.parts.remarks import Remarks
from ipm.parts.stock.surveys import read_surveys

_YEAR = Column("year", "year", required=False)
_AGE = Column("age", "count", required=False)
_SURVEY_COLUMNS = ("cv", "se", "lower", "upper")


@dataclass(frozen=True, eq=False)
class DataTable:
    """The rows of a table that lie within the model's years.

    frame: `year` and `age` if the table has them, and the columns that the model names. An empty cell is NaN. Its
        index is the row's number in the file.
    """

    source: Source
    frame: pd.DataFrame

    @property
    def name(self) -> str:
        return self.source.key

    @property
    def fill(self) -> float | str | None:
        options = self.source.options
        return options.fill if isinstance(options, TableOptions) else None

    @property
    def keys(self) -> list[str]:
        """Those of `year` and `age` that the table has."""
        return [key for key in ("year", "age") if key in self.frame]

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
            table = DataTable(source, _read_columns(source, observed, read, remarks))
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


def _read_columns(source: Source, observed: list[Line], read: list[str], remarks: Remarks) -> pd.DataFrame:
    """Read the observed columns, and those that expressions read, as floats by the row's number in the file."""
    columns = {name: Column(name, "number", missing=True) for name in read}
    surveyed = [line for line in observed if _family(line) == "survey"]
    for line in observed:
        if line not in surveyed:
            kind = "count" if _family(line) in COUNTS else "number"
            columns[line.name] = Column(line.name, kind, missing=True)  # type: ignore[arg-type]
    for key in (_YEAR, _AGE):
        columns[key.name] = key.needed() if key.name in columns else key
    if not surveyed:
        table = read_table(source, list(columns.values()), unread="groups")
        remarks.add(table)
        return _by_row(table, table.frame)
    if len(surveyed) > 1:
        mend = "Give each series of estimates a table of its own, with its own errors."
        raise surveyed[1].error("is a second survey in one table", mend)
    return _with_survey(source, surveyed[0].name, columns, remarks)


def _with_survey(source: Source, estimate: str, columns: dict[str, Column], remarks: Remarks) -> pd.DataFrame:
    """Read a table as estimates of abundance with their errors, and add any other columns that the model names."""
    options = source.options
    others = [name for name in columns if name not in ("year", "age", estimate)]
    renamed = {key: title for key, title in options.columns.items() if key in ("year", *_SURVEY_COLUMNS)}
    if estimate != "estimate" or estimate in options.columns:
        renamed["estimate"] = options.columns.get(estimate, estimate)
    titles = [options.columns.get(name, name) for name in others if name not in _SURVEY_COLUMNS]
    for_surveys = options.model_copy(
        update={"columns": renamed, "ignore": (*(options.ignore or ()), *titles)}
    )
    surveys = read_surveys(replace(source, options=for_surveys), unread="groups")
    remarks.add(surveys)

    frame = _by_row(surveys.table, surveys.table.frame[["year"]])
    estimates = _by_row(surveys.table, surveys.frame)
    frame[estimate] = estimates["estimate"]
    frame[SQUARED_CV] = (estimates["se"] / estimates["estimate"]) ** 2
    if others:
        kept = {key: title for key, title in options.columns.items() if key in ("year", *others)}
        for_others = replace(source, options=options.model_copy(update={"columns": kept}))
        table = read_table(for_others, [_YEAR, *(columns[name] for name in others)], unread="groups")
        frame[others] = _by_row(table, table.frame)[others]
    return frame


def _by_row(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Index some rows of a table's frame by their numbers in the file."""
    return frame.set_axis([table.rows[i] for i in frame.index]).astype(float)


def _within_model(table: DataTable, program: Program, remarks: Remarks) -> DataTable:
    """Leave out the rows of other years, with a note. Refuse a row of another age, whose animals would be lost."""
    frame = table.frame
    if "year" in frame:
        is_outside = ~frame["year"].isin(program.years)
        if is_outside.any():
            years = listed(sorted(set(frame["year"][is_outside].astype(int))))
            rows = counted(int(is_outside.sum()), "row")
            remarks.notes.append(
                f"{table.source.path.name}: left out {rows} outside the model's years ({years})."
            )
        frame = frame[~is_outside]
    if "age" in frame and not program.ages:
        frame = frame.drop(columns="age") if _has_one_age(frame) else frame
    if "age" in frame and program.ages:
        is_outside = ~frame["age"].isin(program.ages)
        if is_outside.any():
            row = is_outside.idxmax()
            problem = f"age {frame['age'][row]:g} is outside the model's ages, {program.ages[0]} to {program.ages[-1]}"
            mend = "Add such rows to the nearest age that the model has, or change model.ages."
            raise table.error(row, problem, mend)
    return replace(table, frame=frame)


def _has_one_age(frame: pd.DataFrame) -> bool:
    """Say whether `where` has left a table with a single age, which a model without ages can then take by year."""
    return frame["age"].nunique() == 1
