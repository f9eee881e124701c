"""The differentiable stand-in for a binomial draw."""

from typing import Any

import jax.numpy as jnp

_TINY_VARIANCE = 1e-6  # keeps the square root differentiable when a class is empty


def normal_binomial(noise: Any, n: Any, p: Any) -> Any:
    """The binomial's mean plus its SD times standard normal `noise`, kept from falling below zero."""
    mean = n * p
    return jnp.maximum(mean + jnp.sqrt(jnp.maximum(mean * (1 - p), 0) + _TINY_VARIANCE) * noise, 0)
