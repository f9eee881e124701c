"""Columns that are not read: those that could change the answer draw a caution, and a catalogue's others do not."""

import numpy as np
import pytest

from ipm.data import Design
from ipm.errors import InputError
from tests.data.histories.studies import (
    DEATHS,
    FAILED_SEARCHES,
    IDS,
    SEEN,
    SIGHTINGS,
    YEARS,
    advised,
    day_of,
    listing,
    tally,
    text,
)


def only_caution(histories, fault):
    assert [caution.id for caution in histories.cautions] == [f"data:{fault}"]
    return histories.cautions[0].message


def with_fates(title, alive, other, events):
    return listing([title], lambda *_: [alive], [(animal, year, [other]) for animal, year in events])


@pytest.mark.parametrize(
    ("title", "alive", "dead"),
    [
        ("Fate", "Alive", "Death by entanglement"),
        ("Condition", "good", "fresh carcass"),
        ("Remarks", "", "found dead on the beach"),
        ("Status", "A", "D"),
        ("Event", "resighting", "recovery"),
        ("Dead?", "no", "yes"),
        ("Cause of death", "", "net"),
        ("Zustand", "lebend", "tot"),
        ("Kode", "x", "y"),
    ],
)
def test_carcasses_among_the_sightings_are_cautioned(read, title, alive, dead):
    content = with_fates(title, alive, dead, DEATHS)
    message = only_caution(read(content), "dead_recoveries")
    assert f"{title!r}" in message and f"{dead!r}" in message
    assert not read(content, options={"ignore": advised(message, "ignore")}).cautions
    if alive:
        mended = read(content, options={"where": advised(message, "where")})
        np.testing.assert_array_equal(mended.seen, SEEN)
        assert not mended.cautions


@pytest.mark.parametrize(
    ("title", "found", "missed"),
    [
        ("Outcome", "seen", "not seen"),
        ("Check", "OK", "No signal"),
        ("Presence", "present", "absent"),
        ("present", "1", "0"),
        ("Alive", "TRUE", "FALSE"),
        ("Result", "located", "searched in vain"),
        ("Tracking", "alive", "silent"),
        ("Absent", "n", "y"),
        ("Obs", "Y", "N"),
        ("Befund", "gesehen", "nicht gefunden"),
        ("Check", "P", "A"),
        ("Obs", "x", ""),
        ("Vu", "oui", "non"),
    ],
)
def test_failed_searches_among_the_sightings_are_cautioned(read, title, found, missed):
    content = with_fates(title, found, missed, FAILED_SEARCHES[::3])
    message = only_caution(read(content), "absences")
    assert f"{title!r}" in message and f"{missed!r}" in message
    np.testing.assert_array_equal(read(content, options={"where": advised(message, "where")}).seen, SEEN)


def test_searches_in_unknown_words_also_show_because_no_animal_is_ever_missed(read):
    absences, never_missed = read(with_fates("Havainto", "kyllä", "ei", FAILED_SEARCHES)).cautions
    assert "'Havainto'" in absences.message
    assert never_missed.id == "data:never_missed" and "not seen" in never_missed.message


@pytest.mark.parametrize(("found", "missed"), [("funnet", "ikke funnet"), ("1", "2")])
def test_a_row_for_every_animal_and_year_points_to_the_column_that_says_who_was_seen(read, found, missed):
    rows = [[IDS[i], YEARS[t], found if is_seen else missed] for (i, t), is_seen in np.ndenumerate(SEEN)]
    content = text([["id", "year", "Kontroll"], *rows])
    message = read(content).cautions[0].message
    where = advised(message[message.index(f"If {found!r} means seen") :], "where")
    np.testing.assert_array_equal(read(content, options={"where": where}).seen, SEEN)


@pytest.mark.parametrize(("usual", "rare"), [("present", "absent"), ("", "missing tip")])
def test_a_rare_word_for_absent_in_another_column_is_no_failed_search(read, usual, rare):
    resightings = [(i, year) for i, year in SIGHTINGS if year != YEARS[SEEN[i].argmax()]]
    content = listing(["Calf"], lambda *sighting: [rare if sighting in resightings[:2] else usual])
    assert not read(content).cautions


@pytest.mark.parametrize(
    ("title", "first", "later"),
    [("Class", "calf", lambda year: "older"), ("Method", "net", lambda year: ("net", "photo")[year % 2])],
)
def test_a_word_that_only_known_animals_can_have_is_no_failed_search(read, title, first, later):
    content = listing([title], lambda i, year: [first if year == YEARS[SEEN[i].argmax()] else later(year)])
    assert not read(content).cautions


