"""Each kind of file in other spellings: it is read as the same study, or checked against itself and cautioned."""

import shutil
import subprocess

import numpy as np
import pytest

from ipm.data import Design, RecaptureData, read_histories
from ipm.errors import InputError
from ipm.workflows.loading import load_inputs
from tests.data.histories.studies import GONE, IDS, SEEN, SIGHTINGS, STATES, YEARS, day_of, tally, text

ANY_STATES = Design(states=())
COUNTS = SEEN * (1 + np.arange(SEEN.size).reshape(SEEN.shape) % 13 // 4 * 4)


def table(cells, titles=YEARS):
    return text([["id", *titles], *([name, *row] for name, row in zip(IDS, cells, strict=True))])


def in_words(*names):
    return np.array(names, dtype=object)[STATES]


def with_frequencies(states, after=()):
    return text(([*history, count, *after] for history, count in sorted(tally(states).items())), " ")


def caution_ids(histories):
    return [caution.id.removeprefix("data:") for caution in histories.cautions]


AGES = ["calf", "juvenile", "adult"]
WITHOUT_HEADER = {
    "frequencies": (with_frequencies(SEEN), None),
    "frequencies and a word": (with_frequencies(SEEN, ["Bay"]), None),
    "frequencies of states": (with_frequencies(STATES), ANY_STATES),
    "frequencies of listed states": (with_frequencies(STATES), Design(states=("1", "2"))),
    "words after": (text([*row, AGES[i % 3], "Bay"] for i, row in enumerate(SEEN)), None),
    "words after states": (
        text([*row, "FM"[i % 2], AGES[i % 3]] for i, row in enumerate(STATES)),
        ANY_STATES,
    ),
    "words for a few": (
        text([*row, "NA" if i % 4 else "scarred"] for i, row in enumerate(STATES)),
        ANY_STATES,
    ),
    "words before": (text([IDS[i], AGES[i % 3], *row] for i, row in enumerate(STATES)), ANY_STATES),
    "words first": (text([AGES[i % 3], *row] for i, row in enumerate(SEEN)), None),
    "a measurement": (text([*row, 2 + i / 50] for i, row in enumerate(STATES)), ANY_STATES),
    "a year of birth": (text([*row, 1990 + i % 20] for i, row in enumerate(SEEN)), None),
    "a total": (text([IDS[i], *row, sum(row)] for i, row in enumerate(SEEN)), None),
    "comments": (
        "/* Bay\n2011 */\n" + text([*row, f"/* {IDS[i]} */"] for i, row in enumerate(SEEN)).replace(",", " "),
        None,
    ),
}


@pytest.mark.parametrize(("content", "design"), WITHOUT_HEADER.values(), ids=WITHOUT_HEADER)
def test_columns_beside_a_table_with_no_header_are_no_occasions(read, content, design):
    histories = read(content, design)
    assert tally(histories.state) == tally(STATES if design else SEEN)
    assert not histories.cautions


def test_the_traits_of_a_table_with_no_header_take_the_names_in_the_config(read):
    content = text([*row, AGES[i % 3], 2 + i / 50] for i, row in enumerate(SEEN))
    histories = read(content, groups=["age"], covariates={"individual": ["length"]})
    assert histories.factors["age"].tolist()[:3] == AGES
    assert histories.individual["length"].tolist()[:2] == [2, 2.02]


def test_a_table_with_no_header_may_have_a_frequency_for_each_group(read):
    females, males = tally(SEEN[:30]), tally(SEEN[30:])
    content = text([*history, females[history], males[history]] for history in tally(SEEN))
    histories = read(content, groups={"sex": ["F", "M"]})
    assert tally(histories.seen[histories.factors["sex"] == "F"]) == females
    assert tally(histories.seen) == tally(SEEN)


@pytest.mark.parametrize(
    "content",
    [
        text([*row, 1 + i % 2] for i, row in enumerate(SEEN)),
        text([IDS[i], *row, 3 + i % 20] for i, row in enumerate(SEEN)),
        text([*history, 0, 1, 0, 200 + i] for i, history in enumerate(tally(SEEN))),
    ],
    ids=["sex", "age beside IDs", "weight beside long histories"],
)
def test_numbers_that_may_be_no_frequencies_are_cautioned(read, content):
    assert "frequencies" in caution_ids(read(content))


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("codes", ["012", "0AB"])
def test_sorted_strings_of_states_are_read_whole(read, codes, reverse):
    states = np.repeat(np.vstack([STATES, [[2] * 7] * 10]), 15, axis=0)
    strings = sorted(("".join(codes[state] for state in row) for row in states), reverse=reverse)
    assert tally(read("\n".join(strings), ANY_STATES).state) == tally(states)


@pytest.mark.parametrize("delimiter", ["", ","])
def test_states_of_animals_all_marked_at_once_are_no_ids(read, delimiter):
    states = np.column_stack([1 + np.arange(len(STATES)) % 2, STATES])
    assert tally(read(text(states, delimiter), ANY_STATES).state) == tally(states)


@pytest.mark.parametrize("name", ["headed.txt", "headed.inp"])
def test_the_headed_format_may_have_comments_anywhere(saved, name):
    rows = "".join(
        f"/* {IDS[i]} */ {' '.join(map(str, row))} 1 /* checked; */\n" for i, row in enumerate(SEEN)
    )
    path = saved(f"/* Two\nlines */\n{'H: ' * 7}S:\n{rows}", name).path
    np.testing.assert_array_equal(RecaptureData(histories=path).read_histories().seen, SEEN)


def test_a_star_in_a_path_starts_no_comment(read):
    content = "id,year,photos\nA,2011,a/*.jpg\nB,2011,b\nA,2012,c/*/d\n"
    assert read(content).ids == ("A", "B")


@pytest.mark.parametrize(
    "content",
    [
        table(COUNTS),
        table(COUNTS * 1.0),
        table(COUNTS, "abcdefg"),
        text(COUNTS),
        text(COUNTS.clip(max=9), ""),
    ],
    ids=["years", "floats", "words", "bare", "strings"],
)
def test_counts_of_sightings_are_read_as_the_option_says_and_advised(read, content):
    histories = read(content, options={"cells": "counts"})
    np.testing.assert_array_equal(histories.state, SEEN)
    assert not histories.cautions
    with pytest.raises(InputError, match="cells: counts"):
        read(content)


def test_counts_must_be_counts_and_need_a_model_without_states(read):
    with pytest.raises(InputError, match=r"stray value '2\.5'"):
        read("2011,2012,2013\n1,0,2.5\n", options={"cells": "counts"})
    with pytest.raises(InputError, match=r"histories\.cells"):
        read(table(STATES), ANY_STATES, {"cells": "counts"})


def test_a_row_of_totals_is_no_animal_and_counts_are_not_advised_for_it(read):
    content = table(SEEN) + text([["All whales", *SEEN.sum(axis=0)]])
    with pytest.raises(InputError, match="row 92: the row is the sum of the others"):
        read(content, options={"cells": "counts"})
    with pytest.raises(InputError, match="stray value") as caught:
        read(content)
    assert "counts" not in caught.value.mend


def test_a_total_of_the_counts_is_no_frequency(read):
    rows = [[*row, sum(row)] for row in COUNTS]
    for content in (text([[*YEARS, "n"], *rows]), text(rows)):
        np.testing.assert_array_equal(read(content, options={"cells": "counts"}).seen, SEEN)


def with_slip(cells, slip, times=1):
    cells = cells.astype(object)
    for animal, year in np.argwhere(SEEN)[5 : 5 + times]:
        cells[animal, year] = slip
    return cells


NO_STATES = {
    "coded from 1": (table(np.where(STATES, STATES, 3)), "never_missed", "not seen"),
    "coded 1 and 2": (table(2 - SEEN), "never_missed", "not seen"),
    "3 after marking": (
        table(np.where(STATES | ~SEEN.cumsum(axis=1).astype(bool), STATES, 3)),
        "never_missed",
        "not seen",
    ),
    "a letter for not seen": (table(in_words("N", "A", "B")), "never_missed", "not seen"),
    "words among zeros": (table(with_slip(in_words(0, "A", "B"), "Not found", 40)), "states", "not seen"),
    "a death": (table(with_slip(in_words(0, "A", "B"), "dead", 40)), "states", "'dead'"),
    "case": (table(with_slip(in_words(0, "north", "south"), "North", 5)), "states", "slip for 'north'"),
    "O for 0": (table(with_slip(STATES, "O", 5)), "states", "slip for '0'"),
    "l for 1": (table(with_slip(STATES, "l", 5)), "states", "slip for '1'"),
    "spelling": (table(with_slip(in_words(0, "breeding", "resting"), "breding", 5)), "states", "'breeding'"),
    "a query": (table(with_slip(in_words(0, "A", "B"), "B?", 5)), "states", "slip for 'B'"),
    "one stray": (table(with_slip(SEEN, 7)), "states", "only 1 sighting"),
    "counts": (table(SEEN * (1 + np.arange(SEEN.size).reshape(SEEN.shape) % 9)), "states", "9 states"),
}


@pytest.mark.parametrize(("content", "fault", "words"), NO_STATES.values(), ids=NO_STATES)
def test_codes_that_are_no_states_are_cautioned_and_multistate_is_not_advised(read, content, fault, words):
    [caution] = read(content, ANY_STATES).cautions
    assert caution.id == f"data:{fault}"
    assert words in caution.message
    with pytest.raises(InputError, match="stray value") as caught:
        read(content)
    assert "multistate" not in caught.value.mend


@pytest.mark.parametrize(
    "names", [("B", "b"), ("breeder", "nonbreeder"), ("male", "female"), ("Site A", "Site B"), ("O", "I")]
)
def test_true_states_are_quiet_and_multistate_is_advised(read, names):
    content = table(in_words(0, *names))
    assert not read(content, ANY_STATES).cautions
    with pytest.raises(InputError, match="multistate"):
        read(content)


def test_states_that_the_config_lists_are_not_doubted(read):
    content = table(with_slip(in_words(0, "B", "dead"), "b", 2))
    assert not read(content, Design(states=("B", "b", "dead"))).cautions
    assert not read(content, Design(states=(), checks_codes=True)).cautions


@pytest.mark.parametrize(
    "content",
    [
        text([*row, 1] for row in SEEN),
        text([*row, 1, 1] for row in SEEN),
        text([[f"V{i}" for i in range(1, 9)], *([*row, 1] for row in SEEN)]),
        table(np.column_stack([SEEN, np.ones(len(SEEN), int)]), [*"abcdefg", "released"]),
    ],
    ids=["one", "two", "numbered", "named"],
)
def test_an_occasion_on_which_every_animal_is_seen_is_cautioned(read, content):
    [caution] = read(content).cautions
    assert caution.id == "data:all_seen"
    assert "frequencies" in caution.message


def test_a_census_and_a_single_cohort_are_quiet(read):
    alive = (SEEN.cumsum(axis=1) > 0) & (np.arange(len(YEARS)) < GONE[:, None])
    assert not read(table(alive.astype(int))).cautions
    assert not read(text([1, *row] for row in SEEN)).cautions
    assert not read(table(np.ones_like(SEEN))).cautions


def with_trait(values):
    return text(
        [["ch", "x"], *(["".join(map(str, row)), value] for row, value in zip(SEEN, values, strict=True))]
    )


LENGTHS = (3 + np.sin(np.arange(len(SEEN))) / 2).round(1)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (LENGTHS, [-9] * 30),
        (LENGTHS, [0] * 5),
        (LENGTHS, [320]),
        (LENGTHS, [-99, 999]),
        (LENGTHS * 100, [999] * 3),
        (np.arange(len(SEEN)) % 2, [9] * 20),
    ],
)
def test_a_covariate_far_from_all_the_rest_is_cautioned(read, values, codes):
    keys = {"covariates": {"individual": ["x"]}}
    assert not read(with_trait(values), **keys).cautions
    [caution] = read(with_trait([*codes, *values[len(codes) :]]), **keys).cautions
    assert caution.id == "data:x_values"
    assert all(str(code) in caution.message for code in codes)


