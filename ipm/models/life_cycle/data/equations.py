"""From the lines of a config to a program, with every check that needs only the lines themselves.

`declared_program` checks the names and the order. `ipm.models.life_cycle.data.axes` then finds what is by year and by
age, for which it must know the tables.
"""

import graphlib
from collections.abc import Collection

from ipm.errors import InputError, nearest, suggest
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.expressions import Call, Draw, Name, calls_of, names_in, nodes_in
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.vocabulary import BUILT_IN_NAMES, COMPOSITIONS, DISTRIBUTIONS, OBSERVED_ONLY
from ipm.models.life_cycle.data.marks import declared_marks
from ipm.models.life_cycle.process.program import ABUNDANCE, Program


def declared_program(config: LifeCycleConfig) -> Program:
    """Return the config's lines as a program whose axes are not yet known, or raise `InputError`."""
    model = config.model
    priors = config.priors.by_name()
    observe = [
        Line.of(("observe", table, column), text)
        for table, columns in model.observe.items()
        for column, text in columns.items()
    ]
    program = Program(
        years=model.fitted_years,
        ages=range(model.ages[0], model.ages[1] + 1) if model.ages else range(0),
        stages=tuple(dict.fromkeys(model.stages)),
        start=tuple(Line.of(("start", name), text) for name, text in model.start.items()),
        year=tuple(Line.of(("year", name), text) for name, text in model.year.items()),
        next=tuple(Line.of(("next", name), text) for name, text in model.next.items()),
        observe=tuple(observe),
        chances=declared_marks(model.marks).lines if model.marks else (),
        fixed=tuple(name for name, prior in priors.items() if prior.is_fixed),
    )
    _check_definitions(program, priors)
    _check_stages(program)
    known = [*priors, *(line.name for line in (*program.start, *program.year)), *BUILT_IN_NAMES]
    for line in program.lines:
        _check_names(line, known)
        _check_draw(line)
        _check_stable(program, line)
    _check_order(program)
    return program


def columns_read(program: Program) -> list[str]:
    """List the TABLE.COLUMN names that any line reads."""
    return list(dict.fromkeys(name for line in program.lines for name in line.reads if "." in name))


def unread_priors(config: LifeCycleConfig, program: Program) -> list[str]:
    """List the priors that no line reads, and that bound no other prior."""
    priors = config.priors.by_name()
    read: set[object] = {name for line in program.lines for name in line.reads}
    read |= {bound for prior in priors.values() for bound in (prior.lower, prior.upper)}
    return [name for name in priors if name not in read]


def unlisted_stages(program: Program) -> list[str]:
    """List the names in `next` that are added up in the abundance, but that `stages` leaves out."""
    terms = {ABUNDANCE}
    for line in reversed(program.in_each_year):
        if line.name in terms and _only_adds(line):
            terms.update(line.reads)
    return [line.name for line in program.next if line.name in terms and line.name not in program.stages]


def _only_adds(line: Line) -> bool:
    calls = [node.function for node in nodes_in(line.formula) if isinstance(node, Call)]
    return not line.is_draw and set(calls) <= {"+", "sum"}


def _check_definitions(program: Program, priors: Collection[str]) -> None:
    """Refuse a name that is defined twice, or a state that has no first value."""
    for line in (*program.start, *program.year, *program.next):
        if line.name in priors:
            mend = f"Rename one of them, as in mean_{line.name} for the prior, or remove one."
            raise line.error(f"'{line.name}' is also the name of a prior", mend)
    if ABUNDANCE in priors:
        mend = "Call the prior something else, such as size, and add the line 'N: size' under model.year."
        raise InputError("N is the abundance of each year, and cannot be a prior", "priors.N", mend)
    in_start = [line.name for line in program.start]
    in_year = [line.name for line in program.year]
    for line in program.next:
        if line.name in in_year:
            mend = (
                "A name in next is carried over from the year before, and is not computed anew. Rename one."
            )
            raise line.error(f"'{line.name}' is also defined in model.year", mend)
        if line.name not in in_start:
            mend = f"Give its value in the first year, as model.start.{line.name}."
            if meant := nearest(line.name, program.helpers):
                mend += f" Is '{meant}' there a slip for it?"
            raise line.error(f"'{line.name}' has no start", mend)


