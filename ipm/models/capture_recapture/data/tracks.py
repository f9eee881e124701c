"""Animals merged into distinct histories, and those cut into the cells and tracks of the forward pass."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.models.capture_recapture.config.rates import SEEING, WITH_ABUNDANCE
from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.data.layout import GROUP, TSM, WITHIN, Layout
from ipm.models.capture_recapture.data.records import CodedHistories
from ipm.models.capture_recapture.likelihood import Encounters, Within
from ipm.models.capture_recapture.process.rates import Predictor, grid
from ipm.models.capture_recapture.process.states import Effort

_SPARSEST, _LARGEST_MATRIX = 64, 10_000_000


class Merged(NamedTuple):
    """Animals are indices into the records."""

    encounters: Encounters
    history_of: np.ndarray  # (animal)
    examples: np.ndarray  # (history): one of its animals
    track_examples: np.ndarray  # (track)
    column_examples: np.ndarray | None = None  # (column of the patterns within primaries)


class _Releases(NamedTuple):
    """Each is (release). With entry a history also has one at time −1, with code 0, that ends at its first sighting."""

    history: np.ndarray
    time: np.ndarray
    code: np.ndarray
    fate: np.ndarray


def merge(layout: Layout, designs: dict[str, RateDesign], records: CodedHistories) -> Merged:
    profile = _profiles(layout, designs, records)
    history_of, examples = _distinct(profile, records.lost, records.codes, _patterns(designs, records))
    counts, histories = np.bincount(history_of), len(examples)
    releases = _releases(layout, records, examples)
    track, track_examples, is_unmarked = _tracks(layout, designs, records, releases, examples, profile)
    track, unseen_track = np.split(track, [len(releases.time)])
    track_examples = _padded(track_examples)
    released = np.zeros((len(layout.times), len(track_examples)), np.int32)
    is_real = releases.time >= 0
    released[releases.time[is_real], track[is_real]] = releases.code[is_real]

    cell, cell_examples = _distinct(releases.fate, track)
    cell_examples = np.resize(cell_examples, 1 << (len(cell_examples) - 1).bit_length())
    place = np.arange(len(cell)) - np.searchsorted(releases.history, releases.history)
    width = min(place.max() // 4 * 4 + 4, len(layout.times) + 1)
    cell_counts = np.bincount(cell, counts[releases.history], len(cell_examples))
    cells_of = np.full((histories, width), -1)
    cells_of[releases.history, place] = cell

    within = column_examples = None
    if layout.kind == "robust_design":
        within, column_examples, pattern = _within(designs, records, examples, profile)
        history, time = np.nonzero(pattern >= 0)
        patterns = len(layout.times) * len(column_examples)
        cells_of = np.column_stack([cells_of, np.where(pattern >= 0, len(cell_counts) + pattern, -1)])
        cell_counts = np.append(cell_counts, np.bincount(pattern[history, time], counts[history], patterns))
    cells_of[cells_of < 0] = len(cell_counts)

    padded = _padded(np.arange(histories))
    first = np.where(_padded(is_unmarked), len(layout.times) - 1, records.first[track_examples])
    encounters = Encounters(
        predictors={
            name: design.for_animals(records.rows[track_examples], first)
            for name, design in designs.items()
            if name != "recapture"
        },
        effort=effort_of(layout, records.looked[track_examples], records.reported),
        grid=grid(varying_by_animal(designs), layout.structure.grid_nodes),
        released=released,
        cell_fate=releases.fate[cell_examples],
        cell_track=track[cell_examples],
        cell_counts=cell_counts,
        cells_of=cells_of[padded],
        has_cell=_as_matrix(cells_of[padded], len(cell_counts)) if varying_by_animal(designs) else None,
        counts=np.bincount(history_of, minlength=len(padded)).astype(float),
        unseen_track=unseen_track[padded] if layout.structure.has_entry else None,
        within=within,
    )
    return Merged(encounters, history_of, examples[padded], track_examples, column_examples)


def _patterns(designs: dict[str, RateDesign], records: CodedHistories) -> np.ndarray:
    """Return the sightings, sorted within each primary if their order there cannot change a history's chance."""
    if "recapture" not in designs or designs["recapture"].form.source != "detection":
        return records.seen
    detection, recapture = designs["detection"], designs["recapture"]
    if detection.varies_along(WITHIN) or not np.array_equal(detection.fixed, recapture.fixed, equal_nan=True):
        return records.seen
    return np.where(records.lost[:, None, None], records.seen, np.sort(records.seen, axis=2))


