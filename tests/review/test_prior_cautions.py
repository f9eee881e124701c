"""Each check is given exact posteriors, from conjugate normal models, with and without the fault that it is for."""

import numpy as np
import pytest
from scipy import stats

from ipm.config import Prior, normal, uniform
from ipm.review import priors

DRAWS = 2000


def estimate(prior, values, natural=(None, None), name="x"):
    values = np.reshape(values, (DRAWS, -1))
    labels = [name] if values.shape[1] == 1 else [f"{name}[{i}]" for i in range(values.shape[1])]
    return priors.Estimate(name, labels, prior, natural, values, priors.prior_quantiles(prior, values, {}))


def truncated(mean, sd, low, high, size=DRAWS):
    return stats.truncnorm.rvs(
        (low - mean) / sd, (high - mean) / sd, mean, sd, size, random_state=np.random.default_rng(1)
    )


@pytest.mark.parametrize(
    ("datum", "error", "side"),
    [(2500, 300, "upper"), (1900, 300, "upper"), (50_000, 5000, "upper"), (600, 100, "lower"),
     (1400, 150, None), (1400, 1e6, None), (1700, 100, None)],
)  # fmt: skip
def test_a_bound_is_named_only_where_the_data_press_on_it(datum, error, side):
    values = truncated(datum, error, 750, 2000)
    found = list(priors.pressed_bounds([estimate(uniform(750, 2000), values, (1, None), "K")]))
    assert [(c.id, f"priors.K.{side}" in c.message) for c in found] == [("prior_bound:K", True)] * bool(side)


@pytest.mark.parametrize(
    ("prior", "datum", "natural", "pressed"),
    [(uniform(0.8, 1), 1.0, (0, 1), False), (uniform(0.8, 0.999), 1.0, (0, 1), False),
     (uniform(0.8, 0.95), 1.0, (0, 1), True), (uniform(0, 1), 0.0, (0, None), False),
     (uniform(0, 1), 1.0, (0, None), True), (normal(0.5, 0.1, upper=0.6), 0.7, (0, 1), True)],
)  # fmt: skip
def test_the_edge_of_what_is_possible_is_no_choice(prior, datum, natural, pressed):
    values = truncated(datum, 0.02, *prior.limits)
    assert bool(list(priors.pressed_bounds([estimate(prior, values, natural)]))) == pressed


def test_a_few_years_near_a_bound_are_chance_but_most_are_not():
    for near, pressed in ((2, False), (8, True)):
        values = truncated(np.where(np.arange(10) < near, 0.1, 0.6), 0.1, 0.1, 1, (DRAWS, 10))
        assert bool(list(priors.pressed_bounds([estimate(uniform(0.1, 1), values, (0, 1))]))) == pressed


def conflict_rate(error, distance, trials=150):
    """Under a standard normal prior, with a datum that lies `distance` prior predictive SDs off.

    With no distance, the data are spread evenly over the prior predictive distribution.
    """
    rng, weight, raised = np.random.default_rng(2), 1 / (1 + error**2), 0
    for score in stats.norm.ppf((np.arange(trials) + 0.5) / trials):
        datum = np.hypot(1, error) * (score if distance is None else distance)
        values = rng.normal(weight * datum, np.sqrt(1 - weight), DRAWS)
        raised += bool(list(priors.conflicts([estimate(normal(0, 1), values)])))
    return raised / trials


@pytest.mark.parametrize("error", [0.05, 1, 3])
def test_a_conflict_is_found_whether_the_prior_or_the_data_win(error):
    assert conflict_rate(error, None) <= 2 * priors.FALSE_CONFLICTS
    assert conflict_rate(error, 4.5, 20) == 1


def test_an_sd_near_zero_is_no_conflict_with_a_prior_that_peaks_there():
    values = np.abs(np.random.default_rng(3).normal(0, 1e-4, DRAWS))
    assert not list(priors.conflicts([estimate(Prior(dist="half_cauchy", scale=1), values)]))
    assert list(priors.conflicts([estimate(Prior(dist="lognormal", meanlog=0, sdlog=1), values)]))


@pytest.mark.parametrize(("weight", "expected"), [(3, ["uninformed:b"]), (0.3, [])])
def test_a_headline_that_rests_on_an_unmoved_parameter(weight, expected):
    informed, unmoved, idle = np.random.default_rng(4).normal(size=(3, DRAWS))
    estimates = [
        estimate(normal(0, 1), values, name=name)
        for name, values in {"a": 0.1 * informed, "b": unmoved, "c": idle}.items()
    ]
    found = priors.uninformed(
        estimates, {"abundance": np.exp(informed + weight * unmoved), "fixed": 0 * idle}
    )
    assert [caution.id for caution in found] == expected
