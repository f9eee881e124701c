"""The data as the density takes them: summed as far as the form allows, and padded to steady shapes."""

from typing import Any, NamedTuple

import numpy as np

from ipm.models.jolly_seber.catalogue import FEMALE, MALE, NEVER, Catalogue, first_true, last_true
from ipm.models.jolly_seber.config import JollySeberSection
from ipm.models.jolly_seber.form import Form, Records
from ipm.models.jolly_seber.likelihood import Calendar, calendar_of
from ipm.models.jolly_seber.lives import Lives, no_young, possible_lives
from ipm.models.jolly_seber.year_effects import YearBasis, random_basis


class Counts(NamedTuple):
    """Sufficient statistics, if each animal has one life and no individual effect: uses of each cell."""

    start: Any
    end: Any
    young: Any
    sightings: Any  # by sex


class Mixture(NamedTuple):
    lives: Lives
    animals: Any  # by record; 0 for padding


class Arrays(NamedTuple):
    calendar: Calendar
    histories: Counts | Mixture
    seen: Any  # animals by year
    sexes: Any  # known males and females
    births: Any
    augmentation: Any
    size: Any  # M
    survival_years: YearBasis
    detection_years: YearBasis


def arrays_of(data: Records, model: JollySeberSection) -> tuple[Arrays, list[str]]:
    """The arrays, and a name for each term of a mixture."""
    catalogue, form, width = data.catalogue, data.form(model), data.whole.length
    lives, records = possible_lives(catalogue, form, width)
    animals = np.bincount(records).astype(float)
    # A retrospective takes its shapes from the whole data set, so that it needs no compilation of its own.
    shaped_by = lives if catalogue is data.whole else possible_lives(data.whole, form, width)[0]
    histories: Counts | Mixture
    if form.nodes == 1 and _is_simple(lives) and _is_simple(shaped_by):
        histories = _counts(lives, animals, form, width)
    else:
        histories = _padded(lives, animals, shaped_by, form, width)

    def by_year(values: np.ndarray) -> np.ndarray:
        return np.pad(values.astype(float), (0, width - len(values)))

    survival, detection = rough_rates(catalogue)
    alive = catalogue.known_alive().mean()
    arrays = Arrays(
        calendar=calendar_of(catalogue.surveyed, data.regime, form),
        histories=histories,
        seen=by_year(catalogue.seen.sum(axis=0)),
        sexes=np.array([(catalogue.sex == sex).sum() for sex in (MALE, FEMALE)], float),
        births=by_year(np.zeros(0) if data.births is None else data.births),
        augmentation=float(data.augmentation(model)),
        size=float(len(catalogue) + data.augmentation(model)),
        survival_years=random_basis(
            form.random_years, catalogue.length, width, alive * survival * (1 - survival) * detection
        ),
        detection_years=random_basis(
            form.random_years, catalogue.length, width, alive * detection * (1 - detection)
        ),
    )
    examples = np.unique(records, return_index=True)[1]
    return arrays, [f"the history of animal {name}" for name in catalogue.ids[examples]]


def starting_values(data: Records, model: JollySeberSection) -> dict[str, Any]:
    catalogue = data.catalogue
    survival, detection = rough_rates(catalogue)
    size = len(catalogue) + data.augmentation(model)
    entries = np.bincount(catalogue.first_alive, minlength=data.whole.length)
    start = {
        "survival_intercept": np.log(survival / (1 - survival)),
        "detection_intercept": np.log(detection / (1 - detection)),
        "survival_year_sd": 0.5,
        "detection_year_sd": 0.5,
        "detection_individual_sd": 1.0,
        "calf_survival": 0.8,
        "calf_survival_year_sd": 0.5,
    }
    if data.births is None:
        share = (entries + 1) / (size + 2 - entries.cumsum() + entries)
    else:
        share = min((entries[0] + 1) / (size - 0.8 * data.births.sum()), 0.95)
    return start | {"entry_coordinates": np.cbrt(-np.log1p(-share)) / entry_unit(size)}


def entry_unit(size: Any) -> Any:
    """The unit in which the cube root of γ is sampled. It stands for a small fraction of one animal."""
    return 0.25 * size ** (-1 / 3)


def rough_rates(catalogue: Catalogue) -> tuple[float, float]:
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


def _counts(lives: Lives, animals: np.ndarray, form: Form, width: int) -> Counts:
    cells = form.sexes * width
    young = np.bincount(lives.young.ravel(), np.repeat(animals, lives.young.shape[1]), 2 * cells * form.ages)
    return Counts(
        start=np.bincount(lives.start, animals, 2 * cells),
        end=np.bincount(lives.end, animals, 3 * cells),
        young=young.astype(float),
        sightings=np.bincount(lives.sex, animals * lives.sightings, form.sexes),
    )


def _padded(lives: Lives, animals: np.ndarray, shaped_by: Lives, form: Form, width: int) -> Mixture:
    """Spare lives belong to a spare record, of no animals."""
    size = _bucket(len(shaped_by.record))
    if len(lives.record) >= size:
        size = _bucket(len(lives.record))
    spare = (0, size - len(lives.record))
    columns = (0, max(shaped_by.young.shape[1] - lives.young.shape[1], 0))
    missed = lives.missed
    if missed is None and shaped_by.missed is not None:
        missed = np.zeros((len(lives.record), width))
    padded = Lives(
        record=np.pad(lives.record, spare, constant_values=size - 1),
        sex=np.pad(lives.sex, spare, mode="edge"),
        sightings=np.pad(lives.sightings, spare, mode="edge"),
        start=np.pad(lives.start, spare, mode="edge"),
        end=np.pad(lives.end, spare, mode="edge"),
        young=np.pad(lives.young, (spare, columns), constant_values=no_young(form, width)),
        missed=None if missed is None else np.pad(missed, (spare, (0, 0))),
    )
    return Mixture(padded, np.pad(animals, (0, size - len(animals))))


def _bucket(count: int) -> int:
    """A round size with some room to spare, so that like data sets mostly share one compilation."""
    wanted = count + count // 20
    step = max(64, 2 ** (wanted.bit_length() - 4))
    return (wanted // step + 1) * step