def _as_matrix(cells_of: np.ndarray, cells: int) -> np.ndarray | None:
    """Return the (cell, history) counts, unless the matrix would be too sparse or too large to be of use."""
    if cells > _SPARSEST * cells_of.shape[1] or cells * len(cells_of) > _LARGEST_MATRIX:
        return None
    matrix = np.zeros((cells + 1, len(cells_of)))
    np.add.at(matrix, (cells_of, np.arange(len(cells_of))[:, None]), 1)
    return matrix[:-1]


def varying_by_animal(designs: dict[str, RateDesign]) -> list[str]:
    return list(dict.fromkeys(design.form.source for design in designs.values() if design.form.id_effects))


def predictors_for(
    designs: dict[str, RateDesign], records: CodedHistories, animals: np.ndarray
) -> dict[str, Predictor]:
    rows, first = records.rows[animals], records.first[animals]
    return {name: design.for_animals(rows, first) for name, design in designs.items()}


def effort_of(layout: Layout, looked: np.ndarray, reported: np.ndarray) -> Effort:
    """`looked` is (animal, time, secondary). What is the same for all animals or times is held once."""
    intervals = np.append(layout.intervals, layout.intervals[-1:] if len(layout.intervals) else 1)
    intervals = intervals[:1] if np.allclose(intervals, intervals[0], rtol=1e-10) else intervals
    return Effort(
        None if intervals.tolist() == [1] else intervals.reshape(-1, 1, 1, 1),
        _by_time(looked[:1] if (looked == looked[0]).all() else looked).astype(float),
        reported.reshape(-1, 1, 1, 1).astype(float),
    )


def _by_time(values: np.ndarray) -> np.ndarray:
    """(animal, ...) to (..., 1, 1, animal)."""
    return np.ascontiguousarray(np.moveaxis(values, 0, -1)[..., None, None, :])


