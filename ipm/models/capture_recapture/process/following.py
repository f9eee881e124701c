"""Animals followed at random through a kind's Markov chain, for simulated data and for replicates."""

import numpy as np

from ipm.arrays import Arrays
from ipm.parts.histories.forward import Chance, StateChain, at_time, is_impossible


def follow(
    chain: StateChain, released: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw each animal's true states, counted from 0, and the codes of its history. Both are (time, animal).

    The chain is that of one draw and one node. `released` is (time, animal) too. Where it holds a code, the animal is
    put in that state and is seen. Where it holds 0, the chain decides.
    """
    animals: int = released.shape[1]
    states = np.zeros(released.shape, np.int8)
    codes = np.zeros(released.shape, np.int8)
    current = _pick(chain.initial, 0, rng.random(animals))
    for t, release in enumerate(released):
        is_released = release > 0
        current = np.where(is_released, release - 1, current)
        states[t] = current

        uniform = rng.random(animals)
        for state, detection in enumerate(chain.detection):
            if not is_impossible(detection):
                is_met = is_released | (uniform < np.ravel(at_time(detection, t)))
                codes[t, (current == state) & is_met] = state + 1

        for matrix in chain.moves:
            before = current
            uniform = rng.random(animals)
            for state, row in enumerate(matrix[:-1]):  # the last state is dead, which no animal leaves
                current = np.where(before == state, _pick(row, t, uniform), current)
    return states, codes


def _pick(chances: list[Chance], t: int, uniform: np.ndarray) -> np.ndarray:
    """Choose a state for each animal, with these chances at time t, by where its uniform number falls among them."""
    chosen = np.zeros(len(uniform), np.int8)
    cumulative = np.zeros(1)
    for chance in chances[:-1]:
        cumulative = cumulative + np.ravel(at_time(chance, t))
        chosen += uniform >= cumulative
    return chosen


def within_primaries(
    rates: Arrays, looked: np.ndarray, met: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the sightings at secondary occasions, given the (time, animal) primaries in which each animal was `met`.

    The result and `looked` are (time, secondary, animal). The first sighting in a primary is drawn from `detection`,
    given that there is one, and each later sighting from `recapture`.
    """
    detection = rates["detection"][:, :, 0, 0, 0] * looked
    recapture = rates["recapture"][:, :, 0, 0, 0] * looked

    # The chance of having been seen rises through a primary to p*. The first sighting falls where it passes a
    # threshold that is uniform between 0 and p*, so there is sure to be one, and each survey has its due share.
    seen_by_now = 1 - np.cumprod(1 - detection, axis=1)
    p_star = seen_by_now[:, -1]
    threshold = rng.random(met.shape) * p_star
    has_been_seen = seen_by_now > threshold[:, None]
    is_first = has_been_seen & (has_been_seen.cumsum(axis=1) == 1)

    is_recaptured = has_been_seen & (rng.random(has_been_seen.shape) < recapture)
    return met[:, None] & (is_first | is_recaptured)


def within_closed_study(
    rates: Arrays, looked: np.ndarray, met: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the sightings in a closed population, given which animals were `met` at all.

    The result and `looked` are (time, animal). The study is like one primary, with its occasions as the secondaries.
    """
    as_secondaries: Arrays = {name: np.swapaxes(rate, 0, 1) for name, rate in rates.items()}
    return within_primaries(as_secondaries, looked[None], met[None], rng)[0]
