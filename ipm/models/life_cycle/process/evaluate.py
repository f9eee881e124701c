"""The value of an expression, in NumPy or in JAX.

A *scope* holds the value of each name. The last axis of every value is that of ages, and has length 1 in a value that
does not differ by age. Any earlier axes, such as those of draws and years, need only broadcast against each other. So
the same code computes one year within the sampler's loop, or every year of every posterior draw.
"""

from collections.abc import Callable, Mapping, Sequence
from types import ModuleType

import numpy as np

from ipm.arrays import Array
from ipm.compute.numpy_or_jax import array_library, special_functions
from ipm.models.life_cycle.config.expressions import NEGATIVE, Ages, Expression, Name, Number, ranges_in

Scope = Mapping[str, Array]

STABLE = "stable()"
"""The name under which a scope holds the value of `stable`, for the line that is being computed."""

_SHARPNESS = 5
_ALL_AGES = slice(None)


def kept_positive(x: Array, grain: Array | float = 1.0) -> Array:
    """Return x where it is well above 0, and bend it smoothly so that it never falls below 0.

    `grain` is what one animal adds to x. The bend is over within about one animal of 0.
    """
    xp = array_library(x, grain)
    width = (grain + 1e-12) / _SHARPNESS
    return width * xp.logaddexp(0, x / width)


def _with_no_slope_at(edge: float, x: Array) -> Array:
    """Return x unchanged, but as a constant wherever it is exactly `edge`.

    Data can put a value exactly where a function is infinitely steep, as an effort of 0 does in sqrt(q * effort). The
    slope in q is then 0, but the chain rule would make it 0 times infinity, which is undefined.
    """
    return array_library(x).where(x == edge, edge, x)


def _logit(xp: ModuleType, x: Array) -> Array:
    x = _with_no_slope_at(1, _with_no_slope_at(0, x))
    return xp.log(x / (1 - x))


_ELEMENTWISE: dict[str, Callable[..., Array]] = {
    "+": lambda xp, a, b: a + b,
    "-": lambda xp, a, b: a - b,
    "*": lambda xp, a, b: a * b,
    "/": lambda xp, a, b: a / b,
    "^": lambda xp, a, b: xp.power(_with_no_slope_at(0, a), b),
    "<": lambda xp, a, b: (a < b).astype(float),
    "<=": lambda xp, a, b: (a <= b).astype(float),
    ">": lambda xp, a, b: (a > b).astype(float),
    ">=": lambda xp, a, b: (a >= b).astype(float),
    "==": lambda xp, a, b: (a == b).astype(float),
    NEGATIVE: lambda xp, x: -x,
    "exp": lambda xp, x: xp.exp(x),
    "log": lambda xp, x: xp.log(_with_no_slope_at(0, x)),
    "sqrt": lambda xp, x: xp.sqrt(_with_no_slope_at(0, x)),
    "logit": _logit,
    "inv_logit": lambda xp, x: special_functions(xp).expit(x),
    "min": lambda xp, a, b: xp.minimum(a, b),
    "max": lambda xp, a, b: xp.maximum(a, b),
    # The grammar has no words for the rest. `smoothing` writes them.
    "abs": lambda xp, x: xp.abs(x),
    "kept_positive": lambda xp, x, grain: kept_positive(x, grain),
    # And `emptiness` writes these.
    "times": lambda xp, a, b: xp.where((a == 0) | (b == 0), 0, a * b),
    "over": lambda xp, a, b: xp.where(a == 0, 0, a / b),
}


def is_elementwise(function: str) -> bool:
    """Say whether a function treats each age apart from the others."""
    return function in _ELEMENTWISE


def apply(function: str, arguments: Sequence[Array]) -> Array:
    """Apply an operator, or a function that treats each age apart from the others."""
    return _ELEMENTWISE[function](array_library(arguments), *arguments)


def evaluate(expression: Expression, scope: Scope, ages: range, window: slice = _ALL_AGES) -> Array:
    """Return an expression's value, given the value of each name and the model's ages.

    Within a `sum` over a range of ages, `window` cuts every value that is by age to that range.
    """
    if isinstance(expression, Number):
        return np.array([expression.value])
    if isinstance(expression, Name):
        return _cut(scope[expression.name], window)
    if isinstance(expression, Ages):
        return evaluate(expression.of, scope, ages, _window_of(expression, ages))

    function = expression.function
    if is_elementwise(function):
        return apply(function, [evaluate(part, scope, ages, window) for part in expression.arguments])
    if function == "stable":
        return _cut(scope[STABLE], window)
    if function == "older":
        animals, entering = (evaluate(part, scope, ages) for part in expression.arguments)
        return _cut(_older(animals, entering), window)

    (summand,) = expression.arguments
    ranges = ranges_in(summand)
    by_age = evaluate(summand, scope, ages, _window_of(ranges[0], ages) if ranges else _ALL_AGES)
    if function == "largest":
        return by_age.max(axis=-1, keepdims=True)
    return by_age.sum(axis=-1, keepdims=True)


def _window_of(chosen: Ages, ages: range) -> slice:
    return slice(chosen.first - ages.start, chosen.last - ages.start + 1)


def _cut(value: Array, window: slice) -> Array:
    if window == _ALL_AGES or value.shape[-1] == 1:
        return value
    return value[..., window]


def _older(animals: Array, entering: Array) -> Array:
    """Move everyone up one age. The first age is `entering`, and the last keeps its own animals too."""
    xp = array_library(animals, entering)
    oldest = animals[..., -2:-1] + animals[..., -1:]
    return joined(xp, [entering, animals[..., :-2], oldest])


def joined(xp: ModuleType, values: Sequence[Array]) -> Array:
    """Lay values end to end along their last axis, after broadcasting their other axes."""
    leading = np.broadcast_shapes(*(value.shape[:-1] for value in values))
    return xp.concatenate([xp.broadcast_to(value, (*leading, value.shape[-1])) for value in values], axis=-1)
