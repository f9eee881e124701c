"""The data against the priors, before any sampling."""

from collections.abc import Iterator

import numpy as np

from ipm.arrays import Array
from ipm.cautions import Caution
from ipm.compute.normal_form import normal_binomial
from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.cibw import process
from ipm.models.cibw.config import CibwConfig, CibwPriors
from ipm.models.cibw.data.sources import CibwObservations, as_arrays
from ipm.parts import reach
from ipm.parts.histories import Recaptures
from ipm.parts.stock.surveys.against_model import unrecorded_fall
from ipm.priors.draws import quantile

SINGLE_VALUED = ("S2", "S1", "S0", "f_max", "K", "P", "hunt_intercept", "hunt_slope")

_DRAWS, _TAIL, _MARGIN = 1000, 0.003, 1.1
_CONFLICT = 0.002  # the prior's chance of data so far out, on that side
_JACKKNIFE_GROUPS, _FEWEST_RETURNS = 20, 10


def prior_values(config: CibwConfig, probabilities: np.ndarray) -> dict[str, np.ndarray]:
    """f0 and the `SINGLE_VALUED` parameters at (parameter, ...) quantiles of their priors; NaN if there is no room."""
    values: dict[str, np.ndarray] = {}
    for name, probability in zip(SINGLE_VALUED, probabilities, strict=True):
        if name == "f_max":
            values["f0"] = np.asarray(process.equilibrium_fecundity(config.model, values))
        values[name] = quantile(getattr(config.priors, name), probability, values)
    return values


def _drawn(config: CibwConfig, rng: np.random.Generator) -> dict[str, np.ndarray]:
    with np.errstate(all="ignore"):
        values = prior_values(config, rng.random((len(SINGLE_VALUED), _DRAWS)))
    possible = np.isfinite(sum(values.values()))
    if not possible.any():
        name = next(name for name in values if not np.isfinite(values[name]).any() or name == "f_max")
        mend = "Widen it, or change the priors of the survival rates, which set its bounds."
        raise InputError("has no room between its bounds", f"priors.{name.replace('f0', 'f_max')}", mend)
    return {name: drawn[possible] for name, drawn in values.items()}


def has_own_hunt_priors(config: CibwConfig) -> bool:
    """Return whether the config describes its own hunt curve, in place of the paper's priors for Cook Inlet."""
    priors, defaults = config.priors, CibwPriors()
    return (priors.hunt_intercept, priors.hunt_slope) != (defaults.hunt_intercept, defaults.hunt_slope)


def _suggested_capacity(config: CibwConfig, data: CibwObservations) -> str:
    """Return a prior of K, as YAML, that reaches from below the smallest survey to well above the largest."""
    surveys, hunt, *_ = as_arrays(config, data)
    sizes = np.asarray(surveys.estimate if len(surveys.at) else [0]) / quantile(config.priors.p_obs, 0.5)
    lower = reach.round_up(max(sizes.min() / 3, 1))
    upper = reach.round_up(3 * (sizes.max() + 2 * hunt.counted.sum() + 1))
    return reach.uniform_in_yaml(lower, upper)


def refuse_out_of_reach(config: CibwConfig, data: CibwObservations) -> None:
    """Simulate populations from the priors: under the recorded hunt alone for the most that there can be, and with
    the hunt curve too for the least. A curve with no report, under priors meant for Cook Inlet, explains nothing."""
    priors, rng = config.priors, np.random.default_rng(0)
    (surveys, hunt, *_), values = as_arrays(config, data), _drawn(config, rng)

    def simulated(killed: Array) -> np.ndarray:
        def binomial(noise: Array, n: Array, p: Array) -> Array:
            return normal_binomial(rng.standard_normal(n.shape), n, p)

        return np.asarray(
            process.trajectory(config.model, process.VitalRates.named(values), killed, binomial)
        )

    seen_least, seen_most = quantile(priors.p_obs, np.array([_TAIL, 1 - _TAIL]))
    mend = reach.priors_mend(K=_suggested_capacity(config, data))

    states = simulated(hunt.counted)
    adults = _MARGIN * np.quantile(states[:, -1], 1 - _TAIL, axis=1)
    for at in np.flatnonzero(hunt.counted > adults):
        problem = (
            f"the hunt is out of the priors' reach: {hunt.counted[at]:,.0f} were killed in {data.years[at]}, but the "
            f"prior of K, with the earlier hunt, leaves at most about {adults[at]:,.0f} adults"
        )
        raise InputError(problem, "priors.K", mend)
    most = np.quantile(states[surveys.at].sum(axis=1), 1 - _TAIL, axis=1) * seen_most * _MARGIN

    chosen = CibwPriors().K != priors.K or has_own_hunt_priors(config)
    if len(hunt.curve_at) and (chosen or hunt.used.any()):
        killed = np.tile(hunt.counted[:, None], len(values["K"]))
        killed[hunt.curve_at] += process.hunt_rate(
            values["hunt_intercept"], values["hunt_slope"], len(hunt.used)
        ).T
        states = simulated(killed)
    least = np.quantile(states[surveys.at].sum(axis=1), _TAIL, axis=1) * seen_least / _MARGIN
    estimate, se = np.asarray(surveys.estimate), np.asarray(surveys.se)
    reach.refuse_beyond(data.years[surveys.at], estimate, se, least, most, mend)


