"""From the config of `model.marks` to a design of states and chances, with a line for each chance."""

from typing import NamedTuple

from ipm.errors import InputError, suggest
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.marks import MarksSection
from ipm.parts.histories.multievent import (
    ANY_CODE,
    Chance,
    Dating,
    Marks,
    MarksDesign,
    read_marks,
)


class DeclaredMarks(NamedTuple):
    """A design, and the line of each of its chances, in the same order."""

    design: MarksDesign
    lines: tuple[Line, ...]


def declared_marks(section: MarksSection) -> DeclaredMarks:
    """List every chance that the section gives, or refuse a state that it does not define."""
    lines = _chances_of_states(section)
    certain = []
    for file, given in section.first.items():
        by_code = {ANY_CODE: given} if isinstance(given, str) else given
        for code, first in by_code.items():
            key = ("marks", "first", file) if code == ANY_CODE else ("marks", "first", file, code)
            if isinstance(first, str):
                _refuse_shares_without_code(section, file, code, first)
                _check_state(section, first, key)
                certain.append((file, code, first))
                continue
            for state, share in first.items():
                _check_state(section, state, (*key, state))
                lines[Chance("first", file, state, code)] = Line.of((*key, state), share)
    design = MarksDesign(tuple(section.states), tuple(lines), tuple(certain))
    return DeclaredMarks(design, tuple(lines.values()))


def _chances_of_states(section: MarksSection) -> dict[Chance, Line]:
    """Return the line of each chance under `to`, `seen` and `found`."""
    lines: dict[Chance, Line] = {}
    for name, state in section.states.items():
        at = ("marks", "states", name)
        for target, text in state.to.items():
            _check_state(section, target, (*at, "to", target))
            lines[Chance("to", name, target)] = Line.of((*at, "to", target), text)
        for code, text in state.seen.items():
            lines[Chance("seen", name, code)] = Line.of((*at, "seen", code), text)
        for code, text in state.found.items():
            lines[Chance("found", name, code)] = Line.of((*at, "found", code), text)
    return lines


def _refuse_shares_without_code(section: MarksSection, file: str, code: str, first: str) -> None:
    """Refuse `{resident: share}` straight under a file, where it would be read as a code and its state."""
    if code in section.states and first not in section.states:
        mend = f'Put the shares under their first code, as in {{"1": {{{code}: {first}, ...}}}}.'
        raise InputError("gives shares of states, but no code", f"model.marks.first.{file}", mend)


def _check_state(section: MarksSection, name: str, key: tuple[str, ...]) -> None:
    if name not in section.states:
        mend = suggest(name, section.states)
        if name.lower() in ("dead", "death", "died"):
            mend = "Remove it. The animals that go to no state die, and found gives the chance of recovering them."
        raise InputError(f"there is no state '{name}'", ".".join(("model", *key)), mend)


def load_marks(config: LifeCycleConfig) -> Marks | None:
    """Read the files of histories, each of which must have its first states in `model.marks.first`."""
    section = config.model.marks
    files = config.data.histories
    for name in files:
        if section is None or name not in section.first:
            mend = (
                f"Give its animals' state at first sighting, as model.marks.first.{name}, or remove the file."
            )
            raise InputError("no model is given for these histories", f"data.histories.{name}", mend)
    if section is None:
        return None
    for name in section.first:
        if name not in files:
            mend = f"Name the file as data.histories.{name}, or remove this line."
            raise InputError(
                f"there is no file of histories called '{name}'", f"model.marks.first.{name}", mend
            )
    return read_marks_in(config, section, list(files))


def read_marks_in(config: LifeCycleConfig, section: MarksSection, files: list[str]) -> Marks:
    """Read those of the config's files of histories that have these names."""
    years = config.model.fitted_years
    dating = Dating(config.data.first_year, config.data.year_start)
    sources = {name: config.data.source(name) for name in files}
    return read_marks(declared_marks(section).design, sources, years[0], years[-1], dating)
