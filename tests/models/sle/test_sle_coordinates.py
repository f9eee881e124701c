"""A change of coordinate must leave the prior as it is."""

import jax
import numpy as np
import pytest
from numpyro.infer.util import potential_energy

from ipm.config import Prior, normal, uniform
from ipm.models.sle.sampling.coordinates import Coordinate, sample_along
from ipm.priors.draws import quantile

HALF_CAUCHY = Prior(dist="half_cauchy", scale=0.1)
CASES = [
    (HALF_CAUCHY, Coordinate(0.5, 1.0)),
    (HALF_CAUCHY, Coordinate(0.1, 0.3, 0.07, odds=True)),
    (uniform(0.2, 0.6), Coordinate(0.1, 0.3, 0.07, odds=True)),
    (uniform(2, 2.5), Coordinate(0.1, 2.0, 0.2)),
    (normal(1, 0.5, lower=0), Coordinate(0.2, -1.0, 0.3)),
    (normal(1, 0.5, upper=1.2), Coordinate(0.2)),
    (normal(-1.7, 0.1), Coordinate(0.1)),
    (Prior(dist="beta", a=3, b=2), Coordinate(0.5)),
]


@pytest.mark.parametrize(("prior", "coordinate"), CASES)
def test_the_mass_between_two_quantiles_is_kept(prior, coordinate):
    def model():
        sample_along("value", prior, coordinate)

    x = np.linspace(*np.sort(coordinate.score(quantile(prior, np.array([0.01, 0.98])), prior)), 4001)
    energy = jax.jit(jax.vmap(lambda at: potential_energy(model, (), {}, {"value score": at})))(x)
    assert np.trapezoid(np.exp(-energy), x) == pytest.approx(0.97, abs=1e-5)
