"""The grammar of a line, which turns its text into a tree or says exactly where the text is wrong.

Each rule is a method of `_Parser`. From the loosest binding to the tightest:

    formula     = distribution "(" arguments ")"  |  comparison
    comparison  = sum [ ("<" | "<=" | ">" | ">=" | "==") sum ]
    sum         = product { ("+" | "-") product }
    product     = signed { ("*" | "/") signed }
    signed      = ("-" | "+") signed  |  power
    power       = indexed [ "^" signed ]
    indexed     = primary [ "[" age [ ":" age ] "]" ]
    primary     = number  |  name  |  function "(" arguments ")"  |  "(" comparison ")"

So -2^2 is -4 and 2^3^2 is 512, as in R.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from ipm.config.priors import SPLIT_AT_COMMA
from ipm.errors import suggest
from ipm.models.life_cycle.config.expressions import (
    NEGATIVE,
    Ages,
    Call,
    Draw,
    Expression,
    Formula,
    Name,
    Number,
    Span,
    parts_of,
)
from ipm.models.life_cycle.config.vocabulary import BOUNDS, DISTRIBUTIONS, FUNCTIONS, OTHER_LANGUAGES

MAX_LENGTH = 2000
MAX_DEPTH = 50

NAME = r"[^\W\d]\w*"
_COMPARISONS = ("<", "<=", ">", ">=", "==")
_TOKEN = re.compile(
    rf"""(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)
       | (?P<name>{NAME}(\.\w+)*)
       | (?P<sign>\*\*|<=|>=|==|!=|\S)""",
    re.VERBOSE,
)
_MENDS_BY_SIGN = {
    "**": "Write a power with ^.",
    "~": "Write the distribution alone, as in 'births: poisson(N * f)'.",
    "=": "Write only the right-hand side. To compare two values, write ==.",
    "!=": "Write 1 - (a == b).",
    "&": "Multiply the comparisons, as in (age > 2) * (age < 9).",
    "|": "Take the larger comparison, as in max(age < 2, age > 9).",
    "$": "Write a column as TABLE.COLUMN.",
    "%": "Write a share as a fraction: 5% is 0.05.",
    ",": "Write a decimal with a point, and a large number with no separator.",
    "−": "Type a plain hyphen for minus.",
    "–": "Type a plain hyphen for minus.",
    "×": "Multiply with *.",
}


class ExpressionError(Exception):
    """A fault in one line: what is wrong, where in the line's text, and how to mend it."""

    def __init__(self, problem: str, span: Span, mend: str) -> None:
        super().__init__(problem)
        self.problem = problem
        self.span = span
        self.mend = mend


class _Token(NamedTuple):
    kind: str
    text: str
    span: Span


