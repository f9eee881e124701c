import dataclasses

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import stats

from ipm.config import Sampler
from ipm.errors import InputError
from ipm.inference.checkpoints import Checkpoints
from ipm.inference.metric import diagonal_metric, learn_metric
from ipm.inference.nuts import sample_nuts
from ipm.models.problems import DensityProblem

SAMPLER = Sampler(warmup=300, draws=2500)
COVARIANCE = np.array([[1e4, 0.999, 0], [0.999, 1e-4, 0], [0, 0, 1]])


def model(spec, arrays):
    x = numpyro.sample("x", dist.ImproperUniform(dist.constraints.real, (), (3,)))
    numpyro.factor("normal", -x @ arrays["precision"] @ x / 2)
    p = numpyro.sample("p", dist.Uniform(0, 1))
    numpyro.factor("trials", arrays["hits"] * jnp.log(p) + 10 * jnp.log1p(-p))


PROBLEM = DensityProblem(model, None, {"precision": np.linalg.inv(COVARIANCE), "hits": np.array([2.0, 1.0])})


@pytest.fixture(scope="module")
def draws():
    return sample_nuts(PROBLEM, SAMPLER)


def assert_exact(draws):
    white = draws.values["x"].reshape(-1, 3) @ np.linalg.inv(np.linalg.cholesky(COVARIANCE)).T
    np.testing.assert_allclose(white.mean(axis=0), 0, atol=0.06)
    np.testing.assert_allclose(np.cov(white.T), np.eye(3), atol=0.09)
    assert stats.kstest(draws.values["p"].ravel()[::3], stats.beta(4, 21).cdf).pvalue > 1e-4
    assert all(check.passed for check in draws.checks)


def test_draws_follow_closed_forms_and_the_metric_removes_the_correlation(draws):
    assert_exact(draws)
    assert draws.stats["n_steps"].mean() < 10


def test_the_vectorised_chains_of_a_gpu_do_too():
    assert_exact(sample_nuts(PROBLEM, SAMPLER.model_copy(update={"chain_method": "vectorized"})))


def test_a_warm_start_does_too(draws):
    stages = []
    assert_exact(sample_nuts(PROBLEM, SAMPLER, lambda *step: stages.append(step), warm=draws))
    assert ("Warm-up", 150, 150) in stages


def test_the_seed_alone_decides_the_draws(draws, monkeypatch):
    monkeypatch.setenv("IPM_THREADS", "1")
    np.testing.assert_array_equal(sample_nuts(PROBLEM, SAMPLER).values["x"], draws.values["x"])
    other = sample_nuts(PROBLEM, SAMPLER.model_copy(update={"seed": 2}))
    assert not np.isin(other.values["p"], draws.values["p"]).any()


def test_resuming_from_cut_short_checkpoints_gives_the_same_draws(draws, tmp_path):
    def interrupt(stage, done, total):
        if (stage, done) == ("Sampling", 300):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sample_nuts(PROBLEM, SAMPLER, interrupt, Checkpoints(tmp_path))
    last, kept = tmp_path / "draws0-200-100.npz", tmp_path / "draws0-100-100.npz"
    last.write_bytes(last.read_bytes()[:500])
    written = kept.stat().st_mtime_ns
    resumed = sample_nuts(PROBLEM, SAMPLER, checkpoints=Checkpoints(tmp_path))
    np.testing.assert_array_equal(resumed.values["x"], draws.values["x"])
    assert kept.stat().st_mtime_ns == written


def test_a_start_that_is_not_finite_names_the_data_point():
    arrays = PROBLEM.arrays | {"hits": np.array([2.0, np.nan])}
    problem = dataclasses.replace(
        PROBLEM, arrays=arrays, labels={"trials": ["the first", "the trial of 1998"]}
    )
    with pytest.raises(InputError, match="the trial of 1998 has no finite density"):
        sample_nuts(problem, SAMPLER)


def test_the_metric_finds_a_few_directions_from_fewer_draws_than_dimensions():
    rng = np.random.default_rng(1)
    directions = np.linalg.qr(rng.normal(size=(300, 2)))[0]
    root = np.exp(rng.normal(size=300))[:, None] * (np.eye(300) + (directions * [-0.95, 4]) @ directions.T)
    precision = np.linalg.inv(root @ root.T)
    positions = rng.normal(size=(2, 100, 300)) @ root.T
    metric = learn_metric(positions, positions @ precision, diagonal_metric(np.ones(300), 4), correlated=True)
    covariance = np.array([metric.velocity(unit) for unit in np.eye(300)])
    curvatures = np.linalg.eigvals(covariance @ precision).real
    assert curvatures.max() / curvatures.min() < 2
    momenta = np.array([metric.momentum(unit) for unit in np.eye(300)])
    np.testing.assert_allclose(momenta @ covariance @ momenta.T, np.eye(300), atol=1e-9)


def _pair():
    return numpyro.sample("pair", dist.Normal().expand((2,)))


def pair_model(spec, arrays):
    _pair()


def pair_admits(spec, arrays):
    return _pair().sum() > arrays


def test_rejecting_draws_past_a_bound_gives_the_truncated_distribution():
    problem = DensityProblem(pair_model, None, np.array(-0.3), admits=pair_admits)
    draws = sample_nuts(problem, SAMPLER.model_copy(update={"draws": 14_000}))
    first, second = draws.values["pair"].reshape(-1, 2).T / np.sqrt(2)
    assert (first + second).min() > -0.3 / np.sqrt(2)
    assert stats.kstest((first + second)[::8], stats.truncnorm(-0.3 / np.sqrt(2), np.inf).cdf).pvalue > 1e-4
    assert stats.kstest((first - second)[::8], stats.norm.cdf).pvalue > 1e-4
    assert all(check.passed for check in draws.checks)
    with pytest.raises(InputError, match="cannot start within the bounds"):
        sample_nuts(dataclasses.replace(problem, arrays=np.array(50.0)), SAMPLER)
