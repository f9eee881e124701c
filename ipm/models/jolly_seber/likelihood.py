"""The probability of a sighting history, with entry, death, sex and the individual effect summed out.

The states and observations are Linden's (2025) equations 1 and 2. Every function serves JAX, for one set of
parameters, and NumPy, for draws along a leading axis: `xp` is the one or the other.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ipm.models.jolly_seber.form import Form
from ipm.models.jolly_seber.lives import Lives

TINY = 1e-200  # stands for a probability of zero under a logarithm


class Calendar(NamedTuple):
    """Zeros and ones by year. Years that a retrospective has cut off are zero in the first three."""

    surveyed: Any
    continues: Any  # another year follows this one
    hidden: Any  # animals that enter in this year cannot be seen in it
    regime: Any


def calendar_of(surveyed: np.ndarray, regime: np.ndarray, form: Form) -> Calendar:
    year, last = np.arange(len(regime)), len(surveyed) - 1
    flags = (np.pad(surveyed, (0, len(year) - last - 1)), year < last, (year == last) & form.calves_hidden)
    return Calendar(*(flag.astype(float) for flag in (*flags, regime)))


class Rates(NamedTuple):
    entry: Any  # (year): the chance that one of the M animals enters then
    outside: Any  # the chance that it never enters
    survival: Any  # (sex, age, year), logit
    detection: Any  # (year), logit
    offset: Any  # (sex, node): what sex and the individual effect add to logit detection
    log_share: Any  # (sex, node): the log probability of each


def grid(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Even nodes and log weights for a standard normal. 33 span ±4.5; more lie closer and reach further."""
    points = np.linspace(-1, 1, nodes) * 4.5 * (nodes / 33) ** 0.25 if nodes > 1 else np.zeros(1)
    return points, -(points**2) / 2 - np.log(np.exp(-(points**2) / 2).sum())


def rates_of(xp: Any, form: Form, calendar: Calendar, values: Mapping[str, Any]) -> Rates:
    """The linear predictors, from the sampled values. An effect that is switched off is absent from them."""
    batch, width = xp.shape(values["outside"]), len(calendar.regime)

    def scalar(name: str, axes: int) -> Any:
        return xp.reshape(values[name], (*batch, *[1] * axes)) if name in values else 0.0

    def yearly(name: str) -> Any:
        return values[name] if name in values else xp.zeros((*batch, width))

    female, age = np.arange(form.sexes)[:, None], np.arange(form.ages)[:, None]
    survival = (
        scalar("survival_intercept", 3)
        + scalar("survival_age", 3) * age
        + scalar("survival_female", 3) * (female[..., None] * (age == form.ages - 1))
        + scalar("survival_regime", 3) * calendar.regime
        + yearly("survival_year_effect")[..., None, None, :]
    )
    points, log_share = grid(form.nodes)
    offset = scalar("detection_female", 2) * female + scalar("detection_individual_sd", 2) * points
    if form.sexes > 1:
        share = scalar("proportion_female", 2)
        log_share = log_share + xp.log(xp.where(female, share, 1 - share) + TINY)
    classes = (*batch, form.sexes, form.nodes)
    return Rates(
        entry=values["entry_share"],
        outside=values["outside"],
        survival=survival,
        detection=scalar("detection_intercept", 1) + yearly("detection_year_effect"),
        offset=xp.broadcast_to(offset, classes),
        log_share=xp.broadcast_to(log_share, classes),
    )


class Tables(NamedTuple):
    """Arrays over (sex, year, node), for adults, unless they say otherwise."""

    log_unseen: Any  # of a living animal
    before: Any  # alive in this year, and unseen before it
    after: Any  # never seen after this year, given alive in it
    dies: Any  # (sex, year, 1): between this year and the next
    never_seen: Any  # of this sex and node, enters in this year, and is never seen
    empty: Any  # (): the probability of an empty history
    start: Any  # (Lives.start, node), log
    end: Any  # (Lives.end, node), log
    young: Any  # (Lives.young): the log ratio of a young animal's fate to an adult's


Recur = Callable[[Any, Any], Any]


