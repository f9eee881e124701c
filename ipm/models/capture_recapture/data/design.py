"""The design of one rate: its columns, those that the others make redundant, and their standardised form.

The model is the one that the covariates span as they were given, as in RMark. Standardising, and the layout of
the sampled coefficients in effects.py, only set the prior.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ipm.models.capture_recapture.config.formulas import Formula
from ipm.models.capture_recapture.config.rates import SHARES
from ipm.models.capture_recapture.data.columns import (
    Column,
    Variable,
    column_name,
    columns_of,
    levels_in_use,
    variables_of,
)
from ipm.models.capture_recapture.data.effects import Effects, effects_of
from ipm.models.capture_recapture.data.fixed import fixed_cells, reference_cells
from ipm.models.capture_recapture.data.layout import GROUP, TIME, TO, TSM, WITHIN, Layout, along
from ipm.models.capture_recapture.process.rates import Predictor, RateForm

Scales = dict[str, tuple[float, float]]
"""The centre and the unit of each continuous covariate."""


@dataclass(frozen=True, eq=False)
class RateDesign:
    """Arrays of cells are (group, class, time, within, to), with length 1 along an axis that plays no part.

    columns: those of treatment contrasts, whose coefficients are reported.
    sampled: the columns whose coefficients are sampled. `to_raw` turns these coefficients into the reported ones.
    free: the cells that the formula decides.
    redundant: the names of columns that were dropped, as earlier ones already make them up.
    level: the coefficients, as given, that come nearest to a logit of 1 in every cell.
    effect_times: those that have a random effect.
    """

    layout: Layout
    form: RateForm
    variables: dict[str, Variable]
    columns: list[Column]
    sampled: list[Column]
    redundant: list[str]
    to_raw: np.ndarray
    level: np.ndarray
    effect_times: np.ndarray
    free: np.ndarray
    fixed: np.ndarray
    reference: np.ndarray

    @property
    def names(self) -> list[str]:
        """Of the coefficients, as in parameters.csv."""
        return [f"{self.form.name}:{column_name(column, self.variables)}" for column in self.columns]

    @property
    def of_animals(self) -> list[str]:
        return [name for name, variable in self.variables.items() if variable.of_animals]

    def varies_along(self, axis: int) -> bool:
        if axis == GROUP and set(self.of_animals) - set(self.layout.individual):
            return True
        shapes = [variable.values.shape for variable in self.variables.values() if not variable.of_animals]
        by_effects = axis == TIME and len(self.effect_times) > 0
        return by_effects or any(shape[axis] > 1 for shape in [*shapes, self.fixed.shape])

    def for_animals(self, animals: np.ndarray, first: np.ndarray) -> Predictor:
        """For the animals of these indices, first seen at these occasions."""
        features = self._features()[1]
        features = features[:, animals] if self.of_animals else features[:, :1]
        return self._predictor(features, self.layout.group[animals], self.layout.tsm_class(first))

    def for_groups(self) -> Predictor:
        """For each group in each class, in that order, with individual covariates at their mean over all animals."""
        layout, classes = self.layout, len(self.layout.structure.tsm_breaks) if self.varies_along(TSM) else 1
        features = np.ones((len(parts := self._features()[0]), len(layout.members)))
        for row, part in zip(features, parts, strict=True):
            for atom in part:
                values = _values((atom,), self.variables, {})
                row *= values.mean() if atom[0] in layout.individual else values[layout.members]
        group, tsm = np.divmod(np.arange(len(layout.members) * classes), classes)
        return self._predictor(features[:, group], group, tsm[None])

    def _features(self) -> tuple[list[Column], np.ndarray]:
        """The distinct parts of the columns that concern animals, and their (feature, animal) values."""
        parts = list(dict.fromkeys([(), *(_split(column, self.variables)[1] for column in self.columns)]))
        everyone = np.ones(len(self.layout.group))
        return parts, np.array([everyone * _values(part, self.variables, {}) for part in parts])

    def _predictor(self, features: np.ndarray, group: np.ndarray, tsm: np.ndarray) -> Predictor:
        """`tsm` is the class by (time, animal)."""
        parts, split = self._features()[0], [_split(column, self.variables) for column in self.columns]
        time = along(TIME, np.arange(len(self.layout.times)))
        tables = [_values(cell_part, self.variables, {}) * along(TIME, [1.0]) for cell_part, _ in split]
        tables += [1.0 * (time == t) for t in self.effect_times]
        cells = np.concatenate(np.broadcast_arrays(*tables)) if tables else np.zeros((0, 1, 1, 1, 1))
        feature = [parts.index(part) for _, part in split] + [0] * len(self.effect_times)
        classes = np.arange(cells.shape[TSM])
        in_class = tsm == classes[:, None, None] if len(classes) > 1 else np.ones((1, 1, 1))

        def by_animal(values: np.ndarray) -> np.ndarray:
            picks = (group[None], tsm, time.reshape(-1, 1))
            index = [
                pick if size > 1 else np.zeros((1, 1), int)
                for pick, size in zip(picks, values.shape, strict=False)
            ]
            return np.moveaxis(values[tuple(index)], 1, -1)[:, :, :, None, None]

        is_share = self.form.name in SHARES
        return Predictor(
            self.to_raw,
            cells,
            np.eye(len(parts))[feature],
            features,
            in_class[:, :, None, None, None].astype(float),
            by_animal(self.fixed) if is_share or np.isfinite(self.fixed).any() else None,
            by_animal(self.reference) if is_share else None,
        )


def designs_of(layout: Layout, without: str = "") -> dict[str, RateDesign]:
    """Return the design of each rate of the model, except any that `without` names."""
    designs: dict[str, RateDesign] = {}
    for rate in layout.structure.rates:
        if rate == without:
            continue
        source, fixed = layout.structure.source(rate), fixed_cells(layout, rate)
        if source == rate:
            designs[rate] = _design(layout, rate, fixed)
        else:
            other = designs[source]
            fixed = np.where(np.isnan(fixed), other.fixed, fixed)
            designs[rate] = replace(other, form=other.form._replace(name=rate), fixed=fixed)
    return designs


def _design(layout: Layout, rate: str, fixed: np.ndarray) -> RateDesign:
    formula = layout.formula(rate)
    reference = reference_cells(layout, rate, fixed)
    free = layout.cells(rate) & np.isnan(fixed) & ~reference
    variables = variables_of(layout, rate, formula)
    columns = columns_of(rate, formula, variables, free)
    effects = effects_of(formula, levels_in_use(variables, free)) if columns else []
    by_level = [column for term in effects for column in term.columns]
    scales = _scales(formula, variables, free)
    raw, standard, ones = _matrices(layout, columns, by_level, variables, scales, free)

    kept = _independent(raw)
    redundant = [
        column_name(column, variables)
        for i, column in enumerate(columns)
        if i not in kept and raw[:, i].any()
    ]
    raw = raw[:, kept]
    columns = [columns[i] for i in kept]
    standard, in_use = _sampled_matrix(standard, effects)
    sampled = [by_level[i] for i in in_use]
    norms = np.linalg.norm(raw, axis=0)
    solved = np.linalg.lstsq(raw / norms, np.column_stack([standard, ones]))[0] / norms[:, None]
    to_raw = np.eye(len(columns)) if formula.is_plain else solved[:, :-1]

    plain = formula.is_plain and rate not in SHARES
    times = np.flatnonzero(free.any(axis=(GROUP, TSM, WITHIN, TO)) & ("time" in formula.random))
    shape = () if plain and columns == [()] else (len(sampled),)
    form = RateForm(rate, rate, plain, shape, len(times), "id" in formula.random and bool(free.any()))
    level = solved[:, -1]
    return RateDesign(
        layout, form, variables, columns, sampled, redundant, to_raw, level, times, free, fixed, reference
    )


def _sampled_matrix(by_level: np.ndarray, effects: list[Effects]) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix of the sampled coefficients, and which of the columns of `by_level` they belong to.

    A term that adds nothing to the earlier ones is left out, and so is a coefficient that changes no cell.
    """
    if not effects:
        return by_level, np.zeros(0, int)
    term_of = np.repeat(np.arange(len(effects)), [len(term.columns) for term in effects])
    matrix = np.hstack([term.applied_to(by_level[:, term_of == i]) for i, term in enumerate(effects)])
    matrix[np.abs(matrix) < 1e-12] = 0
    in_use = np.flatnonzero(np.isin(term_of, term_of[_independent(matrix)]) & matrix.any(axis=0))
    return matrix[:, in_use], in_use