def test_skewed_covariates_are_seldom_cautioned(read):
    rng = np.random.default_rng(3)
    samples = [rng.lognormal(size=len(SEEN)).round(2) for _ in range(15)]
    samples += [rng.poisson(2, len(SEEN)) for _ in range(15)]
    cautioned = [
        bool(read(with_trait(values), covariates={"individual": ["x"]}).cautions) for values in samples
    ]
    assert sum(cautioned) <= 1


@pytest.mark.parametrize("slip", ["NorthBay", "North  Bay", "North-Bay", "Nroth Bay"])
def test_a_rare_group_that_resembles_another_is_cautioned(read, slip):
    labels = [slip] * 3 + ["North Bay", "South Bay", "Site 1"] * 28 + ["Site 2"] * 3
    [caution] = read(with_trait(labels), groups=["x"]).cautions
    assert caution.id == "data:x_labels"
    assert f"{slip!r} and 'North Bay'" in caution.message and "Site" not in caution.message


def test_groups_that_look_like_numbers_stay_apart(read):
    histories = read(with_trait(["1.10"] * 2 + ["02", "1.1"] * 44), groups=["x"])
    assert set(histories.groups) == {"02", "1.1", "1.10"}
    assert not histories.cautions


@pytest.mark.parametrize(
    ("live", "dead"),
    [
        ("{}_alive", "{}_dead"),
        ("seen{}", "recovered{}"),
        ("X{}.L", "X{}.D"),
        ("{}", "Dead in {}"),
        ("Live ({})", "Dead ({})"),
    ],
)
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [0, 2, 4, 1, 3, 5], [1, 0, 3, 2, 5, 4]])
def test_the_years_of_live_and_dead_columns_count(read, live, dead, order):
    titles = [title.format(year) for year in (2008, 2009, 2012) for title in (live, dead)]
    rows = np.array([titles, [1, 0, 1, 1, 0, 0], [1, 0, 0, 0, 1, 0], [0, 0, 1, 0, 1, 1]])
    histories = read(text(rows[:, order]), Design(deaths=True))
    assert histories.times.tolist() == [2008, 2009, 2012]
    assert histories.seen.astype(int).tolist() == [[1, 1, 0], [1, 0, 1], [0, 1, 1]]
    assert histories.dead.astype(int).tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 1]]
    with pytest.raises(InputError, match="live_dead"):
        read(text(rows[:, order]))