def _check_stages(program: Program) -> None:
    for stage in program.stages:
        if stage not in program.states:
            mend = f"Give next year's number as model.next.{stage}."
            if nearest(stage, program.states):
                mend = suggest(stage, program.states)
            raise InputError(f"the stage '{stage}' has no line in model.next", "model.stages", mend)
    if program.stages and ABUNDANCE not in [line.name for line in (*program.year, *program.next)]:
        mend = f"Add the line 'N: {' + '.join(program.stages)}', with sum() around a stage that is by age."
        raise InputError("there is no abundance N", "model.year", mend)
    if not program.observe and not program.chances:
        raise InputError("nothing is observed", "model", "Add a source of data under observe or marks.")


def _check_names(line: Line, known: list[str]) -> None:
    for node in nodes_in(line.formula):
        if isinstance(node, Name) and not node.is_column and node.name not in known:
            mend = "Define it under model.year or priors. A column is written TABLE.COLUMN."
            if meant := nearest(node.name, known):
                mend = f"Did you mean '{meant}'?"
            raise line.error(f"there is no name '{node.name}'", mend, node.span)


def _check_draw(line: Line) -> None:
    """Refuse a distribution where none may stand, and the lack of one where it must."""
    draw = line.formula
    if not isinstance(draw, Draw):
        if line.section == "observe":
            mend = f"Say how the column scatters about this, as in poisson({line.text})."
            raise line.error("needs a distribution", mend)
        return
    if line.section == "marks":
        mend = "Give the draw a name under model.year, and use that name here."
        raise line.error("a chance cannot itself be a draw", mend, draw.span)
    if line.section != "observe" and draw.family in OBSERVED_ONLY:
        mend = (
            "Split animals among classes by a chain of binomials, and write a scattered count as a poisson whose "
            "mean is a gamma draw."
        )
        raise line.error(f"{draw.family} can be used only under observe", mend, draw.span)
    bound = draw.lower or draw.upper
    if bound is not None and draw.family in (*COMPOSITIONS, "survey"):
        raise line.error(f"{draw.family} cannot be truncated", "Remove the bound.", bound.span)
    if bound is not None and draw.family == "beta":
        for name, shape in zip(DISTRIBUTIONS["beta"], draw.arguments, strict=True):
            if any("." not in read for read in names_in(shape)):
                mend = "Remove the bound, or use logit_normal, which can be truncated."
                raise line.error(
                    f"a truncated beta needs a number or a column as its {name}", mend, shape.span
                )


def _check_stable(program: Program, line: Line) -> None:
    calls = calls_of("stable", line.formula)
    if calls and (line.section != "start" or line.name not in program.stages):
        mend = "Use it only under model.start, in the line of a name that model.stages lists."
        raise line.error("stable gives a stage's first value, and cannot stand here", mend, calls[0].span)
    for call in calls[1:]:
        if call != calls[0]:
            raise line.error("has two different calls of stable", "Keep one, and multiply it.", call.span)


def _check_order(program: Program) -> None:
    """Refuse lines that need each other's values, and name the circle."""
    lines = {line.name: line for line in program.year}
    mend = "To read last year's value, define the name under model.next."
    try:
        _ = program.in_each_year
        lines |= {line.name: line for line in program.start}
        mend = "Give one of them a first value under model.start that does not need the others."
        _ = program.in_first_year
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        first = lines[circle[0]]
        spans = [node.span for node in nodes_in(first.formula) if node == Name(circle[1])]
        problem = f"goes round in a circle: {circle[0]} needs {', which needs '.join(circle[1:])}"
        raise first.error(problem, mend, spans[0] if spans else None) from None
