"""What the priors of Tinker et al. say of θ before any data, once equation 24 is counted among them."""

import numpy as np
import pytest
from scipy import stats

CROWDING = 0.0686 * 1.7  # φ·N_tc / 1000, at the mean of Table 3 and 1,700 animals


def test_equation_24_pushes_theta_up():
    theta, ratio = np.linspace(0.001, 15, 6000), np.linspace(0.005, 6, 1200)
    rise = np.expm1(theta)[:, None] * CROWDING
    equation_24 = stats.gamma.pdf(1.5, 8.57 * ratio, scale=1 / 8.57)
    alone = stats.halfcauchy(scale=0.5)
    density = alone.pdf(theta) * (alone.pdf(rise * ratio) * rise * equation_24).sum(axis=1)
    lower, median, upper = np.interp([0.025, 0.5, 0.975], np.cumsum(density) / density.sum(), theta)
    below = density[theta < 0.157].sum() / density.sum()
    print(f"\nPrior of θ: median {median:.2f} ({lower:.2f} to {upper:.2f}), {below:.1%} below 0.157")

    rng = np.random.default_rng(1)
    thetas, alphas = alone.rvs((2, 1_000_000), random_state=rng).clip(max=100)
    weights = stats.gamma.pdf(1.5, 8.57 * alphas / (np.expm1(thetas) * CROWDING), scale=1 / 8.57)
    assert np.quantile(thetas, 0.5, weights=weights, method="inverted_cdf") == pytest.approx(median, abs=0.02)
    assert median > alone.median()


def test_tighter_priors_alone_give_the_quantiles_of_table_3():
    thetas, alphas = stats.halfcauchy(scale=0.07).rvs((2, 2_000_000), random_state=1).clip(max=100)
    weights = stats.gamma.pdf(1.5, 8.57 * alphas / (np.expm1(thetas) * CROWDING), scale=1 / 8.57)
    for name, draws, paper in (("θ", thetas, (0.020, 0.157, 0.848)), ("α", alphas, (0.0032, 0.028, 0.217))):
        found = np.quantile(draws, [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf")
        print(
            f"\n{name} from half-Cauchy(0.07) priors and equation 24: {found.round(4)}; Table 3 has {paper}"
        )
        np.testing.assert_allclose(found, paper, rtol=0.25)
