"""All that is drawn or counted for each posterior draw, in batches that bound the memory."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ipm.cores import available_cores
from ipm.models.jolly_seber import census
from ipm.models.jolly_seber.config import JollySeberSection
from ipm.models.jolly_seber.form import Records
from ipm.models.jolly_seber.likelihood import TINY, Rates, calendar_of, rates_of, tables_of
from ipm.models.jolly_seber.lives import possible_lives
from ipm.models.jolly_seber.states import States, draw_states, weigh
from ipm.models.problems import Draws

_CELLS_AT_ONCE = 1_500_000
_TESTED_DRAWS = (100, 400)  # the fewest and most that the test of heterogeneity uses
_MOST_THREADS = 4

Values = dict[str, np.ndarray]


class Drawn(NamedTuple):
    quantities: Values  # (draw, ...)
    log_likelihood: np.ndarray  # (draw, history), the empty histories last
    p_alive: np.ndarray  # (animal), in the last year
    dispersion: np.ndarray  # (tested draw, observed or replicated)


def flattened(draws: Draws) -> Values:
    return {name: np.reshape(value, (-1, *value.shape[2:])) for name, value in draws.values.items()}


def draw_all(model: JollySeberSection, data: Records, values: Values, rng: np.random.Generator) -> Drawn:
    catalogue, form, empty = data.catalogue, data.form(model), data.augmentation(model)
    length, known, total = catalogue.length, len(catalogue), len(values["outside"])
    calendar = calendar_of(catalogue.surveyed, data.regime, form)
    lives, records = possible_lives(catalogue, form, data.whole.length)
    by_sex = np.arange(1 + form.sex_known) * (form.sexes - 1)
    stride = max(total // int(np.clip(total // 10, *_TESTED_DRAWS)), 1)
    cells = max(len(lives.record) * form.nodes, 10 * data.whole.length * form.nodes, 4 * (known + empty))
    at_once = max(_CELLS_AT_ONCE // cells, 1)
    sightings, pointwise = catalogue.seen.T.astype(float), np.empty((total, known + empty), np.float32)

    def batch(first: int, rng: np.random.Generator) -> tuple[Values, np.ndarray, np.ndarray]:
        draws = slice(first, first + at_once)
        part = {name: value[draws] for name, value in values.items()}
        rates = rates_of(np, form, calendar, part)
        tables = tables_of(np, calendar, rates)
        weighed, female = weigh(lives, rates, tables), part.get("proportion_female")
        histories = weighed.log_probability[:, records] + rates.detection[:, :length] @ sightings
        if female is not None and form.sexes == 1:
            male_female_unknown = np.column_stack([1 - female, female, np.ones_like(female)])
            histories += np.log(male_female_unknown + TINY)[:, catalogue.sex]
        pointwise[draws, :known], pointwise[draws, known:] = histories, np.log(tables.empty)[:, None]

        states = draw_states(rng, catalogue, lives, records, empty, rates, tables, weighed, female)
        counts, detection = census.count(states, catalogue, form), census.mean_detection(rates)
        counts |= {
            "never_seen": counts["entries"].sum(axis=1) - known,
            "seen": census.replicate_counts(rng, states, counts, catalogue, calendar, detection),
            "survival": census.probability(rates.survival[:, by_sex, :, : length - 1]),
            "detection": np.where(catalogue.surveyed, detection[:, by_sex, :length], 0),
        }
        tested = np.arange(-first % stride, len(histories), stride)
        dispersion = np.empty((0, 2))
        if tested.size:
            some_states, some_rates = States(*(x[tested] for x in states)), Rates(*(x[tested] for x in rates))
            dispersion = census.dispersion(rng, some_states, catalogue, calendar, some_rates)
        return counts, census.alive_in_last_year(states, length)[:, :known].sum(axis=0), dispersion

    # Each batch has its own random numbers, so the result does not depend on the threads.
    firsts = range(0, total, at_once)
    with ThreadPoolExecutor(min(available_cores(), _MOST_THREADS)) as threads:
        counts, alive, dispersion = zip(*threads.map(batch, firsts, rng.spawn(len(firsts))), strict=True)
    quantities = {name: np.concatenate([part.pop(name) for part in counts]) for name in list(counts[0])}
    return Drawn(quantities, pointwise, np.sum(alive, axis=0) / total, np.concatenate(dispersion))
