"""Rewrite a program for the sampler, which needs slopes and so cannot work with whole animals.

A Poisson or binomial draw becomes a `count`: a normal with the same mean and variance. It may fall below zero, since a
floor would raise its mean. That matches exact integer samplers even with one recruit a year.

A value is then kept positive only where it must be: in a variance, an observed mean, a divisor, a power, `log` or
`sqrt`. The bend that does so should be about one animal wide, whatever the units. So each expression that is made from
counts has a *grain*, which is what one animal adds to it. The grain of N is 1, and that of `0.001 * N` is 0.001. A
mean that the data make zero has a grain of zero, and stays zero. A divisor such as `N - K` is left as it is, since it
may well be meant to be negative.
"""

from dataclasses import replace

from ipm.models.life_cycle.config.expressions import (
    NEGATIVE,
    Ages,
    Call,
    Draw,
    Expression,
    Formula,
    Name,
    Number,
    parts_of,
    with_parts,
)
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.vocabulary import DISTRIBUTIONS
from ipm.models.life_cycle.process.program import Program, is_count_draw

_ONE = Number(1)
_HALF = Number(0.5)
_FINE_GRAIN = Number(0.001)
_MAY_BE_NEGATIVE = {
    "normal": ("mean",),
    "lognormal": ("meanlog",),
    "logit_normal": ("mean",),
    "uniform": ("lower", "upper"),
    "binomial": ("size",),  # an observed binomial has a soft bound of its own
}


def smoothed(program: Program) -> Program:
    """Return the program that is fitted. Its further lines, which hold grains, have names that end in a prime."""
    grains = _Grains(program)
    rewritten = {
        section: [replace(line, formula=grains.rewritten(line)) for line in getattr(program, section)]
        for section in ("start", "year", "next", "observe", "chances")
    }
    for line in grains.lines:
        rewritten[line.section].append(line)
    return replace(
        program,
        start=tuple(rewritten["start"]),
        year=tuple(rewritten["year"]),
        next=tuple(rewritten["next"]),
        observe=tuple(rewritten["observe"]),
        chances=tuple(rewritten["chances"]),
    )


