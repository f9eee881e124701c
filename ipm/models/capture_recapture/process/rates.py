"""From parameters to rates.

A rate has the axes (time, within, to, draw, node, animal). `within` is the state or the secondary occasion, and a
node is a point of the grid of individual effects. An axis along which the rate does not vary has length 1.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays

SUMS_OVER = {"entry": 0, "transition": 2}
"""The axis along which the cells of a multinomial logit sum to 1."""

_LARGEST_LOGIT = 200.0


class RateForm(NamedTuple):
    """What is sampled for one rate. A plain rate is sampled as it stands, and any other as logit coefficients."""

    name: str
    source: str  # the rate whose parameters it uses
    plain: bool
    shape: tuple[int, ...]  # of the rate or the coefficients
    time_effects: int
    id_effects: bool

    @property
    def site(self) -> str:
        return self.source if self.plain else f"{self.source}_coefficients"


class Predictor(NamedTuple):
    """A design matrix, in two factors: each column is a table of cells times a feature of the animals."""

    to_raw: Array  # (column, sampled): from the sampled coefficients to those of the covariates as given
    cells: Array  # (column or time effect, class of time since marking, time, within, to)
    feature_of: Array  # (column or time effect, feature), 0 or 1
    features: Array  # (feature, animal)
    in_class: Array  # (class, time, 1, 1, 1, animal), 0 or 1
    fixed: Array | None  # shaped as the rate; NaN where it is not fixed
    reference: Array | None  # the cells of a multinomial logit against which the others are measured


class EffectGrid(NamedTuple):
    """Standard normal individual effects, (node, animal), by the rate that has them; and each node's weight."""

    effects: Arrays
    weights: Array


def grid(rates: list[str], nodes: int) -> EffectGrid:
    """Evenly spaced nodes, for independent effects on each of the rates."""
    if not rates:
        return EffectGrid({}, np.ones(1))
    line = np.linspace(-1, 1, nodes) * min(6.0, 2.5 + np.sqrt(nodes / 7))
    points = np.reshape(np.meshgrid(*[line] * len(rates)), (len(rates), -1))
    points = points[:, (points**2).sum(axis=0) <= line[-1] ** 2 + 1e-9]
    density = np.exp(-(points**2).sum(axis=0) / 2)
    return EffectGrid(dict(zip(rates, points[..., None], strict=True)), density / density.sum())


def rates_of(
    xp: ModuleType,
    forms: tuple[RateForm, ...],
    predictors: Mapping[str, Predictor],
    values: Arrays,
    effects: Arrays,
) -> Arrays:
    """Those that have a predictor. `values` are the sampled parameters, each with a leading axis of draws."""
    return {
        form.name: _rate(xp, form, predictors[form.name], values, effects)
        for form in forms
        if form.name in predictors
    }


def _rate(xp: ModuleType, form: RateForm, predictor: Predictor, values: Arrays, effects: Arrays) -> Array:
    draws = len(next(iter(values.values())))
    sampled = values[form.site].reshape(draws, -1) if form.site in values else xp.zeros((draws, 0))
    coefficients = sampled @ predictor.to_raw.T
    if form.time_effects:
        coefficients = xp.concatenate([coefficients, values[f"{form.source}_time_effects"]], axis=1)
    by_feature = xp.tensordot(
        predictor.cells, coefficients.T[..., None] * predictor.feature_of[:, None], (0, 0)
    )
    by_class = (by_feature.reshape(-1, len(predictor.features)) @ predictor.features).reshape(
        *by_feature.shape[:-1], -1
    )
    linear = (by_class * predictor.in_class).sum(axis=0)[..., None, :]
    if form.id_effects and form.source in effects:
        linear = linear + values[f"{form.source}_id_sd"][:, None, None] * effects[form.source]
    if form.name in SUMS_OVER:
        return _shares(xp, linear, predictor, SUMS_OVER[form.name])
    rate = linear if form.plain else 1 / (1 + xp.exp(-xp.maximum(linear, -_LARGEST_LOGIT)))
    return rate if predictor.fixed is None else xp.where(xp.isnan(predictor.fixed), rate, predictor.fixed)


def _shares(xp: ModuleType, logits: Array, predictor: Predictor, axis: int) -> Array:
    """The cells that are not fixed divide what the fixed ones leave."""
    is_open, fixed = xp.isnan(predictor.fixed), xp.nan_to_num(predictor.fixed)
    odds = xp.exp(xp.where(predictor.reference, 0, xp.minimum(logits, _LARGEST_LOGIT))) * is_open
    total = odds.sum(axis, keepdims=True) + ~is_open.any(axis, keepdims=True)
    return fixed + (1 - fixed.sum(axis, keepdims=True)) * odds / total
