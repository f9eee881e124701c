"""What a model hands to the particle sampler, which needs no gradient and so allows whole numbers of animals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np

from ipm.arrays import Array, Arrays, Tree
from ipm.models.problems import Data, Problem, Spec


@dataclass(frozen=True)
class ParticleProblem(Problem, Generic[Spec, Data]):
    """A state-space model that can be simulated. It is compiled once for each set of functions, spec and shapes.

    A *particle* is one set of parameters, with one simulated history of the population. Every array of parameters or
    states holds its particles along the last axis. A `seed` is a 64-bit integer for `ipm.compute.uniforms.uniforms`,
    and is fresh at each call.

    prior(scores): turns independent standard normals, as (dimension, particle), into draws from the prior, in NumPy.
        It returns the parameters by name, and whether each particle's set of them is allowed. The prior is
        renormalised over the sets that are.
    dimension: how many standard normals one set of parameters takes.
    start(spec, arrays, parameters, seed): returns the state before the first step, as a dict of arrays, in JAX.
    advance(spec, arrays, parameters, state, step, seed): returns the next state, and the log-likelihood of that
        step's observations, in JAX. `step` is one row of `steps`.
    spec: all that is fixed when the model is compiled.
    arrays: the data that all steps share, as arrays nested in tuples and dicts.
    steps: the data that differ by step, nested likewise. Each array has a row for each step.
    observed: for each step, whether it has an observation. It guides the sampler, and does not change the posterior.
    traced: the parts of the state whose whole path is returned. Of the others, only the last value is. Each must be
        one number for each particle. The sampler judges from them how well a particle will fit the later data.
    monitored: the parameters and parts of the state whose precision decides the verdict.
    """

    prior: Callable[[np.ndarray], tuple[dict[str, np.ndarray], np.ndarray]]
    dimension: int
    start: Callable[[Spec, Data, Arrays, Array], Arrays]
    advance: Callable[[Spec, Data, Arrays, Arrays, Tree, Array], tuple[Arrays, Array]]
    spec: Spec
    arrays: Data
    steps: Tree
    observed: np.ndarray
    traced: tuple[str, ...]
    monitored: tuple[str, ...]
