"""A NumPyro model as a function of one flat, unconstrained vector."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import handlers
from numpyro.distributions import biject_to
from numpyro.infer.util import potential_energy

from ipm.arrays import Array, Arrays, Numeric, Tree
from ipm.errors import InputError
from ipm.models.problems import DensityProblem

Shapes = tuple[tuple[str, tuple[int, ...]], ...]
"""Each latent site in order, with its unconstrained shape."""

Site = dict[str, Any]
"""NumPyro's record of one statement of a model."""


def _is_latent(site: Site) -> bool:
    return site["type"] == "sample" and not site["is_observed"]


def _given(model: Callable[..., Tree], value_of: Callable[[Site], Array]) -> Callable[..., Tree]:
    return handlers.substitute(model, substitute_fn=lambda site: value_of(site) if _is_latent(site) else None)


class Density:
    """Holds the model and the shapes of its latent sites. Data are passed to each call."""

    def __init__(self, problem: DensityProblem, shapes: Shapes | None = None) -> None:
        self.model, self.spec, self.generate = problem.model, problem.spec, problem.generate
        self.discard, self._admits = problem.discard, problem.admits
        self.shapes = dict(shapes or ())
        if shapes is None:
            jax.eval_shape(self.start, problem.arrays, dict(problem.start))
        self.dimension = sum(math.prod(shape) for shape in self.shapes.values())

    def _trace(self, arrays: Tree, value_of: Callable[[Site], Array]) -> dict[str, Site]:
        return handlers.trace(_given(self.model, value_of)).get_trace(self.spec, arrays)

    def start(self, arrays: Tree, values: Mapping[str, Numeric]) -> Array:
        """The flat vector with the given sites at their values, and the others at zero."""
        parts = self.start_by_site(arrays, values).values()
        return jnp.concatenate([jnp.zeros(0), *(part.ravel() for part in parts)])

    def start_by_site(self, arrays: Tree, values: Mapping[str, Numeric]) -> Arrays:
        parts: Arrays = {}

        def value_of(site: Site) -> Array:
            name, transform = site["name"], biject_to(site["fn"].support)
            shape = tuple(site["kwargs"].get("sample_shape") or ()) + site["fn"].shape()
            parts[name] = jnp.zeros(transform.inverse_shape(shape))
            if name in values:
                wanted = transform.inv(jnp.broadcast_to(values[name], shape))
                # A start outside the range of a prior that the user has replaced is dropped.
                inside = jnp.all(site["fn"].support(jnp.broadcast_to(values[name], shape)))
                parts[name] = jnp.where(inside & jnp.isfinite(wanted), wanted, 0.0)
            self.shapes[name] = parts[name].shape
            return transform(parts[name])

        self._trace(arrays, value_of)
        return parts

    def split(self, position: Array) -> Arrays:
        ends = np.cumsum([math.prod(shape) for shape in self.shapes.values()])
        parts = jnp.split(position, ends[:-1])
        return {
            name: part.reshape(shape) for (name, shape), part in zip(self.shapes.items(), parts, strict=True)
        }

    def potential(self, arrays: Tree, position: Array) -> Array:
        return potential_energy(self.model, (self.spec, arrays), {}, self.split(position))

    def _constrained(self, position: Array) -> Callable[[Site], Array]:
        parts = self.split(position)
        return lambda site: biject_to(site["fn"].support)(parts[site["name"]])

    def _trace_at(self, arrays: Tree, position: Array) -> dict[str, Site]:
        return self._trace(arrays, self._constrained(position))

    def admits(self, arrays: Tree, position: Array) -> Array | bool:
        return _given(self._admits, self._constrained(position))(self.spec, arrays) if self._admits else True

    def values(self, arrays: Tree, position: Array, key: Array) -> Arrays:
        """The latent, deterministic and generated quantities of one draw."""
        sites: Arrays = {
            name: jnp.asarray(site["value"])
            for name, site in self._trace_at(arrays, position).items()
            if _is_latent(site) or site["type"] == "deterministic"
        }
        sites |= self.generate(self.spec, arrays, sites, key) if self.generate else {}
        return {name: value for name, value in sites.items() if name not in self.discard}

    def blame(self, problem: DensityProblem, position: np.ndarray) -> InputError:
        """Name the parameter or data point at which the density, or else its gradient, is not finite."""
        mend = "Check that the priors and fixed values allow the data, and that no bound excludes another."
        arrays = jax.device_put(problem.arrays)
        for name, site in self._trace_at(arrays, jnp.asarray(position)).items():
            if site["type"] != "sample":
                continue
            bad = np.flatnonzero(~np.isfinite(site["fn"].log_prob(site["value"])))
            if bad.size:
                labels = problem.labels.get(name, [])
                what = f"the prior of {name}" if _is_latent(site) else f"{name}, point {bad[0] + 1}"
                what = labels[bad[0]] if bad[0] < len(labels) else what
                return InputError(f"the sampler cannot start: {what} has no finite density", mend=mend)
        if not self.admits(arrays, jnp.asarray(position)):
            return InputError("the sampler cannot start within the bounds of the priors", mend=mend)
        gradient = self.split(jax.jit(jax.grad(self.potential, argnums=1))(arrays, position))
        names = ", ".join(name for name, part in gradient.items() if not np.isfinite(part).all())
        return InputError(f"the sampler cannot start: the density has no finite slope in {names}", mend=mend)
