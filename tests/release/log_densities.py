"""The log density of a kept run's model, at a few points given in the model's own parameters.

The points are the first draws in the run's own posterior.nc, so they never change. The density is that of the
kind's `model.py`: the priors in the stored config, times the likelihood of the stored inputs. A change of the
sampler's coordinates leaves it alone. The tests of each model hold what it samples to that same `model.py`.

`python -m tests.release.log_densities KIND...` prints the values, as they are written in log_densities.yaml.
"""

import importlib
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import handlers
from numpyro.infer.util import log_density

import ipm
from ipm.compute.jax_setup import start_jax
from ipm.workflows.loading import load_inputs

KEPT_RUNS = Path(__file__).parents[1] / "format_1"
POINTS = 3


def room(package, name):
    return importlib.import_module(f"ipm.models.{package}.{name}")


def aggregate(config, data, draw):
    point = draw | {f"log_{name}": jnp.log(draw[name]) for name in data.form.flat_in_logs}
    return density_at(point, room("aggregate", "model").model, data.form, data.records)


def capture_recapture(config, data, draw):
    module = room("capture_recapture", "model")
    spec = module.RecaptureSpec(config.model.traits.chain, data.forms, config.priors)
    for design in data.own_designs:
        if design.sampled != design.columns:  # a kept run sampled treatment contrasts, and not each level
            contrasts = jnp.array([draw[name] for name in design.names])
            draw = draw | {design.form.site: np.linalg.pinv(design.to_raw) @ contrasts}
    return density_at(draw, module.model, spec, data.encounters)


def cibw(config, data, draw):
    sources = room("cibw", "data.sources").as_arrays(config, data)
    return density_at(draw, room("cibw", "model").model, config.model, config.priors, sources)


def hobbs_pva(config, data, draw):
    """The particle filter gives only a random estimate of the likelihood, so this takes the model's normal form.

    That form has the same priors, yearly step and likelihood, and is a plain function of the parameters and the
    noise. The scenarios are separate fits, and their log densities are added.
    """
    total = 0.0
    for index, scenario in enumerate(config.model.chosen):
        problem = room("hobbs_pva", "sampling.nuts").density_problem(config, data, scenario)
        point = {name: values[index] for name, values in draw.items()}
        total += density_at(point, problem.model, problem.spec, problem.arrays)
    return total


def jolly_seber(config, data, draw):
    """The kept run has no chances of ageing, which a correction added, so fixed ones stand in."""
    point = draw | {"aged_if_seen": 0.7, "aged_if_unseen": 0.5, "known_at_start": 0.6, "detection_calf": 0.3}
    return density_at(point, room("jolly_seber", "model").model, config, data)


def life_cycle(config, data, draw):
    """The model takes each draw on the scale of its link, which for the kept run's two rates is the logit."""
    module = room("life_cycle", "model")
    point = draw | {
        "start.calves": draw["calves"][:1],
        "start.adults": draw["adults"][0].astype(float),
        "year.survival": jax.scipy.special.logit(draw["survival"])[:, None],
        "year.h": jax.scipy.special.logit(draw["h"])[:, None],
        "year.survivors": draw["survivors"].astype(float),
        "next.calves": draw["calves"][1:, None],
    }
    return density_at(point, module.model, *module.model_inputs(config, data))


def sle(config, data, draw):
    point = draw | {f"z_{kind}": draw[f"epsilon_{kind}"] / draw[f"sigma_{kind}"] for kind in "DAZ"}
    covariates = data.covariates(config).values
    return density_at(
        point, room("sle", "model").model, config.model, config.priors, covariates, data.sources
    )


DENSITIES = {
    "aggregate": aggregate,
    "cibw": cibw,
    "cjs": capture_recapture,
    "closed": capture_recapture,
    "hobbs_pva": hobbs_pva,
    "jolly_seber": jolly_seber,
    "life_cycle": life_cycle,
    "live_dead": capture_recapture,
    "multistate": capture_recapture,
    "popan": capture_recapture,
    "robust_design": capture_recapture,
    "sle": sle,
}


def density_at(point, model, *arguments):
    """Return the log density of a NumPyro model. A run does not store its yearly noise, so a fixed wave stands in."""

    def value_of(site):
        if site["type"] != "sample" or site["is_observed"]:
            return None
        if site["name"] in ("noise", "hunt_noise"):
            shape = site["fn"].shape()
            return 0.5 * np.sin(1.0 + np.arange(np.prod(shape))).reshape(shape)
        assert site["name"] in point, f"The model samples {site['name']}, which the kept run did not have."
        return point[site["name"]]

    return log_density(handlers.substitute(model, substitute_fn=value_of), arguments, {}, {})[0]


def log_densities(kind):
    """Return the log density of the kept run of this kind at each point, under the installed `ipm`."""
    config, data = load_inputs(KEPT_RUNS / kind / "config.yaml", ())
    first_chain = ipm.Run(KEPT_RUNS / kind).posterior.isel(chain=0)
    draws = {name: variable.values for name, variable in first_chain.items()}
    at = jax.jit(lambda draw: DENSITIES[kind](config, data, draw))
    return [float(at({name: values[i] for name, values in draws.items()})) for i in range(POINTS)]


if __name__ == "__main__":
    start_jax("cpu")
    for kind in sys.argv[1:]:
        values = ", ".join(f"{value:.6f}" for value in log_densities(kind))
        print(f"{kind}:\n  {ipm.__version__}: [{values}]")
