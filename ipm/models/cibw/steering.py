"""Two changes of variables that straighten the posterior, and leave it exactly as it is.

The surveys fix recent abundance to a few percent, yet a century of growth makes it a steep, curved function of
the rates. A step in the rates must therefore be met by matching changes in K and in a thousand noise terms. So the
sampler moves residuals. K is its residual about the value that would bring the mean trajectory of these rates to
the surveys. The noise is its residual plus the change that, to first order, closes the gap that is left.

Nothing here can change the answer, only how quickly it is found.
"""

from typing import Any, NamedTuple

import numpy as np

from ipm.models.cibw import population
from ipm.models.cibw.config import CibwStructure
from ipm.models.cibw.likelihood import Surveys


class Steering(NamedTuple):
    """All that is steered is one "level": the weighted sum of yearly abundance that the surveys fix best."""

    weights: Any  # (year,)
    target: Any  # the level that the surveys give
    variance: Any  # of that about the mean trajectory's, from survey error and demographic noise
    response: Any  # (year - 1, slot): the noise that closes a gap of one in the level
    hunted_share: Any  # (year,): of the adults, on the reference trajectory
    kill_effect: Any  # (year,): the change in the level when one more adult is killed

    def level_per_animal(self, states: Any) -> Any:
        """The level, per unit of K and before any hunt, from a mean trajectory with K = 1.

        That trajectory loses `hunted_share` of its adults each year, and their effect is taken out again here.
        Unlike a hunt of so many animals, a share keeps it proportional to K, and away from the kink at zero.
        """
        return (
            self.weights * states.sum(axis=1) - self.kill_effect * self.hunted_share * states[:, -1]
        ).sum()


def steering(structure: CibwStructure, reference: dict[str, Any], surveys: Surveys) -> Steering:
    """The leading term of the Kalman gain of the noise, about the mean trajectory of the reference values."""
    hunt, slots, at = reference["hunt"], structure.adult_age + 2, surveys.at[surveys.used]
    weights, hunted_share, kill_effect = np.zeros((3, len(hunt)))
    idle = Steering(weights, 0.0, 1.0, np.zeros((len(hunt) - 1, slots)), hunted_share, kill_effect)
    totals, adults = _nudged_trajectories(structure, reference)
    if not len(at) or not (adults > hunt).all():
        return idle
    estimate, error = (values[surveys.used] / reference["p_obs"] for values in (surveys.estimate, surveys.se))
    effects = (totals[at, :-1] - totals[at, -1:]).reshape(len(at), -1, slots + 1)
    noise_effects = effects[..., :-1].reshape(len(at), -1) / error[:, None]
    left, sizes, right = np.linalg.svd(noise_effects, full_matrices=False)
    weights[at] = left[:, 0] / error
    kill_effect[:-1] = weights[at] @ effects[..., -1]
    variance = float(1 + sizes[0] ** 2)
    response = sizes[0] / variance * right[0].reshape(-1, slots)
    return Steering(weights, float(weights[at] @ estimate), variance, response, hunt / adults, kill_effect)


def _nudged_trajectories(
    structure: CibwStructure, reference: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    """(year, path) abundance, and the adults of the last path, which is the mean trajectory.

    Each year has a path for each noise term, raised to one, and then a path with one more adult killed.
    """
    hunt, per_year = reference["hunt"], structure.adult_age + 3
    paths = (len(hunt) - 1) * per_year + 1
    rates = population.Rates._make(np.full(paths, rate) for rate in population.Rates.named(reference))
    survival = population.survival_by_age(structure, rates, np)
    state = population.initial_state(rates, survival)
    totals, adults = [state.sum(axis=0)], [state[-1, -1]]
    for year, killed in enumerate(hunt[:-1]):
        nudges = np.eye(per_year, paths, year * per_year)

        def nudged(at: slice, n: Any, p: Any, noise: np.ndarray = nudges[:-1]) -> Any:
            return np.maximum(n * p + noise[at] * np.sqrt(np.maximum(n * p * (1 - p), 0)), 0)

        state = population.step(state, rates, survival, killed + nudges[-1], nudged)
        totals.append(state.sum(axis=0))
        adults.append(state[-1, -1])
    return np.array(totals), np.array(adults)