class _Grains:
    """Works out the grain of each name, and rewrites formulas with them. `lines` compute those that are not numbers."""

    def __init__(self, program: Program) -> None:
        counts = {line.name for line in (*program.start, *program.year, *program.next) if is_count_draw(line)}
        # A model that draws no count may measure its stages in any unit, such as thousands of animals.
        self.of_name: dict[str, Expression] = dict.fromkeys(program.stages, _ONE if counts else _FINE_GRAIN)
        self.of_name |= dict.fromkeys(counts, _ONE)
        self.lines: list[Line] = []
        self.differences: set[str] = set()  # the names of which `_is_difference` is true

        start = {line.name: line for line in program.start}
        for line in program.in_each_year:
            if self._add(line) and line.name in start:
                self._add_first_value(start[line.name])
        for line in program.in_first_year:
            if line.name in program.helpers:
                self._add(line)

    def _add(self, line: Line) -> bool:
        """Record the grain of a line's name, if it has one. Say whether that took a further line."""
        if line.name in self.of_name or isinstance(line.formula, Draw):
            return False
        grain = self.grain(line.formula)
        if grain is None:
            return False
        if self._is_difference(line.formula):
            self.differences.add(line.name)
        if isinstance(grain, Number):
            self.of_name[line.name] = grain
            return False
        self.of_name[line.name] = Name(f"{line.name}'")
        self.lines.append(Line((line.section, f"{line.name}'"), grain))
        return True

    def _add_first_value(self, line: Line) -> None:
        """Give a fine grain to a value that `start` sets, since its line in `year` may need what is not yet known."""
        self.lines.append(Line(("start", f"{line.name}'"), _FINE_GRAIN))

    def grain(self, expression: Expression) -> Expression | None:
        """Return what one animal adds to an expression, or None if it is not made from counts in proportion."""
        if isinstance(expression, Number):
            return None
        if isinstance(expression, Name):
            return self.of_name.get(expression.name)
        if isinstance(expression, Ages):
            return _over_ages(self.grain(expression.of))
        function = expression.function
        parts = expression.arguments
        grains = [self.grain(part) for part in parts]
        if function in ("sum", "older"):
            return _larger([_over_ages(grain) for grain in grains])
        if function in ("+", "-", NEGATIVE, "min", "max"):
            return _larger(grains)
        if function in ("*", "/") and grains[0] is not None:
            factor = self._kept_finite(parts[1]) if function == "*" else self._divisor(parts[1])
            return Call(function, (grains[0], Call("abs", (factor,))))
        if function == "*" and grains[1] is not None:
            return Call(function, (grains[1], Call("abs", (self._kept_finite(parts[0]),))))
        return None

    def rewritten(self, line: Line) -> Formula:
        """Return a line's formula as it is fitted."""
        formula = line.formula
        if not isinstance(formula, Draw):
            return self._kept_finite(formula)
        lower = None if formula.lower is None else self._kept_finite(formula.lower)
        upper = None if formula.upper is None else self._kept_finite(formula.upper)
        if line.section != "observe" and is_count_draw(line):
            return self._as_count(formula, lower, upper)
        signed = _MAY_BE_NEGATIVE.get(formula.family, ())
        arguments = tuple(
            self._kept_finite(argument) if name in signed else self._positive(argument)
            for name, argument in zip(DISTRIBUTIONS[formula.family], formula.arguments, strict=True)
        )
        return Draw(formula.family, arguments, lower, upper)

    def _as_count(self, draw: Draw, lower: Expression | None, upper: Expression | None) -> Draw:
        """Return the normal with a Poisson's or a binomial's mean and variance. Its bounds lie half an animal out."""
        mean = self._kept_finite(draw.arguments[0])
        variance = self._positive(draw.arguments[0])
        if draw.family == "binomial":
            chance = self._kept_finite(draw.arguments[1])
            mean = Call("*", (mean, chance))
            variance = Call("*", (variance, Call("*", (chance, Call("-", (_ONE, chance))))))
        lower = None if lower is None else Call("-", (lower, _HALF))
        upper = None if upper is None else Call("+", (upper, _HALF))
        return Draw("count", (mean, variance), lower, upper)

    def _kept_finite(self, expression: Expression) -> Expression:
        """Keep positive every part of an expression that is a divisor, or is under a root, a log or a power."""
        if isinstance(expression, Call):
            function = expression.function
            first, *others = expression.arguments
            if function in ("log", "sqrt", "logit"):
                return Call(function, (self._positive(first),))
            if function == "/":
                return Call(function, (self._kept_finite(first), self._divisor(others[0])))
            if function == "^" and not _is_whole_number(others[0]):
                return Call(function, (self._positive(first), self._kept_finite(others[0])))
        return with_parts(expression, self._kept_finite)

    def _divisor(self, expression: Expression) -> Expression:
        """Keep a divisor positive, unless the user may mean it to be negative."""
        return (
            self._kept_finite(expression) if self._is_difference(expression) else self._positive(expression)
        )

    def _is_difference(self, expression: Expression) -> bool:
        """Say whether an expression sets counts against something that is not made from counts, as N - K does."""
        if isinstance(expression, Name):
            return expression.name in self.differences
        if self.grain(expression) is None:
            return False
        parts = parts_of(expression)
        function = expression.function if isinstance(expression, Call) else ""
        if function == NEGATIVE or (function == "-" and None in map(self.grain, parts)):
            return True
        return any(map(self._is_difference, parts))

    def _positive(self, expression: Expression) -> Expression:
        """Bend an expression so that it stays above 0, if it is made from counts."""
        grain = self.grain(expression)
        finite = self._kept_finite(expression)
        return finite if grain is None else Call("kept_positive", (finite, grain))


def _over_ages(grain: Expression | None) -> Expression | None:
    """Return one grain for all ages, which is the largest of theirs."""
    if grain is None or isinstance(grain, Number):
        return grain
    return Call("largest", (grain,))


def _larger(grains: list[Expression | None]) -> Expression | None:
    """Return the larger of at most two grains, or None if neither part is made from counts."""
    distinct = list(dict.fromkeys(grain for grain in grains if grain is not None))
    if len(distinct) == 2:
        return Call("max", tuple(distinct))
    return distinct[0] if distinct else None


def _is_whole_number(expression: Expression) -> bool:
    return isinstance(expression, Number) and expression.value % 1 == 0
