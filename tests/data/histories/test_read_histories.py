import numpy as np
import pytest
from pydantic import ValidationError

from ipm.config.reading import Source
from ipm.data import HistoryData, read_histories
from ipm.errors import InputError

HISTORIES = ["1010", "0111", "0010"]
IDS = ("0506", "506", "1E05")
BODY = "1,0,1,0\n0,1,1,1\n0,0,1,0\n"
NAMED = "0506,1,0,1,0\n506,0,1,1,1\n1E05,0,0,1,0\n"
LONG = "0506,1990\n506,1991\n0506,1992\n506,1992\n506,1993\n1E05,1992\n506,1993\n"


def strings(histories):
    return ["".join(row) for row in np.where(histories.missed, ".", histories.seen.astype(int).astype(str))]


# The content, and whether it carries IDs and years.
LAYOUTS = {
    "bare": (BODY, False, False),
    "bare, spaces and title": ("Sightings of three whales\n" + BODY.replace(",", " "), False, False),
    "bare, spaces and comment": ("# one ch a row\n" + BODY.replace(",", " "), False, False),
    "bare, floats": (BODY.replace(",", ".0,").replace("\n", ".0\n"), False, False),
    "bare, logical": (BODY.replace("1", "TRUE").replace("0", "FALSE"), False, False),
    "bare, full width": (BODY.replace("1", "１"), False, False),
    "bare with IDs": (NAMED, True, False),
    "years": (f"1990,1991,1992,1993\n{BODY}", False, True),
    "R years": (f"ID,X1990,X1991,X1992,X1993\n{NAMED}", True, True),
    "y years": (f"Whale no.,y1990,y1991,Y1992,y_1993\n{NAMED}", True, True),
    "float years": (f"Kennung,1990.0,1991.0,1992.0,1993.0\n{NAMED}", True, True),
    "seasons": (f"id,1990-91,1991-92,1992-93,1993-94\n{NAMED}", True, True),
    "row names": (f",1990,1991,1992,1993\n{NAMED}", True, True),
    "write.table": ('"1990" "1991" "1992" "1993"\n"0506" 1 0 1 0\n"506" 0 1 1 1\n"1E05" 0 0 1 0', True, True),
    "row numbers": (",V1,V2,V3,V4\n1,1,0,1,0\n2,0,1,1,1\n3,0,0,1,0\n", False, False),
    "V1 holds IDs": (f"V1,V2,V3,V4,V5\n{NAMED}", True, False),
    "numbers": (f"1,2,3,4\n{BODY}", False, False),
    "pandas numbers": (f"0,1,2,3\n{BODY}", False, False),
    "words": (f"id,first,second,third,fourth\n{NAMED}", True, False),
    "reversed": ("1993,1992,1991,1990,id\n0,1,0,1,0506\n1,1,1,0,506\n0,1,0,0,1E05\n", True, True),
    "blanks for zeros": ("id,1990,1991,1992,1993\n0506,1,,1,\n506,,1,1,1\n1E05,,,1,\n", True, True),
    "row totals": ("1990,1991,1992,1993,n\n1,0,1,0,2\n0,1,1,1,3\n0,0,1,0,1\n", False, True),
    "ch": ("ch\n1010\n0111\n0010\n", False, False),
    "ch alone": ("Three whales, one bay\n1010\n0111\n0010\n", False, False),
    "ch after IDs": ("0506 1010\n506 0111\n1E05 0010\n", True, False),
    "ch, unknown names": ("Ring,Fang\n0506,1010\n506,0111\n1E05,0010\n", True, False),
    "ch guarded": ("sex;CH;Animal\nF;'1010;0506\nM;=\"0111\";506\nF;'0010;1E05\n", True, False),
    "long": (f"Animal ID,Year\n{LONG}", True, True),
    "long, bare": (LONG, True, True),
    "long, dates": ("id,date\n" + LONG.replace("\n", "-06-30\n"), True, True),
    "long, with absences": ("id,year,seen\n" + LONG.replace("\n", ",1\n") + "1E05,1990,0\n", True, True),
    "MARK": ("/* three\nwhales; */\n1010 1;\n0111 1; 0010\n 1 ;\n", False, False),
    "MARK with IDs": ("/* 0506 */ 1010 1;\n/* 506 */ 0111 1;\n0010 1; /*1E05*/\n", True, False),
    "workbook": (
        {
            "A": [
                ["id", 1990, 1991, 1992, 1993],
                [(506, "0000"), 1, 0, 1, 0],
                [506, 0, 1, 1, 1],
                ["1E05", 0, 0, 1, 0],
            ]
        },
        True,
        True,
    ),
    "workbook ch": ({"A": [["ch"], [1010], ["0111"], [10]]}, False, False),
}


