"""What each source is expected to show, and its likelihood: equations 14 to 21 of Tinker et al."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln

from ipm.models.sle.config import ASSUMED_GREY_CURVE, SleModel
from ipm.models.sle.dynamics import Biology, exposure, lost_newborns
from ipm.models.sle.history import History
from ipm.models.sle.sources import SURVEYS, TALLIES, Series

_TINY = 1e-300


class Observed(NamedTuple):
    """A `Series` for JAX. `rows` count from the first year; `constant` is the fixed part of the likelihood."""

    rows: Any
    values: Any
    effort: Any
    used: Any
    constant: Any

    @classmethod
    def of(cls, source: str, series: Series, first_year: int) -> "Observed":
        from scipy.special import gammaln as log_gamma

        y, total = series.values, series.effort
        if source in SURVEYS:
            constant = -np.log(y * np.sqrt(2 * np.pi))
        elif source in TALLIES:
            constant = log_gamma(total + 1) - log_gamma(y + 1) - log_gamma(total - y + 1)
        elif source == "carcasses":
            constant = log_gamma(total + 1) - log_gamma(y + 1).sum(axis=(1, 2))
        else:
            constant = -log_gamma(y + 1) if source == "harvest" else -np.log(y * (1 - y))
        return cls(series.years - first_year, y, total, series.used, constant)


def expected(source: str, model: SleModel, p: dict[str, Any], life: Biology, history: History, rows: Any) -> Any:
    """For these rows: abundance, the catch, a proportion, or the shares of carcasses by sex and age class."""
    if source in ("harvest", "necropsies", "carcasses"):
        return _expected_deaths(source, model, p, life, history, rows)
    by_age = history.herds.by_age[rows]
    total = by_age.sum(axis=-1)
    if source in SURVEYS:
        return total * p["N_initial"]
    if source == "calf_counts":
        return (by_age[:, 0] + by_age[:, 1]) / total
    grey = (by_age * model.ages.grey_shares(model.grey_curve or ASSUMED_GREY_CURVE)).sum(axis=-1)
    return p["psi_2"] * grey / total if source == "grey_proportions" else grey / (total - by_age[:, 0])


def _expected_deaths(
    source: str, model: SleModel, p: dict[str, Any], life: Biology, history: History, rows: Any
) -> Any:
    herd, rates = history.leading_to(model.ages, life, rows)
    lived = exposure(herd, rates)
    if source == "harvest":
        return (lived.by_age * rates.harvest).sum(axis=-1) * p["N_initial"]
    dystocia = lived.pregnant * rates.dystocia
    females = lived.females * rates.female + dystocia
    if source == "necropsies":
        return dystocia.sum(axis=-1) / (females * model.ages.is_adult).sum(axis=-1)
    newborns = lost_newborns(herd, rates) + model.released_calves * dystocia.sum(axis=-1)
    is_calf = np.eye(len(model.ages.starts))[0]
    dead = jnp.stack([females, lived.male * rates.male], axis=1) + newborns[:, None, None] / 2 * is_calf
    found = dead * jnp.where(is_calf, p["psi_1"], 1.0)
    return found / found.sum(axis=(1, 2), keepdims=True)


def log_likelihood(source: str, mean: Any, data: Observed, precision: Any = None) -> Any:
    """One term per year. `mean` comes from `expected`."""
    y = data.values
    if source in SURVEYS:
        variance = jnp.log1p((data.effort / mean) ** 2)
        varying = -((jnp.log(y / mean) + variance / 2) ** 2 / variance + jnp.log(variance)) / 2
    elif source in TALLIES:
        varying = y * jnp.log(mean + _TINY) + (data.effort - y) * jnp.log1p(-mean)
    elif source == "carcasses":
        varying = (y * jnp.log(mean + _TINY)).sum(axis=(1, 2))
    elif source == "harvest":
        varying = y * jnp.log(mean) - mean
    else:
        a, b = mean * precision, (1 - mean) * precision
        varying = a * jnp.log(y) + b * jnp.log1p(-y) + gammaln(precision) - gammaln(a) - gammaln(b)
    return varying + data.constant


def replicate(source: str, mean: np.ndarray, effort: np.ndarray, precision: Any, rng: np.random.Generator) -> Any:
    """Random observations. `mean` may have leading axes, which `precision` then shares."""
    if source in SURVEYS:
        variance = np.log1p((effort / mean) ** 2)
        return rng.lognormal(np.log(mean) - variance / 2, np.sqrt(variance))
    if source in TALLIES:
        return rng.binomial(effort.astype(int), mean)
    if source == "carcasses":
        return rng.multinomial(effort.astype(int), mean.reshape(*mean.shape[:-2], -1)).reshape(mean.shape)
    if source == "harvest":
        return rng.poisson(mean)
    precision = np.asarray(precision)[..., None]
    return rng.beta(mean * precision, (1 - mean) * precision)
