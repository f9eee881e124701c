"""Exact binomial draws in JAX, by inverting the distribution function at a given uniform."""

import jax
import jax.numpy as jnp

from ipm.arrays import Array, Numeric

_BLOCK = 12  # terms summed in one pass over the arrays
_TAIL_SDS = 7.0  # less than 2e-12 of the probability lies further below the mean
_STIRLING_FROM = 16  # from here on, four terms of Stirling's series are good to 1e-13


@jax.jit
def binomial(uniform: Numeric, n: Numeric, p: Numeric) -> Array:
    """The `uniform` quantile of Binomial(n, p), as floats. The arguments broadcast; `p` is clipped to [0, 1].

    The result never falls as the uniform, n or p rises, so runs that share their uniforms stay coupled.
    Call it on whole arrays, not under `vmap`. Every element costs as much as the one with the largest
    variance, so keep large classes and small ones in separate calls.
    """
    uniform, n, p = (jnp.asarray(x, float) for x in (uniform, n, p))
    flipped = p > 0.5
    rare = jnp.maximum(jnp.where(flipped, 1 - p, p), 0)
    count = _count_rare(jnp.where(flipped, 1 - uniform, uniform), n, rare)
    return jnp.where(flipped, n - count, count)


def _count_rare(uniform: Array, n: Array, p: Array) -> Array:
    """Sum the probabilities upwards from the lower tail until they reach the uniform, for p <= 1/2.

    One number per element is carried, so that a pass is a single kernel. While positive, it is the
    probability still to be covered, in units of the next term. Once found, it is minus the answer.
    """
    odds = p / (1 - p)
    reach = _TAIL_SDS * jnp.sqrt(n * p * (1 - p))
    first = jnp.floor(n * p - reach)
    first = jnp.where(first < _STIRLING_FROM, 0, first)
    last = jnp.minimum(n, jnp.ceil(n * p + reach) + 24)  # ends a search that rounding would prolong

    def sum_block(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        done, state = carry
        start = first + done
        left, term, count = state, jnp.ones_like(state), start
        for j in range(_BLOCK):
            left = left - term
            count = count + jnp.where(left > 0, 1.0, 0.0)
            left, term = left * (start + (j + 1)), term * ((n - start - j) * odds)
        ended = (left <= 0) | (start + _BLOCK >= last)
        return done + _BLOCK, jnp.where(
            state > 0, jnp.where(ended, -jnp.minimum(count, last), left / term), state
        )

    state = jnp.maximum(uniform, 1e-300) * jnp.exp(-_log_probability(first, n, p))
    carry: tuple[Array, Array] = jnp.zeros(()), state
    carry = jax.lax.while_loop(lambda carry: jnp.any(carry[1] > 0), sum_block, carry)
    return jnp.abs(carry[1])


def _log_probability(k: Array, n: Array, p: Array) -> Array:
    """log P(X = k), where k is 0 or else both k and n - k are at least `_STIRLING_FROM`."""
    at_zero = n * _log_complement(p)

    def with_stirling() -> Array:
        gap, rest = n * p - k, n - k
        deviance = k * jnp.log1p(gap / k) + rest * jnp.log1p(-gap / rest)
        series = _stirling_error(n) - _stirling_error(k) - _stirling_error(rest)
        return jnp.where(k > 0, deviance + series + jnp.log(n / (2 * jnp.pi * k * rest)) / 2, at_zero)

    return jax.lax.cond(jnp.any(k > 0), with_stirling, lambda: at_zero)


def _log_complement(p: Array) -> Array:
    """log(1 - p) to full precision for p <= 1/2, by a series that XLA vectorises, as it does not `log1p`.

    Terms are paired off (Estrin's scheme), so that the processor need not wait for each before the next.
    """
    w = p / (2 - p)
    power = w * w
    terms: list[Numeric] = [1 / odd for odd in range(1, 33, 2)]
    while len(terms) > 1:
        terms, power = [a + b * power for a, b in zip(terms[::2], terms[1::2], strict=True)], power * power
    return -2 * w * terms[0]


def _stirling_error(x: Array) -> Array:
    inverse = 1 / x
    square = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