def test_a_later_fate_is_cautioned_but_its_animals_are_not_advised_away(read):
    dead = {animal for animal, _ in DEATHS}
    as_list = listing(["Status"], lambda animal, _: ["dead" if animal in dead else "alive"])
    as_table = text(
        [["id", *YEARS, "Status"]] + [[IDS[i], *row, "dead" * (i in dead)] for i, row in enumerate(SEEN)]
    )
    for content in (as_list, as_table):
        message = only_caution(read(content), "dead_recoveries")
        assert "'Status'" in message and "where" not in message


def test_a_column_that_is_read_as_seen_accounts_for_its_rows(read):
    more = [(animal, year, [0, "not found"]) for animal, year in FAILED_SEARCHES]
    histories = read(listing(["seen", "status"], lambda *_: [1, "alive"], more))
    np.testing.assert_array_equal(histories.seen, SEEN)
    assert not histories.cautions


def catalogue_columns(rng):
    """Make forty columns of the kinds that catalogues have, none of which bears on the histories."""
    choices = {
        "Photographer": ["A. Mort", "B. Lee", "C. Stock"],
        "Flash": ["no", "yes"],
        "Calf": ["present", "absent"],
        "Lesions": ["0", "1"],
        "Fluke photo": ["ok"] * 5 + ["missing"],
        "Match status": ["confirmed", "tentative"],
        "Condition": ["good", "poor"],
        "Location": ["Dead Horse Bay", "North Point", "The Narrows"],
        "Area": ["1", "2", "3"],
        "Season": ["wet", "dry"],
        "Other species": ["", "gulls", "seals"],
        "Species": ["Grey dolphin"],
        "Notes": ["", "", "no photo", "seen feeding", "lost the group"],
        "Recapture": ["Y", "N"],
    }
    choices |= {f"Photo{i}": ["", "1", "NA"] for i in range(1, 5)}
    choices |= {f"Setting {letter}": list("123456") for letter in "ABCDEFGHIJKLMNOPQRS"}
    by_row = {sighting: [rng.choice(values) for values in choices.values()] for sighting in SIGHTINGS}

    def cells(animal, year):
        is_new = year == YEARS[SEEN[animal].argmax()]
        by_row[animal, year][list(choices).index("Recapture")] = "N" if is_new else "Y"
        by_row[animal, year][list(choices).index("Flash")] = "yes" if is_new else "no"
        return ["FM"[animal % 2], ("fin", "flank")[animal % 3 > 0], 2000 + animal % 9, *by_row[animal, year]]

    return ["Sex", "Scar location", "Birth year", *choices], cells


def test_forty_columns_of_a_catalogue_draw_no_caution_and_bury_none(read):
    titles, cells = catalogue_columns(np.random.default_rng(1))
    assert len(titles) == 40
    histories = read(listing(titles, cells))
    np.testing.assert_array_equal(histories.seen, SEEN)
    assert not histories.cautions

    carcasses = [(animal, year, [*[""] * 40, "Dead (stranded)"]) for animal, year in DEATHS[:2]]
    content = listing([*titles, "Fate"], lambda *sighting: [*cells(*sighting), ""], carcasses)
    message = only_caution(read(content), "dead_recoveries")
    assert advised(message, "ignore") == ["Fate"]


def by_animal(layout, title, label):
    if layout == "list":
        return listing([title], lambda animal, _: [label(animal)])
    if layout == "table":
        return text([[title, "id", *YEARS]] + [[label(i), IDS[i], *row] for i, row in enumerate(SEEN)])
    return text([["ch", title]] + [["".join(map(str, row)), label(i)] for i, row in enumerate(SEEN)])


@pytest.mark.parametrize("layout", ["list", "table", "ch"])
@pytest.mark.parametrize(
    "title", ["Species", "Stock ID", "StudySite", "colony", "Use in analysis", "Bestand", "Gebiet"]
)
def test_a_column_that_parts_the_animals_is_cautioned_and_each_mend_works(read, layout, title):
    content = by_animal(layout, title, lambda animal: "North" if animal % 3 else "South")
    message = only_caution(read(content), "histories.groups")
    assert f"{title!r}" in message

    north = read(content, options={"where": advised(message, "where")})
    assert tally(north.seen) == tally(SEEN[np.arange(len(SEEN)) % 3 > 0])
    grouped = read(content, groups=advised(message, "groups"))
    pooled = read(content, options={"ignore": advised(message, "ignore")})
    assert set(grouped.groups) == {"North", "South"}
    assert tally(pooled.seen) == tally(SEEN)
    assert north.cautions == grouped.cautions == pooled.cautions == []