@pytest.mark.parametrize(("content", "named", "labelled"), LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_histories(saved, content, named, labelled):
    histories = read_histories(saved(content))
    assert strings(histories) == HISTORIES
    assert (histories.named, histories.ids) == (named, IDS if named else ("1", "2", "3"))
    assert histories.labelled == labelled
    assert histories.years.tolist() == ([1990, 1991, 1992, 1993] if labelled else [1, 2, 3, 4])
    assert read_histories(saved(content), first_year=1990).years.tolist() == [1990, 1991, 1992, 1993]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BODY.replace("0,1,1,1", "0,2,1,1"), "row 2: column 2 has the stray value '2'"),
        (f"2,0,1,0\n{BODY}", "row 1: column 1 has the stray value '2'"),
        (f"2,2,2,2\n{BODY}", "row 1: .*stray"),
        (f"A,1,x,1,0\n{NAMED}", "row 1: column 3 has the stray value 'x'"),
        (f"1,0,1\n{BODY}", "row 1: the row has 3 cells where 4"),
        (f"{BODY}1,0,1,0,1\n", "row 4: the row has 5 cells where 4"),
        (f"{NAMED}506,1,1,1,1\n", "row 4: id '506' is repeated: it is also in row 2"),
        (f"{NAMED}#12,1,1,1,1\n", "row 4: .*name or the start of a comment"),
        (f"1990,1991,1991,1993\n{BODY}", "row 1: the column '1991' is repeated"),
        (f"1990,199l,1992,1993\n{BODY}", "row 1: column 2 .* not a year"),
        (f",1991,1992,1993\n{BODY}", "row 1: column 1 .* not a year"),
        (f"y98,y99,y00,y01\n{BODY}", "four-digit years"),
        ("year,1901,1950,2010\n1990,1,0,1\n1991,1,1,0\n", "Transpose"),
        (BODY.replace("0,1,1,1", "0,,1,1"), r"row 2: .*surveys\.empty_cells"),
        ("1x10\n0111\n0010\n", "row 1: .*stray value 'x'"),
        ("ch\n1010\n011\n0010\n", "row 3: .*3 occasions, not 4"),
        ("ch\n1010\n111\n10\n", r"row 3: .*leading zeros.*surveys\.occasions"),
        ("ch\n1010\n1.01E+11\n", "row 3: a spreadsheet has turned"),
        ("ch\n101010101010101000\n10101\n", "15 digits"),
        ({"A": [["ch"], [101010101010101010], [111010101010101010]]}, "row 2: a spreadsheet has turned"),
        ("ch,freq\n1010,1.5\n", "row 2: freq '1.5' is not a whole number"),
        ("ch,birds\n1010,12\n0110,3\n", r"surveys\.columns: \{.freq.: .birds.\}"),
        ("Fang,Alter\n1010,3\n0110,1\n", r"row 1: .*surveys\.columns"),
        ("Tier,Jahr,Monat\n1234,1990,3\n", r"row 1: .*not understood"),
        ("1010,1,0\n1100,0,1\n", r"surveys\.id_column"),
        ("id,year,y\nA,1990,1\nA,1991,0\nB,1990,0\nB,1991,1\n", r"surveys\.columns: \{.seen.: .y.\}"),
        ("id,year\nA,1990\nA,91\n", "row 3: the year 91"),
        ("id,year\nA,1990\nA,2991\n", "years is over the limit"),
        ("1010 1;\n0120 1;\n", "row 2: .*stray value '2'"),
        ("1010 1;\n0110 1\n0011 1;\n", "row 2: the record has no end"),
        ("1010 1 0;\n0110 0 1;\n0011 1;\n", "row 3: .*1 number, not 2"),
        ("1010 1;\n0110 0.5;\n", "row 2: '0.5' is not a frequency"),
        ("/* a */ 1010 1;\n/* b 0110 1;\n/* c */ 0011 1;\n", "row 2: a comment is not closed"),
        ("1010 1 3;\n0110 2 5;\n", r"surveys\.groups"),
        ("1010 999999999;\n", "animals is over the limit"),
        ("0,0\n0,0\n", "no animal was ever seen"),
        ("just words\n", "no capture histories"),
    ],
)
def test_bad_histories_name_file_row_and_mend(saved, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read_histories(saved(content))
    assert "file.csv" in caught.value.where
    assert caught.value.mend


@pytest.mark.parametrize(
    "content", ["ch\n1010\n111\n10\n", "ch\n1010.0\n111.0\n10.0\n", {"A": [[1010], [111], [10]]}]
)
def test_a_known_length_restores_leading_zeros(saved, content):
    assert strings(read_histories(saved(content, occasions=4))) == HISTORIES
    assert strings(read_histories(saved(content, occasions=5))) == [f".{h}" for h in HISTORIES]


def test_options_settle_the_first_row_and_column(saved):
    assert read_histories(saved("1010,1,0\n1100,0,1\n", id_column=True)).ids == ("1010", "1100")
    assert strings(read_histories(saved("1,2\n1,0\n0,1\n", header=True))) == ["10", "01"]
    with pytest.raises(InputError, match="stray"):
        read_histories(saved(f"1,2,3,4\n{BODY}", header=False))


def test_catalogue_numbers_are_not_comments(saved):
    assert read_histories(saved("# whales\n#12,1,0\n#13,0,1\n")).ids == ("#12", "#13")


def test_mark_groups_losses_covariates_and_dots(saved):
    histories = read_histories(saved("1.10 2 -1 3.5;\n0111 0 1 -2;\n1111 0 0 1;\n", "a.inp"))
    assert strings(histories) == ["1.10", "1.10", "1.10", "0111"]
    assert histories.groups == ("group 1", "group 1", "group 2", "group 2")
    assert histories.lost.tolist() == [False, False, True, False]
    assert histories.covariates["covariate_1"].tolist() == [3.5, 3.5, 3.5, -2]
    assert histories.surveyed.all()
    assert histories.rows.tolist() == [1, 1, 1, 2]


@pytest.mark.parametrize(
    ("content", "options", "animals"),
    [
        ("1010 1 3;\n0110 2 5;\n", {"groups": 1}, 3),
        ("1010 1 3;\n0110 2 5;\n", {"groups": 2}, 11),
        ("/* GROUPS=2 */ 1010 1 3;\n0110 2 5;\n", {}, 11),
        ("1010 1 0 35;\n1010 0 1 41;\n0110 0 1 38;\n", {}, 3),
    ],
)
def test_whole_covariates_are_not_counted_as_animals(saved, content, options, animals):
    assert len(read_histories(saved(content, **options)).ids) == animals


def test_frequencies_in_a_table(saved):
    histories = read_histories(saved("id,ch,freq,group,sex\nA,110,2,x,F\nA/1,011,-1,y,M\n"))
    assert strings(histories) == ["110", "110", "011"]
    assert histories.ids == ("A/2", "A/3", "A/1")
    assert (histories.lost.tolist(), histories.groups) == ([False, False, True], ("x", "x", "y"))
    assert histories.covariates["sex"].tolist() == ["F", "F", "M"]


@pytest.mark.parametrize(
    "content",
    [
        "1990,1992\n1,0\n1,1\n",
        "1990,1991,1992\n1,NA,0\n1,NA,1\n",
        "1990,1991,1992\n1,,0\n1,,1\n",
        "1990,1991,1992\n1,0,0\n1,0,1\n",
        "ch\n1.0\n1.1\n",
        "id,year\nA,1990\nB,1990\nB,1992\n",
    ],
)
def test_a_year_with_no_survey(saved, content):
    histories = read_histories(saved(content), first_year=1990)
    assert strings(histories) == ["1.0", "1.1"]
    assert histories.surveyed.tolist() == [True, False, True]
    assert any("1991" in note and "survey" in note for note in histories.notes)


def test_a_survey_that_saw_nothing(saved):
    assert strings(read_histories(saved("1,0,0\n1,0,1\n", empty_years="none_seen"))) == ["100", "101"]


def test_empty_cells_as_the_config_says(saved):
    assert strings(read_histories(saved("1,,0\n1,1,1\n", empty_cells="missed"))) == ["1.0", "111"]
    assert strings(read_histories(saved("1,,0\n1,1,1\n", empty_cells="not_seen"))) == ["100", "111"]


def test_animals_never_seen(saved):
    source = saved("A,0,0\nB,1,1\n")
    histories = read_histories(source)
    assert histories.ids == ("B",)
    assert "file.csv: Never seen, and left out: row 1." in histories.notes
    assert str(histories.error(0, "seen after death")).endswith("row 2, animal B: seen after death")
    assert read_histories(source, keep_unseen=True).ids == ("A", "B")


@pytest.mark.parametrize(
    ("year_start", "years"),
    [(None, [1990, 1990, 1991]), ("12-01", [1990, 1991, 1991]), ("04-01", [1990] * 3)],
)
def test_the_survey_year(saved, year_start, years):
    path = saved("id,date\nA,1990-11-30\nB,1990-12-01\nC,1991-03-31\n").path
    histories = HistoryData(histories=path, year_start=year_start).read_histories()
    assert histories.years[histories.seen.argmax(axis=1)].tolist() == years


def test_settings_that_contradict_the_file(saved):
    source = saved(f"1990,1991,1992,1993\n{BODY}")
    for setting in ({"first_year": 1991}, {"year_start": "12-01"}):
        with pytest.raises(InputError, match=next(iter(setting))):
            read_histories(source, **setting)
    with pytest.raises(InputError, match="occasions"):
        read_histories(saved(f"1990,1991,1992,1993\n{BODY}", occasions=5))
    with pytest.raises(ValidationError, match="month and day"):
        HistoryData(year_start="13-01")


@pytest.mark.parametrize("name", ["dipper.inp", "chase.inp", "capsid.inp"])
def test_real_mark_files(shared_data, name):
    path = shared_data / "mark" / name
    text = "".join(part.split("*/")[-1] for part in path.read_text().split("/*"))
    records = [record.split() for record in text.split(";") if record.strip()]
    expected = [(ch, int(n) < 0) for ch, *counts in records for n in counts for _ in range(abs(int(n)))]
    histories = read_histories(Source(path, "histories"))
    assert list(zip(strings(histories), histories.lost, strict=True)) == expected


def test_real_right_whale_sightings(shared_data):
    path = shared_data / "narw" / "sightings_NARW_1990-2024.csv"
    histories = read_histories(Source(path, "histories"), keep_unseen=True)
    np.testing.assert_array_equal(histories.seen, np.loadtxt(path, delimiter=",", skiprows=1))
    assert histories.years.tolist() == list(range(1990, 2025))


@pytest.mark.parametrize(("top", "row"), [("id,1990,1991\n", "a{},1,0\n"), ("", "/* {} */ 1010 1;\n")])
def test_too_many_animals_are_refused_before_their_rows_are_read(saved, top, row):
    rows = "".join(map(row.format, range(200_001)))
    with pytest.raises(InputError, match=r"200,001 \w+ is over the limit"):
        read_histories(saved(top + rows + 'a "stray mark'))


def test_sightings_may_outnumber_the_limit_on_animals(saved, monkeypatch):
    monkeypatch.setattr("ipm.data.histories.reading.MAX_ANIMALS", 300)
    rows = "".join(f"a{i // 4},{1990 + i % 4}\n" for i in range(400))
    assert read_histories(saved(f"id,year\n{rows}")).seen.shape == (100, 4)
