"""The design of one rate: its columns, those that the others make redundant, and their standardised form.

The model is the one that the covariates span as they were given, as in RMark. Standardising, and the layout of
the sampled coefficients in effects.py, only set the prior.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ipm.models.capture_recapture.config.formulas import Formula
from ipm.models.capture_recapture.config.rates import MARKED, SHARES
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
from ipm.models.capture_recapture.process.mixture import MIXTURE
from ipm.models.capture_recapture.process.rates import Predictor, RateForm

Scales = dict[str, tuple[float, float]]
"""These are the centre and the unit by which each continuous covariate is standardised."""


@dataclass(frozen=True, eq=False)
class RateDesign:
    """A design says how one rate follows from its coefficients.

    Arrays of cells are (group, class, time, within, to), with length 1 along an axis that plays no part.

    The same model is written in two sets of columns, one to be reported and one to be sampled.

    columns: those that are reported. They are R's treatment contrasts, with the covariates as they were given (raw).
    sampled: those that are sampled. There is one for each level of a factor, and the covariates are standardised.
    to_raw: (column, sampled), the matrix that turns sampled coefficients into reported ones.
    unit_intercept: (column), the reported coefficients that give a logit of 1 in every cell, or come nearest to it.
        So logit(r) times these gives the rate r everywhere. They are 1, 0, 0, … if the formula has an intercept.
    free: the cells that the formula decides.
    redundant: the names of columns that were dropped, as earlier ones already make them up.
    effect_times: the indices of the times that have a random effect.
    fixed: the values of the cells that `model.fixed` holds, and NaN at the others.
    reference: the cells of a multinomial logit whose logit is 0.
    """

    layout: Layout
    form: RateForm
    variables: dict[str, Variable]
    columns: list[Column]
    sampled: list[Column]
    redundant: list[str]
    to_raw: np.ndarray
    unit_intercept: np.ndarray
    effect_times: np.ndarray
    free: np.ndarray
    fixed: np.ndarray
    reference: np.ndarray

    @property
    def names(self) -> list[str]:
        """Name the reported coefficients, as in parameters.csv."""
        return [f"{self.form.name}:{column_name(column, self.variables)}" for column in self.columns]

    @property
    def of_animals(self) -> list[str]:
        """Name the formula's variables that belong to animals: groupings and individual covariates."""
        return [name for name, found in self.variables.items() if found.of_animals and not found.is_switch]

    def uses(self, switch: str) -> bool:
        """Say whether a built-in switch, such as `mixture`, has any effect on the rate."""
        is_switch = switch in self.variables and self.variables[switch].is_switch
        return is_switch and any(name == switch for column in self.columns for name, _ in column)

    def given(self, switch: str, value: int) -> Self:
        """Return the design with a switch set to this value for every animal."""
        return replace(self, variables=_with_switches(self.variables, {switch: value}))

    def mean_row(self) -> np.ndarray:
        """Return the weights that turn the sampled coefficients into the mean logit over free cells and animals."""
        means = []
        for column in self.columns:
            cell_part, animal_part = _split(column, self.variables)
            table = np.broadcast_to(_table(cell_part, self.variables, {}), self.free.shape)
            means.append(table[self.free].mean() * _values(animal_part, self.variables, {}).mean())
        return np.array(means) @ self.to_raw

    def varies_along(self, axis: int) -> bool:
        """Say whether the rate can differ along one axis of the cells, by its formula or by its fixed values."""
        if axis == GROUP and set(self.of_animals) - set(self.layout.individual):
            return True
        if axis == TIME and len(self.effect_times) > 0:
            return True
        tables = [variable.values for variable in self.variables.values() if not variable.of_animals]
        return any(table.shape[axis] > 1 for table in [*tables, self.fixed])

    def for_animals(self, animals: np.ndarray, first: np.ndarray) -> Predictor:
        """Return the predictor for the animals of these indices, if they were first seen at these occasions."""
        picked = animals if self.of_animals else [0]  # one stands for all, if they are alike
        features = [design._features_of_animals()[:, picked] for design in self._by_class]
        return self._predictor(features, self.layout.group[animals], self.layout.tsm_class(first))

    def for_groups(self) -> Predictor:
        """Return the predictor for one made-up animal of each group in each class, with the class changing fastest.

        Its individual covariates are at their mean over all animals.
        """
        layout = self.layout
        classes = len(layout.structure.tsm_breaks) if self.varies_along(TSM) else 1
        group, tsm = np.divmod(np.arange(len(layout.members) * classes), classes)
        features = [design._features_of_groups()[:, group] for design in self._by_class]
        return self._predictor(features, group, tsm[None])

    @property
    def _by_class(self) -> list[Self]:
        """Return the design for each class of a mixture, or the design alone if it has none."""
        return [self, self.given(MIXTURE, 1)] if self.uses(MIXTURE) else [self]

    def _features_of_animals(self) -> np.ndarray:
        """Return the (feature, animal) values."""
        everyone = np.ones(len(self.layout.group))
        return np.array([everyone * _values(part, self.variables, {}) for part in self._features])

    def _features_of_groups(self) -> np.ndarray:
        """Return the (feature, group) values, with individual covariates at their mean over all animals."""
        layout = self.layout
        features = np.ones((len(self._features), len(layout.members)))
        for row, part in zip(features, self._features, strict=True):
            for name, level in part:
                values = _values(((name, level),), self.variables, {})
                row *= values.mean() if name in layout.individual else values[layout.members]
        return features

    @property
    def _features(self) -> list[Column]:
        """Return the distinct parts of the columns that concern animals. The first is empty, and stands for 1."""
        parts = [_split(column, self.variables)[1] for column in self.columns]
        return list(dict.fromkeys([(), *parts]))

    def _predictor(self, features: list[np.ndarray], group: np.ndarray, tsm: np.ndarray) -> Predictor:
        """Build a predictor from each animal's features, its group, and its class of `tsm` by (time, animal).

        `features` holds (feature, animal) values, once or else for each class of a mixture.
        """
        parts = self._features
        time = along(TIME, np.arange(len(self.layout.times)))
        tables = []
        feature_of = []
        for column in self.columns:
            cell_part, animal_part = _split(column, self.variables)
            tables.append(_table(cell_part, self.variables, {}))
            feature_of.append(parts.index(animal_part))
        for t in self.effect_times:
            tables.append(1.0 * (time == t))
            feature_of.append(0)
        # No table varies by group, since groupings are features. So the columns take the place of that axis.
        cells = np.concatenate(np.broadcast_arrays(*tables)) if tables else np.zeros((0, 1, 1, 1, 1))
        classes = np.arange(cells.shape[TSM])
        in_class = tsm == classes[:, None, None] if len(classes) > 1 else np.ones((1, 1, 1))

        def as_rate(by_cell: np.ndarray) -> np.ndarray:
            """Pick each animal's own group and class from an array of cells, and give it the axes of a rate."""
            index = []
            for axis, pick in ((GROUP, group[None]), (TSM, tsm), (TIME, time.reshape(-1, 1))):
                is_constant = by_cell.shape[axis] == 1
                index.append(np.zeros((1, 1), int) if is_constant else pick)
            picked = by_cell[tuple(index)]  # (time, animal, within, to)
            by_animal = np.moveaxis(picked, 1, -1)
            return by_animal[:, :, :, None, None]  # with room for the axes of draws and nodes

        is_share = self.form.name in SHARES
        return Predictor(
            to_raw=self.to_raw,
            cells=cells,
            feature_of=np.eye(len(parts))[feature_of],
            features=features[0],
            second_features=features[1] if len(features) > 1 else None,
            in_class=in_class[:, :, None, None, None].astype(float),
            fixed=as_rate(self.fixed) if is_share or np.isfinite(self.fixed).any() else None,
            reference=as_rate(self.reference) if is_share else None,
        )


