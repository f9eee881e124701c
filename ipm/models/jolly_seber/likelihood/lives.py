"""Each record as a short list of the lives that could have left it.

A life is a sex and a stretch of years alive. Each end of the stretch is closed (the animal entered, or died,
just there) or open (it was alive there, and an unseen adult for any time beyond). What lies past an open end
is the same for all animals, and is tabled once. So most records need one life, an animal of unknown sex needs
two, and one last seen young needs one more for each year until it would be adult.

A start is dated if the record gives the year of entry. Where ageing is estimated, the chance of a start also
depends on whether the animal was seen, unseen or not sought in that year.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.models.jolly_seber.data.ageing import placed_by_sighting
from ipm.models.jolly_seber.data.catalogue import UNKNOWN_SEX, Catalogue
from ipm.models.jolly_seber.data.records import JollySeberForm

CLOSED, OPEN = 0, 1
DATED = 2  # the third kind of start
REMOVED = 2  # the third kind of end
UNSEEN, SEEN, NOT_SOUGHT = 0, 1, 2  # the outcomes of the year of a start


class Lives(NamedTuple):
    """Arrays over lives, in order of record. Animals that the model cannot tell apart share a record."""

    record: Array
    sex: Array
    sightings: Array
    start: Array  # flat index into (sex, outcome, closed or open or dated, year); see `start_shape`
    end: Array  # flat index into (sex, closed or open or removed, year)
    young: Array  # (life, any): flat indices into (sex, lives or dies, age, year) of intervals begun young
    missed: Array | None  # (life, year): years of the stretch in which it could not be seen


def possible_lives(catalogue: Catalogue, form: JollySeberForm, width: int) -> tuple[Lives, np.ndarray]:
    """The lives, indexed for tables of `width` years, and the record of each animal."""
    year = np.arange(catalogue.length)
    last, adult = catalogue.length - 1, form.ages - 1
    latest = np.minimum(catalogue.latest_alive, last)
    possible = catalogue.may_be_alive()
    age = np.where(possible & (year < last), np.minimum(catalogue.age, adult), adult)
    missed = catalogue.missed & catalogue.surveyed & possible
    facts = np.column_stack(
        [
            catalogue.sex if form.sexes > 1 else np.zeros(len(catalogue)),
            catalogue.seen.sum(axis=1),
            catalogue.earliest_entry,
            catalogue.first_alive,
            catalogue.last_alive,
            latest,
            catalogue.seen[:, last],
            catalogue.removed,
            placed_by_sighting(catalogue) & bool(form.ageing),
            age,
            missed,
        ]
    ).astype(np.int16, order="C")
    as_bytes = facts.view(np.dtype((np.void, facts.strides[0]))).ravel()
    _, examples, records = np.unique(as_bytes, return_index=True, return_inverse=True)

    outcomes = start_shape(form, width)[1]
    columns, young, gaps = [], [], []
    for record, animal in enumerate(examples):
        sex, count, earliest, first, known, final, seen_last, removed, seen_first = facts[animal, :9].tolist()
        ages = age[animal].tolist()
        young_years = [t for t in range(earliest, final + 1) if ages[t] < adult]
        gap_years = np.flatnonzero(missed[animal]).tolist()
        hidden = last if form.calves_hidden else None
        starts = _starts(earliest, first, [*young_years, *gap_years], hidden, bool(seen_last))
        unusual = [*(t + 1 for t in young_years), *gap_years]
        ends = [(final, REMOVED)] if removed else _ends(known, final, unusual, last)
        for s, (a, a_kind), (z, z_kind) in product((0, 1) if sex == UNKNOWN_SEX else (sex,), starts, ends):
            outcome = UNSEEN
            if seen_first and a == first:
                outcome = SEEN
            elif form.ageing and a in gap_years:
                outcome = NOT_SOUGHT
            start = ((outcomes * s + outcome) * 3 + a_kind) * width + a
            columns.append((record, s, count, start, (3 * s + z_kind) * width + z))
            lived = [t for t in young_years if a <= t < z + (z_kind == CLOSED)]
            young.append([((2 * s + (t == z)) * form.ages + ages[t]) * width + t for t in lived])
            gaps.append([t for t in gap_years if a <= t <= z and a != hidden])

    young_table = np.full((len(young), max(adult, *map(len, young))), no_young(form, width), np.int32)
    gap_table = np.zeros((len(gaps), width)) if missed.any() else None
    for life, (cells, gap_years) in enumerate(zip(young, gaps, strict=True)):
        young_table[life, : len(cells)] = cells
        if gap_table is not None:
            gap_table[life, gap_years] = 1
    record_of, sex_of, count_of, start_of, end_of = np.array(columns, np.int32).T
    return Lives(record_of, sex_of, count_of, start_of, end_of, young_table, gap_table), records


def start_shape(form: JollySeberForm, width: int) -> tuple[int, int, int, int]:
    """Give the shape that `Lives.start` indexes. Unless ageing is estimated, one outcome stands for all three."""
    return form.sexes, 3 if form.ageing else 1, 3, width


def no_young(form: JollySeberForm, width: int) -> int:
    """An index for `Lives.young` that adds nothing: it compares an adult with an adult."""
    return (form.ages - 1) * width


def _starts(
    earliest: int, first: int, unusual: list[int], hidden: int | None, seen_last: bool
) -> list[tuple[int, int]]:
    """An open start lies no later than the first year that the tables do not describe."""
    if earliest == first:
        return [] if first == hidden and seen_last else [(first, DATED)]
    closed_from, starts = earliest, []
    if earliest == 0:
        year = min([first, *unusual, *([] if hidden is None else [hidden - 1])])
        closed_from, starts = year + 1, [(year, OPEN)]
    return starts + [(t, CLOSED) for t in range(closed_from, first + 1) if not (t == hidden and seen_last)]


def _ends(known: int, final: int, unusual: list[int], last: int) -> list[tuple[int, int]]:
    if final < last:
        return [(t, CLOSED) for t in range(known, final + 1)]
    year = max([known, *unusual])
    return [*((t, CLOSED) for t in range(known, year)), (year, OPEN)]