@pytest.mark.parametrize("title", ["{}_seen", "Seen ({})", "{} survey"])
def test_years_with_words_after_them_keep_their_gaps(read, title):
    content = text([[title.format(year) for year in (2008, 2009, 2012)], [1, 0, 1], [1, 1, 0]])
    assert read(content).surveyed.tolist() == [True, True, False, False, True]


@pytest.mark.parametrize(("chosen", "first"), [(None, 2011), ("first", 2011), ("last", 2012)])
@pytest.mark.parametrize("season", ["{}/{:%y}", "{}-{:%Y}", "X{}.{:%y}"])
def test_a_season_takes_the_year_that_the_option_says(read, season, chosen, first):
    titles = [season.format(year, day_of(0, year + 1)) for year in YEARS]
    contents = [table(SEEN, titles)]
    if not season.startswith("X"):
        contents.append(text([["id", "year"], *([IDS[i], titles[year - 2011]] for i, year in SIGHTINGS)]))
    for content in contents:
        histories = read(content, options={"split_year": chosen})
        np.testing.assert_array_equal(histories.seen, SEEN)
        assert histories.years[0] == first


def dated(partial):
    rows = (
        [IDS[i], (partial if i % 5 == 0 else "{:%d/%m/%Y}").format(day_of(i, year))] for i, year in SIGHTINGS
    )
    return text([["id", "date"], *rows])


