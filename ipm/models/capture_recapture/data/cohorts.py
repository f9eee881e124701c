"""Histories cut into releases, and the releases sorted into the cohorts that the forward pass follows.

A cohort is a set of animals with the same rates and the same releases, and the cost of the likelihood grows with the
number of cohorts. Animals that share their rates can have a cohort for each occasion and state of release, like the
rows of an m-array. Or each distinct history can be one cohort, released anew at each of its sightings, which makes
fewer where animals have covariates of their own. Both ways give the same chances.

A profile is a set of animals with the same covariates and effort. Their rates differ only by time since marking.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.data.layout import GROUP, TSM, Layout
from ipm.models.capture_recapture.data.packing import distinct, padded
from ipm.models.capture_recapture.data.records import CodedHistories

START = -1
"""If unmarked animals are followed, each history has a release then, with code 0. Its fate is the first sighting."""


class Releases(NamedTuple):
    """Each array is by release, in order of history and then of time. `fate` is a row of the forward pass's result."""

    history: np.ndarray
    time: np.ndarray
    code: np.ndarray
    fate: np.ndarray


class Cohorts(NamedTuple):
    """The cohorts are padded with repeats that are never released.

    of_release: (release), its cohort.
    unmarked: (history), if unmarked animals are followed, the cohort of its profile that is never released.
    examples: (cohort), one of its animals, as an index into the records.
    marked_at: (cohort), the occasion from which its time since marking counts.
    released: (time, cohort), the code of the state in which it is released then, or 0.
    """

    of_release: np.ndarray
    unmarked: np.ndarray
    examples: np.ndarray
    marked_at: np.ndarray
    released: np.ndarray


def profiles_of(layout: Layout, designs: dict[str, RateDesign], records: CodedHistories) -> np.ndarray:
    """Return each animal's profile, as a number. Abundance is given by group, so there a profile never spans two."""
    in_formulas: set[str] = set()
    for design in designs.values():
        in_formulas.update(design.of_animals)
    columns = [pd.factorize(values)[0] for name, values in layout.individual.items() if name in in_formulas]
    if layout.traits.has_abundance or any(design.varies_along(GROUP) for design in designs.values()):
        columns.append(layout.group)
    profile, _ = distinct(records.looked, *(column[records.rows] for column in columns))
    return profile


def releases_of(layout: Layout, records: CodedHistories, examples: np.ndarray) -> Releases:
    """Cut the histories of these animals into releases. No release follows a death or a loss on capture."""
    codes = records.codes[examples].astype(int)
    times = codes.shape[1]
    states_met = records.living + layout.traits.has_recoveries

    at_start = np.full(len(codes), layout.structure.follows_unmarked)
    history, column = np.nonzero(np.column_stack([at_start, codes]))
    time = column - 1
    code = np.where(time == START, 0, codes[history, time])

    # The fate of a release is the encounter that follows it in these lists, unless that is another history's.
    is_last = np.diff(history, append=-1) != 0
    as_fate = time * states_met + code - 1
    never = times * states_met
    fate = np.where(is_last, never, np.roll(as_fate, -1))

    is_lost = is_last & records.lost[examples][history]
    kept = (code <= records.living) & ~is_lost
    return Releases(history[kept], time[kept], code[kept], fate[kept])


def cohorts_of(
    layout: Layout,
    designs: dict[str, RateDesign],
    records: CodedHistories,
    releases: Releases,
    examples: np.ndarray,
    profile: np.ndarray,
) -> Cohorts:
    """Sort releases into cohorts. `examples` has one animal of each history, and `profile` is by animal.

    A profile gets a cohort for each distinct release or for each distinct history, whichever makes fewer.
    """
    # Each release gets a key of (profile, time, code, marking). Releases with the same key share a cohort.
    animal = examples[releases.history]
    marking = _marking_keys(layout, designs, records.first[animal], releases.time)
    keys = np.column_stack([profile[animal], releases.time, releases.code, marking])

    profiles = profile.max() + 1
    _, distinct_releases = distinct(keys)
    profile_of_release = profile[animal]
    cohorts_by_release = np.bincount(profile_of_release[distinct_releases], minlength=profiles)
    cohorts_by_history = np.bincount(profile[examples], minlength=profiles)
    has_fewer_by_history = cohorts_by_history < cohorts_by_release
    is_by_history = has_fewer_by_history[profile_of_release]

    # Where a profile goes by history, a number for the history replaces the rest of the key, so that all its releases
    # share a cohort. These numbers lie below START, so that none can be taken for a time.
    history_number = START - 1 - releases.history
    keys[is_by_history, 1:] = history_number[is_by_history, None]

    # To follow unmarked animals, each history needs the cohort of its profile that is never released, so it gets a key.
    # Where the profile goes by release, this is the key of its releases at START, and the two share a cohort.
    if layout.structure.follows_unmarked:
        unmarked_keys = np.tile([0, START, 0, 0], (len(examples), 1))
        unmarked_keys[:, 0] = profile[examples]
        keys = np.concatenate([keys, unmarked_keys])
        animal = np.concatenate([animal, examples])

    cohort, first_keys = distinct(keys)
    of_release, unmarked = np.split(cohort, [len(releases.time)])
    first_keys = padded(first_keys)
    cohort_examples = animal[first_keys]

    # Counting from the last occasion keeps an unmarked animal in the first class of time since marking throughout.
    is_unmarked = keys[first_keys, 1] == START
    marked_at = np.where(is_unmarked, len(layout.times) - 1, records.first[cohort_examples])

    released = np.zeros((len(layout.times), len(cohort_examples)), np.int32)
    is_sighting = releases.time != START
    released[releases.time[is_sighting], of_release[is_sighting]] = releases.code[is_sighting]
    return Cohorts(of_release, unmarked, cohort_examples, marked_at, released)


def _marking_keys(
    layout: Layout, designs: dict[str, RateDesign], first: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """Return for each release the occasion of marking, counted from 1, or 0 if that has no bearing on its rates.

    It has none if no rate varies with time since marking, or if the animal is unmarked or has reached the last class.
    `first` and `time` are by release: when its animal was first seen, and when it was released.
    """
    if not any(design.varies_along(TSM) for design in designs.values()):
        return np.zeros_like(first)
    tsm_class = layout.tsm_class(np.arange(len(layout.times)))[time, first]
    is_in_last_class = tsm_class == len(layout.structure.tsm_breaks) - 1
    return np.where(is_in_last_class | (time == START), 0, first + 1)
