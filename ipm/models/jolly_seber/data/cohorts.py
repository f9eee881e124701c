"""Which cohorts were aged, and whether they were aged alike.

Ageing may start late in a study, pause or stop. A model that expected aged calves in those years would take the calves
that it finds for adults, and its first abundance would be too high.
"""

import numpy as np

from ipm.models.jolly_seber.data.ageing import years_with_calves
from ipm.models.jolly_seber.data.catalogue import first_true, last_true
from ipm.models.jolly_seber.data.records import JollySeberObservations

_BY_CHANCE = 0.01
_STEP_WITH_BIRTHS = 1.5
_STEP_WITHOUT_BIRTHS = 3  # larger, because a change in calving then looks the same


def years_aged(data: JollySeberObservations, *, calves_identified: bool) -> np.ndarray:
    """Mark the cohorts to which the chances of ageing apply. The others have no chance of being aged.

    A run of years with no aged animal is left out, unless it would be empty by chance once in a hundred times or
    more, as it can be in a small stock.
    """
    cohorts = years_with_calves(data.catalogue, calves_identified=calves_identified)
    aged = data.catalogue.known_entries() * cohorts
    expected = _calves_in_view(data) * cohorts
    if not expected.any():
        return cohorts
    empty = cohorts & (aged == 0)
    runs = np.where(empty, (~empty).cumsum(), -1)  # years that follow each other share a number
    for run in np.unique(runs[empty]):
        elsewhere = expected[runs != run].sum() / expected.sum()
        if elsewhere ** aged.sum() < _BY_CHANCE:
            cohorts[runs == run] = False
    return cohorts


def year_of_change(data: JollySeberObservations, *, calves_identified: bool) -> int | None:
    """Give the year from which calves were seen and aged much more often than before, or much less, if there is one.

    Each way of dividing the aged cohorts into earlier and later ones has a binomial test.
    """
    animals = data.catalogue
    in_view = _calves_in_view(data)
    years = np.flatnonzero(years_aged(data, calves_identified=calves_identified) & (in_view > 0))
    seen_as_calf = animals.dated & (first_true(animals.seen) == animals.first_alive)
    aged = np.bincount(animals.first_alive[seen_as_calf], minlength=animals.length)[years]
    if len(years) < 2 or not aged.any():
        return None

    earlier = aged.cumsum()[:-1]
    share = in_view[years].cumsum()[:-1] / in_view[years].sum()
    p_values = np.array([_binomial_test(k, aged.sum(), p) for k, p in zip(earlier, share, strict=True)])
    rates = np.stack([earlier / share, (aged.sum() - earlier) / (1 - share)])
    step = _STEP_WITHOUT_BIRTHS if data.births is None else _STEP_WITH_BIRTHS
    p_values[rates.max(axis=0) < step * rates.min(axis=0)] = 1
    if p_values.min() > _BY_CHANCE / len(p_values):
        return None
    return int(animals.years[years[p_values.argmin() + 1]])


def _binomial_test(successes: int, trials: int, chance: float) -> float:
    """Give twice the smaller tail. SciPy would do it, but takes too long to import for a check of the data."""
    count = np.arange(trials + 1)
    log_factorial = np.log(np.maximum(count, 1)).cumsum()
    log_ways = log_factorial[-1] - log_factorial - log_factorial[::-1]
    mass = np.exp(log_ways + count * np.log(chance) + count[::-1] * np.log1p(-chance))
    return float(2 * min(mass[: successes + 1].sum(), mass[successes:].sum()))


def _calves_in_view(data: JollySeberObservations) -> np.ndarray:
    """Give, by year, a number in rough proportion to the calves that were seen.

    It is the births times the share seen of the animals that were seen both earlier and later. Without counted
    births, it is the number of animals seen.
    """
    animals = data.catalogue
    if data.births is None:
        return np.asarray(animals.seen.sum(axis=0))
    year = np.arange(animals.length)
    between = (first_true(animals.seen)[:, None] < year) & (year < last_true(animals.seen)[:, None])
    seen = (animals.seen & between).sum(axis=0)
    usual = (seen.sum() + 1) / (between.sum() + 2)
    detection = (seen + usual) / (between.sum(axis=0) + 1)
    return np.asarray(data.births * detection * animals.surveyed)
