"""The normal approximation to a binomial draw.

NUTS needs gradients, so it cannot sample whole numbers of animals. A model can instead take its births and deaths from
a normal with the binomial's mean and variance, and let NUTS sample the standard normal noise behind each.
"""

from ipm.arrays import Array

_TINY_VARIANCE = 1e-6  # keeps the square root differentiable when a class is empty


def normal_binomial(noise: Array, n: Array, p: Array) -> Array:
    """Return np + √(np(1 − p)) · noise, or zero if that is negative. `noise` is standard normal.

    The arguments broadcast, and may be NumPy's arrays or JAX's.
    """
    mean = n * p
    xp = mean.__array_namespace__()
    variance = xp.maximum(mean * (1 - p), 0) + _TINY_VARIANCE
    return xp.maximum(mean + xp.sqrt(variance) * noise, 0)


def standard_noise(name: str, *shape: int) -> Array:
    """Sample an array of independent standard normals, as one site of a NumPyro model."""
    import numpyro

    normals = numpyro.distributions.Normal().expand(shape).to_event(len(shape))
    return numpyro.sample(name, normals)
