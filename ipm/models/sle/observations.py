"""What each source is expected to show, and its likelihood: equations 14 to 21 of Tinker et al."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln

from ipm.models.sle.config import ASSUMED_GREY_CURVE, SleModel
from ipm.models.sle.dynamics import Biology, deaths, lost_newborns
from ipm.models.sle.history import History
from ipm.models.sle.sources import SURVEYS, TALLIES, Series

_TINY = 1e-300


class Observed(NamedTuple):
    """A `Series` for JAX. `rows` count from the first year; `constant` is the likelihood's fixed part."""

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


def expected(
    model: SleModel, p: dict[str, Any], life: Biology, history: History, rows: dict[str, Any]
) -> dict[str, Any]:
    """For each source's rows: abundance, the catch, a proportion, or carcass shares by sex and age."""
    ages, alive = model.ages, history.herds.by_age[1:]
    herd, rates = history.steps(ages, life)
    dead, total = deaths(herd, rates), alive.sum(axis=-1)
    grey = (alive * ages.grey_shares(model.grey_curve or ASSUMED_GREY_CURVE)).sum(axis=-1)
    dystocia = dead.dystocia.sum(axis=-1)

    def carcasses(at: Any) -> Any:
        newborns = (lost_newborns(herd, rates) + model.released_calves * dystocia)[at, None, None]
        is_calf = np.eye(len(ages.starts))[0]
        by_sex = (
            jnp.stack([(dead.female + dead.dystocia)[at], dead.male[at]], axis=1) + newborns / 2 * is_calf
        )
        found = by_sex * jnp.where(is_calf, p["psi_1"], 1.0)
        return found / found.sum(axis=(1, 2), keepdims=True)

    sources = dict.fromkeys(SURVEYS, lambda at: total[at] * p["N_initial"]) | {
        "calf_counts": lambda at: ((alive[:, 0] + alive[:, 1]) / total)[at],
        "carcasses": carcasses,
        "necropsies": lambda at: (dystocia / (dystocia + (dead.female * ages.is_adult).sum(axis=-1)))[at],
        "grey_proportions": lambda at: p["psi_2"] * (grey / total)[at],
        "hunted_grey": lambda at: (grey / (total - alive[:, 0]))[at],
        "harvest": lambda at: dead.harvest.sum(axis=-1)[at] * p["N_initial"],
    }
    return {source: sources[source](at - 1) for source, at in rows.items()}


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


def replicate(
    source: str, mean: np.ndarray, effort: np.ndarray, precision: Any, rng: np.random.Generator
) -> Any:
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
