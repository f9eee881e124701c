"""Stocks drawn from the priors, in NumPy."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ipm.arrays import Arrays
from ipm.models.aggregate import process
from ipm.models.aggregate.data.records import AggregateForm, SeriesAndRemovals
from ipm.priors.draws import quantile


class Paths(NamedTuple):
    """parameters: (draw,) by name, with those that follow from them.
    noise: (draw, step). abundance: (draw, year).
    allowed: whether each stays above the floor.
    """

    parameters: Arrays
    noise: np.ndarray
    abundance: np.ndarray
    allowed: np.ndarray


def prior_paths(
    form: AggregateForm, records: SeriesAndRemovals, quantiles: Mapping[str, np.ndarray], noise: np.ndarray
) -> Paths:
    """With each parameter at these (draw,) quantiles of its prior."""
    structure = form.structure
    p: Arrays = {}
    for name, prior in form.priors:
        p[name] = quantile(prior, quantiles[name], p)
    if "MNPL_fraction" in p:
        p["z"] = process.shape_of(p["MNPL_fraction"])
    removed = process.removals(records.removals, p, records.length)
    history = process.StepEvents(removed[..., :-1], process.shocks(structure, p, noise))
    with np.errstate(all="ignore"):
        if structure.anchored:
            found, _ = process.solve_capacity(
                structure.dynamics, p, history, 1.0, records.anchor, p["N_anchor"]
            )
            p["K"] = p["N_first"] = found
        abundance = np.asarray(process.trajectory(structure.dynamics, p, history))
        return Paths(p, noise, abundance, np.asarray(records.allows(form, p, abundance)))


def random_paths(
    form: AggregateForm, records: SeriesAndRemovals, count: int, rng: np.random.Generator
) -> Paths:
    quantiles = {name: rng.random(count) for name, _ in form.priors}
    return prior_paths(form, records, quantiles, rng.standard_normal((count, records.length - 1)))