def parse(text: str) -> Formula:
    """Return the tree of a line's text, or raise `ExpressionError`."""
    if len(text) > MAX_LENGTH:
        mend = "Give its parts names of their own."
        raise ExpressionError(f"is longer than {MAX_LENGTH:,} characters", (0, 1), mend)
    return _Parser(text).formula()


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = [
            _Token(str(found.lastgroup), found[0], found.span()) for found in _TOKEN.finditer(text)
        ]
        self.tokens.append(_Token("end", "", (len(text), len(text) + 1)))
        self.position = 0
        self.nesting = 0

    def formula(self) -> Formula:
        is_draw = self._peek().text in DISTRIBUTIONS and self._peek(1).text == "("
        first = self._peek()
        formula = self._draw() if is_draw else self._comparison()
        if self._peek().kind != "end":
            if is_draw and self._peek().text != ")":
                raise _draw_inside(first)
            raise self._unexpected("the end of the line, or an operator")
        if _depth(formula) > MAX_DEPTH:
            raise _too_deep(formula.span)
        return formula

    def _draw(self) -> Draw:
        word = self._take()
        wanted = DISTRIBUTIONS[word.text]
        given = self._arguments(word, wanted, BOUNDS)
        arguments = tuple(given.pop(name) for name in wanted)
        return Draw(word.text, arguments, given.get("lower"), given.get("upper"), self._span_from(word.span))

    def _comparison(self) -> Expression:
        left = self._sum()
        if self._peek().text not in _COMPARISONS:
            return left
        sign = self._take()
        right = self._sum()
        if self._peek().text in _COMPARISONS:
            mend = "Multiply two comparisons, as in (2 < age) * (age < 9)."
            raise ExpressionError("has one comparison straight after another", self._peek().span, mend)
        return Call(sign.text, (left, right), self._span_from(left.span))

    def _sum(self) -> Expression:
        return self._chain(("+", "-"), self._product)

    def _product(self) -> Expression:
        return self._chain(("*", "/"), self._signed)

    def _chain(self, signs: tuple[str, ...], operand: Callable[[], Expression]) -> Expression:
        """Read operands that are joined by these signs, and group them from the left."""
        start = self._peek().span
        left = operand()
        while self._peek().text in signs:
            sign = self._take()
            left = Call(sign.text, (left, operand()), self._span_from(start))
        return left

    def _signed(self) -> Expression:
        # Every rule that calls itself does so through this one, so the limit on nesting is kept here.
        self.nesting += 1
        if self.nesting > MAX_DEPTH:
            raise _too_deep(self._peek().span)
        if self._peek().text in ("-", "+"):
            sign = self._take()
            value = self._signed()
            if sign.text == "-":
                value = Call(NEGATIVE, (value,), self._span_from(sign.span))
        else:
            value = self._power()
        self.nesting -= 1
        return value

    def _power(self) -> Expression:
        start = self._peek().span
        base = self._indexed()
        if self._peek().text != "^":
            return base
        self._take()
        return Call("^", (base, self._signed()), self._span_from(start))

    def _indexed(self) -> Expression:
        start = self._peek().span
        value = self._primary()
        if self._peek().text != "[":
            return value
        self._take()
        first = self._age()
        last = first
        is_range = self._peek().text == ":"
        if is_range:
            self._take()
            last = self._age()
        self._expect("]")
        return Ages(value, first, last, is_range, self._span_from(start))

    def _age(self) -> int:
        token = self._take()
        if not re.fullmatch("[0-9]{1,6}", token.text):
            mend = (
                "Square brackets take an age as a plain number, as in x[3] or x[2:17]. For ages that depend on "
                "a name, write sum(x * (age >= name)). Years need no index, since every line holds for each year."
            )
            raise ExpressionError("needs an age", token.span, mend)
        return int(token.text)

    def _primary(self) -> Expression:
        token = self._peek()
        if token.kind == "number":
            self._take()
            if math.isinf(float(token.text)):
                raise ExpressionError("has a number that is too large", token.span, "Check its exponent.")
            return Number(float(token.text), token.span)
        if token.kind == "name":
            self._take()
            return self._call(token) if self._peek().text == "(" else Name(token.text, token.span)
        if token.text != "(":
            raise self._unexpected("a number, a name or a bracket")
        self._take()
        inner = self._comparison()
        self._expect(")")
        return inner

    def _call(self, word: _Token) -> Call:
        if word.text in DISTRIBUTIONS:
            raise _draw_inside(word)
        if word.text not in FUNCTIONS:
            mend = suggest(word.text, [*FUNCTIONS, *DISTRIBUTIONS])
            if word.text in OTHER_LANGUAGES:
                mend = f"Write {OTHER_LANGUAGES[word.text]}."
            raise ExpressionError(f"there is no function '{word.text}'", word.span, mend)
        wanted = FUNCTIONS[word.text]
        given = self._arguments(word, wanted, ())
        return Call(word.text, tuple(given[name] for name in wanted), self._span_from(word.span))

    def _arguments(
        self, word: _Token, wanted: tuple[str, ...], optional: tuple[str, ...]
    ) -> dict[str, Expression]:
        """Read the bracketed arguments of a function or distribution, in order or by name, and return them by name."""
        usage = f"Write {word.text}({', '.join(wanted)})."
        given: dict[str, Expression] = {}
        self._expect("(")
        while True:
            start = self._peek().span
            if self._peek().kind == "name" and self._peek(1).text == "=":
                name = self._take().text
                self._take()
            else:
                name = next((name for name in wanted if name not in given), "")
            if not name:
                raise ExpressionError(f"{word.text} has too many arguments", start, usage)
            if name in given:
                raise ExpressionError(f"{word.text} is given its {name} twice", start, usage)
            if name not in (*wanted, *optional):
                raise ExpressionError(f"{word.text} takes no '{name}'", start, usage)
            given[name] = self._comparison()
            if self._peek().text != ",":
                break
            self._take()
        self._expect(")")
        for name in wanted:
            if name not in given:
                raise ExpressionError(f"{word.text} lacks its {name}", self._span_from(word.span), usage)
        return given

    def _peek(self, ahead: int = 0) -> _Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def _take(self) -> _Token:
        token = self._peek()
        self.position += 1
        return token

    def _expect(self, sign: str) -> None:
        if self._peek().text == sign:
            self._take()
        elif self._peek().kind == "end":
            raise ExpressionError(f"lacks a closing '{sign}'", self._peek().span, f"Add it. {SPLIT_AT_COMMA}")
        else:
            raise self._unexpected(f"'{sign}', or an operator")

    def _span_from(self, start: Span) -> Span:
        """Return the span from the start of this one to the end of the last token that was taken."""
        return start[0], self.tokens[self.position - 1].span[1]

    def _unexpected(self, wanted: str) -> ExpressionError:
        token = self._peek()
        if token.kind == "end":
            return ExpressionError("ends too soon", token.span, f"Add {wanted}.")
        mend = "Check the operators and the brackets."
        if token.kind != "sign" or token.text == "(":
            mend = "To multiply, write *."
        problem = f"has {token.text!r} where it needs {wanted}"
        return ExpressionError(problem, token.span, _MENDS_BY_SIGN.get(token.text, mend))


def _draw_inside(word: _Token) -> ExpressionError:
    mend = "Give the draw a line and a name of its own, and use that name here."
    return ExpressionError(f"a draw from {word.text} must be the whole line", word.span, mend)


def _too_deep(span: Span) -> ExpressionError:
    problem = f"has more than {MAX_DEPTH} operations within one another"
    return ExpressionError(problem, span, "Give its parts names of their own.")


def _depth(formula: Formula) -> int:
    """Count the levels of a tree. It does not recurse, since the tree may be too deep for that."""
    depth = 0
    level: list[Formula] = [formula]
    while level:
        depth += 1
        level = [part for node in level for part in parts_of(node)]
    return depth
