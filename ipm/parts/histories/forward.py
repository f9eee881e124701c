"""The forward pass, which sums the chance of capture histories over every path of hidden states.

The pass follows cohorts. A cohort is a set of animals that have the same rates and are released at the same
occasions in the same states, such as one row of an m-array. Let a_t(i) be the chance that one of them is in state i
just before occasion t, and has not been met since its last release. Each occasion then takes three steps:

    it is met in state i with chance       a_t(i) p_t(i)
    it is left in state i with chance      u_t(i) = a_t(i) (1 − p_t(i))
    it moves on to state j with chance     a_(t+1)(j) = Σ_i u_t(i) M_t(i, j)

A release starts the cohort afresh: u_t is then 1 in the state of release, and 0 in the others.

The pass does not know what the states stand for, how many there are, or which can be met.

Nor need the rows of M sum to 1, and that lets it take histories whose sightings leave the state in doubt. Make each
history a cohort, and set p = 0. Multiply row i of M_t by the chance, for an animal in state i, of what the history
records at occasion t. The sum of a_(T+1) is then the chance of the whole history.

A chain is given as lists of arrays, and not as one stacked array, for speed. Most moves are impossible or certain, and
these cost no multiplication. Many rates are constant, and these are not copied for each occasion.

`xp` is the array library: `jax.numpy` while sampling, and `numpy` before and after, which saves compiling.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array

Chance = Array | int
"""A chance is the integer 0 or 1, or an array of (time, ...) whose first axis has length 1 if it is constant.

