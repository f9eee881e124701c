"""Two rules find the odd value in a column: a label that resembles a commoner one, and a number far from the rest.

Such a value can be read, so it is no error. Tables and capture histories are judged by the same rules, and each
words its own caution.
"""

import difflib
import re
from collections.abc import Mapping

import numpy as np

from ipm.data.files.cells import name_key, plain_name
from ipm.data.wording import listed, rows_named

LOOKALIKES = str.maketrans("OoIl|SZBGОоАВЕКМНРСТХаерсхΟΑΒΕ", "00111528600A8EKMHPCTXaepcx0A8E")
"""This turns each letter into the digit, or the Latin letter, for which it is mistaken."""

_NINES = re.compile(r"-9|-?9{2,}(\.9+)?")
_ENOUGH_VALUES = 5
_MOST_FAR_VALUES = 3


def resemble(label: str, other: str) -> bool:
    """Return whether two labels differ only in case, punctuation, a letter for a digit, or a slip within one word.

    Labels that differ in a number or a short word do not, since 'Area 2' and 'Stock B' are meant to.
    """
    if label.translate(LOOKALIKES) == other.translate(LOOKALIKES):
        return True
    if name_key(label) == name_key(other):
        return any(map(str.isalpha, label))
    differing = set(plain_name(label).split("_")) ^ set(plain_name(other).split("_"))
    if len(differing) != 2 or not all(map(str.isalpha, differing)):
        return False
    shorter, longer = sorted(differing, key=len)
    shared = sum(block.size for block in difflib.SequenceMatcher(None, shorter, longer).get_matching_blocks())
    return len(longer) >= 4 and shared >= len(longer) - 1


def likely_slips(counts: Mapping[str, int], total: int) -> dict[str, str]:
    """Pair each label that is likely a slip with the commoner one that was meant.

    `counts` says how often each label occurs among `total` values. A slip is rare, unless it is only one of spacing.
    """
    slips: dict[str, str] = {}
    for label, count in counts.items():
        for other, other_count in counts.items():
            if other == label or not 0 < count <= other_count or other in slips:
                continue
            is_rare = count <= 2 < other_count or (10 * count < total and 3 * count <= other_count)
            if label.split() == other.split() or (is_rare and resemble(label, other)):
                slips.setdefault(label, other)
    return slips


@np.errstate(over="ignore")
def far_codes(values: np.ndarray, *, is_series: bool) -> np.ndarray:
    """Mark the values, such as -99 or 999, that look like codes for a missing value and lie well apart from the rest.

    A measurement may also have 9, 0 or -1 for a code. In a series through time those are ordinary values.
    """
    distinct = np.unique(values)
    is_code = np.array([bool(_NINES.fullmatch(f"{value:.12g}")) for value in distinct], bool)
    if not is_series:
        is_code |= np.isin(distinct, (9, 9.9, 9.99))
    if not is_series and len(distinct) > _ENOUGH_VALUES:
        is_code |= np.isin(distinct, (0, -1))
    rest = distinct[~is_code]
    if len(rest) < 2:
        return np.zeros(len(values), bool)
    margin = max(2 * np.ptp(rest), np.median(np.abs(rest)) / 2) if is_series else _spread(rest)
    return np.isin(values, distinct[is_code]) & ((values < rest[0] - margin) | (values > rest[-1] + margin))


@np.errstate(over="ignore")
def far_values(values: np.ndarray, *, is_series: bool) -> np.ndarray:
    """Mark the few values at either end that lie beyond a gap much wider than the spread of the rest.

    A steady series may yet crash or double, so there the gap must also be several times the size of the rest.
    """
    distinct = np.unique(values)
    far = np.zeros(len(values), bool)
    fewest_others = _ENOUGH_VALUES if is_series else 2
    for in_order in (distinct, distinct[::-1]):
        for count in range(1, _MOST_FAR_VALUES + 1):
            outer, rest = in_order[:count], np.sort(in_order[count:])
            if len(rest) < max(fewest_others, count + 1):
                break
            gap = abs(in_order[count] - outer[-1])
            is_outer = np.isin(values, outer)
            is_rare = is_outer.mean() <= 0.1 or (is_series and count == 1)
            is_large = not is_series or gap > 5 * np.median(np.abs(rest))
            if is_rare and is_large and gap > 8 * _spread(rest):
                far |= is_outer
    return far


def far_in_words(name: str, values: np.ndarray, is_far: np.ndarray, rows: np.ndarray) -> str:
    """Return the sentence that quotes the far values of a column. `rows` has each value's row in the file."""
    far = listed(f"{value:.12g}" for value in np.unique(values[is_far]))
    rest = values[~is_far]
    where = rows_named(np.unique(rows[is_far]))
    return f"{name} is {far} in {where}, far from the rest ({rest.min():g} to {rest.max():g})."


def _spread(in_order: np.ndarray) -> float:
    """Return the range of some values. Of many, the highest and the lowest are left out, as they may be far too."""
    return float(np.ptp(in_order[1:-1] if len(in_order) > _ENOUGH_VALUES else in_order))
