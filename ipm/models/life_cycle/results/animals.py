"""Which of a model's names are numbers of animals, and which are rates.

The user says only which names are stages. The rest follows as units do in physics. A stage or a count has the *power*
1, and so has a sum of them, or one of them times a rate. The ratio of two has the power 0, and is a rate again.
"""

from collections.abc import Collection

from ipm.models.life_cycle.config.expressions import NEGATIVE, Ages, Call, Draw, Expression, Formula, Name
from ipm.models.life_cycle.data.equations import ABUNDANCE
from ipm.models.life_cycle.process.program import Program, is_count_draw

_ADDING = ("+", "sum", "older", "min", "max")


def numbers_of_animals(program: Program) -> set[str]:
    """Return the stages, the counts, N, and every name of `year` that is in proportion to those."""
    animals = _counted(program)
    for line in program.in_each_year:
        if _power(line.formula, animals) >= 1:
            animals.add(line.name)
    return animals


def never_negative(program: Program) -> set[str]:
    """Return the stages, the counts, N, and the sums of those. A difference is not among them: it may be negative."""
    names = _counted(program)
    for line in program.in_each_year:
        if _is_sum_of(line.formula, names):
            names.add(line.name)
    return names


def _counted(program: Program) -> set[str]:
    lines = (*program.start, *program.year, *program.next)
    return {*program.stages, *(line.name for line in lines if is_count_draw(line) or line.name == ABUNDANCE)}


def _power(formula: Formula, animals: Collection[str]) -> int:
    """Return the power to which a formula holds numbers of animals."""
    if isinstance(formula, Name):
        return int(formula.name in animals)
    if isinstance(formula, Ages):
        return _power(formula.of, animals)
    if isinstance(formula, Draw):
        return _power_of_draw(formula, animals)
    if not isinstance(formula, Call):
        return 0
    powers = [_power(part, animals) for part in formula.arguments]
    if formula.function == "*":
        return sum(powers)
    if formula.function == "/":
        return max(powers[0] - powers[1], 0)
    if formula.function in ("+", "-") and not _is_plain(formula, powers):
        return 0
    return max(powers) if formula.function in (*_ADDING, "-", NEGATIVE) else 0


def _is_plain(total: Call, powers: list[int]) -> bool:
    """Say whether a sum may be of animals. One that begins with a bare 1, as in 1 - N / K, is a factor."""
    return not (getattr(total.arguments[0], "value", None) == 1 and powers[1])


def _power_of_draw(draw: Draw, animals: Collection[str]) -> int:
    if draw.family == "normal":
        return _power(draw.arguments[0], animals)
    if draw.family == "lognormal":
        return _power_of_log(draw.arguments[0], animals)
    return 0


def _power_of_log(expression: Expression, animals: Collection[str]) -> int:
    """Return the power of what has this logarithm, as in log(N) + r."""
    if not isinstance(expression, Call):
        return 0
    if expression.function == "log":
        return _power(expression.arguments[0], animals)
    if expression.function == "+":
        return sum(_power_of_log(part, animals) for part in expression.arguments)
    return _power_of_log(expression.arguments[0], animals) if expression.function == "-" else 0


def _is_sum_of(formula: Formula, names: Collection[str]) -> bool:
    if isinstance(formula, Name):
        return formula.name in names
    if isinstance(formula, Ages):
        return _is_sum_of(formula.of, names)
    is_adding = isinstance(formula, Call) and formula.function in _ADDING
    return is_adding and all(_is_sum_of(part, names) for part in formula.arguments)  # type: ignore[union-attr]
