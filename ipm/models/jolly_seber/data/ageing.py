"""Which animals have a known year of entry, and what that knowledge depends on.

An animal is dated if the year in which it entered is known: it has a year of birth, or is known to have been alive
in the first year. Being dated is itself an observation. In a catalogue that ages every calf that it sees, an animal
of unknown age cannot have been born in the year of its first sighting. A model that ignores this takes adults that
were found late for calves, and its first abundance is too low.
"""

import numpy as np

from ipm.models.jolly_seber.data.catalogue import NEVER, Catalogue, first_true, last_true

CHANCES = ("aged_if_seen", "aged_if_unseen", "known_at_start")
_BACKDATED_TO_TELL = 3
_FAR = 2.8  # standard errors; two tests at this level share a 1% chance of a false alarm


def placed_by_sighting(animals: Catalogue) -> np.ndarray:
    """Mark the animals whose first year known alive follows from a sighting, and so needs no other evidence.

    They are those that were seen in that year. Some catalogues, such as NOAA's, also enter a newcomer that is no
    calf as alive in the year before its first sighting. There, an adult first seen in the second year of the study is
    certain to be entered as alive in the first.
    """
    first_seen = first_true(animals.seen)
    newcomers = ~animals.dated & (first_seen < NEVER)
    backdated = newcomers & (animals.first_alive == first_seen - 1)
    placed = first_seen == animals.first_alive
    if backdated.sum() >= max(_BACKDATED_TO_TELL, newcomers.sum() / 2):
        placed |= (first_seen == 1) & (animals.first_alive == 0)
    return np.asarray(placed)


def chances_needed(animals: Catalogue) -> tuple[str, ...]:
    """Name the chances of being dated that these records can inform. Each of the others is taken to be zero."""
    calf = animals.dated & (animals.first_alive > 0)
    founder = animals.dated & (animals.first_alive == 0)
    seen = placed_by_sighting(animals)
    examples = (calf & seen, calf & ~seen, founder & ~seen)
    return tuple(name for name, which in zip(CHANCES, examples, strict=True) if which.any())


def years_with_calves(animals: Catalogue, *, calves_identified: bool) -> np.ndarray:
    """Mark the years whose entrants could have been aged as calves. The last year's may not yet be in the records."""
    years = np.arange(animals.length) > 0
    years[-1] = calves_identified or animals.known_entries()[-1] > 0
    return years


def listed_unmet(animals: Catalogue, *, calves_identified: bool) -> np.ndarray:
    """Mark the animals that are in the catalogue only because their entry was recorded.

    The chances of being dated apply to animals that were met. A catalogue may list all of the others, or a few, or
    none, so their rows cannot be weighed. The same holds for the last year's calves, until they can be identified.
    """
    unseen = animals.dated & ~animals.seen.any(axis=1)
    later_news = (animals.last_alive > animals.first_alive) | animals.found | animals.found_late
    unidentified = (animals.first_alive == animals.length - 1) & (not calves_identified)
    return np.asarray(unseen & (~later_news | unidentified))


def is_related_to_sightings(animals: Catalogue) -> bool:
    """Say whether the records refute that animals were dated at random, whatever their sightings.

    If they were, then calves of known age are seen in their first year as often as in later ones, and the share of
    animals with a known age does not depend on the year of their first sighting.
    """
    if not chances_needed(animals):
        return False
    sighted = animals.select(first_true(animals.seen) < NEVER)
    year = np.arange(sighted.length)
    calves = sighted.select(sighted.dated & (sighted.first_alive > 0))
    since_birth = year - calves.first_alive[:, None]
    known_alive = (since_birth >= 0) & (year < last_true(calves.seen)[:, None]) & ~calves.missed
    if _correlated(since_birth[known_alive] == 0, calves.seen[known_alive]):
        return True

    first_seen = first_true(sighted.seen)
    aged = (sighted.age < NEVER).any(axis=1) | (sighted.dated & (first_seen > 0))
    return _correlated(first_seen, aged)


def _correlated(first: np.ndarray, second: np.ndarray) -> bool:
    """Test for a correlation. Without one, the coefficient has a standard error of 1 / √n."""
    if len(np.unique(first)) < 2 or len(np.unique(second)) < 2:
        return False
    return bool(abs(np.corrcoef(first, second)[0, 1]) * np.sqrt(len(first)) > _FAR)
