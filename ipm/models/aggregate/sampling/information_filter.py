"""Turn standard normals into a draw from the posterior of a linear, Gaussian state-space model.

Each step has one standard normal noise term, and data about the state x that it leads to:

    x[t] = transition[t] @ x[t − 1] + loading[t] × noise[t]
    log-likelihood of step t's data = −x[t] @ information[t] @ x[t] / 2

The first element of the state is the constant 1, so these forms also cover intercepts and observed values.

A backward pass gathers J[t], the information about x[t] in the data of step t and all later ones. Given the state
before it, each noise term then has a normal posterior:

    precision = 1 + loading @ J @ loading
    mean = −(J @ loading) @ (transition @ x[t − 1]) / precision

A forward pass sets each term to its mean plus its SD times a standard normal. This is the backward form of the Kalman
filter, in information form, and since the noise is a single number it inverts no matrix.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from ipm.arrays import Array

ByStep = tuple[Array, ...]


class StateSpace(NamedTuple):
    """A linear model and its data, as at the top of this file."""

    start: Array  # (state,): the state before the first step
    transition: Array  # (step, state, state)
    loading: Array  # (step, state)
    information: Array  # (step, state, state)


def noise_given_data(
    system: StateSpace, predict: Callable[[Array, Array, Array], Array], white: Array
) -> tuple[Array, Array, Array]:
    """Turn the (step,) standard normals `white` into the (step,) noise, and the (step, state) states that follow.

    The third result is the log Jacobian of the change from `white` to the noise. Each term depends only on its own
    standard normal and on earlier ones, so that is the sum of the log SDs.

    predict(state, transition, step): the state after a step with no noise. It is transition @ state, unless the caller
        knows dynamics that are more exact.
    """

    def backward(from_later_data: Array, step: ByStep) -> tuple[Array, ByStep]:
        """Take the information about the state after a step to that about the state before it."""
        transition, loading, from_own_data = step
        information = from_later_data + from_own_data
        coupling = times(information, loading)
        precision = 1 + (loading * coupling).sum()
        without_noise = information - jnp.outer(coupling, coupling) / precision  # the noise is integrated out
        before = times(transition.T, times(transition.T, without_noise))
        return before, (coupling, precision)

    def forward(state: Array, step: ByStep) -> tuple[Array, ByStep]:
        index, transition, loading, coupling, precision, standard = step
        predicted = predict(state, transition, index)
        noise = (standard * jnp.sqrt(precision) - (coupling * predicted).sum()) / precision
        state = predicted + loading * noise
        return state, (noise, state)

    scan: Callable[..., tuple[Array, ByStep]] = jax.lax.scan
    no_information = 0 * system.information[0]
    backward_steps = (system.transition, system.loading, system.information)
    _, (couplings, precisions) = scan(backward, no_information, backward_steps, reverse=True)
    forward_steps = (jnp.arange(len(white)), system.transition, system.loading, couplings, precisions, white)
    _, (noise, states) = scan(forward, system.start, forward_steps)
    return noise, states, -jnp.log(precisions).sum() / 2


def times(matrix: Array, rows: Array) -> jax.Array:
    """Return matrix @ rows.T, where `rows` is a vector or a matrix.

    It is written as products and a sum, which the compiler can fuse with the arithmetic around them.
    """
    return jnp.sum(matrix * rows[..., None, :], axis=-1).T
