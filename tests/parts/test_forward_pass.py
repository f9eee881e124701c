"""The forward pass against a sum over every path, on small random chains whose states stand for nothing."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ipm.parts.histories.forward import StateChain, forward_pass, unmet_chances

TIMES, COHORTS = 4, 3


def random_chance(rng):
    """It is 0, 1 or an array, which may or may not vary by time and by cohort."""
    if rng.random() < 0.4:
        return int(rng.random() < 0.3)
    return rng.uniform(0.1, 0.9, (rng.choice([1, TIMES]), rng.choice([1, COHORTS])))


def random_case(rng, states, matrices):
    """The rows of its matrices need not sum to 1, as the sum over paths holds for any weights."""

    def row():
        return [random_chance(rng) for _ in range(states)]

    moves = [[row() for _ in range(states)] for _ in range(matrices)]
    released = rng.integers(1, states + 1, (TIMES, COHORTS)) * (rng.random((TIMES, COHORTS)) < 0.3)
    return StateChain(row(), moves, row()), released


def dense(row, cohort):
    """Return one cohort's chances as (time, state)."""
    return np.transpose([np.broadcast_to(chance, (TIMES, COHORTS))[:, cohort] for chance in row])


def over_paths(chain, released, cohort, end):
    """Return by state the chance of being in it just before occasion `end`, unmet since the last release."""
    states = len(chain.initial)
    detection = dense(chain.detection, cohort)
    moves = np.eye(states)
    for matrix in chain.moves:
        moves = moves @ np.stack([dense(row, cohort) for row in matrix], axis=1)

    releases = np.flatnonzero(released[:end, cohort])
    start = releases[-1] if len(releases) else 0
    opening = (
        np.eye(states)[released[start, cohort] - 1] if len(releases) else dense(chain.initial, cohort)[0]
    )
    total = np.zeros(states)
    for path in itertools.product(range(states), repeat=end - start + 1):
        chance = opening[path[0]]
        for t, (here, there) in enumerate(itertools.pairwise(path), start):
            missed = 1 if released[t, cohort] else 1 - detection[t, here]
            chance *= missed * moves[t, here, there]
        total[path[-1]] += chance
    return total


def fates_over_paths(chain, released):
    can_be_met = [not isinstance(chance, int) or chance == 1 for chance in chain.detection]
    by_cohort = []
    for cohort in range(COHORTS):
        detection = dense(chain.detection, cohort)
        met = [(over_paths(chain, released, cohort, t) * detection[t])[can_be_met] for t in range(TIMES)]
        by_cohort.append(np.append(met, over_paths(chain, released, cohort, TIMES).sum()))
    return np.transpose(by_cohort)


@pytest.mark.parametrize("states", [1, 2, 3, 4])
@pytest.mark.parametrize("matrices", [1, 2])
def test_the_fates_equal_the_sum_over_paths(states, matrices):
    rng = np.random.default_rng([states, matrices])
    for _ in range(5):
        chain, released = random_case(rng, states, matrices)
        np.testing.assert_allclose(forward_pass(np, chain, released), fates_over_paths(chain, released))


def test_jax_gives_the_same_fates():
    chain, released = random_case(np.random.default_rng(0), states=3, matrices=2)
    fates = jax.jit(lambda releases: forward_pass(jnp, chain, releases))(released)
    np.testing.assert_allclose(fates, fates_over_paths(chain, released), rtol=1e-5)


def test_the_chances_of_being_unmet_equal_the_sum_over_paths():
    chain, released = random_case(np.random.default_rng(1), states=3, matrices=1)
    unmet = np.array(unmet_chances(chain, released))
    for t, cohort in itertools.product(range(TIMES), range(COHORTS)):
        exact = over_paths(chain, released, cohort, t) * (1 - dense(chain.detection, cohort)[t])
        if released[t, cohort]:
            exact = np.eye(3)[released[t, cohort] - 1]
        np.testing.assert_allclose(unmet[t, :, cohort], exact)


@pytest.mark.parametrize("xp", [np, jnp], ids=["numpy", "jax"])
def test_a_history_whose_events_do_not_show_the_state(xp):
    """The chance of each occasion's event, given the state, is a diagonal matrix before the moves."""
    rng = np.random.default_rng(2)
    initial, moves = rng.dirichlet([1, 1]), rng.dirichlet([1, 1], size=2)
    event = rng.uniform(0.1, 0.9, (TIMES, 2))
    exact = 0
    for path in map(np.array, itertools.product(range(2), repeat=TIMES)):
        exact += initial[path[0]] * moves[path[:-1], path[1:]].prod() * event[range(TIMES), path].prod()

    seeing = [[event[:, 0], 0], [0, event[:, 1]]]
    moving = [list(row) for row in moves[..., None]]
    chain = StateChain(list(initial[:, None]), [seeing, moving], detection=[0, 0])
    np.testing.assert_allclose(forward_pass(xp, chain, np.zeros(TIMES, int)), [exact], rtol=1e-5)
