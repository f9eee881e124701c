"""The sampler's coordinates carry the priors that the papers state."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpyro import handlers
from scipy import stats

from ipm.config import Prior
from ipm.models.jolly_seber.sampling.coordinates import entry_probability, random_basis, random_effects

FREE = np.vstack([np.eye(4), -np.ones(4)])


@pytest.mark.parametrize(
    ("constraint", "covariance"),
    [("noaa", FREE @ FREE.T), ("symmetric", np.eye(5) - 1 / 5), ("independent", np.eye(5))],
)
def test_year_effects_have_their_prior_covariance(constraint, covariance):
    years, sd = random_basis(constraint, years=5, width=7, information=30.0), 0.7
    columns = []
    for unit in np.eye(len(years.scale)):
        one_sd = handlers.substitute(random_effects, substitute_fn=lambda site, u=unit: u * site["fn"].scale)
        columns.append(one_sd("survival", sd, years))
    np.testing.assert_allclose(
        np.transpose(columns) @ columns, np.pad(sd**2 * covariance, (0, 2)), atol=1e-12
    )


def test_entry_has_its_prior_up_to_the_room_that_births_leave():
    x, room = np.linspace(-20, 100, 6001), 0.6
    model = handlers.substitute(entry_probability, {"entry_coordinates": x})
    trace = handlers.trace(model).get_trace(Prior(dist="beta", a=2, b=3), jnp.ones(len(x)), room, 500.0)
    density = np.exp(trace["room"]["fn"].log_factor)
    mass = (density.cumsum() - density / 2) * (x[1] - x[0])
    np.testing.assert_allclose(mass, stats.beta(2, 3).cdf(trace["entry"]["value"]), atol=1e-5)
    assert mass[-1] == pytest.approx(stats.beta(2, 3).cdf(room))
