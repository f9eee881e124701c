"""How much the marked animals say about each year's chances, roughly, from which a sampler can choose its coordinates.

The Fisher information is estimated as the sum, over stretches, of the outer product of the score with itself. A cell's
chance is linear in any one chance of one year, so a finite difference gives its score exactly.
"""

from collections.abc import Sequence

import numpy as np

from ipm.parts.histories.multievent.cohorts import CohortArrays, Layout
from ipm.parts.histories.multievent.likelihood import LEAST_CHANCE, cell_chances

_STEP = 1e-4
_REACH = 50  # years after its release in which a stretch is taken to say anything
_MOST_AT_ONCE = 4_000_000  # the most chances of fates to hold in memory


def information(layout: Layout, arrays: CohortArrays, chances: Sequence[np.ndarray]) -> np.ndarray:
    """Return the information among the chances of each year, as (year, chance, chance). Each chance is (year,).

    Each year's matrix is positive semi-definite. The terms between different years are left out.
    """
    values = np.array(np.broadcast_arrays(*chances), dtype=float)
    years = values.shape[1]
    base = cell_chances(layout, arrays, list(values))

    # In a long study, years that lie `period` apart are nudged together, and the first after a release gets the credit.
    period = min(_REACH, layout.stop - layout.start)
    nudges = _STEP * (np.arange(years)[:, None] % period == np.arange(period))
    parts = np.array_split(nudges, min(period, 1 + period * arrays.counts.size // _MOST_AT_ONCE), axis=1)
    scores = np.zeros((period, len(base), len(values)))
    for i in range(len(values)):
        nudged = []
        for part in parts:
            trial = list(values[:, :, None])
            trial[i] = trial[i] + part
            nudged.append(cell_chances(layout, arrays, trial))
        slopes = (np.concatenate(nudged) - base) / _STEP
        scores[..., i] = slopes / np.where(base > LEAST_CHANCE, base, np.inf)

    cohort = arrays.cells % arrays.counts.shape[1]
    released = layout.start + arrays.released.argmax(axis=0)[cohort]
    matrices = np.zeros((years, len(values), len(values)))
    for year in range(layout.start, layout.stop):
        is_reached = (released <= year) & (year < released + period)
        reached = scores[year % period, is_reached]
        matrices[year] = (reached.T * arrays.cell_counts[is_reached]) @ reached
    return matrices
