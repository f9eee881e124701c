"""The chances of the marked animals, in the form that `ipm.parts.histories.multievent` takes."""

from ipm.arrays import Array
from ipm.compute.numpy_or_jax import array_library
from ipm.models.life_cycle.process.evaluate import Scope, evaluate
from ipm.models.life_cycle.process.program import Program


def chances_of(program: Program, values: Scope) -> list[Array]:
    """Return each chance as (year, ...), from (..., year, age) values. A constant one has a single year."""
    axes = max(value.ndim for value in values.values())
    chances = []
    for line in program.chances:
        chance = evaluate(line.formula, values, program.ages)  # type: ignore[arg-type]
        chance = chance.reshape(*[1] * (axes - chance.ndim), *chance.shape)
        chances.append(array_library(chance).moveaxis(chance[..., 0], -1, 0))
    return chances
