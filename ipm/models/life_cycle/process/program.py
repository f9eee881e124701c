"""A program is the checked lines of a life cycle, with the order in which they can be computed.

The user's order does not matter. Each line is placed after those that it reads. A *state* is a name in `next`, whose
value is carried from one year to the next. It is a stage if it counts animals, and is otherwise a rate that wanders.
A *helper* is a name that only `start` defines, and it keeps its value in all years.
"""

import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ipm.models.life_cycle.config.expressions import Draw, Expression, calls_of, names_in
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.config.vocabulary import BUILT_IN_NAMES

ABUNDANCE = "N"

COUNT_DRAWS = ("poisson", "binomial", "count")
"""The draws that give a number of animals. `smoothing` turns the first two into the third."""


@dataclass(frozen=True)
class Program:
    """All that is fixed about a declared model. It holds no data and no prior's numbers, and is hashable.

    years, ages: those of the model. There are no ages in a model without them.
    start, year, next: the lines of those sections, as they were written.
    observe: a line for each observed column, whose key is ("observe", table, column).
    chances: a line for each chance of the marked animals, in the order of their design.
    fixed: the priors that are a single number.
    by_year, by_age: the names, those of columns among them, whose value differs by year and by age.
    """

    years: range
    ages: range
    stages: tuple[str, ...]
    start: tuple[Line, ...]
    year: tuple[Line, ...]
    next: tuple[Line, ...]
    observe: tuple[Line, ...]
    chances: tuple[Line, ...]
    fixed: tuple[str, ...] = ()
    by_year: tuple[str, ...] = ()
    by_age: tuple[str, ...] = ()

    @property
    def lines(self) -> tuple[Line, ...]:
        return (*self.start, *self.year, *self.next, *self.observe, *self.chances)

    @cached_property
    def states(self) -> list[str]:
        return [line.name for line in self.next]

    @cached_property
    def helpers(self) -> list[str]:
        elsewhere = {line.name for line in (*self.year, *self.next)}
        return [line.name for line in self.start if line.name not in elsewhere]

    @cached_property
    def carried(self) -> list[str]:
        """The names from whose values, with the priors and the columns, every other can be computed with no loop."""
        draws = [line.name for line in self.year if line.is_draw]
        return list(dict.fromkeys([*self.states, *draws, *self.helpers, *self.given_at_start]))

    def is_known(self, expression: Expression) -> bool:
        """Say whether an expression comes from numbers, columns and fixed priors alone, directly or through lines."""
        return all("." in name or name in self._known for name in names_in(expression))

    @cached_property
    def _known(self) -> set[str]:
        known = {*BUILT_IN_NAMES, *self.fixed}
        helpers = [line for line in self.in_first_year if line.name in self.helpers]
        for line in (*helpers, *self.in_each_year):
            reads_known = all("." in name or name in known for name in line.reads)
            if reads_known and not line.is_draw and line.name not in self.given_at_start:
                known.add(line.name)
        return known

    def size(self, name: str) -> int:
        """Return how many values a name has in one year."""
        return len(self.ages) if name in self.by_age else 1

    @cached_property
    def in_each_year(self) -> list[Line]:
        """The lines of `year`, in an order in which they can be computed."""
        return _in_order(self.year, {line.name: line.reads for line in self.year})

    @cached_property
    def in_first_year(self) -> list[Line]:
        """The lines of `start` and those of `year` that they read, in an order in which they can be computed."""
        lines = {line.name: line for line in (*self.year, *self.start)}
        reads = {name: self._first_year_reads(line) for name, line in lines.items()}
        needed = _with_ancestors((line.name for line in self.start), reads)
        return _in_order([line for name, line in lines.items() if name in needed], reads)

    def _first_year_reads(self, line: Line) -> list[str]:
        """List what a line needs in the first year. For `stable`, that includes the rates of the mean step."""
        if not calls_of("stable", line.formula):
            return line.reads
        step = [*self.in_mean_step, *self.next_stages]
        computed = {*self.stages, *(other.name for other in self.in_mean_step)}
        return line.reads + [name for other in step for name in other.reads if name not in computed]

    @cached_property
    def given_at_start(self) -> list[str]:
        """The names of `year` whose first value is settled before the years are run.

        Either `start` gives it, or it is a draw that `start` reads, and that must not be made a second time.
        """
        names = {line.name for line in self.year}
        settled = [line for line in self.in_first_year if line.section == "start" or line.is_draw]
        return [line.name for line in settled if line.name in names]

    @cached_property
    def before_loop(self) -> list[Line]:
        """The lines of `year` that depend on no state and no draw, and so are computed for all years at once."""
        varying = self.depending_on([*self.states, *(line.name for line in self.year if line.is_draw)])
        return [line for line in self.in_each_year if line.name not in varying]

    @cached_property
    def in_loop(self) -> list[Line]:
        """The other lines of `year` that are draws, or that a draw or a line of `next` needs."""
        wanted = [line.name for line in self.year if line.is_draw]
        wanted += [name for line in self.next for name in line.reads]
        needed = self.needed_for(wanted) - {line.name for line in self.before_loop}
        return [line for line in self.in_each_year if line.name in needed]

    @cached_property
    def after_loop(self) -> list[Line]:
        """The lines of `year` that are computed for all years at once, when the states and the draws are known."""
        done = {line.name for line in self.before_loop}
        return [line for line in self.in_each_year if not line.is_draw and line.name not in done]

    @cached_property
    def next_stages(self) -> list[Line]:
        return [line for line in self.next if line.name in self.stages]

    @cached_property
    def in_mean_step(self) -> list[Line]:
        """The lines of `year` that lead to next year's stages, and depend on this year's stages or on a count."""
        counts = [line.name for line in self.year if is_count_draw(line)]
        varying = self.depending_on([*self.stages, *counts])
        needed = self.needed_for(name for line in self.next_stages for name in line.reads)
        return [line for line in self.in_each_year if line.name in varying and line.name in needed]

    @cached_property
    def first_draws(self) -> list[Line]:
        """The draws that are made once, for the first year."""
        return [line for line in self.in_first_year if line.is_draw]

    @cached_property
    def yearly_draws(self) -> list[Line]:
        """The draws of the loop over years, in the order in which each year makes them."""
        return [line for line in (*self.in_loop, *self.next) if line.is_draw]

    def years_drawn(self, line: Line) -> range:
        """Return the places among the years at which one of `yearly_draws` counts.

        The last year has no next one, and a value that is given at the start is not drawn in the first.
        """
        if line.section == "next":
            return range(len(self.years) - 1)
        if line.name in self.given_at_start:
            return range(1, len(self.years))
        return range(len(self.years))

    def depending_on(self, names: Iterable[str]) -> set[str]:
        """Return these names, and those of all the lines of `year` that read them, directly or not."""
        found = set(names)
        for line in self.in_each_year:
            if found.intersection(line.reads):
                found.add(line.name)
        return found

    def needed_for(self, names: Iterable[str]) -> set[str]:
        """Return these names, and all that their lines in `year` read, directly or not."""
        return _with_ancestors(names, {line.name: line.reads for line in self.year})


def is_count_draw(line: Line) -> bool:
    return isinstance(line.formula, Draw) and line.formula.family in COUNT_DRAWS


def _with_ancestors(names: Iterable[str], reads: Mapping[str, list[str]]) -> set[str]:
    found: set[str] = set()
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting += reads.get(name, [])
    return found


def _in_order(lines: Iterable[Line], reads: Mapping[str, list[str]]) -> list[Line]:
    """Sort lines so that each follows those that it reads, or raise `graphlib.CycleError`."""
    by_name = {line.name: line for line in lines}
    sorter = graphlib.TopologicalSorter({name: reads[name] for name in by_name})
    return [by_name[name] for name in sorter.static_order() if name in by_name]
