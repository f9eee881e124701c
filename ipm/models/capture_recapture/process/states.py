"""Each kind as a hidden Markov chain: its states, how animals move between them, and how they are met.

A matrix has a row for each state that an animal comes from, and a column for each that it goes to. The states that
can be met come first, so that a state's number is its code in a history, and the last state is always dead.

A rate has the axes (time, within, to, draw, node, animal) of rates.py, and a chance in a chain has
(time, draw, node, animal).
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.parts.histories.forward import Chance, Matrix, StateChain


class Effort(NamedTuple):
    """Effort says when animals were looked for.

    intervals: (time, 1, 1, 1), the length of the interval that follows each occasion, or None if all are 1.
    looked: (time, secondary, 1, 1, animal), 1 if the animal was looked for and 0 if not.
    reported: (time, 1, 1, 1), 1 if deaths in the interval before the occasion were on record and 0 if not.
    marked: (time, 1, 1, animal), whether it has been seen before the occasion. Only a closed population needs this.
    """

    intervals: Array | None
    looked: Array
    reported: Array
    marked: Array | None = None


ChainMaker = Callable[[ModuleType, Arrays, Effort], StateChain]
"""Each kind has a function that makes its chain from the array library, the rates by name, and the effort."""


def cjs(xp: ModuleType, rates: Arrays, effort: Effort) -> StateChain:
    """Make the Cormack–Jolly–Seber chain, whose states are alive and dead."""
    s = _survival(xp, rates, effort)[:, 0]
    p = _detection(rates, effort)
    moves: Matrix = [
        [s, 1 - s],
        [0, 1],
    ]
    return StateChain(initial=[1, 0], moves=[moves], detection=[p, 0])


def multistate(xp: ModuleType, rates: Arrays, effort: Effort) -> StateChain:
    """Make the Arnason–Schwarz chain, whose states are each living state and dead.

    An animal survives at the rate of the state in which it starts the interval, and then moves.
    """
    survival = _survival(xp, rates, effort)
    transition = rates["transition"]
    living = range(transition.shape[1])
    zeros: list[Chance] = [0] * len(living)

    survives: Matrix = []
    moves: Matrix = []
    for state in living:
        s = _in_state(survival, state)
        row = [*zeros, 1 - s]
        row[state] = s
        survives.append(row)
        moves.append([*(transition[:, state, to] for to in living), 0])
    stays_dead = [*zeros, 1]
    survives.append(stays_dead)
    moves.append(stays_dead)

    p = [_detection(rates, effort, state) for state in living]
    return StateChain(initial=[1, *zeros], moves=[survives, moves], detection=[*p, 0])


def popan(xp: ModuleType, rates: Arrays, effort: Effort) -> StateChain:
    """Make the POPAN chain, whose states are alive, waiting to enter and dead."""
    s = _survival(xp, rates, effort)[:, 0]
    p = _detection(rates, effort)
    at_start, enters = _entering(xp, rates)
    moves: Matrix = [
        [s, 0, 1 - s],
        [enters, 1 - enters, 0],
        [0, 0, 1],
    ]
    return StateChain(initial=[at_start, 1 - at_start, 0], moves=[moves], detection=[p, 0, 0])


def robust_design(xp: ModuleType, rates: Arrays, effort: Effort) -> StateChain:
    """Make the chain between primaries, whose states are present, away, waiting (if entry is modelled) and dead.

    `leave` is MARK's γ″ and `stay_away` is its γ′. An animal enters when it is first present.
    """
    s = _survival(xp, rates, effort)[:, 0]
    leave = rates["leave"][:, 0, 0]
    stay_away = rates["stay_away"][:, 0, 0]
    p_star = seen_in_primary(xp, rates["detection"], effort.looked)
    moves: Matrix
    if "entry" not in rates:
        moves = [
            [s * (1 - leave), s * leave, 1 - s],
            [s * (1 - stay_away), s * stay_away, 1 - s],
            [0, 0, 1],
        ]
        return StateChain(initial=[1, 0, 0], moves=[moves], detection=[p_star, 0, 0])

    at_start, enters = _entering(xp, rates)
    moves = [
        [s * (1 - leave), s * leave, 0, 1 - s],
        [s * (1 - stay_away), s * stay_away, 0, 1 - s],
        [enters, 0, 1 - enters, 0],
        [0, 0, 0, 1],
    ]
    return StateChain(initial=[at_start, 0, 1 - at_start, 0], moves=[moves], detection=[p_star, 0, 0, 0])


def live_dead(xp: ModuleType, rates: Arrays, effort: Effort) -> StateChain:
    """Make Burnham's chain, whose states are present, just reported dead, gone for good, and dead.

    A death may be reported whether the animal was present or gone. It is met at the occasion that ends its interval.
    """
    s = _survival(xp, rates, effort)[:, 0]
    p = _detection(rates, effort)
    fidelity = rates["fidelity"][:, 0, 0]
    recovery = rates["recovery"][:, 0, 0]
    reported = (1 - s) * recovery
    unreported = (1 - s) * (1 - recovery)
    moves: Matrix = [
        [s * fidelity, reported, s * (1 - fidelity), unreported],
        [0, 0, 0, 1],
        [0, reported, s, unreported],
        [0, 0, 0, 1],
    ]
    return StateChain(initial=[1, 0, 0, 0], moves=[moves], detection=[p, effort.reported, 0, 0])


def closed(xp: ModuleType, rates: Arrays, effort: Effort) -> StateChain:
    """Make the chain of a closed population, in which all animals are alive throughout, and the dead state is empty.

    `detection` is MARK's p, which holds up to an animal's first sighting. `recapture` is its c, which holds after that.
    """
    assert effort.marked is not None
    p = (
        xp.where(effort.marked, rates["recapture"][:, 0, 0], rates["detection"][:, 0, 0])
        * effort.looked[:, 0]
    )
    moves: Matrix = [
        [1, 0],
        [0, 1],
    ]
    return StateChain(initial=[1, 0], moves=[moves], detection=[p, 0])


def seen_in_primary(xp: ModuleType, detection: Array, looked: Array) -> Array:
    """Return p* = 1 − Π (1 − p), the chance that an animal which is present is seen at least once in a primary."""
    return 1 - xp.prod(1 - detection[:, :, 0] * looked, axis=1)


def _survival(xp: ModuleType, rates: Arrays, effort: Effort) -> Array:
    """Return the chance of surviving each whole interval, survival^length, as (time, state, draw, node, animal)."""
    survival = rates["survival"][:, :, 0]
    if effort.intervals is None:
        return survival
    with np.errstate(divide="ignore"):  # a survival may be fixed at 0
        return xp.exp(effort.intervals[:, None] * xp.log(survival))


def _detection(rates: Arrays, effort: Effort, state: int = 0) -> Array:
    """Return the chance that an animal in this living state is seen, which is 0 when it was not looked for."""
    return _in_state(rates["detection"][:, :, 0], state) * effort.looked[:, 0]


def _entering(xp: ModuleType, rates: Arrays) -> tuple[Array, Array]:
    """Return the share of animals that is there at the start, and the chance that a waiting one enters, by interval.

    If b_t is the share of all animals that arrives at occasion t, then one that is still waiting arrives then with
    chance b_t / (b_t + … + b_T). That chance belongs to the interval before t.
    """
    entry = rates["entry"][:, 0, 0]
    to_come = xp.cumsum(entry[::-1], axis=0)[::-1]
    arrives = entry / (to_come + (to_come == 0))  # 0 if none is left to come
    return entry[:1], xp.roll(arrives, -1, axis=0)


def _in_state(rate: Array, state: int) -> Array:
    """Take one state from a rate of (time, state, ...), whose second axis has length 1 if the states do not differ."""
    return rate[:, state] if rate.shape[1] > 1 else rate[:, 0]
