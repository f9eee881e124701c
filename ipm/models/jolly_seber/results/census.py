"""Count the drawn states by year, and set the sightings beside what those animals might have yielded."""

import numpy as np
from scipy.special import expit

from ipm.models.jolly_seber.data.catalogue import FEMALE, NEVER
from ipm.models.jolly_seber.likelihood.tables import YearlyRates, grid
from ipm.models.jolly_seber.results.states import States, Survey, Values

_LOOSE_CV, _LOOSE_RATIO = 0.1, 3


def count(rng: np.random.Generator, survey: Survey, states: States, rates: YearlyRates) -> Values:
    """By draw: whole numbers and rates by year, the last year's animals by (sex, age), and sightings anew."""
    catalogue, form = survey.catalogue, survey.form
    length, known, sexes = catalogue.length, len(catalogue), 1 + form.sex_known
    by_sex = np.arange(sexes) * (form.sexes - 1)

    def by_sex_and_year(year: np.ndarray) -> np.ndarray:
        return _tally(states.sex * (length + 1) + year, sexes, length + 1)[..., :-1]

    entries, deaths = by_sex_and_year(states.entry), by_sex_and_year(states.final + 1)
    alive = (entries - deaths).cumsum(axis=-1)
    counts = {"N": alive.sum(axis=1), "entries": entries.sum(axis=1), "deaths": deaths.sum(axis=1)}
    if form.sex_known:
        counts |= {"males": alive[:, 0], "females": alive[:, 1]}
    if form.sex_known and (mothers := np.flatnonzero(catalogue.first_calving < NEVER)).size:
        end = states.final[:, mothers] + 1
        start = np.maximum(states.entry[:, mothers], catalogue.first_calving[mothers])
        start = np.where(states.sex[:, mothers] == FEMALE, np.minimum(start, end), end)
        counts["proven_females"] = (_tally(start, length + 1) - _tally(end, length + 1))[:, :-1].cumsum(1)

    adult, living = form.ages - 1, (states.final == length - 1) & (states.entry < length)
    age = np.pad(np.minimum(catalogue.age[:, -1], adult), (0, survey.empty), constant_values=adult)
    age = np.where(form.births & (states.entry == length - 1), 0, age)
    last_year = _tally(np.where(living, states.sex, sexes) * form.ages + age, sexes + 1, form.ages)

    # Animals in their year of entry have a detection of their own, so they are counted apart from the older ones.
    entrants, older = entries.copy(), alive - entries
    gaps = catalogue.missed & catalogue.surveyed
    patchy = np.flatnonzero(gaps.any(axis=1))
    unsought = _identifiable(survey, states.entry[:, patchy], states.final[:, patchy]) & gaps[patchy]
    entering = states.entry[:, patchy, None] == np.arange(length)
    for sex in range(sexes):
        of_sex = unsought & (states.sex[:, patchy, None] == sex)
        entrants[:, sex] -= (of_sex & entering).sum(axis=1)
        older[:, sex] -= (of_sex & ~entering).sum(axis=1)
    if form.calves_hidden:
        entrants[..., -1] = 0
    detection = _mean_detection(survey, rates)[:, by_sex]
    of_entrants = _mean_detection(survey, rates._replace(detection=rates.detection + rates.calf))[:, by_sex]
    seen = rng.binomial(older, detection) + rng.binomial(entrants, of_entrants)
    return counts | {
        "N_last_year": last_year[:, :-1],
        "never_seen": counts["entries"].sum(axis=1) - known,
        "survival": expit(rates.survival[:, by_sex, :, : length - 1]),
        "detection": detection,
        "seen": np.where(catalogue.surveyed, seen.sum(axis=1), np.nan),
        "times_alive": living[:, :known].sum(axis=0, keepdims=True),
    }


def is_loose(abundance: np.ndarray) -> np.ndarray:
    """By year of (draw, year): whether the data say far less about it than about the other years."""
    variation = abundance.std(axis=0) / np.maximum(abundance.mean(axis=0), 1)
    return variation > max(_LOOSE_CV, _LOOSE_RATIO * np.median(variation))


def _tally(cells: np.ndarray, *shape: int) -> np.ndarray:
    """For each row of flat indices, how often each cell of an array of that shape occurs."""
    rows, size = len(cells), int(np.prod(shape))
    flat = (cells + size * np.arange(rows)[:, None]).ravel()
    return np.bincount(flat, minlength=rows * size).reshape(rows, *shape)


def _detection_by_node(rates: YearlyRates, length: int) -> np.ndarray:
    """(draw, sex, node, year)."""
    return 1 / (1 + np.exp(-rates.offset)[..., None] * np.exp(-rates.detection)[:, None, None, :length])


def _mean_detection(survey: Survey, rates: YearlyRates) -> np.ndarray:
    """Give the (draw, sex, year) detection averaged over animals, which is not that of the median animal."""
    weights = np.exp(grid(survey.form.nodes)[1])
    detection = weights @ _detection_by_node(rates, survey.catalogue.length)
    return detection.clip(0, 1) * survey.catalogue.surveyed


def _identifiable(survey: Survey, entry: np.ndarray, final: np.ndarray) -> np.ndarray:
    """(..., year): whether the animal is alive, and old enough to be identified."""
    year = np.arange(survey.catalogue.length, dtype=np.int16)
    first = entry + ((entry == year[-1]) & survey.form.calves_hidden)
    return (first[..., None] <= year) & (year <= final[..., None])


def dispersion(
    rng: np.random.Generator, survey: Survey, states: States, rates: YearlyRates, draws: range
) -> np.ndarray:
    """(draw, observed or replicated): how much more the animals' numbers of sightings vary than if all of one
    sex were equally easy to see. It is Pearson's statistic per animal, so about 1 without heterogeneity."""
    animals = survey.catalogue.augmented(survey.empty)
    by_node, weights = _detection_by_node(rates, animals.length), np.exp(grid(survey.form.nodes)[1])
    result = np.empty((len(draws), 2))
    for row, draw in enumerate(draws):
        chance = _identifiable(survey, states.entry[draw], states.final[draw]) & ~animals.missed
        if survey.form.detection_calf:  # the year of birth has a detection of its own, so it is left out
            chance[:, 1:] &= states.entry[draw, :, None] != np.arange(1, animals.length)
        some = np.flatnonzero(chance.any(axis=1))
        chance, sex = chance[some], states.sex[draw, some] * (survey.form.sexes - 1)
        node = weights.cumsum()[:-1].searchsorted(rng.random(len(some)))
        replicated = (rng.random(chance.shape) < by_node[draw, sex, node]) & chance
        mean = (weights @ by_node[draw])[sex] * chance
        misfit = (np.array([animals.seen[some] & chance, replicated]).sum(axis=-1) - mean.sum(axis=-1)) ** 2
        result[row] = (misfit / ((mean * (1 - mean)).sum(axis=-1) + 1e-12)).mean(axis=1)
    return result
