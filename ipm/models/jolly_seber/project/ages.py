"""The ages of the animals, which a projection needs and a fit does not know.

A fit counts animals by sex, and tells ages apart only as far as survival does. The rest is reckoned here from each
draw's entries and survival, cohort by cohort. The last class of age holds all animals that are older.
"""

from collections.abc import Iterator

import numpy as np

from ipm.models.jolly_seber.process import grow_older, survival_by_age

_SETTLING_YEARS = 30  # beyond the number of ages; by then the shares no longer depend on where they started
_FEW = 1e-9  # keeps a division by no animals finite


def steady_ages(calf_share: np.ndarray, sexes: np.ndarray, survival: np.ndarray, ages: int) -> np.ndarray:
    """Give the (sex, age, draw) shares of a population in which calves are always `calf_share` of the animals.

    `sexes` is the (sex, draw) share of each sex at birth, and `survival` is by (sex, age, draw). The result holds
    whether the population grows or falls, since the shares are scaled to a sum of 1 each year.
    """
    survival = np.asarray(survival_by_age(survival, ages))
    shares = np.zeros(survival.shape)
    shares[:, -1] = sexes
    for _ in range(ages + _SETTLING_YEARS):
        survivors = shares * survival
        survivors *= (1 - calf_share) / np.maximum(survivors.sum(axis=(0, 1)), _FEW)
        shares = np.asarray(grow_older(np, survivors, sexes * calf_share))
    return shares


def cohorts(
    steady: np.ndarray, abundance: np.ndarray, calves: np.ndarray, survival: np.ndarray, first: int
) -> Iterator[np.ndarray]:
    """Yield the (sex, age, draw) animals that are expected in each year.

    `abundance` is by (year, draw), `calves` by (sex, year, draw) and `survival` by (sex, age, year, draw). The calves
    of the years before `first` are not known, so those years have the `steady` shares.
    """
    animals = steady
    for year, total in enumerate(abundance):
        if year < first:
            animals = steady * total
        else:
            survivors = animals * survival_by_age(survival[:, :, year - 1], steady.shape[1])
            animals = np.asarray(grow_older(np, survivors, calves[:, year]))
        yield animals


def breeding(females: np.ndarray, expected: np.ndarray, calving_ages: slice) -> np.ndarray:
    """Give how many of the fitted (draw,) `females` are of an age to calve.

    `expected` holds the cohorts' (age, draw) females. Those that it has as too young are subtracted, and the rest are
    scaled by the share of its mature females that are not too old.
    """
    mature = expected[calving_ages.start :].sum(axis=0)
    share_not_too_old = (expected[calving_ages].sum(axis=0) + _FEW) / (mature + _FEW)
    too_young = expected[: calving_ages.start].sum(axis=0)
    return (females - too_young) * share_not_too_old


def with_ages(fitted: np.ndarray, expected: np.ndarray, sexes: np.ndarray, mature_age: int) -> np.ndarray:
    """Spread the fit's (sex, age, draw) animals over the ages of `expected`, and keep the total of each sex.

    The fit's last class holds adults and animals of unknown age. Those that the cohorts expect to be younger than
    `mature_age`, beyond the young that are known, move out of it. The rest share out the older ages as the cohorts do.
    """
    known = np.zeros_like(expected[:, :mature_age])
    known[:, : fitted.shape[1] - 1] = fitted[:, :-1]
    lacking = (expected[:, :mature_age] - known).sum(axis=0)
    shortfall = lacking.clip(0)
    share_by_age = shortfall / np.maximum(shortfall.sum(axis=0), _FEW)
    last_class = fitted[:, -1]
    young_of_unknown_age = np.minimum(sexes * lacking.sum(axis=0).clip(0), last_class)
    young = known + young_of_unknown_age[:, None] * share_by_age

    older = expected[:, mature_age:] + _FEW
    mature = last_class - young_of_unknown_age
    older *= (mature / older.sum(axis=1))[:, None]
    return np.concatenate([young, older], axis=1)
