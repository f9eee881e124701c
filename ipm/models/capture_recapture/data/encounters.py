"""The arrays that the likelihood reads: animals merged into distinct histories, and those cut into cells.

likelihood.py says what a cell is, and cohorts.py what a cohort and a profile are.
"""

from typing import NamedTuple

import numpy as np

from ipm.models.capture_recapture.config.rates import SEEING
from ipm.models.capture_recapture.data.cohorts import cohorts_of, profiles_of, releases_of
from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.data.layout import Layout
from ipm.models.capture_recapture.data.packing import distinct, looked_for, padded
from ipm.models.capture_recapture.data.records import CodedHistories
from ipm.models.capture_recapture.data.secondaries import comparable_sightings, pack_patterns
from ipm.models.capture_recapture.likelihood import Encounters
from ipm.models.capture_recapture.process.rates import Predictor, grid
from ipm.models.capture_recapture.process.states import Effort

_SPARSEST = 64  # the matrix of cells by history is used only if about one entry in this many is not 0
_LARGEST_MATRIX = 10_000_000


class Merged(NamedTuple):
    """These are the likelihood's arrays, and the way from them back to the animals, which are indices into the records.

    history_of: (animal), its distinct history.
    examples: (history), one of its animals.
    cohort_examples: (cohort), one of its animals.
    column_examples: (column of the patterns within primaries), one of its animals.
    """

    encounters: Encounters
    history_of: np.ndarray
    examples: np.ndarray
    cohort_examples: np.ndarray
    column_examples: np.ndarray | None


def merge(layout: Layout, designs: dict[str, RateDesign], records: CodedHistories) -> Merged:
    """Merge animals whose histories must have the same chance, and cut each distinct history into its cells."""
    profile = profiles_of(layout, designs, records)
    sightings = comparable_sightings(designs, records)
    history_of, examples = distinct(profile, records.lost, records.codes, sightings)
    animals_by_history = np.bincount(history_of)
    releases = releases_of(layout, records, examples)
    cohorts = cohorts_of(layout, designs, records, releases, examples, profile)

    # A cell between occasions is a fate of a cohort. Their number is padded to a power of two.
    cell, cell_examples = distinct(releases.fate, cohorts.of_release)
    cell_examples = np.resize(cell_examples, 2 ** (len(cell_examples) - 1).bit_length())
    cell_counts = np.bincount(cell, animals_by_history[releases.history], len(cell_examples))
    cells_of = _cells_by_history(cell, releases.history, len(examples), len(layout.times))

    # A cell within a primary is a pattern of sightings.
    patterns = None
    column_examples = None
    secondary_predictors: dict[str, Predictor] = {}
    if layout.kind.has_secondaries:
        patterns, column_examples, place = pack_patterns(designs, records, examples, profile)
        seeing = {name: designs[name] for name in SEEING}
        secondary_predictors = predictors_for(seeing, records, column_examples)
        history, time = np.nonzero(place >= 0)
        places = len(layout.times) * len(column_examples)
        pattern_counts = np.bincount(place[history, time], animals_by_history[history], places)
        cells_of = np.column_stack([cells_of, np.where(place >= 0, len(cell_counts) + place, -1)])
        cell_counts = np.append(cell_counts, pattern_counts)
    cells_of[cells_of < 0] = len(cell_counts)

    histories = padded(np.arange(len(examples)))
    with_effects = varying_by_animal(designs)
    predictors = {
        name: design.for_animals(records.rows[cohorts.examples], cohorts.marked_at)
        for name, design in designs.items()
        if name != "recapture"  # which acts only within primaries
    }
    encounters = Encounters(
        predictors=predictors,
        secondary_predictors=secondary_predictors,
        effort=effort_of(layout, records.looked[cohorts.examples], records.reported),
        grid=grid(with_effects, layout.structure.grid_nodes),
        released=cohorts.released,
        cell_fate=releases.fate[cell_examples],
        cell_cohort=cohorts.of_release[cell_examples],
        cell_counts=cell_counts,
        cells_of=cells_of[histories],
        has_cell=_as_matrix(cells_of[histories], len(cell_counts)) if with_effects else None,
        counts=np.bincount(history_of, minlength=len(histories)).astype(float),
        unmarked_cohort=cohorts.unmarked[histories] if layout.structure.has_entry else None,
        patterns=patterns,
    )
    return Merged(encounters, history_of, examples[histories], cohorts.examples, column_examples)


def _cells_by_history(cell: np.ndarray, history: np.ndarray, histories: int, times: int) -> np.ndarray:
    """Lay out the cell of each release as (history, place), with −1 in spare places. `history` is in order."""
    place = np.arange(len(cell)) - np.searchsorted(history, history)
    places = min(place.max() // 4 * 4 + 4, times + 1)  # padded to a multiple of 4
    cells_of = np.full((histories, places), -1)
    cells_of[history, place] = cell
    return cells_of


def _as_matrix(cells_of: np.ndarray, cells: int) -> np.ndarray | None:
    """Return the (cell, history) counts, unless the matrix would be too sparse or too large to be of use."""
    histories, places = cells_of.shape
    if cells > _SPARSEST * places or cells * histories > _LARGEST_MATRIX:
        return None
    matrix = np.zeros((cells + 1, histories))  # the last row takes the spare places
    np.add.at(matrix, (cells_of, np.arange(histories)[:, None]), 1)
    return matrix[:-1]


def varying_by_animal(designs: dict[str, RateDesign]) -> list[str]:
    """Name the rates that have individual effects. Two that are set equal share theirs, and are named once."""
    sources = [design.form.source for design in designs.values() if design.form.id_effects]
    return list(dict.fromkeys(sources))


def predictors_for(
    designs: dict[str, RateDesign], records: CodedHistories, animals: np.ndarray
) -> dict[str, Predictor]:
    """Return each rate's predictor for these animals of the records, each marked at its first sighting."""
    rows = records.rows[animals]
    first = records.first[animals]
    return {name: design.for_animals(rows, first) for name, design in designs.items()}


def effort_of(layout: Layout, looked: np.ndarray, reported: np.ndarray) -> Effort:
    """Lay out the effort for a chain of states, from `looked` by (animal, time, secondary) and `reported` by time.

    What is the same for all animals or all intervals is held once.
    """
    # A chain moves on after the last occasion too. No chance depends on the length of that interval.
    last = layout.intervals[-1] if len(layout.intervals) else 1
    intervals = np.append(layout.intervals, last)
    if np.allclose(intervals, intervals[0], rtol=1e-10):
        intervals = intervals[:1]
    return Effort(
        intervals=None if intervals.tolist() == [1] else intervals.reshape(-1, 1, 1, 1),
        looked=looked_for(looked),
        reported=reported.reshape(-1, 1, 1, 1).astype(float),
    )
