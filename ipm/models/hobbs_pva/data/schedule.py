"""The checked data, as they stood in any year, and laid out by year with one scenario's mechanisms.

The samplers take the same step in every year. So whatever happens only in some years is given here as an array over all
of them, with a flag that says when it applies.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.errors import InputError
from ipm.models.hobbs_pva.config import HobbsConfig, HuntSample, Mechanisms
from ipm.parts.remarks import Remarks


@dataclass(frozen=True, eq=False)
class HobbsObservations:
    """The checked data. Arrays run over `years`, from the model's first year to its last.

    Only data up to `last_year` count, which is before the last of `years` in a retrospective fit. `said` holds the
    notes and cautions from reading the files.
    """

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
    """Return the years with a survey, at which the peels of a retrospective may end."""
    return data.years[data.surveyed].tolist()


def truncate(config: HobbsConfig, data: HobbsObservations, year: int) -> HobbsObservations:
    """Return the data as they stood in a year. Later surveys and kills are blanked, so arrays keep their shapes."""
    later = data.years > year
    sample = data.hunt_sample
    if not (data.surveyed & ~later).any():
        raise InputError(f"no survey is left by {year}", "data.surveys", "Drop fewer years.")
    hunt_years = data.years[0] + np.arange(len(data.kills))
    return replace(
        data,
        estimate=np.where(later, np.nan, data.estimate),
        se=np.where(later, np.nan, data.se),
        kills=np.where(hunt_years[:, None] > year, 0, data.kills),
        hunt_sample=sample if sample and sample.last_year <= year else None,
        last_year=min(year, data.last_year),
    )


class Drivers(NamedTuple):
    """What acts on the population between one year's count and the next."""

    kills: Array  # (year, 2): least and most
    predation: Array  # the paper's C_p, a multiple of the usual predation
    capacity_fallen: Array  # how far K has moved towards K_reduced, from 0 to 1


class Step(NamedTuple):
    """What leads up to each year's count, the kill that follows it, and what is observed. Each field runs over years.

    before: the drivers of the year before. Those of the first year are placeholders.
    kills: the least and the most that were killed after this year's count.
    estimate, se: the survey, or 1 as a placeholder where `surveyed` is false.
    in_hunt_sample, ends_hunt_sample: whether the hunt sample covers this year, and whether this is its last.
    share_of_mean: this year's weight in the mean environment, which is taken from the first survey to the last.
    ends_mean: whether that mean is complete in this year, and is then to be held near 0.
    """

    is_first: Array
    before: Drivers
    kills: Array
    surveyed: Array
    estimate: Array
    se: Array
    in_hunt_sample: Array
    ends_hunt_sample: Array
    share_of_mean: Array
    ends_mean: Array


class Constants(NamedTuple):
    """The data that belong to no one year."""

    hunt_sample: Array  # immature whales, adult females, adult males
    mean_environment_se: Array
    group_sizes: Array


def drivers(mechanisms: Mechanisms, first_year: int, years: np.ndarray, kills: np.ndarray) -> Drivers:
    """Lay out a scenario's drivers over `years`. A K that falls does so in a straight line from `first_year`.

    The rows of `kills` start with the first of `years`. No whale is killed in the years that they do not reach.
    """
    until = mechanisms.K_falls_until
    fallen = np.minimum((years - first_year) / (until - first_year), 1) if until else np.zeros(len(years))
    padded = np.concatenate([kills, np.zeros((len(years), 2))])
    predation = np.array([mechanisms.predation_in(year) for year in years], float)
    return Drivers(padded[: len(years)], predation, fallen)


def schedule(config: HobbsConfig, data: HobbsObservations, mechanisms: Mechanisms) -> tuple[Step, Constants]:
    """Lay out the data and one scenario's mechanisms as the arrays that the samplers take."""
    years = data.years
    surveyed = data.surveyed
    first_survey = years[surveyed][0]
    last_survey = years[surveyed][-1]
    averaged = (years >= first_survey) & (years <= last_survey)
    sd = config.model.mean_environment_sd

    sample = data.hunt_sample
    if sample:
        in_sample = (years >= sample.first_year) & (years <= sample.last_year)
        ends_sample = years == sample.last_year
        counts = (sample.immature, sample.females, sample.males)
    else:
        in_sample = np.zeros(len(years), bool)
        ends_sample = np.zeros(len(years), bool)
        counts = (0, 0, 0)

    acting = drivers(mechanisms, years[0], years, data.kills)
    by_year = Step(
        is_first=years == years[0],
        before=Drivers(*(np.roll(driver, 1, axis=0) for driver in acting)),
        kills=acting.kills,
        surveyed=surveyed,
        estimate=np.where(surveyed, data.estimate, 1.0),
        se=np.where(surveyed, data.se, 1.0),
        in_hunt_sample=in_sample,
        ends_hunt_sample=ends_sample,
        share_of_mean=averaged / averaged.sum(),
        ends_mean=(years == last_survey) & (sd is not None),
    )
    se_of_mean = np.array((sd or 1.0) / np.sqrt(averaged.sum()))
    return by_year, Constants(np.array(counts, float), se_of_mean, data.group_sizes)
