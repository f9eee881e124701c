"""The coefficients that are sampled, laid out so that a factor's prior treats its levels alike.

Independent priors on treatment contrasts would tie the first level to every other, and pull it towards them. So each
level of a factor, and each combination of levels in an interaction, has a coefficient u of its own, and its effect is

    (u − the mean of u over the levels) / √2.

The difference between any two levels then has the variance of one coefficient, and no order of the levels is special.
The mean is taken out only where an earlier term holds it: in `~ 0 + sex`, u is the logit itself.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ipm.models.capture_recapture.config.formulas import Formula
from ipm.models.capture_recapture.data.columns import Atom, Column


class Effects(NamedTuple):
    """The coefficients of one term.

    columns: one for each combination of levels.
    shape: the number of levels of each variable in the term, which is 1 for a covariate.
    centred: the axes of that shape along which the mean is taken out.
    """

    columns: list[Column]
    shape: tuple[int, ...]
    centred: list[int]

    def applied_to(self, matrix: np.ndarray) -> np.ndarray:
        """Turn a design matrix of `columns` into the matrix by which the sampled coefficients are multiplied."""
        by_level = matrix.reshape(len(matrix), *self.shape)
        for axis in self.centred:
            by_level = (by_level - by_level.mean(axis=axis + 1, keepdims=True)) / math.sqrt(2)
        return by_level.reshape(matrix.shape)


def effects_of(formula: Formula, levels: dict[str, np.ndarray]) -> list[Effects]:
    """Lay out the intercept and each term of a formula. `levels` holds the levels of each factor."""
    terms = list(formula.terms)
    if formula.intercept:
        terms.insert(0, ())

    effects = []
    for place, term in enumerate(terms):
        names = term[::-1]  # as in R, the levels of the first variable change fastest
        atoms = [_atoms(name, levels) for name in names]
        centred = []
        for axis, name in enumerate(names):
            # A factor is centred if an earlier term holds the mean over its levels, as the intercept does for sex.
            rest = set(term) - {name}
            is_mean_held = any(_holds(set(earlier), rest, levels) for earlier in terms[:place])
            if name in levels and is_mean_held:
                centred.append(axis)
        columns = [column[::-1] for column in itertools.product(*atoms)]
        effects.append(Effects(columns, tuple(map(len, atoms)), centred))
    return effects


def _atoms(name: str, levels: dict[str, np.ndarray]) -> list[Atom]:
    """Return an atom for each level of a factor, or the one atom of a covariate."""
    if name in levels:
        return [(name, int(level)) for level in levels[name]]
    return [(name, None)]


def _holds(term: set[str], rest: set[str], levels: dict[str, np.ndarray]) -> bool:
    """Say whether a term can stand in for `rest`. It can if it has the same variables, and beyond them only factors."""
    return rest <= term and term - rest <= levels.keys()
