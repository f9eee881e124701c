"""The density that is sampled against the one that model.py states."""

import jax
import jax.flatten_util
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro import handlers
from numpyro.infer.util import constrain_fn, log_density, potential_energy

from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.model import model
from tests.models.jolly_seber.js_paths import case


@pytest.mark.parametrize(
    ("form", "seed", "plain"),
    [("default", 1, False), ("pace", 2, False), ("calves_by_year", 3, False), ("linden", 4, True)],
)
def test_the_sampled_density_is_the_stated_one_times_its_jacobian(form, seed, plain):
    config, data = case(form, seed, plain=plain, length=4)
    problem, shape = MODEL.problems(config, data)[""], data.form(config.model)
    arguments, sites = (problem.spec, problem.arrays), {}

    def middle(site):
        if site["type"] != "sample" or site["is_observed"]:
            return None
        sites[site["name"]] = np.zeros(site["kwargs"]["sample_shape"] + site["fn"].shape())
        return sites[site["name"]] + 0.5

    jax.eval_shape(lambda: handlers.substitute(problem.model, substitute_fn=middle)(*arguments))
    origin, unflatten = jax.flatten_util.ravel_pytree(sites)
    constrained = shape.random_years != "independent"

    def stated(x):
        """The sites of model.py, less any year effect that is minus the sum of the others."""
        values = constrain_fn(problem.model, arguments, {}, unflatten(x), return_deterministic=True)
        named = {name: values[name] for name in shape.parameters()}
        for rate, shift in (("survival", 1), ("detection", 0)):
            if f"{rate}_year_sd" in values:
                effects = jnp.roll(values[f"{rate}_year_effect"], shift)
                named[f"{rate}_year_noise"] = effects[:-1] if constrained else effects
        return named | ({"calf_year_noise": values["calf_coordinates"]} if shape.calf_year else {})

    @jax.jit
    def both(x):
        jacobian = jax.jacfwd(lambda x: jax.flatten_util.ravel_pytree(stated(x))[0])(x)
        named, stretch = stated(x), 0.0
        if shape.random_years == "symmetric":  # its density is per unit of the plane of zero sums
            effects = named["detection_year_noise"]
            named["detection_year_noise"], stretch = jnp.append(effects, -effects.sum()), np.log(4) / 2
        plainly = log_density(model, (config, data), {}, named)[0] + stretch
        return -potential_energy(problem.model, arguments, {}, unflatten(x)), plainly, jacobian

    for x in np.random.default_rng(seed).normal(0, 0.7, (20, len(origin))):
        sampled, plainly, jacobian = jax.device_get(both(x))
        assert np.isfinite(sampled)
        assert sampled == pytest.approx(plainly + np.linalg.slogdet(jacobian)[1], rel=1e-9)
