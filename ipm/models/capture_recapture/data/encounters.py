"""The arrays that the likelihood reads: animals merged into distinct histories, and those cut into segments.

likelihood.py says what a segment is, and cohorts.py what a cohort and a profile are.
"""

import math
from typing import NamedTuple

import numpy as np

from ipm.models.capture_recapture.config.rates import SEEING
from ipm.models.capture_recapture.data.classes import class_order, with_mixture
from ipm.models.capture_recapture.data.cohorts import cohorts_of, profiles_of, releases_of
from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.data.layout import Layout
from ipm.models.capture_recapture.data.packing import distinct, looked_for, next_power_of_two, padded
from ipm.models.capture_recapture.data.records import CodedHistories
from ipm.models.capture_recapture.data.secondaries import comparable_sightings, pack_patterns
from ipm.models.capture_recapture.likelihood import Encounters
from ipm.models.capture_recapture.process.rates import EffectGrid, Predictor, grid, in_both_classes
from ipm.models.capture_recapture.process.states import Effort

_SPARSEST = 64  # the matrix of segments by history is used only if about one entry in this many is not 0
_LARGEST_MATRIX = 10_000_000


class Merged(NamedTuple):
    """These are the likelihood's arrays, and the way from them back to the animals, which are indices into the records.

    history_of: (animal), its distinct history.
    examples: (history), one of its animals.
    cohort_examples: (cohort), one of its animals.
    stand_in_examples: (stand-in of `SecondaryPatterns`), one of the animals whose rates it has.
    """

    encounters: Encounters
    history_of: np.ndarray
    examples: np.ndarray
    cohort_examples: np.ndarray
    stand_in_examples: np.ndarray | None


def merge(layout: Layout, designs: dict[str, RateDesign], records: CodedHistories) -> Merged:
    """Merge animals whose histories must have the same chance, and cut each distinct history into its segments."""
    profile = profiles_of(layout, designs, records)
    sightings = comparable_sightings(designs, records)
    history_of, examples = distinct(profile, records.lost, records.codes, sightings)
    animals_by_history = np.bincount(history_of)
    releases = releases_of(layout, records, examples)
    cohorts = cohorts_of(layout, designs, records, releases, examples, profile)

    # A segment between occasions is a fate of a cohort. Their number is padded to a power of two.
    segment, segment_examples = distinct(releases.fate, cohorts.of_release)
    segment_examples = np.resize(segment_examples, next_power_of_two(len(segment_examples)))
    animals_by_release = animals_by_history[releases.history]
    segment_counts = np.bincount(segment, weights=animals_by_release, minlength=len(segment_examples))
    segments_of = _segments_by_history(segment, releases.history, len(examples), len(layout.times))

    # A segment within a primary is a pattern of sightings. These are numbered after those between occasions.
    patterns = None
    stand_in_examples = None
    secondary_predictors: dict[str, Predictor] = {}
    if layout.traits.has_secondaries:
        patterns, stand_in_examples, place = pack_patterns(designs, records, examples, profile)
        seeing = {name: designs[name] for name in SEEING}
        secondary_predictors = predictors_for(seeing, records, stand_in_examples)
        history, time = np.nonzero(place >= 0)
        places = len(layout.times) * len(stand_in_examples)
        pattern_counts = np.bincount(
            place[history, time], weights=animals_by_history[history], minlength=places
        )
        within_primaries = np.where(place >= 0, len(segment_counts) + place, -1)
        segments_of = np.column_stack([segments_of, within_primaries])
        segment_counts = np.append(segment_counts, pattern_counts)
    segments_of[segments_of < 0] = len(segment_counts)

    # Indexing by this repeats some histories, up to a standard length. The repeats get a count of 0.
    padded_index = padded(np.arange(len(examples)))
    nodes = grid_of(designs, layout.structure.grid_nodes)
    predictors = {
        name: design.for_animals(records.rows[cohorts.examples], cohorts.marked_at)
        for name, design in designs.items()
        if name != "recapture"
        or not layout.traits.has_secondaries  # with those, it acts only within primaries
    }
    encounters = Encounters(
        predictors=predictors,
        secondary_predictors=secondary_predictors,
        effort=effort_of(layout, records.looked[cohorts.examples], records.reported, cohorts.marked_at),
        grid=nodes,
        released=cohorts.released,
        segment_fate=releases.fate[segment_examples],
        segment_cohort=cohorts.of_release[segment_examples],
        segment_counts=segment_counts,
        segments_of=segments_of[padded_index],
        has_segment=_as_matrix(segments_of[padded_index], len(segment_counts)) if nodes.effects else None,
        counts=np.bincount(history_of, minlength=len(padded_index)).astype(float),
        unmarked_cohort=cohorts.unmarked[padded_index] if layout.structure.follows_unmarked else None,
        patterns=patterns,
        class_order=class_order(designs),
    )
    return Merged(encounters, history_of, examples[padded_index], cohorts.examples, stand_in_examples)


