"""Draw each animal's sex, individual effect, entry and death, given its history and the parameters.

The draws are exact. A known animal is first given one of its possible lives (see `likelihood.lives`). An empty history
either never enters, or is given a year of entry. Then each open start is followed back, and each open end forward, a
year at a time until the animal enters or dies.
"""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.models.jolly_seber.data.catalogue import UNKNOWN_SEX
from ipm.models.jolly_seber.likelihood.lives import OPEN, UNSEEN, Lives, end_shape, start_shape
from ipm.models.jolly_seber.likelihood.rates import TINY
from ipm.models.jolly_seber.results.weights import LifeWeights, PreparedCatalogue


class States(NamedTuple):
    """Arrays over (draw, animal), with the catalogue first and then the empty histories.

    An animal is alive from the year `entry` to the year `final`. For one that never enters, `entry` is `final` + 1.
    """

    sex: np.ndarray
    entry: np.ndarray
    final: np.ndarray


def draw_states(rng: np.random.Generator, prepared: PreparedCatalogue, weights: LifeWeights) -> States:
    """Draw the states of all M animals once for each draw of the parameters."""
    catalogue, form, _, lives, records, empty = prepared
    tables = weights.tables
    draws, _, width, nodes = tables.earlier.shape
    last = catalogue.length - 1
    known = len(catalogue)

    # Each known animal takes one of its lives.
    life = _pick_lives(rng, lives, records, weights.share)

    def by_animal(by_life: Array) -> np.ndarray:
        """Give each known animal the value of its life, and each empty history a zero."""
        return np.pad(by_life[life], ((0, 0), (0, empty)))

    _, outcome, kind_of_start, start_year = np.unravel_index(lives.start, start_shape(form, width))
    _, kind_of_end, end_year = np.unravel_index(lives.end, end_shape(form, width))
    sex = by_animal(lives.sex)
    entry = by_animal(start_year.astype(np.int32))
    final = by_animal(end_year.astype(np.int32))
    may_be_earlier = by_animal((kind_of_start == OPEN) & (start_year > 0))
    may_be_later = by_animal((kind_of_end == OPEN) & (end_year < last))

    # The individual effect matters only for how long an animal went unseen beyond an open start or end.
    node = np.zeros_like(sex)
    if nodes > 1:
        draw, animal = np.nonzero(may_be_earlier | may_be_later)
        cumulative = weights.by_node[draw, life[draw, animal]].cumsum(axis=-1)
        node[draw, animal] = (cumulative < rng.random((len(draw), 1)) * cumulative[:, -1:]).sum(axis=-1)

    # An empty history never entered, or else it has a sex, a year of entry and a node, and an open end from that year.
    entry[:, known:] = last + 1
    final[:, known:] = last
    entered = rng.random((draws, empty)) * tables.empty[:, None] > weights.rates.outside[:, None]
    draw, animal = np.nonzero(entered)
    at = (draw, known + animal)
    never_seen = tables.never_seen[:, :, : last + 1]
    sex[at], entry[at], node[at] = np.unravel_index(_pick(rng, never_seen, draw), never_seen.shape[1:])
    final[at] = entry[at]
    may_be_later[at] = entry[at] < last

    def follow(year: np.ndarray, moving: np.ndarray, stops: Array, step: int, limit: int) -> None:
        """Move the `year` of the `moving` animals by `step`, in place, again and again until each stops.

        An animal stops with the chance `stops[draw, sex, year, node]`, and for certain in the year `limit`.
        """
        years = year.reshape(-1)
        index = np.flatnonzero(moving)
        its_draw = index // year.shape[1]
        cell = np.ravel_multi_index(
            (its_draw, sex.ravel()[index], years[index], node.ravel()[index]), stops.shape
        )
        chances = np.where(np.arange(width)[:, None] == limit, 1.0, stops).ravel()
        while index.size:
            goes_on = np.flatnonzero(rng.random(index.size) >= chances.take(cell))
            index = index.take(goes_on)
            cell = cell.take(goes_on) + step * nodes
            years[index] += step

    # The year of an open start is decided apart, because the animal may have been seen in it. It was unseen before.
    enters_here = tables.enters / (tables.enters + tables.earlier[:, :, None])
    draw, animal = np.nonzero(may_be_earlier)
    at = (draw, animal)
    chance_of_entry = enters_here[draw, sex[at], outcome[life[at]], entry[at], node[at]]
    is_earlier = np.zeros_like(may_be_earlier)
    is_earlier[at] = rng.random(len(draw)) >= chance_of_entry
    entry -= is_earlier
    follow(entry, is_earlier, enters_here[:, :, UNSEEN], step=-1, limit=0)

    is_known = np.arange(prepared.size) < known
    follow(final, may_be_later & is_known, tables.ends_known, step=1, limit=last)
    follow(final, may_be_later & ~is_known, tables.ends_unseen, step=1, limit=last)

    # Where sex affects no rate, the history says nothing of it, so an unknown sex follows the proportion of females.
    if form.sexes == 1 and weights.proportion_female is not None:
        recorded = np.pad(catalogue.sex, (0, empty), constant_values=UNKNOWN_SEX)
        is_female = rng.random(sex.shape) < weights.proportion_female[:, None]
        return States(np.where(recorded == UNKNOWN_SEX, is_female, recorded), entry, final)
    return States(sex, entry, final)


def _pick_lives(rng: np.random.Generator, lives: Lives, records: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Draw a (draw, animal) life for each known animal, with the (draw, life) probabilities `share`.

    The shares of each record sum to 1. So in one running sum over all draws and lives, the n-th record covers the
    stretch from n to n + 1, and a single search serves every animal.
    """
    first = np.searchsorted(lives.record, records, "left")
    end = np.searchsorted(lives.record, records, "right")
    life = np.tile(first, (len(share), 1))
    unsure = np.flatnonzero(end - first > 1)
    if unsure.size:
        draw = np.arange(len(share))[:, None]
        records_before = draw * (lives.record[-1] + 1) + records[unsure]
        target = records_before + rng.random((len(share), len(unsure)))
        found = np.searchsorted(share.cumsum(), target) - draw * share.shape[1]
        life[:, unsure] = found.clip(first[unsure], end[unsure] - 1)  # against rounding
    return life


def _pick(rng: np.random.Generator, weights: Array, draw: np.ndarray) -> np.ndarray:
    """For each element of `draw`, pick a flat index into `weights[draw]` with those weights, as `_pick_lives` does."""
    weights = weights.reshape(len(weights), -1) + TINY
    cumulative = (weights / weights.sum(axis=1, keepdims=True)).cumsum()
    found = np.searchsorted(cumulative, draw + rng.random(len(draw))) - draw * weights.shape[1]
    return found.clip(0, weights.shape[1] - 1)
