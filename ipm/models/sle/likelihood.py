"""What each source is expected to show, and its likelihood: equations 14 to 21 of Tinker et al."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from scipy.special import gammaln as log_gamma

from ipm.arrays import Array, Arrays, Numeric
from ipm.compute.numpy_or_jax import namespace
from ipm.models.sle.config import ASSUMED_GREY_CURVE, SleModel
from ipm.models.sle.data.sources import SURVEYS, TALLIES, SourceSeries
from ipm.models.sle.process.history import History
from ipm.models.sle.process.year import Biology, deaths, lost_newborns
from ipm.parts.stock.surveys import log_sd

_TINY = 1e-300

jax.tree_util.register_dataclass(SourceSeries, ["years", "values", "effort", "used"], ["span"])


def expected(
    source: str, settings: SleModel, life: Biology, p: Arrays, history: History, data: SourceSeries
) -> Array:
    """In each year of a source: abundance, the catch, a proportion, or carcass shares by (sex, class)."""
    first, last = data.span
    watched = history.within(first - settings.first_year, last - settings.first_year)
    return _every_year(source, settings, life, p, watched)[data.years - first]


def _every_year(source: str, settings: SleModel, life: Biology, p: Arrays, history: History) -> Array:
    ages, alive = settings.ages, history.herds.by_age[1:]
    total = alive.sum(axis=-1)
    if source in SURVEYS:
        return total
    if source == "calf_counts":
        return (alive[:, 0] + alive[:, 1]) / total
    if source in ("grey_proportions", "hunted_grey"):
        grey = (alive * ages.grey_shares(settings.grey_curve or ASSUMED_GREY_CURVE)).sum(axis=-1)
        return grey / (total - alive[:, 0]) if source == "hunted_grey" else p["psi_2"] * grey / total

    xp, (herd, rates) = namespace(history), history.steps(life)
    dead = deaths(herd, rates)
    dystocia = dead.dystocia.sum(axis=-1)
    if source == "harvest":
        return dead.harvest.sum(axis=-1)
    if source == "necropsies":
        return dystocia / (dystocia + (dead.female * ages.is_adult).sum(axis=-1))
    newborns = (lost_newborns(herd, rates) + settings.released_calves * dystocia)[:, None, None]
    by_sex = xp.stack([dead.female + dead.dystocia, dead.male], axis=1)
    found = xp.where(np.array(ages.starts) == 0, (by_sex + newborns / 2) * p["psi_1"], by_sex)
    return found / found.sum(axis=(1, 2), keepdims=True)


def log_likelihood(source: str, mean: Array, data: SourceSeries, precision: Numeric) -> Array:
    """One term per year, less `fixed_part`. `mean` comes from `expected`, and `precision` is ν."""
    y = data.values
    if source in SURVEYS:
        variance = jnp.log1p((data.effort / mean) ** 2)
        return -((jnp.log(y / mean) + variance / 2) ** 2 / variance + jnp.log(variance)) / 2
    if source in TALLIES:
        return y * jnp.log(mean + _TINY) + (data.effort - y) * jnp.log1p(-mean)
    if source == "carcasses":
        return (y * jnp.log(mean + _TINY)).sum(axis=(1, 2))
    if source == "harvest":
        return y * jnp.log(mean) - mean
    a, b = mean * precision, (1 - mean) * precision
    return a * jnp.log(y) + b * jnp.log1p(-y) + gammaln(precision) - gammaln(a) - gammaln(b)


def fixed_part(source: str, data: SourceSeries) -> np.ndarray:
    """The part of each year's log-likelihood that no parameter changes."""
    y, total = data.values, data.effort
    if source in SURVEYS:
        return -np.log(y * np.sqrt(2 * np.pi))
    if source in TALLIES:
        return log_gamma(total + 1) - log_gamma(y + 1) - log_gamma(total - y + 1)
    if source == "carcasses":
        return log_gamma(total + 1) - log_gamma(y + 1).sum(axis=(1, 2))
    return -log_gamma(y + 1) if source == "harvest" else -np.log(y * (1 - y))


def replicate(
    source: str, mean: Array, effort: Array, precision: Numeric, rng: np.random.Generator
) -> np.ndarray:
    """Random observations. `mean` may have leading axes, which `precision` then shares."""
    if source in SURVEYS:
        spread = log_sd(np.asarray(effort / mean))
        return rng.lognormal(np.log(mean) - spread**2 / 2, spread)
    if source in TALLIES:
        return rng.binomial(effort.astype(int), mean)
    if source == "carcasses":
        return rng.multinomial(effort.astype(int), mean.reshape(*mean.shape[:-2], -1)).reshape(mean.shape)
    if source == "harvest":
        return rng.poisson(mean)
    precision = np.asarray(precision)[..., None]
    return rng.beta(mean * precision, (1 - mean) * precision)
