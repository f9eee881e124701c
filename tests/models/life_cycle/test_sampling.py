"""The sampler's coordinates give the posterior of model.py, and fits match posteriors that are known exactly."""

import jax
import numpy as np
import pytest
from numpyro.infer.util import log_density
from scipy import stats

import ipm
from ipm.compute.jax_setup import start_jax
from ipm.models.life_cycle.model import first_site, model, model_inputs
from ipm.models.life_cycle.process.step import split
from ipm.models.life_cycle.process.years import inputs_of
from ipm.models.life_cycle.sampling.catchability import Scale, scale_at_peak
from ipm.models.life_cycle.sampling.density import Coordinates, history_at, log_posterior, part_sizes
from ipm.models.life_cycle.sampling.information import centred_on
from ipm.models.life_cycle.sampling.linearisation import linearised_start, linearised_years
from ipm.models.life_cycle.sampling.start import plain_coordinates
from ipm.workflows.estimation import run_fit
from tests.models.life_cycle.declared import declared, written

EVERYTHING = """
model:
  kind: life_cycle
  years: [2001, 2003]
  ages: [1, 4]
  stages: [seals]
  start:
    seals: poisson(stable(200))
  year:
    N: sum(seals)
    f: gamma(20, 20 / mean_f, upper=0.9)
    alive: binomial(seals, s)
  next:
    seals: older(alive, N * f)
  observe:
    counts:
      n: normal(q * N, error)
data: {tables: {counts: counts.csv}}
priors:
  mean_f: uniform(0.1, s)
  s: beta(8, 2)
  error: half_normal(5)
  q: uniform(0.5, 1)
"""


def test_the_sampled_density_is_that_of_the_model_times_the_jacobian(tmp_path):
    """The pulls are random, so this holds whether or not they suit the data."""
    start_jax("cpu")
    config, data = declared(tmp_path, EVERYTHING, counts={"year": [2001, 2002, 2003], "n": [200, 230, 250]})
    spec, arrays = model_inputs(config, data)
    program = spec.program
    rng = np.random.default_rng(1)
    plain = plain_coordinates(spec)
    directions = {
        label: np.linalg.qr(rng.normal(size=zeros.transpose(0, 2, 1).shape))[0].transpose(0, 2, 1)
        for label, zeros in plain.directions.items()
    }
    pulls = jax.tree.map(lambda zeros: rng.uniform(0, 0.001, zeros.shape), plain.pulls)
    pulls = {label: pull._replace(precision=1000 * pull.precision) for label, pull in pulls.items()}
    scale = Scale(np.array([-0.8]), np.array([-0.2]))
    coordinates = Coordinates(
        rng.normal(size=4) / 3, rng.normal(size=(4, 4)), directions, pulls, np.array([-2.0]), scale
    )

    def sites_at(position):
        sampled, priors, history = log_posterior(spec, arrays, coordinates, position)
        sites = dict(priors)
        for line in program.first_draws:
            sites[first_site(line)] = history.records.first[line.label].on_link
        for line in program.yearly_draws:
            years = program.years_drawn(line)
            sites[line.label] = history.records.yearly[line.label].on_link[years.start : years.stop]
        return jax.flatten_util.ravel_pytree(sites)[0], (sampled, sites)

    def both(position):
        jacobian, (sampled, sites) = jax.jacfwd(sites_at, has_aux=True)(position)
        return sampled, log_density(model, (spec, arrays), {}, sites)[0], jacobian

    positions = rng.normal(size=(3, sum(part_sizes(spec).values()))) / 3
    compiled = jax.jit(both).lower(positions[0]).compile({"xla_backend_optimization_level": 0})
    gaps = []
    for position in positions:
        sampled, plainly, jacobian = compiled(position)
        gaps.append(float(sampled - plainly) - np.linalg.slogdet(np.asarray(jacobian))[1])
    assert np.isfinite(gaps).all() and np.ptp(gaps) < 1e-6


LINEAR = """
model:
  kind: life_cycle
  years: [2001, 2006]
  start: {a: "normal(10, 3)", b: "normal(2 * a, 4)"}
  year:
    shock: normal(0.1 * a, 2)
  next:
    a: normal(0.8 * a + 0.1 * b, 1.5)
    b: normal(0.9 * b + shock, 0.5)
  observe:
    counts:
      n: normal(a + b, 0.01)
data: {tables: {counts: counts.csv}}
"""


