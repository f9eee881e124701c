"""The part of a life cycle that a projection runs: the lines that lead to N, and what kind of thing each name is."""

from dataclasses import dataclass, replace
from functools import cached_property

from ipm.arrays import Arrays
from ipm.models.life_cycle.config.expressions import (
    NEGATIVE,
    Ages,
    Call,
    Draw,
    Expression,
    Formula,
    Name,
    Number,
    with_parts,
)
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.animals import numbers_of_animals
from ipm.models.life_cycle.process.emptiness import allowing_empty
from ipm.models.life_cycle.process.program import ABUNDANCE, Program, is_count_draw
from ipm.models.life_cycle.results.roles import is_free

_COMPARISONS = ("<", "<=", ">", ">=", "==")
_KEEPING_WHOLE = ("+", "-", "*", NEGATIVE, "min", "max", "sum", "older")


@dataclass(frozen=True, eq=False)
class Plan:
    """This is a finished fit, seen as the source of a projection.

    declared: the program as the user wrote it.
    fitted: the fit's value of every name, as `results.stored.values_of` gives them.
    """

    declared: Program
    fitted: Arrays

    def leading_to(self, *names: str) -> set[str]:
        """Return these names, and all that they depend on, in their own year or in any before."""
        found = self.declared.needed_for(names)
        earlier = {name for line in self.declared.next if line.name in found for name in line.reads}
        return found if earlier <= found else self.leading_to(*found, *earlier)

    @cached_property
    def needed(self) -> set[str]:
        """The names that bear on future abundance. A chance of being seen is not among them."""
        return self.leading_to(ABUNDANCE, *self.declared.stages)

    @cached_property
    def lines(self) -> list[Line]:
        """The lines of `year` and `next` that are needed, as the user wrote them."""
        return [
            line for line in (*self.declared.in_each_year, *self.declared.next) if line.name in self.needed
        ]

    @cached_property
    def program(self) -> Program:
        """Those lines as they are run. A stage may be empty, and what is under `logit` is held within 0 to 1."""
        lines = [replace(line, formula=_with_logits_held(line.formula)) for line in self.lines]
        program = replace(
            self.declared,
            year=tuple(line for line in lines if line.section == "year"),
            next=tuple(line for line in lines if line.section == "next"),
        )
        return allowing_empty(program)

    @cached_property
    def free(self) -> list[Line]:
        """The free yearly parameters, which are draws of rates that have only numbers for arguments."""
        return [line for line in self.lines if is_free(line) and not is_count_draw(line)]

    @cached_property
    def wandering(self) -> list[str]:
        """The states that are not stages, such as a rate that follows a random walk."""
        return [name for name in self.program.states if name not in self.program.stages]

    @cached_property
    def columns_by_year(self) -> list[str]:
        return [name for name in self.declared.by_year if "." in name and name in self.needed]

    @cached_property
    def animals(self) -> set[str]:
        return numbers_of_animals(self.declared)

    @cached_property
    def added_noise(self) -> set[str]:
        """The normal draws that are numbers of animals, or are added to such. Noise brings none to an empty stage."""
        names = set(self.animals)
        for line in self.lines:
            if line.name in self.animals:
                names.update(_terms_of(line.formula))
        normal = [
            line for line in self.lines if isinstance(line.formula, Draw) and line.formula.family == "normal"
        ]
        return {line.name for line in normal if line.name in names}

    @cached_property
    def whole_stages(self) -> list[str]:
        """The stages that hold whole animals, because they are made from counts by adding and taking away."""
        whole = {line.name for line in self.lines} | {"year", "age"}
        whole |= {name for name in self.needed if "." in name and (self.fitted[name] % 1 == 0).all()}
        while broken := {line.name for line in self.lines if not _is_whole(line, whole)} & whole:
            whole -= broken
        counts = {line.name for line in self.lines if is_count_draw(line)}
        return [name for name in self.declared.stages if name in whole and counts & self.leading_to(name)]


def _is_whole(line: Line, whole: set[str]) -> bool:
    """Say whether a line's value is always a whole number, if those of these names are."""

    def is_whole(expression: Expression) -> bool:
        if isinstance(expression, Number):
            return expression.value % 1 == 0
        if isinstance(expression, Name):
            return expression.name in whole
        if isinstance(expression, Ages):
            return is_whole(expression.of)
        if expression.function in _COMPARISONS:
            return True
        return expression.function in _KEEPING_WHOLE and all(map(is_whole, expression.arguments))

    return is_count_draw(line) if isinstance(line.formula, Draw) else is_whole(line.formula)


def _terms_of(formula: Formula) -> list[str]:
    """List the names that a formula adds or takes away as they are."""
    if isinstance(formula, Call) and formula.function in ("+", "-", "max", "older"):
        return [name for part in formula.arguments for name in _terms_of(part)]
    return [formula.name] if isinstance(formula, Name) else []


def _with_logits_held(formula: Formula) -> Formula:
    def held(expression: Expression) -> Expression:
        changed = with_parts(expression, held)
        if not isinstance(changed, Call) or changed.function != "logit":
            return changed
        at_least_zero = Call("max", (*changed.arguments, Number(0)))
        return replace(changed, arguments=(Call("min", (at_least_zero, Number(1))),))

    if isinstance(formula, Draw):
        return replace(formula, arguments=tuple(map(held, formula.arguments)))
    return held(formula)
