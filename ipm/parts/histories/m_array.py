"""The Cormack–Jolly–Seber likelihood of yearly histories, through the m-array (Jacobson et al., equations 11–12).

Each history is cut at its sightings into releases, and each release ends in the next sighting or in none. The m-array
counts the releases by their year and their end. If all animals share their rates, it holds all that the histories say
about those rates, so the cost of the likelihood does not grow with the number of animals.

`survival` is by interval and `detection` is by year after the first. Both are (..., years − 1), in NumPy or JAX.
"""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.parts.histories.forward import Matrix, StateChain, forward_pass

_LEAST_CHANCE = 1e-300  # keeps the log of an impossible cell finite, as a count of 0 times −∞ would be NaN
_IMPOSSIBLE = -500.0  # a log chance below this comes from a rate of exactly 0 or 1


class MArray(NamedTuple):
    """There is one m-array for each group of animals that were looked for in the same years. Most files have one.

    counts: (group, year of release, end). Column j counts those next seen in year j + 1, where years count from 0.
        The last column counts those never seen again.
    looked: (group, year after the first), 1 if the group was looked for and 0 if not.
    """

    counts: Array
    looked: Array


def log_cells(survival: Array, detection: Array, looked: Array) -> Array:
    """Return the log chance of each cell of the m-array, as (..., group, year of release, end).

    The animals released in one year are one cohort of the forward pass, whose states are alive and dead.
    """
    xp = survival.__array_namespace__()
    intervals = survival.shape[-1]

    # The pass takes arrays of (year, ..., group, year of release), with a value for every year. No release comes
    # before the first year and no sighting after the last, so the two values that are added change no cell.
    survives = xp.moveaxis(survival, -1, 0)[..., None, None]
    survives = xp.concatenate([survives, xp.ones_like(survives[:1])])
    detection_by_group = detection[..., None, :] * looked  # (..., group, year after the first)
    seen = xp.moveaxis(detection_by_group, -1, 0)[..., None]
    seen = xp.concatenate([xp.zeros_like(seen[:1]), seen])

    moves: Matrix = [
        [survives, 1 - survives],
        [0, 1],
    ]
    chain = StateChain(initial=[0, 0], moves=[moves], detection=[seen, 0])
    released = np.eye(intervals + 1, intervals, dtype=int)
    after_first_year = forward_pass(xp, chain, released)[1:]
    chances = xp.moveaxis(after_first_year, 0, -1)
    return xp.log(xp.maximum(chances, _LEAST_CHANCE))


def log_likelihood(survival: Array, detection: Array, m_array: MArray) -> Array:
    """Return the log-likelihood of the m-array, as (..., year of release).

    The multinomial constant is left out, so that the sum over years equals the sum over the animals' own histories.
    """
    xp = survival.__array_namespace__()
    cells = log_cells(survival, detection, m_array.looked)
    is_impossible = (cells < _IMPOSSIBLE) & (m_array.counts > 0)
    return xp.where(is_impossible, -xp.inf, m_array.counts * cells).sum(axis=(-3, -1))
