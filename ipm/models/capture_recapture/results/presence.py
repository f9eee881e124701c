"""How many animals were present at each occasion, drawn given the histories, in a model with entry.

This is forward filtering and backward sampling. The forward pass gives the chance of each hidden state for each cohort.
Animals are then traced backwards, from the encounter (or the end of the study) that closes each segment to the release
that opened it. The animals of a cohort are alike, so whole counts are split among the states at each step. With no
random generator, each split is its expectation.
"""

from collections.abc import Sequence

import numpy as np

from ipm.arrays import Array
from ipm.models.capture_recapture.likelihood import Encounters, SegmentChances
from ipm.parts.histories.forward import StateChain, at_time, is_impossible, unmet_chances

_PRESENT = 0  # the state in which an animal can be seen, and is counted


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


def segment_ends(chances: SegmentChances, data: Encounters, rng: np.random.Generator | None) -> np.ndarray:
    """Return the (fate, draw, node, cohort) numbers of real animals whose segments end in each fate.

    With individual effects or a mixture, each animal's node is first drawn given its whole history.
    """
    segments = len(data.segment_fate)
    if len(data.grid.weights) == 1:
        by_segment = data.segment_counts[:segments, None, None]
    else:
        by_segment = _segment_counts_by_node(chances, data, rng)[:segments]
    ends = np.zeros(chances.fates.shape)
    real = np.flatnonzero(data.segment_counts[:segments])  # the others only pad
    ends[data.segment_fate[real], :, :, data.segment_cohort[real]] = by_segment[real]
    return ends.round().astype(int) if rng else ends


def _segment_counts_by_node(
    chances: SegmentChances, data: Encounters, rng: np.random.Generator | None
) -> np.ndarray:
    """Draw each animal's node given its history, and return the (segment, draw, node) numbers of animals."""
    from scipy.sparse import csr_array
    from scipy.special import softmax

    assert data.segments_of is not None and data.counts is not None
    draws, nodes, segments = chances.log_segments.shape
    history, place = np.nonzero(data.segments_of < segments)
    has_segment = csr_array(
        (np.ones(len(history)), (history, data.segments_of[history, place])),
        shape=(len(data.counts), segments),
    )
    log_history = (has_segment @ chances.log_segments.reshape(-1, segments).T).reshape(-1, draws, nodes)
    log_weights = np.log(np.maximum(chances.weights[..., 0], 1e-300))  # a share may be fixed at 0
    node_chance = softmax(log_history + log_weights, axis=-1)  # (history, draw, node)
    counts = data.counts.astype(int)[:, None]
    animals = rng.multinomial(counts, node_chance) if rng else counts[..., None] * node_chance
    return (has_segment.T @ animals.reshape(len(animals), -1)).reshape(segments, draws, nodes)


def present_but_unseen(
    chain: StateChain, released: np.ndarray, ends: np.ndarray, rng: np.random.Generator | None
) -> np.ndarray:
    """Return the (time, draw, cohort) numbers of animals that were present, and not seen then.

    `ends` holds the (fate, draw, node, cohort) numbers of animals that were next seen at each time, or never.
    """
    unmet = unmet_chances(chain, released)
    _, draws, _, cohorts = ends.shape
    unseen = np.zeros((len(released), draws, cohorts))
    by_state = split(ends[-1], unmet[-1], rng)
    for t in reversed(range(len(released))):
        by_state = [np.where(released[t] > 0, 0, count) for count in by_state]  # their segments began here
        unseen[t] = by_state[_PRESENT].sum(axis=1)
        if t > 0:
            by_state[_PRESENT] = by_state[_PRESENT] + ends[t]
            by_state = _step_back(chain, t - 1, unmet[t - 1], by_state, rng)
    return unseen


def _step_back(
    chain: StateChain, t: int, unmet: list[Array], later: list[np.ndarray], rng: np.random.Generator | None
) -> list[np.ndarray]:
    """Draw the numbers in each state at occasion t, given those at the next and the chances `unmet` at t.

    An animal in state j came from state i with a chance proportional to unmet[i] times that of moving from i to j.
    """
    (moves,) = chain.moves
    states = range(len(moves))
    earlier = [np.zeros_like(count) for count in later]
    for to in states:
        sources = [state for state in states if not is_impossible(moves[state][to])]
        weights = [unmet[state] * at_time(moves[state][to], t) for state in sources]
        for state, count in zip(sources, split(later[to], weights, rng), strict=True):
            earlier[state] += count
    return earlier
