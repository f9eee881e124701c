"""What each posterior draw brings to the future: its animals by sex and age, and each year's rates.

A fit counts animals by sex, and tells ages apart only as far as survival does. How many are too young to breed
is reckoned from its entries and survival, cohort by cohort.
"""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.errors import InputError
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.data.catalogue import FEMALE
from ipm.models.jolly_seber.process import grow_older
from ipm.models.results import Fit

RECENT_YEARS = 10


class Past(NamedTuple):
    """Years run from the second to the last but one."""

    years: np.ndarray
    first_calving_age: int
    animals: np.ndarray  # (sex, age, draw) in the last year; whole numbers only when summed over ages
    survival: np.ndarray  # (sex, age, year, draw), from that year to the next
    calving: np.ndarray  # (sex of the calf, year, draw): entries per breeding female
    breeders: np.ndarray  # (year, draw)

    def choices(self, span: tuple[int, int] | None, key: str) -> np.ndarray:
        """The places in `years` of those that are resampled."""
        if span is None:
            return np.arange(len(self.years))[-RECENT_YEARS:]
        if not self.years[0] <= span[0] <= span[1] <= self.years[-1]:
            mend = f"Give a first and a last year within {self.years[0]} to {self.years[-1]}."
            raise InputError(f"the run has no births and survival for {span[0]} to {span[1]}", key, mend)
        return np.arange(span[0], span[1] + 1) - self.years[0]


def past_of(config: JollySeberConfig, fit: Fit, rng: np.random.Generator) -> Past:
    """Where no animal's sex is known, each is as likely female as male."""
    breeding_age = config.projection.first_calving_age or config.model.survival.adult_age
    fitted, survival = (np.moveaxis(fit.flat(name), 0, -1) for name in ("N_last_year", "survival"))
    if "females" in fit.posterior:
        female, females = fit.flat("proportion_female"), fit.flat("females").T
    else:
        female, females = np.full(fitted.shape[-1], 0.5), fit.flat("N").T / 2
        males = rng.binomial(fitted[0].astype(np.int64), 0.5)
        fitted, survival = np.stack([males, fitted[0] - males]), survival[[0, 0]]
    shares, adult = np.stack([1 - female, female]), fitted.shape[1] - 1
    survival = survival[:, np.minimum(np.arange(max(breeding_age, adult) + 1), adult)]
    entries = fit.flat("entries").T
    young = _cohorts(entries, shares, survival)
    breeders = (females - young[FEMALE, :breeding_age].sum(axis=0))[1:-1]
    calves = entries[1:]
    if "calf_mortality" in fit.posterior:
        calves = fit.groups["constant_data"]["births"].values[1:, None] * (1 - fit.flat("calf_mortality").T)
    return Past(
        years=fit.posterior["year"].values[1:-1],
        first_calving_age=breeding_age,
        animals=_with_ages(fitted, young[:, :, -1], shares),
        survival=survival[:, :, 1:],
        calving=shares[:, None] * calves[:-1] / np.maximum(breeders, 1),
        breeders=breeders,
    )


def _cohorts(entries: np.ndarray, shares: np.ndarray, survival: np.ndarray) -> np.ndarray:
    """(sex, age, year, draw): the animals expected at each age but the last.

    Cohorts from before the study are taken to be like its first ones, and to have survived as in its first year.
    """
    ages = survival.shape[1] - 1
    young: Array = np.zeros_like(survival[:, :, 0])
    earlier = shares * entries[1 : 1 + ages].mean(axis=0)
    for _ in range(ages):
        young = grow_older(np, young * survival[:, :, 0], earlier)
    by_year = [young]
    for year, entering in enumerate(entries[1:]):
        by_year.append(grow_older(np, by_year[-1] * survival[:, :, year], shares * entering))
    return np.stack(by_year, axis=2)[:, :-1]


def _with_ages(fitted: np.ndarray, expected: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(sex, age, draw). The fit's last class holds adults and animals of unknown age: move out those that the
    cohorts expect to be young, beyond the young that are known."""
    known = np.pad(fitted[:, :-1], ((0, 0), (0, expected.shape[1] - fitted.shape[1] + 1), (0, 0)))
    lacking = (expected - known).sum(axis=0)
    by_age = lacking.clip(0) / np.maximum(lacking.clip(0).sum(axis=0), 1e-9)
    moved = np.minimum(shares * lacking.sum(axis=0).clip(0), fitted[:, -1])
    return np.concatenate([known + moved[:, None] * by_age, (fitted[:, -1] - moved)[:, None]], axis=1)
