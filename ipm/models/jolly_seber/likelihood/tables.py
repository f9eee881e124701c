"""The probability of a sighting history, with entry, death, sex and the individual effect summed out.

The states and observations are Linden's (2025) equations 1 and 2. Every function serves JAX, for one set of
parameters, and NumPy, for draws along a leading axis: `xp` is the one or the other.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.jolly_seber.data.ageing import CHANCES, years_with_calves
from ipm.models.jolly_seber.data.catalogue import Catalogue
from ipm.models.jolly_seber.data.cohorts import years_aged
from ipm.models.jolly_seber.data.records import JollySeberForm, JollySeberObservations
from ipm.models.jolly_seber.likelihood.lives import UNSEEN, Lives
from ipm.models.jolly_seber.process import logit_survival

TINY = 1e-200  # stands for a probability of zero under a logarithm


class Calendar(NamedTuple):
    """Zeros and ones by year. Years that a retrospective has cut off are zero in all but the last."""

    surveyed: Array
    continues: Array  # another year follows this one
    hidden: Array  # animals that enter in this year cannot be seen in it
    late: Array  # the last year, if any animal alive in it is known to have died since
    calves: Array  # animals that enter in this year can be in the records as calves
    aged: Array  # and have a chance of being aged
    regime: Array


def calendar_of(data: JollySeberObservations, form: JollySeberForm) -> Calendar:
    animals, regime = data.catalogue, data.regime
    year, last = np.arange(len(regime)), animals.length - 1
    cut_off = (0, len(year) - animals.length)
    surveyed = np.pad(animals.surveyed, cut_off)
    calves = np.pad(years_with_calves(animals, calves_identified=form.calves_identified), cut_off)
    aged = np.pad(years_aged(data, calves_identified=form.calves_identified), cut_off)
    hidden, late = (year == last) & form.calves_hidden, (year == last) & animals.found_late.any()
    flags = (surveyed, year < last, hidden, late, calves, aged, regime)
    return Calendar(*(flag.astype(float) for flag in flags))


class YearlyRates(NamedTuple):
    entry: Array  # (year): the chance that one of the M animals enters then
    outside: Array  # the chance that it never enters
    survival: Array  # (sex, age, year), logit
    detection: Array  # (year): what the year adds to logit detection
    offset: Array  # (sex, node): the rest of it
    calf: Array  # (year): what it adds to logit detection to have entered in this year
    dated: Array  # (outcome, year): the chance that the year of such an entry is known
    undated: (
        Array  # (outcome, year): the chance that it is not. With ageing at random, both are left out, as 1
    )
    log_share: Array  # (sex, node): the log probability of each
    recovery: Array  # (year): the chance that an animal whose last year this is, is known to be dead


def grid(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Even nodes and log weights for a standard normal. 33 span ±4.5; more lie closer and reach further."""
    points = np.linspace(-1, 1, nodes) * 4.5 * (nodes / 33) ** 0.25 if nodes > 1 else np.zeros(1)
    return points, -(points**2) / 2 - np.log(np.exp(-(points**2) / 2).sum())


def logit_detection(b: Arrays, female: Numeric, individual: Numeric) -> Array:
    """Logit p without its year effect. `individual` is in units of its SD."""
    shift = b.get("detection_female", 0.0) * female + b.get("detection_individual_sd", 0.0) * individual
    return b["detection_intercept"] + shift


def rates_of(xp: ModuleType, form: JollySeberForm, calendar: Calendar, values: Arrays) -> YearlyRates:
    """The linear predictors, from the sampled values. An effect that is switched off is absent from them."""
    batch, width = xp.shape(values["outside"]), len(calendar.regime)
    b = {name: xp.reshape(values[name], (*batch, 1, 1, 1)) for name in form.scalars()}
    on_survival, on_detection = (
        values.get(f"{rate}_year_effect", np.zeros((*batch, width))) for rate in ("survival", "detection")
    )
    female, age = np.arange(form.sexes)[:, None, None], np.arange(form.ages)[:, None]
    points, log_share = grid(form.nodes)
    if form.sexes > 1:
        share = b["proportion_female"]
        log_share = log_share + xp.log(xp.where(female, share, 1 - share) + TINY)[..., 0]
    found, found_late = (
        xp.asarray(values.get(name, 0.0))[..., None] for name in ("recovery", "last_year_recovery")
    )
    recovery = found * calendar.continues + found_late * calendar.late
    calf = xp.asarray(values.get("detection_calf", 0.0))[..., None] * calendar.calves * (1 - calendar.hidden)
    dated = _chance_of_dating(xp, calendar, values) if form.ageing else np.ones((*batch, 1, width))
    return YearlyRates(
        entry=values["entry_share"],
        outside=values["outside"],
        survival=logit_survival(b, form, female, age, calendar.regime) + on_survival[..., None, None, :],
        detection=on_detection,
        offset=logit_detection(b, female, points)[..., 0, :],
        calf=xp.broadcast_to(calf, (*batch, width)),
        dated=dated,
        undated=1 - dated if form.ageing else dated,
        log_share=xp.broadcast_to(log_share, (*batch, form.sexes, form.nodes)),
        recovery=xp.broadcast_to(recovery, (*batch, width)),
    )