def test_stocks_that_share_their_ids_are_cautioned(read):
    content = listing(["Stock"], lambda animal, year: ["AB"[(animal + year) % 2]])
    assert "'Stock'" in only_caution(read(content), "histories.groups")


@pytest.mark.parametrize(("title", "session"), [("Session", "{}"), ("Jahr", "{}"), ("Trip", "T{}")])
def test_occasions_that_start_anew_in_each_session_are_cautioned(read, title, session):
    rows = [[session.format(year), IDS[animal], 1 + (animal + year) % 3] for animal, year in SIGHTINGS]
    content = text([[title, "ID", "Occasion"], *rows])
    message = only_caution(read(content), "sessions")
    assert f"{title!r}" in message
    if session == "{}":
        np.testing.assert_array_equal(
            read(content, options={"columns": advised(message, "columns")}).seen, SEEN
        )
    else:
        assert "columns" not in message


@pytest.mark.parametrize("mark", ["#", "# "])
def test_numbered_sessions_under_a_commented_header_are_cautioned(read, mark):
    rows = [[year - 2010, animal, 1 + (animal + year) % 3, "K3"] for animal, year in SIGHTINGS]
    content = text([[f"{mark}Session", "ID", "Occasion", "Detector"], *rows], " ")
    message = only_caution(read(content), "sessions")
    np.testing.assert_array_equal(read(content, options={"columns": advised(message, "columns")}).seen, SEEN)


def test_a_closed_population_is_advised_to_keep_one_session(read):
    rows = [[year, IDS[i], visit] for i, year in SIGHTINGS for visit in (1 + i % 3, 1 + year % 3)]
    content = text([["Session", "ID", "Occasion"], *rows])
    message = only_caution(read(content, Design(closed=True)), "sessions")
    one = read(content, Design(closed=True), {"where": advised(message, "where")})
    assert len(one.ids) == SEEN.sum(axis=0).max()


def test_a_row_of_headings_above_the_header_is_skipped(read):
    content = "Details,,Values\n" + listing(["quality"], lambda *_: [1])
    np.testing.assert_array_equal(read(content).seen, SEEN)


def test_sessions_and_occasions_are_advised_as_a_robust_design(read):
    rows = [[year, IDS[animal], 1 + (animal + year) % 3] for animal, year in SIGHTINGS]
    content = text([["Session", "ID", "Occasion"], *rows])
    with pytest.raises(InputError) as caught:
        read(content, Design(robust=True))
    histories = read(content, Design(robust=True), {"columns": advised(caught.value.mend, "columns")})
    assert np.bincount(histories.primary).tolist() == [3] * len(YEARS)


def test_calendar_years_that_cut_the_field_seasons_are_cautioned(read):
    rows = [
        [IDS[i], f"{year}-12-10" if i % 2 else f"{year + 1}-01-20", f"{year}/{year + 1}"]
        for i, year in SIGHTINGS
    ]
    content = text([["id", "date", "Season"], *rows])
    message = only_caution(read(content), "sessions")
    np.testing.assert_array_equal(read(content, options={"columns": advised(message, "columns")}).seen, SEEN)
    assert not read(content, year_start="07-01").cautions


def test_faults_in_rows_and_columns_that_are_left_out_do_not_matter(read):
    content = (
        listing(["Species", "count"], lambda *_: ["Grey", "many"]) + "X,no date,Blue\nX,2011-13-45,Blue,1\n"
    )
    histories = read(content, options={"where": {"species": "grey"}, "ignore": "count"})
    np.testing.assert_array_equal(histories.seen, SEEN)
    assert not histories.cautions
    assert any("Left out 2 rows" in note for note in histories.notes)


def test_where_and_ignore_keep_a_column_of_ones_from_being_an_occasion(read):
    content = "marked,first,second,scar\n1,1,0,1\n1,1,1,0\n0,0,1,0\n"
    histories = read(content, options={"where": {"marked": 1}, "ignore": "scar"})
    assert histories.seen.tolist() == [[True, False], [True, True]]


def test_a_column_with_no_title_is_ignored_by_its_place(read):
    histories = read(text([*row, 1] for row in SEEN), options={"ignore": "column 8"})
    np.testing.assert_array_equal(histories.seen, SEEN)


