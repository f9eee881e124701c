"""The likelihood of marked animals, conditional on each one's first sighting (Pradel 2005).

It is the sum, over the cells of `cohorts`, of the count times the log of the chance. One forward pass gives the chances
of all cells. Its hidden states are the living states of the design, and three more kinds:

- one for each mixture, which holds new animals until they are shared among the living states;
- one for each code, which holds the animals that have just been recorded with it, and in which all are met;
- one for the dead that were not found.

A year then has three moves, in this order:

    entering    an animal of a mixture takes its state
    surviving   it moves to a state, or it dies and may be found
    showing     next year, it is seen with some code, or else it stays as it is

In a year in which a cohort's record is a doubtful sighting, it "stays" with the chance of that sighting.
"""

import functools
from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np

from ipm.arrays import Array
from ipm.compute.numpy_or_jax import array_library
from ipm.parts.histories.forward import Matrix, StateChain, forward_pass
from ipm.parts.histories.multievent.cohorts import CohortArrays, Layout
from ipm.parts.histories.multievent.design import Chance, MarksDesign, Role

_ROUNDING = 1e-9  # how far chances may sum past 1, as s × (1 − a) + s × a can when s is 1
LEAST_CHANCE = 1e-290
"""A cell with no more than this chance is impossible. The floor keeps the gradient finite."""


def log_likelihood(layout: Layout, arrays: CohortArrays, chances: Sequence[Array]) -> Array:
    """Return the log-likelihood of all files, as (...). It is −∞ if the chances are not those of any model.

    `chances` are in the order of `design.chances`. Each is (year, ...) over all the years of the model, or (1, ...) if
    it is constant. They may be NumPy's arrays or JAX's.
    """
    xp = array_library(arrays, chances)
    laid_out = by_interval(xp, layout, chances)
    fates = _fate_chances(xp, layout, arrays, laid_out)
    if xp is np:
        total = _weighted_logs(fates, arrays.counts, arrays.cells, arrays.cell_counts)
    else:
        total = _weighted_logs_in_jax()(fates, arrays.counts, arrays.cells, arrays.cell_counts)
    return xp.where(_are_probabilities(xp, laid_out), total, -xp.inf)


def cell_chances(layout: Layout, arrays: CohortArrays, chances: Sequence[np.ndarray]) -> np.ndarray:
    """Return the chance of each cell that has any stretch, as (..., cell), in NumPy."""
    fates = np.asarray(_fate_chances(np, layout, arrays, by_interval(np, layout, chances)))
    fate, cohort = np.unravel_index(arrays.cells, arrays.counts.shape)
    return np.moveaxis(fates[fate, ..., cohort], 0, -1)


def by_interval(xp: ModuleType, layout: Layout, chances: Sequence[Array]) -> dict[Chance, Array]:
    """Return each chance as (interval or 1, ..., 1), whose last axis is for the cohorts.

    `seen` takes the year at the interval's end, and the others that at its start. The pass makes one more move after
    the last year, in which nothing is recorded, so that any chances will do for it. It repeats the one before.
    """
    batch_axes = max(np.ndim(values) for values in chances) - 1
    laid_out = {}
    for chance, given in zip(layout.design.chances, chances, strict=True):
        values = xp.asarray(given, dtype=float)
        if len(values) > 1:
            delay = 1 if chance.role == "seen" else 0
            values = values[layout.start + delay : layout.stop - 1 + delay]
            values = xp.concatenate([values, values[-1:]])
        lacking = (1,) * (batch_axes + 1 - values.ndim)
        laid_out[chance] = values.reshape(len(values), *lacking, *values.shape[1:], 1)
    return laid_out


def _fate_chances(
    xp: ModuleType, layout: Layout, arrays: CohortArrays, chances: dict[Chance, Array]
) -> Array:
    """Return the chance of every fate of every cohort, as (fate, ..., cohort)."""
    return forward_pass(xp, state_chain(layout, arrays, chances), arrays.released)


def state_chain(layout: Layout, arrays: CohortArrays, chances: dict[Chance, Array]) -> StateChain:
    """Return the chain of hidden states. `chances` are as `by_interval` gives them."""
    design = layout.design
    axes = next(iter(chances.values())).ndim

    def spread(by_cohort: Array) -> Array:
        return by_cohort.reshape(len(by_cohort), *(1,) * (axes - 2), -1)

    shown = dict(zip(layout.doubtful, map(spread, arrays.shown), strict=True))
    moves = [
        _surviving(design, chances, spread(arrays.dead_sought)),
        _showing(design, chances, spread(arrays.living_sought), shown),
    ]
    if design.mixtures:
        moves.insert(0, _entering(design, chances))
    detection = [0] * len(design.origins) + [1] * len(design.codes) + [0]
    return StateChain(initial=[0] * len(detection), moves=moves, detection=list(detection))


