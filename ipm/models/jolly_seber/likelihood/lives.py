"""Each animal's record as a short list of the lives that could have left it.

A "life" is a sex and a stretch of years alive, from a start to an end. The lives of a record exclude each other, and
its probability is their sum. Each start and each end is of one of three kinds:

    start  CLOSED   the animal entered in this year, though its record does not say so
           OPEN     it entered in this year or any earlier one, and was an unseen adult until this year
           DATED    its record says that it entered in this year
    end    CLOSED   this was its last year alive
           OPEN     it was alive in this year, and an unseen adult for any time after it
           REMOVED  it was lost on capture in this year

What lies beyond an open start or end is the same for all animals, so `tables` sums it once. Most records then need one
life. An animal of unknown sex needs two, and one that was last seen young needs another for each year until it would be
adult.

Where ageing is estimated, the chance of a start also depends on its "outcome": whether in that year the animal was
seen, was not seen, or could not have been seen.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.models.jolly_seber.data.ageing import placed_by_sighting
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE, UNKNOWN_SEX, Catalogue
from ipm.models.jolly_seber.data.records import JollySeberForm

CLOSED, OPEN, DATED = range(3)  # the kinds of start
REMOVED = 2  # as a kind of end, it takes the place of DATED
UNSEEN, SEEN, NOT_SOUGHT = range(3)  # the outcomes of the year of a start


class Lives(NamedTuple):
    """Arrays over all lives, in order of record. Animals that the model cannot tell apart share a record."""

    record: Array
    sex: Array
    sightings: Array  # the number of years in which the animal was seen
    start: Array  # a flat index into an array of `start_shape`
    end: Array  # a flat index into an array of `end_shape`
    young: (
        Array  # (life, slot): flat indices into an array of `young_shape`, one for each interval begun young
    )
    # (life, year): 1 where others were sought but it was not. None if that never happens.
    missed: Array | None


def start_shape(form: JollySeberForm, width: int) -> tuple[int, int, int, int]:
    """Return the sizes of (sex, outcome, kind of start, year). Unless ageing is estimated, there is one outcome."""
    outcomes = 3 if form.ageing else 1
    return form.sexes, outcomes, 3, width


def end_shape(form: JollySeberForm, width: int) -> tuple[int, int, int]:
    """Return the sizes of (sex, kind of end, year)."""
    return form.sexes, 3, width


def young_shape(form: JollySeberForm, width: int) -> tuple[int, int, int, int]:
    """Return the sizes of (sex, survives or dies, age, year)."""
    return form.sexes, 2, form.ages, width


def no_young(form: JollySeberForm, width: int) -> int:
    """Return the index that fills the spare slots of `Lives.young`. It is an adult's, whose cell holds zero."""
    return (form.ages - 1) * width


class _Record(NamedTuple):
    """All that the lives of an animal depend on. The years are those of `Catalogue`, but none is past the last."""

    sex: int
    sightings: int
    earliest_entry: int
    first_alive: int
    last_alive: int
    latest_alive: int
    seen_in_last_year: bool
    removed: bool
    seen_at_start: bool  # its first year known alive follows from a sighting, and ageing is estimated
    young_ages: dict[int, int]  # its age by year, in the years from which it would survive as a young animal
    missed_years: list[int]  # the years in which others were sought but it was not


class _Life(NamedTuple):
    sex: int
    outcome: int
    kind_of_start: int
    start: int
    kind_of_end: int
    end: int


def possible_lives(catalogue: Catalogue, form: JollySeberForm, width: int) -> tuple[Lives, np.ndarray]:
    """Return the lives of all records, and the number of each animal's record.

    `width` is the number of years in the tables that the lives index. In a retrospective it exceeds the catalogue's.
    """
    records, record_of_animal = _distinct_records(catalogue, form)
    last = catalogue.length - 1
    hidden = last if form.calves_hidden else None
    rows = []
    young_cells = []
    missed_years = []
    for number, record in enumerate(records):
        for life in _lives_of(record, form, last, hidden):
            rows.append((number, record.sightings, *life))
            young_cells.append(_young_cells(record, life, form, width))
            # An entrant of the hidden year is already given no chance of being seen.
            at_risk = range(0) if life.start == hidden else range(life.start, life.end + 1)
            missed_years.append([year for year in record.missed_years if year in at_risk])

    slots = max(form.ages - 1, *map(len, young_cells))
    young = np.full((len(rows), slots), no_young(form, width), np.int32)
    for row, cells in enumerate(young_cells):
        young[row, : len(cells)] = cells

    missed = None
    if any(record.missed_years for record in records):
        missed = np.zeros((len(rows), width))
        for row, years in enumerate(missed_years):
            missed[row, years] = 1

    numbers, sightings, sex, outcome, kind_of_start, start, kind_of_end, end = np.array(rows, np.int32).T
    start_cell = np.ravel_multi_index((sex, outcome, kind_of_start, start), start_shape(form, width))
    end_cell = np.ravel_multi_index((sex, kind_of_end, end), end_shape(form, width))
    lives = Lives(
        record=numbers,
        sex=sex,
        sightings=sightings,
        start=np.asarray(start_cell, np.int32),
        end=np.asarray(end_cell, np.int32),
        young=young,
        missed=missed,
    )
    return lives, record_of_animal