def test_options_that_fit_no_column_are_not_passed_over(read):
    content = listing([], lambda *_: [])
    assert [caution.kind for caution in read(content, options={"ignore": "Notes"}).cautions] == ["unused"]
    for idle in ({"cells": "counts"}, {"repeats": "independent"}):
        assert [caution.kind for caution in read(content, options=idle).cautions] == ["unused"]
    with pytest.raises(InputError, match="no column 'Species'"):
        read(content, options={"where": {"Species": "Grey"}})
    with pytest.raises(InputError, match="MARK file"):
        read("101 1;\n", options={"where": {"Species": "Grey"}})


EXPORTS = {
    "year, month, day": (
        ["Name0.value", "Enc.year", "Enc.month", "Enc.day", "Enc.sex"],
        lambda i, day: [IDS[i], day.year, day.month, day.day, "unknown"],
    ),
    "date first": (["Datum", "Boot", "Tier"], lambda i, day: [f"{day:%d.%m.%Y}", "AB"[day.day % 2], IDS[i]]),
    "two flags": (["Tier", "Jahr", "Kalb", "Narbe"], lambda i, day: [IDS[i], day.year, day.day % 2, i % 2]),
    "known id": (["id", "Fecha", "Zona"], lambda i, day: [IDS[i], day, "N"]),
    "known date": (["Sighting", "date", "Fluke"], lambda i, day: [f"S{i}-{day.year}", day, 1000 + i]),
    "birth first": (["Geburt", "Tier", "Jahr"], lambda i, day: [2000 + i % 7, IDS[i], day.year]),
}


@pytest.mark.parametrize(("titles", "cells"), EXPORTS.values(), ids=EXPORTS)
def test_unknown_headers_are_quoted_with_names_that_work(read, titles, cells):
    content = text(
        [["Export of the catalogue"], titles, *(cells(i, day_of(i, year)) for i, year in SIGHTINGS)]
    )
    with pytest.raises(InputError, match="row 2: the names of the columns are not understood") as caught:
        read(content)
    assert all(f"{title!r}" in caught.value.problem for title in titles)
    columns = advised(caught.value.mend, "columns")
    histories = read(content, options={"columns": columns})
    np.testing.assert_array_equal(histories.seen, SEEN)

    # With only one of the names, the advice is to complete them.
    if len(columns) > 1 and "id" not in titles and "date" not in titles:
        with pytest.raises(InputError) as caught:
            read(content, options={"columns": {"id": columns["id"]}})
        assert advised(caught.value.mend, "columns") == columns


def test_unknown_columns_of_month_and_day_are_advised_where_dates_are_needed(read):
    titles, cells = EXPORTS["year, month, day"]
    content = text([titles, *(cells(i, day_of(i, year)) for i, year in SIGHTINGS)])
    with pytest.raises(InputError) as caught:
        read(content, year_start="02-01")
    histories = read(content, options={"columns": advised(caught.value.mend, "columns")}, year_start="02-01")
    np.testing.assert_array_equal(histories.seen, SEEN)


@pytest.mark.parametrize("titles", [["DD", "MM", "YYYY"], ["Jour", "Mois", "Année"]])
def test_the_parts_of_a_date_are_advised_under_short_and_foreign_titles(read, titles):
    days = [(IDS[i], day_of(i, year)) for i, year in SIGHTINGS]
    content = text([["id", *titles], *([name, day.day, day.month, day.year] for name, day in days)])
    with pytest.raises(InputError) as caught:
        read(content, year_start="02-01")
    histories = read(content, options={"columns": advised(caught.value.mend, "columns")}, year_start="02-01")
    np.testing.assert_array_equal(histories.seen, SEEN)


def test_trips_are_sessions_in_whatever_order_the_rows_are(read):
    rows = sorted([1 + (animal + year) % 3, f"T{year}", IDS[animal]] for animal, year in SIGHTINGS)
    assert "'Trip'" in only_caution(read(text([["Occasion", "Trip", "ID"], *rows])), "sessions")


def test_histories_under_an_unknown_name_are_advised_as_ch(read):
    content = text([["Fang", "Geschlecht", "Ort"], *(["".join(map(str, row)), "w", "Nord"] for row in SEEN)])
    with pytest.raises(InputError) as caught:
        read(content)
    np.testing.assert_array_equal(
        read(content, options={"columns": advised(caught.value.mend, "columns")}).seen, SEEN
    )
