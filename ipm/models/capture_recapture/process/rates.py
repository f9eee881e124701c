"""From parameters to rates, through each rate's design matrix and link.

A rate has the axes (time, within, to, draw, node, animal). `within` is the state or the secondary occasion, and `to`
is the state moved to. A node is one of the values that an animal's hidden traits can take: a point of the grid over
which individual effects are integrated, in one class of any mixture. An animal may stand for many that share its
rates. An axis along which the rate does not vary has length 1.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.capture_recapture.process.mixture import MIXTURE, SHARE

SUMS_OVER = {"entry": 0, "transition": 2}
"""The cells of each multinomial logit sum to 1 along this axis."""

_LARGEST_LOGIT = 200.0  # logits are capped, so that neither exp nor its gradient overflows


class RateForm(NamedTuple):
    """A form says what is sampled for one rate.

    source: the rate whose parameters it uses, which is itself unless it is set equal to another.
    plain: whether the rate itself is sampled, as for `constant` and `year`, and not coefficients of its logit.
    shape: that of the sampled rate or coefficients.
    time_effects: the number of occasions that have a random effect.
    id_effects: whether each animal has a random effect.
    """

    name: str
    source: str
    plain: bool
    shape: tuple[int, ...]
    time_effects: int
    id_effects: bool

    @property
    def site(self) -> str:
        """Name the sampled rate or coefficients, as NumPyro, the priors and posterior.nc know them."""
        return self.source if self.plain else f"{self.source}_coefficients"


class Predictor(NamedTuple):
    """A predictor is a rate's design matrix for some animals, with the cells at which the rate is fixed.

    A cell is one place at which a rate can have a value, such as one time and state (see data/layout.py). The whole
    matrix X would have a row for every cell of every animal, which is too large. But each of its columns is a product:

        X[cell and animal, column] = the column's table[cell] × the column's feature[animal]

    For the column flood:sexM, the table is 1 in the years with a flood, and the feature is 1 for males. For flood
    alone, the feature is 1 for every animal. Only the tables and the distinct features are held. The random effects
    of time count as further columns, each with a table that is 1 at its own time.

    to_raw: (column, sampled), which turns the sampled coefficients into those of the covariates as they were given.
    cells: (column, class of time since marking, time, within, to), each column's table.
    feature_of: (column, feature), 1 for the column's own feature and 0 for the others.
    features: (feature, animal). With `mixture` they are those of the first class.
    second_features: the same for the second class, or None if the formula has no `mixture`.
    in_class: (class, time, 1, 1, 1, animal), 1 for the class of time since marking that the animal is in.
    fixed: the fixed values, shaped as the rate, with NaN where it is free. It may be None if none is fixed.
    reference: for a multinomial logit, the cells whose logit is 0, against which the others are measured.
    """

    to_raw: Array
    cells: Array
    feature_of: Array
    features: Array
    second_features: Array | None
    in_class: Array
    fixed: Array | None
    reference: Array | None


class EffectGrid(NamedTuple):
    """The mean over an animal's hidden traits is taken as a weighted sum over the nodes of a grid.

    effects: by each rate that has them, the (node, animal) standard normal effects. With a mixture, the key `mixture`
        says whether each node is in the second class.
    weights: (node), which sum to 1 within each class.
    """

    effects: Arrays
    weights: Array


def grid(rates: list[str], nodes: int) -> EffectGrid:
    """Make an even grid of independent effects on these rates, `nodes` across. With no rate, it has a single node.

    A grid errs both by its spacing and by the tails that it leaves out, so more nodes must lessen both. The radius is
    a rule of thumb that does so: it is 4.6 SDs for 31 nodes and 5.5 for 61, and it stops at 6. The corners of a square
    grid weigh next to nothing, so only the nodes within the radius are kept.
    """
    if not rates:
        return EffectGrid({}, np.ones(1))
    radius = min(6.0, 2.5 + np.sqrt(nodes / 7))
    side = np.linspace(-1, 1, nodes) * radius
    sides = [side] * len(rates)
    points = np.reshape(np.meshgrid(*sides), (len(rates), -1))
    squared_distance = (points**2).sum(axis=0)
    is_kept = squared_distance <= radius**2 + 1e-9
    density = np.exp(-squared_distance[is_kept] / 2)
    effects = dict(zip(rates, points[:, is_kept, None], strict=True))
    return EffectGrid(effects, density / density.sum())


def in_both_classes(normal: EffectGrid) -> EffectGrid:
    """Repeat a grid of individual effects for each of the two classes of a mixture."""
    effects: Arrays = {rate: np.tile(effect, (2, 1)) for rate, effect in normal.effects.items()}
    is_second = np.repeat([False, True], len(normal.weights))
    effects[MIXTURE] = is_second[:, None]
    return EffectGrid(effects, np.tile(normal.weights, 2))


def node_weights(xp: ModuleType, nodes: EffectGrid, values: Arrays) -> Array:
    """Return the (draw, node, 1) share of animals at each node. Without a mixture it is the same in all draws."""
    weights = nodes.weights[None, :, None]
    if MIXTURE not in nodes.effects:
        return weights
    share = values[SHARE][:, None, None]
    return weights * xp.where(nodes.effects[MIXTURE], 1 - share, share)


def draw_count(values: Arrays) -> int:
    """Return the number of draws in sampled parameters, which is the length of the first axis of each."""
    return len(next(iter(values.values())))


def rates_of(
    xp: ModuleType,
    forms: tuple[RateForm, ...],
    predictors: Mapping[str, Predictor],
    values: Arrays,
    effects: Arrays,
) -> Arrays:
    """Return by name each rate that has a predictor.

    `values` are the sampled parameters, each with a leading axis of draws. `effects` are the standard normal
    individual effects and the class, as in `EffectGrid`. A rate that is missing from them is given with its effect at
    0, and if the class is missing it is the first.
    """
    rates = {}
    for form in forms:
        if form.name in predictors:
            predictor = predictors[form.name]
            linear = _linear_predictor(xp, form, predictor, values, effects)
            rates[form.name] = _inverse_link(xp, form, predictor, linear)
    return rates


def _linear_predictor(
    xp: ModuleType, form: RateForm, predictor: Predictor, values: Arrays, effects: Arrays
) -> Array:
    """Return X β + ε_time + ε_animal, with the axes of a rate."""
    draws = draw_count(values)
    sampled = values[form.site].reshape(draws, -1) if form.site in values else xp.zeros((draws, 0))
    coefficients = sampled @ predictor.to_raw.T
    if form.time_effects:
        coefficients = xp.concatenate([coefficients, values[f"{form.source}_time_effects"]], axis=1)

    # The columns are summed for each feature first, so that the long axis of animals enters only one product.
    by_column = coefficients.T[..., None] * predictor.feature_of[:, None]  # (column, draw, feature)
    by_feature = xp.tensordot(predictor.cells, by_column, (0, 0))  # (class, time, within, to, draw, feature)

    def for_animals(features: Array) -> Array:
        by_animal = by_feature.reshape(-1, len(features)) @ features
        by_class = by_animal.reshape(*by_feature.shape[:-1], -1)  # (class, time, within, to, draw, animal)
        return (by_class * predictor.in_class).sum(axis=0)[..., None, :]

    linear = for_animals(predictor.features)
    if predictor.second_features is not None and MIXTURE in effects:
        linear = xp.where(effects[MIXTURE], for_animals(predictor.second_features), linear)
    if form.id_effects and form.source in effects:
        sd = values[f"{form.source}_id_sd"][:, None, None]
        linear = linear + sd * effects[form.source]
    return linear


def _inverse_link(xp: ModuleType, form: RateForm, predictor: Predictor, linear: Array) -> Array:
    """Turn a linear predictor into a rate, and put in the fixed values. A plain rate has the identity link."""
    if form.name in SUMS_OVER:
        return _shares(xp, linear, predictor, SUMS_OVER[form.name])
    rate = linear if form.plain else 1 / (1 + xp.exp(-xp.maximum(linear, -_LARGEST_LOGIT)))
    if predictor.fixed is None:
        return rate
    return xp.where(xp.isnan(predictor.fixed), rate, predictor.fixed)


def _shares(xp: ModuleType, logits: Array, predictor: Predictor, axis: int) -> Array:
    """Invert a multinomial logit along an axis. The free cells share what the fixed ones leave, by their odds."""
    is_free = xp.isnan(predictor.fixed)
    fixed = xp.nan_to_num(predictor.fixed)
    logits = xp.where(predictor.reference, 0, xp.minimum(logits, _LARGEST_LOGIT))
    odds = xp.exp(logits) * is_free
    # Where all cells are fixed the odds sum to 0, so 1 is added there to avoid 0 / 0.
    are_all_fixed = ~is_free.any(axis, keepdims=True)
    total = odds.sum(axis, keepdims=True) + are_all_fixed
    left_over = 1 - fixed.sum(axis, keepdims=True)
    return fixed + left_over * odds / total
