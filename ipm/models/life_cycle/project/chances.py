"""Watch the futures for a chance that leaves 0 to 1, as a scenario or a new number of animals can make it do."""

import numpy as np

from ipm.arrays import Arrays
from ipm.models.life_cycle.config.expressions import Draw, Name, calls_of
from ipm.models.life_cycle.process.evaluate import evaluate
from ipm.models.life_cycle.process.exact import is_outside_0_to_1
from ipm.models.life_cycle.process.program import ABUNDANCE
from ipm.models.life_cycle.project.plan import Plan


class ChanceWatch:
    """This notes on which paths of one scenario a chance has been impossible.

    held: by the label of a line, the paths on which its binomial or its `logit` was given such a chance, which was
        then held at the bound.
    strayed: by name, the paths on which a rate that the scenario changes has left 0 to 1, though it never did in the
        fit. The equations do not say whether it is a chance, so it is not held.
    overdrawn: by name, the paths on which the scenario has raised a binomial count above its size.
    """

    def __init__(self, plan: Plan, changed: list[str]) -> None:
        self._plan = plan
        self._logits = [
            (line.label, call.arguments[0])
            for line in plan.lines
            for call in calls_of("logit", line.formula)
            if call.arguments[0] != Name(line.name)  # a random walk reads its own value before any change
        ]
        rates = (plan.declared.depending_on(changed) & plan.needed) - plan.animals
        self._rates = [name for name in sorted(rates) if _looks_like_chance(np.asarray(plan.fitted[name]))]
        self._sizes = {
            line.name: line.formula.arguments[0]
            for line in plan.program.year
            if line.name in changed and isinstance(line.formula, Draw) and line.formula.family == "binomial"
        }
        self.overdrawn: dict[str, np.ndarray] = {}
        self.held: dict[str, np.ndarray] = {}
        self.strayed: dict[str, np.ndarray] = {}

    def note_binomials(self, record: Arrays) -> None:
        """Take in the record of some `ExactDraws`."""
        for label, is_outside in record.items():
            _add(self.held, label, np.asarray(is_outside))

    def note_year(self, scope: Arrays) -> None:
        """Look at one year's (path, age) values, on the paths that have animals."""
        has_animals = np.asarray(scope[ABUNDANCE]) > 0
        for label, chance in self._logits:
            value = evaluate(chance, scope, self._plan.declared.ages)
            _add(self.held, label, is_outside_0_to_1(np.asarray(value)) & has_animals)
        for name in self._rates:
            _add(self.strayed, name, is_outside_0_to_1(np.asarray(scope[name])) & has_animals)
        for name, size in self._sizes.items():
            most = np.ceil(np.maximum(evaluate(size, scope, self._plan.declared.ages), 0))
            _add(self.overdrawn, name, np.asarray(scope[name] > most))


def _looks_like_chance(fitted: np.ndarray) -> bool:
    """Say whether values all lie from 0 to 1, and are not just the 0s and 1s of a switch or an empty catch."""
    return not is_outside_0_to_1(fitted).any() and bool((fitted % 1).any())


def _add(found: dict[str, np.ndarray], key: str, is_outside: np.ndarray) -> None:
    if is_outside.any():
        found[key] = np.logical_or(found.get(key, False), is_outside.any(axis=-1))