def _distinct(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the index of its distinct value; and one row of each value."""
    rows = np.concatenate(
        [np.ascontiguousarray(c).reshape(len(c), -1).view(np.uint8) for c in columns], axis=1
    )
    _, examples, index = np.unique(
        rows.view(f"V{rows.shape[1]}")[:, 0], return_index=True, return_inverse=True
    )
    return index, examples


def _padded(values: np.ndarray) -> np.ndarray:
    """Repeated up to one of a few lengths."""
    step = 1 << max((len(values) - 1).bit_length() - (2 if len(values) < 1024 else 4), 3)
    return np.resize(values, -(-len(values) // step) * step)


def _profiles(layout: Layout, designs: dict[str, RateDesign], records: CodedHistories) -> np.ndarray:
    """(animal): equal for animals with the same rates and effort, but for their time since marking."""
    named = {name for design in designs.values() for name in design.of_animals}
    columns = [pd.factorize(values)[0] for name, values in layout.individual.items() if name in named]
    if layout.kind in WITH_ABUNDANCE or any(design.varies_along(GROUP) for design in designs.values()):
        columns.append(layout.group)
    return _distinct(records.looked, *(column[records.rows] for column in columns))[0]


def _releases(layout: Layout, records: CodedHistories, examples: np.ndarray) -> _Releases:
    codes = records.codes[examples].astype(int)
    times, kinds_of_encounter = codes.shape[1], records.living + (layout.kind == "live_dead")
    history, time = np.nonzero(np.column_stack([np.full(len(codes), layout.structure.has_entry), codes]))
    time -= 1
    code = np.where(time < 0, 0, codes[history, time])
    is_last = np.diff(history, append=-1) != 0
    fate = np.where(is_last, times * kinds_of_encounter, np.roll(time * kinds_of_encounter + code - 1, -1))
    is_released = (code <= records.living) & ~(is_last & records.lost[examples][history])
    return _Releases(*(values[is_released] for values in (history, time, code, fate)))


def _tracks(
    layout: Layout,
    designs: dict[str, RateDesign],
    records: CodedHistories,
    releases: _Releases,
    examples: np.ndarray,
    profile: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the track of each release, followed in a model with entry by that of each history's unseen fellows.

    Also return an animal of each track, and whether the track is one of animals that are not yet marked.
    A profile gets a track for each distinct release or for each distinct history, whichever makes fewer.
    """
    animal = examples[releases.history]
    cohort = np.zeros_like(animal)
    if any(design.varies_along(TSM) for design in designs.values()):
        first = records.first[animal]
        tsm = layout.tsm_class(np.arange(len(layout.times)))[releases.time, first]
        cohort = np.where(
            tsm == len(layout.structure.tsm_breaks) - 1, 0, first + 1
        )  # none leaves the last class
        cohort[releases.time < 0] = 0
    keys = np.column_stack([profile[animal], releases.time, releases.code, cohort])
    size = profile.max() + 1
    by_release = np.bincount(profile[animal[_distinct(keys)[1]]], minlength=size)
    goes_alone = (np.bincount(profile[examples], minlength=size) < by_release)[profile[animal]]
    keys[goes_alone, 1:] = -2 - releases.history[goes_alone, None]
    if layout.structure.has_entry:
        unseen = np.tile([0, -1, 0, 0], (len(examples), 1))
        unseen[:, 0] = profile[examples]
        keys, animal = np.concatenate([keys, unseen]), np.concatenate([animal, examples])
    track, track_examples = _distinct(keys)
    return track, animal[track_examples], keys[track_examples, 1] == -1


def _within(
    designs: dict[str, RateDesign], records: CodedHistories, examples: np.ndarray, profile: np.ndarray
) -> tuple[Within, np.ndarray, np.ndarray]:
    """Pack the distinct patterns of sightings within primaries into columns, so that each is worked out once.

    Also return an animal of each column, and the (history, time) index of each pattern among all (time, column)
    places. That index is −1 where the animal was not seen.
    """
    seen = records.seen[examples]
    so_far = seen.reshape(len(seen), -1).cumsum(axis=1).reshape(seen.shape)
    is_gone = records.lost[examples, None, None] & (so_far == so_far[:, -1:, -1:]) & ~seen
    counted = records.looked[examples] & ~is_gone
    has_tsm = any(designs[name].varies_along(TSM) for name in SEEING)
    alike, alike_examples = _distinct(profile[examples], records.first[examples] * has_tsm)

    history, time = np.nonzero(seen.any(axis=2))
    visits = pd.DataFrame({"alike": alike[history], "time": time})
    visits["pattern"] = _distinct(seen[history, time], counted[history, time])[0]
    rank = visits.groupby(["alike", "time"])["pattern"].rank("dense").to_numpy(int) - 1
    widths = np.zeros(len(alike_examples), int)
    np.maximum.at(widths, alike[history], rank + 1)
    column = (widths.cumsum() - widths)[alike[history]] + rank
    animals = _padded(np.repeat(examples[alike_examples], widths))

    def packed(values: np.ndarray) -> np.ndarray:
        columns = np.zeros((len(animals), *seen.shape[1:]), bool)
        columns[column, time] = values[history, time]
        return _by_time(columns)

    looked = records.looked[animals]
    within = Within(
        predictors_for({name: designs[name] for name in SEEING}, records, animals),
        looked=_by_time(looked[:1] if (looked == looked[0]).all() else looked).astype(float),
        counted=packed(counted).astype(float),
        seen=packed(seen),
        seen_already=packed(seen.cumsum(axis=2) > seen),
    )
    pattern = np.full(seen.shape[:2], -1)
    pattern[history, time] = time * len(animals) + column
    return within, animals, pattern
