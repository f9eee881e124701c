"""Count the drawn states by year, and set the sightings beside what those animals might have yielded."""

import numpy as np

from ipm.models.jolly_seber.catalogue import FEMALE, NEVER, Catalogue
from ipm.models.jolly_seber.form import Form
from ipm.models.jolly_seber.likelihood import Calendar, Rates
from ipm.models.jolly_seber.states import States


def count(states: States, catalogue: Catalogue, form: Form) -> dict[str, np.ndarray]:
    """Whole numbers by (draw, year), and the last year's animals by (draw, sex, age)."""
    length, sexes = catalogue.length, 1 + form.sex_known
    draws, size = states.entry.shape

    def by_sex_and_year(year: np.ndarray) -> np.ndarray:
        return _tally(states.sex * (length + 1) + year, sexes * (length + 1)).reshape(draws, sexes, -1)[
            ..., :-1
        ]

    entries, deaths = by_sex_and_year(states.entry), by_sex_and_year(states.final + 1)
    alive = (entries - deaths).cumsum(axis=-1)
    counts = {"N": alive.sum(axis=1), "entries": entries.sum(axis=1), "deaths": deaths.sum(axis=1)}
    if form.sex_known:
        counts |= {"males": alive[:, 0], "females": alive[:, 1]}
    if form.sex_known and (mothers := np.flatnonzero(catalogue.first_calving < NEVER)).size:
        end = states.final[:, mothers] + 1
        start = np.maximum(states.entry[:, mothers], catalogue.first_calving[mothers])
        start = np.where(states.sex[:, mothers] == FEMALE, np.minimum(start, end), end)
        counts["proven_females"] = (_tally(start, length + 1) - _tally(end, length + 1)).cumsum(axis=1)[
            :, :-1
        ]

    adult = form.ages - 1
    age = np.pad(np.minimum(catalogue.age[:, -1], adult), (0, size - len(catalogue)), constant_values=adult)
    age = np.where(form.births & (states.entry == length - 1), 0, age)
    cell = np.where(alive_in_last_year(states, length), states.sex * form.ages + age, sexes * form.ages)
    counts["N_last_year"] = _tally(cell, sexes * form.ages + 1)[:, :-1].reshape(draws, sexes, form.ages)
    return counts


def alive_in_last_year(states: States, length: int) -> np.ndarray:
    return (states.final == length - 1) & (states.entry < length)


def _tally(values: np.ndarray, size: int) -> np.ndarray:
    """How often each of `size` values occurs in each row."""
    rows = len(values)
    return np.bincount((values + size * np.arange(rows)[:, None]).ravel(), minlength=rows * size).reshape(
        rows, -1
    )


def probability(logit: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-logit))


def detection_by_node(rates: Rates) -> np.ndarray:
    """(draw, sex, node, year)."""
    return probability(rates.offset[..., None] + rates.detection[:, None, None, :])


def node_weights(rates: Rates) -> np.ndarray:
    weights = np.exp(rates.log_share[0, 0] - rates.log_share[0, 0].max())
    return weights / weights.sum()


def mean_detection(rates: Rates) -> np.ndarray:
    """(draw, sex, year): the mean over animals, not the detection of the median animal."""
    return node_weights(rates) @ detection_by_node(rates)


def replicate_counts(
    rng: np.random.Generator,
    states: States,
    counts: dict[str, np.ndarray],
    catalogue: Catalogue,
    calendar: Calendar,
    detection: np.ndarray,
) -> np.ndarray:
    """(draw, year): how many of the animals alive would be seen, each with a new individual effect."""
    length, by_sex = catalogue.length, detection.shape[1] > 1
    available = np.stack([counts["males"], counts["females"]] if by_sex else [counts["N"]], axis=1)
    gaps = catalogue.missed & catalogue.surveyed
    patchy = np.flatnonzero(gaps.any(axis=1))
    identifiable = _identifiable(States(*(part[:, patchy] for part in states)), calendar, length)
    hidden = (states.entry == length - 1) & bool(calendar.hidden.any())
    for sex in range(available.shape[1]):
        of_sex = (states.sex == sex) | (not by_sex)
        available[:, sex, -1] -= (hidden & of_sex).sum(axis=1)
        available[:, sex] -= (identifiable & gaps[patchy] & of_sex[:, patchy, None]).sum(axis=1)
    seen = rng.binomial(available, detection[..., :length].clip(0, 1)).sum(axis=1)
    return np.where(catalogue.surveyed, seen, np.nan)


def _identifiable(states: States, calendar: Calendar, length: int) -> np.ndarray:
    """(draw, animal, year)."""
    year = np.arange(length, dtype=np.int16)
    first = states.entry + np.append(calendar.hidden, 0).astype(np.int16)[states.entry]
    return (first[..., None] <= year) & (year <= states.final[..., None])


def dispersion(
    rng: np.random.Generator, states: States, catalogue: Catalogue, calendar: Calendar, rates: Rates
) -> np.ndarray:
    """(draw, observed or replicated): how much more the animals' numbers of sightings vary than if all of one
    sex were equally easy to see. It is Pearson's statistic per animal, so about 1 without heterogeneity."""
    length, known = catalogue.length, len(catalogue)
    by_node, weights = detection_by_node(rates)[..., :length], node_weights(rates)
    mean, thresholds = weights @ by_node, weights.cumsum()[:-1]
    per_chance = np.stack([mean, mean * (1 - mean)], axis=1).swapaxes(2, 3)
    sightings = np.pad(catalogue.seen.sum(axis=1), (0, states.sex.shape[1] - known))
    chances = _identifiable(states, calendar, length) & catalogue.surveyed
    chances[:, :known] &= ~catalogue.missed
    result = np.empty((len(chances), 2))
    for draw, chance in enumerate(chances):
        animals = np.flatnonzero(chance.any(axis=1))
        chance, sex = chance[animals], states.sex[draw, animals] * (by_node.shape[1] > 1)
        node = thresholds.searchsorted(rng.random(len(animals)))
        replicated = ((rng.random(chance.shape) < by_node[draw, sex, node]) & chance).sum(axis=1)
        expected, variance = (chance @ per_chance[draw])[:, np.arange(len(animals)), sex]
        misfit = (np.array([sightings[animals], replicated]) - expected) ** 2
        result[draw] = (misfit / (variance + 1e-12)).mean(axis=1)
    return result