def test_a_linear_model_becomes_independent_standard_normals(tmp_path):
    """A census fixes the sum of two states, so each draw must answer to the others. Without pulls it is far from so."""
    counts = {"year": [2002, 2003, 2005, 2006], "n": [31, 28, 33, 30]}
    spec, arrays = model_inputs(*declared(tmp_path, LINEAR, counts=counts))
    sizes = part_sizes(spec)
    dimension = sum(sizes.values())

    def history(coordinates, position):
        return history_at(spec, arrays, coordinates, {}, split(position, sizes))

    def residuals(coordinates, position):
        """The log density is minus half the sum of their squares, and they are linear in the position."""
        values = {name: value[:, 0] for name, value in history(coordinates, position).values.items()}
        a, b, shock = values["a"], values["b"], values["shock"]
        of_a = (a[1:] - 0.8 * a[:-1] - 0.1 * b[:-1]) / 1.5
        of_b = (b[1:] - 0.9 * b[:-1] - shock[:-1]) / 0.5
        of_start = [(a[0] - 10) / 3, (b[0] - 2 * a[0]) / 4]
        return np.r_[
            of_start, (shock - 0.1 * a) / 2, of_a, of_b, ((a + b)[[1, 2, 4, 5]] - counts["n"]) / 0.01
        ]

    def precision_and_peak(coordinates):
        at_zero = residuals(coordinates, np.zeros(dimension))
        slopes = np.array([residuals(coordinates, unit) - at_zero for unit in np.eye(dimension)]).T
        return slopes.T @ slopes, -np.linalg.lstsq(slopes, at_zero)[0]

    plain = plain_coordinates(spec)
    precision, peak = precision_and_peak(plain)
    assert np.linalg.cond(precision) > 1e4

    start = linearised_start(spec.program, inputs_of(spec.program, {}, {}), history(plain, peak))
    years = linearised_years(spec, arrays, history(plain, peak))
    centred = centred_on(start, years, {"observe.counts.n": np.ones((1, 4))}, 1)
    fitted = plain._replace(
        directions={label: each.directions for label, each in centred.items()},
        pulls={label: each.pulls for label, each in centred.items()},
    )
    precision, peak = precision_and_peak(fitted)
    np.testing.assert_allclose(precision, np.eye(dimension), atol=1e-3)
    np.testing.assert_allclose(peak, 0, atol=1e-3)


INDEX = """
model:
  kind: life_cycle
  years: [2001, 2004]
  stages: [N]
  start: {N: poisson(size)}
  next: {N: poisson(N)}
  observe: {counts: {n: "lognormal(log(q * N), 0.001)"}}
data: {tables: {counts: counts.csv}}
priors: {size: "lognormal(7, 2)", q: "lognormal(-1, 2)"}
"""


def test_half_the_catchability_is_twice_the_animals_with_no_move_of_their_coordinates(tmp_path):
    seen = np.array([500, 520, 490, 510])
    spec, arrays = model_inputs(*declared(tmp_path, INDEX, counts={"year": range(2001, 2005), "n": seen}))
    sizes = part_sizes(spec)
    parts = split(np.zeros(sum(sizes.values())), sizes)
    priors = {"size": np.array(1000.0), "q": np.array(0.5)}
    plain = plain_coordinates(spec)
    steps = {"next.N": np.diff(2 * seen) / np.sqrt(2 * seen[:-1])}
    peak = history_at(spec, arrays, plain, priors, parts | steps)
    start = linearised_start(spec.program, inputs_of(spec.program, priors, {}), peak)
    years = linearised_years(spec, arrays, peak)
    centred = centred_on(start, years, {"observe.counts.n": np.ones((1, 4))}, 1)
    scale = scale_at_peak(
        spec, arrays, years, peak.values, lambda _, shift: priors | {"q": priors["q"] * np.exp(shift)}
    )
    fitted = plain._replace(
        directions={site: each.directions for site, each in centred.items()},
        pulls={site: each.pulls for site, each in centred.items()},
        scale=scale,
    )
    halved = history_at(spec, arrays, fitted, {"size": np.array(2000.0), "q": np.array(0.25)}, parts)
    np.testing.assert_allclose(halved.values["N"][:, 0], 4 * seen, rtol=1e-3)


