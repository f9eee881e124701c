"""The surveys and the hunt are held against the priors before any sampling, and refused if those cannot reach them.

The default priors are the paper's, for Cook Inlet, and a stock of another size does not fit within them. What they can
reach is found by simulating a thousand populations.
"""

import numpy as np

from ipm.arrays import Array
from ipm.compute.normal_form import normal_binomial
from ipm.errors import InputError
from ipm.models.cibw import process
from ipm.models.cibw.config import CibwConfig, CibwPriors
from ipm.models.cibw.data.sources import CibwObservations, Hunt, as_arrays
from ipm.parts import reach
from ipm.priors.draws import quantile

SINGLE_VALUED = ("S2", "S1", "S0", "f_max", "K", "P", "hunt_intercept", "hunt_slope")
"""The parameters that have one value and not one a year. Each comes after any that bounds its prior."""

TAIL = 0.003
"""This share of a prior, at either end, is taken to be out of its reach."""

_DRAWS = 1000
_MARGIN = 1.1
"""The simulated range of abundance is widened by this factor, each way."""


def prior_values(config: CibwConfig, probabilities: np.ndarray) -> dict[str, np.ndarray]:
    """Return the `SINGLE_VALUED` parameters at (parameter, ...) quantiles of their priors, and the f0 that follows.

    A value is NaN where the parameters that bound its prior leave it no room.
    """
    values: dict[str, np.ndarray] = {}
    for name, probability in zip(SINGLE_VALUED, probabilities, strict=True):
        if name == "f_max":
            values["f0"] = np.asarray(process.equilibrium_fecundity(config.model, values))
        values[name] = quantile(getattr(config.priors, name), probability, values)
    return values


def prior_draws(config: CibwConfig, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return random `prior_values`, without the draws in which some prior has no room. Refuse if none is left."""
    with np.errstate(all="ignore"):
        values = prior_values(config, rng.random((len(SINGLE_VALUED), _DRAWS)))
    possible = np.isfinite(sum(values.values()))
    if not possible.any():
        survivals = [name for name in ("S2", "S1", "S0") if not np.isfinite(values[name]).any()]
        blamed = survivals[0] if survivals else "f_max"
        mend = "Widen it, or change the priors of the survival rates, which set its bounds."
        raise InputError("has no room between its bounds", f"priors.{blamed}", mend)
    return {name: drawn[possible] for name, drawn in values.items()}


def has_own_hunt_priors(config: CibwConfig) -> bool:
    """Return whether the config describes its own hunt curve, in place of the paper's priors for Cook Inlet."""
    priors = config.priors
    defaults = CibwPriors()
    return priors.hunt_intercept != defaults.hunt_intercept or priors.hunt_slope != defaults.hunt_slope


def suggested_capacity(config: CibwConfig, data: CibwObservations) -> str:
    """Return a prior of K, as YAML, that reaches from below the smallest survey to well above the largest."""
    arrays = as_arrays(config, data)
    estimates = np.asarray(arrays.surveys.estimate if len(arrays.surveys.at) else [0])
    sizes = estimates / quantile(config.priors.p_obs, 0.5)
    lower = reach.round_up(max(sizes.min() / 3, 1))
    upper = reach.round_up(3 * (sizes.max() + 2 * arrays.hunt.counted.sum() + 1))
    return reach.uniform_in_yaml(lower, upper)


def refuse_out_of_reach(config: CibwConfig, data: CibwObservations) -> None:
    """Refuse a recorded hunt, or surveys, that hardly any population from the priors could give.

    The most that a survey could see comes from populations that lose only the recorded kills. The least comes from
    populations that lose the kills of the hunt curve too.
    """
    rng = np.random.default_rng(0)
    arrays = as_arrays(config, data)
    surveys = arrays.surveys
    hunt = arrays.hunt
    values = prior_draws(config, rng)
    mend = reach.priors_mend({"K": suggested_capacity(config, data)})

    lightly_hunted = _simulated(config, values, hunt.counted, rng)
    _refuse_hunt(data.years, hunt, lightly_hunted, mend)
    heavily_hunted = lightly_hunted
    if _curve_can_explain_a_fall(config, hunt):
        killed = np.tile(hunt.counted[:, None], len(values["K"]))
        expected = process.hunt_rate(values["hunt_intercept"], values["hunt_slope"], len(hunt.curve_at))
        killed[hunt.curve_at] += expected.T
        heavily_hunted = _simulated(config, values, killed, rng)

    least_seen, most_seen = quantile(config.priors.p_obs, np.array([TAIL, 1 - TAIL]))
    most = np.quantile(lightly_hunted[surveys.at].sum(axis=1), 1 - TAIL, axis=1) * most_seen * _MARGIN
    least = np.quantile(heavily_hunted[surveys.at].sum(axis=1), TAIL, axis=1) * least_seen / _MARGIN
    estimate = np.asarray(surveys.estimate)
    reach.refuse_beyond(data.years[surveys.at], estimate, np.asarray(surveys.se), least, most, mend)


def _simulated(
    config: CibwConfig, values: dict[str, np.ndarray], killed: Array, rng: np.random.Generator
) -> np.ndarray:
    """Return (year, age, draw) numbers of animals under (draw,) parameters and (year,) or (year, draw) kills."""

    def random_binomial(noise: Array, n: Array, p: Array) -> Array:
        return normal_binomial(rng.standard_normal(n.shape), n, p)

    rates = process.VitalRates.named(values)
    return np.asarray(process.trajectory(config.model, rates, killed, random_binomial))


def _refuse_hunt(years: np.ndarray, hunt: Hunt, states: np.ndarray, mend: str) -> None:
    """Refuse the first year whose recorded kills exceed the adults of nearly all the (year, age, draw) populations."""
    most_adults = _MARGIN * np.quantile(states[:, -1], 1 - TAIL, axis=1)
    too_many = hunt.counted > most_adults
    if too_many.any():
        at = int(np.argmax(too_many))
        problem = (
            f"the hunt is out of the priors' reach: {hunt.counted[at]:,.0f} were killed in {years[at]}, but the "
            f"prior of K, with the earlier hunt, leaves at most about {most_adults[at]:,.0f} adults"
        )
        raise InputError(problem, "priors.K", mend)


def _curve_can_explain_a_fall(config: CibwConfig, hunt: Hunt) -> bool:
    """Return whether there is a hunt curve that may account for small surveys.

    One with no report, under the priors that were meant for Cook Inlet, may not: nothing says that this stock had it.
    """
    if not len(hunt.curve_at):
        return False
    has_own_priors = CibwPriors().K != config.priors.K or has_own_hunt_priors(config)
    return has_own_priors or bool(hunt.used.any())
