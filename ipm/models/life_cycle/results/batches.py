"""The value of every name in every draw, as the sampler had it, worked out a batch of draws at a time.

A model with ages has thousands of values in each draw. All of them at once, in full precision, would fill the memory.
"""

from collections.abc import Iterator

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.expressions import Draw
from ipm.models.life_cycle.data.observed import MAX_SUMMED_COUNT
from ipm.models.life_cycle.data.records import LifeCycleObservations
from ipm.models.life_cycle.likelihood.marks import chances_of
from ipm.models.life_cycle.process.years import completed
from ipm.models.problems import Draws

_VALUES_AT_ONCE = 3_000_000


def chains_and_draws(draws: Draws) -> tuple[int, ...]:
    return next(iter(draws.values.values())).shape[:2]


def batches(
    config: LifeCycleConfig, data: LifeCycleObservations, draws: Draws, most: int | None = None
) -> Iterator[tuple[int, Arrays]]:
    """Yield the size of each batch and its scope, in which priors and lines are (sample, year, age).

    The chains come one after another. With `most`, the draws are thinned evenly to no more than that.
    """
    program = data.fitted_program
    flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in draws.values.items()}
    samples = evenly(int(np.prod(chains_and_draws(draws))), most)
    in_one_draw = len(program.years) * sum(program.size(line.name) for line in program.lines)
    for line in program.observe:
        # The density of a count with an upper bound is summed over all the counts within it.
        is_summed = isinstance(line.formula, Draw) and line.formula.upper is not None
        in_one_draw += data.points[line.label].observed.size * (MAX_SUMMED_COUNT if is_summed else 1)
    size = max(_VALUES_AT_ONCE // in_one_draw, 1)
    for start in range(0, len(samples), size):
        chosen = samples[start : start + size]
        priors = {name: flat[name][chosen] for name in config.priors.by_name()}
        carried = {name: flat[name][chosen] for name in program.carried}
        with np.errstate(all="ignore"):  # a line that nothing reads may be infinite
            values = completed(program, priors, data.columns, carried)
        yield len(chosen), values


def by_draw(value: Array, size: int) -> np.ndarray:
    """Return a value of a batch as (sample, year, age), even if it is the same in every draw."""
    return np.broadcast_to(value, (size, *np.atleast_2d(value).shape[-2:]))


def evenly(count: int, most: int | None) -> np.ndarray:
    """Return the places of at most `most` of `count` draws, evenly spaced."""
    step = 1 if most is None else -(-count // most)
    return np.arange(0, count, step)


def chances_of_marks(config: LifeCycleConfig, data: LifeCycleObservations, draws: Draws) -> list[np.ndarray]:
    """Return each chance of the marked animals, as (year or 1, chain, draw)."""
    parts = []
    for size, values in batches(config, data, draws):
        chances = chances_of(data.fitted_program, values)
        parts.append([np.broadcast_to(chance, (len(chance), size)) for chance in chances])
    shape = chains_and_draws(draws)
    return [np.concatenate(chance, axis=1).reshape(-1, *shape) for chance in zip(*parts, strict=True)]
