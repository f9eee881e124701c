"""What a model hands to a sampler, and what the sampler hands back.

A model states its posterior as a `Problem`, and receives `Draws`. Neither side needs to know more of the other.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.results import Check

Spec = TypeVar("Spec", bound=Hashable)
Data = TypeVar("Data")
Compiling = Literal["whole", "apart", "in_parts"]


class Problem:
    """A posterior that a sampler can draw from: a `DensityProblem` for NUTS, or else a `ParticleProblem`."""


@dataclass(frozen=True)
class DensityProblem(Problem, Generic[Spec, Data]):
    """A differentiable posterior, for NUTS. It is compiled once for each set of functions, spec and array shapes.

    A *site* is one named statement of a NumPyro model, and a *latent* site is one that is sampled, not observed.
    Only the first three fields are required.

    The posterior:
        model(spec, arrays): a NumPyro model, defined at the top level of a module. Its latent and deterministic sites
            are returned as draws. Give each source of data its own observed site or `numpyro.factor`, with one term
            for each data point. If the density at the start is not finite, the error can then name the point.
        spec: all that is fixed when the model is compiled, such as the `model` and `priors` sections of the config.
        arrays: all the data, as arrays nested in tuples and dicts.
        labels: for a site, the names of its terms in order, for that error ("the survey of 1998").

    What is returned:
        generate(spec, arrays, sites, key): computes further quantities from the sites of one draw and a JAX random
            key, as a dict of arrays. NumPy in `Model.assemble` can do the same job with no compilation, which is
            often quicker.
        discard: the sites that are not wanted as draws, such as noise.

    Where chains start:
        start: values of latent sites to start near. The others start near zero on the unconstrained scale, which is
            the middle of a bounded range.
        spread: how far from there a chain may start, on the unconstrained scale.
        spreads: the same for single sites, in place of `spread`.
        search(): returns the problem that is to be sampled, after a slow search for its start and its coordinates. It
            runs while this problem is compiled, which serves that one too if its arrays have the same shapes.

    Bounds that cannot be removed by a change of variables:
        admits(spec, arrays): says whether a draw lies within such bounds. It is written as a NumPyro model that
            samples those of the model's sites that it needs. `model` itself must carry on smoothly past the bounds.
            Trajectories cross them freely, and one that ends outside is rejected. NUTS is reversible, so the draws
            are exact.
        soft_bounds: whether the density of `model` falls away beyond those bounds. If so, a chain cannot stray far,
            and nothing is rejected while warm-up learns the metric.

    Hints for speed, which do not change the posterior:
        metric_rank: how many directions of correlation the metric may learn (see `ipm.inference.metric`). Each costs
            time at every step.
        bulk_pace: the speed of travel in all other directions, relative to the learnt ones. NUTS ends a trajectory
            when most dimensions turn back, so a thousand plain noise terms cut short the travel along a few long,
            curved directions. At half the pace, trajectories are twice as long.
        compiling: how the gradient is compiled. Usually it is "whole" with the sampler's loop. One that takes a tenth
            of a millisecond or so is better compiled "apart" from that loop, and one with very many operations
            "in_parts". The functions of those names in `ipm.compute.compiling` say why.
        screened: sites whose mixing the verdict will check, if the model has them. Sampling goes on until they have
            mixed before the fit is first assembled, which saves time where `Model.assemble` is slow.
    """

    model: Callable[[Spec, Data], object]
    spec: Spec
    arrays: Data
    generate: Callable[[Spec, Data, Arrays, Array], Arrays] | None = None
    start: Mapping[str, Numeric] = field(default_factory=dict)
    spread: float = 1.0
    spreads: Mapping[str, float] = field(default_factory=dict)
    discard: tuple[str, ...] = ()
    metric_rank: int = 128
    bulk_pace: float = 1.0
    admits: Callable[[Spec, Data], Array] | None = None
    soft_bounds: bool = False
    labels: Mapping[str, list[str]] = field(default_factory=dict)
    compiling: Compiling = "whole"
    screened: tuple[str, ...] = ()
    search: "Callable[[], DensityProblem] | None" = None


@dataclass(frozen=True)
class Draws:
    """Equally weighted draws from a posterior, with what the sampler has to say of them.

    values: the quantities of the model by name, each as (chain, draw, ...).
    stats: the sampler's record of each draw, such as whether it diverged, each as (chain, draw).
    checks: the sampler's own part of the verdict on convergence.
    markov: whether the draws are Markov chains. If so, the workflow adds checks of R-hat and ESS to the verdict.
    info: anything else that the sampler found, such as the marginal likelihood.
    """

    values: dict[str, np.ndarray]
    stats: dict[str, np.ndarray] = field(default_factory=dict)
    checks: tuple[Check, ...] = ()
    markov: bool = True
    info: dict[str, Any] = field(default_factory=dict)