The other axes, such as those of draws and cohorts, need only broadcast against each other.
"""

Matrix = list[list[Chance]]
"""`matrix[i][j]` is the chance of moving from state i to state j."""


class StateChain(NamedTuple):
    """A hidden Markov chain says where animals start, how they move between states, and how they are met.

    initial: by state, a_1, the chance of being in it at the first occasion. A release overrides it.
    moves: the matrices whose product is M_t. They act in turn over the interval that follows occasion t.
    detection: by state, p_t, the chance of being met at occasion t. It is the integer 0 if the state is never met.
    """

    initial: list[Chance]
    moves: list[Matrix]
    detection: list[Chance]


def forward_pass(xp: ModuleType, chain: StateChain, released: Array) -> Array:
    """Return the chance of each fate of a cohort: when and in what state it is next met, or that it never is.

    Args:
        xp: `numpy` or `jax.numpy`.
        chain: the states' initial chances, moves and detection.
        released: (time, ...) integers. Each is the state in which the cohort is released at that occasion,
            counted from 1, or 0 if it is not released then.

    Returns:
        An array of (fate, ...). If K states can be met, row t K + k is a_t p_t for the k-th of them: the chance
        that an animal is met in it at occasion t, for the first time since its last release before t. The last row
        is the sum of a_(T+1), the chance that it is not met after its last release. Rows count from 0.
    """
    chances = _initial_chances(xp, chain, released)
    if xp is not np:
        return _scanned_pass(chain, chances, released)

    fates = []
    for t, release in enumerate(released):
        detection, moves = _chain_at(chain, t)
        met, chances = _occasion(np, chances, detection, release)
        chances = _interval(np, chances, moves)
        fates += met
    return np.stack([*fates, sum(chances)])


def unmet_chances(chain: StateChain, released: np.ndarray) -> list[list[Array]]:
    """Return u_t(i) by occasion and state, in NumPy. The arguments are those of `forward_pass`.

    This is the chance that an animal is in state i just after occasion t, and has not been met since its last release.
    """
    chances = _initial_chances(np, chain, released)
    by_time = []
    for t, release in enumerate(released):
        detection, moves = _chain_at(chain, t)
        _, chances = _occasion(np, chances, detection, release)
        by_time.append(chances)
        chances = _interval(np, chances, moves)
    return by_time


def at_time(chance: Chance, t: int) -> Chance:
    """Return a chance at occasion t, whether or not it varies with time."""
    if isinstance(chance, int):
        return chance
    return chance[t] if len(chance) > 1 else chance[0]


def is_impossible(chance: Chance) -> bool:
    """Say whether a chance is 0 by the design of the chain, whatever the rates."""
    return isinstance(chance, int) and chance == 0


def _occasion(
    xp: ModuleType, chances: list[Array], detection: list[Chance], release: Array
) -> tuple[list[Array], list[Array]]:
    """Take a_t through one occasion. Return a_t p_t for the states that can be met, and u_t for all states."""
    met = []
    left = []
    for state, chance in enumerate(chances):
        if not is_impossible(detection[state]):
            met.append(chance * detection[state])
            chance = chance - met[-1]
        left.append(xp.where(release > 0, release == state + 1, chance))
    return met, left


def _interval(xp: ModuleType, chances: list[Array], moves: list[Matrix]) -> list[Array]:
    """Take u_t through the moves of one interval, and return a_(t+1)."""
    for matrix in moves:
        columns = zip(*matrix, strict=True)
        chances = [_weighted_sum(xp, chances, column) for column in columns]
    return chances


def _weighted_sum(xp: ModuleType, chances: list[Array], weights: tuple[Chance, ...]) -> Array:
    """Return Σ_i chances[i] weights[i], with no multiplication by a weight that is the integer 0 or 1."""
    terms = []
    for chance, weight in zip(chances, weights, strict=True):
        if not isinstance(weight, int):
            terms.append(chance * weight)
        elif weight == 1:
            terms.append(chance)
    if not terms:
        return xp.zeros_like(chances[0])
    return sum(terms[1:], terms[0])


def _initial_chances(xp: ModuleType, chain: StateChain, released: Array) -> list[Array]:
    """Return a_1 by state, spread over every axis but time along which any input varies."""
    inputs = [released, *chain.initial, *chain.detection]
    for matrix in chain.moves:
        for row in matrix:
            inputs += row
    shape = np.broadcast_shapes(*(np.shape(values)[1:] for values in inputs))
    return [xp.zeros(shape) + at_time(chance, 0) for chance in chain.initial]


def _chain_at(chain: StateChain, t: int) -> tuple[list[Chance], list[Matrix]]:
    """Return the detection at occasion t, and the moves of the interval that follows it."""

    def row_at(row: list[Chance]) -> list[Chance]:
        return [at_time(chance, t) for chance in row]

    moves = [list(map(row_at, matrix)) for matrix in chain.moves]
    return row_at(chain.detection), moves


def _scanned_pass(chain: StateChain, initial: list[Array], released: Array) -> Array:
    """Run `forward_pass` in JAX. Its loop over occasions is a scan, so that the step is compiled only once."""
    import jax
    import jax.numpy as jnp

    # A scan hands each step its slice of the chances that vary with time. The step takes the rest from `leaves`.
    leaves, nesting = jax.tree.flatten((chain.detection, chain.moves))
    varying = {i: leaf for i, leaf in enumerate(leaves) if not isinstance(leaf, int) and len(leaf) > 1}

    def step(chances: list[Array], now: tuple[Array, dict[int, Array]]) -> tuple[list[Array], list[Array]]:
        release, slices = now
        current = [slices[i] if i in slices else at_time(leaf, 0) for i, leaf in enumerate(leaves)]
        detection, moves = jax.tree.unflatten(nesting, current)
        met, chances = _occasion(jnp, chances, detection, release)
        return _interval(jnp, chances, moves), met

    # Redoing a step for the gradient is quicker than storing its parts.
    redone_step = jax.checkpoint(step, prevent_cse=False)
    final, met = jax.lax.scan(redone_step, initial, (released, varying))
    never = jnp.stack(final).sum(axis=0)
    if not met:
        return never[None]
    met_by_fate = jnp.stack(met, axis=1).reshape(-1, *never.shape)
    return jnp.concatenate([met_by_fate, never[None]])
