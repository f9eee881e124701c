"""A formula's names looked up in a study, and its terms turned into columns."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.errors import InputError, suggest
from ipm.models.capture_recapture.config.formulas import Formula
from ipm.models.capture_recapture.config.rates import SEEING
from ipm.models.capture_recapture.data.layout import TIME, TO, TSM, WITHIN, Layout, along

MAX_COLUMNS = 1000

_HINTS = {
    "Time": "For a trend, give the times as a covariate: data.covariates.time: {Time: [0, 1, 2, ...]}.",
    "year": "Write time.",
    "session": "In a robust design, time is the primary occasion and secondary the one within it.",
    "stratum": "Write state.",
    "tostratum": "Write to.",
    "age": "Time since marking is tsm, with model.tsm_breaks.",
    "id": "An effect of each animal is written (1 | id).",
    "tsm": "POPAN also follows animals before they are marked, so it has no time since marking.",
    "state": "Only multistate has states.",
    "to": "Only the transition of multistate has it.",
    "secondary": "Only the detection and recapture of robust_design have it.",
}


class Variable(NamedTuple):
    """Values along an axis of the cells, or by animal. A factor's are indices into its `levels`."""

    values: np.ndarray
    levels: list[str] | None
    of_animals: bool = False


Atom = tuple[str, int | None]
"""A covariate, or one level of a factor."""

Column = tuple[Atom, ...]
"""A product of atoms. That of none is the intercept."""


def variables_of(layout: Layout, rate: str, formula: Formula) -> dict[str, Variable]:
    """Those that the formula names."""
    factor, levels = layout.within(rate)
    built_in = {"time": (TIME, [str(label) for label in layout.labels])}
    if layout.kind != "popan":
        built_in["tsm"] = TSM, [f"{lower:g}" for lower in layout.structure.tsm_breaks]
    if factor:
        built_in[factor] = WITHIN, levels
    if rate == "transition":
        built_in["to"] = TO, levels
    by_animal = {
        str(name): column for frame in (layout.factors, layout.individual) for name, column in frame.items()
    }
    if len(layout.factors.columns):
        by_animal.setdefault("group", pd.Series(np.array(layout.group_names)[layout.group]))
    found = {}
    for name in formula.names:
        homes = [home for home in (built_in, by_animal, layout.time_covariates) if name in home]
        if len(homes) > 1:
            raise InputError(
                f"{name!r} has two meanings", f"model.{rate}", "Rename the group or the covariate."
            )
        if not homes:
            mend = suggest(name, [*built_in, *by_animal, *layout.time_covariates])
            mend += " Groups are named in data.groups, and covariates in data.covariates."
            raise InputError(f"{name!r} is not known here", f"model.{rate}", _HINTS.get(name, mend))
        if name in built_in:
            axis, names = built_in[name]
            found[name] = Variable(along(axis, np.arange(len(names))), names)
        elif name in by_animal:
            found[name] = Variable(*_coded(by_animal[name].to_numpy()), of_animals=True)
        else:
            found[name] = _time_covariate(layout, rate, name)
    return found


def _coded(values: np.ndarray) -> tuple[np.ndarray, list[str] | None]:
    """Text is a factor, with its levels in the order that R gives them."""
    if values.dtype.kind in "biuf":
        return values.astype(float), None
    names = set(map(str, values))
    are_numbers = all(re.fullmatch(r"-?\d+(\.\d+)?", name) for name in names)
    levels = sorted(names, key=lambda name: (float(name) if are_numbers else 0, name.casefold(), name))
    return pd.Index(levels).get_indexer(values.astype(str)), levels


def _time_covariate(layout: Layout, rate: str, name: str) -> Variable:
    values, levels = _coded(layout.time_covariates[name])
    if rate == "entry" and len(values) < layout.occasions:
        values = np.concatenate([values[:1], values])  # an interval's value goes to the arrival that ends it
    needed = np.flatnonzero(layout.cells(rate).any(axis=(0, TSM, WITHIN, TO))).max(initial=-1) + 1
    if len(values) < needed:
        each = (
            "occasion, the first included"
            if rate in SEEING
            else "interval, the one after the last occasion too"
        )
        problem = f"has {len(values)} values, but {rate} uses it and so needs {needed}"
        raise InputError(problem, f"data.covariates.time.{name}", f"Give one for each {each}.")
    return Variable(along(TIME, np.pad(values, (0, len(layout.times) - len(values)), "edge")), levels)


def levels_in_use(variables: dict[str, Variable], free: np.ndarray) -> dict[str, np.ndarray]:
    """Return, for each factor, the indices of its levels that have a free cell."""
    levels = {}
    for name, variable in variables.items():
        if variable.levels is not None:
            used = (
                variable.values if variable.of_animals else np.broadcast_to(variable.values, free.shape)[free]
            )
            levels[name] = np.unique(used)
    return levels


def columns_of(rate: str, formula: Formula, variables: dict[str, Variable], free: np.ndarray) -> list[Column]:
    """Treatment contrasts, among the levels that have a free cell. Formulaic sees only names of our making."""
    if not free.any():
        return []
    if not formula.terms:
        return [()] * formula.intercept
    names = list(variables)
    levels = levels_in_use(variables, free)
    if formula.is_plain:
        return [(("time", int(level)),) for level in levels["time"]]
    sizes = [np.prod([len(levels.get(name, [0])) for name in term], dtype=float) for term in formula.terms]
    if max(sizes) > MAX_COLUMNS or sum(sizes) > 2 * MAX_COLUMNS:
        raise InputError(
            f"has more than {MAX_COLUMNS:,} coefficients", f"model.{rate}", "Use fewer interactions."
        )

    import formulaic

    sample = {
        f"v{i}": pd.Categorical(levels[name][:1], levels[name]) if name in levels else [1.0]
        for i, name in enumerate(names)
    }
    terms = [":".join(f"v{names.index(name)}" for name in term) for term in formula.terms]
    text = " + ".join([str(int(formula.intercept)), *terms])
    matrix = formulaic.model_matrix(text, pd.DataFrame(sample), context={}, output="numpy")
    return [
        tuple((names[int(i)], int(level) if level else None) for i, level in _ATOM.findall(column))
        for column in matrix.model_spec.column_names
    ]


_ATOM = re.compile(r"v(\d+)(?:\[(?:T\.)?(\d+)\])?")


def column_name(column: Column, variables: dict[str, Variable]) -> str:
    """As R names it, such as sexM:flood."""
    parts = [
        name if level is None else name + (variables[name].levels or [])[level] for name, level in column
    ]
    return ":".join(parts).replace("/", "∕") or "(Intercept)"
