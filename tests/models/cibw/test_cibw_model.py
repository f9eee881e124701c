import dataclasses

import jax
import numpy as np
import pytest
from numpyro.infer.util import log_density
from scipy import stats

from ipm.inference.density import Density
from ipm.models.cibw import MODEL
from ipm.models.cibw.data.sources import as_arrays
from ipm.models.cibw.model import model
from ipm.workflows.loading import load_inputs

SHORT = {"model.first_year": 1985, "model.hunt_curve": {"first_year": 1985}, "priors.hunt_intercept.mean": 3}


def independent_log_density(config, data, v):
    """The priors, the reported hunt and the surveys, by SciPy."""
    s1, s2, f0 = v["S1"], v["S2"], v["f0"]
    f_max = stats.beta(2, 6.82, 0.125, 0.375)
    total = -np.log(0.1 * (s2 - 0.8) * (s1 - 0.7)) + f_max.logpdf(v["f_max"]) - f_max.logsf(f0)
    total += stats.norm(3, 2.2**0.5).logpdf(v["P"]) + stats.norm(3, 1).logpdf(v["hunt_intercept"])
    total += stats.norm(0, 0.2).logpdf(v["hunt_slope"]) + stats.beta(15.35, 1.51).logpdf(v["p_obs"]).sum()
    total += stats.norm.logpdf(v["hunt_noise"]).sum() + stats.norm(s2, 0.005).logpdf(0.93)
    total += 0 if config.priors.K.dist == "uniform" else stats.lognorm(0.3, scale=np.exp(7)).logpdf(v["K"])
    rate = np.exp(v["hunt_intercept"] + v["hunt_slope"] * (np.arange(1993, 1999) - 1984))
    total += stats.poisson(rate * v["p_doc"]).logpmf([26, 19, 42, 49, 35, 21]).sum()
    surveys, n = data.surveys.query("year != 2011"), v["states"]
    counted = n.sum(axis=1)[surveys["year"] - 1985] * v["p_obs"]
    total += (
        stats.norm(counted, np.sqrt(surveys["se"] ** 2 + counted * (1 - v["p_obs"])))
        .logpdf(surveys["estimate"])
        .sum()
    )
    return total + stats.norm.logpdf(v["noise"]).sum()


@pytest.mark.parametrize("capacity", [{}, {"priors.K": {"dist": "lognormal", "meanlog": 7, "sdlog": 0.3}}])
def test_the_reparameterisation_leaves_the_posterior_of_the_paper_as_it_is(shipped, capacity):
    config, data = shipped(SHORT | capacity)
    problem = dataclasses.replace(MODEL.problems(config, data)[""], discard=())
    density, arrays = Density(problem), problem.arrays

    def natural(position):
        """The sampled quantities on the scale of the paper's priors."""
        values = density.values(arrays, position, None)
        flat = [values[name.removesuffix("_residual")].ravel() for name in density.shapes]
        return jax.numpy.concatenate(flat), values

    evaluate = jax.jit(lambda x: (density.potential(arrays, x), jax.jacfwd(natural, has_aux=True)(x)))
    plain = jax.jit(lambda at: log_density(model, (*problem.spec, arrays[0]), {}, at)[0])
    rng, centre, gaps = np.random.default_rng(1), jax.jit(density.start)(arrays, dict(problem.start)), []
    spread = np.concatenate(
        [
            np.full(int(np.prod(shape)), 0.005 if name == "hunt_slope" else 0.3)
            for name, shape in density.shapes.items()
        ]
    )
    for _ in range(4):
        potential, (jacobian, values) = jax.device_get(
            evaluate(centre + spread * rng.normal(size=len(spread)))
        )
        expected = independent_log_density(config, data, values)
        reparameterised = -potential - np.linalg.slogdet(jacobian)[1]
        assert reparameterised == pytest.approx(float(plain(values)), abs=1e-6)
        gaps.append(reparameterised - expected)
    assert np.ptp(gaps) < 1e-6


def test_truncation_masks_every_source_and_keeps_the_shapes(folder):
    config, data = load_inputs(folder / "c.yaml", ())
    before, after = (as_arrays(config, part) for part in (data, MODEL.peeling.truncate(config, data, 1996)))
    assert jax.tree.map(np.shape, before) == jax.tree.map(np.shape, after)
    assert after.surveys.used.sum() == 3
    assert data.years[after.hunt.curve_at][after.hunt.used].max() == 1996
    assert not after.hunt.counted[data.years > 1996].any()
    assert before.m_array.counts.any() and not after.m_array.counts.any()


@pytest.mark.parametrize(
    ("overrides", "absent"),
    [
        ({"data.surveys": None}, "p_obs"),
        ({"data.hunt": None}, "p_doc"),
        ({"data.histories": None}, "p_cap"),
        ({"data.hunt": None, "model.hunt_curve": None}, "hunt_slope"),
        ({"priors.K": 1500, "priors.p_obs": 1}, "K_residual"),
    ],
)
def test_each_source_can_be_left_out(folder, overrides, absent):
    config, data = load_inputs(folder / "c.yaml", overrides)
    problem = MODEL.problems(config, data)[""]
    density = Density(problem)
    potential = jax.jit(lambda arrays, start: density.potential(arrays, density.start(arrays, start)))
    assert absent not in density.shapes
    assert np.isfinite(potential(problem.arrays, dict(problem.start)))
