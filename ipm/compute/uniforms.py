"""Uniform random numbers in JAX, many times quicker on a CPU than `jax.random`.

The generator is SplitMix64. Its k-th number is seed + k · `INCREMENT` with the bits scrambled, so a whole array is
made at once, with no loop.
"""

import math

import jax
import jax.numpy as jnp

from ipm.arrays import Array

INCREMENT = 0x9E3779B97F4A7C15
"""Adding k times this to a seed skips the first k numbers of its sequence."""


def uniforms(seed: Array, shape: tuple[int, ...]) -> Array:
    """Return the first numbers of the sequence of a 64-bit `seed`, as floats strictly between 0 and 1.

    Draw each seed at random, as with `rng.integers(2**64, dtype=np.uint64)`.
    """
    counter = jnp.arange(1, math.prod(shape) + 1, dtype=jnp.uint64).reshape(shape)
    bits = seed + counter * jnp.uint64(INCREMENT)
    bits = (bits ^ (bits >> 30)) * jnp.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * jnp.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> 31)
    # The top 52 bits become the fraction of a float in [1, 2). Its last bit is set, so that it is never exactly 1.
    float_bits = (bits >> 12) | jnp.uint64(0x3FF0000000000001)
    return jax.lax.bitcast_convert_type(float_bits, jnp.float64) - 1
