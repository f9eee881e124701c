"""A change of variables that straightens the posterior, and leaves it exactly as it is.

The surveys fix recent abundance to a few percent, yet a century of growth makes it a steep, curved function of
the rates. A step in the rates must therefore be met by a matching change in a thousand noise terms. So the
sampler moves a residual, and the noise is that residual plus the change which, to first order, steers the mean
trajectory of these rates to the surveys. The shift does not depend on the residual, so its Jacobian is 1.

Nothing here can change the answer, only how quickly it is found.
"""

from typing import Any, NamedTuple

import numpy as np

from ipm.models.cibw import population
from ipm.models.cibw.config import CibwStructure
from ipm.models.cibw.likelihood import Surveys


class Steering(NamedTuple):
    weights: Any  # (year,): turns a trajectory into the one level that the surveys fix best
    target: Any  # that level, as the surveys have it
    response: Any  # (year - 1, slot): the noise that raises the level by one
    spared: Any  # (year,): adults left by the hunt on the reference trajectory

    def hunted_share(self, hunt: Any) -> Any:
        """The mean trajectory loses a share of its adults, not a number, so that it never meets zero."""
        return hunt / (hunt + self.spared)

    def shift(self, abundance: Any) -> Any:
        return (self.target - (self.weights * abundance).sum()) * self.response


def steering(structure: CibwStructure, reference: dict[str, Any], surveys: Surveys) -> Steering:
    """The leading term of the Kalman gain of the noise, about the mean trajectory of the reference values."""
    hunt, slots = reference["hunt"], structure.adult_age + 2
    adults = population.mean_dynamics(structure, population.Rates.named(reference), hunt)[:, -1]
    idle = Steering(np.zeros(len(hunt)), 0.0, np.zeros((len(hunt) - 1, slots)), np.maximum(adults - hunt, 1))
    at = surveys.at[surveys.used]
    if not len(at):
        return idle
    totals = _nudged_totals(structure, reference, idle.hunted_share(hunt))
    estimate, error = (values[surveys.used] / reference["p_obs"] for values in (surveys.estimate, surveys.se))
    effects = (totals[at, :-1] - totals[at, -1:]) / error[:, None]
    if not np.isfinite(effects).all():
        return idle
    left, sizes, right = np.linalg.svd(effects, full_matrices=False)
    idle.weights[at] = left[:, 0] / error
    response = sizes[0] / (1 + sizes[0] ** 2) * right[0].reshape(-1, slots)
    return idle._replace(target=float(idle.weights[at] @ estimate), response=response)


def _nudged_totals(
    structure: CibwStructure, reference: dict[str, Any], hunted_share: np.ndarray
) -> np.ndarray:
    """(year, path) abundance, where path i has noise term i at one and the last path has none."""
    slots = structure.adult_age + 2
    paths = (len(hunted_share) - 1) * slots + 1
    rates = population.Rates._make(np.full(paths, rate) for rate in population.Rates.named(reference))
    survival = population.survival_by_age(structure, rates, np)
    state = population.initial_state(rates, survival)
    totals = [state.sum(axis=0)]
    for year, share in enumerate(hunted_share[:-1]):

        def nudged(at: slice, n: Any, p: Any, first: int = year * slots) -> Any:
            return np.maximum(n * p + np.eye(slots, paths, first)[at] * np.sqrt(n * p * (1 - p)), 0)

        state = population.step(state, rates, survival, share * state[-1], nudged)
        totals.append(state.sum(axis=0))
    return np.array(totals)