def _no_moves(design: MarksDesign) -> Matrix:
    """Return a matrix over the origins, then the codes, and last the dead, in which only the dead stay."""
    size = len(design.origins) + len(design.codes) + 1
    matrix: Matrix = [[0] * size for _ in range(size)]
    matrix[-1][-1] = 1
    return matrix


def _place_of_code(design: MarksDesign, code: str) -> int:
    return len(design.origins) + design.codes.index(code)


def of_state(chances: dict[Chance, Array], role: Role, state: str) -> dict[str, Array]:
    """Return one state's chances of one role, by their targets."""
    return {chance.target: value for chance, value in chances.items() if chance[:2] == (role, state)}


def _entering(design: MarksDesign, chances: dict[Chance, Array]) -> Matrix:
    """Share the new animals of each mixture among the living states."""
    matrix = _no_moves(design)
    for i in range(len(design.states)):
        matrix[i][i] = 1
    for chance in design.having("first"):
        mixture = design.origins.index((chance.owner, chance.code))
        matrix[mixture][design.states.index(chance.target)] = chances[chance]
    return matrix


def _surviving(design: MarksDesign, chances: dict[Chance, Array], sought: Array) -> Matrix:
    """Move the living to their next states. The rest die, and may be found."""
    matrix = _no_moves(design)
    for i, state in enumerate(design.states):
        onward = of_state(chances, "to", state)
        for target, chance in onward.items():
            matrix[i][design.states.index(target)] = chance
        dying = 1 - sum(onward.values())
        matrix[i][-1] = dying
        for code, chance in of_state(chances, "found", state).items():
            found = dying * chance * sought
            matrix[i][_place_of_code(design, code)] = found
            matrix[i][-1] = matrix[i][-1] - found
    return matrix


def _showing(
    design: MarksDesign, chances: dict[Chance, Array], sought: Array, shown: dict[str, Array]
) -> Matrix:
    """Record the living that are seen. `shown` says by code where a cohort's record is a doubtful sighting."""
    matrix = _no_moves(design)
    is_silent = 1 - sum(shown.values())
    matrix[-1][-1] = is_silent
    for code in design.found_codes:
        matrix[_place_of_code(design, code)][_place_of_code(design, code)] = 1
    for i, state in enumerate(design.states):
        matrix[i][i] = is_silent
        for code, chance in of_state(chances, "seen", state).items():
            seen = chance * sought
            matrix[i][_place_of_code(design, code)] = seen
            matrix[i][i] = matrix[i][i] - seen
            if code in shown:
                matrix[i][i] = matrix[i][i] + chance * shown[code]
    return matrix


def _are_probabilities(xp: ModuleType, chances: dict[Chance, Array]) -> Array:
    """Say whether no chance is negative, none of a state's sums is past 1, and each mixture's shares sum to 1."""
    totals: dict[tuple[str, str, str], Array] = {}
    is_valid = xp.asarray(True)
    for chance, values in chances.items():
        is_valid = is_valid & (values >= -_ROUNDING)
        group = (chance.role, chance.owner, chance.code)
        totals[group] = totals.get(group, 0) + values
    for (role, _, _), total in totals.items():
        is_valid = is_valid & (total <= 1 + _ROUNDING)
        if role == "first":
            is_valid = is_valid & (total >= 1 - _ROUNDING)
    return xp.all(is_valid, axis=(0, -1))


def _weighted_logs(fates: Array, counts: Array, cells: Array, cell_counts: Array) -> Array:
    """Return Σ count × log chance, as (...). Most fates have no count, so only the others' logs are taken."""
    xp = array_library(fates)
    flattened = xp.moveaxis(fates, 0, -2).reshape(*fates.shape[1:-1], counts.size)
    chances = flattened[..., cells]
    logs = xp.where(chances > LEAST_CHANCE, xp.log(xp.maximum(chances, LEAST_CHANCE)), -xp.inf)
    return (cell_counts * xp.where(cell_counts > 0, logs, 0)).sum(axis=-1)


@functools.cache
def _weighted_logs_in_jax() -> Callable[..., Array]:
    """Return `_weighted_logs` with its derivative, Σ count / chance × d chance, taken over all fates.

    JAX's own derivative of picking out the cells would put them back one at a time, which is slow.
    """
    import jax
    import jax.numpy as jnp

    weighted_logs = jax.custom_jvp(_weighted_logs)

    @weighted_logs.defjvp
    def _derivative(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
        fates, counts, *_ = primals
        spread_counts = counts.reshape(len(counts), *(1,) * (fates.ndim - 2), -1)
        slopes = spread_counts / jnp.where((spread_counts > 0) & (fates > LEAST_CHANCE), fates, 1)
        return weighted_logs(*primals), (slopes * tangents[0]).sum(axis=(0, -1))

    return weighted_logs
