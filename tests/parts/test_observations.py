"""Every family of observation is held against SciPy, and its draws against its own density."""

import importlib
import pkgutil
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats

from ipm.parts import observations
from ipm.parts.observations import families
from ipm.parts.observations.correlated import CorrelatedLognormal
from ipm.parts.observations.stored import FittedSource, observation_groups

for module in pkgutil.iter_modules(observations.__path__):
    importlib.import_module(f"{observations.__name__}.{module.name}")

DRAWS = 5000
CENTRES = np.array([30.0, 20, 55])
VARIANCES = np.array([0.04, 0.09, 0.06])
COVARIANCE = np.array([[0, 0.04, 0.01], [0.04, 0, -0.03], [0.01, -0.03, 0]])
ESTIMATES = np.array([35.0, 14, 61])


def correlated(centres=CENTRES, used=(1, 1, 1), covariance=COVARIANCE):
    return CorrelatedLognormal(
        families.Lognormal(centres, VARIANCES, -0.5), covariance, np.array(used, float)
    )


def correlated_in_scipy(estimates, centres=CENTRES):
    logs = stats.multivariate_normal(np.log(centres) - VARIANCES / 2, COVARIANCE + np.diag(VARIANCES))
    return logs.logpdf(np.log(estimates)) - np.log(estimates).sum(axis=-1)


class Example(NamedTuple):
    """`make` builds a family from one of its parameters. `twin` is SciPy's log density when that has this `value`."""

    make: object
    value: object
    twin: object


EXAMPLES = {
    "Normal": Example(lambda variance: families.Normal(3.0, variance), 4.0, stats.norm(3, 2).logpdf),
    "Lognormal": Example(
        lambda mean: families.Lognormal.with_cv(mean, (60 / mean) ** 2, offset=-0.5),
        80.0,
        stats.lognorm(np.sqrt(np.log(1.5625)), scale=80 / 1.25).logpdf,
    ),
    "StudentT": Example(lambda scale: families.StudentT(340.0, scale, 4), 27.0, stats.t(4, 340, 27).logpdf),
    "Beta": Example(lambda mean: families.Beta(mean, 10.0), 0.3, stats.beta(3, 7).logpdf),
    "Gamma": Example(lambda shape: families.Gamma(6.0, shape), 3.0, stats.gamma(3, scale=2).logpdf),
    "DirichletMultinomial": Example(
        lambda precision: families.DirichletMultinomial(9, np.array([0.2, 0.5, 0.3]), precision),
        4.0,
        stats.dirichlet_multinomial([0.8, 2, 1.2], 9).logpmf,
    ),
    "Poisson": Example(families.Poisson, 2.5, stats.poisson(2.5).logpmf),
    "NegativeBinomial": Example(
        lambda size: families.NegativeBinomial(6.0, size), 2.0, stats.nbinom(2, 0.25).logpmf
    ),
    "Binomial": Example(lambda p: families.Binomial(12, p), 0.2, stats.binom(12, 0.2).logpmf),
    "Multinomial": Example(
        lambda p: families.Multinomial(9, p), [0.2, 0.5, 0.3], stats.multinomial(9, [0.2, 0.5, 0.3]).logpmf
    ),
    "Hypergeometric": Example(
        lambda pool: families.Hypergeometric(6, pool),
        [7.0, 12, 9],
        stats.multivariate_hypergeom([7, 12, 9], 6).logpmf,
    ),
    "CorrelatedLognormal": Example(correlated, CENTRES, correlated_in_scipy),
}


@pytest.fixture(params=families.ObservationFamily.__subclasses__(), ids=lambda family: family.__name__)
def example(request):
    name = request.param.__name__
    assert name in EXAMPLES, f"Add {name} to EXAMPLES, with its twin in SciPy."
    return EXAMPLES[name]._replace(value=np.array(EXAMPLES[name].value))


def draws_of(example, count):
    repeated = np.broadcast_to(example.value, (count, *example.value.shape))
    return example.make(repeated).draw(np.random.default_rng(1))


def test_the_density_is_that_of_scipy_in_numpy_and_in_jax(example):
    observed = draws_of(example, 20)
    wanted = example.twin(observed)
    np.testing.assert_allclose(example.make(example.value).log_density(observed), wanted)

    traced = jax.jit(lambda value, observed: example.make(value).log_density(observed))
    compiled = traced.lower(example.value, observed).compile({"xla_backend_optimization_level": 0})
    np.testing.assert_allclose(compiled(example.value, jnp.asarray(observed)), wanted)


