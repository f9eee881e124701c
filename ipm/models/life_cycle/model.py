"""The posterior of a declared life cycle: its priors, its draws in every year, and its data.

The equations are the user's, so this file only joins their three parts. Each draw is a coordinate of its own here, on
the scale of its link, as it would be a node in JAGS. The sampler uses other coordinates for the same posterior (see
`sampling`), and is tested against this.
"""

from typing import NamedTuple

import numpy as np
import numpyro

from ipm.arrays import Array, Arrays, Tree
from ipm.compute.numpy_or_jax import array_library
from ipm.config import Prior
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.records import LifeCycleObservations
from ipm.models.life_cycle.likelihood.columns import scatter_of
from ipm.models.life_cycle.likelihood.marks import chances_of
from ipm.models.life_cycle.likelihood.points import Points
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.evaluate import Scope
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.process.years import Noise, run_years
from ipm.parts.histories import multievent
from ipm.parts.histories.multievent.cohorts import Layout
from ipm.priors.sites import free_site, sample_prior


class LifeCycleSpec(NamedTuple):
    """All that is fixed when the model is compiled. The program is the one that `smoothing` gives."""

    program: Program
    priors: tuple[tuple[str, Prior], ...]
    marks: Layout | None


class LifeCycleArrays(NamedTuple):
    """The data. `LifeCycleObservations` says what each part holds."""

    columns: dict[str, np.ndarray]
    points: dict[str, Points]
    marks: Tree


def model_inputs(
    config: LifeCycleConfig, data: LifeCycleObservations
) -> tuple[LifeCycleSpec, LifeCycleArrays]:
    marks = data.marks
    priors = tuple(config.priors.by_name().items())
    spec = LifeCycleSpec(data.fitted_program, priors, None if marks is None else marks.layout)
    return spec, LifeCycleArrays(data.columns, data.points, None if marks is None else marks.arrays.padded())


def model(spec: LifeCycleSpec, arrays: LifeCycleArrays) -> None:
    program = spec.program
    priors: Arrays = {}
    for name, prior in spec.priors:
        priors[name] = sample_prior(name, prior, known=priors)

    first = {
        line.label: free_site(first_site(line), (program.size(line.name),)) for line in program.first_draws
    }
    yearly = {}
    for line in program.yearly_draws:
        shape = (len(program.years_drawn(line)), program.size(line.name))
        yearly[line.label] = in_all_years(program, line, free_site(line.label, shape))
    history = run_years(program, priors, arrays.columns, GivenDraws, Noise(first, yearly))

    numpyro.factor("draws", total_over_draws(program, history.records))
    numpyro.factor("data", log_likelihood(spec, arrays, history.values))


class GivenDraws:
    """The draws of one year, where each is given on the scale of its link. The record is of their log densities."""

    def __init__(self, program: Program, states: Arrays, given: Arrays) -> None:
        self.given = given
        self.record: Arrays = {}

    def __call__(self, line: Line, arguments: Arguments) -> Array:
        distribution = arguments.continuous()
        self.record[line.label] = distribution.log_density_at(self.given[line.label])
        return distribution.value_at(self.given[line.label])


def log_likelihood(spec: LifeCycleSpec, arrays: LifeCycleArrays, values: Scope) -> Array | float:
    """Return the log-likelihood of all the data, less terms that no parameter changes."""
    total: Array | float = 0.0
    for line in spec.program.observe:
        points = arrays.points[line.label]
        by_point = scatter_of(spec.program, line, points, values).kernel(points.observed)
        total += array_library(by_point, points.used).where(points.used, by_point, 0).sum()
    if spec.marks is not None:
        total += multievent.log_likelihood(spec.marks, arrays.marks, chances_of(spec.program, values))
    return total


def first_site(line: Line) -> str:
    """Name the site of one of `Program.first_draws`. A line of `year` may have a site for its later years too."""
    return f"start.{line.name}"


def in_all_years(program: Program, line: Line, drawn: Array) -> Array:
    """Pad a (year, age) array for the years in which a line is drawn with zeros for the others."""
    years = program.years_drawn(line)
    return array_library(drawn).pad(drawn, ((years.start, len(program.years) - years.stop), (0, 0)))


def total_over_draws(program: Program, terms: Noise) -> Array | float:
    """Add up a term of each draw, such as its log density, over its ages and the years in which it counts."""
    total: Array | float = sum(term.sum() for term in terms.first.values())
    for line in program.yearly_draws:
        years = program.years_drawn(line)
        total += terms.yearly[line.label][years.start : years.stop].sum()
    return total