def _chance_of_dating(xp: ModuleType, calendar: Calendar, values: Arrays) -> Array:
    """Give the (outcome, year) chance that an entry is dated. An animal seen in the first year always is."""
    if_seen, if_unseen, at_start = (xp.asarray(values.get(name, 0.0))[..., None] for name in CHANCES)
    first_year = np.arange(len(calendar.calves)) == 0
    seen = first_year + if_seen * calendar.aged
    unseen = at_start * first_year + if_unseen * calendar.aged
    return xp.stack(xp.broadcast_arrays(unseen, seen, unseen), axis=-2)


class Tables(NamedTuple):
    """Arrays over (sex, year, node), for adults, unless they say otherwise."""

    log_unseen: Array  # of a living animal
    enters: Array  # (sex, outcome, year, node): enters undated in this year; see `_entering`
    earlier: Array  # entered undated before this year, is alive in it, and was unseen before it
    arrives: Array  # (sex, outcome, kind of start, year, node), log: alive in this year, and unseen before it
    ends_known: Array  # a known animal that is alive, and never met again, has this as its last year
    ends_unseen: Array  # the same for an animal that is never seen
    never_seen: Array  # of this sex and node, enters in this year, and is never seen
    empty: Array  # (): the probability of an empty history
    start: Array  # (Lives.start, node), log
    end: Array  # (Lives.end, node), log
    young: Array  # (Lives.young): the log ratio of a young animal's fate to an adult's


def recur_in_numpy(gains: list[Array], carries: list[Array]) -> list[Array]:
    """For each pair, x[t] = gain[t] + carry[t] · x[t − 1], along the last axis but one."""
    x, carry = np.stack(gains), np.stack(carries)
    for t in range(1, x.shape[-2]):
        x[..., t, :] += carry[..., t, :] * x[..., t - 1, :]
    return list(x)


def _entering(xp: ModuleType, form: JollySeberForm, rates: YearlyRates, odds: Array) -> Array:
    """Give the (sex, outcome, year, node) chance of entry, times how much likelier the outcome is for an entrant.

    The other tables give every year of a life the detection of an adult, whose odds are `odds`. This ratio puts a
    calf's detection in its place for the year of entry.
    """
    entry = xp.broadcast_to(rates.entry[..., None, :, None] + TINY, odds.shape)
    if not form.ageing:
        return entry[..., None, :, :]
    odds_ratio = xp.exp(rates.calf)[..., None, :, None]
    unseen = entry * (1 + odds) / (1 + odds * odds_ratio)
    return xp.stack([unseen, unseen * odds_ratio, entry], axis=-3)


