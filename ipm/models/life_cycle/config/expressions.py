"""An expression as a tree, which is what the grammar makes of its text.

`N * exp(-M)` is the call of "*" on the name N and on the call of "exp", and so on down. A tree is only data: nothing in
it is ever run as Python. Each node keeps its place in the text, so that an error can point at it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias

Span = tuple[int, int]
"""The first character of a piece of text, and the one after its last, counted from 0."""

NOWHERE = (0, 0)
NEGATIVE = "negative"


@dataclass(frozen=True)
class Number:
    value: float
    span: Span = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Name:
    """A prior, a line of the model, `year`, `age`, or a column, whose name is TABLE.COLUMN."""

    name: str
    span: Span = field(default=NOWHERE, compare=False)

    @property
    def is_column(self) -> bool:
        return "." in self.name


@dataclass(frozen=True)
class Call:
    """A function or an operator with its arguments. An operator's `function` is its sign, or else `NEGATIVE`."""

    function: str
    arguments: tuple[Expression, ...]
    span: Span = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Ages:
    """One age of a quantity, as in x[3], or a range of its ages, as in x[2:17]."""

    of: Expression
    first: int
    last: int
    is_range: bool
    span: Span = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Draw:
    """A distribution, with any bounds that truncate it. It is always a whole line, and never part of an expression."""

    family: str
    arguments: tuple[Expression, ...]
    lower: Expression | None = None
    upper: Expression | None = None
    span: Span = field(default=NOWHERE, compare=False)


Expression: TypeAlias = Number | Name | Call | Ages
Formula: TypeAlias = Expression | Draw
"""All that may stand after the colon of a line."""


def parts_of(formula: Formula) -> tuple[Expression, ...]:
    """Return the expressions that lie directly within a formula."""
    if isinstance(formula, Draw):
        bounds = [bound for bound in (formula.lower, formula.upper) if bound is not None]
        return (*formula.arguments, *bounds)
    if isinstance(formula, Call):
        return formula.arguments
    if isinstance(formula, Ages):
        return (formula.of,)
    return ()


def with_parts(expression: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """Return an expression with each of those directly within it changed."""
    if isinstance(expression, Call):
        return replace(expression, arguments=tuple(map(change, expression.arguments)))
    if isinstance(expression, Ages):
        return replace(expression, of=change(expression.of))
    return expression


def nodes_in(formula: Formula) -> Iterator[Formula]:
    """Yield a formula and everything within it, from left to right."""
    yield formula
    for part in parts_of(formula):
        yield from nodes_in(part)


def names_in(formula: Formula) -> list[str]:
    """Return each name that a formula reads, once, from left to right."""
    return list(dict.fromkeys(node.name for node in nodes_in(formula) if isinstance(node, Name)))


def calls_of(function: str, formula: Formula) -> list[Call]:
    """Return the calls of one function within a formula."""
    return [node for node in nodes_in(formula) if isinstance(node, Call) and node.function == function]


def ranges_in(expression: Expression) -> list[Ages]:
    """Return the ranges of ages that a `sum` of this expression would add over. Those of an inner `sum` are its own."""
    if isinstance(expression, Ages):
        return [expression] if expression.is_range else []
    if isinstance(expression, Call) and expression.function in ("sum", "largest", "older"):
        return []
    return [found for part in parts_of(expression) for found in ranges_in(part)]
