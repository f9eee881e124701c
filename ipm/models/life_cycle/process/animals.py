"""Which of a model's names are numbers of animals, and which are rates.

The user says only which names are stages. The rest follows as units do in physics. A stage or a count has the *power*
1, and so has a sum of them, or one of them times a rate. The ratio of two has the power 0, and is a rate again. A sum
of animals and something else may be either, as `pups - catch` and `b - c * N` are, so it has the power one half. But
one that begins with a bare 1, as `1 - N / K` does, is surely a rate.
"""

from collections.abc import Collection, Mapping

from ipm.models.life_cycle.config.expressions import NEGATIVE, Ages, Call, Draw, Formula, Name, Number
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.vocabulary import COMPOSITIONS
from ipm.models.life_cycle.process.program import ABUNDANCE, Program, is_count_draw

_ADDING = ("+", "sum", "older", "min", "max")
_EITHER = 0.5


def powers_of(program: Program) -> dict[str, float]:
    """Return the power of each stage, count and line of `year`. Any other name has the power 0."""
    powers = dict.fromkeys(_counted(program), 1.0)
    for line in program.in_each_year:
        powers.setdefault(line.name, power(line.formula, powers))
    return powers


def numbers_of_animals(program: Program) -> set[str]:
    """Return the stages, the counts, N, and every name of `year` that is made from those and is no rate."""
    return {name for name, found in powers_of(program).items() if found > 0}


def never_negative(program: Program) -> set[str]:
    """Return the stages, the counts, N, and the sums of those. A difference is not among them: it may be negative."""
    names = _counted(program)
    for line in program.in_each_year:
        if _is_sum_of(line.formula, names):
            names.add(line.name)
    return names


def draws_counts(program: Program) -> bool:
    """Say whether any number of animals is Poisson or binomial, and so is approximated in the fit."""
    return any(map(is_count_draw, (*program.start, *program.year, *program.next)))


def measuring_abundance(program: Program) -> list[Line]:
    """List the lines of `observe` that tell how many animals there are, and not only of rates or of proportions."""
    powers = powers_of(program)
    lines = []
    for line in program.observe:
        assert isinstance(line.formula, Draw)
        family = line.formula.family
        first, *others = line.formula.arguments
        scales = [first, *others] if family in ("gamma", "uniform") else [first]
        if family not in COMPOSITIONS and any(power(x, powers) or _power_of_exp(x, powers) for x in scales):
            lines.append(line)
    return lines


def _counted(program: Program) -> set[str]:
    later = (*program.year, *program.next)
    lines = [*later, *(line for line in program.start if line.name in program.helpers)]
    return {*program.stages, *(line.name for line in lines if is_count_draw(line) or line.name == ABUNDANCE)}


def power(formula: Formula, powers: Mapping[str, float]) -> float:
    """Return the power to which a formula holds numbers of animals, given that of each name."""
    if isinstance(formula, Number):
        return 0
    if isinstance(formula, Name):
        return powers.get(formula.name, 0)
    if isinstance(formula, Ages):
        return power(formula.of, powers)
    first = formula.arguments[0]
    operation = formula.family if isinstance(formula, Draw) else formula.function
    if operation in ("exp", "lognormal"):
        return _power_of_exp(first, powers)
    if operation in ("normal", "^", "sqrt", "kept_positive"):
        return power(first, powers)

    parts = [power(part, powers) for part in formula.arguments]
    if operation == "*":
        return sum(parts)
    if operation == "/":
        return parts[0] - int(parts[1])
    if operation in ("min", "max", "older"):
        return max(parts)
    if operation in ("+", "-") and first == Number(1):
        return 0
    if operation in ("+", "-", "sum", NEGATIVE):
        return 1 if min(parts) >= 1 else _EITHER if max(parts) > 0 else 0
    return 0


def _power_of_exp(exponent: Formula, powers: Mapping[str, float]) -> float:
    """Return the power of what has this logarithm, as in log(N) + r."""
    if not isinstance(exponent, Call):
        return 0
    if exponent.function == "log":
        return power(exponent.arguments[0], powers)
    parts = [_power_of_exp(part, powers) for part in exponent.arguments]
    if exponent.function == "-":
        return parts[0] - parts[1]
    return sum(parts) if exponent.function in ("+", "*") else 0


def _is_sum_of(formula: Formula, names: Collection[str]) -> bool:
    if isinstance(formula, Name):
        return formula.name in names
    if isinstance(formula, Ages):
        return _is_sum_of(formula.of, names)
    if isinstance(formula, Call) and formula.function in _ADDING:
        return all(_is_sum_of(part, names) for part in formula.arguments)
    return False
