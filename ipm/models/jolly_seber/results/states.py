"""Draw each animal's sex, individual effect, entry and death, given its history and the parameters."""

from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.models.jolly_seber.config import JollySeberSection
from ipm.models.jolly_seber.data.catalogue import UNKNOWN_SEX, Catalogue
from ipm.models.jolly_seber.data.records import JollySeberForm, JollySeberObservations
from ipm.models.jolly_seber.likelihood.lives import OPEN, UNSEEN, Lives, possible_lives, start_shape
from ipm.models.jolly_seber.likelihood.tables import (
    TINY,
    Calendar,
    Tables,
    YearlyRates,
    calendar_of,
    deaths_found,
    log_lives,
    log_odds_found,
    rates_of,
    tables_of,
)
from ipm.models.problems import Draws

Values = dict[str, np.ndarray]


class Survey(NamedTuple):
    """The data, laid out for weighing."""

    catalogue: Catalogue
    form: JollySeberForm
    calendar: Calendar
    lives: Lives
    records: np.ndarray  # by animal
    empty: int  # histories

    @property
    def size(self) -> int:
        return len(self.catalogue) + self.empty


class States(NamedTuple):
    """Arrays over (draw, animal): the catalogue, and then the empty histories.

    An animal is alive from `entry` to `final`. For one that never enters, `entry` is `final` + 1.
    """

    sex: np.ndarray
    entry: np.ndarray
    final: np.ndarray


class Weighed(NamedTuple):
    """The lives of every record, weighed under each draw."""

    rates: YearlyRates
    tables: Tables
    proportion_female: np.ndarray | None
    by_node: np.ndarray  # (draw, life, node), up to a factor for each life
    share: np.ndarray  # (draw, life), of its record
    log_histories: np.ndarray  # (draw, animal), the empty histories last


def flattened(draws: Draws) -> Values:
    return {name: np.reshape(value, (-1, *value.shape[2:])) for name, value in draws.values.items()}


def survey_of(data: JollySeberObservations, model: JollySeberSection) -> Survey:
    catalogue, form = data.catalogue, data.form(model)
    calendar = calendar_of(data, form)
    lives, records = possible_lives(catalogue, form, data.whole.length)
    return Survey(catalogue, form, calendar, lives, records, data.augmentation(model))


def weigh(survey: Survey, values: Values) -> Weighed:
    catalogue, form, calendar, lives, records, empty = survey
    rates, female = rates_of(np, form, calendar, dict(values)), values.get("proportion_female")
    tables = tables_of(np, form, calendar, rates)
    by_node, by_life = map(np.asarray, log_lives(np, lives, rates, tables))
    peak = by_node.max(axis=-1)
    by_node -= peak[..., None]
    np.exp(by_node, out=by_node)
    level = np.log(by_node.sum(axis=-1)) + peak + by_life
    firsts = np.flatnonzero(np.diff(lives.record, prepend=-1))
    top = np.maximum.reduceat(level, firsts, axis=-1)
    weight = np.exp(level - top[:, lives.record])
    total = np.add.reduceat(weight, firsts, axis=-1)
    known = (np.log(total) + top)[:, records] + rates.detection[:, : catalogue.length] @ catalogue.seen.T
    if form.recovery:
        known += log_odds_found(np, rates)[:, : catalogue.length] @ deaths_found(catalogue).T
    if female is not None and form.sexes == 1:
        male_female_unknown = np.column_stack([1 - female, female, np.ones_like(female)])
        known += np.log(male_female_unknown + TINY)[:, catalogue.sex]
    histories = np.hstack([known, np.log(tables.empty)[:, None].repeat(empty, axis=1)])
    return Weighed(rates, tables, female, by_node, weight / total[:, lives.record], histories)


