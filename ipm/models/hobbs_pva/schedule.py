"""The data and one scenario's mechanisms, laid out by year for a compiled loop."""

from typing import Any, NamedTuple

import numpy as np

from ipm.models.hobbs_pva.config import Biology, HobbsConfig, Mechanisms
from ipm.models.hobbs_pva.data import Observations


class Spec(NamedTuple):
    """All that is compiled in. Scenarios differ only in their data, so they share a compilation."""

    biology: Biology
    survey_df: float


class Drivers(NamedTuple):
    """What acts on the population between one year's count and the next."""

    kills: Any  # (year, 2): least and most
    predation: Any
    capacity_fallen: Any


class Step(NamedTuple):
    """What leads up to each year's count, the kill that follows it, and what is observed."""

    is_first: Any
    before: Drivers
    kills: Any
    surveyed: Any
    estimate: Any
    se: Any
    in_hunt_sample: Any
    ends_hunt_sample: Any
    share_of_mean: Any  # this year's weight in the mean environment
    ends_mean: Any


class Constants(NamedTuple):
    hunt_sample: Any  # immature whales, adult females, adult males
    mean_environment_se: Any
    group_sizes: Any


def drivers(mechanisms: Mechanisms, first_year: int, years: np.ndarray, kills: np.ndarray) -> Drivers:
    """`kills` starts with `years`; any years that it does not reach have none."""
    until = mechanisms.K_falls_until
    fallen = (
        np.zeros(len(years)) if until is None else np.minimum((years - first_year) / (until - first_year), 1)
    )
    padded = np.concatenate([kills, np.zeros((len(years), 2))])[: len(years)]
    return Drivers(padded, np.array([mechanisms.predation_in(year) for year in years], float), fallen)


def schedule(config: HobbsConfig, data: Observations, mechanisms: Mechanisms) -> tuple[Step, Constants]:
    years, surveyed, sample = data.years, data.surveyed, data.hunt_sample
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
    return by_year, Constants(
        np.array(counts, float), (sd or 1.0) / np.sqrt(averaged.sum()), data.group_sizes
    )
