import numpy as np
import pytest
from scipy import integrate, stats

from ipm.config import Prior
from ipm.priors.draws import draw_prior, log_prior, quantile
from ipm.priors.sites import PriorDensity

PRIORS = [
    {"dist": "uniform", "lower": "floor", "upper": 2},
    {"dist": "normal", "mean": 1, "sd": 2, "lower": "floor"},
    {"dist": "normal", "mean": 1, "sd": 2, "lower": 0, "upper": 1.5},
    {"dist": "lognormal", "meanlog": 0, "sdlog": 0.5, "lower": "floor"},
    {"dist": "beta", "a": 2, "b": 6.82, "min": 0.125, "max": 0.5, "lower": "floor"},
    {"dist": "beta", "a": 2.5, "b": 1.5, "upper": "floor"},
    {"dist": "gamma", "shape": 3, "rate": 2, "lower": "floor"},
    {"dist": "exponential", "rate": 2, "upper": "floor"},
    {"dist": "logistic", "location": 1, "scale": 0.5, "lower": "floor"},
    {"dist": "cauchy", "location": 1, "scale": 0.5, "lower": "floor", "upper": 9},
    {"dist": "half_normal", "sd": 2, "lower": "floor"},
    {"dist": "logit_normal", "mean": 0.5, "sd": 0.8, "lower": "floor"},
    {"dist": "half_cauchy", "scale": 2, "upper": "floor"},
]


@pytest.mark.parametrize("written", PRIORS, ids=lambda prior: str(Prior(**prior)))
def test_the_sampler_the_reweighting_and_the_draws_share_one_normalised_density(written):
    prior, known = Prior(**written), {"floor": 0.3}
    density = PriorDensity(prior, known)
    low, high = float(density.low), float(density.high)

    def mass(end):
        return integrate.quad(lambda x: np.exp(log_prior(prior, x, known)), low, end)[0]

    draws = draw_prior(prior, np.random.default_rng(1), 20_000, known)
    assert mass(high) == pytest.approx(1)
    assert mass(np.quantile(draws, 0.3)) == pytest.approx(0.3, abs=0.015)
    np.testing.assert_allclose(density.log_prob(draws[:5]), log_prior(prior, draws[:5], known), atol=1e-9)


def test_a_truncated_normal_is_scipys():
    prior = Prior(dist="normal", mean=3, sd=1.5, lower=0)
    assert log_prior(prior, 1.0) == pytest.approx(stats.truncnorm(-2, np.inf, 3, 1.5).logpdf(1.0))


FAMILIES = [
    ({"dist": "normal", "mean": 1, "sd": 2}, stats.norm(1, 2)),
    ({"dist": "half_normal", "sd": 2}, stats.halfnorm(scale=2)),
    ({"dist": "lognormal", "meanlog": 1, "sdlog": 0.5}, stats.lognorm(0.5, scale=np.e)),
    ({"dist": "logit_normal", "mean": 1, "sd": 0.5}, stats.johnsonsb(-2, 2)),
    ({"dist": "beta", "a": 2, "b": 6.8, "min": 1, "max": 4}, stats.beta(2, 6.8, 1, 3)),
    ({"dist": "gamma", "shape": 0.5, "rate": 2}, stats.gamma(0.5, scale=0.5)),
    ({"dist": "exponential", "rate": 4}, stats.expon(scale=0.25)),
    ({"dist": "logistic", "location": 1, "scale": 3}, stats.logistic(1, 3)),
    ({"dist": "cauchy", "location": 1, "scale": 3}, stats.cauchy(1, 3)),
    ({"dist": "half_cauchy", "scale": 3}, stats.halfcauchy(scale=3)),
]


@pytest.mark.parametrize(("written", "exact"), FAMILIES, ids=[written["dist"] for written, _ in FAMILIES])
def test_each_family_is_scipys(written, exact):
    prior, chances = Prior(**written), np.array([0, 1e-6, 0.1, 0.5, 0.9, 1 - 1e-6, 1])
    np.testing.assert_allclose(quantile(prior, chances), exact.ppf(chances), rtol=1e-7)
    values = exact.ppf(chances[1:-1])
    np.testing.assert_allclose(log_prior(prior, values), exact.logpdf(values), rtol=1e-9)
    upper = Prior(**written, upper=float(exact.ppf(0.3)))
    np.testing.assert_allclose(quantile(upper, 0.5), exact.ppf(0.15), rtol=1e-9)
