"""The coordinates of the year effects, ε ~ Normal(0, σ).

If the data say little of each year, NUTS does best with z = ε / σ, the non-centred form. If they say much, it does best
with ε itself, the centred form. The recent years here lie between the two. So z is sampled in units of its expected
posterior SD, which gives the first form when σ is small and the second when it is large.
"""

import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import Normal

from ipm.arrays import Array
from ipm.priors.sites import free_site

# Roughly the precision, 1 / variance, with which one year's data tell each effect. A poor value costs only time.
_DATA_PRECISION = {"D": 1.3, "A": 1.3, "Z": 0.0}


def sample_year_effects(kind: str, sd: Array, years: int) -> Array:
    """Sample ε_D, ε_A or ε_Z, as `kind` says, for each of the years from t_c on."""
    posterior_sd = 1 / jnp.sqrt(1 + _DATA_PRECISION[kind] * sd**2)
    z: Array = posterior_sd * free_site(f"epsilon_{kind} score", (years,))
    if kind == "A":  # it acts on all ages, so the surveys tell its total
        z = with_total_set_by_mean(z, sd, recovery_rate=0.0)
    numpyro.factor(f"year effects {kind}", Normal(validate_args=False).log_prob(z) + jnp.log(posterior_sd))
    return numpyro.deterministic(f"epsilon_{kind}", sd * z)


def with_total_set_by_mean(scores: Array, sd: Array, recovery_rate: float) -> Array:
    """Return standardised year effects, z, whose total hazard depends on the mean of the scores and nothing else.

    The data tell how many animals were left after a run of years, and so tell the total of the hazards, Σ w exp(σ z).
    One bad year can dominate that sum, so the values of z that keep it constant lie on a sharply curved surface. Here
    every score is shifted by the same amount, such that

        Σ w exp(σ z) = exp(σ × the mean score + σ² / 2).

    The surface is then flat in the scores: their mean sets the total, and their differences set the pattern. Adding a
    number to every score adds the same to every z, and their differences are untouched, so the Jacobian is 1.

    The weights, w, sum to 1. They fall by `recovery_rate` for each year further back, since the population has had
    longer to make up for an earlier loss.
    """
    if not len(scores):
        return scores
    weights = np.exp(recovery_rate * np.arange(len(scores)))
    sd = jnp.maximum(sd, 1e-100)  # σ may be fixed at 0
    log_total = jnp.log1p((jnp.expm1(sd * scores) * weights / weights.sum()).sum())
    return scores + scores.mean() - log_total / sd + sd / 2
