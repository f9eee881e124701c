"""Whether the grid of individual effects was fine enough."""

import numpy as np

from ipm.arrays import Arrays
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.data import Study, with_grid
from ipm.models.capture_recapture.data.encounters import varying_by_animal
from ipm.models.capture_recapture.process.mixture import SHARE, in_order, is_reversed
from ipm.models.problems import Draws
from ipm.results import Check

GRID_TOLERANCE = 0.1
"""The grid is fine enough if `grid_error` is no more than this."""


def sampled_values(study: Study, draws: Draws) -> Arrays:
    """Return the draws of the model's parameters, with the chains one after another on the first axis.

    The classes of a mixture are put in order. If the sampler left them unordered, the share goes with its class.
    """
    values: Arrays = {
        name: draws.values[name].reshape(-1, *value.shape) for name, value in study.typical.items()
    }
    order = study.encounters.class_order
    if order is not None and study.is_sampled_unordered:
        values[SHARE] = np.where(is_reversed(values, order), 1 - values[SHARE], values[SHARE])
    return in_order(np, values, order)


def grid_error(config: RecaptureConfig, study: Study, draws: Draws) -> float:
    """Return how much the grid's error in the log-likelihood differs between draws. An even error would do no harm.

    The error is what a grid twice as fine adds. It is found at five draws, from a low SD among animals to a high one.
    """
    values = sampled_values(study, draws)
    sds = [value for name, value in values.items() if name.endswith("_id_sd")]
    if not sds:
        return 0.0
    order = np.argsort(np.max(sds, axis=0))
    chosen = order[(np.linspace(0.01, 0.99, 5) * len(order)).astype(int)]
    some = {name: value[chosen] for name, value in values.items()}
    animals = np.bincount(study.merged.history_of)
    nodes = config.model.grid_nodes
    coarse = with_grid(study, nodes).by_history(some) @ animals
    fine = with_grid(study, 2 * nodes - 1).by_history(some) @ animals
    return float(np.ptp(fine - coarse))


def grid_checks(config: RecaptureConfig, study: Study, draws: Draws) -> list[Check]:
    """Return the grid's line in the verdict on convergence, if the model has individual effects."""
    if not varying_by_animal(study.designs):
        return []
    error = grid_error(config, study, draws)
    finding = (
        f"Doubling its {config.model.grid_nodes} nodes changes the log-likelihood unevenly, by {error:.2g} "
        f"(at most {GRID_TOLERANCE} wanted)."
    )
    advice = "Raise model.grid_nodes, or narrow the prior of the SD among animals."
    return [Check("Grid of individual effects", error <= GRID_TOLERANCE, finding, advice, id="grid")]
