"""A formula's names are looked up in a study, and its terms are turned into the columns of a design matrix."""

import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.errors import InputError, suggest
from ipm.models.capture_recapture.config.formulas import Formula
from ipm.models.capture_recapture.config.rates import MARKED, SEEING
from ipm.models.capture_recapture.data.layout import GROUP, TIME, TO, TSM, WITHIN, Layout, along
from ipm.models.capture_recapture.process.mixture import MIXTURE

MAX_COLUMNS = 1000

_HINTS = {
    "year": "Write time.",
    "session": "In a robust design, time is the primary occasion and secondary the one within it.",
    "stratum": "Write state.",
    "tostratum": "Write to.",
    "age": "Time since marking is tsm, with model.tsm_breaks.",
    "id": "An effect of each animal is written (1 | id).",
    "tsm": "This kind also follows animals before they are marked, so it has no time since marking.",
    "c": "Give model.recapture a formula. Or in a closed model, write marked in the formula of detection.",
    MARKED: "Only the detection of a closed model has it, and only if model.recapture has no formula of its own.",
    "state": "Only multistate has states.",
    "to": "Only the transition of multistate has it.",
    "secondary": "Only the detection and recapture of robust_design have it.",
}
"""A formula that has one of these names, where it means nothing, is given this advice. Several are RMark's."""

_ATOM = re.compile(r"v(\d+)(?:\[(?:T\.)?(\d+)\])?")
"""This finds each variable and its level in one of formulaic's column names, such as v0[T.2]:v1."""


class Variable(NamedTuple):
    """A variable is what a name in a formula stands for.

    values: laid along an axis of the cells, or by animal if `of_animals`. A factor's are indices into its `levels`.
    levels: the names of a factor's levels, or None for a numeric covariate.
    is_switch: whether any animal can have either of the values 0 and 1, as it can be in either class of a mixture.
        `values` then holds 0 for all, until `RateDesign.given` sets another.
    """

    values: np.ndarray
    levels: list[str] | None
    of_animals: bool = False
    is_switch: bool = False


Atom = tuple[str, int | None]
"""An atom is a covariate's name with None, or a factor's name with the index of one level."""

Column = tuple[Atom, ...]
"""A column of a design matrix is a product of atoms. The product of none is the intercept."""


def variables_of(layout: Layout, rate: str, formula: Formula) -> dict[str, Variable]:
    """Return the variable behind each name in a formula, and refuse a name that has no meaning or has two."""
    built_in = _built_in_factors(layout, rate)
    by_animal = _of_animals(layout)
    found = {}
    switches = _switches(layout)
    for name in formula.names:
        if name in switches:
            found[name] = switches[name]
            continue
        meanings = sum(name in names for names in (built_in, by_animal, layout.time_covariates))
        if meanings > 1:
            raise InputError(
                f"{name!r} has two meanings", f"model.{rate}", "Rename the group or the covariate."
            )
        if meanings == 0 and name != "Time":
            mend = suggest(name, [*built_in, "Time", *switches, *by_animal, *layout.time_covariates])
            mend += " Groups are named in data.groups, and covariates in data.covariates."
            raise InputError(f"{name!r} is not known here", f"model.{rate}", _HINTS.get(name, mend))
        if name in built_in:
            axis, levels = built_in[name]
            found[name] = Variable(along(axis, np.arange(len(levels))), levels)
        elif name in by_animal:
            found[name] = Variable(*_coded(by_animal[name]), of_animals=True)
        elif name in layout.time_covariates:
            found[name] = _time_covariate(layout, rate, name)
        else:
            found[name] = _elapsed_time(layout, rate)
    return found


def _switches(layout: Layout) -> dict[str, Variable]:
    """Return the built-in variables that any animal can have either value of, unless the user has taken their names."""
    zeros = np.zeros(len(layout.group), int)
    switches = {MIXTURE: Variable(zeros, ["1", "2"], of_animals=True, is_switch=True)}
    if layout.traits.is_closed and layout.structure.source("recapture") == "detection":
        switches[MARKED] = Variable(zeros, None, of_animals=True, is_switch=True)
    return {name: variable for name, variable in switches.items() if layout.structure.is_built_in(name)}


def _built_in_factors(layout: Layout, rate: str) -> dict[str, tuple[int, list[str]]]:
    """Return the factors that this rate has without any data, each with its axis of the cells and its levels."""
    factors = {"time": (TIME, [str(label) for label in layout.labels])}
    if layout.traits.has_tsm:
        factors["tsm"] = (TSM, [f"{lower:g}" for lower in layout.structure.tsm_breaks])
    within, levels = layout.within(rate)
    if within:
        factors[within] = (WITHIN, levels)
    if rate == "transition":
        factors["to"] = (TO, levels)
    return factors


def _elapsed_time(layout: Layout, rate: str) -> Variable:
    """Return the built-in `Time`, which is the time elapsed in the unit of survival.

    As in RMark, it is 0 where the rate first has a parameter. For the detection of a CJS model that is the second
    occasion, and so it is for entry, whose first share is what the others leave.
    """
    exists_by_time = layout.cells(rate).any(axis=(GROUP, TSM, WITHIN, TO))
    first = 1 if rate == "entry" and layout.occasions > 1 else exists_by_time.argmax()
    start = layout.elapsed[first]
    return Variable(along(TIME, layout.elapsed - start), None)


