"""The priors, the yearly step and the likelihood, each against something worked out another way."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpyro.infer.util import log_density
from scipy import stats

from benchmarks import hobbs_pva_numpy
from ipm.models.hobbs_pva import MODEL, likelihood, model
from ipm.models.hobbs_pva.config import BiologySection
from ipm.models.hobbs_pva.process import year as dynamics
from ipm.models.hobbs_pva.process.initial import first_ages
from ipm.models.hobbs_pva.process.rates import birth_rate, density_shape, survival_rate
from ipm.models.hobbs_pva.sampling import particles
from ipm.models.hobbs_pva.sampling.prior import ScoredPrior

BIOLOGY = BiologySection()
RATES = {"s0": 0.97, "s_K": 0.95, "b0": 0.18, "b_K": 0.12, "z": 2.0, "K": 1000.0, "K_reduced": 500.0}
RATES |= {"per_capita_survival": 1.0, "per_capita_births": 1.0, "predation_deaths": 3.0}
QUIET = dynamics.YearConditions(0.0, 0.0, 0.0, np.zeros(3))
EVERY_MECHANISM = {"per_capita": True, "catastrophes": True, "group_mortality": True}
EVERY_MECHANISM |= {"predation_from": {1999: 2}, "K_falls_until": 1999}


def expected(noise, n, p):
    return n * p + 0 * noise


@jax.jit
def step(whales, conditions=QUIET, **changes):
    noise = np.zeros(dynamics.noise_rows(BIOLOGY) - dynamics.FATES)
    return dynamics.next_year(expected, noise, whales, conditions, RATES | changes, BIOLOGY)


def draws(config, scenario, count=20_000):
    return ScoredPrior.of(config, scenario, 2014).sample(count, np.random.default_rng(1))


@given(st.floats(0.5, 1.5), st.floats(0.001, 1), st.integers(2, 40))
def test_survival_inverts_the_birth_rate(growth, births, maturity):
    assert birth_rate(growth, survival_rate(growth, births, maturity), maturity) == pytest.approx(births)


@given(st.floats(0.4, 0.95))
def test_net_growth_peaks_at_mnpl(mnpl):
    size = np.linspace(0, 1, 10_001)
    assert size[np.argmax(size * (1 - size ** density_shape(np.array(mnpl))))] == pytest.approx(
        mnpl, abs=1e-4
    )


def test_the_step_grows_at_the_rate_of_equation_12():
    whales, rates = np.full((2, 10), 10.0), {"b0": birth_rate(1.025, 0.97, 9), "K": 1e12}
    for _ in range(150):
        before, whales = whales, step(whales, **rates)
    assert whales.sum() / before.sum() == pytest.approx(1.025, abs=1e-7)


def test_the_first_ages_are_stationary_at_carrying_capacity():
    rates = RATES | {"b_K": birth_rate(1.0, 0.95, 9)}
    whales = first_ages(expected, np.zeros(19), jnp.array(1000.0), rates, BIOLOGY)
    assert whales.sum() == pytest.approx(1000)
    np.testing.assert_allclose(step(whales, **rates), whales)


def test_one_year_by_hand():
    whales = np.full((2, 10), 10.0)
    whales[:, 9] = 100, 120
    year = dynamics.YearConditions(0.01, 0.4, 2.0, np.array([5.0, 10, 30]), 0.9)
    after = step(whales, year, per_capita_survival=0.99, per_capita_births=0.8)
    survival = (0.97 - 0.02 * 0.25 + 0.01) * 0.99 * (1 - 6 / 400) * 0.9  # 400 whales, and K is 800
    adults = survival * np.array([90 + 9.5, 90 + 9.5])
    calves = adults[0] * (0.18 - 0.06 * 0.25 + 0.18 * 0.33) * 0.8 / 2
    by_age = [calves, 9 * survival**2, *[10 * survival] * 3, *[9.5 * survival] * 4]
    np.testing.assert_allclose(after, np.column_stack([[by_age, by_age], adults]))


def test_births_need_an_adult_male_and_one_sex_alone_is_extinct():
    whales = np.full((2, 10), 10.0)
    whales[1, 9] = 0
    assert step(whales)[:, 0].sum() == 0 < step(whales).sum()
    whales[1] = 0
    assert step(whales).sum() == 0


def test_a_group_cannot_exceed_the_population():
    p = {"catastrophe_probability": 0.1, "catastrophe_mortality": 0.3}
    p |= {"group_probability": 0.2, "group_mortality": 0.5}
    uniform = np.array([[0.05, 0.5, 0.5, 0.5], [0.5, 0.1, 0.1, 0.5], [0.5] * 4])
    survival = dynamics.event_survival(uniform, np.array([80.0]), np.array([400, 400, 20, 400]), p, BIOLOGY)
    np.testing.assert_allclose(survival, [0.7, 0.9, 0.5, 1])


def test_likelihood_equals_scipy():
    assert likelihood.log_survey(np.array(300.0), 340, 27.2, 10) == pytest.approx(
        stats.t.logpdf(300, 10, 340, 27.2)
    )
    assert likelihood.log_survey(np.array(0.0), 340, 27.2, 10) == -np.inf
    assert likelihood.log_mean_environment(np.array(0.003), 0.002) == pytest.approx(stats.t.logpdf(1.5, 20))
    killed, sample = np.array([[80, 6], [100, 150], [170, 190]]), np.array([7, 10, 16])
    found = likelihood.log_hunt_sample(killed, sample)
    np.testing.assert_allclose(
        found, [stats.multivariate_hypergeom.logpmf(sample, killed[:, 0], 33), -np.inf]
    )


@pytest.mark.parametrize("scenario", "ABGHKLNOP")
def test_the_prior_equals_an_independent_one(configured, scenario):
    everything = {"per_capita": True, "catastrophes": True, "group_mortality": True}
    config = configured({"model.definitions.P": everything})
    mechanisms = config.model.definitions[scenario]
    ours, theirs = (
        draws(config, scenario),
        hobbs_pva_numpy.draw_prior(mechanisms, 20_000, np.random.default_rng(2)),
    )
    pairs = {"lambda_0": "growth", "s0": "s0", "b0": "b0", "b_K": "bk", "z": "z", "K_reduced": "k_late"}
    pairs |= {
        "predation_deaths": "eaten",
        "per_capita_survival": "sc",
        "hunt_immature": "pj",
        "hunt_male": "pm",
    }
    pairs |= {"catastrophe_probability": "pe", "group_probability": "pg"}
    for name, other in pairs.items():
        assert stats.ks_2samp(ours[name], theirs[other], method="asymp").statistic < 0.022, name


def test_events_and_predation_bring_growth_down_to_lambda_0(configured):
    p = draws(configured(), "J", 500)
    events = 1 - 0.2 * p["group_mortality"] * p["group_probability"]
    survival = (p["s0"] * events * (1 - p["predation_deaths"] / 350))[events < 1]
    np.testing.assert_allclose(birth_rate(p["lambda_0"][events < 1], survival, 9), p["b0"][events < 1])


def test_any_prior_can_be_replaced_or_fixed(configured):
    changes = {"priors.K": {"dist": "lognormal", "meanlog": 7.5, "sdlog": 0.1}, "priors.mnpl": 0.6}
    p = draws(configured(changes), "B")
    assert stats.kstest(np.log(p["K"]), stats.norm(7.5, 0.1).cdf).statistic < 0.015
    np.testing.assert_allclose(p["z"], 2.39, atol=0.005)


def test_the_particles_single_steps_add_up_to_the_model(configured, monkeypatch):
    """On the same noise. Random rounding stands in for the exact binomial, which is slow to compile."""
    chance = dynamics.WHOLE_ANIMALS._replace(binomial=lambda uniform, n, p: jnp.floor(n * p + uniform))
    monkeypatch.setattr(particles, "WHOLE_ANIMALS", chance)
    few_ages = {"model.biology.age_at_maturity": 2, "model.biology.youngest_hunted": 1}
    config = configured({"model.scenarios": ["O"], "model.definitions.O": EVERY_MECHANISM} | few_ages)
    problem = MODEL.problems(config, MODEL.load(config))["O"]
    spec, constants, steps = problem.spec, problem.arrays, problem.steps
    seeds = np.random.default_rng(1).integers(2**64, size=len(steps.kills) + 1, dtype=np.uint64)

    def both_ways(p):
        def one_step(state, row):
            state, log_likelihood = particles.advance(spec, constants, p, state, *row)
            return state, (state["N"], log_likelihood)

        first = particles.start(spec, constants, p, seeds[0])
        last, (abundance, terms) = jax.lax.scan(one_step, first, (steps, seeds[1:]))
        noise = jax.vmap(lambda seed: dynamics.uniform_noise(seed, spec.biology, p))(seeds)
        path, whole = model.history(chance, spec, constants, p, steps, noise[0], noise[1:])
        return (last["whales"], abundance, terms), (path["whales"], path["N"], whole)

    p = draws(config, "O", 40)
    compiled = jax.jit(both_ways).lower(p).compile({"xla_backend_optimization_level": 0})
    for stepwise, whole in zip(*compiled(p), strict=True):
        np.testing.assert_allclose(stepwise, whole, rtol=1e-9)


def test_the_normal_form_has_the_same_prior(configured):
    """Its coordinates differ, so compare densities, with the likelihood switched off."""
    config = configured({"model.scenarios": ["B"], "sampler.method": "nuts", "data.hunt_sample": None})
    problem = MODEL.problems(config, MODEL.load(config))["B"]
    never = np.zeros(36, bool)
    arrays = problem.arrays[0]._replace(surveyed=never, ends_mean=never), *problem.arrays[1:]
    at = {"noise": np.zeros((36, 26))} | problem.start

    @jax.jit
    def density(**values):
        return log_density(problem.model, (problem.spec, arrays), {}, at | values)[0]

    moved = density(K=2000.0, N_initial=1500.0, lambda_0=1.024, lambda_healthy=1.025, s0=0.974)
    base = density(K=1100.0, N_initial=900.0, lambda_0=0.99, lambda_healthy=1.021, s0=0.968)
    assert moved - base == pytest.approx(np.log(300 / 1200 * 0.011 / 0.007))


@pytest.mark.parametrize("total", [5.0, 60.0, 900.0])
def test_redrawn_groups_are_those_no_larger_than_the_population(total):
    uniform, redraw = (np.arange(6000) + 0.5) / 6000, BiologySection(large_groups="redraw")
    drawn = np.asarray(dynamics.group_size(uniform, np.zeros(0), np.array(total), redraw))
    assert stats.kstest(drawn, stats.truncexpon(total / 73, scale=73).cdf).statistic < 0.001
    sizes = np.array([10.0, 60, 200])
    listed = np.minimum(dynamics.group_size(uniform, sizes, np.array(total), redraw), total)
    assert listed.mean() == pytest.approx({5: 5, 60: 35, 900: 90}[total])
    capped = np.minimum(dynamics.group_size(uniform, sizes, np.array(total), BIOLOGY), total)
    assert capped.mean() == pytest.approx(np.minimum(sizes, total).mean())
