"""The sampler's coordinates for the draws of a life cycle, which are centred as far as the data warrant.

A draw is y = μ + σ ε on the scale of its link. If the data say little of it, the sampler does best to move the noise ε,
which is called non-centred. If they pin it down, the sampler does best to move y, which is called centred. The wrong
choice gives a narrow, curved posterior, and the right one differs from draw to draw and with σ.

Both are ends of one formula. Suppose that the data of this year and all later ones act on y like a normal likelihood,
with precision Λ and with slope g at y = μ. Given all that was drawn before, ε is then normal with precision
P = 1 + σ² Λ and mean σ g / P. So the sampler moves z, where

    ε = σ g / P + z / √P.

If the supposition is true, z is standard normal whatever σ and the earlier draws are. If it is false, the posterior is
still exact, since this is only a change of variables with the Jacobian σ / √P, and sampling is merely slower.

The slope g is taken as linear in μ, in the year's states, and in its earlier draws. So if a census fixes the sum of two
stages, the second draw makes up for the first. For a line that is by age, the formula acts along the few directions
that the data inform, such as the total, and the others stay non-centred. `information` works out Λ and g.
"""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.numpy_or_jax import array_library
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import joined
from ipm.models.life_cycle.process.program import Program
from ipm.parts.observations.families import Normal


class Pull(NamedTuple):
    """What the data say of one line's draws. Each array has the years on its first axis, or is one year's row.

    precision: Λ, by (direction,).
    intercept, slopes: g = intercept − slopes · (the states, the earlier draws, μ). They are by (direction,)
        and by (direction, input).
    """

    precision: Array
    intercept: Array
    slopes: Array


class Coordinate(NamedTuple):
    """A line's z, with its pull and the orthonormal (direction, age) directions along which that acts."""

    z: Array
    directions: Array
    pull: Pull


class Drawn(NamedTuple):
    """One draw's record: its log density in the sampler's coordinates, and its y."""

    log_density: Array
    on_link: Array


class CentredDraws:
    """The draws of one year, each made from its coordinate z and its `Pull`."""

    def __init__(self, program: Program, states: Arrays, noise: dict[str, Coordinate]) -> None:
        self.noise = noise
        self.earlier = [states[name] for name in program.states if name in states]
        self.record: dict[str, Drawn] = {}

    def __call__(self, line: Line, arguments: Arguments) -> Array:
        distribution = arguments.continuous()
        coordinate = self.noise[line.label]
        z = coordinate.z
        xp = array_library(z, distribution.centre, distribution.scale)
        centre = distribution.centre * np.ones(z.shape[-1])
        scale = distribution.scale * np.ones(z.shape[-1])

        noise, log_jacobian = _noise_at(coordinate, [*self.earlier, centre], scale)
        y = centre + scale * noise
        if distribution.is_normal:
            by_age = Normal(0, 1).log_density(noise)  # the σ of the Jacobian cancels that of the density
        else:
            by_age = distribution.log_density_at(y) + xp.log(scale)
        self.record[line.label] = Drawn(by_age.sum(axis=-1) + log_jacobian, y)
        self.earlier.append(y)
        return distribution.value_at(y)


def typical_scale(scale: Array) -> Array:
    """Return the σ of the formula for a line whose ages have these (..., age) scales: their root mean square."""
    if scale.shape[-1] == 1:
        return scale
    return array_library(scale).sqrt((scale**2).mean(axis=-1, keepdims=True))


def _noise_at(coordinate: Coordinate, inputs: list[Array], scale: Array) -> tuple[Array, Array | float]:
    """Return ε, and the log of the Jacobian from z to ε."""
    z, directions, pull = coordinate
    if directions.size == 0:
        return z, 0.0
    xp = array_library(z, inputs, scale)
    sigma = typical_scale(scale)
    slope = pull.intercept - (pull.slopes * joined(xp, inputs)[..., None, :]).sum(axis=-1)
    precision = 1 + sigma**2 * pull.precision
    shrinkage = 1 / xp.sqrt(precision)
    mean = sigma * slope * shrinkage**2
    log_jacobian = xp.log(shrinkage).sum(axis=-1)
    if z.shape[-1] == 1:
        return mean + z * shrinkage, log_jacobian
    along = (directions * z[..., None, :]).sum(axis=-1)
    change = mean + along * (shrinkage - 1)
    return z + (change[..., None] * directions).sum(axis=-2), log_jacobian