def draw_states(rng: np.random.Generator, survey: Survey, weighed: Weighed) -> States:
    """One exact draw of all states for each draw of the parameters."""
    catalogue, form, _, lives, records, augmentation = survey
    rates, tables, proportion_female, *_ = weighed
    draws, sexes, width, nodes = tables.earlier.shape
    last, known = catalogue.length - 1, len(catalogue)
    life = _pick_lives(rng, lives, records, weighed.share)
    sex, entry, final = (
        np.pad(part[life], ((0, 0), (0, augmentation)))
        for part in (lives.sex, lives.start % width, lives.end % width)
    )
    _, outcome, kind_of_start, start_year = np.unravel_index(lives.start, start_shape(form, width))
    open_start = (kind_of_start == OPEN) & (start_year > 0)
    open_end = (lives.end // width % 3 == OPEN) & (lives.end % width < last)
    earlier, later = (np.pad(flags[life], ((0, 0), (0, augmentation))) for flags in (open_start, open_end))
    node = np.zeros_like(sex)
    if nodes > 1:
        draw, animal = np.nonzero(earlier | later)
        cumulative = weighed.by_node[draw, life[draw, animal]].cumsum(axis=-1)
        node[draw, animal] = (cumulative < rng.random((len(draw), 1)) * cumulative[:, -1:]).sum(axis=-1)

    entry[:, known:], final[:, known:] = last + 1, last
    entered = rng.random((draws, augmentation)) * tables.empty[:, None] > rates.outside[:, None]
    draw, animal = np.nonzero(entered)
    never_seen = tables.never_seen[:, :, : last + 1]
    at = (draw, known + animal)
    sex[at], entry[at], node[at] = np.unravel_index(_pick(rng, never_seen, draw), never_seen.shape[1:])
    final[at], later[at] = entry[at], entry[at] < last

    def walk(year: np.ndarray, moving: np.ndarray, stops: Array, step: int, limit: int) -> None:
        """Move open ends outwards, in place, until each stops with the chance `stops[draw, sex, year, node]`."""
        index, years = np.flatnonzero(moving), year.reshape(-1)
        cell = (index // year.shape[1], sex.ravel()[index], years[index], node.ravel()[index])
        place = np.ravel_multi_index(cell, stops.shape)
        stops = np.where(np.arange(width)[:, None] == limit, 1.0, stops).ravel()
        while index.size:
            goes_on = np.flatnonzero(rng.random(index.size) >= stops.take(place))
            index, place = index.take(goes_on), place.take(goes_on) + step * nodes
            years[index] += step

    # An animal may have been seen in the year of its open start, but it was unseen in every year before that.
    enters_here = tables.enters / (tables.enters + tables.earlier[:, :, None])
    draw, animal = np.nonzero(earlier)
    at = (draw, animal)
    stays = enters_here[draw, sex[at], outcome[life[at]], entry[at], node[at]]
    earlier[at] = rng.random(len(stays)) >= stays
    entry -= earlier
    walk(entry, earlier, enters_here[:, :, UNSEEN], step=-1, limit=0)
    is_known = np.arange(survey.size) < known
    walk(final, later & is_known, tables.ends_known, step=1, limit=last)
    walk(final, later & ~is_known, tables.ends_unseen, step=1, limit=last)
    if sexes == 1 and proportion_female is not None:
        recorded = np.pad(catalogue.sex, (0, augmentation), constant_values=UNKNOWN_SEX)
        sex = np.where(recorded == UNKNOWN_SEX, rng.random(sex.shape) < proportion_female[:, None], recorded)
    return States(sex, entry, final)


def _pick_lives(rng: np.random.Generator, lives: Lives, records: np.ndarray, share: np.ndarray) -> np.ndarray:
    """(draw, animal). The shares of each record sum to 1, so one running sum serves all records and draws."""
    first, end = (np.searchsorted(lives.record, records, side) for side in ("left", "right"))
    life = np.tile(first, (len(share), 1))
    if (unsure := np.flatnonzero(end - first > 1)).size:
        draw = np.arange(len(share))[:, None]
        target = draw * (lives.record[-1] + 1) + records[unsure] + rng.random((len(share), len(unsure)))
        found = np.searchsorted(share.cumsum(), target) - draw * share.shape[1]
        life[:, unsure] = found.clip(first[unsure], end[unsure] - 1)
    return life


def _pick(rng: np.random.Generator, weights: Array, draw: np.ndarray) -> np.ndarray:
    """For each element of `draw`, a flat index into that draw's weights."""
    weights = weights.reshape(len(weights), -1) + TINY
    cumulative = (weights / weights.sum(axis=1, keepdims=True)).cumsum()
    found = np.searchsorted(cumulative, draw + rng.random(len(draw))) - draw * weights.shape[1]
    return found.clip(0, weights.shape[1] - 1)
