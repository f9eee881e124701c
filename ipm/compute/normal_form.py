"""The differentiable stand-in for a binomial draw."""

from ipm.arrays import Array

_TINY_VARIANCE = 1e-6  # keeps the square root differentiable when a class is empty


def normal_binomial(noise: Array, n: Array, p: Array) -> Array:
    """The binomial's mean plus its SD times standard normal `noise`, kept from falling below zero."""
    mean = n * p
    xp = mean.__array_namespace__()
    return xp.maximum(mean + xp.sqrt(xp.maximum(mean * (1 - p), 0) + _TINY_VARIANCE) * noise, 0)


def standard_noise(name: str, *shape: int) -> Array:
    """A NumPyro site of independent standard normals."""
    import numpyro

    return numpyro.sample(name, numpyro.distributions.Normal().expand(shape).to_event(len(shape)))
