"""Exact binomial draws in JAX, by inverting the distribution function at a given uniform.

A draw takes exactly one uniform, which the caller supplies. Scenarios can therefore share their random numbers, and
differ only by what they change. A sampler that works by rejection, as JAX's own does, cannot offer that.
"""

import jax
import jax.numpy as jnp

from ipm.arrays import Array, Numeric

_BLOCK = 12  # terms summed in one pass over the arrays
_TAIL_SDS = 7.0  # less than 2e-12 of the probability lies further below the mean
_STIRLING_FROM = 16  # from here on, four terms of Stirling's series are good to 1e-13


@jax.jit
def binomial(uniform: Numeric, n: Numeric, p: Numeric) -> Array:
    """Return the `uniform` quantile of Binomial(n, p), as floats. The arguments broadcast; `p` is clipped to [0, 1].

    The result never falls as the uniform, n or p rises, so runs that share their uniforms stay coupled.
    Call it on whole arrays, not under `vmap`. Every element costs as much as the one with the largest
    variance, so keep large classes and small ones in separate calls.
    """
    uniform = jnp.asarray(uniform, float)
    n = jnp.asarray(n, float)
    p = jnp.asarray(p, float)
    counts_failures = p > 0.5
    p_rare = jnp.maximum(jnp.where(counts_failures, 1 - p, p), 0)
    count = _count_rare(jnp.where(counts_failures, 1 - uniform, uniform), n, p_rare)
    return jnp.where(counts_failures, n - count, count)


def _count_rare(uniform: Array, n: Array, p: Array) -> Array:
    """Return the quantile for p <= 1/2, by summing probabilities upwards from the lower tail to the uniform.

    Each term follows from the one before: P(k + 1) = P(k) · (n − k) / (k + 1) · p / (1 − p).

    The loop carries a single number for each element, its `state`, so that XLA makes one pass over the arrays for a
    block of terms. While the state is positive, it is the probability that is still to be covered, in units of the
    next term. Once the quantile has been found, the state is minus the quantile.
    """
    odds = p / (1 - p)
    half_width = _TAIL_SDS * jnp.sqrt(n * p * (1 - p))
    first = jnp.floor(n * p - half_width)
    first = jnp.where(first < _STIRLING_FROM, 0, first)
    last = jnp.minimum(n, jnp.ceil(n * p + half_width) + 24)  # ends a search that rounding would prolong

    def any_searching(carry: tuple[Array, Array]) -> Array:
        _, state = carry
        return jnp.any(state > 0)

    def sum_block(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        terms_done, state = carry
        start = first + terms_done
        remaining = state
        term = jnp.ones_like(state)
        count = start
        for j in range(_BLOCK):
            remaining = remaining - term
            count = count + jnp.where(remaining > 0, 1.0, 0.0)
            # Only the ratio of these two matters, so one is multiplied by k + 1 to spare dividing the other.
            remaining = remaining * (start + (j + 1))
            term = term * ((n - start - j) * odds)
        ended = (remaining <= 0) | (start + _BLOCK >= last)
        terms_done = terms_done + _BLOCK
        was_searching = state > 0
        updated = jnp.where(ended, -jnp.minimum(count, last), remaining / term)
        return terms_done, jnp.where(was_searching, updated, state)

    state = jnp.maximum(uniform, 1e-300) * jnp.exp(-_log_probability(first, n, p))
    carry: tuple[Array, Array] = (jnp.zeros(()), state)
    _, found = jax.lax.while_loop(any_searching, sum_block, carry)
    return jnp.abs(found)


def _log_probability(k: Array, n: Array, p: Array) -> Array:
    """Return log P(X = k), where k is 0 or else both k and n − k are at least `_STIRLING_FROM`.

    The factorials are written by Stirling's series, so that their large terms cancel before any rounding.
    """
    at_zero = n * _log_complement(p)

    def with_stirling() -> Array:
        below_mean = n * p - k
        failures = n - k
        log_ratio = k * jnp.log1p(below_mean / k) + failures * jnp.log1p(-below_mean / failures)
        series = _stirling_error(n) - _stirling_error(k) - _stirling_error(failures)
        above_zero = k > 0
        log_probability = log_ratio + series + jnp.log(n / (2 * jnp.pi * k * failures)) / 2
        return jnp.where(above_zero, log_probability, at_zero)

    return jax.lax.cond(jnp.any(k > 0), with_stirling, lambda: at_zero)


def _log_complement(p: Array) -> Array:
    """Return log(1 − p) to full precision for p <= 1/2, by a series that XLA vectorises, as it does not `log1p`.

    With w = p / (2 − p), the series is −2w · (1 + w²/3 + w⁴/5 + …). Its terms are paired off (Estrin's scheme), so
    that the processor need not wait for each before the next.
    """
    w = p / (2 - p)
    power = w * w
    terms: list[Numeric] = [1 / odd for odd in range(1, 33, 2)]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=True)
        terms = [lower + higher * power for lower, higher in pairs]
        power = power * power
    return -2 * w * terms[0]


def _stirling_error(x: Array) -> Array:
    """Return log(x!) minus Stirling's approximation to it, x log x − x + log(2πx) / 2."""
    inverse = 1 / x
    square = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