def assert_matches(draws, values, weights):
    """The mean is within 0.25 SD of the exact one, which is 5 Monte Carlo errors at the least ESS that passes."""
    weights = weights / weights.sum()
    mean = (values * weights).sum()
    sd = np.sqrt(((values - mean) ** 2 * weights).sum())
    assert abs(draws.mean() - mean) < 0.25 * sd
    assert 0.8 < draws.std() / sd < 1.25


TREND = """
model:
  kind: life_cycle
  years: [2001, 2020]
  start: {level: "normal(5, 2)"}
  next: {level: "normal(level, process_sd)"}
  observe: {counts: {n: "normal(level, error_sd)"}}
data: {tables: {counts: counts.csv}}
priors: {process_sd: "uniform(0, 1)", error_sd: "uniform(0, 1)"}
"""


def test_two_unknown_sds_match_the_kalman_filter_on_a_grid(tmp_path):
    """Either SD may be near 0, so there is a funnel both ways, and no fixed centring would do."""
    start_jax("cpu")
    rng = np.random.default_rng(1)
    seen = 5 + np.cumsum(rng.normal(0, 0.1, 20)) + rng.normal(0, 0.1, 20)
    outcome = run_fit(*declared(tmp_path, TREND, counts={"year": range(2001, 2021), "n": seen}))
    assert outcome.verdict.passed

    process, error = np.meshgrid(*[np.arange(0.001, 1, 0.002)] * 2)
    mean, variance, log_likelihood = 5.0, 4.0, 0.0
    for value in seen:
        log_likelihood += stats.norm(mean, np.sqrt(variance + error**2)).logpdf(value)
        gain = variance / (variance + error**2)
        mean = mean + gain * (value - mean)
        variance = variance * (1 - gain) + process**2
    assert_matches(outcome.fit.flat("process_sd"), process, np.exp(log_likelihood))
    assert_matches(outcome.fit.flat("error_sd"), error, np.exp(log_likelihood))


WHOLE = """
model:
  kind: life_cycle
  years: [2001, 2008]
  stages: [N]
  start: {N: poisson(25)}
  year:
    alive: binomial(N, s)
    born: poisson(0.1 * N)
  next: {N: alive + born}
  observe: {counts: {n: "binomial(N, 0.7)"}}
data: {tables: {counts: counts.csv}}
priors: {s: "uniform(0.5, 1)"}
"""


def test_a_small_population_matches_a_sum_over_whole_animals(tmp_path):
    start_jax("cpu")
    seen = [18, 15, 17, 12, 13, 9, 11, 8]
    outcome = run_fit(*declared(tmp_path, WHOLE, counts={"year": range(2001, 2009), "n": seen}))
    assert outcome.verdict.passed

    sizes = np.arange(70)
    survivals = np.arange(0.505, 1, 0.01)
    births = stats.poisson(0.1 * sizes[:, None]).pmf(sizes)
    joint = []
    for s in survivals:
        alive = stats.binom(sizes[:, None], s).pmf(sizes)
        step = np.array([np.convolve(a, b)[:70] for a, b in zip(alive, births, strict=True)])
        chances = stats.poisson(25).pmf(sizes) * stats.binom(sizes, 0.7).pmf(seen[0])
        for count in seen[1:]:
            chances = chances @ step * stats.binom(sizes, 0.7).pmf(count)
        joint.append(chances)
    assert_matches(outcome.fit.flat("s"), survivals, np.sum(joint, axis=1))
    assert_matches(outcome.fit.flat("N")[:, -1], sizes, np.sum(joint, axis=0))


def test_a_model_that_cannot_start_names_the_line_at_fault(tmp_path):
    text = TREND.replace('"normal(level, process_sd)"', "level / counts.n + process_sd")
    text = text.replace("  start:", "  stages: [level]\n  year: {N: level}\n  start:")
    path = written(tmp_path, text, counts={"year": range(2001, 2021), "n": [1, 1, 0, *[1] * 17]})
    with pytest.raises(ipm.InputError, match="has no finite value in 2004"):
        ipm.fit(path, runs_dir=tmp_path)