def _segments_by_history(segment: np.ndarray, history: np.ndarray, histories: int, times: int) -> np.ndarray:
    """Lay out the segment of each release as (history, place), with −1 in spare places. `history` is in order."""
    first_release = np.searchsorted(history, history)  # by release, the first one of its history
    place = np.arange(len(segment)) - first_release
    needed = place.max() + 1
    rounded_up = 4 * math.ceil(needed / 4)  # so that data of like size compile once
    places = min(rounded_up, times + 1)
    segments_of = np.full((histories, places), -1)
    segments_of[history, place] = segment
    return segments_of


def _as_matrix(segments_of: np.ndarray, segments: int) -> np.ndarray | None:
    """Return the (segment, history) counts, unless the matrix would be too sparse or too large to be of use."""
    histories, places = segments_of.shape
    if segments > _SPARSEST * places or segments * histories > _LARGEST_MATRIX:
        return None
    matrix = np.zeros((segments + 1, histories))  # the last row takes the spare places
    np.add.at(matrix, (segments_of, np.arange(histories)[:, None]), 1)
    return matrix[:-1]


def varying_by_animal(designs: dict[str, RateDesign]) -> list[str]:
    """Name the rates that have individual effects. Two that are set equal share theirs, and are named once."""
    sources = [design.form.source for design in designs.values() if design.form.id_effects]
    return list(dict.fromkeys(sources))


def grid_of(designs: dict[str, RateDesign], nodes: int) -> EffectGrid:
    """Return the grid of an animal's hidden traits, with so many nodes across for each rate with `(1 | id)`."""
    normal = grid(varying_by_animal(designs), nodes)
    return in_both_classes(normal) if with_mixture(designs) else normal


def predictors_for(
    designs: dict[str, RateDesign], records: CodedHistories, animals: np.ndarray
) -> dict[str, Predictor]:
    """Return each rate's predictor for these animals of the records, each marked at its first sighting."""
    rows = records.rows[animals]
    first = records.first[animals]
    return {name: design.for_animals(rows, first) for name, design in designs.items()}


def effort_of(
    layout: Layout, looked: np.ndarray, reported: np.ndarray, first: np.ndarray | None = None
) -> Effort:
    """Lay out the effort for a chain of states, from `looked` by (animal, time, secondary) and `reported` by time.

    What is the same for all animals or all intervals is held once. A closed population also needs `first`, the
    occasion of each animal's first sighting.
    """
    # A chain moves on after the last occasion too. No chance depends on the length of that interval.
    last = layout.intervals[-1] if len(layout.intervals) else 1
    intervals = np.append(layout.intervals, last)
    if np.allclose(intervals, intervals[0], rtol=1e-10):
        intervals = intervals[:1]
    marked = None
    if layout.traits.is_closed and first is not None:
        marked = np.arange(len(layout.times)).reshape(-1, 1, 1, 1) > first
    return Effort(
        intervals=None if intervals.tolist() == [1] else intervals.reshape(-1, 1, 1, 1),
        looked=looked_for(looked),
        reported=reported.reshape(-1, 1, 1, 1).astype(float),
        marked=marked,
    )
