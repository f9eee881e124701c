"""Count the drawn animals by year, and set the real sightings beside those that they might have yielded.

Where the results are by sex, there are two sexes if any animal's sex is known, and otherwise one class for all.
"""

import numpy as np
from scipy.special import expit

from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE, NEVER, Catalogue
from ipm.models.jolly_seber.likelihood.rates import YearlyRates, grid
from ipm.models.jolly_seber.results.states import States
from ipm.models.jolly_seber.results.weights import PreparedCatalogue, Values

COUNTS = ("N", "females", "males", "entries", "deaths", "N_last_year")
"""The numbers of animals that are of the whole stock, and so include unmarked ones if their share is given."""

_LOOSE_CV = 0.1
_LOOSE_RATIO = 3


def count(
    rng: np.random.Generator, prepared: PreparedCatalogue, states: States, rates: YearlyRates
) -> Values:
    """Return, for each draw, the numbers of animals and the rates by year, and a replicate of the number `seen`.

    A year's deaths are the animals that were alive the year before. `times_alive` alone is not by draw: it has one row,
    with the number of these draws in which each known animal is alive in the last year.
    """
    catalogue = prepared.catalogue
    form = prepared.form
    years = catalogue.length
    sexes = 2 if form.sex_known else 1
    rates_of_sex = np.arange(sexes) * (form.sexes - 1)  # both sexes have row 0 if they share their rates

    def by_sex_and_year(year: np.ndarray) -> np.ndarray:
        """Count (draw, animal) years into (draw, sex, year), leaving out those that are past the last."""
        return _tally(states.sex * (years + 1) + year, sexes, years + 1)[..., :-1]

    entries = by_sex_and_year(states.entry)
    deaths = by_sex_and_year(states.final + 1)
    alive = (entries - deaths).cumsum(axis=-1)
    counts = {"N": alive.sum(axis=1), "entries": entries.sum(axis=1), "deaths": deaths.sum(axis=1)}
    if form.sex_known:
        counts["males"] = alive[:, MALE]
        counts["females"] = alive[:, FEMALE]
        if (catalogue.first_calving < NEVER).any():
            counts["proven_females"] = _proven_females(catalogue, states)

    detection = _mean_detection(prepared, rates)[:, rates_of_sex]
    as_entrants = rates._replace(detection=rates.detection + rates.calf)
    detection_of_entrants = _mean_detection(prepared, as_entrants)[:, rates_of_sex]
    entrants, older = _available(prepared, states, entries, alive)
    seen = rng.binomial(older, detection) + rng.binomial(entrants, detection_of_entrants)

    alive_at_end = (states.final == years - 1) & (states.entry < years)
    return counts | {
        "N_last_year": _by_sex_and_age(prepared, states, alive_at_end, sexes),
        "never_seen": counts["entries"].sum(axis=1) - len(catalogue),
        "survival": expit(rates.survival[:, rates_of_sex, :, : years - 1]),
        "detection": detection,
        "seen": np.where(catalogue.surveyed, seen.sum(axis=1), np.nan),
        "times_alive": alive_at_end[:, : len(catalogue)].sum(axis=0, keepdims=True),
    }


def _proven_females(catalogue: Catalogue, states: States) -> np.ndarray:
    """Return the (draw, year) number of living females that are known to have calved by then."""
    mothers = np.flatnonzero(catalogue.first_calving < NEVER)
    end = states.final[:, mothers] + 1
    start = np.maximum(states.entry[:, mothers], catalogue.first_calving[mothers])
    start = np.where(states.sex[:, mothers] == FEMALE, np.minimum(start, end), end)
    changes = _tally(start, catalogue.length + 1) - _tally(end, catalogue.length + 1)
    return changes[:, :-1].cumsum(axis=1)


def _by_sex_and_age(
    prepared: PreparedCatalogue, states: States, alive_at_end: np.ndarray, sexes: int
) -> np.ndarray:
    """Return the (draw, sex, age) animals of the last year.

    An animal of unknown age counts as an adult, unless entries are births and it entered in that year.
    """
    form = prepared.form
    adult = form.ages - 1
    known_ages = np.minimum(prepared.catalogue.age[:, -1], adult)
    recorded = np.pad(known_ages, (0, prepared.empty), constant_values=adult)
    is_calf = form.births & (states.entry == prepared.catalogue.length - 1)
    age = np.where(is_calf, 0, recorded)
    row = np.where(alive_at_end, states.sex, sexes)  # the others go in a spare row, which is dropped
    return _tally(row * form.ages + age, sexes + 1, form.ages)[:, :-1]


