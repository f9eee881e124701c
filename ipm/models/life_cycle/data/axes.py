"""Find which names differ by year and by age, and refuse an age where a total is needed, or the reverse.

A quantity has the axes of its inputs. A state may be by age through its own value of the year before, so the names are
gone over until no more are found.
"""

from collections.abc import Collection
from dataclasses import replace

from ipm.errors import InputError
from ipm.models.life_cycle.config.expressions import (
    Ages,
    Call,
    Formula,
    Name,
    calls_of,
    nodes_in,
    parts_of,
    ranges_in,
)
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.program import ABUNDANCE, Program

MAX_LATENT_VALUES = 20_000
MAX_VALUES = 500_000

_TAKE_A_TOTAL = "Add up its ages with sum(), or choose one, as in x[3]."


def with_axes(program: Program, columns_by_year: Collection[str], columns_by_age: Collection[str]) -> Program:
    """Return the program with its axes, given those of the columns that it reads, or raise `InputError`."""
    by_year = program.depending_on(
        [
            "year",
            *columns_by_year,
            *program.states,
            *(line.name for line in program.year if line.is_draw),
            *program.given_at_start,
        ]
    )
    by_age = _names_by_age(program, {"age", *columns_by_age})
    program = replace(program, by_year=tuple(sorted(by_year)), by_age=tuple(sorted(by_age)))
    for line in (*program.start, *program.year, *program.next):
        # N is checked first, since every line that reads it would share its fault.
        if line.name == ABUNDANCE and program.ages:
            _check_ranges(line, line.formula, None)
            _refuse_if_by_age(program, line, "the abundance N is one number a year")
    for line in program.lines:
        _check_uses_of_age(program, line)
        _check_ranges(line, line.formula, None)
    _check_totals(program)
    _check_size(program)
    return program


def is_by_age(formula: Formula, by_age: Collection[str]) -> bool:
    """Say whether a formula has a value for each age, given the names that do."""
    if isinstance(formula, Name):
        return formula.name in by_age
    if isinstance(formula, Ages):
        return formula.is_range
    if isinstance(formula, Call) and formula.function in ("sum", "largest", "stable"):
        return False  # `stable` has the ages of its stage, which `next` decides
    if isinstance(formula, Call) and formula.function == "older":
        return True
    return any(is_by_age(part, by_age) for part in parts_of(formula))


def part_by_age(formula: Formula, by_age: Collection[str]) -> Formula:
    """Return the first and smallest part of a formula that makes it differ by age, for an error to point at."""
    if isinstance(formula, Call) and formula.function == "older":
        return formula
    for part in parts_of(formula):
        if is_by_age(part, by_age):
            return part_by_age(part, by_age)
    return formula


def _names_by_age(program: Program, by_age: set[str]) -> set[str]:
    # The first value of a state counts, since `next` may only carry its ages on. That of a name in `year` does not.
    in_year = {line.name for line in program.year}
    lines = [
        *program.in_each_year,
        *program.next,
        *(line for line in program.start if line.name not in in_year),
    ]
    while True:
        found = {line.name for line in lines if is_by_age(line.formula, by_age)}
        if found <= by_age:
            return by_age
        by_age = by_age | found


def _check_uses_of_age(program: Program, line: Line) -> None:
    by_age = program.by_age
    for node in nodes_in(line.formula):
        is_over_ages = isinstance(node, Call) and node.function in ("sum", "older")
        needs_ages = is_over_ages or isinstance(node, Ages) or node == Name("age")
        if needs_ages and not program.ages:
            mend = "Give the first and the last, as in 'ages: [1, 20]' under model."
            raise line.error("needs ages, and the model has none", mend, node.span)
        if is_over_ages or isinstance(node, Ages):
            operand = parts_of(node)[0]
            is_stable_by_age = calls_of("stable", operand) and line.name in by_age
            if not is_by_age(operand, by_age) and not is_stable_by_age:
                mend = "This has one value a year, so use it as it is. A year needs no index."
                raise line.error("needs a quantity that is by age", mend, operand.span)
        if isinstance(node, Ages) and not program.ages[0] <= node.first <= node.last <= program.ages[-1]:
            mend = f"Use ages from {program.ages[0]} to {program.ages[-1]}, the younger first."
            raise line.error("asks for an age that the model does not have", mend, node.span)
        if isinstance(node, Call) and node.function in ("older", "stable"):
            total = node.arguments[-1]
            if is_by_age(total, by_age):
                problem = f"{node.function} needs one number here, and this is by age"
                raise line.error(problem, _TAKE_A_TOTAL, part_by_age(total, by_age).span)


def _check_ranges(line: Line, formula: Formula, summed: Ages | None) -> None:
    """Refuse a range of ages outside `sum`, and two different ranges in one. `summed` is that of the sum around."""
    if isinstance(formula, Ages) and formula.is_range:
        if summed is None:
            mend = f"Put it inside sum(), or multiply by (age >= {formula.first}) * (age <= {formula.last})."
            raise line.error("a range of ages can stand only inside sum", mend, formula.span)
        if (formula.first, formula.last) != (summed.first, summed.last):
            raise line.error("has two different ranges in one sum", "Write a sum for each.", formula.span)
    if isinstance(formula, Ages) or (isinstance(formula, Call) and formula.function == "older"):
        summed = None
    if isinstance(formula, Call) and formula.function == "sum":
        summed = next(iter(ranges_in(formula.arguments[0])), None)
    for part in parts_of(formula):
        _check_ranges(line, part, summed)


def _check_totals(program: Program) -> None:
    """Refuse a line that is by age where one number is needed."""
    for line in program.chances:
        _refuse_if_by_age(program, line, "a marked animal's chance is one number a year")
    later = {line.name: line for line in (*program.year, *program.next)}
    for line in program.start:
        if line.name in later and not is_by_age(later[line.name].formula, program.by_age):
            _refuse_if_by_age(program, line, f"model.{later[line.name].label} is not")


def _refuse_if_by_age(program: Program, line: Line, need: str) -> None:
    if is_by_age(line.formula, program.by_age):
        span = part_by_age(line.formula, program.by_age).span
        raise line.error(f"is by age, but {need}", _TAKE_A_TOTAL, span)


def _check_size(program: Program) -> None:
    mend = "Use fewer years or ages, or replace some draws by their means."
    latent = sum(program.size(line.name) for line in program.first_draws)
    latent += sum(program.size(line.name) * len(program.years_drawn(line)) for line in program.yearly_draws)
    if latent > MAX_LATENT_VALUES:
        raise InputError(
            f"draws {latent:,} values, which is over the limit of {MAX_LATENT_VALUES:,}", "model", mend
        )
    yearly = [line for line in (*program.year, *program.next) if line.name in program.by_year]
    values = len(program.years) * sum(program.size(line.name) for line in yearly)
    if values > MAX_VALUES:
        mend = "Use fewer years or ages, or fewer lines that are by age."
        raise InputError(
            f"computes {values:,} values, which is over the limit of {MAX_VALUES:,}", "model", mend
        )
