"""Read NOAA's input file for the right whale model, as it is published.

It is an R data file. The list `whale.data` has a row for each history, the empty ones included:

    y        1 seen, 2 not seen
    z        the state where it is known: 1 not yet entered, 2 alive, 3 dead
    Age      0 to 5, where 5 also stands for older and for unknown
    Adult    1 where Age is 5
    Sex      0 male, 1 female
    Proven   1 from the year in which a female first calved

The first four begin with a dummy column for the year before the study. These matrices decide every state and age, as
they do in NOAA's fit. The table `whale.tbl`, which not every year's file has, names the whales, is checked against the
matrices, and adds the deaths that came too late for them to show.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.config.reading import Source
from ipm.data import LAST_YEAR, check_histories_size, counted, listed, read_r_objects
from ipm.errors import InputError
from ipm.models.jolly_seber.data.catalogue import (
    FEMALE,
    MALE,
    NEVER,
    UNKNOWN_SEX,
    Catalogue,
    first_true,
    last_true,
)

ADULT_AGE = 5  # the file's ages stop here
_SEEN, _NOT_SEEN = range(1, 3)  # the codes of y
_NOT_ENTERED, _ALIVE, _DEAD = range(1, 4)  # the codes of z
_AS_PUBLISHED = "Use NOAA's NARW_JS_inputs file, or give tables as data.histories and data.individuals."


class NoaaFile(NamedTuple):
    """What the file holds, and the notes on how it was read."""

    catalogue: Catalogue
    regime: np.ndarray | None  # by year: 1 if the interval that it starts is in the later regime
    empty_histories: int
    notes: list[str]


def read_noaa(source: Source, first_year: int | None) -> NoaaFile:
    """Read and check the file. `first_year` is the config's, and is needed only if the file gives no years."""
    path = source.path
    objects = read_r_objects(source, ("whale.data", "whale.constants", "whale.tbl", "Year.Max"))
    data = objects.get("whale.data")
    constants = objects.get("whale.constants")
    if not isinstance(data, Mapping) or "y" not in data or np.ndim(data["y"]) != 2:
        raise InputError("there is no list whale.data with a matrix y", path, _AS_PUBLISHED)
    constants = constants if isinstance(constants, Mapping) else {}
    size, columns = np.shape(data["y"])
    check_histories_size(size, columns - 1, path)
    first_year = _first_year(data["y"], objects.get("Year.Max"), first_year, path)
    for name, expected in (("M", size), ("n.occasions", columns)):
        if name in constants and np.ravel(constants[name]).tolist() != [expected]:
            problem = f"whale.constants${name} does not match whale.data$y, which is {size} by {columns}"
            raise InputError(problem, path, f"Set it to {expected}.")

    def read(name: str, shape: tuple[int, ...], codes: Sequence[int]) -> np.ndarray:
        return _coded(data.get(name), f"whale.data${name}", shape, codes, path)

    def read_without_dummy(name: str, codes: Sequence[int]) -> np.ndarray:
        return read(name, (size, columns), codes)[:, 1:]

    y = read_without_dummy("y", (_SEEN, _NOT_SEEN))
    z = read_without_dummy("z", (_NOT_ENTERED, _ALIVE, _DEAD))
    age = read_without_dummy("Age", range(ADULT_AGE + 1))
    adult = read_without_dummy("Adult", (0, 1))
    sex = read("Sex", (size,), (MALE, FEMALE))
    proven = read("Proven", (size, columns - 1), (0, 1)) if "Proven" in data else np.zeros_like(y)

    alive = (y == _SEEN) | (z == _ALIVE)
    known = alive.any(axis=1)
    odd = ~known & (np.isfinite(z).any(axis=1) | np.isfinite(sex))
    if odd.any():
        problem = f"row {odd.argmax() + 1} of whale.data has a known state or sex, but is never known alive"
        raise InputError(problem, path, "Set z to 2 in a year that it lived, or clear its z and Sex.")
    table, notes = _whale_table(objects.get("whale.tbl"), sex[known])
    names = [f"row {i + 1}" for i in np.flatnonzero(known)] if table is None else table["EGNo"].map(_name)
    dead_from = first_true(z == _DEAD)
    catalogue = Catalogue(
        first_year=first_year,
        ids=np.array(names, dtype=str),
        seen=(y == _SEEN)[known],
        missed=np.isnan(y)[known],
        age=np.where(age < ADULT_AGE, age, NEVER).astype(np.int16)[known],
        sex=np.nan_to_num(sex, nan=UNKNOWN_SEX).astype(int)[known],
        earliest_entry=last_true(z == _NOT_ENTERED)[known] + 1,
        first_alive=first_true(alive)[known],
        last_alive=last_true(alive)[known],
        latest_alive=np.where(dead_from < NEVER, dead_from - 1, NEVER)[known],
        removed=np.zeros(known.sum(), bool),
        first_calving=first_true(proven == 1)[known],
        sexed=np.zeros(known.sum(), int),
    )
    _check_adults(catalogue, adult[known], path)
    if table is not None:
        birth = _years_of(table, "BirthYear")
        death = _years_of(table, "DeathYear")
        notes += _compare_with_table(catalogue, birth[:, None], death[:, None], path)
        # The matrices end before they can show a death in the last year.
        late = (catalogue.last_alive == catalogue.length - 1) & (death >= catalogue.years[-1])
        catalogue.latest_alive[late] = np.minimum(death[late] - first_year, NEVER)
    regime = _regime(constants["Regime"], columns - 1, path) if "Regime" in constants else None
    return NoaaFile(catalogue, regime, int((~known).sum()), notes)