def designs_of(layout: Layout, without: str = "") -> dict[str, RateDesign]:
    """Return the design of each rate of the model, except any that `without` names."""
    designs: dict[str, RateDesign] = {}
    for rate in layout.structure.rates:
        if rate == without:
            continue
        source = layout.structure.source(rate)
        fixed = fixed_cells(layout, rate)
        if source == rate:
            designs[rate] = _design(layout, rate, fixed)
        else:
            other = designs[source]
            if other.uses(MARKED):  # recapture is the detection of an animal that is marked
                other = other.given(MARKED, 1)
            fixed = np.where(np.isnan(fixed), other.fixed, fixed)
            designs[rate] = replace(other, form=other.form._replace(name=rate), fixed=fixed)
    return designs


def _design(layout: Layout, rate: str, fixed: np.ndarray) -> RateDesign:
    """Build the design of a rate that has a formula of its own."""
    formula = layout.formula(rate)
    reference = reference_cells(layout, rate, fixed)
    free = layout.cells(rate) & np.isnan(fixed) & ~reference
    variables = variables_of(layout, rate, formula)

    # The same model is written twice: in treatment contrasts to be reported, and level by level to be sampled.
    contrasts = columns_of(rate, formula, variables, free)
    effects = effects_of(formula, levels_in_use(variables, free)) if contrasts else []
    by_level: list[Column] = []
    for term in effects:
        by_level += term.columns
    scales = _scales(formula, variables, free)
    contrast_matrix, by_level_matrix, ones = _matrices(layout, contrasts, by_level, variables, scales, free)

    # Each form loses the columns that it has no use for. A contrast that is 0 everywhere is not worth a mention.
    kept = _independent(contrast_matrix)
    dropped = [column for i, column in enumerate(contrasts) if i not in kept and contrast_matrix[:, i].any()]
    columns = [contrasts[i] for i in kept]
    reported_matrix = contrast_matrix[:, kept]
    sampled_matrix, in_use = _sampled_matrix(by_level_matrix, effects)
    sampled = [by_level[i] for i in in_use]

    # Both forms must give the same logits, so reported_matrix @ to_raw = sampled_matrix.
    solved = _least_squares(reported_matrix, np.column_stack([sampled_matrix, ones]))
    to_raw = solved[:, :-1]
    unit_intercept = solved[:, -1]

    is_plain = formula.is_plain and rate not in SHARES
    is_free_by_time = free.any(axis=(GROUP, TSM, WITHIN, TO))
    effect_times = np.flatnonzero(is_free_by_time & ("time" in formula.random))
    form = RateForm(
        name=rate,
        source=rate,
        plain=is_plain,
        shape=() if is_plain and columns == [()] else (len(sampled),),
        time_effects=len(effect_times),
        id_effects="id" in formula.random and bool(free.any()),
    )
    return RateDesign(
        layout=layout,
        form=form,
        variables=variables,
        columns=columns,
        sampled=sampled,
        redundant=[column_name(column, variables) for column in dropped],
        to_raw=np.eye(len(columns)) if formula.is_plain else to_raw,
        unit_intercept=unit_intercept,
        effect_times=effect_times,
        free=free,
        fixed=fixed,
        reference=reference,
    )


