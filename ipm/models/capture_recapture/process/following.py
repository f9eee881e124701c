"""Animals followed at random through a kind's Markov chain, for simulated data and for replicates."""

import numpy as np

from ipm.arrays import Arrays
from ipm.models.capture_recapture.process.states import Entry, StateChain, at_time


def follow(
    chain: StateChain, released: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """States and codes, both (time, animal) like `released`: the code with which an animal is put in at a time, or 0.

    The chain is that of one draw and one node.
    """
    states, codes = np.zeros(released.shape, np.int8), np.zeros(released.shape, np.int8)
    state = _pick(chain.initial, 0, rng.random(len(released.T)))
    for t, release in enumerate(released):
        meeting = rng.random(len(release))
        states[t] = state = np.where(release > 0, release - 1, state)
        for now, chance in enumerate(chain.met):
            codes[t, (state == now) & ((meeting < np.ravel(at_time(chance, t))) | (release > 0))] = now + 1
        for matrix in chain.moves:
            before, moving = state, rng.random(len(release))
            for now, row in enumerate(matrix[:-1]):
                state = np.where(before == now, _pick(row, t, moving), state)
    return states, codes


def _pick(chances: list[Entry], t: int, uniform: np.ndarray) -> np.ndarray:
    chosen, below = np.zeros(len(uniform), np.int8), np.zeros(1)
    for chance in chances[:-1]:
        below = below + np.ravel(at_time(chance, t))
        chosen += uniform >= below
    return chosen


def within_primaries(
    rates: Arrays, looked: np.ndarray, met: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(time, secondary, animal) sightings, like `looked`, given the (time, animal) primaries in which each was seen."""
    detection, recapture = (rates[name][:, :, 0, 0, 0] * looked for name in ("detection", "recapture"))
    by_now = 1 - np.cumprod(1 - detection, axis=1)
    is_known = by_now > (rng.random(met.shape) * by_now[:, -1])[:, None]
    is_first = is_known & (is_known.cumsum(axis=1) == 1)
    return met[:, None] & (is_first | (is_known & (rng.random(is_known.shape) < recapture)))