def _regime(values: object, years: int, path: Path) -> np.ndarray:
    """Return the regime of the interval that each year starts. The file begins with the interval before the study."""
    coded = _coded(values, "whale.constants$Regime", (years,), (0, 1), path)
    if np.isnan(coded).any():
        raise InputError("whale.constants$Regime has a missing value", path, "Make each 0 or 1.")
    return np.append(coded[1:], coded[-1:])


def without_deaths(whales: Catalogue) -> Catalogue:
    """Forget the deaths. A dead whale is then known alive only to its last sighting, and is dropped if it has none."""
    dead = whales.latest_alive < NEVER
    last_alive = np.where(dead, last_true(whales.seen), whales.last_alive)
    deathless = replace(whales, last_alive=last_alive, latest_alive=np.full(len(whales), NEVER))
    return deathless.select(last_alive >= 0)


def _name(number: object) -> str:
    """Write a whale's catalogue number, which R may hold as a float, with no decimals."""
    return f"{number:.0f}" if isinstance(number, float) else str(number)


def _coded(values: object, name: str, shape: tuple[int, ...], codes: Sequence[int], path: Path) -> np.ndarray:
    """Return an R vector or matrix as floats, with NaN for NA. Refuse it unless it has this shape and these codes."""
    if values is None:
        raise InputError(f"{name} is missing", path, _AS_PUBLISHED)
    try:
        array = np.ma.filled(np.ma.asarray(getattr(values, "values", values)).astype(float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} does not hold numbers", path, _AS_PUBLISHED) from None
    if array.shape != shape:
        found = " by ".join(map(str, array.shape))
        wanted = " by ".join(map(str, shape))
        raise InputError(f"{name} has size {found}, but {wanted} is needed", path, _AS_PUBLISHED)
    bad = np.argwhere(~np.isnan(array) & ~np.isin(array, list(codes)))
    if len(bad):
        problem = f"{name}[{', '.join(map(str, bad[0] + 1))}] is {array[tuple(bad[0])]:g}"
        raise InputError(problem, path, f"Use {listed(codes)} or NA.")
    return array


def _first_year(y: np.ndarray, last_year: object, given: int | None, path: Path) -> int:
    """Find the study's first year from the names of y's columns, the file's last year, or the config.

    All of those that are there must agree.
    """
    length = np.shape(y)[1] - 1
    found = {}
    labels = [str(label) for label in y[y.dims[1]].values[1:]] if hasattr(y, "dims") else []
    if labels and all(label.isdecimal() and len(label) == 4 for label in labels):
        years = [int(label) for label in labels]
        if years != list(range(years[0], years[0] + length)):
            raise InputError("the columns of whale.data$y are not consecutive years", path, _AS_PUBLISHED)
        found["the columns of whale.data$y"] = years[0]
    last = pd.to_numeric(pd.Series(np.ravel(np.array(last_year)), dtype=object), errors="coerce")
    if len(last) == 1 and length <= last[0] <= LAST_YEAR:
        found["Year.Max"] = int(last[0]) - length + 1
    if given is not None:
        found["data.first_year"] = given
    if not found:
        raise InputError("the file does not say which years it covers", path, "Set data.first_year.")
    if len(set(found.values())) > 1:
        claims = " but ".join(f"{year} by {origin}" for origin, year in found.items())
        raise InputError(f"the first year is {claims}", path, "Make them agree.")
    return next(iter(found.values()))


def _whale_table(table: object, sex: np.ndarray) -> tuple[pd.DataFrame | None, list[str]]:
    """Return `whale.tbl` if its rows match the matrices in number and sex, or else None and a note that says why."""
    if not isinstance(table, pd.DataFrame) or "EGNo" not in table:
        return None, ["The file has no table of whales, so they are named by their rows."]
    matches = len(table) == len(sex)
    if matches and "GenderCode" in table:
        listed_sex = table["GenderCode"].astype(object).map({"F": FEMALE, "M": MALE}).to_numpy(float)
        conflicts = np.abs(listed_sex - sex) == 1  # false where either is not known
        matches = not conflicts.any()
    if not matches:
        return None, ["whale.tbl does not match whale.data row by row, so whales are named by their rows."]
    return table, []


def _check_adults(catalogue: Catalogue, adult: np.ndarray, path: Path) -> None:
    """Refuse a file whose Adult does not follow from its Age, since the model reads Age alone."""
    wrong = catalogue.may_be_alive() & (adult != (catalogue.age >= ADULT_AGE))
    cells = np.argwhere(wrong[:, :-1])
    if len(cells):
        animal, year = cells[0]
        problem = f"Age and Adult disagree for animal {catalogue.ids[animal]} in {catalogue.years[year]}"
        raise InputError(problem, path, f"Make Adult 1 where Age is {ADULT_AGE}, and 0 elsewhere.")


def _years_of(table: pd.DataFrame, column: str) -> np.ndarray:
    """Return a column of years, with NaN for each that is absent, is no number or is not positive."""
    values = pd.to_numeric(table.get(column, pd.Series(np.nan, table.index)), errors="coerce")
    numbers = values.to_numpy(float, na_value=np.nan)
    return np.where(numbers > 0, numbers, np.nan)


def _compare_with_table(catalogue: Catalogue, birth: np.ndarray, death: np.ndarray, path: Path) -> list[str]:
    """Refuse a sighting outside the table's years of birth and death, and return a note if the ages disagree."""
    limits = {"before its birth": catalogue.years < birth, "after its death": catalogue.years > death}
    for when, wrong in limits.items():
        cells = np.argwhere(wrong & catalogue.seen)
        if len(cells):
            animal, year = cells[0]
            problem = (
                f"animal {catalogue.ids[animal]} was seen in {catalogue.years[year]}, {when} in whale.tbl"
            )
            raise InputError(problem, path, "Correct the sighting or the table.")
    by_birth = np.minimum(catalogue.years - birth, ADULT_AGE)
    differs = catalogue.may_be_alive() & (np.abs(by_birth - np.minimum(catalogue.age, ADULT_AGE)) > 0)
    names = catalogue.ids[differs.any(axis=1)]
    if not names.size:
        return []
    return [
        f"For {counted(len(names), 'whale')} ({listed(names, 3)}), whale.data$Age disagrees with the "
        "birth year in whale.tbl. Age is used as it stands, as in NOAA's fit."
    ]