MONTHS = [
    "{:%Y-%m}",
    "{:%Y-%m}-00",
    "{:%m/%Y}",
    "??/{:%m/%Y}",
    "{:%B %Y}",
    "{:%b-%Y}",
    "{:%Y%m}",
    "{:%Y%m}00",
]
BARE_YEARS = ["{:%Y}", "{:%Y}-00-00", "{:%Y}-XX-XX", "00/00/{:%Y}"]


@pytest.mark.parametrize("partial", MONTHS + BARE_YEARS)
def test_a_partial_date_is_enough_if_it_falls_in_one_occasion(read, partial):
    np.testing.assert_array_equal(read(dated(partial)).seen, SEEN)
    if partial in MONTHS:
        np.testing.assert_array_equal(read(dated(partial), year_start="02-01").seen, SEEN)
        by_month = read(dated("{:%d/%m/%Y}"), occasion="month")
        np.testing.assert_array_equal(read(dated(partial), occasion="month").seen, by_month.seen)
    with pytest.raises(InputError, match=r"row \d+: the date .* is incomplete"):
        read(dated(partial), year_start="05-15")


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        ("Year,Month,Day", "{0:%Y},{0.month},{0.day}"),
        ("day,month,year", "{0:%d},{0:%b},{0:%y}"),
        ("year,month", "{0:%Y},{0.month}.0"),
    ],
)
def test_columns_of_year_month_and_day_make_dates(read, titles, row):
    content = f"id,{titles}\n" + "".join(f"{IDS[i]},{row.format(day_of(i, year))}\n" for i, year in SIGHTINGS)
    for keys in ({"year_start": "06-01"}, {"occasion": "month"}):
        np.testing.assert_array_equal(read(content, **keys).seen, read(dated("{}"), **keys).seen)
    if "day" in titles.lower():
        robust = Design(robust=True)
        np.testing.assert_array_equal(read(content, robust).seen, read(dated("{}"), robust).seen)


