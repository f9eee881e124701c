"""The sampler on a random walk with unknown drift, whose evidence and posterior have closed forms."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.scipy.special import ndtri
from jax.scipy.stats import norm
from scipy import stats

from ipm.compute.uniforms import uniforms
from ipm.config import ParticleSampler
from ipm.inference.checkpoints import Checkpoints
from ipm.inference.particles import Filters, sample_particles
from ipm.inference.particles.checks import effective_size
from ipm.inference.particles.filter import resample
from ipm.models.particle_problem import ParticleProblem

Y = np.array([0.0, 0.0, 0.0, 3.1, 2.6, 4.4, 0.0, 6.0, 5.1, 7.3])
OBSERVED = Y != 0
STEP_SD, ERROR_SD = 0.5, 0.6
SAMPLER = ParticleSampler(method="particles", particles=10_000)


def start(spec, arrays, p, seed):
    return {"x": ndtri(uniforms(seed, p["drift"].shape))}


def advance(spec, ceiling, p, state, step, seed):
    y, observed = step
    x = state["x"] + p["drift"] + STEP_SD * ndtri(uniforms(seed, state["x"].shape))
    return {"x": x}, jnp.where(x > ceiling, -jnp.inf, observed * norm.logpdf(y, x, ERROR_SD))


def walk(least_drift=-np.inf, ceiling=np.inf, y=Y):
    def prior(scores):
        return {"drift": scores[0]}, scores[0] > least_drift

    steps = (y, OBSERVED)
    return ParticleProblem(prior, 1, start, advance, None, ceiling, steps, OBSERVED, ("x",), ("drift", "x"))


def closed_form():
    """The log evidence, and the posterior mean and SD of the drift and then of each state."""
    t = np.arange(1, len(Y) + 1)
    states = 1 + np.outer(t, t) + STEP_SD**2 * np.minimum.outer(t, t)
    joint = np.block([[np.ones((1, 1)), t[None]], [t[:, None], states]])
    data = states[OBSERVED][:, OBSERVED] + ERROR_SD**2 * np.eye(OBSERVED.sum())
    cross = joint[:, 1:][:, OBSERVED]
    gain = cross @ np.linalg.inv(data)
    log_evidence = stats.multivariate_normal(cov=data).logpdf(Y[OBSERVED])
    return log_evidence, gain @ Y[OBSERVED], np.sqrt(np.diag(joint - gain @ cross.T))


def test_recovers_the_exact_evidence_and_posterior():
    draws = sample_particles(walk(), SAMPLER)
    log_evidence, mean, sd = closed_form()
    assert draws.info["mc_se"] < 0.02
    assert draws.info["log_evidence"] == pytest.approx(log_evidence, abs=4 * draws.info["mc_se"])
    sampled = np.column_stack([draws.values["drift"].ravel(), draws.values["x"].reshape(-1, len(Y))])
    np.testing.assert_allclose((sampled.mean(axis=0) - mean) / sd, 0, atol=0.07)
    np.testing.assert_allclose(sampled.std(axis=0), sd, rtol=0.05)
    assert all(check.passed for check in draws.checks)


def test_filters_added_in_blocks_pool_to_the_exact_answer_and_resume_alike(tmp_path):
    def in_three_blocks(problem):
        filters = Filters(problem, ParticleSampler(), lambda *step: None, Checkpoints(tmp_path))
        errors = [filters.draws().info["mc_se"]]
        for _ in range(2):
            assert filters.extend(2) and not filters.extend(1)
            errors.append(filters.draws().info["mc_se"])
        return filters.draws(), errors, filters.filters

    (draws, errors, count), (log_evidence, mean, sd) = in_three_blocks(walk()), closed_form()
    assert errors[2] < 0.7 * errors[0]
    assert draws.info["log_evidence"] == pytest.approx(log_evidence, abs=4 * errors[2])
    assert np.median(draws.stats["filter"]) == pytest.approx(count / 2, rel=0.1)
    assert stats.kstest(draws.values["drift"].ravel(), stats.norm(mean[0], sd[0]).cdf).statistic < 0.04
    max(tmp_path.iterdir(), key=lambda path: path.stat().st_mtime_ns).unlink()
    np.testing.assert_array_equal(in_three_blocks(walk())[0].values["x"], draws.values["x"])


def test_an_automatic_length_grows_until_the_checks_pass():
    hard = walk(y=Y + 3 * OBSERVED * (-1) ** np.arange(len(Y)))
    filters = Filters(hard, ParticleSampler(), lambda *step: None, Checkpoints())
    first = filters.particles
    assert all(check.passed for check in filters.draws().checks) and filters.particles > first


def test_renormalises_a_prior_that_drops_draws():
    log_evidence, mean, sd = closed_form()
    cut = 0.7
    draws = sample_particles(walk(least_drift=cut), SAMPLER)
    expected = log_evidence + stats.norm.logsf(cut, mean[0], sd[0]) - stats.norm.logsf(cut)
    assert draws.info["log_evidence"] == pytest.approx(expected, abs=4 * draws.info["mc_se"])
    posterior = stats.truncnorm((cut - mean[0]) / sd[0], np.inf, mean[0], sd[0])
    assert stats.kstest(draws.values["drift"].ravel(), posterior.cdf).statistic < 0.04


@pytest.mark.long
def test_the_stated_error_is_the_real_one():
    exact = closed_form()[0]
    found = [
        sample_particles(walk(), ParticleSampler(particles=4096, draws=100, seed=seed)).info
        for seed in range(50)
    ]
    z = np.array([(info["log_evidence"] - exact) / info["mc_se"] for info in found])
    assert abs(z.mean()) < 0.6
    assert 0.65 < z.std() < 1.5


def test_data_that_no_particle_fits_give_minus_infinity():
    draws = sample_particles(walk(ceiling=-100.0), SAMPLER)
    assert (draws.info["log_evidence"], draws.info["distinct"], draws.values) == (-np.inf, 0, {})


def test_a_likelihood_that_is_not_a_number_is_not_passed_over():
    with pytest.raises(FloatingPointError):
        sample_particles(walk(y=Y * np.nan), SAMPLER)


def test_every_check_fails_when_the_data_are_far_from_the_model():
    draws = sample_particles(walk(y=Y * 6 * (-1) ** np.arange(len(Y))), SAMPLER)
    assert [check.passed for check in draws.checks] == [False] * 3
    assert np.isfinite(draws.info["log_evidence"])


def test_draws_follow_the_seed_and_not_the_threads(monkeypatch):
    def drift(threads, seed):
        monkeypatch.setenv("IPM_THREADS", str(threads))
        return sample_particles(walk(), ParticleSampler(particles=2048, seed=seed)).values["drift"]

    np.testing.assert_array_equal(drift(1, 5), drift(3, 5))
    assert not np.array_equal(drift(1, 5), drift(1, 6))


def test_resumes_without_sampling_again(tmp_path):
    first = sample_particles(walk(), SAMPLER, checkpoints=Checkpoints(tmp_path))
    again = sample_particles(replace(walk(), prior=None), SAMPLER, checkpoints=Checkpoints(tmp_path))
    np.testing.assert_array_equal(first.values["x"], again.values["x"])
    assert (first.info, first.checks) == (again.info, again.checks)


@given(st.lists(st.integers(0, 50), min_size=1, max_size=30).filter(any), st.integers(1, 200))
def test_resampling_gives_each_its_share_to_within_one(weights, count):
    chosen = resample(np.array(weights), count, np.random.default_rng(count))
    share = count * np.array(weights) / sum(weights)
    assert (np.abs(np.bincount(chosen, minlength=len(weights)) - share) < 1).all()


def test_effective_size_counts_copies_once():
    samples = np.random.default_rng(1).normal(size=(10, 1000))
    sizes = [effective_size(np.repeat(independent, 10), np.arange(10_000) // 50) for independent in samples]
    assert np.mean(sizes) == pytest.approx(1000, rel=0.2)
