"""What each posterior draw brings to the future: its animals by sex and age, and each year's rates."""

from typing import NamedTuple

import numpy as np

from ipm.errors import InputError
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.data.catalogue import FEMALE
from ipm.models.jolly_seber.project.ages import breeding, cohorts, steady_ages, with_ages
from ipm.models.jolly_seber.results.census import COUNTS
from ipm.models.jolly_seber.results.entries import first_clear_year
from ipm.parts.stock.marked_share import marked_only
from ipm.results import Fit

RECENT_YEARS = 10


class Past(NamedTuple):
    """A fit's animals in its last year, and the rates of the years that a projection can resample.

    Those `years` run from the second to the last but one, since the first has no entries and the last has no survival.
    """

    years: np.ndarray
    first_clear: int  # the place in `years` of the first whose entries can be taken for calves
    calving_ages: tuple[int, int | None]  # the first and the last; None if females calve for life
    animals: np.ndarray  # (sex, age, draw) in the last year; whole numbers only when summed over ages
    survival: np.ndarray  # (sex, age as far as survival tells, year, draw), from that year to the next
    calving: np.ndarray  # (sex of the calf, year, draw): entries per breeding female
    breeders: np.ndarray  # (year, draw)

    def choices(self, span: tuple[int, int] | None, key: str) -> np.ndarray:
        """Return the places in `years` to resample, from the first and last year that the config has under `key`.

        With no `span`, they are the most recent years, less any whose entries cannot be taken for calves.
        """
        if span is None:
            return np.arange(self.first_clear, len(self.years))[-RECENT_YEARS:]
        first, last = span
        if not self.years[0] <= first <= last <= self.years[-1]:
            mend = f"Give a first and a last year within {self.years[0]} to {self.years[-1]}."
            raise InputError(f"the run has no births and survival for {first} to {last}", key, mend)
        return np.arange(first, last + 1) - self.years[0]


def past_of(config: JollySeberConfig, fit: Fit, rng: np.random.Generator) -> Past:
    """Restate a fit by sex and age. Where no animal's sex is known, each is as likely female as male.

    The animals are the marked ones alone, since the rates and the counted births are theirs.
    """
    fit = marked_only(fit, COUNTS)
    fitted = np.moveaxis(fit.flat("N_last_year"), 0, -1)
    survival = np.moveaxis(fit.flat("survival"), 0, -1)
    abundance = fit.flat("N").T
    entries = fit.flat("entries").T
    if "females" in fit.posterior:
        share_female = fit.flat("proportion_female")
        females = fit.flat("females").T
    else:
        share_female = np.full(fitted.shape[-1], 0.5)
        females = abundance / 2
        males = rng.binomial(fitted[0].astype(np.int64), 0.5)
        fitted = np.stack([males, fitted[0] - males])
        survival = survival[[0, 0]]
    sexes = np.stack([1 - share_female, share_female])

    first_age = config.first_calving_age
    last_age = config.projection.last_calving_age
    calving_ages = slice(first_age, None if last_age is None else last_age + 1)
    mature_age = max(first_age, fitted.shape[1] - 1)
    ages = max(mature_age, calving_ages.stop or 0) + 1

    first = first_clear_year(config, fit)
    # The study starts with the steady ages that its early years imply, and is followed by cohort from there.
    early = slice(first, min(first + RECENT_YEARS, len(abundance) - 1))
    calf_share = entries[early].sum(axis=0) / np.maximum(abundance[early].sum(axis=0), 1)
    early_survival = survival[:, :, :RECENT_YEARS].mean(axis=2)
    steady = steady_ages(calf_share, sexes, early_survival, ages)
    breeders = np.empty(females.shape)
    for year, expected in enumerate(cohorts(steady, abundance, sexes[:, None] * entries, survival, first)):
        breeders[year] = breeding(females[year], expected[FEMALE], calving_ages)
    expected_in_last_year = expected

    calves = entries[1:]
    if "calf_mortality" in fit.posterior:
        births = fit.groups["constant_data"]["births"].values[1:, None]
        calves = births * (1 - fit.flat("calf_mortality").T)
    return Past(
        years=fit.posterior["year"].values[1:-1],
        first_clear=first - 1,
        calving_ages=(first_age, last_age),
        animals=with_ages(fitted, expected_in_last_year, sexes, mature_age),
        survival=survival[:, :, 1:],
        calving=sexes[:, None] * calves[:-1] / np.maximum(breeders[1:-1], 1),
        breeders=breeders[1:-1],
    )
