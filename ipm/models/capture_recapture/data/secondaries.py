"""The sightings within the primaries of a robust design, packed so that each distinct pattern is worked out once."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.models.capture_recapture.config.rates import SEEING
from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.data.layout import TSM, WITHIN
from ipm.models.capture_recapture.data.packing import animals_last, distinct, looked_for, padded
from ipm.models.capture_recapture.data.records import CodedHistories
from ipm.models.capture_recapture.likelihood import SecondaryPatterns


class PackedPatterns(NamedTuple):
    """These are the patterns, and where each history finds its own.

    examples: (stand-in), one of the animals whose rates it has, as an index into the records.
    place: (history, time), the pattern's index in the flattened (time, stand-in) places, or −1 if it was not seen.
    """

    patterns: SecondaryPatterns
    examples: np.ndarray
    place: np.ndarray


def comparable_sightings(designs: dict[str, RateDesign], records: CodedHistories) -> np.ndarray:
    """Return the sightings, sorted within each primary if their order there cannot change a history's chance.

    Histories that differ only in that order then merge. It cannot matter if recapture equals detection, and that is
    the same at every secondary occasion, unless the animal was lost on capture.
    """
    if "recapture" not in designs or designs["recapture"].form.source != "detection":
        return records.seen
    detection = designs["detection"]
    are_fixed_alike = np.array_equal(detection.fixed, designs["recapture"].fixed, equal_nan=True)
    if detection.varies_along(WITHIN) or not are_fixed_alike:
        return records.seen
    return np.where(records.lost[:, None, None], records.seen, np.sort(records.seen, axis=2))


def pack_patterns(
    designs: dict[str, RateDesign], records: CodedHistories, examples: np.ndarray, profile: np.ndarray
) -> PackedPatterns:
    """Deal the patterns out to stand-ins. `examples` has one animal of each history, and `profile` is by animal.

    `SecondaryPatterns` says what a stand-in is. Each set of animals with the same detection and recapture gets as many
    as it has distinct patterns in any one primary. Say that a set shows 100, 110 and 011 in one primary, and only 100
    in the next. It gets three stand-ins, of which two carry no pattern in the second primary.
    """
    seen = records.seen[examples]
    sightings_so_far = seen.reshape(len(seen), -1).cumsum(axis=1).reshape(seen.shape)
    is_after_last = (sightings_so_far == sightings_so_far[:, -1:, -1:]) & ~seen
    at_risk = records.looked[examples] & ~(is_after_last & records.lost[examples, None, None])

    has_tsm = any(designs[name].varies_along(TSM) for name in SEEING)
    rate_set, set_examples = distinct(profile[examples], records.first[examples] * has_tsm)

    # A visit is one history's sightings in one primary. The distinct patterns of each set in each primary are numbered
    # from 0, and a visit's rank is the number of its pattern.
    history, time = np.nonzero(seen.any(axis=2))
    pattern, _ = distinct(seen[history, time], at_risk[history, time])
    visits = pd.DataFrame({"set": rate_set[history], "time": time, "pattern": pattern})
    rank = visits.groupby(["set", "time"])["pattern"].rank("dense").to_numpy(int) - 1

    # The sets' stand-ins lie one set after another, and a visit goes to the one of its rank within its set.
    stand_ins_by_set = np.zeros(len(set_examples), int)
    np.maximum.at(stand_ins_by_set, rate_set[history], rank + 1)
    first_of_set = stand_ins_by_set.cumsum() - stand_ins_by_set
    stand_in = first_of_set[rate_set[history]] + rank
    stand_in_examples = padded(np.repeat(examples[set_examples], stand_ins_by_set))

    def dealt_out(values: np.ndarray) -> np.ndarray:
        """Copy each visit's (history, time, secondary) values to its stand-in."""
        by_stand_in = np.zeros((len(stand_in_examples), *seen.shape[1:]), bool)
        by_stand_in[stand_in, time] = values[history, time]
        return animals_last(by_stand_in)

    patterns = SecondaryPatterns(
        looked=looked_for(records.looked[stand_in_examples]),
        at_risk=dealt_out(at_risk).astype(float),
        seen=dealt_out(seen),
        seen_already=dealt_out(seen.cumsum(axis=2) > seen),
    )
    place = np.full(seen.shape[:2], -1)
    place[history, time] = time * len(stand_in_examples) + stand_in
    return PackedPatterns(patterns, stand_in_examples, place)
