"""The model of Tinker et al. (2024), with the paper's equation numbers. A reviewer starts here.

The parameters are held by name in a dict, `p`, under the names of Table 2. The yearly arithmetic is in `process`, and
that of each source of data in `likelihood`.

NUTS is not run on `model` as it stands, since equation 22 confines the posterior to a ridge too thin to explore.
`sampling` gives it the same posterior in other coordinates, and the tests hold the two equal.
"""

import jax.numpy as jnp
import numpyro
from numpyro.distributions import Gamma, Normal

from ipm.arrays import Array, Arrays
from ipm.models.sle.config import MaxGrowth, SleModel
from ipm.models.sle.config.priors import SlePriors
from ipm.models.sle.data.sources import SourceSeries
from ipm.models.sle.likelihood import expected, log_likelihood
from ipm.models.sle.process.equilibrium import growth_rate
from ipm.models.sle.process.history import History, unfold
from ipm.models.sle.process.year import Biology, biology
from ipm.priors.sites import sample_prior

_EQUILIBRIUM_SE = 0.0001


def model(settings: SleModel, priors: SlePriors, covariates: Array, sources: dict[str, SourceSeries]) -> None:
    """State the whole model to NumPyro. `covariates` is X as (year, covariate), for the years from t_c on."""
    recent_years, covariate_count = covariates.shape

    # Priors (Table 2). There is one β for each covariate.
    p: Arrays = {}
    for name in priors.in_use(sources, covariate_count):
        shape = (covariate_count,) if name == "beta" else ()
        p[name] = sample_prior(name, getattr(priors, name), shape)

    # Year effects, each Normal(0, σ). From t_c on, ε_D acts on the young and on pregnancy, ε_A on all ages, and ε_Z on
    # dystocia. Before t_c, ε_H acts on the harvest.
    for kind in ("D", "A", "Z"):
        standardised = numpyro.sample(f"z_{kind}", Normal().expand([recent_years]))
        p[f"epsilon_{kind}"] = p[f"sigma_{kind}"] * standardised
    p["epsilon_H"] = numpyro.sample("epsilon_H", Normal(0, p["sigma_H"]).expand([settings.hunting_years]))

    # The parts of the hazards that depend only on age and sex (equations 1–3).
    life = biology(settings.ages, p)

    # The population, from N_0 animals in their stable stages, through each year's hazards, pregnancies and ageing
    # (equations 4–13 and Table 1).
    history = unfold(settings, life, p, covariates)

    # The data: surveys (equations 14 and 15), calf counts (16), carcasses (17), necropsies (18), the share of grey
    # animals at sea (19) and in the hunt (20), and the harvest (21).
    _, log_likelihoods = pointwise(settings, life, p, history, sources)
    observe_data(log_likelihoods, sources)

    # Before the harvest, the population was at its carrying capacity: λ = 1 at N_0 (equation 22).
    growth_at_first = growth_rate(life, p["phi"] * p["N_initial"] / 1000)
    numpyro.sample("equilibrium", Normal(growth_at_first, _EQUILIBRIUM_SE), obs=1.0)

    # A population of 100 would have grown by about 4% a year (equation 23).
    belief = settings.max_growth
    growth_when_small = growth_rate(life, p["phi"] * belief.abundance / 1000, guess=belief.rate)
    observe_max_growth(belief, growth_when_small)

    # More of the modern rise in mortality is independent of density than depends on it (equation 24).
    if settings.ties_rises(priors):
        observe_mortality_ratio(settings, p, history)


def pointwise(
    settings: SleModel, life: Biology, p: Arrays, history: History, sources: dict[str, SourceSeries]
) -> tuple[Arrays, Arrays]:
    """Return, by source, what the model expects in each of its years, and the log-likelihood of what was seen.

    `likelihood` has a table of the sources and their equations. Its `fixed_part`, a constant, is left out here.
    """
    precision = p.get("nu", 0.0)
    means: Arrays = {}
    log_likelihoods: Arrays = {}
    for source, data in sources.items():
        means[source] = expected(source, settings, life, p, history, data)
        log_likelihoods[source] = log_likelihood(source, means[source], data, precision)
    return means, log_likelihoods


def observe_data(log_likelihoods: Arrays, sources: dict[str, SourceSeries]) -> None:
    """Add each source's yearly log-likelihoods to the model, except in years that a retrospective fit hides."""
    for source, terms in log_likelihoods.items():
        numpyro.factor(source, jnp.where(sources[source].used, terms, 0.0))


def observe_max_growth(belief: MaxGrowth, growth_when_small: Array) -> None:
    """Add equation 23 to the model: 1.04 ~ Normal(λ at 100 animals, 0.0025), with the numbers of `belief`."""
    numpyro.deterministic("lambda_max", growth_when_small)
    numpyro.sample(
        "model.max_growth", Normal(growth_when_small, belief.se, validate_args=False), obs=belief.rate
    )


def observe_mortality_ratio(settings: SleModel, p: Arrays, history: History) -> None:
    """Add equation 24 to the model: 1.5 ~ Gamma(shape 8.57 R, rate 8.57), with the numbers of the config.

    R = α / ((e^θ − 1) φ N / 1000), with N taken in the year t_c. It is the rise in log hazard that is independent of
    density, over the rise that depends on it.
    """
    belief = settings.mortality_ratio
    if belief is None:
        return
    abundance_at_change = history.herds.at(settings.hunting_years + 1).total
    density_dependent_rise = jnp.expm1(p["theta"]) * p["phi"] * abundance_at_change / 1000
    ratio = p["alpha"] / density_dependent_rise
    believed = Gamma(belief.rate * ratio, belief.rate, validate_args=False)
    numpyro.sample("model.mortality_ratio", believed, obs=belief.ratio)
