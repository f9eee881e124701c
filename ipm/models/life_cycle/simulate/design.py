"""What is fixed about a simulated data set: each table's rows and given columns, and the releases of marked animals.

The section `simulate` may lay out any table or file of histories. The others copy the design of the config's own files.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ipm.config.reading import Source
from ipm.data import counted, listed
from ipm.errors import InputError, suggest
from ipm.models.life_cycle.config import LifeCycleConfig, TableOptions
from ipm.models.life_cycle.config.design import Cells, LabelRange, Labels, Released
from ipm.models.life_cycle.config.expressions import Draw
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.vocabulary import COMPOSITIONS
from ipm.models.life_cycle.data import laid_out
from ipm.models.life_cycle.data.equations import columns_read, declared_program
from ipm.models.life_cycle.data.marks import read_marks_in
from ipm.models.life_cycle.data.records import LifeCycleObservations
from ipm.models.life_cycle.data.tables import DataTable, read_tables
from ipm.models.life_cycle.likelihood.points import SQUARED_CV
from ipm.models.life_cycle.process.program import Program
from ipm.parts.histories.multievent import ANY_CODE
from ipm.parts.remarks import Remarks


@dataclass(frozen=True, eq=False)
class Design:
    """This is all that a simulation starts from.

    data: the program and its tables, whose observed columns are still to be drawn. It has no marked animals.
    releases: by (file, first code), the animals that are newly marked in each year.
    sought: by file, the years in which it records animals.
    """

    data: LifeCycleObservations
    releases: dict[tuple[str, str], np.ndarray]
    sought: dict[str, np.ndarray]


def design_of(config: LifeCycleConfig) -> Design:
    program = declared_program(config)
    used = [line.key[1] for line in program.observe] + [
        name.partition(".")[0] for name in columns_read(program)
    ]
    marked = list(config.model.marks.first) if config.model.marks else []
    _check_names("tables", list(config.simulate.tables), used, "tables", list(config.data.tables))
    _check_names("releases", list(config.simulate.releases), marked, "histories", list(config.data.histories))

    remarks = Remarks()
    planned = {name: _planned_table(config, program, name) for name in config.simulate.tables}
    tables = read_tables(config, program, remarks, planned)
    return Design(laid_out(program, tables, remarks), *_marking(config, program.years))


def _check_names(key: str, planned: list[str], used: list[str], files_key: str, files: list[str]) -> None:
    """Refuse a design for data that the model does not use, and data that have neither a design nor a file."""
    for name in planned:
        if name not in used:
            raise InputError(f"the model uses no '{name}'", f"simulate.{key}.{name}", suggest(name, used))
    for name in used:
        if name not in planned and name not in files:
            mend = f"Lay it out as simulate.{key}.{name}, or name a file to copy as data.{files_key}.{name}."
            raise InputError(f"'{name}' has no design", "simulate", mend)
        if name.lower() == "truth":
            raise InputError("would be written over truth.csv", f"data.{files_key}.{name}", "Rename it.")


def _planned_table(config: LifeCycleConfig, program: Program, name: str) -> DataTable:
    """Lay out one table of `simulate.tables`. Its observed columns hold numbers that only stand in for the draws."""
    plan = config.simulate.tables[name]
    place = f"simulate.tables.{name}"
    labels = {
        "year": _labels(plan.year, program.years, f"{place}.year"),
        "age": _labels(plan.age, program.ages, f"{place}.age"),
    }
    labels = {key: values for key, values in labels.items() if values}
    frame = pd.DataFrame(index=[0])
    if labels:
        frame = pd.MultiIndex.from_product(list(labels.values()), names=list(labels)).to_frame(index=False)
    frame.index += 1

    observed = [line for line in program.observe if line.key[1] == name]
    drawn = [line.name for line in observed]
    read = [column.partition(".")[2] for column in columns_read(program) if column.startswith(f"{name}.")]
    read += ["cv" for line in observed if _family(line) == "survey"]
    for column, cells in plan.columns.items():
        if column not in (*read, *drawn) or column in ("year", "age"):
            mend = suggest(column, [*read, *drawn])
            raise InputError(f"the model reads no column '{column}'", f"{place}.columns.{column}", mend)
        frame[column] = _by_row(cells, labels, f"{place}.columns.{column}")
    for column in read:
        if column not in frame and column not in drawn:
            mend = f"Give one number, or a list, as {place}.columns.{column}."
            raise InputError(f"the model needs the column '{column}'", place, mend)
    for line in observed:
        _add_stand_in(frame, line, plan.sample_size, labels, place)
    if plan.sample_size is not None and not any(_family(line) in COMPOSITIONS for line in observed):
        mend = "Give the size of a binomial under columns, by the name that the model reads."
        raise InputError("is only for a multinomial", f"{place}.sample_size", mend)
    options = config.data.read.get(name, TableOptions())
    return DataTable(Source(Path(place), name, options), frame.astype(float))


def _family(line: Line) -> str:
    assert isinstance(line.formula, Draw)
    return line.formula.family


def _add_stand_in(
    frame: pd.DataFrame, line: Line, sample_size: Released | None, labels: dict[str, list[int]], place: str
) -> None:
    """Add an observed column to a planned table. A multinomial's whole sample stands in the first row of its year."""
    if _family(line) == "survey":
        if list(labels) != ["year"] or not (frame["cv"] > 0).all():
            raise InputError("is a survey", place, "Give it years, no ages, and a cv above 0 in every row.")
        frame[SQUARED_CV] = frame["cv"] ** 2
    if line.name in frame:
        return
    frame[line.name] = 0.0
    if _family(line) in COMPOSITIONS:
        if sample_size is None or "age" not in labels:
            mend = "Give its ages, as in age: all, and the animals of each year as sample_size."
            raise InputError(f"'{line.name}' is a {_family(line)}", place, mend)
        years = {key: values for key, values in labels.items() if key == "year"}
        first_rows = frame.index[:: len(labels["age"])]
        frame.loc[first_rows, line.name] = _by_row(sample_size, years, f"{place}.sample_size")


