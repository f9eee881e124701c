"""The interpreter is held against loops written out by hand, and its distributions against SciPy."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from ipm.models.life_cycle.likelihood.columns import scatter_of
from ipm.models.life_cycle.model import GivenDraws
from ipm.models.life_cycle.process.distributions import Arguments
from ipm.models.life_cycle.process.years import Noise, completed, run_years
from tests.models.life_cycle.declared import declared

YEARS = [2001, 2002, 2003, 2004]
COUNTS = {"year": YEARS, "n": [30, 32, 31, 35]}


def history(data, priors, first=None, yearly=None):
    priors = {name: np.asarray(value, float) for name, value in priors.items()}
    return run_years(data.fitted_program, priors, data.columns, GivenDraws, Noise(first or {}, yearly or {}))


def test_a_model_with_every_kind_of_line_equals_its_loop(tmp_path):
    """The lines are out of order. `start` gives a name of `year`, reads a draw of it, and has a helper."""
    text = """
    model:
      kind: life_cycle
      years: [2001, 2004]
      ages: [1, 3]
      stages: [seals]
      start: {seals: K * s^age, pups: 7, first: N, s: 0.8}
      year:
        depletion: N / first
        N: sum(seals) + pups
        pups: f * sum(seals[2:3])
        f: lognormal(-1, 0.3)
        K: 100 * f * size
      next:
        seals: older(seals * s, pups - hunt.n / 10)
        s: logit_normal(logit(s) + (year - 2001) / 10, 0.2)
      observe: {hunt: {n: poisson(N)}}
    data: {tables: {hunt: hunt.csv}}
    priors: {size: "uniform(1, 3)"}
    """
    _, data = declared(
        tmp_path, text.replace("{hunt: {n: poisson(N)}}", '{hunt: {n: "poisson(N)"}}'), hunt=COUNTS
    )
    log_f = np.array([-0.9, -1.2, -0.7, -1.1])
    logit_s = np.array([1.5, 1.2, 1.9, 99])
    unused_first = np.r_[99, log_f[1:]]
    found = history(
        data,
        {"size": [2, 3]},
        {"year.f": log_f[:1]},
        {"year.f": unused_first[:, None], "next.s": logit_s[:, None]},
    )

    for draw, size in enumerate([2, 3]):
        f = np.exp(log_f)
        s = np.r_[0.8, special.expit(logit_s[:3])]
        seals = 100 * f[0] * size * 0.8 ** np.arange(1, 4)
        totals = []
        for t in range(4):
            pups = 7 if t == 0 else f[t] * seals[1:].sum()
            totals.append(seals.sum() + pups)
            np.testing.assert_allclose(found.values["seals"][draw, t], seals)
            seals = np.array([pups - COUNTS["n"][t] / 10, seals[0] * s[t], seals[1:].sum() * s[t]])
        np.testing.assert_allclose(found.values["depletion"][draw, :, 0], np.array(totals) / totals[0])
    wanted = stats.norm(special.logit(s[:3]) + np.arange(3) / 10, 0.2).logpdf(logit_s[:3])
    np.testing.assert_allclose(found.records.yearly["next.s"][:3, 0, 0], wanted)

    again = completed(data.fitted_program, {"size": np.array([2.0, 3])}, data.columns, found.values)
    np.testing.assert_allclose(again["depletion"], found.values["depletion"])


STABLE = """
model:
  kind: life_cycle
  years: [2001, 2004]
  ages: [1, 4]
  stages: [young, older_ones]
  start: {young: stable(size), older_ones: stable(size)}
  year:
    N: young + sum(older_ones)
    f: FECUNDITY
  next:
    young: f * sum(older_ones[3:4])
    older_ones: older(older_ones * s * (age < OLDEST), young * 0.6)
  observe: {counts: {n: poisson(N)}}
