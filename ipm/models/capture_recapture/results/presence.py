"""How many animals were present at each occasion, drawn given the histories, in a model with entry.

The forward pass gives the chance of each hidden state on each track. Animals are then traced backwards along their
tracks, from the encounter (or the end of the study) that closes each cell to the release that opened it. Animals on
one track are alike, so whole counts are split at each step. With no generator, each split is its expectation.
"""

from collections.abc import Sequence

import numpy as np

from ipm.arrays import Array
from ipm.models.capture_recapture.likelihood import Encounters, Parts
from ipm.models.capture_recapture.process.states import StateChain, at_time


def split(counts: np.ndarray, weights: Sequence[Array], rng: np.random.Generator | None) -> list[np.ndarray]:
    """Share out counts at random, in proportion to the weights. This is a multinomial draw, made of binomial ones."""
    left_to_weigh = [weights[-1]]
    for weight in weights[-2::-1]:
        left_to_weigh.insert(0, weight + left_to_weigh[0])

    shares = []
    for weight, total in zip(weights[:-1], left_to_weigh, strict=False):
        chance = np.clip(weight / np.maximum(total, 1e-300), 0, 1)
        shares.append(rng.binomial(counts, chance) if rng else counts * chance)
        counts = counts - shares[-1]
    return [*shares, counts]


def cell_ends(parts: Parts, data: Encounters, rng: np.random.Generator | None) -> np.ndarray:
    """Return the (fate, draw, node, track) numbers of real animals whose cells end in each fate.

    With individual effects, each animal's node is first drawn given its whole history.
    """
    cells = len(data.cell_fate)
    if len(data.grid.weights) == 1:
        by_cell = data.cell_counts[:cells, None, None]
    else:
        by_cell = _cell_counts_by_node(parts, data, rng)[:cells]
    ends = np.zeros(parts.fates.shape)
    is_real = np.flatnonzero(data.cell_counts[:cells])
    ends[data.cell_fate[is_real], :, :, data.cell_track[is_real]] = by_cell[is_real]
    return ends.round().astype(int) if rng else ends


def _cell_counts_by_node(parts: Parts, data: Encounters, rng: np.random.Generator | None) -> np.ndarray:
    """Return the (cell, draw, node) numbers of animals."""
    from scipy.sparse import csr_array
    from scipy.special import softmax

    assert data.cells_of is not None and data.counts is not None
    draws, nodes, cells = parts.log_cells.shape
    history, place = np.nonzero(data.cells_of < cells)
    has_cell = csr_array(
        (np.ones(len(history)), (history, data.cells_of[history, place])), shape=(len(data.counts), cells)
    )
    log_chance = (has_cell @ parts.log_cells.reshape(-1, cells).T).reshape(-1, draws, nodes)
    chance = softmax(log_chance + np.log(data.grid.weights), axis=-1)
    counts = data.counts.astype(int)[:, None]
    animals = rng.multinomial(counts, chance) if rng else counts[..., None] * chance
    return (has_cell.T @ animals.reshape(len(animals), -1)).reshape(cells, draws, nodes)


def present_but_unseen(
    chain: StateChain, released: np.ndarray, ends: np.ndarray, rng: np.random.Generator | None
) -> np.ndarray:
    """Return the (time, draw, track) numbers of animals that were in the first state, and not seen then.

    `ends` holds the (fate, draw, node, track) numbers of animals that were next seen at each time, or never.
    """
    (moves,) = chain.moves
    states = range(len(moves))
    chances = _chances_when_unseen(chain, released)

    unseen = np.zeros((len(released), ends.shape[1], ends.shape[3]))
    counts = split(ends[-1], chances[-1], rng)
    for t in reversed(range(len(released))):
        counts = [np.where(released[t] > 0, 0, count) for count in counts]  # their cells began here
        unseen[t] = counts[0].sum(axis=1)
        if t == 0:
            break
        counts[0] = counts[0] + ends[t]
        earlier = [np.zeros_like(count) for count in counts]
        for to in states:
            sources = [state for state in states if not isinstance(moves[state][to], int) or moves[state][to]]
            weights = [chances[t - 1][state] * at_time(moves[state][to], t - 1) for state in sources]
            for state, count in zip(sources, split(counts[to], weights, rng), strict=True):
                earlier[state] += count
        counts = earlier
    return unseen


def _chances_when_unseen(chain: StateChain, released: np.ndarray) -> list[list[Array]]:
    """Return, by time and state, the chance of being in that state with no sighting since the last release."""
    (moves,) = chain.moves
    states = range(len(moves))
    chances = [at_time(entry, 0) for entry in chain.initial]
    by_time = []
    for t, release in enumerate(released):
        chances[0] = chances[0] * (1 - at_time(chain.met[0], t))
        now: list[Array] = [np.where(release > 0, state == 0, chances[state]) for state in states]
        by_time.append(now)
        chances = [sum(now[state] * at_time(moves[state][to], t) for state in states) for to in states]
    return by_time
