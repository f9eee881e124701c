"""Lay out the data as the density takes them, and choose where the chains start.

The density is compiled anew for each shape of its arrays, and that is a large part of a fit's time. So the arrays are
padded to shapes that seldom change: a retrospective has those of the whole data set, and the number of lives is rounded
up.
"""

import math

import numpy as np
from scipy.special import logit

from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE, NEVER, Catalogue, first_true, last_true
from ipm.models.jolly_seber.data.records import JollySeberForm, JollySeberObservations
from ipm.models.jolly_seber.likelihood.lives import (
    Lives,
    end_shape,
    no_young,
    possible_lives,
    start_shape,
    young_shape,
)
from ipm.models.jolly_seber.likelihood.rates import calendar_of, deaths_found
from ipm.models.jolly_seber.sampling.coordinates import entry_unit, random_basis
from ipm.models.jolly_seber.sampling.density import Counts, JollySeberInputs, JollySeberSpec, Mixture, density
from ipm.models.problems import DensityProblem, Problem

_STARTING_CALF_SURVIVAL = 0.8


def problems(config: JollySeberConfig, data: JollySeberObservations) -> dict[str, Problem]:
    """Return the one posterior to sample."""
    catalogue = data.catalogue
    form = data.form(config.model)
    width = data.whole.length
    augmentation = data.augmentation(config.model)
    lives, record_of_animal = possible_lives(catalogue, form, width)

    def by_year(values: np.ndarray) -> np.ndarray:
        return np.pad(values.astype(float), (0, width - len(values)))

    # The information about a logit in n trials is n × p × (1 − p). For survival, the trials are the animals seen.
    survival, detection = _rough_rates(catalogue)
    seen_in_a_year = catalogue.known_alive().mean() * detection
    about_survival = seen_in_a_year * survival * (1 - survival)
    about_detection = seen_in_a_year * (1 - detection)

    inputs = JollySeberInputs(
        calendar=calendar_of(data, form),
        histories=_histories(data, form, lives, record_of_animal),
        seen=by_year(catalogue.seen.sum(axis=0)),
        found=by_year(deaths_found(catalogue).sum(axis=0)),
        sexes=np.array([(catalogue.sex == sex).sum() for sex in (MALE, FEMALE)], float),
        births=np.zeros(width) if data.births is None else by_year(data.births),
        augmentation=float(augmentation),
        size=float(len(catalogue) + augmentation),
        survival_years=random_basis(form.random_years, catalogue.length, width, about_survival),
        detection_years=random_basis(form.random_years, catalogue.length, width, about_detection),
    )
    _, first_with_record = np.unique(record_of_animal, return_index=True)
    labels = {
        "histories": [f"the history of animal {name}" for name in catalogue.ids[first_with_record]],
        "sightings": [f"detection in {year}" for year in catalogue.years],
        "counts": ["the likelihood of the histories"],
        "never_seen": ["the chance that an animal is never seen"],
        "room": ["priors.entry, which with the births needs a larger model.augmentation,"],
    }
    spec = JollySeberSpec(form, config.priors)
    start = _start(data, inputs.size, survival, detection)
    screened = (*form.parameters(), "survival_year_effect", "detection_year_effect")
    problem = DensityProblem(
        density,
        spec,
        inputs,
        start=start,
        spread=0.5,
        labels=labels,
        screened=screened,
        compiling="apart" if form.nodes > 1 else "whole",
    )
    return {"": problem}


def _start(
    data: JollySeberObservations, size: float, survival: float, detection: float
) -> dict[str, float | np.ndarray]:
    """Return values for the chains to start near. Each animal is taken to enter when it is first known to be alive."""
    entries = np.bincount(data.catalogue.first_alive, minlength=data.whole.length)
    # The chance of entry, as a share of the room that it has.
    if data.births is None:
        share = (entries + 1) / (size + 2 - entries.cumsum() + entries)
    else:
        share = min((entries[0] + 1) / (size - _STARTING_CALF_SURVIVAL * data.births.sum()), 0.95)
    return {
        "survival_intercept": logit(survival),
        "survival_year_sd": 0.5,
        "detection_intercept": logit(detection),
        "detection_individual_sd": 1.0,
        "detection_year_sd": 0.5,
        "aged_if_seen": 0.8,
        "recovery": 0.3,
        "last_year_recovery": 0.02,
        "calf_survival": _STARTING_CALF_SURVIVAL,
        "calf_survival_year_sd": 0.5,
        "entry_coordinates": np.cbrt(-np.log1p(-share)) / entry_unit(size),  # see `entry_probability`
    }