def _available(
    prepared: PreparedCatalogue, states: States, entries: np.ndarray, alive: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (draw, sex, year) entrants, and the older animals, that could have been seen.

    The two are counted apart because an animal has a detection of its own in its year of entry.
    """
    catalogue = prepared.catalogue
    entrants = entries.copy()
    older = alive - entries

    gaps = catalogue.missed & catalogue.surveyed
    with_gaps = np.flatnonzero(gaps.any(axis=1))
    entry = states.entry[:, with_gaps]
    not_sought = _identifiable(prepared, entry, states.final[:, with_gaps]) & gaps[with_gaps]
    is_entering = entry[..., None] == np.arange(catalogue.length)
    for sex in range(entries.shape[1]):
        of_sex = not_sought & (states.sex[:, with_gaps, None] == sex)
        entrants[:, sex] -= (of_sex & is_entering).sum(axis=1)
        older[:, sex] -= (of_sex & ~is_entering).sum(axis=1)
    if prepared.form.calves_hidden:
        entrants[..., -1] = 0
    return entrants, older


def is_loose(abundance: np.ndarray) -> np.ndarray:
    """Mark the years of (draw, year) abundance about which the data say far less than about the others.

    Their CV is above 10%, and above three times that of the median year.
    """
    cv = abundance.std(axis=0) / np.maximum(abundance.mean(axis=0), 1)
    return cv > max(_LOOSE_CV, _LOOSE_RATIO * np.median(cv))


def dispersion(
    rng: np.random.Generator, prepared: PreparedCatalogue, states: States, rates: YearlyRates, draws: range
) -> np.ndarray:
    """Measure how much the animals differ in their numbers of sightings, in the data and in a replicate.

    The result is (draw, observed or replicated). It is the mean over animals of Pearson's (sightings − expected)² /
    variance, as if all animals of a sex were equally easy to see. So it is about 1 without heterogeneity. In the
    replicate, each animal is given a new individual effect.
    """
    form = prepared.form
    animals = prepared.catalogue.augmented(prepared.empty)
    by_node = _detection_by_node(rates, animals.length)
    weights = _node_weights(form.nodes)
    result = np.empty((len(draws), 2))
    for row, draw in enumerate(draws):
        available = _identifiable(prepared, states.entry[draw], states.final[draw]) & ~animals.missed
        if form.detection_calf:  # the year of birth has a detection of its own, so it is left out
            available[:, 1:] &= states.entry[draw, :, None] != np.arange(1, animals.length)
        tested = np.flatnonzero(available.any(axis=1))
        available = available[tested]
        sex = states.sex[draw, tested] * (form.sexes - 1)

        observed = animals.seen[tested] & available
        node = weights.cumsum()[:-1].searchsorted(rng.random(len(tested)))
        replicated = (rng.random(available.shape) < by_node[draw, sex, node]) & available
        sightings = np.array([observed, replicated]).sum(axis=-1)

        detection = (weights @ by_node[draw])[sex] * available
        expected = detection.sum(axis=-1)
        variance = (detection * (1 - detection)).sum(axis=-1)
        result[row] = ((sightings - expected) ** 2 / (variance + 1e-12)).mean(axis=1)
    return result


def _tally(cells: np.ndarray, *shape: int) -> np.ndarray:
    """Count, for each row of flat indices, how often each cell of an array of that shape occurs."""
    rows = len(cells)
    size = int(np.prod(shape))
    flat = (cells + size * np.arange(rows)[:, None]).ravel()
    return np.bincount(flat, minlength=rows * size).reshape(rows, *shape)


def _node_weights(nodes: int) -> np.ndarray:
    _, log_weights = grid(nodes)
    return np.exp(log_weights)


def _detection_by_node(rates: YearlyRates, years: int) -> np.ndarray:
    """Return the (draw, sex, node, year) chance of being seen, in the first `years` years."""
    return 1 / (1 + np.exp(-rates.offset)[..., None] * np.exp(-rates.detection)[:, None, None, :years])


def _mean_detection(prepared: PreparedCatalogue, rates: YearlyRates) -> np.ndarray:
    """Return the (draw, sex, year) detection averaged over animals, which is not that of the median animal."""
    detection = _node_weights(prepared.form.nodes) @ _detection_by_node(rates, prepared.catalogue.length)
    return detection.clip(0, 1) * prepared.catalogue.surveyed


def _identifiable(prepared: PreparedCatalogue, entry: np.ndarray, final: np.ndarray) -> np.ndarray:
    """Mark the (..., year) years in which each animal is alive, and old enough to be identified."""
    year = np.arange(prepared.catalogue.length, dtype=np.int16)
    is_hidden_calf = (entry == year[-1]) & prepared.form.calves_hidden
    first = entry + is_hidden_calf
    return (first[..., None] <= year) & (year <= final[..., None])
