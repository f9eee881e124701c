"""What a model hands to the particle sampler."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np

from ipm.arrays import Array, Arrays, Tree
from ipm.models.problems import Data, Problem, Spec


@dataclass(frozen=True)
class ParticleProblem(Problem, Generic[Spec, Data]):
    """A state-space model that can be simulated. It is compiled once per (start, advance, spec, shapes).

    Every array holds its particles along the last axis. A `seed` is a 64-bit integer for
    `compute.uniforms.uniforms`, fresh at each call.

    prior(scores): NumPy. Maps standard normal scores (dimension, particle) to the parameters, by name, and to
        whether each set is allowed. The prior is renormalised over the sets that are.
    start(spec, arrays, parameters, seed): JAX. The state before the first step, a dict of arrays.
    advance(spec, arrays, parameters, state, step, seed): JAX. The next state, and the log-likelihood of this
        step's observations. `step` is one row of `steps`.
    spec: all that is static. `arrays` and `steps` are pytrees of data; those of `steps` have a row per step.
    observed: for each step, whether it has an observation. It guides the sampler and changes no result.
    traced: the parts of the state, one number per particle each, whose whole path is returned; of the others,
        the last value is. The sampler judges from them how well a particle will fit the later data.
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
