"""The probability of capture histories: one forward pass, for every kind, in NumPy or JAX.

An encounter shows an animal's state. So a history is a product of cells, each the chance of going from one release
to the next encounter, or to none. The pass runs along tracks. Animals that share their rates share a track for each
occasion and state of release, which gives the m-array. An animal with rates of its own has one track for all its
releases. Either way, the pass sums over every path of hidden states.

A model with entry has one more cell in each history, from the start of the study to the first sighting, and divides
by the chance of ever being seen. A robust design has one more for each primary in which the animal was seen: the
chance of its sightings there, given that there was at least one.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.capture_recapture.process.rates import EffectGrid, Predictor, RateForm, rates_of
from ipm.models.capture_recapture.process.states import (
    Effort,
    Entry,
    StateChain,
    at_time,
    chain_of,
    seen_in_primary,
)

_IMPOSSIBLE = -1e30


class Within(NamedTuple):
    """The distinct patterns of sightings within the primaries of a robust design.

    A column belongs to animals with the same rates, and holds one of their patterns in each primary, or none.
    Arrays are (time, secondary, 1, 1, column).
    """

    predictors: dict[str, Predictor]
    looked: Array
    counted: Array  # looked for in a primary in which it was seen, and not yet lost
    seen: Array
    seen_already: Array  # earlier in the same primary


class Encounters(NamedTuple):
    """Distinct histories, cut into cells. Lengths are padded, with counts of 0, so that like data compile once."""

    predictors: dict[str, Predictor]  # by track
    effort: Effort
    grid: EffectGrid
    released: Array  # (time, track): the code of the state in which it is released then, or 0
    cell_fate: Array  # (cell): time × codes + code − 1 of the next encounter; one past the last for none
    cell_track: Array  # (cell)
    cell_counts: Array  # (cell): animals. The cells of `within` follow those of the tracks, here and below
    cells_of: Array | None  # (history, release): its cells; one past the last for no further release
    has_cell: (
        Array | None
    )  # (cell, history): the same as a matrix of counts, where a product with it is quicker
    counts: Array | None  # (history): animals
    unseen_track: Array | None  # with entry, (history): the track of like animals that were never seen
    within: Within | None


class Parts(NamedTuple):
    """Arrays end in (draw, node, cell or history or track)."""

    fates: Array  # (fate, draw, node, track)
    log_cells: Array
    ever_seen: Array | None  # p*, by which the history is divided


def forward(xp: ModuleType, chain: StateChain, released: Array) -> Array:
    """(fate, draw, node, track): the chance of each next encounter since the last release, then that of none."""
    entries = [*chain.met, *(entry for matrix in chain.moves for row in matrix for entry in row)]
    states, codes = len(chain.initial), len(chain.met)
    shape = np.broadcast_shapes(released.shape[1:], *(np.shape(entry)[1:] for entry in entries))

    def step(chances: list[Array], now: tuple[Array, dict[int, Array]]) -> tuple[list[Array], list[Array]]:
        release, varying = now
        current = [varying[i] if i in varying else at_time(entry, 0) for i, entry in enumerate(entries)]
        met = [chances[state] * current[state] for state in range(codes)]
        unmet = [chances[state] - met[state] if state < codes else chances[state] for state in range(states)]
        chances = [xp.where(release > 0, release == state + 1, unmet[state]) for state in range(states)]
        for start in range(codes, len(current), states**2):
            matrix = current[start : start + states**2]
            chances = [_weighted_sum(chances, matrix[to::states]) for to in range(states)]
        return chances, met

    chances = [xp.zeros(shape) + at_time(entry, 0) for entry in chain.initial]
    by_time = {i: entry for i, entry in enumerate(entries) if not isinstance(entry, int) and len(entry) > 1}
    if xp is np:
        steps = []
        for t, release in enumerate(released):
            chances, found = step(chances, (release, {i: entry[t] for i, entry in by_time.items()}))
            steps += found
        return np.stack([*steps, sum(chances)])
    import jax

    # Redoing a step for the gradient is quicker than storing its parts.
    chances, found = jax.lax.scan(jax.checkpoint(step, prevent_cse=False), chances, (released, by_time))
    return xp.concatenate([xp.stack(found, axis=1).reshape(-1, *shape), xp.stack(chances).sum(axis=0)[None]])


def _weighted_sum(chances: list[Array], weights: list[Entry]) -> Array:
    terms = [
        chance if isinstance(weight, int) else chance * weight
        for chance, weight in zip(chances, weights, strict=True)
        if not isinstance(weight, int) or weight
    ]
    return sum(terms[1:], terms[0])


def parts_of(
    xp: ModuleType, kind: str, forms: tuple[RateForm, ...], data: Encounters, values: Arrays
) -> Parts:
    rates = rates_of(xp, forms, data.predictors, values, data.grid.effects)
    fates = forward(xp, chain_of(xp, kind, rates, data.effort), data.released)
    log_cells = xp.moveaxis(xp.log(fates[data.cell_fate, :, :, data.cell_track]), 0, -1)
    if data.within is not None:
        rates = rates_of(xp, forms, data.within.predictors, values, data.grid.effects)
        log_cells = xp.concatenate([log_cells, _within_primaries(xp, rates, data.within, log_cells)], axis=-1)
    if data.unseen_track is None:
        return Parts(fates, log_cells, None)
    return Parts(fates, log_cells, fates[:-1].sum(axis=0)[..., data.unseen_track])


def _within_primaries(xp: ModuleType, rates: Arrays, within: Within, like: Array) -> Array:
    """Return the log chance of each pattern, given at least one sighting, with the draws and nodes of `like`.

    Detection holds up to the first sighting in a primary, and recapture after it.
    """
    chance = xp.where(within.seen_already, rates["recapture"][:, :, 0], rates["detection"][:, :, 0])
    patterns = xp.prod(xp.where(within.seen, chance, 1 - chance * within.counted), axis=1)
    at_all = seen_in_primary(xp, rates["detection"], within.looked)
    log_patterns = xp.log(patterns / xp.where(within.seen.any(axis=1), at_all, 1))
    by_cell = xp.moveaxis(log_patterns, 0, -2).reshape(*log_patterns.shape[1:3], -1)
    return xp.broadcast_to(by_cell, (*like.shape[:2], by_cell.shape[-1]))


def by_history(xp: ModuleType, parts: Parts, data: Encounters) -> Array:
    """(draw, history) log-likelihoods, with individual effects integrated out."""
    by_node = _summed_over_cells(xp, parts.log_cells, data)
    if by_node.shape[1] == 1:
        return by_node[:, 0] - _log_ever_seen(xp, parts, data)
    largest = by_node.max(axis=1)
    if xp is not np:
        import jax

        largest = jax.lax.stop_gradient(largest)  # it cancels, and its gradient is costly
    return (
        largest
        + xp.log(over_nodes(xp.exp(by_node - largest[:, None]), data))
        - _log_ever_seen(xp, parts, data)
    )


def _summed_over_cells(xp: ModuleType, log_cells: Array, data: Encounters) -> Array:
    """Return the (draw, node, history) sums of the log chances of each history's cells."""
    if data.has_cell is not None:
        sums = xp.maximum(log_cells, 2 * _IMPOSSIBLE) @ data.has_cell  # −∞ × 0 would be NaN
        return xp.where(sums < _IMPOSSIBLE, -xp.inf, sums)
    cells = xp.moveaxis(log_cells, -1, 0)
    cells = xp.concatenate([cells, xp.zeros_like(cells[:1])])
    return xp.moveaxis(cells[data.cells_of].sum(axis=1), 0, -1)


def log_likelihood(xp: ModuleType, parts: Parts, data: Encounters) -> Array:
    """(draw): of all the animals. Without individual effects, the cells need only be counted."""
    if len(data.grid.weights) > 1:
        return xp.dot(by_history(xp, parts, data), data.counts)
    total = parts.log_cells[:, 0] @ data.cell_counts
    if parts.ever_seen is None:
        return total
    return total - xp.dot(_log_ever_seen(xp, parts, data), data.counts)


def over_nodes(values: Array, data: Encounters) -> Array:
    """The mean of (..., node, animal) values over individual effects."""
    return (values * data.grid.weights[:, None]).sum(axis=-2)


def _log_ever_seen(xp: ModuleType, parts: Parts, data: Encounters) -> Array | float:
    return 0.0 if parts.ever_seen is None else xp.log(over_nodes(parts.ever_seen, data))
