"""Stocks are simulated from the priors here, in NumPy, with no regard to the observations.

They serve to check the data, to start the chains, and as the truth of a simulation.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ipm.arrays import Arrays
from ipm.models.aggregate import process
from ipm.models.aggregate.data.records import AggregateForm, SeriesAndRemovals
from ipm.priors.draws import quantile


class Paths(NamedTuple):
    """Stocks that were simulated from the priors, one for each draw.

    parameters: (draw,) values by name. They include z, and the K and N_first that an anchor leads to.
    noise: the (draw, step) standard normal noise of each step between years.
    abundance: (draw, year).
    allowed: (draw,), whether the stock stays above the floor and meets any anchor.
    """

    parameters: Arrays
    noise: np.ndarray
    abundance: np.ndarray
    allowed: np.ndarray


def prior_paths(
    form: AggregateForm, records: SeriesAndRemovals, quantiles: Mapping[str, np.ndarray], noise: np.ndarray
) -> Paths:
    """Return the stocks that have this noise, and each parameter at these (draw,) quantiles of its prior."""
    structure = form.structure
    p: Arrays = {}
    for name, prior in form.priors:
        p[name] = quantile(prior, quantiles[name], p)
    if "MNPL_fraction" in p:
        p["z"] = process.shape_of(p["MNPL_fraction"])
    removed = process.removals(records.removals, p, records.length)
    history = process.StepEvents(removed[..., :-1], process.shocks(structure, p, noise))
    with np.errstate(all="ignore"):  # the arithmetic of an extreme stock may overflow
        if structure.anchored:
            found, _ = process.solve_capacity(
                structure.dynamics, p, history, 1.0, records.anchor, p["N_anchor"]
            )
            p["K"] = found
            p["N_first"] = found
        abundance = np.asarray(process.trajectory(structure.dynamics, p, history))
        allowed = np.asarray(records.allows(form, p, abundance))
    return Paths(p, noise, abundance, allowed)


def random_paths(
    form: AggregateForm, records: SeriesAndRemovals, count: int, rng: np.random.Generator
) -> Paths:
    """Return `count` stocks whose parameters and noise are drawn at random from the priors."""
    quantiles = {name: rng.random(count) for name, _ in form.priors}
    noise = rng.standard_normal((count, records.length - 1))
    return prior_paths(form, records, quantiles, noise)