def _distinct_records(catalogue: Catalogue, form: JollySeberForm) -> tuple[list[_Record], np.ndarray]:
    """Return the distinct records, and the number of each animal's.

    A record has the number of an animal's sightings but not their years. Those add only the year effects on detection,
    which are the same for all its lives, and so are counted apart.
    """
    last = catalogue.length - 1
    adult = form.ages - 1
    may_be_alive = catalogue.may_be_alive()
    begins_an_interval = may_be_alive & (np.arange(catalogue.length) < last)
    age = np.where(begins_an_interval, np.minimum(catalogue.age, adult), adult)
    missed = catalogue.missed & catalogue.surveyed & may_be_alive
    facts = {
        "sex": catalogue.sex if form.sexes > 1 else np.zeros(len(catalogue), int),
        "sightings": catalogue.seen.sum(axis=1),
        "earliest_entry": catalogue.earliest_entry,
        "first_alive": catalogue.first_alive,
        "last_alive": catalogue.last_alive,
        "latest_alive": np.minimum(catalogue.latest_alive, last),
        "seen_in_last_year": catalogue.seen[:, last],
        "removed": catalogue.removed,
        "seen_at_start": placed_by_sighting(catalogue) & bool(form.ageing),
    }

    # Each animal's row is compared as one string of bytes, which is much quicker than column by column.
    table = np.column_stack([*facts.values(), age, missed]).astype(np.int16, order="C")
    as_bytes = table.view(np.dtype((np.void, table.strides[0]))).ravel()
    _, examples, record_of_animal = np.unique(as_bytes, return_index=True, return_inverse=True)

    records = []
    for animal in examples:
        own_facts = {name: values[animal].item() for name, values in facts.items()}
        young_ages = {
            year: years_old for year, years_old in enumerate(age[animal].tolist()) if years_old < adult
        }
        missed_years = np.flatnonzero(missed[animal]).tolist()
        records.append(_Record(**own_facts, young_ages=young_ages, missed_years=missed_years))
    return records, record_of_animal


def _lives_of(record: _Record, form: JollySeberForm, last: int, hidden: int | None) -> Iterator[_Life]:
    """Yield each sex, start and end that the record allows. The entrants of the year `hidden` cannot be seen in it."""
    sexes = (MALE, FEMALE) if record.sex == UNKNOWN_SEX else (record.sex,)
    starts = _starts(record, hidden)
    ends = _ends(record, last)
    for sex, (kind_of_start, start), (kind_of_end, end) in product(sexes, starts, ends):
        if record.seen_at_start and start == record.first_alive:
            outcome = SEEN
        elif form.ageing and start in record.missed_years:
            outcome = NOT_SOUGHT
        else:
            outcome = UNSEEN
        yield _Life(sex, outcome, kind_of_start, start, kind_of_end, end)


def _starts(record: _Record, hidden: int | None) -> list[tuple[int, int]]:
    """List the (kind, year) of each possible start.

    An open start covers as many years as it can. It cannot lie after a year in which the animal was young or was not
    sought, nor in the hidden year, because the tables take the years that it covers to be ordinary ones.
    """
    impossible = hidden if record.seen_in_last_year else None
    if record.earliest_entry == record.first_alive:
        return [] if record.first_alive == impossible else [(DATED, record.first_alive)]

    starts = []
    first_closed = record.earliest_entry
    if record.earliest_entry == 0:
        open_year = min([record.first_alive, *record.young_ages, *record.missed_years])
        if hidden is not None:
            open_year = min(open_year, hidden - 1)
        starts.append((OPEN, open_year))
        first_closed = open_year + 1
    for year in range(first_closed, record.first_alive + 1):
        if year != impossible:
            starts.append((CLOSED, year))
    return starts


def _ends(record: _Record, last: int) -> list[tuple[int, int]]:
    """List the (kind, year) of each possible end.

    An animal that is known to be dead has only closed ends. Any other has an open end, in the first year after which
    it would be an ordinary adult, and a closed end for each year before that in which it may have died.
    """
    if record.removed:
        return [(REMOVED, record.latest_alive)]
    if record.latest_alive < last:
        return [(CLOSED, year) for year in range(record.last_alive, record.latest_alive + 1)]
    after_youth = [year + 1 for year in record.young_ages]
    open_year = max([record.last_alive, *after_youth, *record.missed_years])
    closed = [(CLOSED, year) for year in range(record.last_alive, open_year)]
    return [*closed, (OPEN, open_year)]


def _young_cells(record: _Record, life: _Life, form: JollySeberForm, width: int) -> list[int]:
    """List a flat index into `young_shape` for each interval that the animal began young in this life."""
    cells = []
    for year, age in record.young_ages.items():
        survives = life.start <= year < life.end
        dies = year == life.end and life.kind_of_end == CLOSED
        if survives or dies:
            sex_and_fate = 2 * life.sex + dies
            cells.append((sex_and_fate * form.ages + age) * width + year)
    return cells
