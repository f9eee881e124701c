"""The density that is sampled is that of model.py, Jacobian included."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from numpyro import handlers
from numpyro.infer.util import log_density

from ipm.errors import InputError
from ipm.models.aggregate import MODEL, process
from ipm.models.aggregate.model import model
from ipm.models.aggregate.sampling.problem import unpadded_problem
from ipm.workflows.loading import load_inputs


def uniform(lower, upper):
    return {"dist": "uniform", "lower": lower, "upper": upper}


NO_COUNTS = {"counts": None}
NO_INDICES = {"indices": None, "index_covariance": None}
CENSUS = NO_COUNTS | NO_INDICES | {"removals": None, "surveys": "year,estimate,cv\n2002,80,0\n2004,85,0"}
FORMS = {
    "anchored": ({"anchor_year": 2005}, {"process_variance": uniform(0, 1e-3)}, {}, ()),
    "heavy removals": ({"dynamics": "ricker"}, {"MNPL_fraction": 0.6}, NO_COUNTS, ("K", "N_first")),
    "heavy removals, bounded": (
        {"dynamics": "logistic"},
        {"K": uniform(500, 9000), "N_first": uniform(100, 9000)},
        NO_COUNTS | NO_INDICES,
        ("K", "N_first"),
    ),
    "whitened": ({"dynamics": "logistic"}, {"process_variance": uniform(0, 0.01)}, NO_INDICES, ()),
    "census, with no noise": (
        {"dynamics": "ricker"},
        {"process_variance": 0, "extra_cv_surveys": 0.1},
        CENSUS,
        (),
    ),
    "trend": ({"growth": "ar1"}, {"extra_cv_surveys": uniform(0, 1)}, NO_INDICES, ("N_first",)),
    "trend, with a normal mean": (
        {},
        {"growth_mean": {"sd": 0.1}},
        NO_INDICES | NO_COUNTS,
        ("N_first", "growth_mean"),
    ),
    "trend, with priors": (
        {"growth": "random_walk"},
        {
            "N_first": uniform(100, 9000),
            "growth_mean": uniform(-0.1, 0.1),
            "q_north_bay": uniform(0.001, 0.01),
        },
        NO_COUNTS,
        ("N_first",),
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_the_sampled_density_is_the_models(write, name):
    structure, priors, files, derived = FORMS[name]
    config, data = load_inputs(write(structure, priors, **files), ())
    form, records, problem = data.form, data.records, unpadded_problem(config, data)
    assert problem.spec.derived == derived

    def sites_of(function, *arguments):
        found = {}

        def value(site):
            if site["type"] == "sample" and not site["is_observed"]:
                found[site["name"]] = site["fn"].shape()
                return jnp.full(site["fn"].shape(), 0.5)
            return None

        jax.eval_shape(lambda: handlers.substitute(function, substitute_fn=value)(*arguments))
        return found

    coordinates, natural = (
        sites_of(problem.model, problem.spec, problem.arrays),
        sites_of(model, form, records),
    )
    centre, unravel = ravel_pytree(
        {k: np.zeros(shape) + problem.start.get(k, 0) for k, shape in coordinates.items()}
    )

    def as_the_model_has_it(point):
        density, trace = log_density(problem.model, (problem.spec, problem.arrays), {}, unravel(point))
        p = {key: site["value"] for key, site in trace.items()}
        p |= {f"log_{key}": jnp.log(p[key]) for key in form.flat_in_logs}
        removed = process.removals(records.removals, p, records.length, jnp)[:-1]
        if not form.structure.has_capacity:
            departure = jnp.log((p["N"][1:] + removed) / p["N"][:-1]) - p["growth_mean"]
            earlier = process.persistence(form.structure, p) * jnp.r_[0, departure[:-1]]
            p["noise"] = (departure - earlier) / p["growth_sd"]
        elif "white" in coordinates:
            expected = process.step(form.structure.dynamics, p, p["N"][:-1], removed, 0, jnp)
            p["noise"] = jnp.log(p["N"][1:] / expected) / jnp.sqrt(p["process_variance"])
        values = {key: p[key] for key in natural}
        flat = ravel_pytree(values)[0]
        for i, key in enumerate(("N_first", "growth_mean")):
            if "white" in coordinates and key not in derived:  # its coordinate is a standard normal apart
                spare = unravel(point)["white"][i]
                flat, density = jnp.r_[flat, spare], density + spare**2 / 2
        return flat, density - log_density(model, (form, records), {}, values)[0]

    compare, rng, gaps = jax.jit(jax.jacfwd(as_the_model_has_it, has_aux=True)), np.random.default_rng(0), []
    for _ in range(5):
        jitter = rng.uniform(-1, 1, centre.shape)
        jacobian, difference = compare(
            np.where(centre == 0, 0.5 * jitter, centre * (1 - 0.03 * np.abs(jitter)))
        )
        gaps.append(float(difference) - np.linalg.slogdet(jacobian)[1])
    assert np.isfinite(gaps).all() and np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("extra_cv", [0, 0.1])
@pytest.mark.parametrize("variance", [0, 1e-4])
@pytest.mark.parametrize("anchor", [None, 2004])
def test_a_census_is_whitened_only_if_there_is_noise_and_no_anchor(write, anchor, variance, extra_cv):
    priors = {"process_variance": variance, "extra_cv_surveys": extra_cv}
    path = write({"dynamics": "logistic", "anchor_year": anchor}, priors, **CENSUS)
    if variance == extra_cv == 0:
        with pytest.raises(InputError, match="no smooth curve"):
            load_inputs(path, ())
    else:
        whitening = MODEL.problems(*load_inputs(path, ()))[""].arrays.whitening
        assert (whitening is not None) == (variance > 0 and anchor is None)
