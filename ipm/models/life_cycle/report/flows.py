"""Where next year's animals come from, and by which rates, as the equations imply it.

Each stage's line of `next` is followed back through the numbers of animals that it is made of, until it reaches this
year's stages. Whatever multiplies the animals on the way is a rate. A stage that is by age is taken as two groups, its
first age and the rest, which is enough to tell birth from ageing.

The flows give the diagram its arrows, and say which names have an elasticity.
"""

from typing import NamedTuple

import numpy as np

from ipm.models.life_cycle.config.expressions import (
    NEGATIVE,
    Ages,
    Call,
    Draw,
    Expression,
    Formula,
    Name,
    Number,
    calls_of,
    names_in,
    nodes_in,
)
from ipm.models.life_cycle.config.vocabulary import BUILT_IN_NAMES
from ipm.models.life_cycle.process.animals import never_negative, power, powers_of
from ipm.models.life_cycle.process.evaluate import evaluate
from ipm.models.life_cycle.process.program import Program, is_count_draw
from ipm.models.life_cycle.report import algebra
from ipm.models.life_cycle.report.algebra import Sum

ALL = "all"
FIRST_AGE = "first age"
LATER_AGES = "later ages"


class Group(NamedTuple):
    """Some animals: those of a stage or of some of its ages, or else a count that no stage gives, like immigrants."""

    name: str
    ages: str = ALL


OUTSIDE = Group("")
"""The origin of the animals that an equation simply adds or takes away, such as a known catch."""

Origins = dict[tuple[Group, str], Sum]
"""The rate at which each group contributes to each range of a value's ages."""


