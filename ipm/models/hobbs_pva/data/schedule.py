"""The checked data, as they stood in any year, and laid out by year with one scenario's mechanisms."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.errors import InputError
from ipm.models.hobbs_pva.config import HobbsConfig, HuntSample, Mechanisms
from ipm.parts.remarks import Remarks


@dataclass(frozen=True, eq=False)
class HobbsObservations:
    """Arrays run over `years`, from the model's first year to its last."""

    years: np.ndarray
    estimate: np.ndarray  # NaN without a survey
    se: np.ndarray
    kills: np.ndarray  # (year, 2): least and most. It runs as far as the hunt table, which may be further.
    hunt_sample: HuntSample | None
    group_sizes: np.ndarray  # empty if none were given
    last_year: int
    said: Remarks = field(default_factory=Remarks)

    @property
    def surveyed(self) -> np.ndarray:
        return np.isfinite(self.estimate)


def observed_years(config: HobbsConfig, data: HobbsObservations) -> list[int]:
    return data.years[data.surveyed].tolist()


def truncate(config: HobbsConfig, data: HobbsObservations, year: int) -> HobbsObservations:
    later = data.years > year
    sample = data.hunt_sample
    if not (data.surveyed & ~later).any():
        raise InputError(f"no survey is left by {year}", "data.surveys", "Drop fewer years.")
    return replace(
        data,
        estimate=np.where(later, np.nan, data.estimate),
        se=np.where(later, np.nan, data.se),
        kills=np.where(data.years[0] + np.arange(len(data.kills))[:, None] > year, 0, data.kills),
        hunt_sample=sample if sample and sample.last_year <= year else None,
        last_year=min(year, data.last_year),
    )


class Drivers(NamedTuple):
    """What acts on the population between one year's count and the next."""

    kills: Array  # (year, 2): least and most
    predation: Array
    capacity_fallen: Array


class Step(NamedTuple):
    """What leads up to each year's count, the kill that follows it, and what is observed."""

    is_first: Array
    before: Drivers
    kills: Array
    surveyed: Array
    estimate: Array
    se: Array
    in_hunt_sample: Array
    ends_hunt_sample: Array
    share_of_mean: Array  # this year's weight in the mean environment
    ends_mean: Array


class Constants(NamedTuple):
    hunt_sample: Array  # immature whales, adult females, adult males
    mean_environment_se: Array
    group_sizes: Array


def drivers(mechanisms: Mechanisms, first_year: int, years: np.ndarray, kills: np.ndarray) -> Drivers:
    """`kills` starts with `years`; any years that it does not reach have none."""
    until = mechanisms.K_falls_until
    fallen = np.minimum((years - first_year) / (until - first_year), 1) if until else np.zeros(len(years))
    padded = np.concatenate([kills, np.zeros((len(years), 2))])[: len(years)]
    return Drivers(padded, np.array([mechanisms.predation_in(year) for year in years], float), fallen)


def schedule(config: HobbsConfig, data: HobbsObservations, mechanisms: Mechanisms) -> tuple[Step, Constants]:
    years = data.years
    surveyed = data.surveyed
    sample = data.hunt_sample
    first, last = years[surveyed][[0, -1]]
    averaged = (years >= first) & (years <= last)
    sd = config.model.mean_environment_sd
    sampled = np.isin(years, range(sample.first_year, sample.last_year + 1) if sample else ())
    acting = drivers(mechanisms, years[0], years, data.kills)
    by_year = Step(
        years == years[0],
        Drivers(*(np.roll(x, 1, axis=0) for x in acting)),
        acting.kills,
        surveyed,
        np.where(surveyed, data.estimate, 1.0),
        np.where(surveyed, data.se, 1.0),
        sampled,
        years == (sample.last_year if sample else -1),
        averaged / averaged.sum(),
        (years == last) & (sd is not None),
    )
    counts = (sample.immature, sample.females, sample.males) if sample else (0, 0, 0)
    se = np.array((sd or 1.0) / np.sqrt(averaged.sum()))
    return by_year, Constants(np.array(counts, float), se, data.group_sizes)
