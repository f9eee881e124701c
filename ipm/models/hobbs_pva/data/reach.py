"""The data against the priors, before any sampling."""

from collections.abc import Iterator

import numpy as np

from ipm.cautions import Caution
from ipm.errors import InputError
from ipm.models.hobbs_pva.config import MAX_WHALES, HobbsConfig, Mechanisms
from ipm.models.hobbs_pva.data.schedule import HobbsObservations, drivers
from ipm.parts import reach
from ipm.parts.stock.surveys.against_model import unrecorded_fall
from ipm.priors.draws import quantile

_TAIL = 1e-4
_GOOD_LUCK, _BAD_LUCK, _BAD_LUCK_WITH_EVENTS = (
    1.3,
    0.5,
    0.25,
)  # what chance may make of the expected abundance


def _ends(config: HobbsConfig, name: str) -> np.ndarray:
    """The least and the most that a prior allows. A bound that names K is taken at its widest."""
    prior = getattr(config.priors, name)
    named = {"K": _ends(config, "K")[int(prior.upper == "K")]} if "K" in (prior.lower, prior.upper) else {}
    return quantile(prior, np.array([_TAIL, 1 - _TAIL]), named)


def _suggested_sizes(config: HobbsConfig, data: HobbsObservations) -> dict[str, str]:
    """Return the priors that are in animals, as YAML, at the scale of these surveys and kills."""
    estimates = data.estimate[data.surveyed]
    killed = data.kills[: len(data.years)].mean(axis=1).sum()
    low = reach.round_up(estimates.min() / 3)
    high = min(reach.round_up(2 * (estimates.max() + killed)), MAX_WHALES)
    priors = {"K": reach.uniform_in_yaml(2 * low, high), "N_initial": reach.uniform_in_yaml(low, "K")}
    if any(mechanisms.K_falls_until for mechanisms in config.model.chosen.values()):
        priors["K_reduced"] = reach.uniform_in_yaml(low, "K")
    return priors


def refuse_out_of_reach(config: HobbsConfig, data: HobbsObservations) -> None:
    """Follow the largest and the smallest population that the priors allow, under the kindest and the harshest of
    the fitted scenarios."""
    at, chosen = data.surveyed, config.model.chosen.values()
    priors = _suggested_sizes(config, data)
    mend = reach.priors_mend(**priors)
    for name in priors:
        if np.isnan(_ends(config, name)).any():
            raise InputError(f"{name} has no room under K", f"priors.{name}", mend)

    capacity, growth = _ends(config, "K")[1] * _GOOD_LUCK, _ends(config, "lambda_healthy")[1]
    most = [_ends(config, "N_initial")[1] * _GOOD_LUCK]
    for year, killed in zip(data.years[:-1], data.kills[:, 0], strict=False):
        if killed >= most[-1]:
            problem = (
                f"the hunt is out of the priors' reach: {killed:,.0f} were killed in {year}, but the priors of K and "
                f"N_initial, with the earlier hunt, leave at most about {most[-1]:,.0f} whales"
            )
            raise InputError(problem, "priors.K", mend)
        most.append(min((most[-1] - killed) * growth, max(capacity, most[-1])))
    least = np.min([_least(config, data, mechanisms) for mechanisms in chosen], axis=0)
    reach.refuse_beyond(data.years[at], data.estimate[at], data.se[at], least[at], np.array(most)[at], mend)


def _least(config: HobbsConfig, data: HobbsObservations, mechanisms: Mechanisms) -> np.ndarray:
    """By year, never above the lowest K of that year."""
    biology, growth = config.model.biology, min(_ends(config, "lambda_0")[0], 1) if mechanisms.losses else 1
    mortality = 1 - _ends(config, "s0")[0] + (_ends(config, "lambda_healthy")[1] - 1) / 2
    eaten = biology.predation_share * biology.predation_abundance * mortality
    acting = drivers(mechanisms, data.years[0], data.years[:-1], data.kills)
    lowest = [_ends(config, name)[0] for name in ("K", "K_reduced" if mechanisms.K_falls_until else "K")]
    capacity = np.interp(acting.capacity_fallen, [0, 1], lowest)
    least = [_ends(config, "N_initial")[0]]
    for room, taken in zip(capacity, acting.kills[:, 1] + eaten * acting.predation, strict=True):
        least.append(max(min(least[-1], room) - taken, 0) * growth)
    return np.array(least) * (_BAD_LUCK_WITH_EVENTS if mechanisms.has_events else _BAD_LUCK)


def conflicts(config: HobbsConfig, data: HobbsObservations) -> list[Caution]:
    """Return a caution for each prior that the data are already seen to be at odds with."""
    return [*_start_conflict(config, data), *_hunt_sample_conflicts(config, data)]


def _start_conflict(config: HobbsConfig, data: HobbsObservations) -> Iterator[Caution]:
    at = data.surveyed
    killed_before = np.append(0, np.cumsum(data.kills[:, 1]))[: len(data.years)]
    least = _ends(config, "N_initial")[0]
    line = ", ".join(f"{name}: {prior}" for name, prior in _suggested_sizes(config, data).items())
    mend = f"priors to {{{line}}}"
    yield from unrecorded_fall(data.estimate[at], data.se[at], killed_before[at], least, "N_initial", mend)


def _hunt_sample_conflicts(config: HobbsConfig, data: HobbsObservations) -> Iterator[Caution]:
    """Shares of the hunt sample that lie over three standard errors outside the bounds of their priors."""
    if (sample := data.hunt_sample) is None:
        return
    shares = {
        "hunt_immature": (sample.immature, sample.size, "whales are immature"),
        "hunt_male": (sample.males, sample.males + sample.females, "adults are male"),
    }
    for name, (count, among, what) in shares.items():
        prior = getattr(config.priors, name)
        nearest = np.clip(count / max(among, 1), *prior.limits)
        if abs(count - among * nearest) > 0.5 + 3 * np.sqrt(among * nearest * (1 - nearest)):
            yield Caution.of(
                "prior_conflict",
                name,
                f"In data.hunt_sample {count} of {among} {what}, which its prior does not allow for: {prior}. Check "
                f"the sample, or write priors: {{{name}: {reach.uniform_in_yaml(0, 1)}}}.",
            )
