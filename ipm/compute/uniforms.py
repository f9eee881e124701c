"""Uniform random numbers in JAX, many times quicker on a CPU than `jax.random`."""

import math

import jax
import jax.numpy as jnp

from ipm.arrays import Array


def uniforms(seed: Array, shape: tuple[int, ...]) -> Array:
    """The SplitMix64 sequence that starts at a 64-bit `seed`, as floats strictly between 0 and 1.

    Draw each seed at random, as with `rng.integers(2**64, dtype=np.uint64)`.
    """
    word = jnp.uint64
    bits = seed + jnp.arange(1, math.prod(shape) + 1, dtype=word).reshape(shape) * word(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * word(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * word(0x94D049BB133111EB)
    bits = bits ^ (bits >> 31)
    between_1_and_2 = jax.lax.bitcast_convert_type((bits >> 12) | word(0x3FF0000000000001), jnp.float64)
    return between_1_and_2 - 1