def tables_of(
    xp: ModuleType,
    form: JollySeberForm,
    calendar: Calendar,
    rates: YearlyRates,
    recur: Callable[[list[Array], list[Array]], list[Array]] = recur_in_numpy,
) -> Tables:
    """With these, the log probability of a life is a sum of look-ups, however long the life.

    `end` holds the running sum of log survival and log non-detection, and `start` minus that sum, so that
    together they leave the stretch between them. A sighting then swaps 1 − p for p by adding logit p, and a
    found death swaps 1 − r for r in the same way.
    """
    batch = xp.shape(rates.outside)
    odds = xp.exp(rates.detection)[..., None, :, None] * xp.exp(rates.offset)[..., :, None, :]
    odds = odds * calendar.surveyed[:, None]
    unseen = 1 / (1 + odds)
    survives = 1 / (1 + xp.exp(-rates.survival) * calendar.continues)
    log_unseen, log_survives = xp.log(unseen), xp.log(survives)
    log_dies = log_survives - rates.survival * calendar.continues
    lives, adult_lives, adult_dies = (x[..., -1, :, None] for x in (survives, log_survives, log_dies))
    unfound = 1 - rates.recovery[..., None, :, None]
    # The last year alive, with no word of it: for a known animal, and for one never seen if that differs.
    ends = [xp.exp(adult_dies) * unfound] + [xp.exp(adult_dies)] * (form.recovery and not form.unseen_found)
    entering = _entering(xp, form, rates, odds)
    dated, undated = (chance[..., None, :, :, None] for chance in (rates.dated, rates.undated))
    enters = entering * undated + TINY

    # In one pass: the running sum and the undated entries forwards, and never being met again backwards.
    stays = log_unseen + adult_lives
    backwards = xp.flip(lives * xp.roll(unseen, -1, axis=-2) * calendar.continues[:, None], -2)
    waits = xp.roll(lives * unseen, 1, axis=-2) * (np.arange(odds.shape[-2]) > 0)[:, None]
    gains = (
        stays,
        waits * xp.roll(enters[..., UNSEEN, :, :], 1, axis=-2),
        *(xp.flip(end, -2) for end in ends),
    )
    carries = (1.0, waits, *[backwards] * len(ends))
    passes = recur(*([xp.broadcast_to(x, unseen.shape) for x in part] for part in (gains, carries)))
    so_far, earlier = passes[0] - stays, passes[1]
    after, after_unseen = xp.flip(passes[2], -2), xp.flip(passes[-1], -2)

    log_share = rates.log_share[..., :, None, :]
    hidden = calendar.hidden[:, None]
    log_entering = xp.log(entering) - (hidden * log_unseen)[..., None, :, :]
    closed, on_date = (log_entering + xp.log(xp.maximum(chance, TINY)) for chance in (undated, dated))
    arrives = xp.stack([closed, xp.log(earlier[..., None, :, :] + enters), on_date], axis=-3)
    start = arrives + (log_share - so_far)[..., None, None, :, :]
    end = [xp.broadcast_to(adult_dies + xp.log(unfound + TINY), after.shape), xp.log(after + TINY), 0.0]
    never_seen = (
        xp.exp(log_share) * entering[..., UNSEEN, :, :] * xp.where(hidden, 1.0, unseen) * after_unseen
    )
    fates = xp.stack([log_survives, log_dies], axis=-3)
    by_end = xp.stack([kind + so_far + log_unseen for kind in end], axis=-3)
    return Tables(
        log_unseen=log_unseen,
        enters=enters,
        earlier=earlier,
        arrives=arrives,
        ends_known=ends[0] / (after + TINY),
        ends_unseen=ends[-1] / (after_unseen + TINY),
        never_seen=never_seen,
        empty=rates.outside + never_seen.sum(axis=(-3, -2, -1)),
        start=start.reshape(*batch, -1, form.nodes),
        end=by_end.reshape(*batch, -1, form.nodes),
        young=(fates - fates[..., -1:, :]).reshape(*batch, -1),
    )


def deaths_found(animals: Catalogue) -> np.ndarray:
    """(animal, year): a year whose chance of recovery is that of the animal's death, if it was found."""
    year = np.minimum(animals.latest_alive, animals.length - 1)
    return (animals.found | animals.found_late)[:, None] & (year[:, None] == np.arange(animals.length))


def log_odds_found(xp: ModuleType, rates: YearlyRates) -> Array:
    return xp.log(rates.recovery + TINY) - xp.log(1 - rates.recovery + TINY)


def log_lives(xp: ModuleType, lives: Lives, rates: YearlyRates, tables: Tables) -> tuple[Array, Array]:
    """The log probability of each life and its sightings: a part by (life, node), and one by life alone.

    It leaves out the year effects of its sightings, and `log_odds_found`, which are the same for all lives of an
    animal.
    """

    def rows(table: Array, index: Array) -> Array:
        if isinstance(table, np.ndarray):
            return table.take(index, axis=-2)
        return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)  # twice as quick

    *batch, _, width, nodes = tables.earlier.shape
    sightings = (np.arange(width + 1)[:, None] * rates.offset[..., None, :]).reshape(*batch, -1, nodes)
    by_node = rows(tables.start, lives.start)
    by_node += rows(tables.end, lives.end)
    by_node += rows(sightings, lives.sex * (width + 1) + lives.sightings)
    if lives.missed is not None:
        gaps = lives.missed @ tables.log_unseen
        by_node -= xp.where(lives.sex[:, None], gaps[..., -1, :, :], gaps[..., 0, :, :])
    return by_node, xp.take(tables.young, lives.young, axis=-1, mode="clip").sum(axis=-1)
