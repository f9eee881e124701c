"""Checks of fit that can fail: the histories against replicates, and the newcomers against the births."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np
from scipy.special import expit

from ipm.cautions import Caution
from ipm.models.jolly_seber.data.catalogue import UNKNOWN_SEX, first_true
from ipm.models.jolly_seber.likelihood.tables import TINY, Rates, Tables, rates_of, tables_of
from ipm.models.jolly_seber.results.states import Survey, Values
from ipm.models.shared.recapture import GoodnessOfFit, Sightings, goodness_of_fit, resight

_DRAWS, _REPLICATES_OF_EACH = 100, 4
_TOO_MANY_NEWCOMERS = 2.6  # Poisson SDs above the number expected


def _some_draws(survey: Survey, values: Values, rng: np.random.Generator) -> Iterator[tuple[Rates, Tables]]:
    for draw in cycle(rng.integers(len(values["outside"]), size=_DRAWS)):
        rates = rates_of(np, survey.form, survey.calendar, {name: x[draw] for name, x in values.items()})
        yield rates, tables_of(np, survey.form, survey.calendar, rates)


def histories_against_replicates(survey: Survey, values: Values, rng: np.random.Generator) -> GoodnessOfFit:
    """Marks that may be of a carcass count here: without them, real histories would end sooner than replicates."""
    animals = survey.catalogue
    marks = animals.missed & animals.year_of_death() & animals.surveyed & survey.form.recovery
    animals = replace(animals, seen=animals.seen | marks, missed=animals.missed & ~marks)
    animals = animals.select(first_true(animals.seen) < animals.length)
    real = Sightings(
        animals.seen, ~animals.missed, animals.removed, np.zeros(len(animals), int), animals.years
    )
    remedies = {
        "m_array": "Switch on the effects of year, sex and age under model.survival and model.detection, and look "
        "for slips in the file.",
        "transience": "Give birth years in data.individuals, so that the young survive at their own rate, or "
        "leave out the visitors.",
    }
    if survey.form.nodes == 1:
        remedies["heterogeneity"] = "Refit with --set model.detection.individual=true."
    else:
        remedies["heterogeneity"] = "A normal individual effect does not cover it: fit unlike groups apart."
    replicates = _replicates(survey._replace(catalogue=animals), values, rng)
    return goodness_of_fit(real, lambda: next(replicates), rng, remedies)


def _replicates(survey: Survey, values: Values, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """(animal, year) sightings. An animal's individual effect, and an unknown sex, are drawn given how long it
    went unseen before its first sighting, since those that are seen at all are the easier to see."""
    animals, form = survey.catalogue, survey.form
    first, intervals = first_true(animals.seen), np.arange(animals.length - 1)
    age = np.minimum(animals.age[:, :-1], form.ages - 1)
    sex = animals.sex if form.sexes > 1 else np.full(len(animals), UNKNOWN_SEX)
    facts = np.column_stack([sex, animals.earliest_entry == 0, animals.first_alive, first])
    kinds, kind_of = np.unique(facts, axis=0, return_inverse=True)
    sexes, may_be_older, known_from, first_seen = kinds.T
    allowed = (sexes == np.arange(form.sexes)[:, None]) | (sexes == UNKNOWN_SEX)
    for rates, tables in _some_draws(survey, values, rng):
        detection = expit(rates.offset[:, None] + rates.detection[:, None])  # (sex, year, node)
        unseen_so_far = tables.log_unseen.cumsum(axis=1) - tables.log_unseen
        log_weight = rates.log_share[:, None] + np.log(detection[:, first_seen] + TINY)
        log_weight += unseen_so_far[:, first_seen] - unseen_so_far[:, known_from]
        log_weight += may_be_older[:, None] * np.log(tables.before[:, known_from])
        log_weight = np.hstack(list(np.where(allowed[..., None], log_weight, -np.inf)))
        cumulative = np.exp(log_weight - log_weight.max(axis=1, keepdims=True)).cumsum(axis=1)
        cumulative, survival = (cumulative / cumulative[:, -1:])[kind_of], expit(rates.survival)
        for _ in range(_REPLICATES_OF_EACH):
            sex, node = np.divmod((cumulative < rng.random((len(animals), 1))).sum(axis=1), form.nodes)
            yield resight(first, survival[sex[:, None], age, intervals], detection[sex, 1:, node], rng)


def newcomers_caution(survey: Survey, values: Values, rng: np.random.Generator) -> list[Caution]:
    """After the first third of the study, nearly all animals seen for the first time must be counted calves."""
    animals = survey.catalogue
    late = slice(max(animals.length // 3, 1), animals.length - 1)
    chances = [
        (np.exp(rates.log_share)[:, None] * tables.before * -np.expm1(tables.log_unseen))[:, late].sum()
        for (rates, tables), _ in zip(_some_draws(survey, values, rng), range(_DRAWS // 4), strict=False)
    ]
    first, expected = first_true(animals.seen), survey.size * np.mean(chances)
    observed = int(((first >= late.start) & (first < late.stop)).sum())
    if observed <= expected + _TOO_MANY_NEWCOMERS * np.sqrt(expected + 1):
        return []
    message = (
        f"From {animals.years[late][0]} to {animals.years[late][-1]}, {observed:,} animals were seen for the first "
        f"time, but the counted births explain only {expected:,.0f}. Births were missed, or animals come from "
        "elsewhere, and both abundance and its trend are then wrong. Complete data.births, or use model.entry: free."
    )
    return [Caution.of("misfit", "births", message)]
