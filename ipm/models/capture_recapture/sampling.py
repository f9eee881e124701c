"""What makes sampling quick: a reparameterisation of the effects of time, a start, and a grid no finer than it must be.

None of this changes the posterior of model.py.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import Normal
from numpyro.infer.reparam import Reparam

from ipm.arrays import Array, Arrays
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.data import Study, with_grid
from ipm.models.capture_recapture.likelihood import Encounters
from ipm.models.capture_recapture.model import RecaptureSpec, model
from ipm.models.capture_recapture.results.grid_check import GRID_TOLERANCE, grid_error
from ipm.models.problems import DensityProblem, Draws, Problem

# These are rough guesses at the Fisher information on one occasion's logit. A poor guess only slows the sampler.
_INFORMATION = 0.1  # from each animal that is seen again
_ENTRY_INFORMATION = 0.3  # on entry, from each animal that is seen for the first time

_START_SPREAD = 0.5  # how far from the ordinary values a chain may start, on the unconstrained scale

_LARGE_PRODUCT = 50_000  # multiplications, which take about as long as running a program in parts adds

_REPORTED = " as reported"


class _Inputs(NamedTuple):
    """These are the data, the information on each effect of time, and the matrices of `_to_reported`."""

    encounters: Encounters
    information: Arrays
    to_reported: Arrays


@dataclass
class _Rescaled(Reparam):
    """Sample random effects in units of their posterior SD, so that the sampler meets no funnel.

    An effect with prior SD σ, on which the data hold information I, has a posterior SD near σ / √(1 + I σ²). With few
    data that is σ, which is the non-centred form. With many it is 1 / √I whatever σ is, which is the centred form.
    """

    information: Array

    def __call__(self, name: str, prior: Normal, observed: None) -> tuple[None, Array]:
        shrinkage = jnp.sqrt(1 + self.information * prior.scale**2)
        scaled = numpyro.sample(f"{name}_scaled", Normal(0, shrinkage, validate_args=False))
        return None, scaled * prior.scale / shrinkage


def rescaled_model(spec: RecaptureSpec, inputs: _Inputs) -> None:
    """Run the model with its effects of time rescaled."""
    rescalings = {name: _Rescaled(amount) for name, amount in inputs.information.items()}
    with numpyro.handlers.reparam(config=rescalings):
        model(spec, inputs.encounters)


def problems(config: RecaptureConfig, data: Study) -> dict[str, Problem]:
    """Return the density that is to be sampled, with chains that start around ordinary values of the rates.

    A model may have several densities, each with a name. This one has only one, whose name is "".
    """
    data = with_grid(data, config.model.grid_nodes)
    information = _information(data)
    problem = DensityProblem(
        rescaled_model,
        RecaptureSpec(config.model.traits.chain, data.forms, config.priors),
        _Inputs(_without_unread_arrays(_as_sampled(data)), information, _to_reported(data)),
        _reported_coefficients,
        start={name: value for name, value in data.typical.items() if name not in information},
        spread=_START_SPREAD,
        discard=tuple(f"{name}_scaled" for name in information),
        compiling="in_parts" if _has_large_product(data.encounters) else "whole",
        screened=_screened(data),
    )
    return {"": problem}


def _to_reported(study: Study) -> Arrays:
    """Return the matrix that turns each site of sampled coefficients into the coefficients that are reported."""
    designs = [design for design in study.own_designs if design.columns and not design.form.plain]
    return {design.form.site: design.to_raw for design in designs}


def _reported_coefficients(spec: RecaptureSpec, inputs: _Inputs, values: Arrays, key: Array) -> Arrays:
    """Return the coefficients of one draw as the verdict checks them, so that their mixing can be screened."""
    return {site + _REPORTED: matrix @ values[site] for site, matrix in inputs.to_reported.items()}


def _screened(study: Study) -> tuple[str, ...]:
    """Name the parameters as the verdict checks them. A mixture has none, since its classes are not yet in order."""
    if study.has_mixture:
        return ()
    coefficients = _to_reported(study)
    sites = [name for name in study.typical if not name.endswith("_time_effects")]
    return tuple(name + _REPORTED if name in coefficients else name for name in sites)


def _has_large_product(encounters: Encounters) -> bool:
    """Say whether the likelihood multiplies matrices so large that it is better compiled in parts.

    In a loop that is compiled whole, XLA multiplies matrices one term at a time. That is some fifty times slower than
    its library, which it calls only from a program in parts.
    """
    if encounters.has_segment is None:
        return False
    return len(encounters.grid.weights) * encounters.has_segment.size > _LARGE_PRODUCT


def _as_sampled(study: Study) -> Encounters:
    """Leave the classes of a mixture unordered while sampling, if the prior of their share allows that.

    Ordering makes the density jump where the classes change places. Unordered, it is smooth, and consists of two mirror
    images, of which a chain may visit either. `sampled_values` folds the one onto the other afterwards.
    """
    if study.is_sampled_unordered:
        return study.encounters._replace(class_order=None)
    return study.encounters


def _without_unread_arrays(encounters: Encounters) -> Encounters:
    """Drop the arrays by history that the likelihood will not read, as a change in their length would recompile it."""
    if len(encounters.grid.weights) > 1:
        return encounters
    if encounters.unmarked_cohort is not None:
        return encounters._replace(segments_of=None)
    return encounters._replace(segments_of=None, counts=None)


def _information(study: Study) -> Arrays:
    """Guess how much the data say about each random effect of time. The result is keyed by the effects' name.

    Entry at occasion t is judged by the first sightings at t, and every other rate by the resightings at t. So the rate
    of an interval, such as survival, takes those at the interval's start, though those at its end bear on it more.
    The first occasion can have no resightings, and takes those of the second.
    """
    records = study.records
    # This is by occasion after the first. The added 0 serves a robust design with only one primary.
    resightings = np.append(records.seen_again(records.codes), 0)
    first_seen = np.bincount(records.first, minlength=len(study.layout.times))
    information: Arrays = {}
    for design in study.own_designs:
        if not design.form.time_effects:
            continue
        name = f"{design.form.name}_time_effects"
        if design.form.name == "entry":
            information[name] = _ENTRY_INFORMATION * first_seen[design.effect_times]
        else:
            occasions = np.maximum(design.effect_times, 1)
            information[name] = _INFORMATION * resightings[occasions - 1]
    return information


def refine(config: RecaptureConfig, data: Study, draws: dict[str, Draws]) -> RecaptureConfig | None:
    """Return a config whose grid of individual effects is twice as fine, if these draws need one and it is allowed."""
    finer = 2 * config.model.grid_nodes - 1
    if finer > config.model.most_nodes or grid_error(config, data, draws[""]) <= GRID_TOLERANCE:
        return None
    structure = config.model.model_copy(update={"grid_nodes": finer})
    return config.model_copy(update={"model": structure})