def conflicts(config: CibwConfig, data: CibwObservations) -> Iterator[Caution]:
    """Rates and sizes that the data put far outside their priors."""
    yield from _capacity_conflict(config, data)
    if estimate := config.data.survival_estimate:
        yield from _survival_conflict(
            config.priors.S2, estimate.mean, estimate.se, "data.survival_estimate puts"
        )
    elif data.recaptures and (rough := rough_survival(data.recaptures)):
        mean, se = rough[0], 1.25 * rough[1]  # in short studies the jackknife runs about a fifth low
        yield from _survival_conflict(config.priors.S2, mean, se, "A rough count of the histories puts")
    hunt, values = as_arrays(config, data).hunt, _drawn(config, np.random.default_rng(0))
    rate = process.hunt_rate(values["hunt_intercept"], values["hunt_slope"], len(hunt.used))
    most = np.quantile(rate, 1 - _CONFLICT, axis=0)
    for at in np.flatnonzero(hunt.reported > most + 4 * np.sqrt(most + 1))[:1]:
        yield Caution.of(
            "prior_conflict",
            "hunt_intercept",
            f"{hunt.reported[at]:,.0f} kills were reported in {data.years[hunt.curve_at[at]]}, but the priors of the "
            f"hunt curve expect at most about {most[at]:,.0f}. Check that row, or raise priors.hunt_intercept, "
            f"whose value would be about {np.log(hunt.reported[at]):.1f} for a steady hunt of that size.",
        )


def _capacity_conflict(config: CibwConfig, data: CibwObservations) -> Iterator[Caution]:
    """Hold the prior of K against the surveys, unless reports or priors tell of a hunt whose size is open."""
    surveys, hunt, *_ = as_arrays(config, data)
    has_open_hunt = len(hunt.curve_at) and (hunt.used.any() or has_own_hunt_priors(config))
    if has_open_hunt or not len(surveys.at):
        return
    seen = quantile(config.priors.p_obs, 0.5)
    killed_before = (np.cumsum(hunt.counted) - hunt.counted)[surveys.at]
    least = float(quantile(config.priors.K, _TAIL))
    mend = f"priors.K to {_suggested_capacity(config, data)}"
    estimate, se = np.array([surveys.estimate, surveys.se]) / seen
    yield from unrecorded_fall(estimate, se, killed_before, least, "K", mend)


def _survival_conflict(prior: Prior, mean: float, se: float, source: str) -> Iterator[Caution]:
    from scipy.special import ndtr

    lower = ndtr((mean - quantile(prior, (np.arange(_DRAWS) + 0.5) / _DRAWS)) / se).mean()
    if min(lower, 1 - lower) < _CONFLICT:
        yield Caution.of(
            "prior_conflict",
            "S2",
            f"{source} survival at {mean:.3f} (SE {se:.2g}), {'below' if lower < 0.5 else 'above'} what the prior of "
            f"S2 allows for: {prior}. The result is a compromise that may suit neither. Check the data, or widen "
            "priors.S2, and with it priors.S1 and priors.S0, which lie below it.",
        )


def rough_survival(recaptures: Recaptures) -> tuple[float, float] | None:
    """Yearly survival and its jackknife SE, by Seber's estimates of the marked animals alive, pooled over years.

    Those estimates run low after a year from which few animals return, so only years with enough count. None if
    no two such surveys follow each other.
    """
    surveyed = recaptures.released.any(axis=0)
    seen, released = recaptures.seen[:, surveyed], recaptures.released[:, surveyed]
    gaps, grid = np.diff(recaptures.histories.years[surveyed])[:-1], np.linspace(0, 2, 401)
    before = np.cumsum(seen, axis=1) > seen
    after = np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] > seen
    enough = (released & after).sum(axis=0)[:-1] >= _FEWEST_RETURNS
    if not (usable := enough[:-1] & enough[1:]).any():
        return None
    tallies = np.stack([seen & before, ~seen & before & after, released, released & after], axis=1)
    total, estimates = tallies.sum(axis=0), []
    for group in range(_JACKKNIFE_GROUPS):
        again, missed, let_go, returned = (total - tallies[group::_JACKKNIFE_GROUPS].sum(axis=0))[:, :-1]
        unseen = missed * (let_go + 1) / (returned + 1)
        surviving = grid[:, None] ** gaps @ ((unseen + let_go)[:-1] * usable)
        estimates.append(np.interp((unseen + again)[1:] @ usable, surviving, grid))
    return float(np.mean(estimates)), max(float(np.std(estimates)) * np.sqrt(_JACKKNIFE_GROUPS - 1), 0.005)
