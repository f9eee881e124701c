"""What a model hands to a sampler, and what the sampler hands back."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.results import Check

Spec = TypeVar("Spec", bound=Hashable)
Data = TypeVar("Data")


class Problem:
    """Something that a sampler can draw from."""


@dataclass(frozen=True)
class DensityProblem(Problem, Generic[Spec, Data]):
    """A differentiable posterior, for NUTS. It is compiled once per (model, generate, spec, shapes).

    model(spec, arrays): a NumPyro model, defined at module level. Its latent and deterministic sites are
        returned as draws. Give each data source its own observed site or `numpyro.factor`, with one term per
        data point: a start that is not finite is then reported by source and position.
    spec: all that is static, such as the `model` and `priors` sections.
    arrays: a pytree of all the data.
    generate(spec, arrays, sites, key): further quantities of one draw, as a dict of arrays. It is mapped over
        draws. NumPy in `Model.assemble` does the same job with no compilation, which is often quicker.
    start: values of latent sites to start near. The others start at the middle of their range.
    spread: chains start up to this far from there, on the unconstrained scale; `spreads` by site.
    discard: sites that are not wanted as draws, such as noise.
    metric_rank: how many correlated directions the metric may learn. Each costs time at every step.
    bulk_pace: slows every other direction. NUTS turns back when most dimensions do, so a thousand plain noise
        terms cut short the travel along a few long, curved ones; at half the pace, trajectories are twice as long.
    admits(spec, arrays): for a bound that no coordinate follows well. `model` then carries on smoothly past the
        bound, and this says whether the sites that it samples, a part of the model's, lie within it. Trajectories
        cross freely, and one that ends outside is rejected. NUTS is reversible, so the draws are exact.
    soft_bounds: `model` falls away beyond those bounds. The metric is then learnt from both sides of them.
    labels: what the terms of a site are, in order, to name a bad one ("the survey of 1998").
    long_program: the gradient has so many different operations that it is better compiled in parts.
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
    long_program: bool = False


@dataclass(frozen=True)
class Draws:
    """Equally weighted draws. Arrays in `values` and `stats` are (chain, draw, ...).

    checks: the sampler's own part of the verdict.
    markov: whether R-hat and ESS apply; the workflow then adds them to the verdict.
    info: anything else the sampler found, such as the marginal likelihood.
    """

    values: dict[str, np.ndarray]
    stats: dict[str, np.ndarray] = field(default_factory=dict)
    checks: tuple[Check, ...] = ()
    markov: bool = True
    info: dict[str, Any] = field(default_factory=dict)
