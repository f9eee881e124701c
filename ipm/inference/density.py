"""A NumPyro model as a function of one flat, unconstrained vector, which is the form that NUTS needs.

A *site* is one named statement of a model, and a *latent* site is one that is sampled, not observed. NumPyro maps
each latent site's range to the whole real line, as by a log for a positive parameter. A *position* is those
unconstrained values, laid end to end in the order of the model.
"""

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
"""The name of each latent site in order, with its unconstrained shape."""

Site = dict[str, Any]
"""NumPyro's record of one statement of a model. Its "fn" is the distribution."""


def _is_latent(site: Site) -> bool:
    return site["type"] == "sample" and not site["is_observed"]


def _with_latent_values(model: Callable[..., Tree], value_of: Callable[[Site], Array]) -> Callable[..., Tree]:
    """Return the model with each latent site set to `value_of(site)`, in place of being drawn."""

    def substitute(site: Site) -> Array | None:
        return value_of(site) if _is_latent(site) else None

    return handlers.substitute(model, substitute_fn=substitute)


class Density:
    """A problem's model, with the shapes of its latent sites. The data are passed to each call as `arrays`.

    If `shapes` is not given, the model is traced once to find them.
    """

    def __init__(self, problem: DensityProblem, shapes: Shapes | None = None) -> None:
        self.model = problem.model
        self.spec = problem.spec
        self.generate = problem.generate
        self.discard = problem.discard
        self._admits = problem.admits
        self.shapes = dict(shapes or ())
        if shapes is None:
            jax.eval_shape(self.start, problem.arrays, dict(problem.start))  # which fills in `self.shapes`
        self.dimension = sum(math.prod(shape) for shape in self.shapes.values())

    def _trace(self, arrays: Tree, value_of: Callable[[Site], Array]) -> dict[str, Site]:
        """Run the model with these values of its latent sites, and return all its sites by name."""
        model = _with_latent_values(self.model, value_of)
        return handlers.trace(model).get_trace(self.spec, arrays)

    def start(self, arrays: Tree, values: Mapping[str, Numeric]) -> Array:
        """Return the position at which the named sites have these values, and all other coordinates are zero."""
        parts = self.start_by_site(arrays, values).values()
        return jnp.concatenate([jnp.zeros(0), *(part.ravel() for part in parts)])

    def start_by_site(self, arrays: Tree, values: Mapping[str, Numeric]) -> Arrays:
        """Return the position of `start` as an unconstrained array for each latent site, and record their shapes.

        A value outside its site's range is ignored. That can happen when the user has replaced a default prior.
        """
        parts: Arrays = {}

        def value_of(site: Site) -> Array:
            name = site["name"]
            support = site["fn"].support
            constrain = biject_to(support)
            sample_shape = tuple(site["kwargs"].get("sample_shape") or ())
            shape = sample_shape + site["fn"].shape()
            parts[name] = jnp.zeros(constrain.inverse_shape(shape))
            if name in values:
                value = jnp.broadcast_to(values[name], shape)
                unconstrained = constrain.inv(value)
                is_inside = jnp.all(support(value))
                parts[name] = jnp.where(is_inside & jnp.isfinite(unconstrained), unconstrained, 0.0)
            self.shapes[name] = parts[name].shape
            return constrain(parts[name])

        self._trace(arrays, value_of)
        return parts

    def split(self, position: Array) -> Arrays:
        """Cut a position into an unconstrained array for each latent site."""
        ends = np.cumsum([math.prod(shape) for shape in self.shapes.values()])
        parts = jnp.split(position, ends[:-1])
        return {
            name: part.reshape(shape) for (name, shape), part in zip(self.shapes.items(), parts, strict=True)
        }

    def potential(self, arrays: Tree, position: Array) -> Array:
        """Return minus the log posterior density of a position, up to a constant, with the Jacobian of its ranges."""
        return potential_energy(self.model, (self.spec, arrays), {}, self.split(position))

    def _constrained(self, position: Array) -> Callable[[Site], Array]:
        """Return a function that gives a latent site's value at this position, on the site's own scale.

        The values cannot be worked out ahead of running the model, since a site's range may depend on earlier sites.
        """
        parts = self.split(position)

        def value_of(site: Site) -> Array:
            constrain = biject_to(site["fn"].support)
            return constrain(parts[site["name"]])

        return value_of

    def _trace_at(self, arrays: Tree, position: Array) -> dict[str, Site]:
        return self._trace(arrays, self._constrained(position))

    def admits(self, arrays: Tree, position: Array) -> Array | bool:
        """Say whether a position lies within the bounds that the problem's `admits` sets, if it has one."""
        if self._admits is None:
            return True
        admits = _with_latent_values(self._admits, self._constrained(position))
        return admits(self.spec, arrays)

    def values(self, arrays: Tree, position: Array, key: Array) -> Arrays:
        """Return the latent, deterministic and generated quantities of one draw, without those to be discarded."""
        values: Arrays = {}
        for name, site in self._trace_at(arrays, position).items():
            if _is_latent(site) or site["type"] == "deterministic":
                values[name] = jnp.asarray(site["value"])
        if self.generate is not None:
            values |= self.generate(self.spec, arrays, values, key)
        return {name: value for name, value in values.items() if name not in self.discard}

    def explain_bad_start(self, problem: DensityProblem, position: np.ndarray) -> InputError:
        """Return an error that says why a chain cannot start at this position.

        It names the first prior or data point whose density is not finite. If there is none, the position is either
        out of bounds, or has a gradient that is not finite in the parameters that the error names.
        """
        mend = "Check that the priors and fixed values allow the data, and that no bound excludes another."
        arrays = jax.device_put(problem.arrays)
        for name, site in self._trace_at(arrays, jnp.asarray(position)).items():
            if site["type"] != "sample":
                continue
            bad_terms = np.flatnonzero(~np.isfinite(site["fn"].log_prob(site["value"])))
            if bad_terms.size:
                term = _name_of_term(site, int(bad_terms[0]), problem.labels.get(name, []))
                return InputError(f"the sampler cannot start: {term} has no finite density", mend=mend)
        if not self.admits(arrays, jnp.asarray(position)):
            return InputError("the sampler cannot start within the bounds of the priors", mend=mend)
        gradient = jax.jit(jax.grad(self.potential, argnums=1))(arrays, position)
        names = ", ".join(name for name, part in self.split(gradient).items() if not np.isfinite(part).all())
        return InputError(f"the sampler cannot start: the density has no finite slope in {names}", mend=mend)


def _name_of_term(site: Site, index: int, labels: list[str]) -> str:
    """Name one term of a site's log density for the user, by the model's own label if it has one."""
    if index < len(labels):
        return labels[index]
    if _is_latent(site):
        return f"the prior of {site['name']}"
    return f"{site['name']}, point {index + 1}"
