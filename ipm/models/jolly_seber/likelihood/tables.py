"""Tables from which the log probability of any life is a sum of a few look-ups, however long the life.

The states and observations are those of Linden's (2025) equations 1 and 2, and `lives` defines a life. Let R[t] be the
sum of log φ + log(1 − p) over the years before t. An adult that is alive from year a to year z, and is never seen, then
has the log probability

    (log chance of its start − R[a])  +  (R[z] + log(1 − p[z]) + log chance of its end)

The first bracket depends only on the start, and the second only on the end, so each is a small table. A real animal
differs from that adult in a few years, and each of them adds a correction:

    a sighting                     logit p, which turns 1 − p into p
    a year when it was not sought  −log(1 − p), since nobody could have seen it
    an interval begun young        the log of its chance of that fate, less an adult's
    a death that was found         logit r, which turns 1 − r into r

As in `rates`, `xp` is JAX or NumPy, and any axis of draws comes before the axes that are named.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.models.jolly_seber.data.records import JollySeberForm
from ipm.models.jolly_seber.likelihood.lives import UNSEEN, Lives
from ipm.models.jolly_seber.likelihood.rates import TINY, Calendar, YearlyRates

Recurrences = Callable[[list[Array], list[Array]], list[Array]]
"""A function that does what `recur_in_numpy` does."""

_YEAR = -2  # the axis of years, in the arrays that end with (year, node)


class Tables(NamedTuple):
    """The tables of one set of rates. They are for adults, and over (sex, year, node), unless they say otherwise.

    These give the likelihood:

    start: (`Lives.start`, node), the first bracket above, plus the log share of the sex and node.
    end: (`Lives.end`, node), the second bracket.
    young: (`Lives.young`,), the correction for an interval begun young.
    log_unseen: log(1 − p).
    empty: (), the probability of an empty history, whether the animal never entered or was never seen.

    These are for drawing the states of the animals afterwards:

    enters: (sex, outcome, year, node), the chance of entering in this year with no record of that.
    earlier: the chance of having so entered before this year, of being alive in it, and of being unseen before it.
    arrives: (sex, outcome, kind of start, year, node), the log chance of each start.
    ends_known: the chance that this is the last year of a known animal, which is alive in it and is never met again.
    ends_unseen: the same for an animal that is not in the catalogue.
    never_seen: the chance of having this sex and node, of entering in this year, and of never being met.
    """

    start: Array
    end: Array
    young: Array
    log_unseen: Array
    empty: Array
    enters: Array
    earlier: Array
    arrives: Array
    ends_known: Array
    ends_unseen: Array
    never_seen: Array


def recur_in_numpy(terms: list[Array], factors: list[Array]) -> list[Array]:
    """Solve x[t] = term[t] + factor[t] × x[t − 1] for each pair of (..., year, node) arrays, from x[0] = term[0]."""
    x = np.stack(terms)
    factor = np.stack(factors)
    for t in range(1, x.shape[_YEAR]):
        x[..., t, :] += factor[..., t, :] * x[..., t - 1, :]
    return list(x)


def tables_of(
    xp: ModuleType,
    form: JollySeberForm,
    calendar: Calendar,
    rates: YearlyRates,
    recur: Recurrences = recur_in_numpy,
) -> Tables:
    """Build the tables. JAX must bring a `recur` of its own."""
    # Detection.
    odds = xp.exp(rates.detection)[..., None, :, None] * xp.exp(rates.offset)[..., :, None, :]
    odds = odds * calendar.surveyed[:, None]
    unseen = 1 / (1 + odds)
    log_unseen = xp.log(unseen)

    # Survival, by (sex, age, year). A life that reaches the last year ends there, so both its fates have the chance 1.
    survives = 1 / (1 + xp.exp(-rates.survival) * calendar.continues)
    log_survives = xp.log(survives)
    log_dies = log_survives - rates.survival * calendar.continues
    log_fates = xp.stack([log_survives, log_dies], axis=-3)
    young = log_fates - log_fates[..., -1:, :]

    # A death that goes unfound. An animal outside the catalogue needs a table of its own if it cannot be recognised.
    log_adult_dies = _of_adults(log_dies)
    adult_dies = xp.exp(log_adult_dies)
    unfound = 1 - rates.recovery[..., None, :, None]
    vanishes = [adult_dies * unfound]
    if form.recovery and not form.unseen_found:
        vanishes.append(adult_dies)

    # Entry.
    entering = _entering(xp, form, rates, odds)
    dated = rates.dated[..., None, :, :, None]
    undated = rates.undated[..., None, :, :, None]
    enters = entering * undated + TINY

    log_unseen_and_survives = log_unseen + _of_adults(log_survives)
    running_sum, earlier, never_met_again = _sums_over_years(
        xp, calendar, recur, log_unseen_and_survives, unseen, _of_adults(survives), enters, vanishes
    )
    known_never_met = never_met_again[0]
    unknown_never_met = never_met_again[-1]

    # The starts, in the order CLOSED, OPEN, DATED. An entrant of a hidden year is unseen for certain, so there the
    # 1 − p that its end will bring is taken out.
    hidden = calendar.hidden[:, None]
    log_entering = xp.log(entering) - (hidden * log_unseen)[..., None, :, :]
    closed_start = log_entering + xp.log(xp.maximum(undated, TINY))
    open_start = xp.log(earlier[..., None, :, :] + enters)
    dated_start = log_entering + xp.log(xp.maximum(dated, TINY))
    arrives = xp.stack([closed_start, open_start, dated_start], axis=-3)
    log_share = rates.log_share[..., :, None, :]
    start = arrives + (log_share - running_sum)[..., None, None, :, :]

    # The ends, in the order CLOSED, OPEN, REMOVED. A removal says nothing about survival.
    closed_end = xp.broadcast_to(log_adult_dies + xp.log(unfound + TINY), unseen.shape)
    open_end = xp.log(known_never_met + TINY)
    end = xp.stack([kind + running_sum + log_unseen for kind in (closed_end, open_end, 0.0)], axis=-3)

    unseen_on_entry = xp.where(hidden, 1.0, unseen)
    never_seen = xp.exp(log_share) * entering[..., UNSEEN, :, :] * unseen_on_entry * unknown_never_met
    draws = xp.shape(rates.outside)
    return Tables(
        start=start.reshape(*draws, -1, form.nodes),
        end=end.reshape(*draws, -1, form.nodes),
        young=young.reshape(*draws, -1),
        log_unseen=log_unseen,
        empty=rates.outside + never_seen.sum(axis=(-3, -2, -1)),
        enters=enters,
        earlier=earlier,
        arrives=arrives,
        ends_known=vanishes[0] / (known_never_met + TINY),
        ends_unseen=vanishes[-1] / (unknown_never_met + TINY),
        never_seen=never_seen,
    )


def _of_adults(by_age: Array) -> Array:
    """Take the adults from a (sex, age, year) array, in a shape that broadcasts to (sex, year, node)."""
    return by_age[..., -1, :, None]


def _entering(xp: ModuleType, form: JollySeberForm, rates: YearlyRates, odds: Array) -> Array:
    """Return the (sex, outcome, year, node) chance of entry, times how much likelier the outcome is for an entrant.

    The other tables give every year of a life the detection of an adult, whose odds are `odds`. This ratio puts a
    calf's detection in its place for the year of entry.
    """
    entry = xp.broadcast_to(rates.entry[..., None, :, None] + TINY, odds.shape)
    if not form.ageing:
        return entry[..., None, :, :]
    odds_ratio = xp.exp(rates.calf)[..., None, :, None]
    if_unseen = entry * (1 + odds) / (1 + odds * odds_ratio)
    if_seen = if_unseen * odds_ratio
    return xp.stack([if_unseen, if_seen, entry], axis=-3)


def _sums_over_years(
    xp: ModuleType,
    calendar: Calendar,
    recur: Recurrences,
    log_unseen_and_survives: Array,
    unseen: Array,
    survives: Array,
    enters: Array,
    vanishes: list[Array],
) -> tuple[Array, Array, list[Array]]:
    """Return R, `Tables.earlier`, and for each of `vanishes` the chance χ that a living adult is never met again.

        R[t] = R[t − 1] + log φ[t − 1] + log(1 − p[t − 1])
        earlier[t] = (earlier[t − 1] + enters[t − 1]) × (1 − p[t − 1]) × φ[t − 1]
        χ[t] = vanishes[t] + φ[t] × (1 − p[t + 1]) × χ[t + 1]

    All have the same linear form, so one loop over the years solves them together. χ runs backwards in time, so its
    arrays are reversed for that loop.
    """
    has_year_before = (np.arange(unseen.shape[_YEAR]) > 0)[:, None]
    unseen_last_year = xp.roll(survives * unseen, 1, axis=_YEAR) * has_year_before
    entered_last_year = xp.roll(enters[..., UNSEEN, :, :], 1, axis=_YEAR)
    unseen_next_year = survives * xp.roll(unseen, -1, axis=_YEAR) * calendar.continues[:, None]

    terms = [log_unseen_and_survives, unseen_last_year * entered_last_year]
    factors = [1.0, unseen_last_year]
    for vanishing in vanishes:
        terms.append(xp.flip(vanishing, _YEAR))
        factors.append(xp.flip(unseen_next_year, _YEAR))
    to_this_year, earlier, *backwards = recur(
        [xp.broadcast_to(term, unseen.shape) for term in terms],
        [xp.broadcast_to(factor, unseen.shape) for factor in factors],
    )
    return to_this_year - log_unseen_and_survives, earlier, [xp.flip(chi, _YEAR) for chi in backwards]


def log_lives(xp: ModuleType, lives: Lives, rates: YearlyRates, tables: Tables) -> tuple[Array, Array]:
    """Return the log probability of each life and its sightings, as a (life, node) part and a (life,) part to add.

    Two corrections are left to the caller, because they are the same for all lives of an animal: the year effects of
    its sightings, and `log_odds_found`.
    """
    *draws, _, width, nodes = tables.earlier.shape
    possible_counts = np.arange(width + 1)[:, None]
    by_sex_and_count = (possible_counts * rates.offset[..., None, :]).reshape(*draws, -1, nodes)

    by_node = _rows(tables.start, lives.start)
    by_node += _rows(tables.end, lives.end)
    by_node += _rows(by_sex_and_count, lives.sex * (width + 1) + lives.sightings)
    if lives.missed is not None:
        when_missed = lives.missed @ tables.log_unseen  # (sex, life, node)
        by_node -= xp.where(lives.sex[:, None], when_missed[..., -1, :, :], when_missed[..., 0, :, :])
    when_young = xp.take(tables.young, lives.young, axis=-1, mode="clip").sum(axis=-1)
    return by_node, when_young


def _rows(table: Array, index: Array) -> Array:
    """Look up rows of a (row, node) table. JAX is twice as quick when it need not check the indices."""
    if isinstance(table, np.ndarray):
        return table.take(index, axis=-2)
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
