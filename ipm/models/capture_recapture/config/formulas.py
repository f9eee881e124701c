"""The grammar of formulas. A formula is parsed into names, and never evaluated.

formula = "~" part {"+" part | "-" "1"}     part = "0" | "1" | "(1 | time)" | "(1 | id)" | crossed
crossed = joined {"*" joined}               joined = atom {":" atom}
atom = name | "`" any name "`" | "(" crossed {"+" crossed} ")"
"""

import functools
import itertools
import re
from typing import NamedTuple

from ipm.errors import suggest

Term = tuple[str, ...]
"""A term is some names that multiply each other."""

WORDS = {"constant": "~ 1", "year": "~ 0 + time"}

_TOKEN = re.compile(r"`[^`]+`|[^\W\d][\w.]*|[\d.]+|\S")
_NAME = re.compile(r"`[^`]+`|[^\W\d][\w.]*")
_FORM = "A formula has names, + : * 0 1, (1 | time) and (1 | id). Work out anything else as a covariate."
_MOST_TERMS = 200
_MOST_BRACKETS = 50


class Formula(NamedTuple):
    """This is a parsed formula. `random` holds "time" for `(1 | time)`, and "id" for `(1 | id)`."""

    intercept: bool
    terms: tuple[Term, ...]
    random: frozenset[str]

    @property
    def names(self) -> list[str]:
        """Return each name that the terms use, once."""
        return list(dict.fromkeys(itertools.chain(*self.terms)))

    @property
    def is_plain(self) -> bool:
        """Say whether this is `constant` or `year`, each of whose coefficients is a rate by itself."""
        return self in map(parse, WORDS)


@functools.cache
def parse(text: str) -> Formula:
    """Parse a formula, or one of `WORDS`. Anything else raises a ValueError that says how to mend it."""
    tokens = _TOKEN.findall(WORDS.get(text, text).replace("∼", "~"))
    if tokens[:1] != ["~"]:
        if re.fullmatch(r"[\d.]+", text):
            raise ValueError(f"cannot be {text}. To hold a rate at a value, use model.fixed.")
        near = suggest(text, WORDS)
        raise ValueError(f'cannot be {text[:80]!r}. {near} A formula starts with ~, as in "~ sex + time".')
    if tokens.count("(") > _MOST_BRACKETS:
        raise ValueError(f"has more than {_MOST_BRACKETS} brackets. Write it more simply.")
    return _Parser(text, tokens[1:]).formula()


class _Parser:
    """The parser has a method for each rule of the grammar, which uses up that rule's tokens and returns its terms."""

    def __init__(self, text: str, tokens: list[str]) -> None:
        self.text = text
        self.tokens = tokens

    def take(self, *wanted: str) -> bool:
        """Use up the next tokens if they are these, and say whether they were."""
        found = tuple(self.tokens[: len(wanted)]) == wanted
        if found:
            del self.tokens[: len(wanted)]
        return found

    def refusal(self) -> ValueError:
        fault = f"cannot have {self.tokens[0]!r} there" if self.tokens else "ends too soon"
        return ValueError(f"the formula {self.text[:200]!r} {fault}. {_FORM}")

    def formula(self) -> Formula:
        intercept = True
        random = set()
        terms: list[Term] = []
        while True:
            if self.take("0") or self.take("-", "1"):
                intercept = False
            elif self.take("1"):
                intercept = True
            elif self.take("(", "1", "|"):
                if self.take("time", ")"):
                    random.add("time")
                elif self.take("id", ")"):
                    random.add("id")
                else:
                    raise self.refusal()
            else:
                terms = _distinct(terms + self.crossed())
            if not self.tokens:
                return Formula(intercept, tuple(sorted(terms, key=len)), frozenset(random))
            if not self.take("+") and self.tokens[:2] != ["-", "1"]:
                raise self.refusal()

    def crossed(self) -> list[Term]:
        terms = self.joined()
        while self.take("*"):
            others = self.joined()
            terms = _distinct(terms + others + _products(terms, others))
        return terms

    def joined(self) -> list[Term]:
        terms = self.atom()
        while self.take(":"):
            terms = _products(terms, self.atom())
        return terms

    def atom(self) -> list[Term]:
        if self.take("("):
            terms = self.crossed()
            while self.take("+"):
                terms = _distinct(terms + self.crossed())
            if self.take(")"):
                return terms
        elif self.tokens and _NAME.fullmatch(self.tokens[0]):
            return [(self.tokens.pop(0).strip("`"),)]
        raise self.refusal()


def _products(left: list[Term], right: list[Term]) -> list[Term]:
    """Return the interaction of each term on the left with each on the right."""
    return _distinct([tuple(dict.fromkeys(a + b)) for a, b in itertools.product(left, right)])


def _distinct(terms: list[Term]) -> list[Term]:
    """Keep the first of any terms that have the same names, and refuse too many terms."""
    kept: dict[frozenset[str], Term] = {}
    for term in terms:
        kept.setdefault(frozenset(term), term)
    if len(kept) > _MOST_TERMS:
        raise ValueError(f"has more than {_MOST_TERMS} terms. Leave some interactions out.")
    return list(kept.values())
