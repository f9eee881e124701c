"""Rewrite a program for simulations and projections, in which a stage or a whole population may be empty.

A fit never meets exactly no animals, so a user need not think of them. But `seals * (1 - catch / N)` is then
0 × infinity. So here 0 times anything is 0, 0 divided by anything is 0, and no stage is below 0.
"""

from dataclasses import replace

from ipm.models.life_cycle.config.expressions import Call, Draw, Expression, Number, with_parts
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.program import Program

_KEEPING_ZERO = {"*": "times", "/": "over"}


def allowing_empty(program: Program) -> Program:
    """Return a program with the same values wherever those are finite and no stage is negative."""

    def rewritten(lines: tuple[Line, ...]) -> tuple[Line, ...]:
        return tuple(_rewritten(line, line.name in program.stages) for line in lines)

    return replace(
        program, start=rewritten(program.start), year=rewritten(program.year), next=rewritten(program.next)
    )


def _rewritten(line: Line, is_stage: bool) -> Line:
    formula = line.formula
    if isinstance(formula, Draw):
        return replace(line, formula=replace(formula, arguments=tuple(map(_keeping_zero, formula.arguments))))
    formula = _keeping_zero(formula)
    return replace(line, formula=Call("max", (formula, Number(0))) if is_stage else formula)


def _keeping_zero(expression: Expression) -> Expression:
    changed = with_parts(expression, _keeping_zero)
    if isinstance(changed, Call) and changed.function in _KEEPING_ZERO:
        return replace(changed, function=_KEEPING_ZERO[changed.function])
    return changed
