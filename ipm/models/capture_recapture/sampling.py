"""What makes sampling quick: coordinates for the effects of time, a start, and a grid no finer than it must be."""

from dataclasses import dataclass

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

_INFORMATION = 0.1  # about a logit, roughly, from each animal met again
_ENTRY_INFORMATION = 0.3  # the same about entry, from each animal seen for the first time


@dataclass
class _Rescaled(Reparam):
    """Effects in units of their spread given their SD: non-centred where data are few, centred where many."""

    information: Array

    def __call__(self, name: str, prior: Normal, observed: None) -> tuple[None, Array]:
        shrinkage = jnp.sqrt(1 + self.information * prior.scale**2)
        scaled = numpyro.sample(f"{name}_scaled", Normal(0, shrinkage, validate_args=False))
        return None, scaled * prior.scale / shrinkage


def rescaled_model(spec: RecaptureSpec, arrays: tuple[Encounters, Arrays]) -> None:
    data, information = arrays
    with numpyro.handlers.reparam(config={name: _Rescaled(amount) for name, amount in information.items()}):
        model(spec, data)


def problems(config: RecaptureConfig, data: Study) -> dict[str, Problem]:
    data = with_grid(data, config.model.grid_nodes)
    encounters = data.encounters
    if len(encounters.grid.weights) == 1:
        is_conditioned = encounters.unseen_track is not None
        encounters = encounters._replace(cells_of=None, counts=encounters.counts if is_conditioned else None)
    met_again = np.append(data.records.seen_again(data.records.codes), 0)
    information: Arrays = {
        f"{design.form.name}_time_effects": _INFORMATION * met_again[design.effect_times.clip(1) - 1]
        for design in data.own_designs
        if design.form.time_effects
    }
    if "entry_time_effects" in information:
        first_seen = np.bincount(data.records.first, minlength=len(data.layout.times))
        information["entry_time_effects"] = (
            _ENTRY_INFORMATION * first_seen[data.designs["entry"].effect_times]
        )
    problem = DensityProblem(
        rescaled_model,
        RecaptureSpec(config.model.kind, data.forms, config.priors),
        (encounters, information),
        start={name: value for name, value in data.typical.items() if name not in information},
        spread=0.5,
        discard=tuple(f"{name}_scaled" for name in information),
    )
    return {"": problem}


def refine(config: RecaptureConfig, data: Study, draws: dict[str, Draws]) -> RecaptureConfig | None:
    finer = 2 * config.model.grid_nodes - 1
    if finer > config.model.most_nodes or grid_error(config, data, draws[""]) <= GRID_TOLERANCE:
        return None
    return config.model_copy(update={"model": config.model.model_copy(update={"grid_nodes": finer})})