def _split(column: Column, variables: dict[str, Variable]) -> tuple[Column, Column]:
    """The atoms that concern cells, and those that concern animals."""
    of_animals = tuple(atom for atom in column if variables[atom[0]].of_animals)
    return tuple(atom for atom in column if atom not in of_animals), of_animals


def _values(part: Column, variables: dict[str, Variable], scales: Scales) -> np.ndarray:
    product = np.ones(())
    for name, level in part:
        centre, unit = scales.get(name, (0, 1))
        values = variables[name].values
        product = product * ((values - centre) / unit if level is None else values == level)
    return product


def _scales(formula: Formula, variables: dict[str, Variable], free: np.ndarray) -> Scales:
    """A covariate of 0s and 1s is left as it is. One is centred only if other terms can take up the shift."""
    continuous = {name for name, variable in variables.items() if variable.levels is None}
    terms = [*map(set, formula.terms), *[set[str]()] * formula.intercept]

    def is_spanned(rest: set[str]) -> bool:
        return any(rest <= term and not (term - rest) & continuous for term in terms)

    scales = {}
    for name in continuous:
        values = variables[name].values
        if not variables[name].of_animals:
            values = values.ravel()[free.any(axis=(GROUP, TSM, WITHIN, TO))]
        if not set(values) <= {0, 1}:
            can_shift = all(is_spanned(term - {name}) for term in terms if name in term)
            centre = float(values.mean()) if can_shift and np.ptp(values) else 0.0
            scales[name] = centre, math.sqrt(np.mean((values - centre) ** 2))
    return scales


