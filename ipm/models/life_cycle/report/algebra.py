"""Sums of products of rates, as text for the arrows of a diagram.

The share of juveniles that stay is found as `s - s * g`, and should read "s × (1 − g)". So a sum keeps each of its
products as a list of factors in text, and takes out the factors that all of them share.
"""

from ipm.models.life_cycle.config.expressions import NEGATIVE, Ages, Call, Expression, Name, Number

Sum = dict[tuple[str, ...], float]
"""The number by which each product of factors is multiplied."""

ONE: Sum = {(): 1.0}
TOO_LONG: Sum = {("(see the equations)",): 1.0}

_MOST_PRODUCTS = 12
_MOST_FACTORS = 20
_TIGHTNESS = {"<": 0, "<=": 0, ">": 0, ">=": 0, "==": 0, "+": 1, "-": 1, "*": 2, "/": 2, NEGATIVE: 3, "^": 4}
_SIGNS = {"*": "×", "-": "−", "<=": "≤", ">=": "≥", "==": "="}


def as_factor(expression: Expression) -> Sum:
    """Return an expression as one product."""
    if isinstance(expression, Number):
        return {(): expression.value}
    if isinstance(expression, Call) and expression.function == "*":
        first, second = map(as_factor, expression.arguments)
        return times(first, second)
    return {(written(expression, within=2),): 1.0}


def as_divisor(expression: Expression) -> Sum:
    """Return one over an expression, as one product."""
    if isinstance(expression, Number) and expression.value:
        return {(): 1 / expression.value}
    return {(f"1 / {written(expression, within=3)}",): 1.0}


def plus(first: Sum, second: Sum) -> Sum:
    total = dict(first)
    for factors, number in second.items():
        same = next((known for known in total if sorted(known) == sorted(factors)), factors)
        total[same] = total.get(same, 0) + number
    total = {factors: number for factors, number in total.items() if abs(number) > 1e-12}
    return TOO_LONG if len(total) > _MOST_PRODUCTS or TOO_LONG in (first, second) else total


def times(first: Sum, second: Sum) -> Sum:
    if TOO_LONG in (first, second):
        return TOO_LONG
    total: Sum = {}
    for factors, number in first.items():
        for others, other_number in second.items():
            product = {(*factors, *others): number * other_number}
            total = plus(total, product if len(factors) + len(others) <= _MOST_FACTORS else TOO_LONG)
    return total


def in_words(total: Sum) -> str:
    """Write a sum, with the factors that all its products share in front."""
    if len(total) == 1:
        ((factors, number),) = total.items()
        return _product(list(factors), number)
    rests = [list(factors) for factors in total]
    shared = []
    for factor in list(rests[0]):
        if all(factor in rest for rest in rests):
            shared.append(factor)
            for rest in rests:
                rest.remove(factor)
    text = " + ".join(map(_product, rests, total.values())).replace("+ −", "− ")
    return " × ".join([*shared, f"({text})"]) if shared else text


def _product(factors: list[str], number: float) -> str:
    shown = factors if abs(number) == 1 and factors else [f"{abs(number):.4g}", *factors]
    text = " × ".join(shown).replace(" × 1 / ", " / ")
    return f"−{text}" if number < 0 else text


def written(expression: Expression, within: int = 0) -> str:
    """Write an expression, in brackets if it binds less tightly than the operator that it stands `within`."""
    if isinstance(expression, Number):
        return f"{expression.value:.10g}"
    if isinstance(expression, Name):
        return expression.name
    if isinstance(expression, Ages):
        ages = f"{expression.first}:{expression.last}" if expression.is_range else expression.first
        return f"{written(expression.of, within=5)}[{ages}]"
    function = expression.function
    if function not in _TIGHTNESS:
        return f"{function}({', '.join(map(written, expression.arguments))})"
    tightness = _TIGHTNESS[function]
    if function == NEGATIVE:
        text = f"−{written(expression.arguments[0], tightness)}"
    else:
        first, second = expression.arguments
        left = written(first, tightness if function in ("+", "-", "*", "/") else tightness + 1)
        text = f"{left} {_SIGNS.get(function, function)} {written(second, tightness + 1)}"
    return f"({text})" if tightness < within else text
