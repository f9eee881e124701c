"""The diagrams of a life cycle and of its marked animals, drawn from the equations.

They are not drawn by the user, so they show what the model does, and not what it was meant to do.
"""

from ipm.models.life_cycle.config.grammar import parse
from ipm.models.life_cycle.config.marks import SEEN_ALIVE, MarkedState, MarksSection
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.report import algebra
from ipm.models.life_cycle.report.flows import ALL, FIRST_AGE, OUTSIDE, Flows, Group
from ipm.results.charts import Arrow, Box, Chart, Diagram

MOST_BOXES = 24

_REMOVED = Group("", "removed")


def life_cycle_diagram(program: Program) -> list[Chart]:
    """Return the diagram of the stages, unless there are none, or too many to read."""
    flows = Flows(program)
    labels = {}
    for (origin, target), rate in flows.between.items():
        if origin == OUTSIDE and max(rate.values()) < 0:
            labels[target, _REMOVED] = algebra.in_words(algebra.times(rate, {(): -1.0}))
        else:
            labels[origin, target] = algebra.in_words(rate)
    stages = [group for name in program.stages for group in flows.groups_of(name)]
    arriving = [origin for origin, _ in labels if origin not in stages]
    leaving = [target for _, target in labels if target not in stages]
    groups = list(dict.fromkeys([*arriving, *stages, *leaving]))
    if not 0 < len(groups) <= MOST_BOXES:
        return []

    boxes = [_box(program, group) for group in groups]
    arrows = [Arrow(groups.index(start), groups.index(end), label) for (start, end), label in labels.items()]
    caption = (
        "The life cycle, as the equations give it. An arrow leads from this year's animals to next year's, and its "
        "label is the number expected for each animal."
    )
    if any(group.ages != ALL for group in stages):
        caption += " A rate may differ by age."
    if any(label.startswith("−") for label in labels.values()):
        caption += " A negative label is a loss."
    if OUTSIDE in groups or _REMOVED in groups:
        caption += " The label of an arrow that adds or removes animals is their whole number."
    return [Chart("life_cycle", caption, [], "model", diagram=Diagram(boxes, arrows))]


def _box(program: Program, group: Group) -> Box:
    if group in (OUTSIDE, _REMOVED):
        return Box("added" if group == OUTSIDE else "removed", is_outside=True)
    if group.ages == ALL:
        return Box(group.name, is_outside=group.name not in program.stages)
    ages = program.ages[:1] if group.ages == FIRST_AGE else program.ages[1:]
    return Box(group.name, [f"ages {ages[0]} to {ages[-1]}" if len(ages) > 1 else f"age {ages[0]}"])


def marks_diagram(section: MarksSection | None) -> list[Chart]:
    """Return the diagram of the marked animals' states, unless there are none, or too many to read."""
    if section is None or len(section.states) > MOST_BOXES:
        return []
    names = list(section.states)
    boxes = [Box(name, _how_met(state)) for name, state in section.states.items()]
    arrows = [
        Arrow(names.index(name), names.index(target), _tidied(text))
        for name, state in section.states.items()
        for target, text in state.to.items()
    ]
    caption = (
        "The states of marked animals. An arrow's label is the chance of being alive and in that state a year later. "
        "Each box gives the chance of being seen in that state, and of being found after dying in it."
    )
    return [Chart("marks", caption, [], "model", diagram=Diagram(boxes, arrows))]


def _how_met(state: MarkedState) -> list[str]:
    notes = []
    for code, text in state.seen.items():
        how = "seen" if list(state.seen) == [SEEN_ALIVE] else f"seen as {code}"
        notes.append(f"{how}: {_tidied(text)}")
    notes += [f"found as {code}: {_tidied(text)}" for code, text in state.found.items()]
    return notes or ["never seen"]


def _tidied(text: str) -> str:
    return algebra.written(parse(text))  # type: ignore[arg-type]