data: {tables: {counts: counts.csv}}
priors: {size: 500, s: 0.97}
"""


@pytest.mark.parametrize(
    ("fecundity", "oldest"),
    [("0.9", 5), ("0.9", 3), ("2 - N / 400", 5), ("2 - sum(older_ones[2:4]) / 300", 5)],
)
def test_a_stable_start_keeps_its_proportions(tmp_path, fecundity, oldest):
    """With an oldest age of 3 the animals breed once, and a plain iteration would swing for ever."""
    text = STABLE.replace("FECUNDITY", fecundity).replace("OLDEST", str(oldest))
    _, data = declared(tmp_path, text, counts=COUNTS)
    values = history(data, {"size": 500, "s": 0.97}).values
    stages = np.column_stack([values["young"], values["older_ones"]])
    assert stages[0].sum() == pytest.approx(500)
    np.testing.assert_allclose(stages[1] / stages[1].sum(), stages[0] / 500, atol=1e-4)
    assert stages[0, :4].min() > 1


def logit_normal(mean, sd):
    class LogitNormal(stats.rv_continuous):
        def _pdf(self, x):
            return stats.norm(mean, sd).pdf(special.logit(x)) / (x * (1 - x))

        def _cdf(self, x):
            return stats.norm(mean, sd).cdf(special.logit(x))

    return LogitNormal(a=0, b=1)()


TWINS = {
    "normal": ((0.4, 0.3), stats.norm(0.4, 0.3)),
    "lognormal": ((-1, 0.5), stats.lognorm(0.5, scale=np.exp(-1))),
    "logit_normal": ((-0.5, 0.8), logit_normal(-0.5, 0.8)),
    "uniform": ((0.1, 0.9), stats.uniform(0.1, 0.8)),
    "half_normal": ((0.5,), stats.halfnorm(scale=0.5)),
    "beta": ((2, 3), stats.beta(2, 3)),
    "gamma": ((3, 7), stats.gamma(3, scale=1 / 7)),
}


@pytest.mark.parametrize("bounds", [(None, None), (0.25, None), (None, 0.6), (0.25, 0.6), (-1, 0.6)])
@pytest.mark.parametrize("family", TWINS)
def test_a_continuous_distribution_is_that_of_scipy(family, bounds):
    numbers, twin = TWINS[family]
    lower, upper = (None if bound is None else np.array([bound], float) for bound in bounds)
    ours = Arguments(family, tuple(np.array([x], float) for x in numbers), lower, upper).continuous()
    below = 0 if lower is None else twin.cdf(lower)
    mass = (1 if upper is None else twin.cdf(upper)) - below

    values = np.array([0.3, 0.45, 0.55])
    np.testing.assert_allclose(ours.log_density_of(values), twin.logpdf(values) - np.log(mass))
    np.testing.assert_allclose(ours.draw((twin.cdf(values) - below) / mass), values)
    if upper is not None:
        assert ours.log_density_of(np.array([0.7])) == -np.inf

    # The sampler's coordinate has a density that integrates to the same distribution function.
    free = np.linspace(-22, 22, 40_001)
    with np.errstate(all="ignore"):
        density = np.nan_to_num(np.exp(ours.log_density_at(free)))
    cumulative = integrate.cumulative_trapezoid(density, free, initial=0)
    found = np.interp(values, ours.value_at(free), cumulative)
    np.testing.assert_allclose(found, (twin.cdf(values) - below) / mass, atol=1e-4)


OBSERVED = """
model:
  kind: life_cycle
  years: [2001, 2002]
  ages: [1, 3]
  year:
    x: 10 * age + year - 2000
    N: sum(x)
  observe:
    rows:
      n: DISTRIBUTION