def _least_squares(matrix: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Solve matrix @ x = targets. The columns are scaled to unit length first, so that their units cost no accuracy."""
    norms = np.linalg.norm(matrix, axis=0)
    scaled_solution = np.linalg.lstsq(matrix / norms, targets)[0]
    return scaled_solution / norms[:, None]


def _sampled_matrix(by_level: np.ndarray, effects: list[Effects]) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix of the sampled coefficients, and which of the columns of `by_level` they belong to.

    A term that adds nothing to the earlier ones is left out, and so is a coefficient that changes no cell.
    """
    if not effects:
        return by_level, np.zeros(0, int)
    term_of = np.repeat(np.arange(len(effects)), [len(term.columns) for term in effects])
    matrix = np.hstack([term.applied_to(by_level[:, term_of == i]) for i, term in enumerate(effects)])
    matrix[np.abs(matrix) < 1e-12] = 0

    # A term with even one independent column keeps all its levels, so that the prior treats them alike.
    useful_terms = term_of[_independent(matrix)]
    is_in_useful_term = np.isin(term_of, useful_terms)
    changes_a_cell = matrix.any(axis=0)
    in_use = np.flatnonzero(is_in_useful_term & changes_a_cell)
    return matrix[:, in_use], in_use


def _split(column: Column, variables: dict[str, Variable]) -> tuple[Column, Column]:
    """Split a column into the atoms that concern cells and those that concern animals."""
    of_animals = tuple(atom for atom in column if variables[atom[0]].of_animals)
    of_cells = tuple(atom for atom in column if atom not in of_animals)
    return of_cells, of_animals


def _with_switches(variables: dict[str, Variable], settings: dict[str, int]) -> dict[str, Variable]:
    """Return the variables with these switches set for every animal."""
    changed = dict(variables)
    for name, value in settings.items():
        changed[name] = variables[name]._replace(values=np.full_like(variables[name].values, value))
    return changed


def _values(part: Column, variables: dict[str, Variable], scales: Scales) -> np.ndarray:
    """Multiply some atoms together. A covariate is standardised if `scales` has it, and a level is 0 or 1."""
    product = np.ones(())
    for name, level in part:
        values = variables[name].values
        if level is None:
            centre, unit = scales.get(name, (0, 1))
            product = product * ((values - centre) / unit)
        else:
            product = product * (values == level)
    return product


def _table(cell_part: Column, variables: dict[str, Variable], scales: Scales) -> np.ndarray:
    """Return the product of atoms that concern cells, with all the axes of the cells even if there is no atom."""
    return _values(cell_part, variables, scales) * along(TIME, [1.0])


def _scales(formula: Formula, variables: dict[str, Variable], free: np.ndarray) -> Scales:
    """Find how to standardise each covariate. One of 0s and 1s is left as it is.

    A covariate is centred only if other terms can take up the shift, since centring would otherwise change the model.
    """
    continuous = {name for name, variable in variables.items() if variable.levels is None}
    terms = [set(term) for term in formula.terms]
    if formula.intercept:
        terms.append(set())

    def is_spanned(rest: set[str]) -> bool:
        """Say whether some term has these variables, and beyond them only factors."""
        return any(rest <= term and not (term - rest) & continuous for term in terms)

    scales = {}
    for name in continuous:
        values = variables[name].values
        if not variables[name].of_animals:
            values = values.ravel()[free.any(axis=(GROUP, TSM, WITHIN, TO))]
        if not set(values) <= {0, 1}:
            can_shift = all(is_spanned(term - {name}) for term in terms if name in term)
            centre = float(values.mean()) if can_shift and np.ptp(values) else 0.0
            scales[name] = (centre, math.sqrt(np.mean((values - centre) ** 2)))
    return scales


def _matrices(
    layout: Layout,
    columns: list[Column],
    by_level: list[Column],
    variables: dict[str, Variable],
    scales: Scales,
    free: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return small design matrices of `columns` as given and of `by_level` standardised, and a column of 1s to match.

    A full design matrix would have a row for every free cell of every animal. But the caller asks only which columns
    are combinations of which others, and a matrix with far fewer rows can give the same answers. So the cells along an
    axis on which no column varies are taken once. And a group's (animal, feature) matrix A = Q R is replaced by R,
    which has at most one row for each feature: A x = 0 exactly when R x = 0. The rows are then no real animals, and
    the column of 1s, which is reduced along with the others, need not hold 1s.
    """
    wanted = [(column, False) for column in columns]
    wanted += [(column, True) for column in by_level]
    wanted.append(((), False))

    # Each animal counts once for each way in which the switches can be set.
    switches = [name for name, variable in variables.items() if variable.is_switch]
    settings = [
        _with_switches(variables, dict(zip(switches, values, strict=True)))
        for values in itertools.product((0, 1), repeat=len(switches))
    ]
    everyone = np.ones(len(layout.group))
    group_of = np.tile(layout.group, len(settings))

    # Each column is a table over the cells times a feature of the animals, as in `Predictor`.
    tables = []
    features: list[tuple[Column, bool]] = []
    feature_values = []
    feature_of = []
    for column, is_standardised in wanted:
        cell_part, animal_part = _split(column, variables)
        own_scales = scales if is_standardised else {}
        tables.append(_table(cell_part, variables, own_scales))
        feature = (animal_part, is_standardised)
        if feature not in features:
            features.append(feature)
            by_setting = [everyone * _values(animal_part, setting, own_scales) for setting in settings]
            feature_values.append(np.concatenate(by_setting))
        feature_of.append(features.index(feature))
    by_animal = np.transpose(feature_values)
    tables = list(np.broadcast_arrays(*tables))
    constant_axes = tuple(axis for axis in (TSM, TIME, WITHIN, TO) if tables[0].shape[axis] == 1)

    # Each group gives a block, with a row for each pair of a free cell and a row of R.
    blocks = []
    free_by_group = free.max(axis=constant_axes, keepdims=True)
    for group, is_free in enumerate(free_by_group):
        distinct_animals = np.unique(by_animal[group_of == group], axis=0)
        reduced = np.linalg.qr(distinct_animals).R  # (row, feature)
        by_row = reduced[:, feature_of]  # (row, column)
        by_cell = np.transpose([table[0][is_free] for table in tables])  # (cell, column)
        products = by_cell[:, None] * by_row  # (cell, row, column)
        blocks.append(products.reshape(-1, len(wanted)))
    whole = np.concatenate(blocks)
    return whole[:, : len(columns)], whole[:, len(columns) : -1], whole[:, -1]


def _independent(matrix: np.ndarray) -> list[int]:
    """Return the indices of the columns that are no combination of earlier ones, by the Gram–Schmidt process."""
    basis = np.zeros(matrix.T.shape)
    kept: list[int] = []
    for i, column in enumerate(matrix.T):
        earlier = basis[: len(kept)]
        rest = column
        for _ in range(2):  # a second pass removes what rounding left
            rest = rest - (earlier @ rest) @ earlier
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(column):
            basis[len(kept)] = rest / np.linalg.norm(rest)
            kept.append(i)
    return kept