def test_the_constant_does_not_depend_on_the_parameters(example):
    observed = draws_of(example, 20)
    constant = example.make(example.value).constant(observed)
    np.testing.assert_array_equal(example.make(example.value * np.nan).constant(observed), constant)


def test_draws_follow_the_density(example):
    """If they do, the score (the slope of the log density in a parameter) has a mean of 0, and its variance is the
    mean of minus the second derivative. The first fails if the draws are shifted, and the second if they are spread
    wrongly. The parameter is moved so that its sum stays the same, as probabilities must."""
    observed = draws_of(example, DRAWS)
    step = 1e-4 * (np.array([1, -1, 0]) if example.value.ndim else 1)
    below, at, above = (example.make(example.value + k * step).log_density(observed) for k in (-1, 0, 1))
    score = (above - below) / 2
    curvature = above - 2 * at + below
    for should_be_zero in (score, score**2 + curvature):
        assert abs(should_be_zero.mean()) < 6 * should_be_zero.std() / np.sqrt(DRAWS)


def test_an_outcome_that_is_certain_has_a_log_probability_of_zero():
    zero = np.array(0.0)
    assert families.Poisson(zero).log_density(zero) == 0
    assert families.Binomial(np.array(5), zero).log_density(zero) == pytest.approx(0)
    five = np.array(5.0)
    assert families.Binomial(five, np.array(1.0)).log_density(five) == pytest.approx(0)
    assert jax.jit(jax.grad(lambda chance: families.Binomial(five, chance).kernel(five)))(1.0) == 5
    assert jax.jit(jax.grad(lambda mean: families.Poisson(mean).kernel(zero)))(0.0) == -1


@pytest.mark.parametrize("covariance", [None, COVARIANCE])
def test_a_point_given_the_others_is_the_whole_series_less_their_margin(covariance):
    whole = correlated(covariance=covariance)
    others = correlated(covariance=covariance, used=(1, 0, 1))
    wanted = whole.log_density(ESTIMATES) - others.log_density(ESTIMATES)
    assert whole.given_the_others(ESTIMATES).log_density(ESTIMATES)[1] == pytest.approx(wanted)

    scaled = correlated(CENTRES / 3, covariance=covariance).given_the_others(ESTIMATES, np.log(3))
    assert scaled.log_density(ESTIMATES)[1] == pytest.approx(wanted)


def test_an_unknown_scale_is_integrated_out_as_quadrature_does():
    log_scales = np.linspace(-2, 2, 201)
    density = np.exp([correlated_in_scipy(ESTIMATES, CENTRES * np.exp(log_q)) for log_q in log_scales])
    total = integrate.trapezoid(density, log_scales)
    series = correlated()
    assert series.kernel_of_any_scale(ESTIMATES) + series.constant(ESTIMATES) == pytest.approx(np.log(total))

    mean, precision = series.log_scale_given(ESTIMATES)
    np.testing.assert_allclose(density / total, stats.norm(mean, precision**-0.5).pdf(log_scales), atol=1e-9)


def test_hidden_points_are_stored_as_nan_and_keep_their_replicates():
    by_class = FittedSource(
        axes={"catch_year": [2001, 2002, 2003], "sex": ["female", "male"]},
        observed=np.arange(6.0).reshape(3, 2),
        replicates=np.ones((1, 4, 3, 2)),
        log_likelihood=np.full((1, 4, 3), -2.0),
        units="Animals",
        used=np.array([True, True, False]),
        attributes={"checked": 0},
    )
    groups = observation_groups({"catch": by_class})
    observed = groups["observed_data"]["catch"]
    np.testing.assert_array_equal(observed, [[0, 1], [2, 3], [np.nan, np.nan]])
    assert observed.attrs == {"units": "Animals", "checked": 0}
    assert groups["posterior_predictive"]["catch"].sel(catch_year=2003, sex="male").sum() == 4
    np.testing.assert_array_equal(groups["log_likelihood"]["catch"][0, 0], [-2, -2, np.nan])

    def scored(*marks):
        return observation_groups({"catch": replace(by_class, scored=np.array(marks))})["log_likelihood"]

    assert scored(False, True, False)["catch"]["catch_year"].values.tolist() == [2002]
    assert "catch" not in scored(False, False, False)
