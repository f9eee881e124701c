"""The data as the density takes them, summed and padded to steady shapes, and where the chains start."""

import math

import numpy as np
from scipy.special import logit

from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE, NEVER, Catalogue, first_true, last_true
from ipm.models.jolly_seber.data.records import JollySeberForm, JollySeberObservations
from ipm.models.jolly_seber.likelihood.lives import Lives, no_young, possible_lives, start_shape
from ipm.models.jolly_seber.likelihood.tables import calendar_of, deaths_found
from ipm.models.jolly_seber.sampling.coordinates import entry_unit, random_basis
from ipm.models.jolly_seber.sampling.density import Counts, JollySeberInputs, JollySeberSpec, Mixture, density
from ipm.models.problems import DensityProblem, Problem


def problems(config: JollySeberConfig, data: JollySeberObservations) -> dict[str, Problem]:
    model = config.model
    catalogue, form, width = data.catalogue, data.form(model), data.whole.length
    lives, records = possible_lives(catalogue, form, width)
    animals = np.bincount(records).astype(float)
    # A retrospective takes its shapes from the whole data set, so that it needs no compilation of its own.
    shaped_by = lives if catalogue is data.whole else possible_lives(data.whole, form, width)[0]
    simple = form.nodes == 1 and _is_simple(lives) and _is_simple(shaped_by)
    histories = (
        _counts(lives, animals, form, width) if simple else _padded(lives, animals, shaped_by, form, width)
    )

    def by_year(values: np.ndarray) -> np.ndarray:
        return np.pad(values.astype(float), (0, width - len(values)))

    survival, detection = _rough_rates(catalogue)
    length, seen = catalogue.length, catalogue.known_alive().mean() * detection
    inputs = JollySeberInputs(
        calendar=calendar_of(data, form),
        histories=histories,
        seen=by_year(catalogue.seen.sum(axis=0)),
        found=by_year(deaths_found(catalogue).sum(axis=0)),
        sexes=np.array([(catalogue.sex == sex).sum() for sex in (MALE, FEMALE)], float),
        births=by_year(np.zeros(0) if data.births is None else data.births),
        augmentation=float(data.augmentation(model)),
        size=float(len(catalogue) + data.augmentation(model)),
        survival_years=random_basis(form.random_years, length, width, seen * survival * (1 - survival)),
        detection_years=random_basis(form.random_years, length, width, seen * (1 - detection)),
    )
    examples = catalogue.ids[np.unique(records, return_index=True)[1]]
    labels = {
        "histories": [f"the history of animal {name}" for name in examples],
        "sightings": [f"detection in {year}" for year in catalogue.years],
        "counts": ["the likelihood of the histories"],
        "never_seen": ["the chance that an animal is never seen"],
        "room": ["priors.entry, which with the births needs a larger model.augmentation,"],
    }
    spec, start = JollySeberSpec(form, config.priors), _start(data, inputs.size, survival, detection)
    return {"": DensityProblem(density, spec, inputs, start=start, spread=0.5, labels=labels)}


def _start(
    data: JollySeberObservations, size: float, survival: float, detection: float
) -> dict[str, float | np.ndarray]:
    entries = np.bincount(data.catalogue.first_alive, minlength=data.whole.length)
    start = {
        "survival_intercept": logit(survival),
        "detection_intercept": logit(detection),
        "detection_individual_sd": 1.0,
        "aged_if_seen": 0.8,
        "recovery": 0.3,
        "last_year_recovery": 0.02,
        "calf_survival": 0.8,
    } | dict.fromkeys(("survival_year_sd", "detection_year_sd", "calf_survival_year_sd"), 0.5)
    if data.births is None:
        share = (entries + 1) / (size + 2 - entries.cumsum() + entries)
    else:
        share = min((entries[0] + 1) / (size - 0.8 * data.births.sum()), 0.95)
    return start | {"entry_coordinates": np.cbrt(-np.log1p(-share)) / entry_unit(size)}


def _rough_rates(catalogue: Catalogue) -> tuple[float, float]:
    """Survival and detection by counting. They only start and scale the sampler."""
    sighted = catalogue.seen[catalogue.seen.any(axis=1)]
    first, last = first_true(sighted), last_true(sighted)
    between = np.maximum(last - first - 1, 0).sum()
    resighted = np.maximum(sighted.sum(axis=1) - 2, 0).sum()
    lived = (catalogue.last_alive - catalogue.first_alive).sum()
    gone = ((catalogue.last_alive < catalogue.length - 1) | (catalogue.latest_alive < NEVER)).sum()
    return float((lived + 1) / (lived + gone + 2)), float((resighted + 1) / (between + 2))


def _is_simple(lives: Lives) -> bool:
    return lives.missed is None and len(lives.record) == lives.record[-1] + 1


def _counts(lives: Lives, animals: np.ndarray, form: JollySeberForm, width: int) -> Counts:
    cells = form.sexes * width
    young = np.bincount(lives.young.ravel(), np.repeat(animals, lives.young.shape[1]), 2 * cells * form.ages)
    return Counts(
        start=np.bincount(lives.start, animals, math.prod(start_shape(form, width))),
        end=np.bincount(lives.end, animals, 3 * cells),
        young=young.astype(float),
        sightings=np.bincount(lives.sex, animals * lives.sightings, form.sexes),
    )


def _padded(lives: Lives, animals: np.ndarray, shaped_by: Lives, form: JollySeberForm, width: int) -> Mixture:
    """Spare lives belong to a spare record, of no animals."""
    count, usual = len(lives.record), _bucket(len(shaped_by.record))
    size = usual if count < usual else _bucket(count)
    spare, columns = (0, size - count), (0, max(shaped_by.young.shape[1] - lives.young.shape[1], 0))
    missed = np.zeros((count, width)) if lives.missed is None else lives.missed
    by_life = {name: getattr(lives, name) for name in ("sex", "sightings", "start", "end")}
    padded = Lives(
        record=np.pad(lives.record, spare, constant_values=size - 1),
        young=np.pad(lives.young, (spare, columns), constant_values=no_young(form, width)),
        missed=None if lives.missed is None and shaped_by.missed is None else np.pad(missed, (spare, (0, 0))),
        **{name: np.pad(part, spare, mode="edge") for name, part in by_life.items()},
    )
    return Mixture(padded, np.pad(animals, (0, size - len(animals))))


def _bucket(count: int) -> int:
    """A round size with some room to spare, so that like data sets mostly share one compilation."""
    wanted = count + count // 20
    step = max(64, 2 ** (wanted.bit_length() - 4))
    return (wanted // step + 1) * step