def _rough_rates(catalogue: Catalogue) -> tuple[float, float]:
    """Estimate survival and detection by counting. They only start and scale the sampler.

    Survival sets the intervals known to be survived against the animals that died or vanished. Detection is the share
    of the years between an animal's first and last sightings in which it was seen.
    """
    survived = (catalogue.last_alive - catalogue.first_alive).sum()
    gone = ((catalogue.last_alive < catalogue.length - 1) | (catalogue.latest_alive < NEVER)).sum()
    survival = (survived + 1) / (survived + gone + 2)

    sighted = catalogue.seen[catalogue.seen.any(axis=1)]
    years_between = np.maximum(last_true(sighted) - first_true(sighted) - 1, 0).sum()
    seen_between = np.maximum(sighted.sum(axis=1) - 2, 0).sum()
    detection = (seen_between + 1) / (years_between + 2)
    return float(survival), float(detection)


def _histories(
    data: JollySeberObservations, form: JollySeberForm, lives: Lives, record_of_animal: np.ndarray
) -> Counts | Mixture:
    """Reduce the lives to counts if that is possible, both for them and for the whole data set. Otherwise pad them."""
    width = data.whole.length
    animals = np.bincount(record_of_animal).astype(float)
    whole = lives
    if data.catalogue is not data.whole:
        whole, _ = possible_lives(data.whole, form, width)
    if form.nodes == 1 and _is_countable(lives) and _is_countable(whole):
        return _counts(lives, animals, form, width)
    return _padded(lives, animals, whole, form, width)


def _is_countable(lives: Lives) -> bool:
    """Say whether every record has just one life, and no year in which the animal alone was not sought."""
    records = lives.record[-1] + 1
    return lives.missed is None and len(lives.record) == records


def _counts(lives: Lives, animals: np.ndarray, form: JollySeberForm, width: int) -> Counts:
    """Count the uses of each cell of the tables. `animals` is the number with each record, and so with each life."""
    animals_by_slot = np.repeat(animals, lives.young.shape[1])
    young = np.bincount(lives.young.ravel(), animals_by_slot, math.prod(young_shape(form, width)))
    return Counts(
        start=np.bincount(lives.start, animals, math.prod(start_shape(form, width))),
        end=np.bincount(lives.end, animals, math.prod(end_shape(form, width))),
        young=young.astype(float),
        sightings=np.bincount(lives.sex, animals * lives.sightings, form.sexes),
    )


def _padded(lives: Lives, animals: np.ndarray, whole: Lives, form: JollySeberForm, width: int) -> Mixture:
    """Pad the lives to the shapes that `whole`, the lives of the whole data set, would have, if they fit in those.

    The spare lives copy the last real one, and belong to a spare record that no animal has.
    """
    count = len(lives.record)
    size = _rounded_up(len(whole.record))
    if count >= size:
        size = _rounded_up(count)
    spare_lives = (0, size - count)
    spare_slots = (0, max(whole.young.shape[1] - lives.young.shape[1], 0))

    missed = None
    if lives.missed is not None:
        missed = np.pad(lives.missed, (spare_lives, (0, 0)))
    elif whole.missed is not None:
        missed = np.zeros((size, width))
    padded = Lives(
        record=np.pad(lives.record, spare_lives, constant_values=size - 1),
        sex=np.pad(lives.sex, spare_lives, mode="edge"),
        sightings=np.pad(lives.sightings, spare_lives, mode="edge"),
        start=np.pad(lives.start, spare_lives, mode="edge"),
        end=np.pad(lives.end, spare_lives, mode="edge"),
        young=np.pad(lives.young, (spare_lives, spare_slots), constant_values=no_young(form, width)),
        missed=missed,
    )
    return Mixture(padded, np.pad(animals, (0, size - len(animals))))


def _rounded_up(count: int) -> int:
    """Return a round size at least 5% above `count`, so that similar data sets mostly share one compilation."""
    wanted = count + count // 20
    step = max(64, 2 ** (wanted.bit_length() - 4))
    return (wanted // step + 1) * step