data: {tables: {rows: rows.csv}}
"""
ROWS = {"year": [2002, 2001, 2001, 2002, 2002, 2001], "age": [3, 1, 2, 1, 2, 3], "k": [2, 3, 4, 5, 6, 7]}
N = np.array([4, 2, 5, 3, 1, 6])
ORDER = [1, 2, 5, 3, 4, 0]
X = np.array([32.0, 11, 21, 12, 22, 31])
K = np.array(ROWS["k"])


def by_year(distribution):
    return [distribution(X[rows], N[rows].sum()).logpmf(N[rows]) for rows in (ORDER[:3], ORDER[3:])]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("poisson(x / rows.k)", stats.poisson(X / K).logpmf(N)[ORDER]),
        ("poisson(x / N, lower=1)", (stats.poisson(X / np.where(X % 10 == 1, 63, 66)).logpmf(N)
            - stats.poisson(X / np.where(X % 10 == 1, 63, 66)).logsf(0))[ORDER]),
        ("binomial(rows.k + 5, 1 / x)", stats.binom(K + 5, 1 / X).logpmf(N)[ORDER]),
        ("binomial(x, 0.2)", stats.binom(X, 0.2).logpmf(N)[ORDER]),
        ("negative_binomial(x, 2)", stats.nbinom(2, 2 / (2 + X)).logpmf(N)[ORDER]),
        ("negative_binomial(x, 2, lower=1, upper=6)", (stats.nbinom(2, 2 / (2 + X)).logpmf(N)
            - np.log(stats.nbinom(2, 2 / (2 + X)).cdf(6) - stats.nbinom(2, 2 / (2 + X)).cdf(0)))[ORDER]),
        ("normal(x[1], rows.k)", stats.norm(10 + X % 10, K).logpdf(N)[ORDER]),
        ("multinomial(x)", by_year(lambda x, total: stats.multinomial(total, x / x.sum()))),
        ("dirichlet_multinomial(x, 9)", by_year(lambda x, total: stats.dirichlet_multinomial(9 * x / x.sum(), total))),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)  # fmt: skip
def test_each_row_meets_its_own_year_and_age(tmp_path, text, wanted):
    _, data = declared(tmp_path, OBSERVED.replace("DISTRIBUTION", text), rows=ROWS | {"n": N})
    (line,) = data.fitted_program.observe
    points = data.points[line.label]
    scatter = scatter_of(data.fitted_program, line, points, history(data, {}).values)
    np.testing.assert_allclose(scatter.log_density(points.observed), wanted, rtol=1e-7)


def test_a_survey_is_lognormal_with_its_own_error(tmp_path):
    text = OBSERVED.replace("n: DISTRIBUTION", "seen: survey(N * rows.covered)")
    rows = {"year": [2002, 2001], "seen": [40, 50], "se": [8, 15], "covered": [0.5, 0.9]}
    _, data = declared(tmp_path, text, rows=rows)
    (line,) = data.fitted_program.observe
    points = data.points[line.label]
    scatter = scatter_of(data.fitted_program, line, points, history(data, {}).values)
    wanted = stats.lognorm(np.sqrt(np.log1p(np.array([0.3, 0.2]) ** 2)), scale=[63 * 0.9, 33]).logpdf(
        [50, 40]
    )
    np.testing.assert_allclose(scatter.log_density(points.observed), wanted)
    assert data.remarks.cautions == []


SMOOTH = """
model:
  kind: life_cycle
  years: [2001, 2004]
  stages: [N]
  start: {N: 50}
  year:
    found: N * 0.001 * counts.effort
  next:
    N: binomial(N, 0.9)
  observe: {counts: {n: poisson(found)}}
data: {tables: {counts: counts.csv}}
"""


def test_a_count_is_kept_positive_only_within_an_animal_of_zero_whatever_its_units(tmp_path):
    _, data = declared(tmp_path, SMOOTH, counts={"year": YEARS, "n": [0] * 4, "effort": [1, 0, 1, 1]})
    found = history(data, {}, yearly={"next.N": np.array([[44.0], [-1], [3], [0]])})
    (line,) = data.fitted_program.observe
    means = scatter_of(data.fitted_program, line, data.points[line.label], found.values).signal
    assert found.values["N"][2] == -1
    np.testing.assert_allclose(means[[0, 1, 3]], [0.05, 0, 0.003], atol=1e-9)
    assert 0 < means[2] < 1e-5
    assert found.records.yearly["next.N"][0, 0] == pytest.approx(
        stats.norm(45, 4.5**0.5).logpdf(44), abs=1e-6
    )