def _of_animals(layout: Layout) -> dict[str, pd.Series]:
    """Return by name each grouping and individual covariate, and `group`, which joins all the groupings."""
    columns = {}
    for frame in (layout.factors, layout.individual):
        for name, column in frame.items():
            columns[str(name)] = column
    if len(layout.factors.columns):
        group = pd.Series(np.array(layout.group_names)[layout.group])
        if not layout.factors.select_dtypes("category").columns.empty:
            group = group.astype(pd.CategoricalDtype(layout.group_names))
        columns.setdefault("group", group)
    return columns


def _coded(column: pd.Series) -> tuple[np.ndarray, list[str] | None]:
    """Return the values and levels of a `Variable`.

    A factor from an R file keeps its own order of levels. Text is a factor too, in the order that R would give it.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(int), list(column.cat.categories)
    values = column.to_numpy()
    if values.dtype.kind in "biuf":
        return values.astype(float), None
    names = set(map(str, values))
    are_numbers = all(re.fullmatch(r"-?\d+(\.\d+)?", name) for name in names)
    levels = sorted(names, key=lambda name: (float(name) if are_numbers else 0, name.casefold(), name))
    return pd.Index(levels).get_indexer(values.astype(str)), levels


def _time_covariate(layout: Layout, rate: str, name: str) -> Variable:
    """Lay a covariate along time, and refuse it if it has too few values for this rate."""
    values, levels = _coded(pd.Series(layout.time_covariates[name]))
    if rate == "entry" and len(values) < layout.occasions:
        values = np.concatenate([values[:1], values])  # an interval's value goes to the arrival that ends it
    exists_by_time = layout.cells(rate).any(axis=(GROUP, TSM, WITHIN, TO))
    needed = np.flatnonzero(exists_by_time).max(initial=-1) + 1
    if len(values) < needed:
        if rate in SEEING:
            mend = "Give one for each occasion, the first included."
        else:
            mend = "Give one for each interval, the one after the last occasion too."
        problem = f"has {len(values)} values, but {rate} uses it and so needs {needed}"
        raise InputError(problem, f"data.covariates.time.{name}", mend)
    at_every_time = np.pad(values, (0, len(layout.times) - len(values)), "edge")
    return Variable(along(TIME, at_every_time), levels)


def levels_in_use(variables: dict[str, Variable], free: np.ndarray) -> dict[str, np.ndarray]:
    """Return, for each factor, the indices of its levels that have a free cell."""
    levels = {}
    for name, variable in variables.items():
        if variable.levels is None:
            continue
        if variable.is_switch:
            levels[name] = np.arange(2)
        elif variable.of_animals:
            levels[name] = np.unique(variable.values)
        else:
            levels[name] = np.unique(np.broadcast_to(variable.values, free.shape)[free])
    return levels


def columns_of(rate: str, formula: Formula, variables: dict[str, Variable], free: np.ndarray) -> list[Column]:
    """Return the columns of a formula under R's treatment contrasts, among the levels that have a free cell."""
    if not free.any():
        return []
    if not formula.terms:
        return [()] if formula.intercept else []
    levels = levels_in_use(variables, free)
    if formula.is_plain:
        return [(("time", int(level)),) for level in levels["time"]]

    sizes = []
    for term in formula.terms:
        sizes.append(math.prod(len(levels[name]) for name in term if name in levels))
    if max(sizes) > MAX_COLUMNS or sum(sizes) > 2 * MAX_COLUMNS:
        raise InputError(
            f"has more than {MAX_COLUMNS:,} coefficients", f"model.{rate}", "Use fewer interactions."
        )
    return _treatment_contrasts(formula, list(variables), levels)


def _treatment_contrasts(formula: Formula, names: list[str], levels: dict[str, np.ndarray]) -> list[Column]:
    """Ask the library formulaic which columns a formula has, by giving it one made-up row of data.

    Formulaic can run code, so it is shown none of the user's text: the variables are renamed v0, v1 and so on.
    """
    import formulaic

    aliases = {name: f"v{i}" for i, name in enumerate(names)}
    row = pd.DataFrame(index=[0])
    for name, alias in aliases.items():
        row[alias] = pd.Categorical(levels[name][:1], levels[name]) if name in levels else 1.0
    terms = ["1" if formula.intercept else "0"]
    for term in formula.terms:
        terms.append(":".join(aliases[name] for name in term))
    matrix = formulaic.model_matrix(" + ".join(terms), row, context={}, output="numpy")

    columns = []
    for heading in matrix.model_spec.column_names:
        atoms = [(names[int(i)], int(level) if level else None) for i, level in _ATOM.findall(heading)]
        columns.append(tuple(atoms))
    return columns


def column_name(column: Column, variables: dict[str, Variable]) -> str:
    """Name a column as R does, such as sexM:flood. A slash is replaced, because posterior.nc allows none in a name."""
    parts = []
    for name, level in column:
        levels = variables[name].levels
        parts.append(name if level is None or levels is None else name + levels[level])
    return ":".join(parts).replace("/", "∕") or "(Intercept)"