class Flows:
    """The flows of a program.

    between: the rate from one group to another.
    rates: the names that those rates read, in the order in which they were met. Numbers of animals are left out, such
        as the catch in `1 - catch / N`.
    passing: the names of `year` that the animals pass through.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._powers = powers_of(program)
        self._counts = never_negative(program)
        self._lines = {line.name: line for line in program.year}
        self._read: list[str] = []
        self._known: dict[str, Origins] = {}
        self.passing: set[str] = set()

        self.between: dict[tuple[Group, Group], Sum] = {}
        for line in program.next_stages:
            for (origin, ages), rate in self._origins(line.formula).items():
                for target in self.groups_of(line.name):
                    if ages in (ALL, target.ages):
                        known = self.between.get((origin, target), {})
                        self.between[origin, target] = algebra.plus(known, rate)
        self.between = {pair: rate for pair, rate in self.between.items() if rate}
        animals = {*self._counts, *self.passing, *self._in_shares(), *BUILT_IN_NAMES}
        self.rates = [name for name in dict.fromkeys(self._read) if name not in animals]

    def groups_of(self, name: str) -> list[Group]:
        if name in self._program.by_age:
            return [Group(name, FIRST_AGE), Group(name, LATER_AGES)]
        return [Group(name)]

    def _in_shares(self) -> set[str]:
        """Return the names that count animals in each share, which is a sum divided by a number of animals."""
        names = set()
        for line in (*self._program.in_mean_step, *self._program.next_stages):
            for ratio in calls_of("/", line.formula):
                part, whole = ratio.arguments
                is_sum = _functions_in(part) <= {"+", "sum"}
                is_plain = _functions_in(whole) <= {"+", "sum", "*", "max"}
                if is_sum and is_plain and power(whole, self._powers) >= 1:
                    names.update(names_in(part))
                    names.update(name for name in names_in(whole) if self._powers.get(name, 0) >= 1)
        return names

    def _origins(self, formula: Formula) -> Origins:
        if isinstance(formula, Draw):
            return self._of_draw(formula)
        if isinstance(formula, Call) and formula.function == "older":
            animals, entering = map(self._origins, formula.arguments)
            return _added(_moved(animals, LATER_AGES), _moved(entering, FIRST_AGE))
        if not self._has_animals(formula):
            return {} if formula == Number(0) else {(OUTSIDE, ALL): algebra.as_factor(formula)}
        if isinstance(formula, Name):
            return self._of_name(formula.name)
        if isinstance(formula, Ages):
            return self._of_ages(formula)
        assert isinstance(formula, Call)
        return self._of_call(formula)

    def _has_animals(self, expression: Expression) -> bool:
        """Say whether an expression depends on this year's animals at all, even if only through a rate."""
        return not self._counts.isdisjoint(self._program.needed_for(names_in(expression)))

    def _of_name(self, name: str) -> Origins:
        if name in self._program.stages or name not in self._lines:
            return {(group, group.ages): algebra.ONE for group in self.groups_of(name)}
        if name not in self._known:
            line = self._lines[name]
            origins = self._origins(line.formula)
            if is_count_draw(line) and all(origin == OUTSIDE for origin, _ in origins):
                origins = {(Group(name), ALL): algebra.ONE}
            self._known[name] = origins
            self.passing.add(name)
        return self._known[name]

    def _of_draw(self, draw: Draw) -> Origins:
        mean = draw.arguments[0]
        if draw.family == "binomial":
            return self._scaled(mean, draw.arguments[1])
        if draw.family in ("poisson", "normal"):
            return self._origins(mean)
        return self._of_any_form(mean if draw.family in ("lognormal", "logit_normal") else draw)

    def _of_ages(self, chosen: Ages) -> Origins:
        ages = self._program.ages
        kept: Origins = {}
        for (origin, part), rate in self._origins(chosen.of).items():
            span = {FIRST_AGE: ages[:1], LATER_AGES: ages[1:], ALL: ages}[part]
            inside = [age for age in span if chosen.first <= age <= chosen.last]
            if inside == list(span):
                kept[origin, part] = rate
            elif inside:
                which = f"(ages {inside[0]} to {inside[-1]})" if len(inside) > 1 else f"(age {inside[0]})"
                kept[origin, part] = algebra.times({(which,): 1.0}, rate)
        return kept if chosen.is_range else _moved(kept, ALL)

    def _of_call(self, call: Call) -> Origins:
        function = call.function
        first, *others = call.arguments
        if function == "sum":
            return _moved(self._origins(first), ALL)
        if function == NEGATIVE:
            return _times(self._origins(first), {(): -1.0})
        if function in ("+", "-"):
            sign: Sum = {(): -1.0 if function == "-" else 1.0}
            return _added(self._origins(first), _times(self._origins(others[0]), sign))
        if function == "/" and self._rank(first)[0] > 0:
            origins = self._origins(first)
            self._read += names_in(others[0])
            return _times(origins, algebra.as_divisor(others[0]))
        if function in ("*", "min", "max"):
            animals, other = sorted(call.arguments, key=self._rank, reverse=True)
            if function == "*" and self._rank(animals)[0] > 0:
                return self._scaled(animals, other)
            if function == "max" and other == Number(0):
                return self._origins(animals)
        return self._of_any_form(call)

    def _rank(self, expression: Expression) -> tuple[float, bool]:
        """Return a key that is higher for the side of a product which is more surely the animals."""
        is_count = isinstance(expression, Name) and expression.name in self._counts
        return min(power(expression, self._powers), 1), is_count

    def _scaled(self, animals: Expression, rate: Expression) -> Origins:
        origins = self._origins(animals)
        self._read += names_in(rate)
        if names_in(rate) == ["age"]:
            ages = self._program.ages
            with np.errstate(all="ignore"):
                by_age = evaluate(rate, {"age": np.array(ages, float)}, ages)
            is_left = {FIRST_AGE: by_age[0] != 0, LATER_AGES: by_age[1:].any() or len(by_age) == 1, ALL: True}
            origins = {key: known for key, known in origins.items() if is_left[key[1]]}
        return _times(origins, algebra.as_factor(rate))

    def _of_any_form(self, formula: Formula) -> Origins:
        """Return a flow from each stage that a formula depends on, where it is no sum of animals times rates."""
        needed = self._program.needed_for(names_in(formula))
        self._read += names_in(formula)
        for line in self._program.in_mean_step:
            if line.name in needed:
                self.passing.add(line.name)
                self._read += line.reads
        groups = [group for name in self._program.stages if name in needed for group in self.groups_of(name)]
        return {(group, ALL): algebra.TOO_LONG for group in groups or [OUTSIDE]}


def _functions_in(expression: Expression) -> set[str]:
    return {node.function for node in nodes_in(expression) if isinstance(node, Call)}


def _times(origins: Origins, factor: Sum) -> Origins:
    return {key: algebra.times(rate, factor) for key, rate in origins.items()}


def _added(first: Origins, second: Origins) -> Origins:
    return {key: algebra.plus(first.get(key, {}), second.get(key, {})) for key in {**first, **second}}


def _moved(origins: Origins, ages: str) -> Origins:
    """Return the origins with all their animals in one range of ages."""
    moved: Origins = {}
    for (origin, _), rate in origins.items():
        moved = _added(moved, {(origin, ages): rate})
    return moved
