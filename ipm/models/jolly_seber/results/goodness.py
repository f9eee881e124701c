"""Checks of fit that can fail: the histories against replicates, and the newcomers against the births."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice

import numpy as np
from scipy.special import expit

from ipm.cautions import Caution
from ipm.models.jolly_seber.config import JollySeberSection
from ipm.models.jolly_seber.data.ageing import placed_by_sighting
from ipm.models.jolly_seber.data.catalogue import UNKNOWN_SEX, first_true
from ipm.models.jolly_seber.likelihood.lives import DATED, OPEN, SEEN, UNSEEN
from ipm.models.jolly_seber.likelihood.tables import TINY, Tables, YearlyRates, rates_of, tables_of
from ipm.models.jolly_seber.results.states import Survey, Values
from ipm.parts.histories import GoodnessOfFit, Sightings, goodness_of_fit, resight

_DRAWS, _REPLICATES_OF_EACH = 100, 4
_TOO_MANY_NEWCOMERS = 2.6  # Poisson SDs above the number expected


def _some_draws(
    survey: Survey, values: Values, rng: np.random.Generator
) -> Iterator[tuple[YearlyRates, Tables]]:
    for draw in cycle(rng.integers(len(values["outside"]), size=_DRAWS)):
        rates = rates_of(np, survey.form, survey.calendar, {name: x[draw] for name, x in values.items()})
        yield rates, tables_of(np, survey.form, survey.calendar, rates)


def remedies(model: JollySeberSection, *, young_known: bool = True) -> dict[str, str]:
    """Say what to do about each misfit of the histories, naming only settings that the config does not have."""
    survival, detection = model.survival, model.detection
    switched_off = {
        "model.survival.year: random": survival.year == "none",
        "model.survival.age: true": not survival.age,
        "model.survival.female: true": not survival.female,
        "model.detection.year: random": detection.year == "none",
        "model.detection.female: true": not detection.female,
    }
    m_array = "Look for slips in the file, and for years in which the survey covered another area."
    if settings := [setting for setting, off in switched_off.items() if off]:
        m_array += f" Try {', '.join(settings)}."

    transience = "Leave any visitors out of the histories."
    if not young_known:
        transience += " Add the birth years of young animals, so that they can survive at their own rate."
    elif not survival.age:
        transience += " Set model.survival.age: true, so that the young survive at their own rate."

    heterogeneity = "Refit with --set model.detection.individual=true."
    if detection.individual:
        heterogeneity = "A normal individual effect does not cover it: fit unlike groups apart."
    return {
        "m_array": m_array,
        "transience": transience,
        "heterogeneity": heterogeneity,
        "trap_dependence": "This model has no term for it. A multistate model can allow for spells away.",
    }


def histories_against_replicates(
    model: JollySeberSection, survey: Survey, values: Values, rng: np.random.Generator
) -> GoodnessOfFit:
    """Marks that may be of a carcass count here: without them, real histories would end sooner than replicates."""
    animals = survey.catalogue
    marks = animals.missed & animals.year_of_death() & animals.surveyed & survey.form.recovery
    animals = replace(animals, seen=animals.seen | marks, missed=animals.missed & ~marks)
    animals = animals.select(first_true(animals.seen) < animals.length)
    real = Sightings(
        animals.seen, ~animals.missed, animals.removed, np.zeros(len(animals), int), animals.years
    )
    young_known = bool((animals.age[:, :-1] < model.survival.adult_age).any())
    replicates = _replicates(survey._replace(catalogue=animals), values, rng)
    return goodness_of_fit(real, lambda: next(replicates), rng, remedies(model, young_known=young_known))


def _replicates(survey: Survey, values: Values, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """(animal, year) sightings. An animal's individual effect, and an unknown sex, are drawn given how long it
    went unseen before its first sighting, since those that are seen at all are the easier to see."""
    animals, form = survey.catalogue, survey.form
    first, intervals = first_true(animals.seen), np.arange(animals.length - 1)
    age = np.minimum(animals.age[:, :-1], form.ages - 1)
    sex = animals.sex if form.sexes > 1 else np.full(len(animals), UNKNOWN_SEX)
    start = np.where((animals.earliest_entry == 0) & ~animals.dated, OPEN, DATED)
    outcome = np.where(placed_by_sighting(animals) & bool(form.ageing), SEEN, UNSEEN)
    facts = np.column_stack([sex, outcome, start, animals.first_alive, first])
    kinds, kind_of = np.unique(facts, axis=0, return_inverse=True)
    sexes, outcomes, starts, known_from, first_seen = kinds.T
    allowed = (sexes == np.arange(form.sexes)[:, None]) | (sexes == UNKNOWN_SEX)
    for rates, tables in _some_draws(survey, values, rng):
        detection = expit(rates.offset[:, None] + rates.detection[:, None])  # (sex, year, node)
        unseen_so_far = tables.log_unseen.cumsum(axis=1) - tables.log_unseen
        log_weight = rates.log_share[:, None] + np.log(detection[:, first_seen] + TINY)
        log_weight += unseen_so_far[:, first_seen] - unseen_so_far[:, known_from]
        log_weight += tables.arrives[:, outcomes, starts, known_from]
        log_weight = np.hstack(list(np.where(allowed[..., None], log_weight, -np.inf)))
        cumulative = np.exp(log_weight - log_weight.max(axis=1, keepdims=True)).cumsum(axis=1)
        cumulative, survival = (cumulative / cumulative[:, -1:])[kind_of], expit(rates.survival)
        for _ in range(_REPLICATES_OF_EACH):
            sex, node = np.divmod((cumulative < rng.random((len(animals), 1))).sum(axis=1), form.nodes)
            yield resight(first, survival[sex[:, None], age, intervals], detection[sex, 1:, node], rng)


def _first_sightings(survey: Survey, rates: YearlyRates) -> np.ndarray:
    """Give the chance, by year, that one of the M animals is first seen then, whether or not its age is known."""
    everyone = rates._replace(undated=np.ones_like(rates.undated))
    tables = tables_of(np, survey.form, survey.calendar, everyone)
    arrives = np.exp(tables.arrives[:, SEEN if survey.form.ageing else UNSEEN, OPEN])
    seen = -np.expm1(tables.log_unseen)
    return (np.exp(rates.log_share)[:, None] * arrives * seen).sum(axis=(0, 2))


def newcomers_caution(survey: Survey, values: Values, rng: np.random.Generator) -> list[Caution]:
    """After the first third of the study, nearly all animals seen for the first time must be counted calves."""
    animals = survey.catalogue
    late = slice(max(animals.length // 3, 1), animals.length - 1)
    draws = islice(_some_draws(survey, values, rng), _DRAWS // 4)
    chances = [_first_sightings(survey, rates)[late].sum() for rates, _ in draws]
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