def recur_in_numpy(gain: np.ndarray, carry: np.ndarray) -> np.ndarray:
    """x[t] = gain[t] + carry[t] · x[t − 1], along the last axis but one."""
    x = gain.copy()
    for t in range(1, x.shape[-2]):
        x[..., t, :] += carry[..., t, :] * x[..., t - 1, :]
    return x


def tables_of(xp: Any, calendar: Calendar, rates: Rates, recur: Recur = recur_in_numpy) -> Tables:
    """With these, the log probability of a life is a sum of look-ups, however long the life.

    `end` holds the running sum of log survival and log non-detection, and `start` minus that sum, so that
    together they leave the stretch between them. A sighting then swaps 1 − p for p by adding logit p.
    """
    width, batch = len(calendar.regime), xp.shape(rates.outside)
    earlier = np.tril(np.ones((width, width)), -1)
    odds = xp.exp(rates.detection)[..., None, :, None] * xp.exp(rates.offset)[..., :, None, :]
    unseen = 1 / (1 + odds * calendar.surveyed[:, None])
    survives = 1 / (1 + xp.exp(-rates.survival) * calendar.continues)
    log_unseen, log_survives = xp.log(unseen), xp.log(survives)
    log_dies = log_survives - rates.survival * calendar.continues
    lives, adult_lives, adult_dies = (x[..., -1, :, None] for x in (survives, log_survives, log_dies))
    dies = xp.where(calendar.continues[:, None], xp.exp(adult_dies), 1.0)
    entry = rates.entry[..., None, :, None] + TINY

    # `before` runs forwards and `after` backwards, in one pass.
    forwards = xp.roll(lives * unseen, 1, axis=-2)
    backwards = lives * xp.roll(unseen, -1, axis=-2) * calendar.continues[:, None]
    gain = xp.stack([xp.broadcast_to(x, unseen.shape) for x in (entry, xp.flip(dies, -2))])
    both = recur(gain, xp.stack([forwards, xp.flip(backwards, -2)]))
    before, after = both[0], xp.flip(both[1], -2)

    so_far = earlier @ (log_unseen + adult_lives)
    log_share = rates.log_share[..., :, None, :]
    hidden = calendar.hidden[:, None]
    start = [xp.log(entry) - hidden * log_unseen, xp.log(before)]
    end = [xp.broadcast_to(adult_dies, after.shape), xp.log(after + TINY), 0.0]
    never_seen = xp.exp(log_share) * entry * xp.where(hidden, 1.0, unseen) * after
    fates = xp.stack([log_survives, log_dies], axis=-3)

    def by_kind(kinds: list[Any], shared: Any) -> Any:
        return xp.stack([kind + shared for kind in kinds], axis=-3).reshape(*batch, -1, after.shape[-1])

    return Tables(
        log_unseen=log_unseen,
        before=before,
        after=after,
        dies=dies,
        never_seen=never_seen,
        empty=rates.outside + never_seen.sum(axis=(-3, -2, -1)),
        start=by_kind(start, log_share - so_far),
        end=by_kind(end, so_far + log_unseen),
        young=(fates - fates[..., -1:, :]).reshape(*batch, -1),
    )


def log_lives(xp: Any, lives: Lives, rates: Rates, tables: Tables) -> tuple[Any, Any]:
    """The log probability of each life and its sightings: a part by (life, node), and one by life alone.

    It leaves out `rates.detection` summed over the years seen, which is the same for all lives of an animal.
    """

    def rows(table: Any, index: Any) -> Any:
        if xp is np:
            return table.take(index, axis=-2)
        return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)  # twice as quick

    *batch, _, width, nodes = tables.after.shape
    sightings = (np.arange(width + 1)[:, None] * rates.offset[..., None, :]).reshape(*batch, -1, nodes)
    by_node = rows(tables.start, lives.start)
    by_node += rows(tables.end, lives.end)
    by_node += rows(sightings, lives.sex * (width + 1) + lives.sightings)
    if lives.missed is not None:
        gaps = lives.missed @ tables.log_unseen
        by_node -= xp.where(lives.sex[:, None], gaps[..., -1, :, :], gaps[..., 0, :, :])
    return by_node, xp.take(tables.young, lives.young, axis=-1, mode="clip").sum(axis=-1)
