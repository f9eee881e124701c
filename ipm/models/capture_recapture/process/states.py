"""Each kind as a hidden Markov chain: its states, how animals move between them, and how they are met.

The states that can be met come first, in the order of their codes in a history, and the last is dead. An entry is
0, 1 or an array over (time, draw, node, animal).
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays

Entry = Array | int
Matrix = list[list[Entry]]
"""From each state, to each."""


class Effort(NamedTuple):
    """When animals were looked for."""

    intervals: Array | None  # (time, 1, 1, 1): the length of that which follows; None if all are 1
    looked: Array  # (time, secondary, 1, 1, animal), 0 or 1
    reported: Array  # (time, 1, 1, 1): whether deaths in the interval before were on record


class StateChain(NamedTuple):
    moves: list[Matrix]  # one after the other, over the interval that follows an occasion
    met: list[Entry]  # the chance of being met at an occasion, for each state that can be
    initial: list[Entry]  # at the first occasion, where animals are not followed from their first sighting


def chain_of(xp: ModuleType, kind: str, rates: Arrays, effort: Effort) -> StateChain:
    survival = rates["survival"][:, :, 0]
    if effort.intervals is not None:
        with np.errstate(divide="ignore"):  # a survival that is fixed at 0
            survival = xp.exp(effort.intervals[:, None] * xp.log(survival))
    return _KINDS[kind](xp, survival, rates, effort)


def _cjs(xp: ModuleType, survival: Array, rates: Arrays, effort: Effort) -> StateChain:
    """Alive, dead."""
    s = survival[:, 0]
    return StateChain([[[s, 1 - s], [0, 1]]], [_seen(rates, effort)], [1, 0])


def _multistate(xp: ModuleType, survival: Array, rates: Arrays, effort: Effort) -> StateChain:
    """Each living state, dead. An animal survives in the state that it starts in, and then moves."""
    transition = rates["transition"]
    states = range(transition.shape[1])
    s = [_in_state(survival, state) for state in states]
    nowhere: list[Entry] = [0] * len(states)
    survives: Matrix = [[*(s[i] if i == j else 0 for j in states), 1 - s[i]] for i in states]
    moves: Matrix = [[*(transition[:, i, j] for j in states), 0] for i in states]
    stays_dead = [*nowhere, 1]
    met: list[Entry] = [_seen(rates, effort, state) for state in states]
    return StateChain([[*survives, stays_dead], [*moves, stays_dead]], met, [1, *nowhere])


def _entering(xp: ModuleType, rates: Arrays) -> tuple[Array, Array]:
    """Return the share that is there at the start, and the chance that a waiting animal enters in each interval.

    Those still waiting enter at t with chance b_t / (b_t + … + b_T).
    """
    entry = rates["entry"][:, 0, 0]
    to_come = xp.cumsum(entry[::-1], axis=0)[::-1]
    return entry[:1], xp.roll(entry / (to_come + (to_come == 0)), -1, axis=0)


def _popan(xp: ModuleType, survival: Array, rates: Arrays, effort: Effort) -> StateChain:
    """Alive, waiting to enter, dead."""
    s = survival[:, 0]
    at_start, enters = _entering(xp, rates)
    moves: Matrix = [[s, 0, 1 - s], [enters, 1 - enters, 0], [0, 0, 1]]
    return StateChain([moves], [_seen(rates, effort)], [at_start, 1 - at_start, 0])


def _robust_design(xp: ModuleType, survival: Array, rates: Arrays, effort: Effort) -> StateChain:
    """The states are present, away, waiting to enter (if entry is modelled) and dead.

    `leave` is γ″ and `stay_away` is γ′. An animal enters when it is first present.
    """
    s, leave, stay_away = survival[:, 0], rates["leave"][:, 0, 0], rates["stay_away"][:, 0, 0]
    met: list[Entry] = [seen_in_primary(xp, rates["detection"], effort.looked)]
    from_present = [s * (1 - leave), s * leave]
    from_away = [s * (1 - stay_away), s * stay_away]
    if "entry" not in rates:
        return StateChain([[[*from_present, 1 - s], [*from_away, 1 - s], [0, 0, 1]]], met, [1, 0, 0])
    at_start, enters = _entering(xp, rates)
    moves: Matrix = [
        [*from_present, 0, 1 - s],
        [*from_away, 0, 1 - s],
        [enters, 0, 1 - enters, 0],
        [0, 0, 0, 1],
    ]
    return StateChain([moves], met, [at_start, 0, 1 - at_start, 0])


def _live_dead(xp: ModuleType, survival: Array, rates: Arrays, effort: Effort) -> StateChain:
    """Present, just reported dead, gone, dead. A death is reported whether the animal was present or gone."""
    s, fidelity, recovery = survival[:, 0], rates["fidelity"][:, 0, 0], rates["recovery"][:, 0, 0]
    reported, unreported = (1 - s) * recovery, (1 - s) * (1 - recovery)
    moves: Matrix = [
        [s * fidelity, reported, s * (1 - fidelity), unreported],
        [0, 0, 0, 1],
        [0, reported, s, unreported],
        [0, 0, 0, 1],
    ]
    return StateChain([moves], [_seen(rates, effort), effort.reported], [1, 0, 0, 0])


_KINDS = {
    "cjs": _cjs,
    "multistate": _multistate,
    "popan": _popan,
    "robust_design": _robust_design,
    "live_dead": _live_dead,
}


def seen_in_primary(xp: ModuleType, detection: Array, looked: Array) -> Array:
    """p*: the chance that an animal which is present is seen at least once in a primary occasion."""
    return 1 - xp.prod(1 - detection[:, :, 0] * looked, axis=1)


def _seen(rates: Arrays, effort: Effort, state: int = 0) -> Array:
    return _in_state(rates["detection"][:, :, 0], state) * effort.looked[:, 0]


def _in_state(rate: Array, state: int) -> Array:
    return rate[:, state if rate.shape[1] > 1 else 0]


def at_time(entry: Entry, t: int) -> Entry:
    return entry if isinstance(entry, int) else entry[t if len(entry) > 1 else 0]