def _matrices(
    layout: Layout,
    columns: list[Column],
    by_level: list[Column],
    variables: dict[str, Variable],
    scales: Scales,
    free: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the matrix of `columns` as given, that of `by_level` standardised, and 1s, over free cells and animals.

    A group's animals are replaced by a few rows with the same linear relations between columns.
    """
    both = [(_split(column, variables), 0) for column in columns]
    both += [(_split(column, variables), 1) for column in by_level]
    both.append((((), ()), 0))
    features = list(dict.fromkeys((part, scaled) for (_, part), scaled in both))
    everyone = np.ones(len(layout.group))
    by_animal = np.transpose(
        [everyone * _values(part, variables, scales if i else {}) for part, i in features]
    )
    tables = [_values(part, variables, scales if i else {}) * along(TIME, [1.0]) for (part, _), i in both]
    tables = list(np.broadcast_arrays(*tables))
    idle = tuple(axis for axis in (TSM, TIME, WITHIN, TO) if tables[0].shape[axis] == 1)
    feature = [features.index((part, scaled)) for (_, part), scaled in both]
    blocks = []
    for group, cells in enumerate(free.max(axis=idle, keepdims=True)):
        animals = np.linalg.qr(np.unique(by_animal[layout.group == group], axis=0)).R[:, feature]
        by_cell = np.transpose([table[0][cells] for table in tables])
        blocks.append((by_cell[:, None] * animals).reshape(-1, len(both)))
    whole = np.concatenate(blocks)
    return whole[:, : len(columns)], whole[:, len(columns) : -1], whole[:, -1]


def _independent(matrix: np.ndarray) -> list[int]:
    """The columns that are no combination of earlier ones."""
    basis, kept = np.zeros(matrix.T.shape), list[int]()
    for i, column in enumerate(matrix.T):
        rest, earlier = column, basis[: len(kept)]
        for _ in range(2):  # a second pass removes what rounding left
            rest = rest - (earlier @ rest) @ earlier
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(column):
            basis[len(kept)] = rest / np.linalg.norm(rest)
            kept.append(i)
    return kept
