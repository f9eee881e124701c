"""A line of the model: its place in the config, its text, and the tree of that text."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

from pydantic import AfterValidator, WithJsonSchema

from ipm.config.section import Key
from ipm.errors import InputError
from ipm.models.life_cycle.config.expressions import Draw, Formula, Span, names_in
from ipm.models.life_cycle.config.grammar import ExpressionError, parse

_SHOWN_AROUND = 35


@dataclass(frozen=True)
class Line:
    """One `name: formula` of the config.

    key: the keys that lead to it from `model`, such as ("year", "births").
    """

    key: Key
    formula: Formula
    text: str = field(default="", compare=False)

    @classmethod
    def of(cls, key: Key, text: str) -> "Line":
        return cls(key, parse(text), text)

    @property
    def name(self) -> str:
        return self.key[-1]

    @property
    def section(self) -> str:
        return self.key[0]

    @property
    def label(self) -> str:
        """Its section and name, as in "next.adults", which tell it from a line of the same name in `start`."""
        return ".".join(self.key)

    @property
    def is_draw(self) -> bool:
        return isinstance(self.formula, Draw)

    @cached_property
    def reads(self) -> list[str]:
        return names_in(self.formula)

    def error(self, problem: str, mend: str, span: Span | None = None) -> InputError:
        """Return an error about this line. With a span, it shows the text and marks that part of it."""
        if span is not None:
            mend += _marked(self.text, span)
        return InputError(problem, f"model.{self.label}", mend)


def _marked(text: str, span: Span) -> str:
    """Return two further lines of a message: the text around a span, and carets under the span."""
    start = span[0]
    end = min(span[1], start + _SHOWN_AROUND)
    first = max(start - _SHOWN_AROUND, 0)
    before = "..." if first else ""
    after = "..." if len(text) > end + _SHOWN_AROUND else ""
    shown = "".join(sign if sign.isprintable() else " " for sign in text[first : end + _SHOWN_AROUND])
    indent = " " * (len(before) + start - first)
    return f"\n    {before}{shown}{after}\n    {indent}{'^' * max(end - start, 1)}"


def _grammatical(text: str) -> str:
    try:
        parse(text)
    except ExpressionError as fault:
        raise ValueError(f"{fault.problem}. {fault.mend}{_marked(text, fault.span)}") from None
    return text


FormulaText = Annotated[str, AfterValidator(_grammatical), WithJsonSchema({"type": ["string", "number"]})]
"""The type of a config key that holds a formula. Reading the config checks its grammar."""
