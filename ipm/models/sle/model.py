"""The model of Tinker et al. (2024), with their equation numbers.

NUTS is given this density in the coordinates of `sampling`, which solves equation 22 exactly.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpyro
from numpyro.distributions import Gamma, Normal

from ipm.arrays import Array, Arrays
from ipm.models.sle.config import SleModel
from ipm.models.sle.config.priors import SlePriors
from ipm.models.sle.data.sources import SourceSeries
from ipm.models.sle.likelihood import expected, log_likelihood
from ipm.models.sle.process.equilibrium import growth_rate
from ipm.models.sle.process.history import History, unfold
from ipm.models.sle.process.year import Biology, biology
from ipm.priors.sites import sample_prior


def model(settings: SleModel, priors: SlePriors, covariates: Array, sources: dict[str, SourceSeries]) -> None:
    """`covariates` is (year, covariate), from the year of the change."""
    recent_years, count = covariates.shape

    # Priors: Table 2.
    p = {
        name: sample_prior(name, getattr(priors, name), (count,) if name == "beta" else ())
        for name in priors.in_use(sources, count)
    }

    # Year effects: on the young, on all ages and on dystocia since the change, and on harvest before it.
    for kind in "DAZ":
        p[f"epsilon_{kind}"] = p[f"sigma_{kind}"] * numpyro.sample(
            f"z_{kind}", Normal().expand([recent_years])
        )
    p["epsilon_H"] = numpyro.sample("epsilon_H", Normal(0, p["sigma_H"]).expand([settings.hunting_years]))

    # The process, equations 1 to 13. It starts at carrying capacity, equation 22.
    life = biology(settings.ages, p)
    numpyro.sample(
        "equilibrium", Normal(growth_rate(life, p["phi"] * p["N_initial"] / 1000), 0.0001), obs=1.0
    )
    history = unfold(settings, life, p, covariates)

    observe(settings, settings.ties_rises(priors), life, p, history, sources)


def observe(
    settings: SleModel,
    tied: bool,
    life: Biology,
    p: Arrays,
    history: History,
    sources: dict[str, SourceSeries],
) -> None:
    # The data, equations 14 to 21.
    for source, terms in pointwise(settings, life, p, history, sources)[1].items():
        numpyro.factor(source, jnp.where(sources[source].used, terms, 0.0))

    # Growth at low density, equation 23.
    belief = settings.max_growth
    fastest = jax.jit(growth_rate, static_argnums=2)(life, p["phi"] * belief.abundance / 1000, belief.rate)
    numpyro.deterministic("lambda_max", fastest)
    numpyro.sample("model.max_growth", Normal(fastest, belief.se, validate_args=False), obs=belief.rate)

    # The rise in all hazards, over the rise in those of crowding, equation 24.
    if tied and (rise := settings.mortality_ratio):
        at_change = history.herds.at(settings.hunting_years + 1).total
        ratio = p["alpha"] / (jnp.expm1(p["theta"]) * p["phi"] * at_change / 1000)
        spread = Gamma(rise.rate * ratio, rise.rate, validate_args=False)
        numpyro.sample("model.mortality_ratio", spread, obs=rise.ratio)


@partial(jax.jit, static_argnums=0)
def pointwise(
    settings: SleModel, life: Biology, p: Arrays, history: History, sources: dict[str, SourceSeries]
) -> tuple[Arrays, Arrays]:
    """By source: what is expected in each of its years, and the log-likelihood of what was seen."""
    means = {source: expected(source, settings, life, p, history, data) for source, data in sources.items()}
    nu = p.get("nu", 0.0)
    return means, {
        source: log_likelihood(source, means[source], data, nu) for source, data in sources.items()
    }