def _labels(given: Labels, of_model: range, place: str) -> list[int]:
    """List the years or the ages that a table has rows for."""
    if given == "none":
        return []
    if not of_model:
        raise InputError("the model has no ages", place, "Remove this key, or give model.ages.")
    if isinstance(given, str):
        return list(of_model)
    labels = range(given.first, given.last + 1, given.every) if isinstance(given, LabelRange) else given
    if not labels or any(label not in of_model for label in labels):
        raise InputError("lies outside the model", place, f"Choose from {of_model[0]} to {of_model[-1]}.")
    return list(labels)


def _by_row(cells: Cells, labels: dict[str, list[int]], place: str) -> np.ndarray:
    """Spread one number, or a list by row, by year or by age, over the rows of a table."""
    shape = [len(values) for values in labels.values()]
    rows = int(np.prod(shape))
    values = np.array(cells, float)
    if values.ndim == 0 or len(values) == rows:
        return np.broadcast_to(values, rows).copy()
    if len(shape) == 2 and shape.count(len(values)) == 1:
        by_year_or_age = values[:, None] if len(values) == shape[0] else values
        return np.broadcast_to(by_year_or_age, shape).flatten()
    mend = f"Give one number, or one for each of the {counted(rows, 'row')}."
    if len(set(shape)) == 2:
        mend += f" A list of the {shape[0]} years, or of the {shape[1]} ages, will do too."
    raise InputError(f"has {counted(len(values), 'value')}", place, mend)


def _marking(
    config: LifeCycleConfig, years: range
) -> tuple[dict[tuple[str, str], np.ndarray], dict[str, np.ndarray]]:
    """Return `Design.releases` and `Design.sought`."""
    section = config.model.marks
    if section is None:
        return {}, {}
    planned = config.simulate.releases
    releases: dict[tuple[str, str], np.ndarray] = {}
    sought = {name: np.ones(len(years), bool) for name in planned}
    if copied := [name for name in section.first if name not in planned]:
        marks = read_marks_in(config, section, copied)
        releases |= marks.releases
        sought |= marks.sought

    for name, given in planned.items():
        place = f"simulate.releases.{name}"
        first = section.first[name]
        codes = [ANY_CODE] if isinstance(first, str) else list(first)
        if not isinstance(given, dict) and len(codes) > 1:
            mend = f'Give the number for each of {listed(codes)}, as in {{"{codes[0]}": 10}}.'
            raise InputError("these animals have several first codes", place, mend)
        by_code = given if isinstance(given, dict) else {codes[0]: given}
        for code, animals in by_code.items():
            releases[name, code] = _by_row(animals, {"year": list(years)}, place).astype(int)
        if not any(releases[name, code][:-1].any() for code in by_code):
            raise InputError("no animal is released before the last year", place, "Release some.")
    return releases, sought