def test_advice_on_surveys_within_years_is_only_what_works(read):
    with pytest.raises(InputError, match=r"robust_design.*occasion: year.*intervals"):
        read("2011_1,2011_2,2012_1\n1,0,1\n")
    with pytest.raises(InputError, match=r"repeated\. Keep one column for each occasion\.$"):
        read("2011_1,2011_1,2012_1\n1,0,1\n")


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="R writes the file.")
def test_factors_from_r_keep_their_levels_and_their_order(tmp_path):
    script = """
    d <- data.frame(ch = rep(c("1101", "1010", "0111", "1100", "1001"), 12))
    d$pod <- factor(rep(c(1, 2, 7), 20))
    d$age <- factor(rep(c("calf", "adult"), 30), levels = c("unused", "calf", "adult"))
    d$size <- structure(rep(c(3, 1, 1, 2), 15), labels = c(small = 1, medium = 2, large = 3), class = "haven_labelled")
    saveRDS(d, "animals.rds")
    """
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    (tmp_path / "config.yaml").write_text(
        "name: r\nmodel: {kind: cjs, survival: ~ pod + size + age, detection: ~ group}\n"
        "data: {histories: animals.rds, groups: [age], covariates: {individual: [pod, size]}}\n"
    )
    study = load_inputs(tmp_path / "config.yaml", ())[1]
    terms = [name.removeprefix("survival:") for name in study.designs["survival"].names]
    assert terms == ["(Intercept)", "pod2", "pod7", "sizemedium", "sizelarge", "ageadult"]
    assert study.designs["detection"].names[1:] == ["detection:groupadult"]
    assert study.layout.group_names == ["calf", "adult"]


def test_labels_that_differ_only_in_spacing_are_cautioned_however_common(read):
    [caution] = read(with_trait(["North Bay", "North  Bay", "South"] * 30), groups=["x"]).cautions
    assert caution.id == "data:x_labels"
    assert caution.message.count("'North  Bay'") == 1


@pytest.mark.parametrize("cluttered", ["<b>{}</b>", "{}\tleft", "{}&nbsp;", "{} (calf)"])
def test_an_id_with_clutter_is_cautioned(read, cluttered):
    rows = [[IDS[i], year] for i, year in SIGHTINGS] + [[cluttered.format(IDS[3]), YEARS[-1]]]
    messages = {caution.id: caution.message for caution in read(text([["id", "year"], *rows])).cautions}
    assert repr(IDS[3]) in messages["data:lookalike_ids"]


def test_a_history_that_counts_up_after_missing_cells_is_no_header(read):
    content = text([["NA"] * (len(YEARS) - 3) + [1, 2, 3], ["NA", *[3] * (len(YEARS) - 1)], *STATES], " ")
    assert len(read(content, Design(states=())).ids) == len(STATES) + 2


def test_histories_coded_1_and_2_are_not_advised_as_counts(read):
    with pytest.raises(InputError, match="stray value '2'") as caught:
        read(text(2 - SEEN))
    assert "counts" not in caught.value.mend


def test_dates_that_start_with_a_word_do_not_make_spaces_the_delimiter(read):
    content = text([["id", "date"], *([IDS[i], f"March 14 {year}"] for i, year in SIGHTINGS)])
    np.testing.assert_array_equal(read(content).seen, SEEN)


@pytest.mark.parametrize(
    ("commands", "history", "kind", "is_advised"),
    [
        ("proc chmatrix occasions=2 etype=Both;", "1001", "live_dead", True),
        ("proc chmatrix occasions=2 etype=Both;", "0110", "live_dead", False),
        ("proc chmatrix occasions=2 etype=Known;", "1011", "live_dead", False),
        ("proc chmatrix occasions=2;", "1001", "live_dead", True),
        ("proc chmatrix occasions=3;", "1001", "live_dead", False),
        ("time interval 0 1 0;", "1001", "robust_design", True),
    ],
)
def test_the_kind_that_marks_commands_imply_is_advised_only_if_it_suits(
    read, commands, history, kind, is_advised
):
    with pytest.raises(InputError) as caught:
        read(f"proc title A;\n{commands}\n{history} 1;\n")
    assert (kind in caught.value.mend) == is_advised


def test_an_m_array_with_titles_in_another_language_is_read_once_it_is_declared(saved):
    rows = [[2001, 21, 6, 2, 10], [2002, 0, 30, 7, 12], [2003, 0, 0, 25, 20]]
    source = saved(text([["Jahr", 2002, 2003, 2004, "nie"], *rows]), m_array=True)
    histories = read_histories(source, m_array_refusal=None)
    assert (len(histories.ids), histories.lost.sum()) == (133, 91)

    recaptured = [[*row[:-1], sum(row[1:-1])] for row in rows]
    source = saved(text([["Jahr", 2002, 2003, 2004, "wieder"], *recaptured]), m_array=True)
    with pytest.raises(InputError, match="'wieder' is the sum of each row"):
        read_histories(source, m_array_refusal=None)
