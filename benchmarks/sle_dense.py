"""The St. Lawrence model as Tinker et al. write it: a dense 37 × 37 matrix for each year, and equations
22 and 23 by 200 matrix products each.

It shares no arithmetic with `ipm.models.sle`, so it is the baseline for speed and the reference for tests.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from ipm.models.sle.config import SleConfig
from ipm.priors.sites import sample_prior

CLASS = np.array([*range(5), *list(range(5, 13)) * 4])
START = np.array([0, 1, 2, 3, 4, 8, 12, 16, 24, 32, 40, 48, 56])[CLASS]
DURATION = np.array([1, 1, 1, 1, 4, 4, 4, 8, 8, 8, 8, 8, 8])[CLASS]
AVAILABLE, PREGNANT, WITH_CALF, MALE = (np.arange(first, first + 8) for first in (5, 13, 21, 29))
IS_PREGNANT, IS_MALE = (np.isin(np.arange(37), stages) for stages in (PREGNANT, MALE))
MEDIAN_AGES = (0.1, 1, 2, 3, 5.5, 9.5, 13.5, 19.5, 27.5, 35.5, 43.5, 51.5, 59.5)
HARVEST_RISK = np.array([0.5, 0.75, 0.75, 0.75, 0.9] + [1] * 32)
FERTILITY = np.array([1, 1, 1, 1, 1, 0.8, 0.4, 0.2])
QUIET = dict.fromkeys(("chi", "climate", "D", "A", "Z", "harvest"), 0.0)


def year_of(p: dict[str, Any], total: Any, growth: Any, year: dict[str, Any]) -> dict[str, Any]:
    """The hazards, survival and matrix of one year: equations 2 to 13 and Table 1."""
    v = np.array(p.get("v", MEDIAN_AGES))[CLASS]
    early = v ** -p["delta"]
    early, late = (early - early[-1]) / (early[0] - early[-1]), (v / v.max()) ** (p["omega"] + 1)
    d, rise = jnp.exp(year["chi"] * p["theta"]) * p["phi"] * total / 1000, year["chi"] * p["alpha"]
    fixed = -10 + p["gamma_0"] + early * p["gamma_1"] + late * p["gamma_2"] + IS_MALE * p["gamma_3"]
    baseline = jnp.exp(fixed + early * (d + year["climate"] + year["D"]) + rise + year["A"])
    dystocia = IS_PREGNANT * jnp.exp(-10 + p["gamma_Z"] + p["rho"] * d + rise + year["Z"])
    harvest = year["harvest"] * HARVEST_RISK
    s = jnp.exp(-(baseline + dystocia + harvest))
    newborn, r = s[0] ** 0.25, s / growth
    g = jnp.where(CLASS < 12, (r**DURATION - r ** (DURATION - 1)) / (r**DURATION - 1), 0)
    pregnancy = jnp.exp(-jnp.exp(p["eta"] + p["rho"] * (d + year["D"]))) * FERTILITY

    cells = [(np.arange(1, 5), np.arange(4), s[:4]), ([4], [4], (s * (1 - g))[4:5])]
    cells += [([adult], [4], (s * g / 2)[4:5]) for adult in (AVAILABLE[0], MALE[0])]
    cells += [(0 * PREGNANT, PREGNANT, s[PREGNANT] * newborn)]
    for origin, to, chance in (
        (AVAILABLE, AVAILABLE, 1 - pregnancy),
        (AVAILABLE, PREGNANT, pregnancy),
        (PREGNANT, AVAILABLE, 1 - newborn),
        (PREGNANT, WITH_CALF, newborn),
        (WITH_CALF, AVAILABLE, 1),
        (MALE, MALE, 1),
    ):
        cells += [(to, origin, (s * (1 - g))[origin] * chance)]
        cells += [(to[1:], origin[:-1], ((s * g)[origin] * chance)[:-1])]
    rows, columns, values = zip(*cells, strict=True)
    matrix = (
        jnp.zeros((37, 37)).at[np.concatenate(rows), np.concatenate(columns)].set(jnp.concatenate(values))
    )
    return {"matrix": matrix, "s": s, "newborn": newborn, "B": baseline, "Z": dystocia, "H": harvest}


def settle(p: dict[str, Any], total: Any, growth: float, products: int) -> tuple[Any, Any]:
    """The stable stages and growth rate at a density. G follows the growth of the last product."""

    def multiply(state: tuple[Any, Any], _: None) -> Any:
        later = year_of(p, total, state[1], QUIET)["matrix"] @ state[0]
        return (later / later.sum(), later.sum()), None

    return jax.lax.scan(multiply, (jnp.ones(37) / 37, growth), length=products)[0]


def model(config: SleConfig, data: Any, products: int = 200) -> None:
    """`data` is what `MODEL.load` gives. The age classes and the constraints' constants are the paper's."""
    settings, covariates = config.model, data.covariates(config).values
    (recent, count), years = covariates.shape, data.years[1:]
    p = {
        name: sample_prior(name, prior, (count,) * (name == "beta"))
        for name, prior in config.priors.by_name().items()
        if count or name != "beta"
    } | {"v": settings.ages.typical}
    past = len(years) - recent
    scores = [numpyro.sample(f"z_{k}", dist.Normal(), sample_shape=(recent,)) for k in "DAZ"]
    harvest = numpyro.sample("epsilon_H", dist.Normal(0, p["sigma_H"]), sample_shape=(past,))
    wait = np.sqrt(np.maximum(settings.change_year - years, 0))
    series = {k: jnp.pad(p[f"sigma_{k}"] * z, (past, 0)) for k, z in zip("DAZ", scores, strict=True)} | {
        "chi": jnp.where(wait > 0, jax.nn.sigmoid(6 - (1 + settings.change_lateness) * wait), 1),
        "climate": jnp.pad(covariates @ p.get("beta", jnp.zeros(0)), (past, 0)),
        "harvest": jnp.pad(jnp.exp(-10 + p["gamma_H"] + harvest), (0, recent)),
    }
    stable, at_start = settle(p, p["N_initial"], 1.0, products)
    numpyro.deterministic("lambda_initial", at_start)
    numpyro.sample("equation 22", dist.Normal(at_start, 0.0001), obs=1.0)
    numpyro.sample("equation 23", dist.Normal(settle(p, 100.0, 1.04, products)[1], 0.0025), obs=1.04)

    def advance(state: tuple[Any, Any], year: dict[str, Any]) -> Any:
        n, growth = state
        rates = year_of(p, n.sum(), growth, year)
        later = rates.pop("matrix") @ n
        return (later, later.sum() / n.sum()), rates | {"before": n, "after": later}

    _, history = jax.lax.scan(advance, (p["N_initial"] * stable, 1.0), series)
    abundance = numpyro.deterministic("N", history["after"].sum(axis=1))
    if not (config.priors.theta.is_fixed and config.priors.alpha.is_fixed):
        ratio = p["alpha"] / ((jnp.exp(p["theta"]) - 1) * p["phi"] * abundance[past] / 1000)
        numpyro.sample("equation 24", dist.Gamma(8.57 * ratio, 8.57), obs=1.5)
    for source, observed in data.sources.items():
        rows = {name: values[observed.years - years[0]] for name, values in history.items()}
        values = observed.values.reshape(-1, 26) if source == "carcasses" else observed.values
        numpyro.sample(source, _distribution(source, config, p, rows, observed.effort), obs=values)


def _distribution(source: str, config: SleConfig, p: dict[str, Any], at: dict[str, Any], effort: Any) -> Any:
    """Equations 14 to 21."""
    n, total, dead = at["after"], at["after"].sum(axis=1), at["before"] * (1 - at["s"])
    dystocia, harvested = (dead * at[cause] / (at["B"] + at["Z"] + at["H"]) for cause in "ZH")
    a, b, c = config.model.grey_curve or (4.8, -0.4, 0)
    ages = [np.arange(start, start + years) for start, years in zip(START, DURATION, strict=True)]
    grey = n[:, 1:] @ np.array([np.mean(1 / (1 + np.exp(-a - b * x - c * x**2))) for x in ages])[1:]
    if source.endswith("surveys"):
        mu = jnp.log(total**2 / jnp.sqrt(total**2 + effort**2))
        return dist.LogNormal(mu, jnp.sqrt(jnp.log(1 + effort**2 / total**2)))
    if source == "carcasses":
        lost = (at["before"] * at["s"])[:, PREGNANT].sum(axis=1) * (1 - at["newborn"])
        calves = p["psi_1"] * (dead[:, 0] + lost + config.model.released_calves * dystocia.sum(axis=1))
        young = dead[:, :5].at[:, 0].set(calves) / 2
        females = dead[:, AVAILABLE] + dead[:, PREGNANT] + dead[:, WITH_CALF]
        found = jnp.concatenate([young, females, young, dead[:, MALE]], axis=1)
        return dist.Multinomial(effort, found / found.sum(axis=1, keepdims=True))
    if source == "grey_proportions":
        return dist.Beta(p["psi_2"] * grey / total * p["nu"], (1 - p["psi_2"] * grey / total) * p["nu"])
    if source == "harvest":
        return dist.Poisson(harvested.sum(axis=1))
    shares = {
        "calf_counts": (n[:, 0] + n[:, 1]) / total,
        "necropsies": dystocia.sum(axis=1) / dead[:, 5:29].sum(axis=1),
        "hunted_grey": grey / n[:, 1:].sum(axis=1),
    }
    return dist.Binomial(effort, shares[source])
